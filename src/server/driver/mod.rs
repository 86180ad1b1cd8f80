//! Runs work that reads texts: picks its thread, and runs it again when it is interrupted.
//! [`run_blocking`](crate::library::source::run_blocking) says what such work must tolerate.
//!
//! A download can be awaited without a thread, since its bytes stay. A range cannot: a pass over a text that is
//! larger than the spool would never end if it started again. So work that waits for ranges moves to a pool of its
//! own, and gives up its scan permit while it waits.

mod fill_slots;
mod job;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

pub use fill_slots::FillSlots;
use job::{Job, JobLimits};
use parking_lot::Mutex;
use tokio::time::sleep;
use tracing::Span;

use crate::library::{
    error::{Error, Interrupt, Result},
    source::{BoxFuture, Io, IoMode, Progress, interrupt_of, pauses_after_a_change},
    text::parallel,
};

/// How long work may wait in all for its turn: for a thread, for an inflation and for a scan permit.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// The thread on which work is tried first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// The async worker itself. That is only for work whose cost is bounded by what it reads.
    Inline,
    /// A thread of the blocking pool.
    Pooled,
}

/// Runs work for async callers. Its clones share one set of limits on threads.
#[derive(Clone)]
pub struct Driver {
    threads: Threads,
    max_scans: usize,
}

#[derive(Clone)]
enum Threads {
    Limited(Arc<JobLimits>),
    /// With what is kept up to date, if anything.
    Unlimited(Option<Arc<Mutex<Progress>>>),
}

impl Driver {
    /// `max_scans` is how many long passes may run at once.
    pub fn new(max_scans: usize) -> Self {
        Self { threads: Threads::Limited(Arc::new(JobLimits::new(max_scans))), max_scans }
    }

    /// For a command, which has the process to itself. Its pooled work waits for anything, as under `run_blocking`, and
    /// cannot be stopped.
    pub fn unlimited(progress: Option<Arc<Mutex<Progress>>>) -> Self {
        Self { threads: Threads::Unlimited(progress), max_scans: usize::MAX }
    }

    /// How many passes one request may run at once, so that one is left for others.
    pub fn passes_for_one(&self) -> usize {
        (self.max_scans - 1).clamp(1, parallel::threads())
    }

    /// Runs `work` until it ends without an interrupt, or has been interrupted too often. If the
    /// future is dropped, as when a client leaves, the work stops at its next read.
    pub async fn run<T, Work>(&self, start: Start, work: Work) -> Result<T>
    where
        T: Send + 'static,
        Work: Fn(&Io) -> Result<T> + Send + Sync + 'static,
    {
        let (work, mut thread, mut pauses) = (Arc::new(work), start, pauses_after_a_change());
        let mut waiting_since: Option<Instant> = None;
        loop {
            let attempted = Instant::now();
            let Attempt { outcome, download } = match thread {
                Start::Inline => attempt(&*work, Io::new(IoMode::NonBlocking)),
                Start::Pooled => {
                    let waited = waiting_since.map_or(Duration::ZERO, |since| since.elapsed());
                    let patience = LONGEST_WAIT.saturating_sub(waited);
                    Box::pin(self.attempt_in_pool(work.clone(), patience)).await?
                }
            };
            // How long to wait before the next attempt. `None` makes this one the last.
            let pause = match (interrupt_of(&outcome), download) {
                (Some(Interrupt::WouldBlock), _) if thread == Start::Inline => {
                    thread = Start::Pooled;
                    continue;
                }
                (Some(Interrupt::WouldBlock), _) => {
                    let waited = waiting_since.get_or_insert(attempted).elapsed();
                    let left = LONGEST_WAIT.checked_sub(waited);
                    left.map(|left| left.min(LONGEST_WAIT / 50 + waited / 2))
                }
                (Some(Interrupt::Changed), _) => pauses.next(),
                (Some(Interrupt::Downloading), Some(download)) => {
                    // An attempt repeats all but the counting, so wait at least as long as this one took.
                    let earliest = Instant::now() + attempted.elapsed();
                    download.await;
                    (thread, waiting_since) = (start, None);
                    Some(earliest.saturating_duration_since(Instant::now()))
                }
                _ => None,
            };
            match pause {
                None => return outcome,
                Some(pause) if pause.is_zero() => {}
                Some(pause) => Box::pin(sleep(pause)).await,
            }
        }
    }

    async fn attempt_in_pool<T, Work>(
        &self,
        work: Arc<Work>,
        patience: Duration,
    ) -> Result<Attempt<T>>
    where
        T: Send + 'static,
        Work: Fn(&Io) -> Result<T> + Send + Sync + 'static,
    {
        struct CancelOnDrop(Arc<Job>);
        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }
        let (io, _job) = match &self.threads {
            Threads::Limited(limits) => {
                let job = Arc::new(Job::new(limits.clone(), patience).await);
                (Io::new(IoMode::Pooled(job.clone())), Some(CancelOnDrop(job)))
            }
            Threads::Unlimited(progress) => {
                (Io::new(IoMode::Blocking).reporting_to(progress.clone()), None)
            }
        };
        let span = Span::current();
        let thread = tokio::task::spawn_blocking(move || span.in_scope(|| attempt(&*work, io)));
        thread.await.map_err(Error::internal)
    }
}

/// What came of running the work once.
struct Attempt<T> {
    outcome: Result<T>,
    /// If it was interrupted for a download, this is ready once the bytes have arrived.
    download: Option<BoxFuture<()>>,
}

fn attempt<T>(work: &impl Fn(&Io) -> Result<T>, io: Io) -> Attempt<T> {
    let outcome = work(&io);
    Attempt { outcome, download: io.take_download() }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[tokio::test]
    async fn work_whose_file_keeps_changing_is_busy_after_six_attempts() {
        let attempts = Arc::new(AtomicUsize::new(0));
        let counter = attempts.clone();
        let work = move |_: &Io| -> Result<()> {
            counter.fetch_add(1, SeqCst);
            Err(Error::changed())
        };
        let error = Driver::new(1).run(Start::Inline, work).await.unwrap_err();
        assert_eq!((error.code(), attempts.load(SeqCst)), ("busy", 6));
    }
}
