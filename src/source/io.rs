//! How one attempt at some work may read and wait. Every read asks its [`Io`] first, so this is
//! also where work is cancelled.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use futures_util::future::BoxFuture;
use parking_lot::Mutex;

use super::Job;
use crate::error::{Error, Result};

/// What an async worker may read from the page cache in one attempt.
pub(super) const NON_BLOCKING_BYTES: usize = 256 * 1024;

pub enum IoMode {
    /// On an async worker. Whatever is not in memory interrupts the work with `WouldBlock`.
    NonBlocking,
    /// In the server's blocking pool. It waits for a disk or another request's pass, within the
    /// job's limits, but not for an origin.
    Pooled(Arc<Job>),
    /// On a thread of its own, as in `get` and the library. It waits for anything.
    Blocking,
}

pub struct Io {
    mode: IoMode,
    bytes_read: AtomicUsize,
    download: Mutex<Option<BoxFuture<'static, ()>>>,
}

impl Io {
    pub fn new(mode: IoMode) -> Self {
        Self { mode, bytes_read: AtomicUsize::new(0), download: Mutex::new(None) }
    }

    /// After the interrupt `Downloading`: what to wait for before the next attempt.
    pub fn take_download(&self) -> Option<BoxFuture<'static, ()>> {
        self.download.lock().take()
    }

    pub(super) fn is_non_blocking(&self) -> bool {
        matches!(self.mode, IoMode::NonBlocking)
    }

    pub(super) fn before_reading(&self, bytes: usize) -> Result<()> {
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
    pub(super) fn before_waiting(&self) -> Result<()> {
        match &self.mode {
            IoMode::NonBlocking => Err(Error::would_block()),
            IoMode::Pooled(job) => job.before_waiting(),
            IoMode::Blocking => Ok(()),
        }
    }

    /// An origin may be slow, so no thread of the server waits for one. The work is interrupted,
    /// and run again once `arrival` has completed.
    pub(super) fn before_waiting_for_origin(&self, arrival: BoxFuture<'static, ()>) -> Result<()> {
        if matches!(self.mode, IoMode::Blocking) {
            return Ok(());
        }
        *self.download.lock() = Some(arrival);
        Err(Error::downloading())
    }

    pub(super) fn acquire_scan_permit(&self) -> Result<()> {
        match &self.mode {
            IoMode::Pooled(job) => job.acquire_scan_permit(),
            _ => self.before_waiting(),
        }
    }
}
