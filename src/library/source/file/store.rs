//! An open file as a store.

use std::{
    hash::{BuildHasher, Hasher, RandomState},
    io::{self, Read},
    ops::Range,
    sync::Arc,
};

use super::version::FileVersion;
use crate::library::{
    error::{Error, Result},
    source::{
        Confirmation, Io, IoMode, Store, change::BLOCK, compression::MAGIC_LENGTH, disk::DiskFile,
    },
    text::{Size, TextCache, saturating_usize},
};

/// Up to this size, a whole file's entity tag comes from its content, so that copies agree on it.
/// Beyond it, the stamp serves, so that the tag of a byte range does not cost a pass.
const LARGEST_TAGGED_BY_CONTENT: u64 = 256 * 1024 * 1024;

/// One version of a file, and a descriptor to read it through.
pub struct FileStore {
    pub disk: Arc<DiskFile>,
    pub version: Arc<FileVersion>,
}

impl FileStore {
    /// Its bytes from `offset` to the last, for a thread that may wait.
    pub fn into_stream(self, offset: u64) -> impl Read + Send {
        FileStream { store: self, offset, io: Io::new(IoMode::Blocking) }
    }
}

impl Store for FileStore {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let length = buffer.len().min(saturating_usize(self.version.size().saturating_sub(offset)));
        if length > 0 {
            self.version.read(&self.disk, offset, &mut buffer[..length], io)?;
        }
        Ok(length)
    }

    fn size(&self) -> Size {
        Size::Final(self.version.size())
    }

    fn cache(&self) -> &TextCache {
        &self.version.cache
    }

    fn invalidate(&self) {
        self.version.checksums.mark_stale();
    }

    fn is_stale(&self) -> bool {
        self.version.checksums.is_stale()
    }

    fn verify(&self, range: Range<u64>, io: &Io) -> Result<()> {
        if range.is_empty() { Ok(()) } else { self.version.verify(&self.disk, range, io) }
    }

    fn confirm(&self, io: &Io) -> Result<Confirmation> {
        Ok(match self.version.confirm(&self.disk, io)? {
            Confirmation::Confirmed => Confirmation::Confirmed,
            // It may be turning out to be compressed, which only opening it shows.
            Confirmation::Superseded(_) if self.version.size() < MAGIC_LENGTH as u64 => {
                return Err(Error::changed());
            }
            Confirmation::Superseded(longer) => Confirmation::Superseded(Arc::new(Self {
                disk: self.disk.clone(),
                version: Arc::new(longer),
            })),
        })
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        let version = &self.version;
        version.add_missing_checksums(&self.disk, &range, io)?;
        version.checksums.hash(version.whole_blocks_of(&range), hasher);
        if range.end > version.whole_blocks() * BLOCK {
            hasher.write(&version.tail_checksum.0);
        }
        hasher.write_u64(range.end);
        Ok(())
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        let stamp = self.version.stamp;
        if stamp.size <= LARGEST_TAGGED_BY_CONTENT {
            return self.hash_range(0..stamp.size, hasher, io);
        }
        // The device and the inode are left out, since machines that share a file differ in them.
        hasher.write_u64(stamp.size);
        hasher.write_i128(stamp.modified);
        hasher.write_i128(stamp.changed);
        if !self.version.is_settled || self.disk.stamp()? != stamp {
            // The stamp may not stand for the bytes that are read, so this tag must never be matched.
            hasher.write_u64(RandomState::new().hash_one(()));
        }
        Ok(())
    }

    fn validator(&self) -> u64 {
        u64::try_from(self.version.stamp.modified.rem_euclid(1 << 64)).unwrap_or_default()
    }
}

struct FileStream {
    store: FileStore,
    offset: u64,
    io: Io,
}

impl Read for FileStream {
    /// Each read is checked, so that a rewritten file is not taken for a damaged one. The checksum
    /// of the compressed stream covers what that check misses.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.store.read_at(self.offset, buffer, &self.io).map_err(io::Error::other)?;
        let FileStore { disk, version } = &self.store;
        if version.checksums.unproven_reads() > 0 {
            version.check_that_it_only_grew(disk, &self.io).map_err(io::Error::other)?;
        }
        self.offset += length as u64;
        Ok(length)
    }
}
