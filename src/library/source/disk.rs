//! Positioned reads of a file, which either wait for the disk or take only cached pages.
//!
//! Files are never mapped into memory: one that is truncated while mapped kills the process.

use std::{fs::File, io, os::unix::fs::FileExt};

use super::{
    Io,
    change::{Stamp, Version},
};
use crate::library::error::{Error, Result};

/// How a file can be read from an async worker, where nothing may wait.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
enum Medium {
    Memory,
    /// The kernel can be asked for cached pages only, and `stat` does not leave the machine.
    LocalDisk,
    Other,
}

/// An open file, of which it is known how it can be read without waiting.
pub struct DiskFile {
    pub file: File,
    medium: Medium,
}

impl DiskFile {
    pub fn new(file: File) -> Self {
        Self { medium: medium(&file), file }
    }

    /// Whether it can be read and inspected from an async worker.
    pub fn is_local(&self) -> bool {
        self.medium != Medium::Other
    }

    /// Whether its text is made up as it is read, as under `/proc` and `/sys`. Such a file claims a
    /// size that it does not have.
    pub fn is_generated(&self) -> Result<bool> {
        if self.is_local() {
            return Ok(false);
        }
        let before = self.stamp()?;
        let last_byte = before.size.saturating_sub(1);
        let is_there = self.file.read_at(&mut [0], last_byte).is_ok_and(|length| length == 1);
        // An ordinary file may just have been written to.
        Ok(is_there == (before.size == 0) && self.stamp()? == before)
    }

    pub fn stamp(&self) -> Result<Stamp> {
        Ok(Stamp::of(&self.file)?)
    }

    /// The stamp, for comparing with an earlier one. In the middle of an append the times are new
    /// and the size is not, which would look like an edit.
    pub fn stamp_since(&self, before: Stamp, io: &Io) -> Result<Stamp> {
        let now = self.stamp()?;
        if now == before || now.has_grown_from(&before) {
            return Ok(now);
        }
        self.wait_for_writes(io)?;
        self.stamp()
    }

    /// Returns once any `write` that was under way has ended.
    ///
    /// Linux sets a file's times before it copies the bytes, so the stamp does not show that a long
    /// write is still going on. But a write holds the inode's lock, which `SEEK_DATA` takes too on
    /// ext4, Btrfs, F2FS and tmpfs. On XFS, a read takes it.
    pub fn wait_for_writes(&self, io: &Io) -> Result<()> {
        io.before_waiting()?;
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::seek(&self.file, rustix::fs::SeekFrom::Data(0));
        self.file.read_at(&mut [0], 0)?;
        Ok(())
    }

    /// Fills `buffer` with bytes that the file is known to have had. If it has become too short for
    /// that, the error is [`Error::changed`].
    pub fn read_exact_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<()> {
        io.before_reading(buffer.len())?;
        if io.is_non_blocking() && self.medium != Medium::Memory {
            let done =
                self.is_local() && read_cached(&self.file, offset, buffer) == Some(buffer.len());
            return if done { Ok(()) } else { Err(Error::would_block()) };
        }
        self.file.read_exact_at(buffer, offset).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::changed(),
            _ => error.into(),
        })
    }
}

#[cfg(target_os = "linux")]
fn medium(file: &File) -> Medium {
    const TMPFS: u64 = 0x0102_1994;
    /// ext4, XFS, Btrfs and F2FS.
    const LOCAL: [u64; 4] = [0xEF53, 0x5846_5342, 0x9123_683E, 0xF2F5_2010];
    #[allow(
        clippy::useless_conversion,
        clippy::unnecessary_fallible_conversions,
        reason = "the type differs by platform"
    )]
    match rustix::fs::fstatfs(file).ok().and_then(|info| u64::try_from(info.f_type).ok()) {
        Some(TMPFS) => Medium::Memory,
        Some(kind) if LOCAL.contains(&kind) => Medium::LocalDisk,
        _ => Medium::Other,
    }
}

#[cfg(target_os = "linux")]
fn read_cached(file: &File, offset: u64, buffer: &mut [u8]) -> Option<usize> {
    let buffers = &mut [io::IoSliceMut::new(buffer)];
    rustix::io::preadv2(file, buffers, offset, rustix::io::ReadWriteFlags::NOWAIT).ok()
}

#[cfg(not(target_os = "linux"))]
fn medium(_: &File) -> Medium {
    Medium::Other
}

#[cfg(not(target_os = "linux"))]
fn read_cached(_: &File, _: u64, _: &mut [u8]) -> Option<usize> {
    None
}
