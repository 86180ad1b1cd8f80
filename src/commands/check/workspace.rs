//! The repository that is being checked: its history, and the files in its work tree.

use std::{
    collections::{BTreeSet, HashSet},
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    Result,
    git::{ObjectId, Objects, Repository, path_of},
    links::{Link, Resolver},
    work_tree::{self, Unreadable},
};
use crate::server::escape::visible;

pub struct Workspace {
    pub repository: Repository,
    pub objects: Objects,
    pub resolver: Resolver,
    /// The paths that git has in its index.
    pub tracked: Arc<BTreeSet<PathBuf>>,
    submodules: Vec<PathBuf>,
    not_checked_out: HashSet<PathBuf>,
    /// The commits that the next one will follow: none at first, and two during a merge.
    pub heads: Vec<ObjectId>,
}

impl Workspace {
    /// The one that holds the current folder.
    pub fn find() -> Result<Self> {
        let repository = Repository::find()?;
        let heads = repository.lines(&[
            "rev-list",
            "--no-walk=unsorted",
            "--ignore-missing",
            "HEAD",
            "MERGE_HEAD",
            "--",
        ]);
        let mut tracked = BTreeSet::new();
        let mut submodules = Vec::new();
        let mut not_checked_out = HashSet::new();
        // Each is `TAG MODE ID STAGE`, a tab, and the path.
        for entry in repository.run(&["ls-files", "-z", "-t", "--stage"])?.split(|&byte| byte == 0)
        {
            let Some(tab) = memchr::memchr(b'\t', entry) else { continue };
            let path = path_of(&entry[tab + 1..]);
            if entry[1..].starts_with(b" 160000") {
                submodules.push(path.clone());
            }
            if entry.starts_with(b"S") {
                not_checked_out.insert(path.clone());
            }
            tracked.insert(path);
        }
        let tracked = Arc::new(tracked);
        Ok(Self {
            submodules,
            not_checked_out,
            objects: Objects::new(&repository)?,
            resolver: Resolver::of(&repository, tracked.clone()),
            tracked,
            heads,
            repository,
        })
    }

    /// The commits whose parents a shallow clone has left out.
    pub fn shallow_commits(&self) -> HashSet<ObjectId> {
        let list = fs::read_to_string(self.repository.git_path("shallow")).unwrap_or_default();
        list.lines().map(str::to_owned).collect()
    }

    /// Whether the clone was made with `--filter`, and so lacks the contents of old files.
    pub fn is_partial(&self) -> bool {
        let keys = r"^(remote\..*\.promisor|extensions\.partialclone)$";
        !self.repository.lines(&["config", "--get-regexp", keys]).is_empty()
    }

    /// Whether a link can be judged by the work tree. One to another branch can if its file is the same there.
    pub fn can_judge(&mut self, link: &Link) -> bool {
        let Some(branch) = &link.file.other_branch else { return true };
        let [there, here] =
            [branch, "HEAD"].map(|commit| self.objects.file(commit, &link.file.path).ok());
        there == here
    }

    /// Whether anything is at this path in the work tree. Symlinks are followed.
    pub fn has(&self, path: &Path) -> bool {
        self.repository.root.join(path).exists()
    }

    /// A path from the root, with any symlinks followed. It fails if that leaves the work tree.
    pub fn real_path(&self, path: &Path) -> Result<PathBuf, Unreadable> {
        work_tree::real_path(&self.repository.root, path)
    }

    /// As [`work_tree::read`], but it also says why git has left a file out.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Unreadable> {
        if self.submodules.iter().any(|submodule| path.starts_with(submodule)) {
            return Err(Unreadable::InASubmodule);
        }
        if self.not_checked_out.contains(path) && !self.has(path) {
            return Err(Unreadable::NotCheckedOut);
        }
        work_tree::read(&self.repository.root, path)
    }
}

/// A path for a message, with its control and invisible characters escaped.
pub fn display_path(path: &Path) -> String {
    visible(&path.to_string_lossy())
}
