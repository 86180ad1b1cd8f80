//! Where texts come from: local files and remote origins, each as one unchanging version.

mod disk;
pub mod local;
mod pace;
pub mod remote;
mod sighting;
mod spool;
mod version;

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use crate::{
    error::Result,
    text::{Bookmark, Choice, Memo, ReadAt, Reading, Size, Text},
};
use local::OpenFile;
pub use pace::{Job, Pace, Slots};
pub use sighting::Sighting;
use spool::{Feed, Lease};
pub use spool::{Space, SpaceLimits};
use version::Fingerprint;
pub use version::HASHED_WHOLE;
use version::Version;

/// Who may keep a copy of what is made from a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sharing {
    #[default]
    Anyone,
    OnlyTheClient,
    Nobody,
}

enum Store {
    File(Box<OpenFile>),
    Spool(Lease),
}

/// One version of one text.
pub struct Source {
    store: Store,
    /// What the origin or the config says of the charset.
    declared: Option<Result<Choice>>,
    pub sharing: Sharing,
    /// Set when an origin named no type, so that only the bytes can show a login page.
    may_be_html: bool,
}

impl Source {
    fn new(store: Store) -> Self {
        Self { store, declared: None, sharing: Sharing::Anyone, may_be_html: false }
    }

    pub fn reader<'a>(&'a self, pace: &'a Pace) -> Reader<'a> {
        Reader { source: self, pace }
    }

    /// Waits until a download has reached `size`, or has ended either way.
    pub async fn arrival(&self, size: u64) {
        if let Store::Spool(spool) = &self.store {
            spool.arrival(size).await;
        }
    }

    /// Spools a stream that cannot be read twice, such as a pipe.
    pub fn from_stream(space: &Arc<Space>, stream: std::fs::File) -> Result<Self> {
        let lease = space.fill(space.try_turn()?, stream, Feed::File)?;
        Ok(Self::new(Store::Spool(lease)))
    }
}

/// A source, as one piece of work reads it.
pub struct Reader<'a> {
    source: &'a Source,
    pace: &'a Pace,
}

impl Reader<'_> {
    pub fn text(&self, reading: Reading) -> Result<Text<'_>> {
        if self.source.may_be_html {
            remote::content_type::refuse_html(&self.read_up_to(0, 64)?)?;
        }
        Text::open(self, self.memo(), reading, self.source.declared.as_ref())
    }

    pub fn resume(&self, bookmark: Bookmark) -> Text<'_> {
        Text::resume(self, self.memo(), bookmark)
    }

    fn memo(&self) -> &Memo {
        match &self.source.store {
            Store::File(file) => &file.memo,
            Store::Spool(spool) => &spool.memo,
        }
    }

    /// The size, once the text has all arrived.
    pub fn final_size(&self) -> Result<u64> {
        match &self.source.store {
            Store::File(file) => Ok(file.version.fingerprint.size),
            Store::Spool(spool) => spool.wait_for(u64::MAX, self.pace),
        }
    }

    /// Requires that all that has been read so far was of this version. Call it after reading, and
    /// before passing anything on.
    pub fn confirm(&self) -> Result<()> {
        match &self.source.store {
            Store::File(file) => file.confirm(self.pace),
            Store::Spool(_) => Ok(()),
        }
    }

    /// Of a text that is still arriving, this is the version of what has arrived.
    pub fn version(&self) -> Result<Version> {
        match &self.source.store {
            Store::File(file) => Ok(file.version),
            Store::Spool(spool) => {
                let tiebreak = spool.hash().unwrap_or_default();
                Ok(Version {
                    fingerprint: Fingerprint::take(self, self.size().at_hand())?,
                    tiebreak,
                })
            }
        }
    }

    /// Feeds `hasher` what sets this version apart from all others, without reading.
    pub fn identify(&self, hasher: &mut impl Hasher) {
        match &self.source.store {
            Store::File(file) => file.version.hash(hasher),
            // Nothing is known of a text that is still arriving but which download it is.
            Store::Spool(spool) => spool.hash().unwrap_or(spool.id).hash(hasher),
        }
    }
}

impl ReadAt for Reader<'_> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        match &self.source.store {
            Store::File(file) => file.bytes(self.pace).read_at(offset, buffer),
            Store::Spool(spool) => spool.read_at(offset, buffer, self.pace),
        }
    }

    fn size(&self) -> Size {
        match &self.source.store {
            Store::File(file) => Size::Final(file.version.fingerprint.size),
            Store::Spool(spool) => spool.size(),
        }
    }

    fn may_wait(&self) -> Result<()> {
        self.pace.before_waiting()
    }

    fn may_toil(&self) -> Result<()> {
        self.pace.before_toiling()
    }
}
