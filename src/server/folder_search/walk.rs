//! Finds the files below a folder, and puts them in order. Only their names are kept.
//!
//! A glob with a slash starts from the folder that is searched, as in `web/**`. Too many files or folders are
//! `too-large` before any output. `get` has no limit on files.

use std::{collections::BTreeMap, ffi::OsStr, os::unix::ffi::OsStrExt, sync::Arc};

use globset::GlobMatcher;

use super::Context;
use crate::{
    library::{
        error::{Error, Kind, Result, quoted},
        source::{Io, change::Stamp},
    },
    server::{
        driver::Start,
        local::{Files, Folder},
        paths::{Child, RelativePath, path_glob},
        remote::BucketRoot,
        series,
        tree::Root,
    },
};

/// A search enters so many folders, or as many as it may take files if that is more.
const MOST_FOLDERS: usize = 100_000;

/// The parameter `glob`.
pub struct Glob {
    pub pattern: String,
    matcher: GlobMatcher,
}

impl Glob {
    /// It fails with `bad-parameter`.
    pub fn new(pattern: &str) -> Result<Self> {
        let bad = |cause: &dyn std::fmt::Display| {
            Kind::BadParameter.because(format!(
                "glob {} cannot be used ({cause}); write one such as app.log*",
                quoted(pattern)
            ))
        };
        if pattern.len() > 1024 {
            return Err(bad(&"it has over 1,024 bytes"));
        }
        let glob =
            path_glob(pattern.trim_start_matches("./")).map_err(|error| bad(error.kind()))?;
        // Unlike a matcher, a set reports a pattern that is too deeply nested.
        globset::GlobSet::new([&glob]).map_err(|_| bad(&"it is too intricate"))?;
        Ok(Self { pattern: pattern.to_owned(), matcher: glob.compile_matcher() })
    }

    pub(super) fn matches(&self, path: &[u8]) -> bool {
        self.matcher.is_match(OsStr::from_bytes(path))
    }

    /// Whether it may match something in a folder, whose path ends in a slash.
    fn reaches_into(&self, folder: &[u8]) -> bool {
        let (glob, depth) = (self.matcher.glob().glob(), memchr::memchr_iter(b'/', folder).count());
        glob.contains("**") || depth <= glob.matches('/').count()
    }
}

/// A log's series, any other file, or a folder that could not be read.
#[derive(Clone)]
pub struct Group {
    /// That of a series is its log's, whether or not a file has it.
    pub path: RelativePath,
    pub contents: Contents,
}

#[derive(Clone)]
pub enum Contents {
    File,
    /// The paths of its files, and the stamp of their folder if that shows any later change to it.
    Series(Vec<RelativePath>, Option<Stamp>),
    Unreadable(Error),
}

impl Group {
    pub fn file_count(&self) -> usize {
        if let Contents::Series(files, _) = &self.contents { files.len() } else { 1 }
    }
}

/// The groups below the context's folder, in byte order of their paths.
pub async fn groups(context: &Arc<Context>, most_files: usize) -> Result<Vec<Group>> {
    let mut groups = match &context.tree.root {
        Root::Folder(files) => {
            let (shared, files) = (context.clone(), files.clone());
            let walk = move |io: &Io| Walk::new(&shared, most_files).on_disk(&files, io);
            context.tree.driver.run(Start::Pooled, walk).await?
        }
        Root::Bucket(bucket) => Walk::new(context, most_files).in_bucket(bucket).await?,
    };
    groups.sort_unstable_by(|one, other| one.path.as_bytes().cmp(other.path.as_bytes()));
    Ok(groups)
}

/// The paths that are wanted in one folder on disk, by the logs that they belong to.
pub fn logs_in(context: &Context, folder: &Folder<'_>, io: &Io) -> Result<Logs> {
    let mut walk = Walk::new(context, usize::MAX);
    walk.read(folder, io)?;
    Ok(walk.logs)
}

/// The paths of each log's files, under the log's own name.
pub type Logs = BTreeMap<Vec<u8>, Vec<RelativePath>>;

