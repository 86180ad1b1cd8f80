//! A gzipped text as a store.

use std::{hash::Hasher, ops::Range, sync::Arc};

use super::{CHUNK, GzipIndex, GzipPool, Input};
use crate::library::{
    error::Result,
    notice::Notice,
    source::{Confirmation, Io, Store, compression::INFLATED_FIRST},
    text::{Size, TextCache, saturating_usize},
};

/// One version of a gzipped text, and the input to read it through.
#[derive(Clone)]
pub struct GzipStore {
    /// It must be that of `input`'s version.
    pub index: Arc<GzipIndex>,
    pub input: Input,
    pub pool: Arc<GzipPool>,
}

impl GzipStore {
    /// The text in `input`, with what still holds of the same file's `earlier` index, or of a saved one.
    /// It must be [made readable](Self::make_readable) before it is read. It blocks.
    pub fn open(
        input: Input,
        earlier: Option<&GzipIndex>,
        pool: &Arc<GzipPool>,
        io: &Io,
    ) -> Result<Self> {
        let earlier = earlier.filter(|index| !index.is_outdone(pool));
        let index = Arc::new(GzipIndex::open(&input, earlier, pool.folder.as_ref(), io)?);
        pool.register(&index);
        Ok(Self { index, input, pool: pool.clone() })
    }

    /// Inflates as much as must be before any of the text is served. Damage is left for a read to report, which
    /// is confirmed.
    pub fn make_readable(&self, io: &Io) -> Result<()> {
        let size = if self.index.has_a_shorter_version { u64::MAX } else { INFLATED_FIRST };
        match self.inflate_up_to(size, io) {
            Err(_) if self.index.damage.get().is_some() => Ok(()),
            inflated => inflated,
        }
    }

    /// Goes on with the first pass until the text is known to have more than `size` bytes, or the limit, or no more.
    fn inflate_up_to(&self, size: u64, io: &Io) -> Result<()> {
        loop {
            let (known, end) = {
                let table = self.index.table.lock();
                (table.size, table.end)
            };
            if end.is_some() || known > size.min(self.pool.limit.bytes) {
                return Ok(());
            }
            io.note_progress(known, || self.expected_size());
            self.chunk(known / CHUNK, io)?;
        }
    }
}

impl Store for GzipStore {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let (wanted, limit) = (offset.saturating_add(buffer.len() as u64), &self.pool.limit);
        // Chunks are made in order, since one that is beyond the first pass would not be kept on the way.
        if offset > self.size().available() || wanted > limit.bytes {
            self.inflate_up_to(wanted, io)?;
        }
        if wanted > limit.bytes && self.index.table.lock().size > limit.bytes {
            return Err(limit.error.clone());
        }
        let mut filled = 0;
        while filled < buffer.len() {
            let at = offset + filled as u64;
            let chunk = self.chunk(at / CHUNK, io)?;
            let rest = chunk.get(saturating_usize(at % CHUNK)..).unwrap_or_default();
            let length = rest.len().min(buffer.len() - filled);
            if length == 0 {
                break;
            }
            io.before_reading(length)?;
            buffer[filled..][..length].copy_from_slice(&rest[..length]);
            filled += length;
        }
        Ok(filled)
    }

    fn size(&self) -> Size {
        let (table, limit) = (self.index.table.lock(), self.pool.limit.bytes);
        match table.end {
            Some(_) if table.size <= limit => Size::Final(table.size),
            _ => Size::SoFar(table.size.min(limit)),
        }
    }

    /// The rest of the input is taken to inflate as its start has.
    fn expected_size(&self) -> Option<u64> {
        let table = self.index.table.lock();
        if table.end.is_some() {
            return Some(table.size);
        }
        let last = table.points.last()?;
        let size = u128::from(last.offset) * u128::from(self.index.input_size);
        let size = u64::try_from(size.checked_div(last.point.input.into())?).ok()?;
        Some(size.max(table.size))
    }

    fn final_size(&self, io: &Io) -> Result<u64> {
        self.check_end_is_readable()?;
        self.inflate_up_to(u64::MAX, io)?;
        self.check_end_is_readable().map(|()| self.size().available())
    }

    fn check_end_is_readable(&self) -> Result<()> {
        let (size, limit) = (self.index.table.lock().size, &self.pool.limit);
        if size.max(self.index.input_size) > limit.bytes {
            Err(limit.error.clone())
        } else {
            Ok(())
        }
    }

    fn before_waiting(&self, io: &Io) -> Result<()> {
        self.input.bytes.before_waiting(io)?;
        // Even in a bucket, the wait may be for a pass that is queueing for this one's permit.
        io.before_waiting()
    }

    fn is_stale(&self) -> bool {
        self.index.is_stale() || self.input.bytes.is_stale()
    }

    fn notice(&self) -> Result<Option<Notice>> {
        self.index.check_for_damage()?;
        Ok(match self.index.table.lock().end {
            Some(end) => end.is_unfinished.then_some(Notice::Unfinished),
            None => Some(Notice::Unchecked),
        })
    }

    fn cache(&self) -> &TextCache {
        &self.index.cache
    }

    fn invalidate(&self) {
        self.index.discard(&self.pool);
        self.input.bytes.invalidate();
    }

    fn abandon(&self) {
        self.index.save(&self.pool, false);
    }

    /// This is also when the index is saved, since it follows every piece of work.
    fn confirm(&self, io: &Io) -> Result<Confirmation> {
        let confirmation = self.input.bytes.confirm(io)?;
        if !io.is_non_blocking() {
            // A blocking caller's process may end with its work.
            self.index.save(&self.pool, io.is_blocking());
        }
        match confirmation {
            Confirmation::Superseded(bytes) if self.size().known().is_some() => {
                let input = Input { bytes, stamp: None, ..self.input };
                let longer = Self::open(input, Some(&self.index), &self.pool, io)?;
                longer.make_readable(io)?;
                Ok(Confirmation::Superseded(Arc::new(longer)))
            }
            _ => Ok(Confirmation::Confirmed),
        }
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        let whole = self.index.table.lock().end.map_or(self.index.id, |end| end.hash);
        self.hash_bytes_or_whole(range, whole, hasher, io)
    }

    fn validator(&self) -> u64 {
        self.index.table.lock().end.map_or(0, |end| end.hash)
    }
}
