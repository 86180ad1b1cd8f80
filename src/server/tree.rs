//! A folder or a bucket as a tree of files, for work that takes in several of them.

use std::{os::unix::ffi::OsStrExt, sync::Arc, time::UNIX_EPOCH};

use crate::{
    library::{
        error::{Error, Kind, Result},
        source::{Io, Reader, Source, change::Identity},
    },
    server::{
        append_only::AppendOnly,
        driver::{Driver, Start},
        local::Files,
        paths::{AllowHidden, Child, RelativePath},
        remote::{BucketRoot, Reuse},
        series::{self, Member, Name},
        times,
    },
};

/// Gives the present version of one text, for each attempt to read it. It keeps a file open, whatever becomes of its name.
pub type Opener = Arc<dyn Fn(&Io) -> Result<Arc<Source>> + Send + Sync>;

/// What paths are looked up in.
pub enum Root {
    Folder(Arc<Files>),
    Bucket(BucketRoot),
}

/// A root, with the settings that say what may be seen in it.
pub struct Tree {
    pub root: Root,
    pub allow_hidden: AllowHidden,
    /// Which names are those of logs.
    pub logs: AppendOnly,
    pub times: times::Rules,
    pub driver: Driver,
}

impl Tree {
    /// Fills in the form and the zone that the settings give for the file at `path`, unless the request has its own.
    pub fn apply_time_rules(&self, request: &mut times::TimeQuery, path: &[u8]) {
        let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        let log = if self.times.rules.is_empty() { Vec::new() } else { Name::of(name).log };
        self.times.apply(request, path, &log);
    }

    /// Runs `work` on one version of a text, in the blocking pool.
    pub async fn read<T: Send + 'static>(
        &self,
        text: &Opener,
        work: impl Fn(&Reader<'_>) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let open = text.clone();
        self.driver.run(Start::Pooled, move |io| open(io)?.read(io, &work)).await
    }

    /// The log in whose series a path is, if that may be served and is a log's. It is not percent-encoded.
    pub fn log_of(&self, path: &[u8]) -> Option<RelativePath> {
        series::log_of(&RelativePath::new(path, &self.allow_hidden).ok()?, &self.logs)
    }

    /// The files of the series of `log`, oldest first. `with_dashed_numbers` adds those like `app-2.log`, which may be
    /// other logs.
    pub async fn series(
        &self,
        log: &RelativePath,
        with_dashed_numbers: bool,
    ) -> Result<Vec<Member>> {
        let bucket = match &self.root {
            Root::Folder(files) => {
                let (files, allowed, log) = (files.clone(), self.allow_hidden.clone(), log.clone());
                let list = move |io: &Io| {
                    files.folder(&log.parent(), &allowed)?.series(
                        log.file_name(),
                        with_dashed_numbers,
                        io,
                    )
                };
                return self.driver.run(Start::Pooled, list).await;
            }
            Root::Bucket(bucket) => bucket,
        };
        let (folder, own, mut members) = (log.parent(), log.file_name(), Vec::new());
        let add = |child: Child| {
            if let Some(name) = Name::in_series(child.name.as_bytes(), own, with_dashed_numbers) {
                members.extend(member_of_an_object(&folder, name, &child));
            }
            Ok(())
        };
        bucket.each_child(&folder, series::shared_start(own), &self.allow_hidden, add).await?;
        series::sort(&mut members);
        Ok(members)
    }

    /// Opens whatever file has a path now.
    pub async fn open_path(&self, path: &RelativePath) -> Result<Opener> {
        Ok(self.hold(path).await?.1)
    }

    /// The same, with the file's identity if it is on disk.
    async fn hold(&self, path: &RelativePath) -> Result<(Option<Identity>, Opener)> {
        match &self.root {
            Root::Folder(files) => {
                let (files, path) = (files.clone(), path.clone());
                let file = self.driver.run(Start::Pooled, move |_| files.hold(&path)).await?;
                Ok((Some(file.stamp.identity), Arc::new(move |io| file.source(io))))
            }
            Root::Bucket(bucket) => {
                let object = bucket.open(path, Reuse::Revalidated).await?;
                let object = object.ok_or_else(|| path.not_found())?;
                Ok((None, Arc::new(move |io| object.source(io))))
            }
        }
    }

    /// Opens a member of a series, under whatever name it has now on disk. It gives that too, or `not-found`.
    pub async fn open(&self, member: &Member) -> Result<(RelativePath, Opener)> {
        let (mut path, log) = (member.path.clone(), member.path.sibling(&member.name.log));
        for _ in 0..MOST_TRIES {
            match self.hold(&path).await {
                Ok((identity, text)) if identity == member.identity => return Ok((path, text)),
                Err(error) if error.kind != Kind::NotFound || member.identity.is_none() => {
                    return Err(error);
                }
                _ => {}
            }
            let mut now = self.series(&log, true).await?.into_iter();
            let renamed = now.find(|other| other.identity == member.identity);
            path = renamed.ok_or_else(|| member.path.not_found())?.path;
        }
        Err(Error::changed())
    }
}

/// How often a file is looked for under a new name, or a series is read again, for one request.
pub const MOST_TRIES: usize = 8;

/// `None` for a folder.
fn member_of_an_object(folder: &RelativePath, name: Name, child: &Child) -> Option<Member> {
    Some(Member {
        path: folder.sibling(child.name.as_bytes()),
        name,
        size: child.size?,
        modified: child.modified.unwrap_or(UNIX_EPOCH),
        identity: None,
    })
}
