//! How one attempt at some work may read and wait. Every read asks its [`Io`] first, so this is
//! also where work is cancelled.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::Mutex;

use crate::library::error::{Error, Result};

/// What an async worker may read from the page cache in one attempt.
pub(super) const NON_BLOCKING_BYTES: usize = 256 * 1024;

/// Something that the server awaits. The library only hands these on, and needs no runtime.
pub type BoxFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// The limits on an attempt in the server's blocking pool. Each method does the work of the one of
/// [`Io`] that has its name, and an error stops the attempt.
pub trait Throttle: Send + Sync {
    fn before_reading(&self, bytes: usize) -> Result<()>;
    fn before_waiting(&self) -> Result<()>;
    fn before_waiting_for_origin(&self, waited: Duration) -> Result<()>;
    fn acquire_scan_permit(&self) -> Result<()>;
}

/// Where an attempt runs, and so what it may wait for.
pub enum IoMode {
    /// On an async worker. Whatever is not in memory interrupts the work with `WouldBlock`.
    NonBlocking,
    /// In the server's blocking pool. It waits for a disk, another request's pass or a range of a
    /// remote text, within the job's limits, but not for a download.
    Pooled(Arc<dyn Throttle>),
    /// On a thread of its own, as in `get` and the library. It waits for anything.
    Blocking,
}

/// The state of one attempt. The driver makes a new one for each.
pub struct Io {
    mode: IoMode,
    bytes_read: AtomicUsize,
    /// How much the work has read of texts that are fetched by range. That limits how much is fetched ahead for it.
    pub ranged_bytes: AtomicU64,
    /// See [`Io::take_download`].
    download: Mutex<Option<BoxFuture<()>>>,
    progress: Option<Arc<Mutex<Progress>>>,
}

/// Where in a text some work is reading or waiting, in bytes.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub position: u64,
    pub size: Option<u64>,
}

impl Io {
    pub fn new(mode: IoMode) -> Self {
        let (bytes_read, ranged_bytes) = (AtomicUsize::new(0), AtomicU64::new(0));
        Self { mode, bytes_read, ranged_bytes, download: Mutex::new(None), progress: None }
    }

    /// Makes it keep `progress` up to date.
    pub fn reporting_to(self, progress: Option<Arc<Mutex<Progress>>>) -> Self {
        Self { progress, ..self }
    }

    pub(super) fn note_progress(&self, position: u64, size: impl Fn() -> Option<u64>) {
        if let Some(progress) = &self.progress {
            *progress.lock() = Progress { position, size: size() };
        }
    }

    pub(super) fn is_blocking(&self) -> bool {
        matches!(self.mode, IoMode::Blocking)
    }

    /// After the interrupt `Downloading`: what to wait for before the next attempt.
    pub fn take_download(&self) -> Option<BoxFuture<()>> {
        self.download.lock().take()
    }

    pub fn is_non_blocking(&self) -> bool {
        matches!(self.mode, IoMode::NonBlocking)
    }

    /// To be asked before each read of so many bytes. It fails if the attempt may read no more, or
    /// has been cancelled.
    pub fn before_reading(&self, bytes: usize) -> Result<()> {
        match &self.mode {
            IoMode::NonBlocking
                if self.bytes_read.fetch_add(bytes, Relaxed) + bytes > NON_BLOCKING_BYTES =>
            {
                Err(Error::would_block())
            }
            IoMode::Pooled(job) => job.before_reading(bytes),
            _ => Ok(()),
        }
    }

    /// To be asked before anything that may take long, and again every so often while it does.
    pub fn before_waiting(&self) -> Result<()> {
        match &self.mode {
            IoMode::NonBlocking => Err(Error::would_block()),
            IoMode::Pooled(job) => job.before_waiting(),
            IoMode::Blocking => Ok(()),
        }
    }

    /// As [`Io::before_waiting`], for a range of a remote text, which has been awaited for `waited`.
    pub fn before_waiting_for_origin(&self, waited: Duration) -> Result<()> {
        match &self.mode {
            IoMode::Pooled(job) => job.before_waiting_for_origin(waited),
            _ => self.before_waiting(),
        }
    }

    /// Interrupts the server's work, which is run again once `arrival` has completed. Work on a thread
    /// of its own is left to wait for itself.
    pub fn wait_without_a_thread(&self, arrival: BoxFuture<()>) -> Result<()> {
        if self.is_blocking() {
            return Ok(());
        }
        *self.download.lock() = Some(arrival);
        Err(Error::downloading())
    }

    /// Queues for a scan permit, in the blocking pool. Elsewhere it is [`Io::before_waiting`].
    pub(super) fn acquire_scan_permit(&self) -> Result<()> {
        match &self.mode {
            IoMode::Pooled(job) => job.acquire_scan_permit(),
            _ => self.before_waiting(),
        }
    }
}
