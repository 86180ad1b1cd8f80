//! Reads the files of the work tree, and never any outside it.

use std::{
    fs,
    io::{ErrorKind, Read},
    path::{Path, PathBuf},
};

use super::version::LARGEST;
use crate::library::text::saturating_usize;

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

/// A path from `root`, with any symlinks followed. It fails if that leaves the work tree.
pub fn real_path(root: &Path, path: &Path) -> Result<PathBuf, Unreadable> {
    if path.starts_with("..") {
        return Err(Unreadable::Outside);
    }
    let real = root.join(path).canonicalize().map_err(unreadable)?;
    let inside = real.strip_prefix(root).ok().filter(|inside| !inside.starts_with(".git"));
    inside.map(Path::to_owned).ok_or(Unreadable::Outside)
}

/// The bytes of the plain file at [`real_path`], of at most [`LARGEST`].
pub fn read(root: &Path, path: &Path) -> Result<Vec<u8>, Unreadable> {
    let path = root.join(real_path(root, path)?);
    let metadata = fs::metadata(&path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Unreadable::NotAFile);
    }
    if metadata.len() > LARGEST {
        return Err(Unreadable::TooLarge);
    }
    let mut bytes = Vec::with_capacity(saturating_usize(metadata.len() + 1));
    let file = fs::File::open(path).map_err(unreadable)?;
    file.take(LARGEST).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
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