struct Walk<'a> {
    context: &'a Context,
    most_files: usize,
    /// How many of each have been met.
    files: usize,
    folders: usize,
    /// Those that are yet to be read.
    pending: Vec<RelativePath>,
    /// Of the folder that is being read.
    logs: Logs,
    groups: Vec<Group>,
}

impl<'a> Walk<'a> {
    fn new(context: &'a Context, most_files: usize) -> Self {
        let (pending, logs, groups) = (vec![context.folder.clone()], Logs::new(), Vec::new());
        Self { context, most_files, files: 0, folders: 0, pending, logs, groups }
    }

    fn on_disk(mut self, files: &Files, io: &Io) -> Result<Vec<Group>> {
        while let Some(path) = self.pending.pop() {
            let stamp = files.folder(&path, &self.context.tree.allow_hidden).and_then(|folder| {
                self.read(&folder, io)?;
                Ok(folder.was_settled.then_some(folder.stamp))
            });
            self.finish_folder(path, stamp)?;
        }
        Ok(self.groups)
    }

    fn read(&mut self, folder: &Folder<'_>, io: &Io) -> Result<()> {
        io.before_waiting()?;
        folder.each_name(|name, kind| {
            // Reading a name costs about as much as reading so many bytes.
            io.before_reading(1024)?;
            if kind.is_dir() {
                self.add_folder(folder.relative, &name)
            } else if kind.is_file() || kind.is_symlink() && folder.stamp_of(&name).is_some() {
                self.add_file(folder.relative.sibling(name.as_bytes()))
            } else {
                Ok(())
            }
        })
    }

    async fn in_bucket(mut self, bucket: &BucketRoot) -> Result<Vec<Group>> {
        let Context { tree, folder, .. } = self.context;
        // This fails if no key starts with it.
        bucket.list(folder, &tree.allow_hidden, OsStr::new(""), 1).await?;
        while let Some(path) = self.pending.pop() {
            let add = |child: Child| match child.size {
                Some(_) => self.add_file(path.sibling(child.name.as_bytes())),
                None => self.add_folder(&path, &child.name),
            };
            let listed = bucket.each_child(&path, b"", &tree.allow_hidden, add).await;
            self.finish_folder(path, listed.map(|()| None))?;
        }
        Ok(self.groups)
    }

    fn add_folder(&mut self, parent: &RelativePath, name: &OsStr) -> Result<()> {
        let path = parent.sibling(&[name.as_bytes(), b"/"].concat());
        let glob = &self.context.request.glob;
        if glob.as_ref().is_none_or(|glob| glob.reaches_into(self.context.below(&path))) {
            self.pending.push(path);
            self.folders += 1;
        }
        if self.folders > self.most_files.max(MOST_FOLDERS) {
            return Err(Kind::TooLarge
                .because("there are too many folders below this one; search one of them"));
        }
        Ok(())
    }

    fn add_file(&mut self, path: RelativePath) -> Result<()> {
        if !self.context.matches_glob(&path) {
            return Ok(());
        }
        self.files += 1;
        if self.files > self.most_files {
            return Err(Kind::TooLarge.because(format!(
                "there are more than {} files to search; add a glob, name a folder further down, or raise max-folder-files",
                self.most_files
            )));
        }
        match series::log_of(&path, &self.context.tree.logs) {
            Some(log) => self.logs.entry(log.file_name().to_vec()).or_default().push(path),
            None => self.groups.push(Group { path, contents: Contents::File }),
        }
        Ok(())
    }

    /// `outcome` is that of reading it, with its stamp.
    fn finish_folder(&mut self, path: RelativePath, outcome: Result<Option<Stamp>>) -> Result<()> {
        for (name, files) in std::mem::take(&mut self.logs) {
            let stamp = outcome.as_ref().ok().copied().flatten();
            self.groups.push(Group {
                path: path.sibling(&name),
                contents: Contents::Series(files, stamp),
            });
        }
        match outcome {
            Err(error)
                if path == self.context.folder
                    || matches!(error.kind, Kind::Busy | Kind::TooLarge) =>
            {
                return Err(error);
            }
            Err(error) if error.kind != Kind::NotFound => {
                self.groups.push(Group { path, contents: Contents::Unreadable(error) });
            }
            _ => {}
        }
        Ok(())
    }
}
