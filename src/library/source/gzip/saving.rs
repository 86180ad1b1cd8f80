//! When an index is saved. Other processes may be saving theirs of the same text.
//!
//! That is after a pass, and when the process ends. None is saved of standard input, or of an object that is
//! `private` or `no-store`. A folder that is missing, full, read-only or damaged changes no answer, and the log
//! says why.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::{GzipIndex, GzipPool, IndexFolder, index::Saved, saved};

/// In bytes. A smaller text is inflated in about the time that its saved index would take to write and read.
const SMALLEST_SAVED: u64 = if cfg!(test) { 512 } else { 16 * 1024 * 1024 };
/// An index is saved again once it has grown by this part of itself.
const RESAVED_AFTER_ONE_IN: u64 = 8;

impl GzipIndex {
    /// A number that rises with the work that has gone into it.
    pub(super) fn progress(&self) -> u64 {
        let counted = self.cache.counted_bytes();
        let table = self.table.lock();
        counted + table.size + u64::from(table.end.is_some())
    }

    /// Saves it if it has grown by enough, or at all if this `is_last_chance`. A failure changes nothing. It blocks.
    pub(super) fn save(&self, pool: &GzipPool, is_last_chance: bool) {
        let Some((folder, key)) = self.file(pool) else { return };
        // Other requests need not wait for the one that is saving.
        let saved = if is_last_chance { Some(self.saved.lock()) } else { self.saved.try_lock() };
        let Some(mut saved) = saved else { return };
        let (progress, size) = (self.progress(), self.table.lock().size);
        let margin = if is_last_chance { 0 } else { saved.progress / RESAVED_AFTER_ONE_IN };
        let is_sound = !self.is_stale() && self.damage.get().is_none();
        let is_current = !self.has_a_longer_version.load(SeqCst);
        if size < SMALLEST_SAVED || progress <= saved.progress + margin || !is_sound || !is_current
        {
            return;
        }
        if self.is_outdone_since(&saved, pool) {
            return;
        }
        if let Some(shorter) = saved.key.filter(|&other| other != key) {
            folder.remove(shorter);
        }
        saved::write(&self.record(), folder, key);
        if let Some(record) = saved::read((folder, key)) {
            self.table.lock().use_the_windows_of(record.table);
        }
        *saved = Saved { key: Some(key), progress, file_size: folder.size_of(key) };
    }

    /// As the process ends: saves it, also if its file could not be written or has been deleted since.
    pub(super) fn save_at_the_end(&self, pool: &GzipPool) {
        if self.file(pool).is_some_and(|(folder, key)| folder.size_of(key) == 0) {
            self.saved.lock().progress = 0;
        }
        self.save(pool, true);
    }

    /// Whether its first pass is unfinished, and another process has saved one that has got further. It blocks.
    pub fn is_outdone(&self, pool: &GzipPool) -> bool {
        self.saved.try_lock().is_some_and(|saved| self.is_outdone_since(&saved, pool))
    }

    fn is_outdone_since(&self, saved: &Saved, pool: &GzipPool) -> bool {
        let is_larger = |(folder, key): (&IndexFolder, _)| folder.size_of(key) > saved.file_size;
        self.final_size().is_none() && self.file(pool).is_some_and(is_larger)
    }

    /// Where it is saved.
    fn file<'a>(&self, pool: &'a GzipPool) -> Option<(&'a IndexFolder, u64)> {
        pool.folder.as_ref().zip(self.key)
    }

    /// Keeps it, and its file, from being used by any further request.
    pub(super) fn discard(&self, pool: &GzipPool) {
        self.is_stale.store(true, Relaxed);
        if let Some((folder, key)) = self.file(pool) {
            folder.remove(key);
        }
    }
}
