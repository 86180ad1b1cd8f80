//! What is known of one version of a gzipped text, and where a new version gets that from.
//!
//! A wrong count would be a wrong slice. So what was found in other bytes, in this process or in another, is used
//! only if the input has a stamp that stood for those, or if its blocks have their checksums.
//!
//! | Since its index was saved, the file has | The first request costs |
//! |---|---|
//! | Not changed | Nothing more than its slice |
//! | Been renamed, copied or touched | One read of the compressed bytes, to compare them with their checksums |
//! | Grown, or changed in any other way | A new pass |

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        OnceLock,
        atomic::{
            AtomicBool, AtomicU64,
            Ordering::{Relaxed, SeqCst},
        },
    },
};

use parking_lot::Mutex;

use super::{
    INPUT_BLOCK, IndexFolder, Input,
    saved::{self, Record},
    table::{Table, Window},
};
use crate::library::{
    error::{Error, Result},
    source::Io,
    text::{TextCache, saturating_usize},
};

/// Copies of a file share a saved index, and each has its own stamp.
const MOST_STAMPS: usize = 4;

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
    pub(super) has_a_shorter_version: bool,
    /// The offset of the point that was last inflated from, and whether the one before that lay just after it.
    pub(super) latest_point: AtomicU64,
    pub(super) is_read_backward: AtomicBool,
    pub(super) is_stale: AtomicBool,
    /// Whether a longer version shares its line indexes, which may then count bytes that this one lacks.
    pub(super) has_a_longer_version: AtomicBool,
    /// Of the inputs that it is known to be of.
    stamps: Vec<u64>,
    /// The name of its file, if indexes are saved.
    pub(super) key: Option<u64>,
    pub(super) saved: Mutex<Saved>,
}

/// The latest file that was written or read for an index, or for a shorter version of it.
#[derive(Clone, Copy, Default)]
pub(super) struct Saved {
    pub key: Option<u64>,
    /// See [`GzipIndex::progress`].
    pub progress: u64,
    /// The size that the file of the index's own key had when it was last looked at, or 0.
    pub file_size: u64,
}

impl GzipIndex {
    /// The index for `input`, with all that still holds of `earlier`, or else of a saved one. It blocks.
    pub(super) fn open(
        input: &Input,
        earlier: Option<&Self>,
        folder: Option<&IndexFolder>,
        io: &Io,
    ) -> Result<Self> {
        let is_saved = folder.is_some() && input.may_be_saved;
        let key = is_saved.then(|| saved::key(&*input.bytes, io)).transpose()?;
        let (file, mut index) = (folder.zip(key), None);
        let file_size = file.map_or(0, |(folder, key)| folder.size_of(key));
        if let Some(earlier) = earlier {
            index = earlier.carried_over_to(input, io)?;
        }
        if index.is_none()
            && let Some(record) = file.and_then(saved::read)
        {
            index = Self::restored(record, input, key, io)?;
        }
        let empty =
            || Self::new(input, Table::default(), TextCache::sparse(), Vec::new(), input.stamp);
        let mut index = index.unwrap_or_else(empty);
        index.saved.get_mut().file_size = file_size;
        Ok(Self { key, ..index })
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
            has_a_shorter_version: false,
            latest_point: AtomicU64::new(0),
            is_read_backward: AtomicBool::new(false),
            is_stale: AtomicBool::new(false),
            has_a_longer_version: AtomicBool::new(false),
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
            self.has_a_longer_version.store(true, SeqCst);
            (self.table.lock().clone(), self.cache.for_longer_version())
        } else {
            let Record { table, cache, .. } = self.record();
            (table, cache)
        };
        let has_a_shorter_version = table.end.take().is_some();
        let first = if input.is_append_only { table.checksums.len().saturating_sub(2) } else { 0 };
        if !input.has_blocks(&table, first, self.input_size, io)? {
            return Ok(None);
        }
        table.checksums.truncate(saturating_usize(self.input_size / INPUT_BLOCK));
        // The stamp does not stand for bytes that were not compared.
        let index = Self::new(input, table, cache, Vec::new(), input.stamp.filter(|_| first == 0));
        Ok(Some(Self { has_a_shorter_version, saved: Mutex::new(*self.saved.lock()), ..index }))
    }

    /// The index in `record`, if that is of the same bytes as `input`. `key` is that of its file, if it has one.
    fn restored(record: Record, input: &Input, key: Option<u64>, io: &Io) -> Result<Option<Self>> {
        let Record { input_size, mut stamps, table, cache } = record;
        let has_the_stamp = input.stamp.is_some_and(|stamp| stamps.contains(&stamp));
        if input_size != input.bytes.size().available()
            || !has_the_stamp && !input.has_blocks(&table, 0, input_size, io)?
        {
            return Ok(None);
        }
        // Other inputs may differ from this one in the part that is yet to be read.
        if (table.checksums.len() as u64) < input_size.div_ceil(INPUT_BLOCK) {
            stamps.clear();
        }
        let index = Self::new(input, table, cache, stamps, input.stamp);
        // A new stamp is worth saving, since it spares the next process the comparison.
        if key.is_some() && (has_the_stamp || input.stamp.is_none()) {
            *index.saved.lock() = Saved { key, progress: index.progress(), file_size: 0 };
        }
        Ok(Some(index))
    }

    /// A copy of all that is known.
    pub(super) fn record(&self) -> Record {
        // In this order, so that no line index reaches beyond the table.
        let mut cache = self.cache.copy_of_indexes();
        if self.has_a_longer_version.load(SeqCst) {
            cache = TextCache::sparse();
        }
        let table = self.table.lock().clone();
        Record { input_size: self.input_size, stamps: self.stamps.clone(), table, cache }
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
