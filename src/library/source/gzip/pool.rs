//! What all the gzipped texts of a process share.

use std::sync::{Arc, Weak};

use parking_lot::{Condvar, Mutex};

use super::{GzipIndex, IndexFolder, chunks::Chunks};
use crate::library::source::Limit;

pub struct GzipPool {
    /// How far into a text may be read.
    pub(super) limit: Limit,
    /// With none, nothing is saved.
    pub(super) folder: Option<IndexFolder>,
    pub(super) chunks: Mutex<Chunks>,
    pub(super) chunk_done: Condvar,
    indexes: Mutex<Vec<Weak<GzipIndex>>>,
}

impl GzipPool {
    /// In bytes: the default of the setting `max-inflated-size`.
    pub const DEFAULT_LIMIT: u64 = 256 << 30;

    pub fn new(limit: Limit, folder: Option<IndexFolder>) -> Arc<Self> {
        let (chunks, chunk_done, indexes) = Default::default();
        Arc::new(Self { limit, folder, chunks, chunk_done, indexes })
    }

    /// For a caller that has no settings. It saves nothing.
    pub fn with_defaults() -> Arc<Self> {
        Self::new(Limit::set_by("max-inflated-size", Self::DEFAULT_LIMIT), None)
    }

    /// Saves whatever has not been, before the process ends. It blocks.
    pub fn save_all(&self) {
        let indexes = Vec::from_iter(self.indexes.lock().iter().filter_map(Weak::upgrade));
        for index in indexes {
            index.save_at_the_end(self);
        }
    }

    pub(super) fn register(&self, index: &Arc<GzipIndex>) {
        let mut indexes = self.indexes.lock();
        indexes.retain(|index| index.strong_count() > 0);
        indexes.push(Arc::downgrade(index));
    }
}
