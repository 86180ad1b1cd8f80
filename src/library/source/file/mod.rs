//! Local files as sources.
//!
//! | Module | Job |
//! |---|---|
//! | `named` | A file that is read again and again by its path. |
//! | `cached`, `compressed` | Reusing what was worked out from a file, as far as it still holds. |
//! | `version`, `confirm`, `store` | Reading one version, while the file may change. |

mod cached;
mod compressed;
mod confirm;
mod named;
mod store;
#[cfg(test)]
mod tests;
mod version;

use std::{
    fs::File,
    io::{self, Seek},
    os::fd::AsFd,
    path::Path,
    sync::Arc,
};

use crate::library::{
    error::{Error, Kind, Result, is_a_shortage, quoted},
    source::{Io, Source, SpoolPool},
};
use cached::open_stream;
pub use cached::{CachedFile, OpenedFile};
pub use named::NamedFile;
pub use version::FileVersion;

/// Any file that the caller can read, with nothing remembered of it. A pipe is spooled. It may block.
pub fn open_anywhere(
    path: &Path,
    is_append_only: bool,
    spools: &Arc<SpoolPool>,
    io: &Io,
) -> Result<Arc<Source>> {
    open_uncached(open_path(path)?, is_append_only, spools, io)
}

/// Opens any file that the caller can read, but no folder.
pub fn open_path(path: &Path) -> Result<File> {
    open_path_called(path, path)
}

/// As [`open_path`], with another name for the file in errors.
fn open_path_called(path: &Path, name: &Path) -> Result<File> {
    let name = || quoted(&name.to_string_lossy());
    let file = File::open(path).map_err(|error| {
        if error.kind() == io::ErrorKind::PermissionDenied || is_a_shortage(&error) {
            return Error::from(error);
        }
        Kind::NotFound.because(format!("cannot open {}: {error}; check the path", name()))
    })?;
    if file.metadata()?.is_dir() {
        return Err(Kind::NotText.because(format!("{} is a folder; name a file in it", name())));
    }
    Ok(file)
}

/// What is left of standard input. It may block.
pub fn open_standard_input(spools: &Arc<SpoolPool>, io: &Io) -> Result<Arc<Source>> {
    let file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    if file.metadata()?.is_dir() {
        return Err(Kind::NotText.because("standard input is a folder; name a file in it"));
    }
    open_uncached(file, false, spools, io)
}

fn open_uncached(
    mut file: File,
    is_append_only: bool,
    spools: &Arc<SpoolPool>,
    io: &Io,
) -> Result<Arc<Source>> {
    let opened = if file.metadata()?.is_file() && file.stream_position().is_ok_and(|at| at == 0) {
        CachedFile::default().open(file, is_append_only, spools, io)?
    } else {
        open_stream(file, spools)?
    };
    Ok(Arc::new(opened.source()))
}
