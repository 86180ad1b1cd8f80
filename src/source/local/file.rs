//! One version of an open file, and the check that it is still that version.

use std::sync::Arc;

use parking_lot::Mutex;

use super::stamp::Stamp;
use crate::{
    error::{Error, Result},
    source::{Pace, Version, disk::DiskFile},
    text::{Memo, ReadAt, Size, narrow},
};

pub struct OpenFile {
    pub disk: DiskFile,
    pub stamp: Stamp,
    pub version: Version,
    pub memo: Arc<Memo>,
    /// The latest settled stamp under which the file was seen to hold this version.
    pub confirmed: Mutex<Option<Stamp>>,
}

impl OpenFile {
    pub fn bytes<'a>(&'a self, pace: &'a Pace) -> FileBytes<'a> {
        FileBytes { disk: &self.disk, size: self.stamp.size, pace }
    }

    /// A file that has been appended to, renamed or deleted still holds this version.
    pub fn confirm(&self, pace: &Pace) -> Result<()> {
        if !self.disk.is_near() && pace.is_instant() {
            return Err(Error::would_block());
        }
        let now = Stamp::of(&self.disk.file)?;
        if *self.confirmed.lock() == Some(now) {
            return Ok(());
        }
        let is_settled = now.unsettled_for().is_zero();
        let fingerprint = self.version.fingerprint;
        let may_hold = now.size > self.stamp.size
            || (now.size, now.modified) == (self.stamp.size, self.stamp.modified);
        if !may_hold || !fingerprint.starts(&self.bytes(pace))? {
            return Err(Error::unsteady());
        }
        *self.confirmed.lock() = is_settled.then_some(now);
        Ok(())
    }
}

/// The first `size` bytes of a file. What is appended later belongs to the next version.
pub struct FileBytes<'a> {
    pub disk: &'a DiskFile,
    pub size: u64,
    pub pace: &'a Pace,
}

impl ReadAt for FileBytes<'_> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let length = buffer.len().min(narrow(self.size.saturating_sub(offset)));
        if length > 0 {
            self.disk.read_exact_at(offset, &mut buffer[..length], self.pace)?;
        }
        Ok(length)
    }

    fn size(&self) -> Size {
        Size::Final(self.size)
    }
}
