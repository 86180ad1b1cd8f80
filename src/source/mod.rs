//! Where texts come from: local files and remote origins, each as one unchanging version.
//!
//! [`local::Files`] and [`remote::Remote`] open a [`Source`]. Its bytes are in a [`Store`], and work
//! reads them through a [`Reader`] that [`Source::read`] gives it.

pub mod change;
mod compression;
mod disk;
mod io;
mod job;
pub mod local;
pub mod remote;
mod spool;
mod store;

use std::{
    hash::Hasher,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

pub use io::{Io, IoMode};
pub use job::{Job, JobLimits};
pub use spool::{SpoolLimits, SpoolPool};
use store::Confirmation;
pub use store::Store;

use crate::{
    error::{Error, Kind, Result},
    text::{Bookmark, Choice, ReadAt, Reading, Size, Text},
};

/// Who may keep a copy of what is made from a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sharing {
    #[default]
    Anyone,
    OnlyTheClient,
    Nobody,
}

/// One version of one text.
pub struct Source {
    store: Box<dyn Store>,
    /// What the origin or the config says of the charset.
    declared: Option<Result<Choice>>,
    pub sharing: Sharing,
    /// Set when an origin named no type, so that only the bytes can show a login page.
    may_be_html: bool,
}

impl Source {
    fn new(store: Box<dyn Store>) -> Self {
        Self { store, declared: None, sharing: Sharing::Anyone, may_be_html: false }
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
        if outcome.as_ref().is_err_and(|error| error.kind == Kind::Busy) {
            return outcome;
        }
        // Other errors may come of reading a file in mid-change, so they are confirmed too.
        match self.store.confirm(io)? {
            Confirmation::Confirmed => outcome,
            Confirmation::Superseded(store) => {
                let longer = Arc::new(Self { store, declared: self.declared.clone(), ..**self });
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
    /// The text in these bytes. It fails if they are not text.
    pub fn text(&self, reading: Reading) -> Result<Text<'_>> {
        if self.source.may_be_html {
            remote::content_type::refuse_html(&self.read_up_to(0, 64)?)?;
        }
        Text::open(self, self.source.store.cache(), reading, self.source.declared.as_ref())
    }

    /// The text as an earlier reader of this source had it.
    pub fn resume(&self, bookmark: Bookmark) -> Text<'_> {
        Text::resume(self, self.source.store.cache(), bookmark)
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
        self.source.store.read_at(offset, buffer, self.io)
    }

    fn size(&self) -> Size {
        self.source.store.size()
    }

    fn final_size(&self) -> Result<u64> {
        self.source.store.final_size(self.io)
    }

    fn before_waiting(&self) -> Result<()> {
        self.io.before_waiting()
    }

    fn acquire_scan_permit(&self) -> Result<()> {
        self.io.acquire_scan_permit()
    }

    fn verify(&self, range: Range<u64>) -> Result<()> {
        self.source.store.verify(range, self.io)
    }
}
