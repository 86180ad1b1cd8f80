//! How much one piece of work may read and wait: not at all on an async worker, and within the
//! server's limits elsewhere.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Kind, Result};

/// What an async worker may read from the page cache for one piece of work.
const INSTANT_BYTES: usize = 256 * 1024;
/// Work that has both run this long and read this much is a pass, and needs a slot.
const BRIEF: Duration = Duration::from_millis(50);
const BRIEF_BYTES: usize = 1024 * 1024;
/// How long a pass queues for a slot.
const QUEUE: Duration = Duration::from_secs(10);
/// Threads for brief work, and for work that has turned out to be long or has to wait. They are
/// kept apart, so that the second kind cannot hold up the first.
const BRIEF_THREADS: usize = 16;
const LINGERING_THREADS: usize = 32;

/// The server-wide caps on blocking work.
pub struct Slots {
    brief: Arc<Semaphore>,
    lingering: Arc<Semaphore>,
    passes: Arc<Semaphore>,
}

impl Slots {
    pub fn new(passes: usize) -> Self {
        let slots = |count: usize| Arc::new(Semaphore::new(count));
        Self {
            brief: slots(BRIEF_THREADS),
            lingering: slots(LINGERING_THREADS + passes),
            passes: slots(passes),
        }
    }
}

pub enum Pace {
    /// Anything that is not at hand fails with [`Kind::WouldBlock`].
    Instant {
        bytes_read: AtomicUsize,
    },
    Limited(Arc<Job>),
    /// For the command line and the library, which have a thread to themselves.
    Unlimited,
}

impl Pace {
    pub fn instant() -> Self {
        Self::Instant { bytes_read: AtomicUsize::new(0) }
    }

    pub(super) fn is_instant(&self) -> bool {
        matches!(self, Self::Instant { .. })
    }

    pub(super) fn before_reading(&self, bytes: usize) -> Result<()> {
        match self {
            Self::Instant { bytes_read }
                if bytes_read.fetch_add(bytes, Relaxed) + bytes > INSTANT_BYTES =>
            {
                Err(Error::would_block())
            }
            Self::Limited(job) => job.before_reading(bytes),
            _ => Ok(()),
        }
    }

    pub(super) fn before_waiting(&self) -> Result<()> {
        match self {
            Self::Instant { .. } => Err(Error::would_block()),
            Self::Limited(job) => job.before_waiting(),
            Self::Unlimited => Ok(()),
        }
    }

    pub(super) fn before_toiling(&self) -> Result<()> {
        match self {
            Self::Limited(job) => job.become_a_pass(&mut job.state.lock()),
            _ => self.before_waiting(),
        }
    }
}

/// One request's work on a thread that may block. If it needs to linger and cannot, it fails with
/// [`Kind::WouldBlock`], so that it can be tried again without having held a thread meanwhile.
pub struct Job {
    slots: Arc<Slots>,
    started: Instant,
    cancelled: AtomicBool,
    state: Mutex<Held>,
}

struct Held {
    bytes_read: usize,
    /// Leave to take up a thread: first as brief work, and then as lingering.
    thread: Option<OwnedSemaphorePermit>,
    is_lingering: bool,
    pass: Option<OwnedSemaphorePermit>,
}

impl Job {
    /// Waits for a thread to be free.
    pub async fn new(slots: Arc<Slots>) -> Self {
        let thread = slots.brief.clone().acquire_owned().await.ok();
        let state = Mutex::new(Held { bytes_read: 0, thread, is_lingering: false, pass: None });
        Self { slots, started: Instant::now(), cancelled: AtomicBool::new(false), state }
    }

    /// Stops the work at its next read.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    fn before_reading(&self, bytes: usize) -> Result<()> {
        let mut state = self.state.lock();
        state.bytes_read += bytes;
        match state.bytes_read > BRIEF_BYTES && self.started.elapsed() > BRIEF {
            true => self.become_a_pass(&mut state),
            false => self.is_wanted(),
        }
    }

    fn before_waiting(&self) -> Result<()> {
        if self.started.elapsed() > BRIEF {
            self.linger(&mut self.state.lock())
        } else {
            self.is_wanted()
        }
    }

    fn become_a_pass(&self, state: &mut Held) -> Result<()> {
        let queued = Instant::now();
        while state.pass.is_none() {
            self.linger(state)?;
            state.pass = self.slots.passes.clone().try_acquire_owned().ok();
            if state.pass.is_none() {
                if queued.elapsed() > QUEUE {
                    // The job's other threads must not each queue in turn.
                    self.cancel();
                }
                thread::sleep(Duration::from_millis(10));
            }
        }
        self.is_wanted()
    }

    fn linger(&self, state: &mut Held) -> Result<()> {
        if !state.is_lingering {
            let slot = self.slots.lingering.clone().try_acquire_owned();
            (state.thread, state.is_lingering) =
                (Some(slot.map_err(|_| Error::would_block())?), true);
        }
        self.is_wanted()
    }

    fn is_wanted(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(busy()) } else { Ok(()) }
    }
}

fn busy() -> Error {
    Kind::Busy.because("too many long passes over texts are under way; try again shortly")
}
