//! The one way in which the text layer reaches stored bytes.

use std::{
    hash::Hasher,
    ops::Range,
    time::{Duration, SystemTime},
};

use crate::library::{
    error::{Error, Result},
    notice::Notice,
};

/// How often a caller that waits is asked, by [`ReadAt::before_waiting`], whether it still wants to.
pub const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// In bytes. Reads that start and end on a multiple of this are the cheapest.
pub const READ_BLOCK: u64 = if cfg!(test) { 64 } else { 8 * 1024 };
const CACHE_LINE: usize = 64;

/// How much of a text exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Final(u64),
    /// It is still arriving, or goes on past a limit. Reading beyond this waits, or fails.
    SoFar(u64),
}

impl Size {
    /// The bytes that can be read without waiting for more.
    pub fn available(self) -> u64 {
        let (Self::Final(size) | Self::SoFar(size)) = self;
        size
    }

    /// `None` while the text is still arriving.
    pub fn known(self) -> Option<u64> {
        match self {
            Self::Final(size) => Some(size),
            Self::SoFar(_) => None,
        }
    }
}

/// One unchanging version of a text's bytes, as one caller may read them.
pub trait ReadAt: Sync {
    /// Fills `buffer` from `offset`. It comes up short only at the end of the text.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// How many bytes exist now. It never waits.
    fn size(&self) -> Size;

    /// The size if that is known, or else any estimate of it. It never waits.
    fn expected_size(&self) -> Option<u64> {
        self.size().known()
    }

    /// When it was last written, if that is known.
    fn modified(&self) -> Option<SystemTime> {
        None
    }

    /// The size, once the text has all arrived. It waits for that as a read would.
    fn final_size(&self) -> Result<u64> {
        Ok(self.size().available())
    }

    /// Fails at once if it is known that a limit will stop a pass short of the end.
    fn check_end_is_readable(&self) -> Result<()> {
        Ok(())
    }

    /// Any doubt about the bytes that have been read so far. It fails if they have proved wrong.
    fn notice(&self) -> Result<Option<Notice>> {
        Ok(None)
    }

    /// Where reads come from a copy that was made of a shorter version, compares these ranges with
    /// the text itself, and fails if they differ.
    fn refresh(&self, _ranges: &mut dyn Iterator<Item = Range<u64>>) -> Result<()> {
        Ok(())
    }

    /// Asked before long work, and before waiting for another caller's. An error stops the caller.
    fn before_waiting(&self) -> Result<()> {
        Ok(())
    }

    /// Asked before work that is long although it reads little.
    fn acquire_scan_permit(&self) -> Result<()> {
        Ok(())
    }

    /// Does to a range what reading it would, without giving its bytes: it fails if they are no
    /// longer those that were counted, and later reads give these same bytes or fail.
    fn verify(&self, _range: Range<u64>) -> Result<()> {
        Ok(())
    }

    /// Up to `length` bytes from `offset`. They are fewer only at the end of the text.
    fn read_up_to(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let left = self
            .size()
            .known()
            .map_or(length, |size| saturating_usize(size.saturating_sub(offset)));
        let mut bytes = vec![0; length.min(left)];
        let filled = self.read_at(offset, &mut bytes)?;
        bytes.truncate(filled);
        Ok(bytes)
    }

    /// Up to `length` bytes from `offset`, as a part of `buffer`. This is the fastest way to read much:
    /// it takes whole [`READ_BLOCK`]s, which a file checks without a second read, and puts them on a
    /// cache line, where copying and vector loads are quickest.
    fn read_aligned<'a>(
        &self,
        offset: u64,
        length: usize,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let before = saturating_usize(offset % READ_BLOCK);
        let whole = match self.size() {
            Size::Final(_) => (before + length).next_multiple_of(saturating_usize(READ_BLOCK)),
            // Reading further would wait for bytes that nobody needs yet.
            Size::SoFar(_) => before + length,
        };
        buffer.resize(buffer.len().max(whole + CACHE_LINE), 0);
        let padding = buffer.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let blocks = &mut buffer[padding..padding + whole];
        let filled = self.read_at(offset - before as u64, blocks)?;
        Ok(&blocks[before.min(filled)..filled.min(before + length)])
    }

    /// Bytes that are known to exist, as a part of `buffer`, which is used again without being cleared. Each has the
    /// place in a cache line that it has in the text, since copying is then quickest.
    fn read_range_into<'a>(&self, range: Range<u64>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let length = saturating_usize(range.end - range.start);
        buffer.resize(buffer.len().max(length + CACHE_LINE), 0);
        let padding =
            saturating_usize(range.start).wrapping_sub(buffer.as_ptr().addr()) % CACHE_LINE;
        let bytes = &mut buffer[padding..padding + length];
        if self.read_at(range.start, bytes)? < length {
            return Err(Error::changed());
        }
        Ok(bytes)
    }

    /// Replaces `buffer` with bytes that are known to exist. If they do not, the text has changed,
    /// and it fails with [`Error::changed`].
    fn read_range(&self, range: Range<u64>, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.resize(saturating_usize(range.end - range.start), 0);
        if self.read_at(range.start, buffer)? < buffer.len() {
            return Err(Error::changed());
        }
        Ok(())
    }
}

impl ReadAt for &[u8] {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let rest = self.get(saturating_usize(offset)..).unwrap_or_default();
        let length = rest.len().min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        Ok(length)
    }

    fn size(&self) -> Size {
        Size::Final(self.len() as u64)
    }
}

/// Feeds `hasher` ranges of bytes that are known to exist, a buffer at a time.
pub fn hash_ranges(
    reader: &dyn ReadAt,
    ranges: impl IntoIterator<Item = Range<u64>>,
    hasher: &mut impl Hasher,
) -> Result<()> {
    const STEP: usize = 64 * 1024;
    let mut buffer = Vec::new();
    for range in ranges {
        for start in range.clone().step_by(STEP) {
            reader.read_range(start..range.end.min(start + STEP as u64), &mut buffer)?;
            hasher.write(&buffer);
        }
    }
    Ok(())
}

/// The bytes of the latest read, since the next look-up tends to want them too.
#[derive(Default)]
pub struct LatestRead {
    offset: u64,
    bytes: Vec<u8>,
}

impl LatestRead {
    /// The offsets of the bytes that are here.
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.bytes.len() as u64
    }

    /// Bytes that are known to exist. They are read unless they are already here.
    pub fn read(&mut self, reader: &dyn ReadAt, range: Range<u64>) -> Result<&[u8]> {
        if range.is_empty() {
            return Ok(&[]);
        }
        if range.start < self.offset || range.end > self.range().end {
            let mut bytes = std::mem::take(&mut self.bytes);
            reader.read_range(range.clone(), &mut bytes)?;
            *self = Self { offset: range.start, bytes };
        }
        Ok(&self.bytes[saturating_usize(range.start - self.offset)
            ..saturating_usize(range.end - self.offset)])
    }

    /// Gives up the buffer, cut down to a range that has just been read.
    pub fn take(&mut self, range: Range<u64>) -> Vec<u8> {
        if range.is_empty() {
            return Vec::new();
        }
        let Self { offset, mut bytes } = std::mem::take(self);
        bytes.truncate(saturating_usize(range.end - offset));
        bytes.drain(..saturating_usize(range.start - offset));
        bytes
    }
}

/// A length as an index into memory, saturating.
pub fn saturating_usize(length: u64) -> usize {
    usize::try_from(length).unwrap_or(usize::MAX)
}
