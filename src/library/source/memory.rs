//! A small file that was read whole, as a store. One of many costs far less this way than through a cache.

use std::{fs::File, hash::Hasher, ops::Range, os::unix::fs::FileExt};

use super::{Io, Store, change::Stamp, compression};
use crate::library::{
    error::Result,
    text::{ReadAt, Size, TextCache},
};

/// In bytes.
const LARGEST: usize = if cfg!(test) { 512 } else { 64 * 1024 };

/// The bytes of a regular file that had `stamp` a moment ago. `None` if it is large or compressed, or may have changed
/// meanwhile. It blocks.
pub fn read_if_small(file: &File, stamp: Stamp) -> Result<Option<Vec<u8>>> {
    let size = usize::try_from(stamp.size).ok().filter(|&size| size <= LARGEST);
    let Some(size) = size.filter(|_| stamp.unsettled_for().is_zero()) else { return Ok(None) };
    // The files of /proc hold more than their size says.
    let mut bytes = vec![0; size + 1];
    let length = file.read_at(&mut bytes, 0)?;
    bytes.truncate(length);
    let start = &bytes[..length.min(compression::START_LENGTH)];
    let is_usable =
        length == size && !compression::is_compressed(start) && Stamp::of(file)? == stamp;
    Ok(is_usable.then_some(bytes))
}

/// One version of a file. It needs no descriptor, and no change to the file can reach it.
pub struct MemoryStore {
    bytes: Vec<u8>,
    cache: TextCache,
}

impl MemoryStore {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, cache: TextCache::default() }
    }
}

impl Store for MemoryStore {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        io.before_reading(buffer.len())?;
        (&self.bytes[..]).read_at(offset, buffer)
    }

    fn size(&self) -> Size {
        Size::Final(self.bytes.len() as u64)
    }

    fn is_stale(&self) -> bool {
        false
    }

    fn cache(&self) -> &TextCache {
        &self.cache
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.hash_bytes(range, hasher, io)
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.hash_bytes(0..self.bytes.len() as u64, hasher, io)
    }

    fn validator(&self) -> u64 {
        0
    }
}
