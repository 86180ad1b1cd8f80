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
/// Threads that long work and waiting may take up. The rest of the pool is left for brief work.
pub const LINGERING_THREADS: usize = 384;

/// The server-wide caps on long work.
pub struct Slots {
    passes: Arc<Semaphore>,
    lingering: Arc<Semaphore>,
}

impl Slots {
    pub fn new(passes: usize) -> Self {
        let slots = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        Self { passes: slots(passes), lingering: slots(LINGERING_THREADS) }
    }
}

pub enum Pace {
    /// Anything that is not at hand fails with [`Kind::WouldBlock`].
    Instant {
        bytes_read: AtomicUsize,
    },
    Limited(Arc<Job>),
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
            Self::Limited(job) => job.linger(&mut job.state.lock()),
            Self::Unlimited => Ok(()),
        }
    }

    /// A slow origin must not hold a slot that is meant for using the processor.
    pub(super) fn before_waiting_for_input(&self) -> Result<()> {
        if let Self::Limited(job) = self {
            let mut state = job.state.lock();
            (state.pass, state.bytes_read) = (None, 0);
        }
        self.before_waiting()
    }
}

/// One request's work on a thread that may block.
pub struct Job {
    slots: Arc<Slots>,
    started: Instant,
    cancelled: AtomicBool,
    state: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    bytes_read: usize,
    lingering: Option<OwnedSemaphorePermit>,
    pass: Option<OwnedSemaphorePermit>,
}

impl Job {
    pub fn new(slots: Arc<Slots>) -> Self {
        Self {
            slots,
            started: Instant::now(),
            cancelled: AtomicBool::new(false),
            state: Mutex::default(),
        }
    }

    /// Stops the work at its next read.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    fn before_reading(&self, bytes: usize) -> Result<()> {
        let mut state = self.state.lock();
        state.bytes_read += bytes;
        let is_a_pass = state.bytes_read > BRIEF_BYTES && self.started.elapsed() > BRIEF;
        let queued = Instant::now();
        while is_a_pass && state.pass.is_none() {
            self.linger(&mut state)?;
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
        if state.lingering.is_none() && self.started.elapsed() > BRIEF {
            let slot = self.slots.lingering.clone().try_acquire_owned();
            state.lingering = Some(slot.map_err(|_| busy())?);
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
