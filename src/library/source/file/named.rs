//! A file that is read many times by its path, each time as it is then.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use parking_lot::Mutex;

use super::{
    cached::{CachedFile, open_stream},
    open_path,
};
use crate::library::{
    error::Result,
    source::{Io, Source, SpoolPool},
};

/// Keeps a file's index for as long as that holds.
pub struct NamedFile {
    /// Absolute, so that a change of the current folder does not lead to another file.
    pub path: PathBuf,
    is_append_only: bool,
    spools: Arc<SpoolPool>,
    cached: CachedFile,
    /// The text of a pipe or a device, which can be read only once.
    stream: Option<Arc<Source>>,
    /// It holds a lease, so that a compressed file goes on being inflated between two calls.
    latest: Mutex<Option<Arc<Source>>>,
}

impl NamedFile {
    /// Fails as [`open_path`] does. It may block.
    pub fn open(path: &Path, is_append_only: bool, spools: Arc<SpoolPool>) -> Result<Self> {
        let file = open_path(path)?;
        let mut stream = None;
        if !file.metadata()?.is_file() {
            stream = Some(Arc::new(Source::new(open_stream(file, &spools)?.store)));
        }
        let path = std::path::absolute(path)?;
        Ok(Self {
            path,
            is_append_only,
            spools,
            cached: CachedFile::default(),
            stream,
            latest: Mutex::default(),
        })
    }

    /// The version that is at the path now. It may block.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        if let Some(stream) = &self.stream {
            return Ok(stream.clone());
        }
        let opened =
            self.cached.open(open_path(&self.path)?, self.is_append_only, &self.spools, io)?;
        let source = Arc::new(Source::new(opened.store));
        // Closing a deleted file can take a while, so it happens after the lock is released.
        let _earlier = self.latest.lock().replace(source.clone());
        Ok(source)
    }
}
