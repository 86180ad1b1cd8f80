//! Gets the chunks of a gzipped text, with as little inflating as can be.
//!
//! The text between two points can be inflated only in order, by one thread. But the threads of a pass read
//! neighbouring pieces. So one that finds its own chunk under way inflates what follows the next point meanwhile.
//! That makes every kind of pass parallel, and none needs to know of points.

use std::{io, sync::atomic::Ordering::Relaxed, time::Instant};

use parking_lot::MutexGuard;
use twox_hash::XxHash3_64;

use super::{
    CHUNK, GzipStore,
    chunks::{self, Chunk, Chunks, Claim},
    cursor::Cursor,
};
use crate::library::{
    error::{Error, Result},
    source::{Io, Store},
    text::{POLL_INTERVAL, saturating_usize},
};

impl GzipStore {
    /// The chunk with this number, which is empty beyond the end of the text.
    pub(super) fn chunk(&self, number: u64, io: &Io) -> Result<Chunk> {
        let (index, pool) = (&self.index, &self.pool);
        let (mut chunks, mut may_read, mut polled) = (pool.chunks.lock(), false, None);
        loop {
            index.check_for_damage()?;
            if let Some(chunk) = chunks.get(index.id, number) {
                return Ok(chunk);
            }
            if index.final_size().is_some_and(|size| number * CHUNK >= size) {
                return Ok(Chunk::default());
            }
            if io.is_non_blocking() {
                return Err(Error::would_block());
            }
            if !may_read {
                // This may queue, which must not hold up those who wait for a claim.
                MutexGuard::unlocked(&mut chunks, || io.before_reading(saturating_usize(CHUNK)))?;
                may_read = true;
            } else if let Some(claim) = self.claim_for_or_beyond(number, &mut chunks) {
                let is_wanted = claim.offset == number * CHUNK;
                let chunk =
                    MutexGuard::unlocked(&mut chunks, || self.inflate(claim, is_wanted, io))?;
                if let Some(chunk) = chunk {
                    return Ok(chunk);
                }
                may_read = false;
            } else if polled.get_or_insert_with(Instant::now).elapsed() < POLL_INTERVAL {
                pool.chunk_done.wait_for(&mut chunks, POLL_INTERVAL);
            } else {
                MutexGuard::unlocked(&mut chunks, || self.before_waiting(io))?;
                polled = None;
            }
        }
    }

    /// A step toward this chunk, or else toward the nearest one that its reader is likely to want next.
    fn claim_for_or_beyond(&self, number: u64, chunks: &mut Chunks) -> Option<Claim> {
        let (index, table) = (&self.index, self.index.table.lock());
        let point_before = |number| table.point_before(number * CHUNK).map_or(0, |at| at.offset);
        let claim = |chunks: &mut Chunks, number| {
            chunks.claim(index.id, point_before(number)..=number * CHUNK)
        };
        let reach = 3 * chunks::capacity() as u64 / 8;
        let (point, earlier) = (point_before(number), index.latest_point.load(Relaxed));
        if point != earlier {
            index.latest_point.store(point, Relaxed);
            let is_near = earlier.abs_diff(point) < 4 * reach * CHUNK;
            index.is_read_backward.store(is_near && point < earlier, Relaxed);
        }
        if let Some(claim) = claim(chunks, number) {
            return Some(claim);
        }
        let known = table.size.min(self.pool.limit.bytes) / CHUNK;
        for distance in 1..=reach {
            let is_backward = index.is_read_backward.load(Relaxed);
            let next = if is_backward { number.checked_sub(distance)? } else { number + distance };
            if next < known
                && chunks.get(index.id, next).is_none()
                && let Some(claim) = claim(chunks, next)
            {
                return Some(claim);
            }
        }
        None
    }

    /// Takes the step that has been claimed, and gives what it has made if that `is_wanted`.
    fn inflate(&self, claim: Claim, is_wanted: bool, io: &Io) -> Result<Option<Chunk>> {
        let mut turn = Turn {
            store: self,
            offset: claim.offset,
            cursor: None,
            chunk: None,
            has_passed_a_point: false,
        };
        let Some(mut cursor) = claim.cursor.or_else(|| self.cursor_at(claim.offset)) else {
            return Ok(None);
        };
        let due = self.index.table.lock().next_point_is_due_at();
        let read =
            |block, buffer: &mut _| self.read_block(block, buffer, io).map_err(io::Error::other);
        let inflated =
            cursor.step(claim.buffer, due, read).map_err(|error| match error.kind() {
                io::ErrorKind::InvalidData => self
                    .index
                    .damage
                    .get_or_init(|| self.input.damage.because(error.to_string()))
                    .clone(),
                _ => error.into(),
            })?;

        let (mut table, reached) = (self.index.table.lock(), cursor.offset);
        table.size = table.size.max(reached);
        if let Some((offset, point)) = inflated.point {
            table.add_point(offset, point);
        }
        match inflated.end {
            Some(is_unfinished) if table.end.is_none() => table.finish(is_unfinished),
            Some(_) => {}
            None => turn.cursor = Some(cursor),
        }
        turn.has_passed_a_point =
            table.point_before(reached).is_some_and(|entry| entry.offset > claim.offset);
        drop(table);
        turn.chunk = Some(inflated.bytes.into());
        Ok(turn.chunk.clone().filter(|_| is_wanted))
    }

    /// A new cursor at a point, or at 0. If the point's window is damaged, this forgets the point and gives `None`.
    /// Readers then go on from the one before, and the next request makes the index anew.
    fn cursor_at(&self, offset: u64) -> Option<Cursor> {
        if offset == 0 {
            return Some(Cursor::at_the_start());
        }
        let entry = self.index.table.lock().point_before(offset).cloned();
        let cursor = Cursor::at(&entry.filter(|entry| entry.offset == offset)?);
        if cursor.is_none() {
            self.index.table.lock().points.retain(|entry| entry.offset != offset);
            self.index.discard(&self.pool);
        }
        cursor
    }

    /// A block of the input. If it differs from what the index was made of, the error is [`Error::changed`].
    fn read_block(&self, block: u64, buffer: &mut Vec<u8>, io: &Io) -> Result<()> {
        self.input.read_block(block, self.index.input_size, buffer, io)?;
        let checksum = XxHash3_64::oneshot(buffer);
        if buffer.is_empty() || self.index.table.lock().check_or_add(block, checksum) {
            return Ok(());
        }
        self.index.discard(&self.pool);
        self.input.bytes.invalidate();
        Err(Error::changed())
    }
}

/// Hands on what a step has made, and ends its claim, however it ends.
struct Turn<'a> {
    store: &'a GzipStore,
    offset: u64,
    cursor: Option<Cursor>,
    /// It is only the end of a chunk if the step began at a point.
    chunk: Option<Chunk>,
    has_passed_a_point: bool,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let GzipStore { index, pool, .. } = self.store;
        let mut chunks = pool.chunks.lock();
        let number = self.offset / CHUNK;
        let is_overtaken = self.has_passed_a_point && chunks.get(index.id, number + 1).is_some();
        chunks.release(index.id, self.offset, self.cursor.take().filter(|_| !is_overtaken));
        match self.chunk.take() {
            Some(chunk) if self.offset.is_multiple_of(CHUNK) => {
                chunks.insert(index.id, number, chunk)
            }
            part => chunks.recycle(part),
        }
        pool.chunk_done.notify_all();
    }
}
