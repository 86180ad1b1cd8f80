//! Spares a text the pass over it, if only its last lines are wanted, and not their positions.

use std::sync::Arc;

use super::{BytePos, SMALL, Text};
use crate::library::error::Result;

/// In bytes: how much of the end is counted first.
const FIRST_TRY: u64 = if cfg!(test) { 16 } else { 16 * 1024 };

impl Text<'_> {
    /// Makes every text that is opened from this one's cache from now on, in the same way, start a little
    /// before its last `lines` lines. Its characters and lines are numbered from there, so no position of it may
    /// be shown, and the cache must not be shared. It does nothing if that would save little.
    pub fn leave_out_all_but_the_last(&self, lines: u64) -> Result<()> {
        let (index, reader) = (&self.index, self.reader);
        let Some(size) = reader.size().known() else { return Ok(()) };
        index.detected(reader, BytePos(if cfg!(test) { FIRST_TRY } else { SMALL }))?;
        let mut length = FIRST_TRY;
        while index.is_whole() && length < size / 4 && index.scanned() < size - length {
            let Some(of_the_end) = index.starting_near(reader, size - length)? else { break };
            if of_the_end.end(reader)?.line.0 > lines.saturating_add(1) {
                self.cache.replace_index(index, Arc::new(of_the_end));
                break;
            }
            length *= 4;
        }
        Ok(())
    }

    /// False if its start has been [left out](Self::leave_out_all_but_the_last).
    pub fn is_whole(&self) -> bool {
        self.index.is_whole()
    }
}
