//! Downloaded and inflated texts, kept in unlinked temporary files and readable while they arrive.
//!
//! A [`Spool`] is one such text, which a thread fills from an [`Input`]. The [`SpoolPool`] keeps all of
//! them within a disk budget, by emptying those on which nobody has a [`Lease`].

mod file;
mod fill;
mod guards;
mod lease;
mod pool;

use std::{
    future::poll_fn,
    hash::{BuildHasher, RandomState},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    task::{Poll, Waker},
    thread,
};

use parking_lot::{Condvar, Mutex};

use super::{Io, Limit};
use crate::library::{
    error::{Error, Result},
    text::{POLL_INTERVAL, TextCache, saturating_usize},
};
pub use file::{FileLease, SpoolFile};
use fill::Filler;
pub use fill::{Input, InputEnd};
pub use lease::Lease;
pub use pool::{Discardable, FillLimit, FillPermit, SpoolLimits, SpoolPool};

/// Where a spool's bytes come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InputKind {
    File,
    /// It may be slow, so the server's threads do not wait for it.
    Origin,
}

/// How the filling of a spool ended, unless it failed. A failure takes the bytes with it, so that a
/// cut-off text is never served whole.
enum End {
    Complete {
        size: u64,
        hash: u64,
        is_unfinished: bool,
    },
    /// The text goes on past a limit. Its start can be read, and the rest gives this error.
    Limited(Error),
}

/// One version of a text on disk. Its bytes never change, so they need no confirming. The versions
/// of a growing text share one file and one index.
pub struct Spool {
    /// Random. It is all that sets a text apart while it is still arriving.
    id: u64,
    pub cache: TextCache,
    pub file: Arc<SpoolFile>,
    kind: InputKind,
    announced_size: Option<u64>,
    limit: Limit,
    is_compressed: AtomicBool,
    end: OnceLock<End>,
    /// Kept from when it is complete until a longer version takes it over.
    filler: Mutex<Option<Filler>>,
    waiters: Waiters,
}

/// Wakes whoever waits for more of a spool's bytes.
#[derive(Default)]
struct Waiters {
    /// A thread or a task holds the lock from looking at the size until it waits, so that it misses
    /// no wake-up.
    tasks: Mutex<Vec<Waker>>,
    threads: Condvar,
}

/// How much of a spool can be read.
struct Arrived {
    bytes: u64,
    /// Whether no more will come.
    is_final: bool,
}

impl Spool {
    /// Starts to copy `input` into a new spool, on a thread of its own, removing any compression.
    pub fn fill(pool: &Arc<SpoolPool>, permit: FillPermit, input: Input) -> Result<Lease> {
        let filler = Filler::new(&input.limit);
        Self::start(SpoolFile::create(pool)?, TextCache::default(), filler, permit, input)
    }

    /// Starts to fill the version that is this one followed by `input`, which must go on from
    /// [`Spool::input_end`]. Only one such version can be made.
    pub fn extend(&self, permit: FillPermit, input: Input) -> Result<Lease> {
        let (file, filler) = (self.file.lease()?, self.filler.lock().take());
        let cache = self.cache.for_longer_version();
        Self::start(file, cache, filler.ok_or_else(Error::changed)?, permit, input)
    }

    fn start(
        file: FileLease,
        cache: TextCache,
        filler: Filler,
        permit: FillPermit,
        input: Input,
    ) -> Result<Lease> {
        let spool = Arc::new(Self {
            id: RandomState::new().hash_one(()),
            cache,
            file: file.clone(),
            kind: input.kind,
            announced_size: input.size,
            limit: input.limit.clone(),
            is_compressed: AtomicBool::new(false),
            end: OnceLock::new(),
            filler: Mutex::new(None),
            waiters: Waiters::default(),
        });
        let lease = Lease { spool: spool.clone(), _file: file };
        let work = move || {
            let _permit = permit;
            filler.run(&spool, input);
        };
        thread::Builder::new().name("spool".into()).spawn(work).map_err(|error| {
            pool::too_many_fills().in_library(format_args!("cannot start a thread: {error}"))
        })?;
        Ok(lease)
    }

