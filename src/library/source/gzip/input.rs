//! The compressed bytes of a gzipped text.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use twox_hash::XxHash3_64;

use super::{INPUT_BLOCK, table::Table};
use crate::library::{
    error::{Kind, Result},
    source::{Io, Store},
    text::{parallel, saturating_usize},
};

/// One version of the compressed bytes.
#[derive(Clone)]
pub struct Input {
    /// Its size must be final.
    pub bytes: Arc<dyn Store>,
    /// A number that stands for this version and no other, in any process. `None` if there is none.
    pub stamp: Option<u64>,
    /// Whether a longer version is taken to start with this one, if it has the same last bytes.
    pub is_append_only: bool,
    /// Whether its index may be saved, with the pieces of text in that.
    pub may_be_saved: bool,
    /// The kind of error that damaged data is.
    pub damage: Kind,
}

impl Input {
    /// Replaces `buffer` with a block of the first `size` bytes. Beyond those it is empty.
    pub(super) fn read_block(
        &self,
        block: u64,
        size: u64,
        buffer: &mut Vec<u8>,
        io: &Io,
    ) -> Result<()> {
        let offset = block * INPUT_BLOCK;
        buffer.resize(saturating_usize(size.saturating_sub(offset).min(INPUT_BLOCK)), 0);
        self.bytes.read_at(offset, buffer, io).map(drop)
    }

    /// Whether its first `size` bytes have the checksums in `table`, from the block `first` on. It reads on every core.
    pub(super) fn has_blocks(
        &self,
        table: &Table,
        first: usize,
        size: u64,
        io: &Io,
    ) -> Result<bool> {
        let (checksums, has_failed) = (&table.checksums, AtomicBool::new(false));
        let compare = |at: usize, buffer: &mut Vec<u8>| -> Result<bool> {
            let block = (first + at) as u64;
            io.note_progress(block * INPUT_BLOCK, || Some(size));
            let read = self.read_block(block, size, buffer, io);
            let is_same = read.map(|()| XxHash3_64::oneshot(buffer) == checksums[first + at]);
            has_failed.fetch_or(is_same != Ok(true), Relaxed);
            is_same
        };
        let results =
            parallel::map_until(checksums.len() - first, || has_failed.load(Relaxed), compare);
        results.into_iter().find(|result| *result != Ok(true)).unwrap_or(Ok(true))
    }
}
