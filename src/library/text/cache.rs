//! All that is remembered about one version of a text: its head, its indexes, its digest, and
//! the results of other passes.

use std::{
    any::Any,
    sync::{Arc, OnceLock},
};

use md5::{Digest, Md5};
use parking_lot::Mutex;

use super::{
    BytePos, Charset, Eol, POLL_INTERVAL, ReadAt,
    charset::Head,
    codec::has_high_byte,
    index::{ChunkSizes, Index},
    notices::StartSigns,
    parallel::read_ahead,
};
use crate::library::{
    error::Result,
    record::{Reader, Writer},
};

/// One index for each way in which the text is read. Clients choose those, so they are capped.
const MOST_INDEXES: usize = 4;
const MOST_RESULTS: usize = 64;

/// What has been worked out from one version of a text. It must only ever be used with readers of
/// that version.
#[derive(Default)]
pub struct TextCache {
    chunk_sizes: ChunkSizes,
    head: OnceLock<Head>,
    pub(super) start_signs: OnceLock<StartSigns>,
    /// A charset that the text is labelled with, and whether its start disproves that.
    pub(super) label_verdict: OnceLock<(Charset, bool)>,
    /// Shared by all versions of a growing text. The most recently used comes last.
    indexes: Arc<Mutex<Vec<Arc<Index>>>>,
    md5: SingleFlight<String>,
    ascii: SingleFlight<bool>,
    /// Each is a `SingleFlight<T>`, under the hash of its key. The most recently used comes last.
    results: Mutex<Vec<(u64, Arc<dyn Any + Send + Sync>)>>,
}

impl TextCache {
    #[cfg(any(test, fuzzing))]
    pub fn with_chunk_sizes(block: usize, piece: usize) -> Self {
        Self { chunk_sizes: ChunkSizes { block, piece }, ..Self::default() }
    }

    /// One whose checkpoints are as far apart as they can be, for a text whose reads cost more than counting does.
    pub fn sparse() -> Self {
        let chunk_sizes = if cfg!(test) {
            ChunkSizes { block: 40, piece: 160 }
        } else {
            ChunkSizes { block: 15 * 1024, ..ChunkSizes::default() }
        };
        Self { chunk_sizes, ..Self::default() }
    }

    /// A cache for the same bytes, with a copy of each index and nothing else.
    pub fn copy_of_indexes(&self) -> Self {
        let copies = self.whole_indexes().iter().map(|index| Arc::new(index.copy())).collect();
        Self {
            chunk_sizes: self.chunk_sizes,
            indexes: Arc::new(Mutex::new(copies)),
            ..Self::default()
        }
    }

    /// Writes its indexes, as the last of some fields.
    pub fn write_indexes(&self, out: &mut Writer) {
        for index in self.whole_indexes() {
            index.write(out);
        }
    }

    /// Adds the indexes that [`TextCache::write_indexes`] wrote of the same bytes. `None` if the fields are others.
    pub fn with_indexes(self, saved: &mut Reader<'_>) -> Option<Self> {
        while !saved.fields.is_empty() {
            self.indexes.lock().push(Arc::new(Index::read(saved, self.chunk_sizes)?));
        }
        Some(self)
    }

    /// The bytes that its indexes have checkpoints or times for, added up.
    pub fn counted_bytes(&self) -> u64 {
        self.whole_indexes().iter().map(|index| index.covered()).sum()
    }

    /// The cache for a version that starts with all of this one's bytes. The two share their
    /// indexes from now on, so what either counts serves both.
    pub fn for_longer_version(&self) -> Self {
        Self { chunk_sizes: self.chunk_sizes, indexes: self.indexes.clone(), ..Self::default() }
    }

    /// Makes the next request count from the start.
    pub fn drop_indexes(&self) {
        self.indexes.lock().clear();
        self.results.lock().clear();
    }

    /// Bytes held by the indexes.
    pub fn memory(&self) -> usize {
        self.indexes.lock().iter().map(|index| index.memory()).sum()
    }

