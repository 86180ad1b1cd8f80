//! The repository that is being checked: its history, and the files in its work tree.

use std::{
    collections::{BTreeSet, HashSet},
    fs,
    io::{ErrorKind, Read},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    Result,
    git::{ObjectId, Objects, Repository, path_of},
    links::{Link, Resolver},
    version::LARGEST,
};
use crate::server::render::page::visible;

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

/// Why a file cannot be read. It completes "the file …".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("is not there")]
    Missing,
    #[error("lies outside the work tree")]
    Outside,
    #[error(
        "is in a submodule, whose history is its own; link to a commit's URL there, or mark the link with <!-- textslice: ignore -->"
    )]
    InASubmodule,
    #[error("is left out of this sparse checkout; run git sparse-checkout disable")]
    NotCheckedOut,
    #[error("is only a pointer to Git LFS here; run git lfs pull")]
    InLfs,
    #[error("is not a plain file")]
    NotAFile,
    #[error("is not text")]
    Binary,
    #[error("is larger than 64 MiB")]
    TooLarge,
    #[error("cannot be read ({0})")]
    Failed(ErrorKind),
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
        if path.starts_with("..") {
            return Err(Unreadable::Outside);
        }
        let real = self.repository.root.join(path).canonicalize().map_err(unreadable)?;
        let inside = real
            .strip_prefix(&self.repository.root)
            .ok()
            .filter(|inside| !inside.starts_with(".git"));
        inside.map(Path::to_owned).ok_or(Unreadable::Outside)
    }

    /// The bytes of a plain file of the work tree, of at most [`LARGEST`]. No symlink may lead out of the tree.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Unreadable> {
        if self.submodules.iter().any(|submodule| path.starts_with(submodule)) {
            return Err(Unreadable::InASubmodule);
        }
        if self.not_checked_out.contains(path) && !self.has(path) {
            return Err(Unreadable::NotCheckedOut);
        }
        let path = self.repository.root.join(self.real_path(path)?);
        let metadata = fs::metadata(&path).map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(Unreadable::NotAFile);
        }
        if metadata.len() > LARGEST {
            return Err(Unreadable::TooLarge);
        }
        let mut bytes =
            Vec::with_capacity(crate::library::text::saturating_usize(metadata.len() + 1));
        fs::File::open(path)
            .and_then(|file| file.take(LARGEST).read_to_end(&mut bytes))
            .map_err(unreadable)?;
        Ok(bytes)
    }
}

fn unreadable(error: std::io::Error) -> Unreadable {
    match error.kind() {
        ErrorKind::NotFound
        | ErrorKind::NotADirectory
        | ErrorKind::InvalidInput
        | ErrorKind::InvalidFilename => Unreadable::Missing,
        kind => Unreadable::Failed(kind),
    }
}

/// A path for a message, with its control and invisible characters escaped.
pub fn display_path(path: &Path) -> String {
    visible(&path.to_string_lossy())
}
