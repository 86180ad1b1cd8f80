//! One version of a file, and how reads are held to it while the file changes.
//!
//! A version is the file up to one length. Each read is shown to be of it in one of two ways:
//!
//! 1. The file still has the stamp that it had when it was opened. That is the usual case.
//! 2. The blocks that were read have the checksums that they had when they were first read.
//!
//! A block that is first read after the stamp has changed has neither in its favour. Such an
//! unproven read is checked afterwards, by [`FileVersion::confirm`] in `confirm.rs`.
//!
//! The *tail* is the bytes after the last whole block. Each version has its own checksum of it.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
};

use crate::library::{
    error::{Error, Interrupt, Result},
    source::{
        Io,
        change::{BLOCK, Checksum, Checksums, SMALL_TEXT, Stamp, Version},
        disk::DiskFile,
        io::NON_BLOCKING_BYTES,
    },
    text::{TextCache, parallel, saturating_usize},
};

/// How many blocks a thread verifies with one read.
const BLOCKS_PER_READ: u64 = 32;
/// How often the end of a file is read in the hope that it does not grow meanwhile.
const TRIES_FOR_THE_END: usize = 8;

/// What is known of one version of a file. It holds no descriptor, so it can be cached.
pub struct FileVersion {
    pub stamp: Stamp,
    /// Whether any later write must change the stamp.
    pub is_settled: bool,
    /// Whether the file is large and has a name that promises that it is only appended to.
    pub is_append_only: bool,
    pub cache: TextCache,
    pub checksums: Arc<Checksums>,
    /// Of the bytes after the last whole block.
    pub(super) tail_checksum: Checksum,
    /// Whether an unchanged stamp is enough to show that a read was of this version. It is not if
    /// the stamp had not settled or has since changed, or if the checksums and the index come from
    /// a shorter version, since the file may have been edited as well as appended to.
    pub(super) trusts_stamp: AtomicBool,
    /// The count of [`Checksums::unproven_reads`] up to which this version has been confirmed.
    pub(super) confirmed_reads: AtomicU64,
}

/// A file's stamp, and the checksums of the bytes that were at its end at the same time.
struct FileEnd {
    stamp: Stamp,
    is_settled: bool,
    last_whole_block: Option<Checksum>,
    tail: Checksum,
}

impl FileEnd {
    /// `waited_for` is a stamp that the caller has seen to outlast a tick of the clock.
    fn read(disk: &DiskFile, waited_for: Option<Stamp>, io: &Io) -> Result<Self> {
        let (mut stamp, mut tries) = (disk.stamp()?, 1);
        loop {
            // In this order: a write that leaves the stamp as it is has begun by now.
            let is_settled = stamp.unsettled_for().is_zero() || waited_for == Some(stamp);
            disk.wait_for_writes(io)?;
            let mut bytes = vec![0; saturating_usize(stamp.size - end_blocks_start(stamp.size))];
            disk.read_exact_at(end_blocks_start(stamp.size), &mut bytes, io)?;
            let after = disk.stamp()?;
            if after.size < stamp.size {
                return Err(Error::changed());
            }
            if after.size == stamp.size || tries == TRIES_FOR_THE_END {
                let (block, tail) =
                    bytes.split_at(bytes.len() - saturating_usize(stamp.size % BLOCK));
                let last_whole_block = (!block.is_empty()).then(|| Checksum::of(block));
                let is_settled = is_settled && after == stamp;
                return Ok(Self { stamp, is_settled, last_whole_block, tail: Checksum::of(tail) });
            }
            (stamp, tries) = (after, tries + 1);
        }
    }
}

/// The offset of the last whole block of a text of `size` bytes, or 0.
pub(super) fn end_blocks_start(size: u64) -> u64 {
    (size / BLOCK).saturating_sub(1) * BLOCK
}

impl FileVersion {
    /// The file as it is now, with nothing counted. `waited_for` is a stamp that the caller has seen
    /// to outlast a tick of the file system's clock.
    pub fn new(
        disk: &DiskFile,
        has_append_only_name: bool,
        waited_for: Option<Stamp>,
        io: &Io,
    ) -> Result<Self> {
        let end = FileEnd::read(disk, waited_for, io)?;
        let is_append_only = has_append_only_name && end.stamp.size > SMALL_TEXT;
        #[cfg(not(test))]
        let cache = TextCache::default();
        #[cfg(test)]
        let cache = TextCache::with_chunk_sizes(40, 160);
        let version = Self::from_end(&end, is_append_only, cache, Arc::default())?;
        version.trusts_stamp.store(end.is_settled, SeqCst);
        if !end.is_settled {
            version.checksums.add_unproven_read();
        }
        Ok(version)
    }

    /// The file as it is now, sharing this version's index and checksums. It fails with
    /// [`Error::changed`] if this version's last bytes are no longer where they were.
    pub fn extended(&self, disk: &DiskFile, io: &Io) -> Result<Self> {
        let end = FileEnd::read(disk, None, io)?;
        if end.stamp != self.stamp && !end.stamp.has_grown_from(&self.stamp) {
            return Err(self.checksums.mark_stale());
        }
        let cache = self.cache.for_longer_version();
        let longer = Self::from_end(&end, self.is_append_only, cache, self.checksums.clone())?;
        // Reading the old tail through the new version also puts its block under a checksum.
        let start = end_blocks_start(self.size());
        let mut bytes = vec![0; saturating_usize(self.size() - start)];
        longer.read_checked(disk, start, &mut bytes, io)?;
        if Checksum::of(&bytes[saturating_usize(self.whole_blocks() * BLOCK - start)..])
            != self.tail_checksum
        {
            return Err(self.checksums.mark_stale());
        }
        Ok(longer)
    }