    /// What the first bytes show. They are read on the first call.
    pub(super) fn head(&self, reader: &dyn ReadAt) -> Result<&Head> {
        if let Some(head) = self.head.get() {
            return Ok(head);
        }
        let head = Head::read(reader)?;
        Ok(self.head.get_or_init(|| head))
    }

    /// The index for one way of reading the text, whose first character is at `start`.
    pub(super) fn index(
        &self,
        reader: &dyn ReadAt,
        given: Option<Charset>,
        eol: Eol,
        start: BytePos,
    ) -> Result<Arc<Index>> {
        let index = self.find_or_add_index(given, eol, start);
        let Some(corrected) = index.with_corrected_charset(reader)? else { return Ok(index) };
        let corrected = Arc::new(corrected);
        self.replace_index(&index, corrected.clone());
        Ok(corrected)
    }

    pub(super) fn replace_index(&self, old: &Arc<Index>, new: Arc<Index>) {
        if let Some(slot) = self.indexes.lock().iter_mut().find(|slot| Arc::ptr_eq(slot, old)) {
            *slot = new;
        }
    }

    /// Those that count from the top, and so hold for any reader.
    fn whole_indexes(&self) -> Vec<Arc<Index>> {
        let mut indexes = self.indexes.lock().clone();
        indexes.retain(|index| index.is_whole());
        indexes
    }

    fn find_or_add_index(&self, given: Option<Charset>, eol: Eol, start: BytePos) -> Arc<Index> {
        let mut indexes = self.indexes.lock();
        let suits =
            |index: &Arc<Index>| (index.given, index.eol, index.after_bom) == (given, eol, start);
        let index = match indexes.iter().position(suits) {
            Some(at) => indexes.remove(at),
            None => Arc::new(Index::new(given, eol, start, self.chunk_sizes)),
        };
        if indexes.len() >= MOST_INDEXES {
            indexes.remove(0);
        }
        indexes.push(index.clone());
        index
    }

    /// In lower-case hex.
    pub(super) fn md5(&self, reader: &dyn ReadAt) -> Result<String> {
        self.md5.get(reader, || {
            let mut md5 = Md5::new();
            read_ahead(reader, |piece| {
                md5.update(piece);
                true
            })?;
            Ok(format!("{:032x}", u128::from_be_bytes(md5.finalize().into())))
        })
    }

    /// See [`Text::cached`](super::Text::cached).
    pub(super) fn result<T>(
        &self,
        reader: &dyn ReadAt,
        key: u64,
        compute: impl Fn() -> Result<T>,
    ) -> Result<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        let mut results = self.results.lock();
        let known =
            results.iter().position(|(other, _)| *other == key).map(|at| results.remove(at).1);
        let shared: Arc<SingleFlight<T>> =
            known.and_then(|known| known.downcast().ok()).unwrap_or_default();
        if results.len() == MOST_RESULTS {
            results.remove(0);
        }
        results.push((key, shared.clone()));
        drop(results);
        shared.get(reader, compute)
    }

    /// Whether no stored byte is above 0x7F. The first call may cost a pass.
    pub(super) fn is_ascii(&self, reader: &dyn ReadAt) -> Result<bool> {
        self.ascii.get(reader, || read_ahead(reader, |piece| !has_high_byte(piece)))
    }
}

/// The result of a long pass, which the first caller computes while the others wait. If that caller
/// fails, the next one tries.
struct SingleFlight<T> {
    value: OnceLock<T>,
    turn: Mutex<()>,
}

impl<T> Default for SingleFlight<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), turn: Mutex::new(()) }
    }
}

impl<T: Clone> SingleFlight<T> {
    fn get(&self, reader: &dyn ReadAt, compute: impl Fn() -> Result<T>) -> Result<T> {
        loop {
            if let Some(value) = self.value.get() {
                return Ok(value.clone());
            }
            reader.before_waiting()?;
            if let Some(_turn) = self.turn.try_lock_for(POLL_INTERVAL)
                && self.value.get().is_none()
            {
                let _ = self.value.set(compute()?);
            }
        }
    }
}
