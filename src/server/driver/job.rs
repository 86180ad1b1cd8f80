//! The caps on work in the blocking pool, so that long work cannot hold up brief work.
//!
//! A *scan permit* is the right to run a long pass. There are `max-passes` of them.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::library::{
    error::{Error, Kind, Result},
    source::Throttle,
};

/// Work that has both run this long and read this much is a scan, and needs a permit.
const BRIEF_TIME: Duration = Duration::from_millis(50);
const BRIEF_BYTES: usize = 1024 * 1024;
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
    /// How many scan permits are free.
    free_scans: Mutex<usize>,
    /// Wakes those who queue for one, when one is given back or a job is cancelled.
    scans_changed: Condvar,
}

struct ScanPermit(Arc<JobLimits>);

impl Drop for ScanPermit {
    fn drop(&mut self) {
        *self.0.free_scans.lock() += 1;
        self.0.scans_changed.notify_all();
    }
}

impl JobLimits {
    /// `scans` is the setting `max-passes`.
    pub fn new(scans: usize) -> Self {
        let permits = |count: usize| Arc::new(Semaphore::new(count));
        Self {
            fast_pool: permits(FAST_THREADS),
            slow_pool: permits(SLOW_THREADS + scans),
            origin_pool: permits(ORIGIN_THREADS),
            free_scans: Mutex::new(scans),
            scans_changed: Condvar::new(),
        }
    }
}

/// One attempt at some work, on a thread that may block. It starts in the fast pool, and moves to
/// the slow one when it has taken long, or to the origins' when it waits for one. If that is full,
/// it is interrupted with `WouldBlock`, so that it holds no thread until its next attempt.
pub struct Job {
    limits: Arc<JobLimits>,
    started: Instant,
    /// How long it may queue for a scan permit.
    patience: Duration,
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
    scan_permit: Option<ScanPermit>,
}

impl Job {
    /// Waits for a thread of the fast pool to be free.
    pub async fn new(limits: Arc<JobLimits>, patience: Duration) -> Self {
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
            patience,
            is_cancelled: AtomicBool::new(false),
            state: Mutex::new(state),
        }
    }

    /// Stops the work at its next read or wait.
    pub fn cancel(&self) {
        // With the lock, no thread is between its look at the flag and its wait.
        let _free = self.limits.free_scans.lock();
        self.is_cancelled.store(true, Relaxed);
        self.limits.scans_changed.notify_all();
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

impl Throttle for Job {
    fn before_reading(&self, bytes: usize) -> Result<()> {
        let mut state = self.state.lock();
        state.bytes_read += bytes;
        state.has_waited = false;
        let is_scan = state.bytes_read > BRIEF_BYTES && self.started.elapsed() > BRIEF_TIME;
        drop(state);
        if is_scan { self.acquire_scan_permit() } else { self.check_cancelled() }
    }

    fn before_waiting(&self) -> Result<()> {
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

    fn before_waiting_for_origin(&self, waited: Duration) -> Result<()> {
        let mut state = self.state.lock();
        self.move_to(Pool::Origin, &mut state)?;
        // A scan that is held up makes way for others, and queues again at its next read.
        if waited > BRIEF_TIME {
            state.scan_permit = None;
        }
        self.check_cancelled()
    }

    fn acquire_scan_permit(&self) -> Result<()> {
        let mut state = self.state.lock();
        if state.scan_permit.is_none() {
            self.move_to(Pool::Slow, &mut state)?;
            let mut free = self.limits.free_scans.lock();
            let must_wait = |free: &mut usize| *free == 0 && !self.is_cancelled.load(Relaxed);
            if self
                .limits
                .scans_changed
                .wait_while_for(&mut free, must_wait, self.patience)
                .timed_out()
            {
                // The job's other threads must not each queue in turn.
                self.is_cancelled.store(true, Relaxed);
            }
            self.check_cancelled()?;
            *free -= 1;
            state.scan_permit = Some(ScanPermit(self.limits.clone()));
        }
        self.check_cancelled()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NO_HURRY: Duration = Duration::from_secs(3600);

    #[tokio::test]
    async fn a_job_that_waits_for_another_leaves_its_scan_permit_to_that() {
        let limits = Arc::new(JobLimits::new(1));
        let (waiter, worker) =
            (Job::new(limits.clone(), NO_HURRY).await, Job::new(limits.clone(), NO_HURRY).await);
        waiter.acquire_scan_permit().unwrap();
        waiter.before_waiting().unwrap();
        assert_eq!(*limits.free_scans.lock(), 0);
        waiter.before_waiting().unwrap();
        worker.acquire_scan_permit().unwrap();
    }

    #[tokio::test]
    async fn a_job_that_queues_for_a_scan_permit_goes_on_when_it_is_cancelled_or_one_is_free() {
        let limits = Arc::new(JobLimits::new(1));
        let job = async || Job::new(limits.clone(), NO_HURRY).await;
        let (holder, cancelled, next) = (job().await, job().await, job().await);
        holder.acquire_scan_permit().unwrap();
        std::thread::scope(|scope| {
            let queued =
                [&cancelled, &next].map(|job| scope.spawn(|| job.acquire_scan_permit().is_ok()));
            cancelled.cancel();
            drop(holder);
            assert_eq!(queued.map(|thread| thread.join().unwrap()), [false, true]);
        });
    }
}
