//! What `serve FILE` serves of the file's folder: that file, and its rotated copies if it is a log.

use std::{ffi::OsString, fs, io, os::unix::ffi::OsStrExt, path::Path};

use cap_std::fs::Metadata;
use rustix::fs::{Mode, OFlags};

use crate::server::{append_only::AppendOnly, series::Name};

/// The file that was named. It is looked up by its name each time, so it may be replaced or rotated.
pub struct OneFile {
    pub name: OsString,
    pub is_log: bool,
    /// Whether it was a symlink when it was named. It may then lead anywhere. No other symlink is followed, so that
    /// whoever writes the folder cannot choose what else is served.
    is_symlink: bool,
}

impl OneFile {
    /// Fails unless `path` leads to a regular file that can be read now. `logs` says whether it has rotated copies.
    pub fn new(path: &Path, logs: &AppendOnly) -> io::Result<Self> {
        let name = path.file_name().ok_or(io::ErrorKind::NotFound)?;
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is a pipe, a socket or a device"));
        }
        fs::File::open(path)?;
        let (is_log, is_symlink) = (logs.matches(Path::new(name)), path.is_symlink());
        Ok(Self { name: name.to_owned(), is_log, is_symlink })
    }

    /// Of the regular file at `path` in `folder`. Whatever is not served is `NotFound`.
    pub fn metadata(&self, folder: &Path, path: &Path) -> io::Result<Metadata> {
        let name = path.as_os_str().as_bytes();
        let is_a_copy = self.is_log && Name::is_surely_in_series(name, self.name.as_bytes());
        let found = if self.may_follow(path) {
            folder.join(path).metadata()?
        } else if name == self.name.as_bytes() || is_a_copy {
            folder.join(path).symlink_metadata()?
        } else {
            return Err(io::ErrorKind::NotFound.into());
        };
        let file = found.is_file().then(|| Metadata::from_just_metadata(found));
        file.ok_or(io::ErrorKind::NotFound.into())
    }

    /// Opens what [`OneFile::metadata`] finds. The caller must check that it is still a regular file.
    pub fn open(&self, folder: &Path, path: &Path, flags: OFlags) -> io::Result<fs::File> {
        self.metadata(folder, path)?;
        let follow = if self.may_follow(path) { OFlags::empty() } else { OFlags::NOFOLLOW };
        let flags = flags | OFlags::CLOEXEC | follow;
        Ok(rustix::fs::open(folder.join(path), flags, Mode::empty())?.into())
    }

    fn may_follow(&self, path: &Path) -> bool {
        self.is_symlink && path.as_os_str() == self.name
    }
}
