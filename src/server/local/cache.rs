//! Remembers what has been worked out from each file, within a budget.

use std::{collections::HashMap, fs::File, sync::Arc, time::Duration};

use parking_lot::Mutex;

use crate::{
    library::{
        error::Result,
        source::{
            Io, SpoolPool,
            change::{Identity, Stamp},
            file::{CachedFile, OpenedFile},
        },
    },
    server::retention::{Entry, to_evict},
};

const MOST_FILES: usize = 1024;
/// So many more files make the cache trim itself, without waiting for the next sweep.
const SLACK: usize = 256;
/// A spool or a saved index takes up disk and a descriptor, so its text is not kept for long unused.
const KEEP_INFLATED: Duration = Duration::from_secs(600);

/// A file, and whether it was opened under an append-only name. Through links it can have both
/// kinds, and the promise of one must not spoil the slices of the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    identity: Identity,
    has_append_only_name: bool,
}

pub struct FileCache {
    pub spools: Arc<SpoolPool>,
    entries: Mutex<HashMap<Key, Arc<CachedFile>>>,
}

impl FileCache {
    pub fn new(spools: Arc<SpoolPool>) -> Self {
        Self { spools, entries: Mutex::default() }
    }

    /// The present version of a regular file, inflated if it is compressed. It may block.
    pub fn open(&self, file: File, has_append_only_name: bool, io: &Io) -> Result<OpenedFile> {
        let key = Key { identity: Stamp::of(&file)?.identity, has_append_only_name };
        self.entry(key).open(file, has_append_only_name, &self.spools, io)
    }

    /// Forgets the files that are least worth keeping, down to `budget` bytes of indexes, and gives
    /// the bytes that are left. The file that is worth most is kept whatever its size.
    pub fn trim(&self, budget: usize) -> usize {
        let mut entries = self.entries.lock();
        // A file that is being opened has a second owner, and may have no text yet.
        let is_being_opened = |entry: &Arc<CachedFile>| Arc::strong_count(entry) > 1;
        let (mut candidates, mut unwanted) = (Vec::new(), Vec::new());
        for (&key, entry) in entries.iter() {
            match entry.text() {
                Some(text)
                    if !text.holds_a_descriptor() || text.used.elapsed() <= KEEP_INFLATED =>
                {
                    candidates.push(Entry { key, memory: text.memory(), used: text.used });
                }
                _ => unwanted.push(key),
            }
        }
        unwanted.extend(to_evict(candidates, MOST_FILES, budget));
        unwanted.retain(|key| !entries.get(key).is_some_and(is_being_opened));
        let _dropped = Vec::from_iter(unwanted.iter().map(|key| entries.remove(key)));
        let memory = entries.values().filter_map(|entry| Some(entry.text()?.memory())).sum();
        // Freeing a spool takes a while, so it happens after the lock is released.
        drop(entries);
        memory
    }

    fn entry(&self, key: Key) -> Arc<CachedFile> {
        let mut entries = self.entries.lock();
        let (entry, count) = (entries.entry(key).or_default().clone(), entries.len());
        drop(entries);
        if count > MOST_FILES + SLACK {
            self.trim(usize::MAX);
        }
        entry
    }
}
