//! The parts of a remote text that are kept on disk. Any of them may go at any time.

use std::{collections::HashMap, sync::Arc, time::Duration};

use parking_lot::RwLock;

use crate::library::{
    error::{Error, Result},
    source::{
        Io, SpoolPool,
        change::BLOCK,
        spool::{Discardable, FileLease, SpoolFile},
    },
    text::saturating_usize,
};

/// In bytes. A text is fetched and kept in parts of this size, which are numbered from 0.
pub const CHUNK: u64 = 8 * BLOCK;

pub struct Chunk {
    pub number: u64,
    /// Only a text's last chunk is short.
    pub bytes: Vec<u8>,
    /// The size of the version that it was fetched from.
    pub text_size: u64,
}

/// One file of the spool, with a slot for each chunk. It takes at most half of the budget, and
/// then reuses its oldest slot. It holds a lease only for a moment, so it never keeps others out.
pub struct ChunkCache {
    pool: Arc<SpoolPool>,
    slots: RwLock<Option<Slots>>,
}

struct Slots {
    file: Arc<SpoolFile>,
    by_chunk: HashMap<u64, Slot>,
    /// The number of the chunk in each slot.
    owners: Vec<u64>,
    /// Once the file has stopped growing: the slot to reuse next.
    oldest: Option<usize>,
}

#[derive(Clone, Copy)]
struct Slot {
    offset: u64,
    text_size: u64,
}

impl ChunkCache {
    pub fn new(pool: Arc<SpoolPool>) -> Self {
        Self { pool, slots: RwLock::new(None) }
    }

    /// Fills `buffer`, which lies within one chunk. False if that is not here as it was fetched from
    /// a version of at least `least_size` bytes.
    pub fn read(&self, offset: u64, buffer: &mut [u8], least_size: u64, io: &Io) -> Result<bool> {
        let guard = if io.is_non_blocking() {
            self.slots.try_read().ok_or_else(Error::would_block)?
        } else {
            self.slots.read()
        };
        let Some(slots) = &*guard else { return Ok(false) };
        let least_size = least_size.max(offset + buffer.len() as u64);
        let slot =
            slots.by_chunk.get(&(offset / CHUNK)).filter(|slot| slot.text_size >= least_size);
        let Some(slot) = slot else { return Ok(false) };
        let Ok(file) = slots.file.lease() else { return Ok(false) };
        file.read_exact_at(slot.offset + offset % CHUNK, buffer, io)?;
        Ok(true)
    }

    /// If the chunk is here, the size of the version that it was fetched from.
    pub fn text_size_at(&self, number: u64) -> Option<u64> {
        let guard = self.slots.read();
        let slots = guard.as_ref().filter(|slots| slots.file.size().is_ok())?;
        slots.by_chunk.get(&number).map(|slot| slot.text_size)
    }

    /// Keeps the chunk if there is room. It fails only if no file can be made in the spool.
    pub fn write(&self, chunk: &Chunk) -> Result<()> {
        let mut guard = self.slots.write();
        let (slots, file) = match guard.take().map(|slots| (slots.file.lease(), slots)) {
            Some((Ok(file), slots)) => (slots, file),
            _ => {
                let file = SpoolFile::create(&self.pool)?;
                let (by_chunk, owners) = (HashMap::new(), Vec::new());
                (Slots { file: Arc::clone(&file), by_chunk, owners, oldest: None }, file)
            }
        };
        guard.insert(slots).write(chunk, &file, self.pool.limits.budget / 2);
        Ok(())
    }

    pub fn discard_if_idle(&self, keep: Duration) {
        let is_idle = |slots: &mut Slots| slots.file.idle_for().is_some_and(|idle| idle > keep);
        if let Some(mut guard) = self.slots.try_write() {
            guard.take_if(is_idle);
        }
    }

    /// In bytes, roughly.
    pub fn memory(&self) -> usize {
        self.slots.read().as_ref().map_or(0, |slots| 48 * slots.owners.len())
    }
}

impl Slots {
    fn write(&mut self, chunk: &Chunk, file: &FileLease, most_bytes: u64) {
        let offset = match self.by_chunk.remove(&chunk.number) {
            Some(newer) if newer.text_size > chunk.text_size => {
                self.by_chunk.insert(chunk.number, newer);
                return;
            }
            Some(older) => file.overwrite(older.offset, &chunk.bytes).ok().map(|()| older.offset),
            None => self.append(chunk, file, most_bytes).or_else(|| self.reuse_oldest(chunk, file)),
        };
        if let Some(offset) = offset {
            self.by_chunk.insert(chunk.number, Slot { offset, text_size: chunk.text_size });
        }
    }

    fn append(&mut self, chunk: &Chunk, file: &FileLease, most_bytes: u64) -> Option<u64> {
        if self.oldest.is_some() || (self.owners.len() as u64 + 1) * CHUNK > most_bytes {
            return None;
        }
        let appended = if chunk.bytes.len() as u64 == CHUNK {
            file.append(&chunk.bytes)
        } else {
            let mut padded = chunk.bytes.clone();
            padded.resize(saturating_usize(CHUNK), 0);
            file.append(&padded)
        };
        let offset = appended.ok()?;
        self.owners.push(chunk.number);
        Some(offset)
    }

    fn reuse_oldest(&mut self, chunk: &Chunk, file: &FileLease) -> Option<u64> {
        let at = self.oldest.unwrap_or(0);
        let previous = std::mem::replace(self.owners.get_mut(at)?, chunk.number);
        self.oldest = Some((at + 1) % self.owners.len());
        let offset = at as u64 * CHUNK;
        // After a failed write, that chunk may have come to lie elsewhere.
        if self.by_chunk.get(&previous).is_some_and(|slot| slot.offset == offset) {
            self.by_chunk.remove(&previous);
        }
        file.overwrite(offset, &chunk.bytes).ok().map(|()| offset)
    }
}
