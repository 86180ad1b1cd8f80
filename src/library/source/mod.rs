//! One unchanging version of a text whose origin may change: a file, a pipe or a download.
//!
//! `file`, and the server's `local` and `remote`, open a [`Source`]. Its bytes are in a [`Store`], and
//! work reads them through a [`Reader`] that [`Source::read`] gives it.
//!
//! | Module | Job |
//! |---|---|
//! | `file` | Opening a file, and reusing what has been worked out from it. |
//! | `change` | Whether a text is still the same. |
//! | `store` | The trait that every holder of bytes implements. |
//! | `memory` | A small file that was read whole. |
//! | `compression` | The formats, and their decoders. |
//! | `gzip` | Reading gzip from the middle, and saving its indexes. |
//! | `spool` | Temporary files for downloaded texts, and for those in the other formats. |
//! | `limit` | How far either may be read. |
//! | `io`, `retry` | How a read may wait, and what follows when its text has changed. |
//! | `disk`, `descriptors` | The system calls. |

pub mod change;
pub mod compression;
pub mod descriptors;
mod disk;
pub mod file;
pub mod gzip;
mod io;
mod limit;
mod memory;
mod retry;
pub mod spool;
mod store;

use std::{
    hash::Hasher,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::SystemTime,
};

pub use io::{BoxFuture, Io, IoMode, Progress, Throttle};
pub use limit::Limit;
pub use memory::{MemoryStore, read_if_small};
pub use retry::{interrupt_of, pauses_after_a_change, run_blocking};
pub use spool::{SpoolLimits, SpoolPool};
pub use store::{Confirmation, Store};

use crate::library::{
    error::{Error, Kind, Result},
    notice::Notice,
    text::{Bookmark, Choice, ReadAt, Reading, Size, Text, saturating_usize},
};

/// Who may keep a copy of what is made from a source. A later one is stricter than an earlier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sharing {
    #[default]
    Anyone,
    OnlyTheClient,
    Nobody,
}

/// A look at a text's bytes before they are used.
pub trait ContentCheck: Send + Sync {
    /// Fails if they are not the text that was meant.
    fn check(&self, reader: &dyn ReadAt) -> Result<()>;
}

/// One version of one text.
#[derive(Clone)]
pub struct Source {
    pub store: Arc<dyn Store>,
    /// What the origin or the config says of the charset.
    pub declared: Option<Result<Choice>>,
    /// When its file was last written, if that is known.
    pub modified: Option<SystemTime>,
    pub sharing: Sharing,
    pub content_check: Option<Arc<dyn ContentCheck>>,
    /// The offset and the bytes that [`Reader::preloaded`] has copied into memory.
    pub preloaded: Option<(u64, Arc<Vec<u8>>)>,
}

impl Source {
    /// With nothing declared or to be checked.
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self {
            store,
            declared: None,
            modified: None,
            sharing: Sharing::Anyone,
            content_check: None,
            preloaded: None,
        }
    }

    /// Whether both are known to be of one version. If not, they may still have the same bytes.
    pub fn is_same_version(&self, other: &Self) -> bool {
        std::ptr::eq(self.store.cache(), other.store.cache()) && !self.store.is_stale()
    }

    /// Runs `work`, and then confirms that all that it read was of one version. If not, the error is
    /// [`Error::changed`], and the text must be opened again. `work` may be run twice.
    ///
    /// Bytes that are to be sent later must be [verified](ReadAt::verify) by `work`.
    pub fn read<T>(
        self: &Arc<Self>,
        io: &Io,
        work: impl Fn(&Reader<'_>) -> Result<T>,
    ) -> Result<T> {
        let outcome = self.read_unconfirmed(io, &work);
        if let Err(error) = &outcome
            && error.kind == Kind::Busy
        {
            if error.interrupt.is_none() {
                self.store.abandon();
            }
            return outcome;
        }
        // Other errors may come of reading a file in mid-change, so they are confirmed too.
        match self.store.confirm(io)? {
            Confirmation::Confirmed => outcome,
            Confirmation::Superseded(store) => {
                let longer = Arc::new(Self { store, ..Self::clone(self) });
                longer.read_unconfirmed(io, &work)
            }
        }
    }

    /// Runs `work`, and confirms nothing. That is enough for bytes that were read or verified in an
    /// earlier [`Source::read`]: it gets the same bytes, or [`Error::changed`].
    ///
    /// A fault of our own may mean that the index is wrong, so that is then dropped.
    pub fn read_unconfirmed<T>(
        self: &Arc<Self>,
        io: &Io,
        work: impl FnOnce(&Reader<'_>) -> Result<T>,
    ) -> Result<T> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&Reader { source: self, io })));
        let outcome =
            outcome.unwrap_or_else(|_| Err(Error::internal("a panic while reading a text")));
        if outcome.as_ref().is_err_and(|error| error.kind == Kind::Internal) {
            self.store.invalidate();
        }
        outcome
    }
}

