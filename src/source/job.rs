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
const BRIEF_TIME: Duration = Duration::from_millis(50);
const BRIEF_BYTES: usize = 1024 * 1024;
/// How long a scan queues for its permit.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(10);
/// Threads for brief work, and for work that has turned out to be long or has to wait.
const FAST_THREADS: usize = 16;
const SLOW_THREADS: usize = 32;
/// Threads for work that reads a remote text by range. Slow origins can take up only these.
const ORIGIN_THREADS: usize = 128;

/// The permits that all of a server's jobs share.
pub struct JobLimits {
    fast_pool: Arc<Semaphore>,
    slow_pool: Arc<Semaphore>,
    origin_pool: Arc<Semaphore>,
    scans: Arc<Semaphore>,
}

impl JobLimits {
    /// `scans` is the setting `max-passes`.
    pub fn new(scans: usize) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count));
        Self {
            fast_pool: permits(FAST_THREADS),
            slow_pool: permits(SLOW_THREADS + scans),
            origin_pool: permits(ORIGIN_THREADS),
            scans: permits(scans),
        }
    }
}

/// One attempt at some work, on a thread that may block. It starts in the fast pool, and moves to
/// the slow one when it has taken long, or to the origins' when it waits for one. If that is full,
/// it is interrupted with `WouldBlock`, so that it holds no thread until its next attempt.
pub struct Job {
    limits: Arc<JobLimits>,
    started: Instant,
    is_cancelled: AtomicBool,
    state: Mutex<State>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pool {
    Fast,
    Slow,
    Origin,
}

struct State {
    bytes_read: usize,
    /// Whether it has waited since it last read.
    has_waited: bool,
    thread_permit: Option<OwnedSemaphorePermit>,
    pool: Pool,
    scan_permit: Option<OwnedSemaphorePermit>,
}

impl Job {
    /// Waits for a thread of the fast pool to be free.
    pub async fn new(limits: Arc<JobLimits>) -> Self {
        let thread_permit = limits.fast_pool.clone().acquire_owned().await.ok();
        let state = State {
            bytes_read: 0,
            has_waited: false,
            thread_permit,
            pool: Pool::Fast,
            scan_permit: None,
        };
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
        state.has_waited = false;
        let is_scan = state.bytes_read > BRIEF_BYTES && self.started.elapsed() > BRIEF_TIME;
        drop(state);
        if is_scan { self.acquire_scan_permit() } else { self.check_cancelled() }
    }

    pub(super) fn before_waiting(&self) -> Result<()> {
        let mut state = self.state.lock();
        if self.started.elapsed() > BRIEF_TIME {
            self.move_to(Pool::Slow, &mut state)?;
        }
        // The pass that it waits for may itself be queueing for a permit. It queues again at its next read.
        if std::mem::replace(&mut state.has_waited, true) {
            state.scan_permit = None;
        }
        self.check_cancelled()
    }

    pub(super) fn before_waiting_for_origin(&self, waited: Duration) -> Result<()> {
        let mut state = self.state.lock();
        self.move_to(Pool::Origin, &mut state)?;
        // A scan that is held up makes way for others, and queues again at its next read.
        if waited > BRIEF_TIME {
            state.scan_permit = None;
        }
        self.check_cancelled()
    }

    pub(super) fn acquire_scan_permit(&self) -> Result<()> {
        let (mut state, queued) = (self.state.lock(), Instant::now());
        while state.scan_permit.is_none() {
            self.move_to(Pool::Slow, &mut state)?;
            self.check_cancelled()?;
            state.scan_permit = self.limits.scans.clone().try_acquire_owned().ok();
            if state.scan_permit.is_none() {
                if queued.elapsed() > QUEUE_TIMEOUT {
                    // The job's other threads must not each queue in turn.
                    self.cancel();
                }
                thread::sleep(Duration::from_millis(10));
            }
        }
        self.check_cancelled()
    }

    /// Takes a thread of `pool`, unless the job is already in that one or a later one.
    fn move_to(&self, pool: Pool, state: &mut State) -> Result<()> {
        if state.pool < pool {
            let JobLimits { slow_pool, origin_pool, .. } = &*self.limits;
            let permits = if pool == Pool::Origin { origin_pool } else { slow_pool };
            let permit = permits.clone().try_acquire_owned();
            state.thread_permit = Some(permit.map_err(|_| Error::would_block())?);
            state.pool = pool;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_job_that_waits_for_another_leaves_its_scan_permit_to_that() {
        let limits = Arc::new(JobLimits::new(1));
        let (waiter, worker) = (Job::new(limits.clone()).await, Job::new(limits.clone()).await);
        waiter.acquire_scan_permit().unwrap();
        waiter.before_waiting().unwrap();
        assert_eq!(limits.scans.available_permits(), 0);
        waiter.before_waiting().unwrap();
        worker.acquire_scan_permit().unwrap();
    }
}
