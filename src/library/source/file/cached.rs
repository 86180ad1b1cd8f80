//! Remembers what has been worked out from one file, and applies the rule of [`change`] when the
//! file is opened again.

use std::{
    fs::File,
    sync::Arc,
    thread,
    time::{Instant, SystemTime},
};

use parking_lot::Mutex;

use super::{compressed::SpooledText, store::FileStore, version::FileVersion};
use crate::library::{
    error::{Kind, Result},
    source::{
        Io, Source, SpoolPool, Store,
        change::{self, Change, SMALL_TEXT, Stamp, Version},
        compression,
        disk::DiskFile,
        gzip::{self, GzipIndex, GzipPool, GzipStore},
        spool::{Input, Spool},
    },
    text::POLL_INTERVAL,
};

/// The version of a file that was opened last.
#[derive(Clone)]
pub struct CachedText {
    version: Arc<FileVersion>,
    decompressed: Option<Decompressed>,
    pub used: Instant,
}

/// What is kept of the text in a compressed file.
#[derive(Clone)]
enum Decompressed {
    Gzip(Arc<GzipIndex>),
    /// The other formats cannot be read from the middle.
    Spooled(SpooledText),
}

impl CachedText {
    /// Bytes held by its indexes, checksums and decoders.
    pub fn memory(&self) -> usize {
        self.version.memory()
            + match &self.decompressed {
                Some(Decompressed::Gzip(index)) => index.memory(),
                Some(Decompressed::Spooled(text)) => text.memory(),
                None => 0,
            }
    }

    /// Whether it keeps a spool or a saved index open.
    pub fn holds_a_descriptor(&self) -> bool {
        match &self.decompressed {
            Some(Decompressed::Gzip(index)) => index.holds_a_descriptor(),
            other => other.is_some(),
        }
    }
}

/// One version of a file, ready to be read.
pub struct OpenedFile {
    pub store: Arc<dyn Store>,
    /// The version, if a `stat` from an async worker is enough to show that it is still current.
    pub reusable: Option<Arc<FileVersion>>,
    /// If the file is inflated into a spool, what `store` is a lease on.
    pub spool: Option<Arc<Spool>>,
    modified: Option<SystemTime>,
}

impl OpenedFile {
    /// Its text, with nothing declared.
    pub fn source(&self) -> Source {
        Source { modified: self.modified, ..Source::new(self.store.clone()) }
    }
}

/// What is known of a file. If another has taken its place, that is seen, and nothing is reused.
#[derive(Default)]
pub struct CachedFile {
    /// Callers open a file in turn, so that each builds on the version that the last one saw.
    opening: Mutex<()>,
    text: Mutex<Option<CachedText>>,
}

impl CachedFile {
    /// `None` until it has been opened.
    pub fn text(&self) -> Option<CachedText> {
        self.text.lock().clone()
    }

    /// The present version of a regular file, inflated if it is compressed. `has_append_only_name`
    /// must be the same in every call. It may block.
    pub fn open(
        &self,
        file: File,
        has_append_only_name: bool,
        spools: &Arc<SpoolPool>,
        io: &Io,
    ) -> Result<OpenedFile> {
        let disk = DiskFile::new(file);
        if disk.is_generated()? {
            return open_stream(disk.file, spools);
        }
        let disk = Arc::new(disk);
        let turn = loop {
            io.before_waiting()?;
            if let Some(turn) = self.opening.try_lock_for(POLL_INTERVAL) {
                break turn;
            }
        };
        let earlier = self.text.lock().clone().filter(|text| !text.version.checksums.is_stale());
        let text = present_text(&disk, earlier.clone(), has_append_only_name, io)?;

        let reusable = (text.version.is_settled && disk.is_local()).then(|| text.version.clone());
        let modified = Some(text.version.stamp.modified_at());
        let file = FileStore { disk, version: text.version.clone() };
        let mut start = [0; compression::START_LENGTH];
        let length = file.read_at(0, &mut start, io)?;
        if !compression::is_compressed(&start[..length]) {
            *self.text.lock() = Some(text);
            return Ok(OpenedFile { store: Arc::new(file), reusable, spool: None, modified });
        }
        if compression::is_resumable(&start[..length]) {
            let store = open_gzip(file, earlier, &spools.gzip, io)?;
            let decompressed = Some(Decompressed::Gzip(store.index.clone()));
            *self.text.lock() = Some(CachedText { decompressed, ..text });
            drop(turn);
            store.make_readable(io)?;
            // Until then, each opening looks for an index that another process has saved.
            let reusable = reusable.filter(|_| store.size().known().is_some());
            return Ok(OpenedFile { store: Arc::new(store), reusable, spool: None, modified });
        }
        let spooled = match text.decompressed {
            Some(Decompressed::Spooled(text)) => Some(text),
            _ => None,
        };
        let (inflated, lease) = SpooledText::open(file, spooled, spools)?;
        let decompressed = Some(Decompressed::Spooled(inflated.clone()));
        *self.text.lock() = Some(CachedText { decompressed, ..text });
        drop(turn);
        inflated.wait_until_readable(io)?;
        Ok(OpenedFile {
            spool: Some(Arc::clone(&lease)),
            store: Arc::new(lease),
            reusable,
            modified,
        })
    }
}

