//! Confirms what was read of a file that changed meanwhile.
//!
//! If every block gives the same checksum when it is read a second time, then between the two
//! readings the file held all of them at once. So a file that only grew is confirmed, whatever its
//! name, at the cost of reading it twice. An append-only file is spared that: only its end is read.

use std::{ops::Range, sync::atomic::Ordering::SeqCst};

use super::version::{FileVersion, end_blocks_start};
use crate::library::{
    error::{Error, Result},
    source::{
        Confirmation, Io,
        change::{BLOCK, Stamp, Version},
        disk::DiskFile,
    },
};

/// How often reading catches up with a growing file, in the hope of reaching its very end.
const TRIES_TO_CATCH_UP: usize = 8;

impl FileVersion {
    /// Checks that all that has been read is what the file held at one moment, or for an
    /// append-only file, that it seems only to have grown. If not, the error is [`Error::changed`].
    /// If that can be shown only of a longer version, the work must be repeated on that one.
    pub fn confirm(&self, disk: &DiskFile, io: &Io) -> Result<Confirmation<Self>> {
        let unproven_reads = self.checksums.unproven_reads();
        if unproven_reads <= self.confirmed_reads.load(SeqCst) {
            return Ok(Confirmation::Confirmed);
        }
        let now = self.check_that_it_only_grew(disk, io)?;
        let has_grown = now.has_grown_from(&self.stamp);
        let skips_second_read = self.is_append_only && (has_grown || now == self.stamp);
        // Work that read everything may depend on where the text ends. The second reading would show
        // that these bytes stood together, but not that the file ever ended after them.
        if !skips_second_read && has_grown && self.checksums.leading_blocks() >= self.whole_blocks()
        {
            let longer = self.catch_up(disk, io)?;
            longer.read_again(disk, io)?;
            return Ok(Confirmation::Superseded(longer));
        }
        if !skips_second_read {
            self.read_again(disk, io)?;
        }
        if self.checksums.is_stale() {
            return Err(Error::changed());
        }
        self.confirmed_reads.fetch_max(unproven_reads, SeqCst);
        Ok(Confirmation::Confirmed)
    }

    /// The cheap check: the file is longer, or at most renamed or deleted, and this version's last
    /// bytes are in place. It gives the present stamp.
    pub fn check_that_it_only_grew(&self, disk: &DiskFile, io: &Io) -> Result<Stamp> {
        disk.wait_for_writes(io)?;
        let now = disk.stamp_since(self.stamp, io)?;
        let looks_unwritten = (now.size, now.modified) == (self.stamp.size, self.stamp.modified);
        if !looks_unwritten && !now.has_grown_from(&self.stamp) {
            return Err(self.checksums.mark_stale());
        }
        self.check_blocks(disk, vec![self.end_blocks()], io)?;
        Ok(now)
    }

    /// See [`ReadAt::verify`](crate::library::text::ReadAt::verify).
    pub fn verify(&self, disk: &DiskFile, bytes: Range<u64>, io: &Io) -> Result<()> {
        if !disk.is_local() {
            io.before_waiting()?;
        }
        // Only an append-only file has checksums that may be of an earlier version.
        if !self.is_append_only || self.has_trusted_stamp(disk)? {
            return self.add_missing_checksums(disk, &bytes, io);
        }
        let blocks = bytes.start / BLOCK..bytes.end.div_ceil(BLOCK);
        self.check_blocks(disk, vec![blocks], io)?;
        if bytes == (0..self.size()) && self.is_settled && disk.stamp()? == self.stamp {
            self.trusts_stamp.store(true, SeqCst);
        }
        Ok(())
    }

    /// Reads the blocks of `bytes` that have never been read.
    pub fn add_missing_checksums(
        &self,
        disk: &DiskFile,
        bytes: &Range<u64>,
        io: &Io,
    ) -> Result<()> {
        self.check_blocks(disk, self.checksums.missing(self.whole_blocks_of(bytes)), io)
    }

    /// Reads on to the end of a growing file. It gives a longer version whose blocks were all first
    /// read before its size was taken, if the file lets it catch up within a few tries.
    fn catch_up(&self, disk: &DiskFile, io: &Io) -> Result<Self> {
        let mut longer = self.extended(disk, io)?;
        for _ in 0..TRIES_TO_CATCH_UP {
            longer.add_missing_checksums(disk, &(0..longer.size()), io)?;
            let blocks_read = longer.whole_blocks();
            longer = longer.extended(disk, io)?;
            // The last whole block is read together with the size.
            if longer.whole_blocks() <= blocks_read + 1 {
                break;
            }
        }
        longer.add_missing_checksums(disk, &(0..longer.size()), io)?;
        Ok(longer)
    }

    /// Requires that every block which has ever been read is still the same.
    pub fn read_again(&self, disk: &DiskFile, io: &Io) -> Result<()> {
        disk.wait_for_writes(io)?;
        let mut runs = self.checksums.known(0..self.end_blocks().start);
        runs.push(self.end_blocks());
        self.check_blocks(disk, runs, io)
    }

    /// The numbers of the last whole block and the tail.
    fn end_blocks(&self) -> Range<u64> {
        end_blocks_start(self.size()) / BLOCK..self.size().div_ceil(BLOCK)
    }
}
