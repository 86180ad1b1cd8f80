//! Remembers what was learnt of each file, and decides how much of it holds when the file is
//! opened again.

use std::{
    fs::File,
    io::{self, Read},
    num::NonZero,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use lru::LruCache;
use parking_lot::Mutex;

use super::{
    file::{FileBytes, OpenFile},
    stamp::{Identity, Stamp},
};
use crate::{
    error::{Error, Kind, Result},
    source::{
        Pace, Space, Store, Version,
        disk::DiskFile,
        spool::{Feed, GZIP_MAGIC, Lease, Spool},
        version::{Fingerprint, HASHED_WHOLE},
    },
    text::{Memo, ReadAt},
};

const MOST_FILES: NonZero<usize> = NonZero::new(1024).unwrap();
/// An inflated text takes up disk and a descriptor, so it is not kept for long unused.
const KEEP_INFLATED: Duration = Duration::from_secs(600);
/// A gzip file's checksum comes last. Up to this size, nothing is served before it has been seen.
const INFLATED_FIRST: u64 = 16 * 1024 * 1024;

#[derive(Clone)]
enum Learnt {
    Plain(Arc<Memo>),
    Inflated(Arc<Spool>),
}

#[derive(Clone)]
struct Entry {
    stamp: Stamp,
    /// Whether any later write must have changed the stamp.
    settled: bool,
    fingerprint: Fingerprint,
    learnt: Learnt,
    used: Instant,
}

pub struct Opened {
    pub(in crate::source) store: Store,
    /// The stamp, if it alone can show from an async worker that the file is unchanged.
    pub reliable_stamp: Option<Stamp>,
}

pub struct Known {
    space: Arc<Space>,
    entries: Mutex<LruCache<Identity, Entry>>,
}

impl Known {
    pub fn new(space: Arc<Space>) -> Self {
        Self { space, entries: Mutex::new(LruCache::new(MOST_FILES)) }
    }

    /// The present version of a regular file.
    pub fn open(&self, file: File, pace: &Pace) -> Result<Opened> {
        let identity = Stamp::of(&file)?.identity;
        // The entry is taken before the stamp, so that it is never of a later version.
        let earlier = self.entries.lock().get(&identity).cloned();
        let stamp = Stamp::of(&file)?;
        let disk = DiskFile::new(file);
        let bytes = FileBytes { disk: &disk, size: stamp.size, pace };
        let entry = match earlier {
            Some(entry) if entry.stamp == stamp && entry.settled => entry,
            earlier => examine(stamp, earlier, &bytes)?,
        };
        let is_gzip =
            matches!(entry.learnt, Learnt::Inflated(_)) || bytes.read_up_to(0, 3)? == GZIP_MAGIC;
        let reliable_stamp = (entry.settled && disk.is_near()).then_some(stamp);

        let mut entries = self.entries.lock();
        // Callers that opened the file at the same time share what the first of them learns.
        let rival = entries.peek(&stamp.identity);
        let rival = rival.filter(|rival| {
            (rival.stamp, rival.fingerprint, rival.settled)
                == (stamp, entry.fingerprint, entry.settled)
        });
        let mut learnt = rival.map_or(entry.learnt, |rival| rival.learnt.clone());
        let store = match &learnt {
            Learnt::Plain(memo) if !is_gzip => Store::File(Box::new(OpenFile {
                disk,
                stamp,
                version: version(entry.fingerprint, stamp),
                memo: memo.clone(),
                confirmed: Mutex::new(entry.settled.then_some(stamp)),
            })),
            _ => {
                let lease = self.inflate(&learnt, disk.file, stamp)?;
                learnt = Learnt::Inflated(Arc::clone(&lease));
                Store::Spool(lease)
            }
        };
        entries.put(stamp.identity, Entry { learnt, used: Instant::now(), ..entry });
        drop(entries);

        if let Store::Spool(spool) = &store {
            spool.wait_for(INFLATED_FIRST, pace)?;
        }
        Ok(Opened { store, reliable_stamp })
    }

    /// Forgets the least recently used files beyond `budget` bytes of indexes, and gives the bytes
    /// that are left. The latest file is kept whatever its size.
    pub fn sweep(&self, budget: usize) -> usize {
        let mut entries = self.entries.lock();
        let (mut kept, mut unwanted) = (0, Vec::new());
        for (&identity, entry) in entries.iter() {
            let (memory, is_stale) = match &entry.learnt {
                Learnt::Plain(memo) => (memo.memory(), false),
                Learnt::Inflated(spool) => {
                    (spool.memo.memory(), entry.used.elapsed() > KEEP_INFLATED)
                }
            };
            if is_stale || kept > 0 && kept + memory > budget {
                unwanted.push(identity);
            } else {
                kept += memory;
            }
        }
        unwanted.iter().for_each(|identity| _ = entries.pop(identity));
        kept
    }

    fn inflate(&self, learnt: &Learnt, file: File, stamp: Stamp) -> Result<Lease> {
        if let Learnt::Inflated(spool) = learnt {
            match (spool.lease(), spool.failure()) {
                (Some(lease), _) => return Ok(lease),
                // Another try would only end the same way, after the same work.
                (_, Some(error)) if matches!(error.kind, Kind::NotText | Kind::TooLarge) => {
                    return Err(error);
                }
                _ => {}
            }
        }
        self.space.fill(self.space.try_turn()?, Unchanged { file, stamp }, Feed::File)
    }
}

/// Looks at a file whose stamp is new, or was not settled when it was last seen.
fn examine(stamp: Stamp, earlier: Option<Entry>, bytes: &FileBytes<'_>) -> Result<Entry> {
    let mut settled = stamp.unsettled_for().is_zero();
    let mut fingerprint = Fingerprint::take(bytes, stamp.size)?;
    let kept = match earlier {
        // A small file is simply counted again: its bytes may have changed, and changed back, while
        // they were counted. A large one keeps its index if it is the same or has only grown.
        _ if fingerprint.is_exact() => None,
        Some(earlier) if earlier.stamp == stamp => {
            (earlier.fingerprint == fingerprint).then_some(earlier.learnt)
        }
        Some(Entry { learnt: Learnt::Plain(memo), fingerprint: old, .. })
            if !old.is_exact() && old.size < stamp.size && old.starts(bytes)? =>
        {
            Some(Learnt::Plain(Arc::new(memo.grown())))
        }
        _ => None,
    };
    // Samples would not show a racy write to a large file, so let the clock tick before counting.
    if kept.is_none() && !settled && stamp.size > HASHED_WHOLE {
        thread::sleep(stamp.unsettled_for());
        (settled, fingerprint) = (true, Fingerprint::take(bytes, stamp.size)?);
    }
    let learnt = kept.unwrap_or_else(|| Learnt::Plain(Arc::default()));
    Ok(Entry { stamp, settled, fingerprint, learnt, used: Instant::now() })
}

/// The inode and its change time are left out, since they differ between replicas' copies.
fn version(fingerprint: Fingerprint, stamp: Stamp) -> Version {
    let modified = u64::try_from(stamp.modified.rem_euclid(1 << 64)).unwrap_or_default();
    Version { fingerprint, tiebreak: if fingerprint.is_exact() { 0 } else { modified } }
}

/// Reads a file through, and fails if it is written to meanwhile.
struct Unchanged {
    file: File,
    stamp: Stamp,
}

impl Read for Unchanged {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        let now = Stamp::of(&self.file)?;
        if (now.size, now.modified) != (self.stamp.size, self.stamp.modified) {
            return Err(io::Error::other(Error::unsteady()));
        }
        Ok(length)
    }
}
