//! A file that is held open, and so stays the same one while it is renamed or deleted.

use std::{ffi::OsStr, fs::File, os::unix::ffi::OsStrExt, sync::Arc};

use super::{Files, Folder};
use crate::{
    library::{
        error::Result,
        source::{Io, MemoryStore, Source, change::Stamp, read_if_small},
    },
    server::{
        paths::{CharsetRule, RelativePath},
        series::{self, Member, Name},
    },
};

/// An open file under the root. Nothing of it has been read yet.
pub struct HeldFile {
    files: Arc<Files>,
    path: RelativePath,
    file: File,
    /// From when it was opened.
    pub stamp: Stamp,
}

impl Files {
    /// The regular file at `path`, or else `not-found`. It blocks.
    pub fn hold(self: &Arc<Self>, path: &RelativePath) -> Result<HeldFile> {
        let file = self.root.open_file(path)?.file().ok_or_else(|| path.not_found())?;
        Ok(HeldFile { files: self.clone(), path: path.clone(), stamp: Stamp::of(&file)?, file })
    }

    /// The same, more cheaply, for a path that was listed in `folder`.
    pub fn hold_in(self: &Arc<Self>, folder: &Folder<'_>, path: &RelativePath) -> Result<HeldFile> {
        let (file, stamp) = folder.open_file(OsStr::from_bytes(path.file_name()))?;
        Ok(HeldFile { files: self.clone(), path: path.clone(), file, stamp })
    }
}

impl Folder<'_> {
    /// The files in it that are [in the series](Name::in_series) of `log`, oldest first.
    pub fn series(&self, log: &[u8], with_dashed_numbers: bool, io: &Io) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        self.each_name(|name, _| {
            if let Some(parts) = Name::in_series(name.as_bytes(), log, with_dashed_numbers)
                && let Some(stamp) = self.stamp_of(&name)
            {
                members.push(member(self.relative.sibling(name.as_bytes()), parts, stamp));
            }
            io.before_waiting()
        })?;
        series::sort(&mut members);
        Ok(members)
    }
}

impl HeldFile {
    /// Its present version. It may block.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        let is_append_only = self.files.append_only.matches(self.path.as_path());
        Ok(self.with_charset(
            self.files.cache.open(self.file.try_clone()?, is_append_only, io)?.source(),
        ))
    }

    /// See [`read_if_small`].
    pub fn bytes_if_small(&self) -> Result<Option<Vec<u8>>> {
        read_if_small(&self.file, self.stamp)
    }

    /// Whether the config says what charset it has.
    pub fn has_a_declared_charset(&self) -> bool {
        CharsetRule::choose(&self.files.charsets, &self.path).is_some()
    }

    /// The version that has these bytes.
    pub fn source_of(&self, bytes: Vec<u8>) -> Arc<Source> {
        let modified = Some(self.stamp.modified_at());
        self.with_charset(Source { modified, ..Source::new(Arc::new(MemoryStore::new(bytes))) })
    }

    fn with_charset(&self, source: Source) -> Arc<Source> {
        let declared = CharsetRule::choose(&self.files.charsets, &self.path);
        Arc::new(Source { declared, ..source })
    }
}

/// A file as a member of its series.
pub fn member(path: RelativePath, name: Name, stamp: Stamp) -> Member {
    Member {
        path,
        name,
        size: stamp.size,
        modified: stamp.modified_at(),
        identity: Some(stamp.identity),
    }
}
