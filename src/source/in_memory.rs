//! A source for tests, which is divided as finely as they like.

use std::{hash::Hasher, ops::Range, sync::Arc};

use super::{Io, Source, Store};
use crate::{
    error::Result,
    text::{ReadAt, Size, TextCache},
};

struct InMemory(Vec<u8>, TextCache);

impl Source {
    /// `sizes` are those of a block and a piece.
    pub fn in_memory(bytes: Vec<u8>, sizes: (usize, usize)) -> Arc<Self> {
        Arc::new(Self::new(Arc::new(InMemory(
            bytes,
            TextCache::with_chunk_sizes(sizes.0, sizes.1),
        ))))
    }
}

impl Store for InMemory {
    fn read_at(&self, offset: u64, buffer: &mut [u8], _: &Io) -> Result<usize> {
        self.0.as_slice().read_at(offset, buffer)
    }

    fn size(&self) -> Size {
        self.0.as_slice().size()
    }

    fn is_stale(&self) -> bool {
        false
    }

    fn cache(&self) -> &TextCache {
        &self.1
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        hasher.write_u64(range.end);
        self.hash_version(hasher, io)
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, _: &Io) -> Result<()> {
        hasher.write(&self.0);
        Ok(())
    }

    fn validator(&self) -> u64 {
        0
    }
}