    /// A hold that keeps the bytes from being discarded. It fails if they already have been.
    pub fn lease(self: &Arc<Self>) -> Result<Lease> {
        Ok(Lease { spool: self.clone(), _file: self.file.lease()? })
    }

    /// Where its input ended, if it is complete and has not been extended yet.
    pub fn input_end(&self) -> Option<InputEnd> {
        self.filler.lock().as_mut().map(Filler::input_end)
    }

    /// Once it is complete: whether its input is compressed where it is stored, and not only on its way.
    pub fn is_stored_compressed(&self) -> bool {
        self.filler.lock().as_mut().is_some_and(Filler::inflates)
    }

    /// Whether it is still being filled.
    pub fn is_arriving(&self) -> bool {
        self.end.get().is_none() && self.file.size().is_ok()
    }

    /// Bytes held by its indexes and its decoders.
    pub fn memory(&self) -> usize {
        let decoders = self.filler.lock().as_ref().map_or(0, |filler| filler.memory);
        self.cache.memory() + saturating_usize(decoders)
    }

    /// It fails if the bytes are gone.
    fn arrived(&self) -> Result<Arrived> {
        // In this order: once it has ended, the file may gain the bytes of a longer version.
        let size = self.file.size()?;
        Ok(match self.end.get() {
            None => Arrived { bytes: size, is_final: false },
            Some(End::Complete { size, .. }) => Arrived { bytes: *size, is_final: true },
            Some(End::Limited(_)) => Arrived { bytes: self.file.size()?, is_final: true },
        })
    }

    /// Waits until `size` bytes have arrived, or no more will, and gives the number that has.
    pub fn wait_for(self: &Arc<Self>, size: u64, io: &Io) -> Result<u64> {
        let mut guard = self.waiters.tasks.lock();
        loop {
            let Arrived { bytes: arrived, is_final } = self.arrived()?;
            if arrived >= size || is_final {
                return Ok(arrived);
            }
            io.note_progress(arrived, || self.expected_size());
            match self.kind {
                InputKind::File => io.before_waiting().inspect_err(|error| {
                    if error.interrupt.is_none() {
                        self.file.abandon();
                    }
                })?,
                InputKind::Origin => {
                    io.wait_without_a_thread(Box::pin(self.clone().arrival(size)))?
                }
            }
            self.waiters.threads.wait_for(&mut guard, POLL_INTERVAL);
        }
    }

    /// As [`Spool::wait_for`], without a thread. It also returns if the spool fails.
    pub async fn arrival(self: Arc<Self>, size: u64) {
        poll_fn(|context| {
            let mut tasks = self.waiters.tasks.lock();
            if !self.arrived().is_ok_and(|arrived| !arrived.is_final && arrived.bytes < size) {
                return Poll::Ready(());
            }
            if !tasks.iter().any(|task| task.will_wake(context.waker())) {
                tasks.push(context.waker().clone());
            }
            Poll::Pending
        })
        .await;
    }

    /// As [`Spool::wait_for`], but it fails if a limit has kept those bytes out.
    fn wait_within_limit(self: &Arc<Self>, size: u64, io: &Io) -> Result<u64> {
        match (self.wait_for(size, io)?, self.end.get()) {
            (arrived, Some(End::Limited(error))) if arrived < size => Err(error.clone()),
            (arrived, _) => Ok(arrived),
        }
    }

    fn expected_size(&self) -> Option<u64> {
        self.announced_size.filter(|_| !self.is_compressed.load(SeqCst))
    }

    /// Of all the bytes, once they have all arrived.
    fn hash(&self) -> Option<u64> {
        match self.end.get() {
            Some(End::Complete { hash, .. }) => Some(*hash),
            _ => None,
        }
    }

    fn notify_waiters(&self) {
        let tasks = std::mem::take(&mut *self.waiters.tasks.lock());
        self.waiters.threads.notify_all();
        for task in tasks {
            task.wake();
        }
    }
}
