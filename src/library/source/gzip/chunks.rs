//! The latest inflated bytes of all gzipped texts, and the cursors that made them. Any of it may go at any time.

use std::{
    collections::{HashMap, VecDeque},
    ops::RangeInclusive,
    sync::Arc,
};

use super::cursor::Cursor;
use crate::library::text::parallel;

/// Each thread of a pass needs room for the text between two points, and as much again for what it has just read.
/// Two threads' share also holds all that is inflated before a text is served.
const CHUNKS_PER_THREAD: usize = if cfg!(test) { 4 } else { 34 };
/// Each takes some 400 KiB.
const MOST_IDLE_CURSORS: usize = 16;

/// All have the same size, but for a text's last.
pub type Chunk = Arc<Vec<u8>>;

/// Which text it is: the `id` of its index.
type TextId = u64;

/// How many chunks are kept.
pub fn capacity() -> usize {
    CHUNKS_PER_THREAD * parallel::threads().max(2)
}

#[derive(Default)]
pub struct Chunks {
    by_number: HashMap<(TextId, u64), Chunk>,
    /// The oldest comes first, in this and in `idle`.
    order: VecDeque<(TextId, u64)>,
    idle: VecDeque<(TextId, Cursor)>,
    /// The offsets from which some thread is inflating now.
    busy: Vec<(TextId, u64)>,
    /// Buffers to use again. A new one has to be cleared, and the allocator keeps freed ones for each thread apart.
    spare: Vec<Vec<u8>>,
}

/// The right to inflate from an offset to the end of its chunk. It must be [released](Chunks::release).
pub struct Claim {
    pub offset: u64,
    /// One that stands there. With none, the offset is that of a point.
    pub cursor: Option<Cursor>,
    pub buffer: Vec<u8>,
}

impl Chunks {
    pub fn get(&self, text: TextId, number: u64) -> Option<Chunk> {
        self.by_number.get(&(text, number)).cloned()
    }

    /// Keeps a whole chunk, under its number.
    pub fn insert(&mut self, text: TextId, number: u64, chunk: Chunk) {
        let mut dropped = self.by_number.insert((text, number), chunk);
        if dropped.is_none() {
            self.order.push_back((text, number));
        }
        if self.order.len() > capacity() {
            dropped = self.order.pop_front().and_then(|oldest| self.by_number.remove(&oldest));
        }
        self.recycle(dropped);
    }

    pub fn recycle(&mut self, chunk: Option<Chunk>) {
        self.spare.extend(chunk.and_then(Arc::into_inner));
        self.spare.truncate(2 * parallel::threads());
    }

    /// Takes the next step on the way from a point to an offset, from the cursor that has got furthest. `None` if
    /// another thread has that cursor.
    pub fn claim(&mut self, text: TextId, way: RangeInclusive<u64>) -> Option<Claim> {
        let mut furthest: Option<(u64, usize)> = None;
        for (at, (other, cursor)) in self.idle.iter().enumerate() {
            if *other == text && way.contains(&cursor.offset) {
                furthest = furthest.max(Some((cursor.offset, at)));
            }
        }
        let offset = furthest.map_or(*way.start(), |(offset, _)| offset);
        let rest = offset..=*way.end();
        if self.busy.iter().any(|(other, busy)| *other == text && rest.contains(busy)) {
            return None;
        }
        self.busy.push((text, offset));
        let cursor = furthest.and_then(|(_, at)| self.idle.remove(at));
        Some(Claim {
            offset,
            cursor: cursor.map(|(_, cursor)| cursor),
            buffer: self.spare.pop().unwrap_or_default(),
        })
    }

    /// Ends the claim on `offset`, and keeps a cursor that can go on.
    pub fn release(&mut self, text: TextId, offset: u64, cursor: Option<Cursor>) {
        self.busy.retain(|&busy| busy != (text, offset));
        let Some(cursor) = cursor else { return };
        // A file may go on in another format, whose decoder can take 128 MiB. One such is kept.
        self.idle.retain(|(other, idle)| {
            (*other, idle.offset) != (text, cursor.offset)
                && (idle.is_in_gzip() || cursor.is_in_gzip())
        });
        self.idle.push_back((text, cursor));
        if self.idle.len() > MOST_IDLE_CURSORS {
            self.idle.pop_front();
        }
    }
}
