//! What is known of one version of a gzipped text, and where a new version gets that from.
//!
//! A wrong count would be a wrong slice. So what was found in other bytes, in this process or in another, is used
//! only if the input has a stamp that stood for those, or if its blocks have their checksums.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use twox_hash::XxHash3_64;

use super::{
    GzipPool, INPUT_BLOCK,
    saved::{self, Record},
    table::{Table, Window},
};
use crate::library::{
    error::{Error, Kind, Result},
    source::{Io, Store},
    text::{TextCache, parallel, saturating_usize},
};

/// In bytes. A smaller text is inflated in about the time that its saved index would take to write and read.
pub const SMALLEST_SAVED: u64 = if cfg!(test) { 512 } else { 16 * 1024 * 1024 };
/// An index is saved again once it has grown by this part of itself.
const RESAVED_AFTER_ONE_IN: u64 = 8;
/// Copies of a file share a saved index, and each has its own stamp.
const MOST_STAMPS: usize = 4;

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

/// It holds no descriptor of the input, so it can be cached.
pub struct GzipIndex {
    /// Random.
    pub(super) id: u64,
    pub(super) input_size: u64,
    pub(super) table: Mutex<Table>,
    pub(super) cache: TextCache,
    /// What a pass has found wrong with the data. None of the text is served after that.
    pub(super) damage: OnceLock<Error>,
    /// Whether it shares its line indexes with a shorter version. Those must not be used until its size is known.
    pub(super) is_extension: bool,
    /// The offset of the point that was last inflated from, and whether the one before that lay just after it.
    pub(super) latest_point: AtomicU64,
    pub(super) is_read_backward: AtomicBool,
    is_stale: AtomicBool,
    /// Of the inputs that it is known to be of.
    stamps: Vec<u64>,
    /// The name of its file, if indexes are saved.
    key: Option<u64>,
    saved: Mutex<Saved>,
}

/// The latest file that was written or read for an index, or for a shorter version of it.
#[derive(Clone, Copy, Default)]
struct Saved {
    key: Option<u64>,
    /// See [`GzipIndex::progress`].
    progress: u64,
}

impl GzipIndex {
    /// The index for `input`, with all that still holds of `earlier`, or else of a saved one. It blocks.
    pub(super) fn open(
        input: &Input,
        earlier: Option<&Self>,
        pool: &GzipPool,
        io: &Io,
    ) -> Result<Self> {
        let is_saved = pool.folder.is_some() && input.may_be_saved;
        let key = is_saved.then(|| saved::key(&*input.bytes, io)).transpose()?;
        let mut index = None;
        if let Some(earlier) = earlier {
            index = earlier.carried_over_to(input, io)?;
        }
        if index.is_none()
            && let Some(record) = pool.folder.as_ref().zip(key).and_then(saved::read)
        {
            index = Self::restored(record, input, key, io)?;
        }
        let empty =
            || Self::new(input, Table::default(), TextCache::sparse(), Vec::new(), input.stamp);
        Ok(Self { key, ..index.unwrap_or_else(empty) })
    }

    fn new(
        input: &Input,
        table: Table,
        cache: TextCache,
        mut stamps: Vec<u64>,
        stamp: Option<u64>,
    ) -> Self {
        stamps.extend(stamp.filter(|stamp| !stamps.contains(stamp)));
        stamps.drain(..stamps.len().saturating_sub(MOST_STAMPS));
        Self {
            id: RandomState::new().hash_one(()),
            input_size: input.bytes.size().available(),
            table: Mutex::new(table),
            cache,
            damage: OnceLock::new(),
            is_extension: false,
            latest_point: AtomicU64::new(0),
            is_read_backward: AtomicBool::new(false),
            is_stale: AtomicBool::new(false),
            stamps,
            key: None,
            saved: Mutex::default(),
        }
    }

    /// This index for a file that has been renamed, touched or appended to. `None` if it has been changed otherwise.
    fn carried_over_to(&self, input: &Input, io: &Io) -> Result<Option<Self>> {
        let size = input.bytes.size().available();
        if self.is_stale() || self.damage.get().is_some() || size < self.input_size {
            return Ok(None);
        }
        if size == self.input_size {
            return Self::restored(self.record(), input, None, io);
        }
        // Line indexes are shared only among versions whose sizes are known.
        let (mut table, cache) = if self.final_size().is_some() {
            (self.table.lock().clone(), self.cache.for_longer_version())
        } else {
            let Record { table, cache, .. } = self.record();
            (table, cache)
        };
        let is_extension = table.end.take().is_some();
        let first = if input.is_append_only { table.checksums.len().saturating_sub(2) } else { 0 };
        if !input.has_blocks(&table, first, self.input_size, io)? {
            return Ok(None);
        }
        table.checksums.truncate(saturating_usize(self.input_size / INPUT_BLOCK));
        // The stamp does not stand for bytes that were not compared.
        let index = Self::new(input, table, cache, Vec::new(), input.stamp.filter(|_| first == 0));
        Ok(Some(Self { is_extension, saved: Mutex::new(*self.saved.lock()), ..index }))
    }

