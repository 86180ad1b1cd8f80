//! A gzipped object in a bucket, which is inflated from the middle over ranges of it.

use std::sync::Arc;

use parking_lot::Mutex;

use super::ranged::RangedText;
use crate::library::{
    error::{Kind, Result},
    source::{
        Io, Store,
        gzip::{GzipPool, GzipStore, Input},
    },
    text::POLL_INTERVAL,
};

/// The text of one version of an object. Its index is found or begun by the first read, since that blocks.
pub struct GzipObject {
    input: Input,
    pool: Arc<GzipPool>,
    /// Callers open it in turn.
    opening: Mutex<()>,
    /// Until it has been opened, any shorter version that was.
    latest: Mutex<Option<GzipStore>>,
}

impl GzipObject {
    /// `bytes` are those that the bucket stores.
    pub fn new(bytes: Arc<RangedText>, may_be_saved: bool, pool: Arc<GzipPool>) -> Self {
        let stamp = bytes.origin().stamp().has_strong_tag.then(|| bytes.validator());
        // Only a log ever gets a longer version.
        let input =
            Input { bytes, stamp, is_append_only: true, may_be_saved, damage: Kind::OriginFailed };
        Self { input, pool, opening: Mutex::default(), latest: Mutex::default() }
    }

    /// The version that a log has grown to.
    pub fn longer(&self, bytes: Arc<RangedText>) -> Self {
        let latest = Mutex::new(self.latest.lock().clone());
        Self { latest, ..Self::new(bytes, self.input.may_be_saved, self.pool.clone()) }
    }

    /// The text, ready to be read. It may block, and then interrupts an attempt that may not.
    pub fn open(&self, io: &Io) -> Result<GzipStore> {
        let is_current = |store: &GzipStore| {
            Arc::ptr_eq(&store.input.bytes, &self.input.bytes) && !store.index.is_stale()
        };
        loop {
            let latest = self.latest.lock().clone();
            if let Some(store) = latest.filter(is_current) {
                return store.make_readable(io).map(|()| store);
            }
            self.input.bytes.before_waiting(io)?;
            if let Some(_turn) = self.opening.try_lock_for(POLL_INTERVAL) {
                let earlier = self.latest.lock().clone();
                if !earlier.as_ref().is_some_and(is_current) {
                    let index = earlier.as_ref().map(|store| &*store.index);
                    let store = GzipStore::open(self.input.clone(), index, &self.pool, io)?;
                    *self.latest.lock() = Some(store);
                }
            }
        }
    }

    /// Bytes held by its index.
    pub fn memory(&self) -> usize {
        self.latest.lock().as_ref().map_or(0, |store| store.index.memory())
    }
}
