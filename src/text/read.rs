//! The one way in which the text layer reaches stored bytes.

use std::{hash::Hasher, ops::Range, time::Duration};

use crate::error::{Error, Result};

/// How often a caller that waits is asked, by [`ReadAt::may_wait`], whether it still wants to.
pub const PATIENCE: Duration = Duration::from_millis(100);

/// How much of a text exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Final(u64),
    /// It is still arriving. Reading beyond this waits.
    SoFar(u64),
}

impl Size {
    pub fn at_hand(self) -> u64 {
        let (Self::Final(size) | Self::SoFar(size)) = self;
        size
    }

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

    fn size(&self) -> Size;

    /// Asked before long work, and before waiting for another caller's. An error stops the caller.
    fn may_wait(&self) -> Result<()> {
        Ok(())
    }

    /// Asked before work that is long although it reads little.
    fn may_toil(&self) -> Result<()> {
        Ok(())
    }

    /// Up to `length` bytes from `offset`.
    fn read_up_to(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let left = self.size().known().map_or(length, |size| narrow(size.saturating_sub(offset)));
        let mut bytes = vec![0; length.min(left)];
        let filled = self.read_at(offset, &mut bytes)?;
        bytes.truncate(filled);
        Ok(bytes)
    }

    /// Replaces `buffer` with bytes that are known to exist.
    fn read_range(&self, range: Range<u64>, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.resize(narrow(range.end - range.start), 0);
        if self.read_at(range.start, buffer)? < buffer.len() {
            return Err(Error::unsteady());
        }
        Ok(())
    }
}

impl ReadAt for &[u8] {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let rest = self.get(narrow(offset)..).unwrap_or_default();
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
        Ok(&self.bytes[narrow(range.start - self.offset)..narrow(range.end - self.offset)])
    }

    /// Gives up the buffer, cut down to a range that has just been read.
    pub fn take(&mut self, range: Range<u64>) -> Vec<u8> {
        if range.is_empty() {
            return Vec::new();
        }
        let Self { offset, mut bytes } = std::mem::take(self);
        bytes.truncate(narrow(range.end - offset));
        bytes.drain(..narrow(range.start - offset));
        bytes
    }
}

/// A length as an index into memory, saturating.
pub fn narrow(length: u64) -> usize {
    usize::try_from(length).unwrap_or(usize::MAX)
}
