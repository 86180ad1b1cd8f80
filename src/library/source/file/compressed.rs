//! The text of a compressed file that cannot be read from the middle: inflated into a spool once, and after that
//! only as far as the file has grown.
//!
//! Inflating goes on where it was, even in the middle of a stream. First the old bytes are compared with their
//! checksums: all of them, or only the last if the file is append-only.

use std::sync::Arc;

use super::{store::FileStore, version::FileVersion};
use crate::library::{
    error::{Error, Kind, Result},
    source::{
        Io, SpoolPool, Store,
        change::{SMALL_TEXT, Version},
        compression::INFLATED_FIRST,
        disk::DiskFile,
        spool::{Input, Lease, Spool},
    },
};

/// The text of a compressed file's first `stored_size` bytes.
#[derive(Clone)]
pub struct SpooledText {
    spool: Arc<Spool>,
    stored_size: u64,
    /// Whether it was made by adding to a shorter text.
    is_extension: bool,
}

impl SpooledText {
    /// Starts to inflate what `earlier` does not yet hold of `file`. `earlier` must be of this
    /// version, or of one that it was made from by [`SpooledText::longer_version`].
    pub fn open(
        file: FileStore,
        earlier: Option<Self>,
        pool: &Arc<SpoolPool>,
    ) -> Result<(Self, Lease)> {
        let stored_size = file.version.size();
        let from = |file: FileStore, offset| Input::local(file.into_stream(offset), pool.limit());
        let leased = earlier.map(|earlier| (earlier.spool.lease(), earlier));
        let (lease, is_extension) = match leased {
            Some((Ok(lease), earlier)) if earlier.stored_size == stored_size => {
                return Ok((earlier, lease));
            }
            Some((Ok(lease), earlier)) => match lease.input_end() {
                Some(end) => (lease.extend(pool.try_acquire()?, from(file, end.size))?, true),
                // It has reached a limit, so the new bytes would not be read.
                None if lease.check_end_is_readable().is_err() => (lease, earlier.is_extension),
                // Its decoders went to a longer version, whose thread could not be started.
                None => (Spool::fill(pool, pool.try_acquire()?, from(file, 0))?, false),
            },
            // Another try would only end the same way, after the same work.
            Some((Err(error), _)) if error.kind == Kind::NotText => return Err(error),
            _ => (Spool::fill(pool, pool.try_acquire()?, from(file, 0))?, false),
        };
        Ok((Self { spool: Arc::clone(&lease), stored_size, is_extension }, lease))
    }

    /// Waits until enough has been inflated for any of it to be read.
    pub fn wait_until_readable(&self, io: &Io) -> Result<()> {
        // An index is shared only among versions whose sizes are known.
        self.spool.wait_for(if self.is_extension { u64::MAX } else { INFLATED_FIRST }, io).map(drop)
    }

    /// The file as it is now, if it still starts with `version`, of which this is the text. If not,
    /// the error is [`Error::changed`]. It waits until that text is all there.
    pub fn longer_version(
        &self,
        version: &FileVersion,
        disk: &DiskFile,
        has_append_only_name: bool,
        io: &Io,
    ) -> Result<FileVersion> {
        let now = disk.stamp_since(version.stamp, io)?;
        if now != version.stamp && !now.has_grown_from(&version.stamp) {
            return Err(Error::changed());
        }
        let lease = self.spool.lease().map_err(|_| Error::changed())?;
        if let Err(error) = lease.wait_for(u64::MAX, io) {
            return Err(if lease.is_arriving() { error } else { Error::changed() });
        }
        let longer = version.extended(disk, io)?;
        // Comparing the stored bytes is far cheaper than inflating them, so any name is worth it.
        if !has_append_only_name || version.size() <= SMALL_TEXT {
            longer.read_again(disk, io)?;
        }
        Ok(longer)
    }

    pub fn memory(&self) -> usize {
        self.spool.memory()
    }
}
