//! A file that is followed by its name, and that stays readable when it has lost that name.

use std::{fs::File, path::PathBuf, sync::Arc, time::SystemTime};

use super::{HeldFile, Root, cache::FileCache, root::Found};
use crate::{
    library::{
        error::{Error, Result},
        source::{
            Io, Source,
            change::{Identity, Stamp},
        },
        text::Choice,
    },
    server::{
        paths::{AllowHidden, RelativePath},
        series,
    },
};

/// So many of a log's rotated files are opened, to see whether one is its copy.
const MOST_COPIES: usize = 4;

type Open = dyn Fn() -> Result<File> + Send + Sync;

/// An open file, and the name under which another may take its place.
#[derive(Clone)]
pub struct FollowedFile {
    pub path: PathBuf,
    pub identity: Identity,
    /// It counts as append-only, whatever its name.
    held: HeldFile,
    /// Opens whatever has the name now.
    open: Arc<Open>,
    /// If it is a log, its path under a root, where its rotated files are.
    log: Option<(Root, RelativePath)>,
}

impl FollowedFile {
    pub(super) fn new(
        path: PathBuf,
        open: impl Fn() -> Result<File> + Send + Sync + 'static,
        log: Option<(Root, RelativePath)>,
        cache: Arc<FileCache>,
        declared: Option<Result<Choice>>,
    ) -> Result<Self> {
        let file = Arc::new(open()?);
        let stamp = Stamp::of(&file)?;
        let held = HeldFile { file, stamp, cache, is_append_only: true, declared };
        Ok(Self { path, identity: stamp.identity, held, open: Arc::new(open), log })
    }

    /// The present version of this file. It may block.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        self.held.source(io)
    }

    /// The rotated files of this log that were written at `since` or later, newest first. One may be a copy that was made
    /// before it was truncated. It blocks.
    pub fn recent_copies(&self, since: SystemTime, io: &Io) -> Result<Vec<Self>> {
        let Some((root, log)) = &self.log else { return Ok(Vec::new()) };
        let (folder, allowed, mut copies) = (log.parent(), AllowHidden::all(), Vec::new());
        let mut members =
            root.open_folder(&folder, &allowed)?.series(log.file_name(), false, io)?;
        members.reverse();
        series::put_originals_first(&mut members);
        for member in members {
            if member.modified >= since && !member.is_live() && copies.len() < MOST_COPIES {
                // If it is gone, it has just been compressed.
                let file = root
                    .open_file(&member.path)
                    .ok()
                    .and_then(Found::file)
                    .ok_or_else(Error::changed)?;
                copies.push(Self { held: self.held.replaced_by(file)?, ..self.clone() });
            }
        }
        Ok(copies)
    }

    /// The file that has taken this one's name, once something has been written to it. Until then the
    /// writer may not have heard of it. It fails if nothing has the name, and it may block.
    pub fn successor(&self) -> Result<Option<Self>> {
        let held = self.held.replaced_by((self.open)()?)?;
        let Stamp { identity, size, .. } = held.stamp;
        let has_taken_over = identity != self.identity && size > 0;
        Ok(has_taken_over.then(|| Self { identity, held, ..self.clone() }))
    }
}