/// A source, as one attempt at some work reads it.
pub struct Reader<'a> {
    pub source: &'a Arc<Source>,
    io: &'a Io,
}

impl Reader<'_> {
    /// The text in these bytes. It fails with `not-text` for binary data, and if a
    /// [`ContentCheck`] does.
    pub fn text(&self, reading: Reading) -> Result<Text<'_>> {
        if let Some(check) = &self.source.content_check {
            check.check(self)?;
        }
        Text::open(self, self.source.store.cache(), reading, self.source.declared.as_ref())
    }

    /// The text as an earlier reader of this source had it.
    pub fn resume(&self, bookmark: Bookmark) -> Text<'_> {
        Text::resume(self, self.source.store.cache(), bookmark)
    }

    /// The same source, with the bytes of `range`, or as many of them as it has, copied into
    /// memory. It is only for [`Source::read_unconfirmed`] of bytes that have been confirmed, since the
    /// copy outlives a change.
    pub fn preloaded(&self, range: Range<u64>) -> Result<Arc<Source>> {
        let bytes = self.read_up_to(range.start, saturating_usize(range.end - range.start))?;
        Ok(Arc::new(Source {
            preloaded: Some((range.start, bytes.into())),
            ..Source::clone(self.source)
        }))
    }

    /// See [`Store::hash_range`].
    pub fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher) -> Result<()> {
        self.source.store.hash_range(range, hasher, self.io)
    }

    /// See [`Store::hash_version`].
    pub fn hash_version(&self, hasher: &mut dyn Hasher) -> Result<()> {
        self.source.store.hash_version(hasher, self.io)
    }

    /// See [`Store::validator`].
    pub fn validator(&self) -> u64 {
        self.source.store.validator()
    }
}

impl ReadAt for Reader<'_> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        if let Some((start, bytes)) = &self.source.preloaded
            && let Some(rest) =
                offset.checked_sub(*start).and_then(|at| bytes.get(saturating_usize(at)..))
            && rest.len() >= buffer.len()
        {
            return rest.read_at(0, buffer);
        }
        let length = self.source.store.read_at(offset, buffer, self.io)?;
        self.io.note_progress(offset + length as u64, || self.expected_size());
        Ok(length)
    }

    fn size(&self) -> Size {
        self.source.store.size()
    }

    fn expected_size(&self) -> Option<u64> {
        self.source.store.expected_size()
    }

    fn modified(&self) -> Option<SystemTime> {
        self.source.modified
    }

    fn final_size(&self) -> Result<u64> {
        self.source.store.final_size(self.io)
    }

    fn check_end_is_readable(&self) -> Result<()> {
        self.source.store.check_end_is_readable()
    }

    fn notice(&self) -> Result<Option<Notice>> {
        self.source.store.notice()
    }

    fn refresh(&self, ranges: &mut dyn Iterator<Item = Range<u64>>) -> Result<()> {
        self.source.store.refresh(ranges, self.io)
    }

    fn before_waiting(&self) -> Result<()> {
        self.source.store.before_waiting(self.io)
    }

    fn acquire_scan_permit(&self) -> Result<()> {
        self.io.acquire_scan_permit()
    }

    fn verify(&self, range: Range<u64>) -> Result<()> {
        self.source.store.verify(range, self.io)
    }
}