/// A file that can only be read from start to end, such as a pipe. Nothing of it is remembered.
pub fn open_stream(file: File, spools: &Arc<SpoolPool>) -> Result<OpenedFile> {
    let lease = Spool::fill(spools, spools.try_acquire()?, Input::local(file, spools.limit()))?;
    Ok(OpenedFile { store: Arc::new(lease), reusable: None, spool: None, modified: None })
}

/// The text in `file`, with what still holds of the `earlier` one.
fn open_gzip(
    file: FileStore,
    earlier: Option<CachedText>,
    pool: &Arc<GzipPool>,
    io: &Io,
) -> Result<GzipStore> {
    let version = file.version.clone();
    let input = gzip::Input {
        stamp: version.is_settled.then(|| version.stamp.as_number()),
        is_append_only: version.is_append_only,
        may_be_saved: true,
        damage: Kind::NotText,
        bytes: Arc::new(file),
    };
    let Some(CachedText {
        version: earlier, decompressed: Some(Decompressed::Gzip(index)), ..
    }) = earlier
    else {
        return GzipStore::open(input, None, pool, io);
    };
    if Arc::ptr_eq(&earlier, &version) && !index.is_stale() && !index.is_outdone(pool) {
        return Ok(GzipStore { index, input, pool: pool.clone() });
    }
    let is_same_file = earlier.stamp.identity == version.stamp.identity;
    GzipStore::open(input, is_same_file.then_some(&index), pool, io)
}

/// The file's present version, with as much of what was known of it as still holds.
fn present_text(
    disk: &DiskFile,
    earlier: Option<CachedText>,
    has_append_only_name: bool,
    io: &Io,
) -> Result<CachedText> {
    let fresh = |version| CachedText {
        version: Arc::new(version),
        decompressed: None,
        used: Instant::now(),
    };
    let mut is_growing = false;
    if let Some(earlier) = earlier {
        let version = &earlier.version;
        let stamp = disk.stamp_since(version.stamp, io)?;
        match change::compare(&version.stamp, &stamp, version.is_append_only) {
            Change::Unchanged if version.is_settled => {
                return Ok(CachedText { used: Instant::now(), ..earlier });
            }
            _ if let Some(Decompressed::Spooled(inflated)) = &earlier.decompressed => {
                match inflated.longer_version(version, disk, has_append_only_name, io) {
                    Err(error) if error.is_a_change() => {}
                    longer => {
                        return Ok(CachedText {
                            decompressed: earlier.decompressed,
                            ..fresh(longer?)
                        });
                    }
                }
            }
            // A stamp that had not settled may hide a write, so it is no better than growth.
            Change::Unchanged | Change::Appended if version.is_append_only => {
                match version.extended(disk, io) {
                    Err(error) if error.is_a_change() => {}
                    extended => return extended.map(fresh),
                }
            }
            _ => is_growing = !version.is_settled && stamp.has_grown_from(&version.stamp),
        }
    }
    let stamp = disk.stamp()?;
    // There is no use in waiting for a file that is written to all the time.
    let waited_for = (stamp.size > SMALL_TEXT && !is_growing).then(|| wait_until_settled(stamp));
    FileVersion::new(disk, has_append_only_name, waited_for, io).map(fresh)
}

/// A tick of the clock is cheaper than the second pass that an unsettled stamp calls for.
fn wait_until_settled(stamp: Stamp) -> Stamp {
    thread::sleep(stamp.unsettled_for());
    stamp
}
