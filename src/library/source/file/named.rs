//! A file that is read many times by its path, each time as it is then.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use parking_lot::Mutex;

use super::{
    cached::{CachedFile, open_stream},
    open_path_called,
};
use crate::library::{
    error::Result,
    source::{
        Io, Source, SpoolPool,
        change::{Identity, Stamp},
    },
};

/// Keeps a file's index for as long as that holds. Between calls, it keeps no plain file open.
pub struct NamedFile {
    /// As it was given.
    pub name: PathBuf,
    /// Absolute, so that a change of the current folder does not lead to another file.
    path: PathBuf,
    is_append_only: bool,
    spools: Arc<SpoolPool>,
    cached: CachedFile,
    /// The text of a pipe or a device, which can be read only once.
    stream: Mutex<Option<(Identity, Arc<Source>)>>,
    /// The text of a compressed file. Its lease lets the inflating go on between two calls.
    inflated: Mutex<Option<Arc<Source>>>,
}

impl NamedFile {
    /// It opens nothing yet.
    pub fn new(path: &Path, is_append_only: bool, spools: Arc<SpoolPool>) -> Self {
        Self {
            name: path.to_owned(),
            path: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            is_append_only,
            spools,
            cached: CachedFile::default(),
            stream: Mutex::default(),
            inflated: Mutex::default(),
        }
    }

    /// The version that is at the path now. It may block.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        if let Ok(found) = self.path.metadata()
            && !found.is_file()
        {
            return self.stream(Stamp::from(found).identity);
        }
        let file = open_path_called(&self.path, &self.name)?;
        let opened = self.cached.open(file, self.is_append_only, &self.spools, io)?;
        let source = Arc::new(Source::new(opened.store));
        *self.inflated.lock() = opened.spool.map(|_| source.clone());
        Ok(source)
    }

    fn stream(&self, identity: Identity) -> Result<Arc<Source>> {
        // The lock is held while it is opened, so that no two threads share out a pipe's bytes.
        let mut stream = self.stream.lock();
        if let Some((known, source)) = &*stream
            && *known == identity
        {
            return Ok(source.clone());
        }
        let file = open_path_called(&self.path, &self.name)?;
        let source = Arc::new(Source::new(open_stream(file, &self.spools)?.store));
        *stream = Some((identity, source.clone()));
        Ok(source)
    }
}
