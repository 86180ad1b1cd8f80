//! A checksum for each block of a text that has been read, so that reading is repeatable: a block
//! that is read again has the same bytes, or the read fails.
//!
//! These blocks are of a fixed size in bytes, and have nothing to do with those of an index.
//!
//! The first read of a block has nothing to be compared with. It is *unproven* if nothing else, such
//! as an unchanged stamp, shows which version its bytes are of. The store must confirm it later.

use std::{
    collections::BTreeMap,
    hash::Hasher,
    ops::Range,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
};

use parking_lot::Mutex;
use twox_hash::XxHash3_64;

use crate::library::{
    error::{Error, Result},
    text::{READ_BLOCK, saturating_usize},
};

/// In bytes. A checked read is widened to whole blocks, and the checksums take 0.05% of the text.
pub const BLOCK: u64 = READ_BLOCK;

/// Of one block, or of the bytes after the last whole one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum(pub [u8; 4]);

impl Checksum {
    pub fn of(bytes: &[u8]) -> Self {
        let [low @ .., _, _, _, _] = XxHash3_64::oneshot(bytes).to_le_bytes();
        Self(low)
    }
}

/// The checksums of a text's whole blocks, by their numbers from 0. All versions of a growing text
/// share them. An unfinished last block belongs to one version, and is not among them.
#[derive(Default)]
pub struct Checksums {
    table: Mutex<Table>,
    /// The length of `table.leading`, which most reads need and nothing more.
    leading: AtomicU64,
    /// How often checksums were taken with no proof of which version they are of.
    unproven_reads: AtomicU64,
    is_stale: AtomicBool,
}

#[derive(Default)]
struct Table {
    /// From the first block up to the first that has not been read.
    leading: Vec<[u8; 4]>,
    scattered: BTreeMap<u64, [u8; 4]>,
}

impl Checksums {
    /// How many blocks in a row, from the first, have a checksum.
    pub fn leading_blocks(&self) -> u64 {
        self.leading.load(SeqCst)
    }

    /// Compares the checksums of the blocks from number `first` on with those that they had, and
    /// keeps those that are new. A new one counts as an unproven read, unless it `is_proven` to be of
    /// the version that read it.
    ///
    /// If one differs, the text is marked as stale and the error is [`Error::changed`].
    pub fn check_or_add(&self, first: u64, checksums: &[Checksum], is_proven: bool) -> Result<()> {
        let Table { leading, scattered } = &mut *self.table.lock();
        for (number, &Checksum(checksum)) in (first..).zip(checksums) {
            match leading.get(saturating_usize(number)).or_else(|| scattered.get(&number)) {
                Some(&known) if known == checksum => continue,
                Some(_) => return Err(self.mark_stale()),
                None if is_proven => {}
                None => self.add_unproven_read(),
            }
            if number == leading.len() as u64 {
                leading.push(checksum);
            } else {
                scattered.insert(number, checksum);
            }
            while let Some(next) = scattered.remove(&(leading.len() as u64)) {
                leading.push(next);
            }
        }
        self.leading.store(leading.len() as u64, SeqCst);
        Ok(())
    }

    /// A count that rises whenever bytes are first read that may not be of the version that they
    /// were read for. It is shared, since what one version reads goes into the index of all.
    pub fn unproven_reads(&self) -> u64 {
        self.unproven_reads.load(SeqCst)
    }

    pub fn add_unproven_read(&self) {
        self.unproven_reads.fetch_add(1, SeqCst);
    }

    /// The runs of blocks within `blocks` that have a checksum, in order.
    pub fn known(&self, blocks: Range<u64>) -> Vec<Range<u64>> {
        let table = self.table.lock();
        let leading = blocks.start..blocks.end.min(table.leading.len() as u64);
        let mut runs = Vec::new();
        if !leading.is_empty() {
            runs.push(leading);
        }
        for (&number, _) in table.scattered.range(blocks) {
            match runs.last_mut() {
                Some(run) if run.end == number => run.end += 1,
                _ => runs.push(number..number + 1),
            }
        }
        runs
    }

    /// The runs of blocks within `blocks` that have none, in order.
    pub fn missing(&self, blocks: Range<u64>) -> Vec<Range<u64>> {
        let (mut runs, mut start) = (Vec::new(), blocks.start);
        for known in self.known(blocks.clone()) {
            runs.push(start..known.start);
            start = known.end;
        }
        runs.push(start..blocks.end);
        runs.retain(|run| !run.is_empty());
        runs
    }

    /// Feeds `hasher` the checksums of these blocks, none of which may be missing.
    pub fn hash(&self, blocks: Range<u64>, hasher: &mut dyn Hasher) {
        let table = self.table.lock();
        let index = |number: u64| saturating_usize(number).min(table.leading.len());
        hasher.write(table.leading[index(blocks.start)..index(blocks.end)].as_flattened());
        for (_, checksum) in table.scattered.range(blocks) {
            hasher.write(checksum);
        }
    }

    /// Notes that what has been worked out from these bytes must not serve another request, and
    /// gives the error that makes this one start again.
    pub fn mark_stale(&self) -> Error {
        self.is_stale.store(true, SeqCst);
        Error::changed()
    }

    pub fn is_stale(&self) -> bool {
        self.is_stale.load(SeqCst)
    }

    /// In bytes, roughly.
    pub fn memory(&self) -> usize {
        let table = self.table.lock();
        size_of_val(&*table.leading) + 24 * table.scattered.len()
    }
}
