//! The disk budget that all spools share, and the cap on how many are being filled.

use std::{
    cmp::Reverse,
    io,
    path::PathBuf,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytesize::ByteSize;
use parking_lot::Mutex;

use crate::library::{
    error::{Error, Kind, Result},
    source::{BoxFuture, Limit, descriptors, gzip::GzipPool},
};

/// The limits of a [`SpoolPool`]. Sizes are in bytes.
#[derive(Clone)]
pub struct SpoolLimits {
    /// Where the temporary files are made.
    pub folder: PathBuf,
    /// How far into a downloaded or inflated text may be read.
    pub largest: u64,
    /// How much disk all spools may take together.
    pub budget: u64,
    /// With none, any number may be arriving at once, and each stops as soon as nobody has a lease on it.
    pub fills: Option<Arc<dyn FillLimit>>,
}

impl SpoolLimits {
    /// The default of the setting `max-remote-size`.
    pub const DEFAULT_LARGEST: u64 = 2 << 30;
}

/// A cap on how many spools may be arriving at once.
pub trait FillLimit: Send + Sync {
    /// A permit, if one is free now.
    fn try_acquire(&self) -> Option<FillPermit>;

    /// Queues for a while, and then gives up.
    fn acquire(&self) -> BoxFuture<Option<FillPermit>>;

    /// Whether no permit is free.
    fn is_reached(&self) -> bool;
}

/// A file that takes a part of the budget.
pub trait Discardable: Send + Sync {
    /// False once it has been discarded.
    fn is_open(&self) -> bool;

    /// How long it has been since anyone used it. `None` while someone does.
    fn idle_for(&self) -> Option<Duration>;

    /// Gives up the bytes and the descriptor, unless someone uses it.
    fn discard_if_idle(&self);
}

/// Discards the files of idle spools to keep within its limits.
pub struct SpoolPool {
    pub limits: SpoolLimits,
    /// For the gzipped texts that need no spool.
    pub gzip: Arc<GzipPool>,
    used: AtomicU64,
    files: Mutex<Vec<Weak<dyn Discardable>>>,
}

/// Permission to download or inflate one text, which ends when this is dropped.
pub type FillPermit = Box<dyn Send>;

impl SpoolPool {
    pub fn new(limits: SpoolLimits, gzip: Arc<GzipPool>) -> Arc<Self> {
        Arc::new(Self { limits, gzip, used: AtomicU64::new(0), files: Mutex::default() })
    }

    /// For a caller that has no settings: in the system's temporary folder, and up to 2 GiB of a text.
    pub fn with_defaults() -> Arc<Self> {
        let folder = std::env::temp_dir();
        let limits = SpoolLimits {
            folder,
            largest: SpoolLimits::DEFAULT_LARGEST,
            budget: u64::MAX,
            fills: None,
        };
        Self::new(limits, GzipPool::with_defaults())
    }

    /// Bytes on disk.
    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    /// A permit, if one is free now. If not, the caller's work is interrupted with `WouldBlock`.
    pub fn try_acquire(&self) -> Result<FillPermit> {
        self.spare_descriptors();
        let Some(fills) = &self.limits.fills else { return Ok(Box::new(())) };
        fills.try_acquire().ok_or_else(Error::would_block)
    }

    /// Queues for a while, and then fails with `busy`.
    pub async fn acquire(&self) -> Result<FillPermit> {
        self.spare_descriptors();
        let Some(fills) = &self.limits.fills else { return Ok(Box::new(())) };
        fills.acquire().await.ok_or_else(too_many_fills)
    }

    /// Whether a text that nobody is reading may go on arriving.
    pub(super) fn may_fill_unread(&self) -> bool {
        self.limits.fills.as_ref().is_some_and(|fills| !fills.is_reached())
    }

    /// Lets the pool discard a file when it needs the room.
    pub(super) fn register(&self, file: Weak<dyn Discardable>) {
        let mut files = self.files.lock();
        files.retain(|file| file.strong_count() > 0);
        files.push(file);
    }

    /// The limit that `max-remote-size` sets.
    pub fn read_limit(&self) -> Limit {
        Limit::set_by("max-remote-size", self.limits.largest)
    }

    /// The limit that `spool-size` sets.
    pub fn disk_limit(&self) -> Limit {
        Limit::set_by("spool-size", self.limits.budget)
    }

    /// The lower of the two.
    pub fn limit(&self) -> Limit {
        if self.limits.largest <= self.limits.budget {
            self.read_limit()
        } else {
            self.disk_limit()
        }
    }

    pub(super) fn reserve(&self, bytes: u64) -> Result<()> {
        let fits = |used: u64| Some(used + bytes).filter(|&used| used <= self.limits.budget);
        while self.used.fetch_update(Relaxed, Relaxed, fits).is_err() {
            if !self.discard_one() {
                return Err(Kind::Busy.because(format!(
                    "the spool's {} are taken up by texts in use; try again, or raise spool-size",
                    ByteSize(self.limits.budget)
                )));
            }
        }
        Ok(())
    }

    pub(super) fn release(&self, bytes: u64) {
        self.used.fetch_sub(bytes, Relaxed);
    }

    /// Writes to the disk, and makes room by discarding idle spools if it is full.
    pub(super) fn retry_if_disk_full<T>(&self, write: impl Fn() -> io::Result<T>) -> Result<T> {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        loop {
            let error = match write() {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let folder = &self.limits.folder;
            let message = if !matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
                #[cfg(feature = "application")]
                tracing::error!(%error, ?folder, "cannot write to the spool");
                "the spool cannot be written to; set spool-dir to a writable folder"
            } else if self.discard_one() {
                continue;
            } else {
                #[cfg(feature = "application")]
                tracing::warn!(%error, "the spool's disk is full");
                "the spool's disk is full; try again, or give spool-dir more room"
            };
            return Err(Kind::Busy.because(message).in_library(format_args!(
                "cannot write a temporary file in {folder:?}: {error}; set TMPDIR to another folder"
            )));
        }
    }

    /// If descriptors are scarce, closes the half of the idle files that have been idle longest.
    pub fn spare_descriptors(&self) {
        if descriptors::are_scarce() {
            let idle = self.idle_files();
            for file in &idle[..idle.len().div_ceil(2)] {
                file.discard_if_idle();
            }
        }
    }

    /// Discards the file that has been idle longest. False if none is idle.
    fn discard_one(&self) -> bool {
        self.idle_files().first().inspect(|file| file.discard_if_idle()).is_some()
    }

    /// Those that are open and not in use, from the one that has been idle longest.
    fn idle_files(&self) -> Vec<Arc<dyn Discardable>> {
        let mut files: Vec<_> = self.files.lock().iter().filter_map(Weak::upgrade).collect();
        files.retain(|file| file.is_open() && file.idle_for().is_some());
        files.sort_by_cached_key(|file| Reverse(file.idle_for()));
        files
    }
}

pub(super) fn too_many_fills() -> Error {
    Kind::Busy.because("too many texts are being downloaded or inflated; try again shortly")
}
