//! A file that is held open, and so stays the same one while it is renamed or deleted.

use std::{ffi::OsStr, fs::File, os::unix::ffi::OsStrExt, sync::Arc};

use super::{Files, Folder, cache::FileCache};
use crate::{
    library::{
        error::Result,
        source::{Io, MemoryStore, Source, change::Stamp, read_if_small},
        text::Choice,
    },
    server::paths::RelativePath,
};

/// An open file, with what the settings say of the name under which it was opened.
#[derive(Clone)]
pub struct HeldFile {
    pub(super) file: Arc<File>,
    /// From when it was opened.
    pub stamp: Stamp,
    pub(super) cache: Arc<FileCache>,
    pub(super) is_append_only: bool,
    /// Its charset, if the settings give one.
    pub declared: Option<Result<Choice>>,
}

impl Files {
    /// The regular file at `path`, or else `not-found`. It blocks.
    pub fn hold(&self, path: &RelativePath) -> Result<HeldFile> {
        let file = self.root.open_file(path)?.file().ok_or_else(|| path.not_found())?;
        Ok(self.held(path, Stamp::of(&file)?, file))
    }

    /// The same, more cheaply, for a path that was listed in `folder`.
    pub fn hold_in(&self, folder: &Folder<'_>, path: &RelativePath) -> Result<HeldFile> {
        let (file, stamp) = folder.open_file(OsStr::from_bytes(path.file_name()))?;
        Ok(self.held(path, stamp, file))
    }

    fn held(&self, path: &RelativePath, stamp: Stamp, file: File) -> HeldFile {
        HeldFile {
            file: Arc::new(file),
            stamp,
            cache: self.cache.clone(),
            is_append_only: self.append_only.matches(path.as_path()),
            declared: self.charsets.declared(path),
        }
    }
}

impl HeldFile {
    /// Its present version. It may block.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        let opened = self.cache.open(self.file.try_clone()?, self.is_append_only, io)?;
        Ok(Arc::new(Source { declared: self.declared.clone(), ..opened.source() }))
    }

    /// See [`read_if_small`].
    pub fn bytes_if_small(&self) -> Result<Option<Vec<u8>>> {
        read_if_small(&self.file, self.stamp)
    }

    /// The version that has these bytes.
    pub fn source_of(&self, bytes: Vec<u8>) -> Arc<Source> {
        let (modified, declared) = (Some(self.stamp.modified_at()), self.declared.clone());
        Arc::new(Source { modified, declared, ..Source::new(Arc::new(MemoryStore::new(bytes))) })
    }

    /// Another file, which is read in the same way.
    pub(super) fn replaced_by(&self, file: File) -> Result<Self> {
        Ok(Self { stamp: Stamp::of(&file)?, file: Arc::new(file), ..self.clone() })
    }
}
