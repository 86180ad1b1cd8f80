//! A folder's entries, a page at a time and in byte order.
//!
//! A folder can only be read whole and unsorted. So once someone asks for a second page, the names
//! from there on are kept for a while, and paging to the end reads the folder twice in all.

use std::{
    collections::BinaryHeap,
    ffi::{OsStr, OsString},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::root::Folder;
use crate::{
    library::{
        error::Result,
        source::{Io, change::Stamp},
        text::POLL_INTERVAL,
    },
    server::paths::{Child, Children, RelativePath},
};

/// Bytes of names that are kept for one folder: some 250,000 short ones.
const NAMES_MEMORY: usize = 16 * 1024 * 1024;
const MOST_FOLDERS: usize = 2;
const KEEP: Duration = Duration::from_secs(30);
/// The names of a folder that has changed serve for this many times as long as they took to read,
/// so that paging through a busy folder does not read it for each page.
const STALE_FOR: u32 = 10;

/// The names that came next after one name, when the folder was read.
struct SortedNames {
    stamp: Stamp,
    is_settled: bool,
    /// Through symlinks a folder has several paths, under which different names may be listed.
    path: RelativePath,
    after: OsString,
    names: Vec<OsString>,
    /// Whether they go on to the folder's last.
    is_complete: bool,
    read_at: Instant,
    took: Duration,
}

impl SortedNames {
    /// The first `most` names after `after`, or as many as fit in [`NAMES_MEMORY`].
    fn read(folder: &Folder<'_>, after: &OsStr, most: usize, io: &Io) -> Result<Self> {
        let (started, is_settled) = (Instant::now(), folder.was_settled);
        let memory_of = |name: &OsString| name.len() + 48;
        let (mut names, mut memory) = (BinaryHeap::new(), 0);
        let mut least_left_out: Option<OsString> = None;
        folder.each_name(|name, _| {
            io.before_waiting()?;
            if *name > *after && least_left_out.as_ref().is_none_or(|least| name < *least) {
                memory += memory_of(&name);
                names.push(name);
                while (names.len() > most || memory > NAMES_MEMORY)
                    && let Some(last) = names.pop()
                {
                    memory -= memory_of(&last);
                    least_left_out = Some(last);
                }
            }
            Ok(())
        })?;
        let mut names = names.into_vec();
        names.sort_unstable();
        Ok(Self {
            stamp: folder.stamp,
            is_settled,
            path: folder.relative.clone(),
            after: after.to_owned(),
            names,
            is_complete: least_left_out.is_none(),
            read_at: Instant::now(),
            took: started.elapsed(),
        })
    }

    fn following(&self, after: &OsStr) -> &[OsString] {
        &self.names[self.names.partition_point(|name| **name <= *after)..]
    }

    /// Whether they can give the page of `limit` names after `after`. The last page is never taken
    /// from a folder that has changed, since someone who watches for new names would miss some.
    fn can_serve(&self, folder: &Folder<'_>, after: &OsStr, limit: usize) -> bool {
        let is_unchanged = self.is_settled && self.stamp == folder.stamp;
        let is_recent = self.read_at.elapsed() < self.took * STALE_FOR;
        let has_more = self.following(after).len() > limit;
        (self.stamp.identity, &self.path) == (folder.stamp.identity, folder.relative)
            && *self.after <= *after
            && (is_unchanged && self.is_complete || has_more && (is_unchanged || is_recent))
    }
}

/// The names of the folders that are being paged through. The most recently read comes last.
#[derive(Default)]
pub struct FolderCache {
    folders: Mutex<Vec<Arc<SortedNames>>>,
    /// One folder is sorted at a time, which bounds the memory.
    reading: Mutex<()>,
}

impl FolderCache {
    /// The first `limit` entries after the name `after`. Sizes and kinds are always current.
    pub fn list(
        &self,
        folder: &Folder<'_>,
        after: &OsStr,
        limit: usize,
        io: &Io,
    ) -> Result<Children> {
        let sorted = if after.is_empty() {
            Arc::new(SortedNames::read(folder, after, limit + 1, io)?)
        } else {
            self.names_for(folder, after, limit, io)?
        };
        let following = sorted.following(after);
        let page = &following[..following.len().min(limit)];
        let mut entries = Vec::new();
        for name in page {
            if let Some(found) =
                folder.metadata(name).filter(|found| found.is_dir() || found.is_file())
            {
                entries.push(Child {
                    name: name.clone(),
                    size: found.is_file().then_some(found.len()),
                    modified: found.modified().ok().map(|time| time.into_std()),
                });
            }
        }
        Ok(Children { entries, next: page.last().filter(|_| following.len() > limit).cloned() })
    }

    /// Forgets the names that were read a while ago.
    pub fn sweep(&self) {
        self.folders.lock().retain(|names| names.read_at.elapsed() < KEEP);
    }

    fn names_for(
        &self,
        folder: &Folder<'_>,
        after: &OsStr,
        limit: usize,
        io: &Io,
    ) -> Result<Arc<SortedNames>> {
        let _turn = loop {
            let cached = self
                .folders
                .lock()
                .iter()
                .find(|names| names.can_serve(folder, after, limit))
                .cloned();
            if let Some(names) = cached {
                return Ok(names);
            }
            io.before_waiting()?;
            if let Some(turn) = self.reading.try_lock_for(POLL_INTERVAL) {
                break turn;
            }
        };
        let names = Arc::new(SortedNames::read(folder, after, usize::MAX, io)?);
        if names.names.len() > limit {
            let mut folders = self.folders.lock();
            if folders.len() == MOST_FOLDERS {
                folders.remove(0);
            }
            folders.push(names.clone());
        }
        Ok(names)
    }
}
