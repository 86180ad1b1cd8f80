//! The caps on work in the blocking pool, so that long work cannot hold up brief work.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Kind, Result};

/// Work that has both run this long and read this much is a scan, and needs a permit.
const BRIEF: Duration = Duration::from_millis(50);
const BRIEF_BYTES: usize = 1024 * 1024;
/// How long a scan queues for its permit.
const QUEUE: Duration = Duration::from_secs(10);
/// Threads for brief work, and for work that has turned out to be long or has to wait.
const FAST_THREADS: usize = 16;
const SLOW_THREADS: usize = 32;

/// The permits that all of a server's jobs share.
pub struct JobLimits {
    fast_pool: Arc<Semaphore>,
    slow_pool: Arc<Semaphore>,
    scans: Arc<Semaphore>,
}

impl JobLimits {
    /// `scans` is the setting `max-passes`.
    pub fn new(scans: usize) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count));
        Self {
            fast_pool: permits(FAST_THREADS),
            slow_pool: permits(SLOW_THREADS + scans),
            scans: permits(scans),
        }
    }
}

/// One attempt at some work, on a thread that may block. It starts in the fast pool, and moves to
/// the slow one when it has taken long. If that is full, it is interrupted with `WouldBlock`, so
/// that it holds no thread until its next attempt.
pub struct Job {
    limits: Arc<JobLimits>,
    started: Instant,
    is_cancelled: AtomicBool,
    state: Mutex<State>,
}

struct State {
    bytes_read: usize,
    thread_permit: Option<OwnedSemaphorePermit>,
    is_in_slow_pool: bool,
    scan_permit: Option<OwnedSemaphorePermit>,
}

impl Job {
    /// Waits for a thread of the fast pool to be free.
    pub async fn new(limits: Arc<JobLimits>) -> Self {
        let thread_permit = limits.fast_pool.clone().acquire_owned().await.ok();
        let state =
            State { bytes_read: 0, thread_permit, is_in_slow_pool: false, scan_permit: None };
        Self {
            limits,
            started: Instant::now(),
            is_cancelled: AtomicBool::new(false),
            state: Mutex::new(state),
        }
    }

    /// Stops the work at its next read or wait.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub(super) fn before_reading(&self, bytes: usize) -> Result<()> {
        let mut state = self.state.lock();
        state.bytes_read += bytes;
        let is_scan = state.bytes_read > BRIEF_BYTES && self.started.elapsed() > BRIEF;
        drop(state);
        if is_scan { self.acquire_scan_permit() } else { self.check_cancelled() }
    }

    pub(super) fn before_waiting(&self) -> Result<()> {
        if self.started.elapsed() > BRIEF {
            self.move_to_slow_pool(&mut self.state.lock())?;
        }
        self.check_cancelled()
    }

    pub(super) fn acquire_scan_permit(&self) -> Result<()> {
        let (mut state, queued) = (self.state.lock(), Instant::now());
        while state.scan_permit.is_none() {
            self.move_to_slow_pool(&mut state)?;
            self.check_cancelled()?;
            state.scan_permit = self.limits.scans.clone().try_acquire_owned().ok();
            if state.scan_permit.is_none() {
                if queued.elapsed() > QUEUE {
                    // The job's other threads must not each queue in turn.
                    self.cancel();
                }
                thread::sleep(Duration::from_millis(10));
            }
        }
        self.check_cancelled()
    }

    fn move_to_slow_pool(&self, state: &mut State) -> Result<()> {
        if !state.is_in_slow_pool {
            let permit = self.limits.slow_pool.clone().try_acquire_owned();
            state.thread_permit = Some(permit.map_err(|_| Error::would_block())?);
            state.is_in_slow_pool = true;
        }
        Ok(())
    }

    fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled.load(Relaxed) {
            return Err(Kind::Busy
                .because("too many long passes over texts are under way; try again shortly"));
        }
        Ok(())
    }
}