    fn from_end(
        end: &FileEnd,
        is_append_only: bool,
        cache: TextCache,
        checksums: Arc<Checksums>,
    ) -> Result<Self> {
        let number = end_blocks_start(end.stamp.size) / BLOCK;
        checksums.check_or_add(number, end.last_whole_block.as_slice(), true)?;
        Ok(Self {
            stamp: end.stamp,
            is_settled: end.is_settled,
            is_append_only,
            cache,
            checksums,
            tail_checksum: end.tail,
            trusts_stamp: AtomicBool::new(false),
            confirmed_reads: AtomicU64::new(0),
        })
    }

    pub fn size(&self) -> u64 {
        self.stamp.size
    }

    pub(super) fn whole_blocks(&self) -> u64 {
        self.size() / BLOCK
    }

    /// The numbers of the whole blocks that hold any of these bytes.
    pub(super) fn whole_blocks_of(&self, bytes: &Range<u64>) -> Range<u64> {
        let end = bytes.end.div_ceil(BLOCK).min(self.whole_blocks());
        (bytes.start / BLOCK).min(end)..end
    }

    /// Bytes held by its indexes and checksums.
    pub fn memory(&self) -> usize {
        self.cache.memory() + self.checksums.memory()
    }

    /// Fills `buffer`, which must lie within the version. If the bytes differ from those of an
    /// earlier read, the error is [`Error::changed`].
    pub fn read(&self, disk: &DiskFile, offset: u64, buffer: &mut [u8], io: &Io) -> Result<()> {
        let blocks = self.whole_blocks_of(&(offset..offset + buffer.len() as u64));
        if blocks.end <= self.checksums.leading_blocks() && self.trusts_stamp.load(SeqCst) {
            self.read_unchecked(disk, offset, buffer, io)?;
            if self.has_trusted_stamp(disk)? {
                return Ok(());
            }
        }
        self.read_checked(disk, offset, buffer, io)
    }

    /// Whether the stamp is trusted and the file still has it. If so, all reads that have ended so
    /// far were of this version. A stamp that has changed is no longer trusted.
    pub(super) fn has_trusted_stamp(&self, disk: &DiskFile) -> Result<bool> {
        if !self.trusts_stamp.load(SeqCst) {
            return Ok(false);
        }
        let is_unchanged = disk.stamp()? == self.stamp;
        self.trusts_stamp.fetch_and(is_unchanged, SeqCst);
        Ok(is_unchanged)
    }

    fn read_unchecked(
        &self,
        disk: &DiskFile,
        offset: u64,
        buffer: &mut [u8],
        io: &Io,
    ) -> Result<()> {
        disk.read_exact_at(offset, buffer, io).map_err(|error| match error.interrupt {
            Some(Interrupt::Changed) => self.checksums.mark_stale(),
            _ => error,
        })
    }

    /// Reads whole blocks, and compares their checksums or takes them for the first time.
    fn read_checked(&self, disk: &DiskFile, offset: u64, buffer: &mut [u8], io: &Io) -> Result<()> {
        let end = offset + buffer.len() as u64;
        let (mut at, mut checksums) = (offset, Vec::new());
        while at < end {
            let rest = &mut buffer[saturating_usize(at - offset)..];
            let block_start = at / BLOCK * BLOCK;
            let whole = if end == self.size() {
                rest.len()
            } else {
                rest.len() - saturating_usize((end - at) % BLOCK)
            };
            if at == block_start && whole > 0 {
                self.read_unchecked(disk, at, &mut rest[..whole], io)?;
                checksums.extend(rest[..whole].chunks(saturating_usize(BLOCK)).map(Checksum::of));
                at += whole as u64;
            } else {
                // Only a part of this block is wanted.
                let mut block = vec![0; saturating_usize(BLOCK.min(self.size() - block_start))];
                self.read_unchecked(disk, block_start, &mut block, io)?;
                checksums.push(Checksum::of(&block));
                let wanted = &block[saturating_usize(at - block_start)..];
                let length = wanted.len().min(rest.len());
                rest[..length].copy_from_slice(&wanted[..length]);
                at += length as u64;
            }
        }
        if end > offset.max(self.whole_blocks() * BLOCK)
            && checksums.pop() != Some(self.tail_checksum)
        {
            return Err(self.checksums.mark_stale());
        }
        let is_proven = self.has_trusted_stamp(disk)?;
        self.checksums.check_or_add(offset / BLOCK, &checksums, is_proven)
    }

    /// Reads these runs of blocks on every core, for their checksums alone. A run may take in the
    /// tail.
    pub(super) fn check_blocks(
        &self,
        disk: &DiskFile,
        runs: Vec<Range<u64>>,
        io: &Io,
    ) -> Result<()> {
        let mut reads = Vec::new();
        for run in runs {
            for first in run.clone().step_by(saturating_usize(BLOCKS_PER_READ)) {
                let end = run.end.min(first + BLOCKS_PER_READ) * BLOCK;
                reads.push(first * BLOCK..end.min(self.size()));
            }
        }
        if reads.iter().map(|read| read.end - read.start).sum::<u64>() > NON_BLOCKING_BYTES as u64 {
            io.before_waiting()?;
        }
        parallel::try_each(reads.len(), |index, buffer: &mut Vec<u8>| {
            buffer.resize(saturating_usize(reads[index].end - reads[index].start), 0);
            self.read_checked(disk, reads[index].start, buffer, io)
        })
    }
}
