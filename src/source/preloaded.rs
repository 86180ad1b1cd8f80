//! A store with some of its bytes in memory, for many readers who all want those.

use std::{hash::Hasher, ops::Range, sync::Arc};

use super::{Io, Store};
use crate::{
    error::Result,
    notice::Notice,
    text::{Size, TextCache, saturating_usize},
};

/// It is only for reading what has been confirmed, since `bytes` stay when the file loses them.
pub struct PreloadedStore {
    pub store: Arc<dyn Store>,
    /// Where `bytes` start in the text.
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl Store for PreloadedStore {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let start = offset.checked_sub(self.offset).map(saturating_usize);
        match start.and_then(|start| self.bytes.get(start..)?.get(..buffer.len())) {
            Some(bytes) => {
                buffer.copy_from_slice(bytes);
                Ok(bytes.len())
            }
            None => self.store.read_at(offset, buffer, io),
        }
    }

    fn size(&self) -> Size {
        self.store.size()
    }

    fn before_waiting(&self, io: &Io) -> Result<()> {
        self.store.before_waiting(io)
    }

    fn is_stale(&self) -> bool {
        self.store.is_stale()
    }

    fn notice(&self) -> Result<Option<Notice>> {
        self.store.notice()
    }

    fn cache(&self) -> &TextCache {
        self.store.cache()
    }

    fn invalidate(&self) {
        self.store.invalidate();
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.store.hash_range(range, hasher, io)
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.store.hash_version(hasher, io)
    }

    fn validator(&self) -> u64 {
        self.store.validator()
    }
}
