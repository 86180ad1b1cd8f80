//! The disk budget that all spools share, and the cap on how many are being filled.

use std::{
    hash::{BuildHasher, RandomState},
    io::{self, Read},
    path::PathBuf,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use bytesize::ByteSize;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Feed, Lease, Spool, State, Status, fill};
use crate::{
    error::{Error, Kind, Result},
    source::disk::DiskFile,
    text::TextCache,
};

/// How long a download or an inflation queues for its turn.
const QUEUE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct SpoolLimits {
    pub folder: PathBuf,
    /// Of one text.
    pub largest: u64,
    /// Of all together.
    pub budget: u64,
    /// How many may be arriving at once.
    pub max_fills: usize,
}

/// Makes spools, and discards idle ones to keep within its limits.
pub struct SpoolPool {
    pub limits: SpoolLimits,
    used: AtomicU64,
    fills: Arc<Semaphore>,
    spools: Mutex<Vec<Weak<Spool>>>,
}

/// Leave to download or inflate one text.
pub struct FillPermit(#[allow(dead_code, reason = "held for its drop")] OwnedSemaphorePermit);

impl SpoolPool {
    pub fn new(limits: SpoolLimits) -> Arc<Self> {
        let fills = Arc::new(Semaphore::new(limits.max_fills.min(Semaphore::MAX_PERMITS)));
        Arc::new(Self { limits, used: AtomicU64::new(0), fills, spools: Mutex::default() })
    }

    /// Bytes on disk.
    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    /// If none is free, the caller's work is tried again later.
    pub fn try_acquire(&self) -> Result<FillPermit> {
        self.fills.clone().try_acquire_owned().map(FillPermit).map_err(|_| Error::would_block())
    }

    /// Queues for a while, and then fails with `busy`.
    pub async fn acquire(&self) -> Result<FillPermit> {
        let permit = tokio::time::timeout(QUEUE, self.fills.clone().acquire_owned()).await;
        permit.ok().and_then(Result::ok).map(FillPermit).ok_or_else(too_many_fills)
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.fills.available_permits() == 0
    }

    /// Starts to copy `input` into a new spool, on a thread of its own, removing any compression.
    pub fn fill(
        self: &Arc<Self>,
        permit: FillPermit,
        input: impl Read + Send + 'static,
        feed: Feed,
    ) -> Result<Lease> {
        let file = self.with_room(|| tempfile::tempfile_in(&self.limits.folder))?;
        let state =
            State { status: Status::Arriving, written: 0, leases: 1, last_used: Instant::now() };
        let spool = Arc::new(Spool {
            id: RandomState::new().hash_one(()),
            cache: TextCache::default(),
            disk: DiskFile::new(file),
            pool: self.clone(),
            state: Mutex::new(state),
            feed,
            progress: Default::default(),
        });
        let mut spools = self.spools.lock();
        spools.retain(|spool| spool.strong_count() > 0);
        spools.push(Arc::downgrade(&spool));
        drop(spools);

        let lease = Lease(spool.clone());
        let work = move || {
            let _permit = permit;
            fill::run(&spool, input);
        };
        thread::Builder::new().name("spool".into()).spawn(work).map_err(|_| too_many_fills())?;
        Ok(lease)
    }

    /// Refuses a text of `size` bytes if it could never be spooled.
    pub fn check_size(&self, size: u64) -> Result<()> {
        let limits = [(self.limits.largest, "max-remote-size"), (self.limits.budget, "spool-size")];
        match limits.into_iter().find(|&(limit, _)| size > limit) {
            Some((limit, setting)) => Err(Kind::TooLarge.because(format!(
                "the downloaded or inflated text is larger than {}; raise {setting}, or serve it \
                 as a plain local file",
                ByteSize(limit)
            ))),
            None => Ok(()),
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
    pub(super) fn with_room<T>(&self, write: impl Fn() -> io::Result<T>) -> Result<T> {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        loop {
            match write() {
                Err(error)
                    if matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge) =>
                {
                    if !self.discard_one() {
                        tracing::warn!(%error, "the spool's disk is full");
                        return Err(Kind::Busy.because(
                            "the spool's disk is full; try again, or give spool-dir more room",
                        ));
                    }
                }
                Err(error) => {
                    tracing::error!(%error, folder = ?self.limits.folder, "cannot write to the spool");
                    return Err(Kind::Busy.because(
                        "the spool cannot be written to; set spool-dir to a writable folder",
                    ));
                }
                Ok(value) => return Ok(value),
            }
        }
    }

    /// Discards the spool that has been idle longest. False if none is idle.
    fn discard_one(&self) -> bool {
        let spools: Vec<_> = self.spools.lock().iter().filter_map(Weak::upgrade).collect();
        let holding = spools.iter().filter(|spool| spool.size().available() > 0);
        let idle = holding.filter_map(|spool| Some((spool.idle_for()?, spool)));
        idle.max_by_key(|&(idle, _)| idle).map(|(_, spool)| spool.discard_if_idle()).is_some()
    }
}

fn too_many_fills() -> Error {
    Kind::Busy.because("too many texts are being downloaded or inflated; try again shortly")
}