    /// The index in `record`, if that is of the same bytes as `input`. `key` is that of its file, if it has one.
    fn restored(record: Record, input: &Input, key: Option<u64>, io: &Io) -> Result<Option<Self>> {
        let Record { input_size, stamps, table, cache } = record;
        let has_the_stamp = input.stamp.is_some_and(|stamp| stamps.contains(&stamp));
        if input_size != input.bytes.size().available()
            || !has_the_stamp && !input.has_blocks(&table, 0, input_size, io)?
        {
            return Ok(None);
        }
        let index = Self::new(input, table, cache, stamps, input.stamp);
        // A new stamp is worth saving, since it spares the next process the comparison.
        if key.is_some() && (has_the_stamp || input.stamp.is_none()) {
            *index.saved.lock() = Saved { key, progress: index.progress() };
        }
        Ok(Some(index))
    }

    /// A copy of all that is known.
    fn record(&self) -> Record {
        // In this order, so that no line index reaches beyond the table.
        let cache = self.cache.copy_of_indexes();
        let table = self.table.lock().clone();
        Record { input_size: self.input_size, stamps: self.stamps.clone(), table, cache }
    }

    /// A number that rises with the work that has gone into it.
    fn progress(&self) -> u64 {
        let counted = self.cache.counted_bytes();
        let table = self.table.lock();
        counted + table.size + u64::from(table.end.is_some())
    }

    /// Saves it if it has grown by enough, or at all if this `is_last_chance`. A failure changes nothing. It blocks.
    pub(super) fn save(&self, pool: &GzipPool, is_last_chance: bool) {
        let Some((folder, key)) = pool.folder.as_ref().zip(self.key) else { return };
        // Other requests need not wait for the one that is saving.
        let saved = if is_last_chance { Some(self.saved.lock()) } else { self.saved.try_lock() };
        let Some(mut saved) = saved else { return };
        let (progress, size) = (self.progress(), self.table.lock().size);
        let margin = if is_last_chance { 0 } else { saved.progress / RESAVED_AFTER_ONE_IN };
        let is_sound = !self.is_stale() && self.damage.get().is_none();
        if size < SMALLEST_SAVED || progress <= saved.progress + margin || !is_sound {
            return;
        }
        if let Some(shorter) = saved.key.filter(|&other| other != key) {
            folder.remove(shorter);
        }
        saved::write(&self.record(), folder, key);
        *saved = Saved { key: Some(key), progress };
    }

    /// Keeps it, and its file, from being used by any further request.
    pub(super) fn discard(&self, pool: &GzipPool) {
        self.is_stale.store(true, Relaxed);
        if let Some((folder, key)) = pool.folder.as_ref().zip(self.key) {
            folder.remove(key);
        }
    }

    /// Whether it has turned out not to fit its text.
    pub fn is_stale(&self) -> bool {
        self.is_stale.load(Relaxed)
    }

    /// Whether it keeps a saved index open.
    pub fn holds_a_descriptor(&self) -> bool {
        self.table.lock().points.first().is_some_and(|at| matches!(at.window, Window::Saved { .. }))
    }

    /// Bytes held by its points, checksums and line indexes.
    pub fn memory(&self) -> usize {
        let (lines, table) = (self.cache.memory(), self.table.lock());
        lines + table.held_bytes + size_of_val(&*table.points) + size_of_val(&*table.checksums)
    }

    /// The size of the text, once a pass has reached its end.
    pub(super) fn final_size(&self) -> Option<u64> {
        let table = self.table.lock();
        table.end.map(|_| table.size)
    }

    pub(super) fn check_for_damage(&self) -> Result<()> {
        self.damage.get().map_or(Ok(()), |error| Err(error.clone()))
    }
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
    fn has_blocks(&self, table: &Table, first: usize, size: u64, io: &Io) -> Result<bool> {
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
