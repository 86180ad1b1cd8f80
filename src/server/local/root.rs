//! The served folder or file: which paths lead somewhere, and never to anything outside it.

use std::{
    ffi::{OsStr, OsString},
    fs::File,
    io,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use cap_std::fs::{Dir, FileType, Metadata, OpenOptions, OpenOptionsExt};
use rustix::{fs::OFlags, io::Errno};

use super::one_file::OneFile;
use crate::{
    library::{
        error::{Error, Kind, Result},
        source::change::Stamp,
    },
    server::{
        append_only::AppendOnly,
        paths::{AllowHidden, RelativePath},
    },
};

/// Without `O_NONBLOCK`, a FIFO that took a file's place would hang the open.
const FOR_READING: OFlags = OFlags::NONBLOCK.union(OFlags::NOCTTY);

/// The root is a path and not a descriptor, so that a folder which is made again, or a symlink which
/// is moved, takes effect at once.
#[derive(Clone)]
pub struct Root {
    /// Absolute, with its symlinks unresolved.
    path: PathBuf,
    /// If only one file of the folder is served.
    only: Option<Arc<OneFile>>,
}

/// What [`Root::open_file`] found.
pub enum Found {
    File(File),
    Folder,
}

impl Found {
    /// `None` for a folder.
    pub fn file(self) -> Option<File> {
        if let Self::File(file) = self { Some(file) } else { None }
    }
}

impl Root {
    /// Fails unless `path` is a folder that can be read now.
    pub fn new(path: &Path) -> io::Result<Self> {
        let root = Self { path: std::path::absolute(path)?, only: None };
        root.check()?;
        Ok(root)
    }

    /// A folder in which there is nothing but the file at `path`, and its rotated copies if it is one of the `logs`.
    /// Fails unless that is a regular file that can be read now.
    pub fn of_one_file(path: &Path, logs: &AppendOnly) -> io::Result<Self> {
        let only = Some(Arc::new(OneFile::new(path, logs)?));
        let mut folder = std::path::absolute(path)?;
        folder.pop();
        Ok(Self { path: folder, only })
    }

    /// Fails unless the folder can still be read. One file's folder need only exist, since a log may be absent for a while.
    pub fn check(&self) -> io::Result<()> {
        let dir = self.open_dir()?;
        if self.only.is_some() { Ok(()) } else { dir.entries().map(drop) }
    }

    /// Opens a regular file. A device, a pipe and whatever lies outside the root are `not-found`.
    pub fn open_file(&self, relative: &RelativePath) -> Result<Found> {
        let dir = self.dir()?;
        // Merely opening a device can set it going, so look first.
        let (path, metadata) =
            self.find(&dir, relative.as_path()).map_err(|error| open_error(relative, error))?;
        if metadata.is_dir() {
            return Ok(Found::Folder);
        } else if !metadata.is_file() {
            return Err(relative.not_found());
        }
        let file = match &self.only {
            Some(only) => only.open(&self.path, &path, FOR_READING),
            None => dir.open_with(&path, &for_reading(OFlags::empty())).map(|file| file.into_std()),
        };
        let file = file.map_err(|error| open_error(relative, error))?;
        if file.metadata()?.is_file() { Ok(Found::File(file)) } else { Err(relative.not_found()) }
    }

    /// Opens a folder, to list the names in it that are `allowed`.
    pub fn open_folder<'a>(
        &'a self,
        relative: &'a RelativePath,
        allowed: &'a AllowHidden,
    ) -> Result<Folder<'a>> {
        let root_dir = self.dir()?;
        let (path, _) = self
            .find(&root_dir, relative.as_path())
            .map_err(|error| open_error(relative, error))?;
        let dir =
            root_dir.open_dir(&path).map_err(|error| open_error(relative, error))?.into_std_file();
        let stamp = Stamp::of(&dir)?;
        Ok(Folder {
            root: self,
            root_dir,
            path,
            dir: Dir::from_std_file(dir),
            stamp,
            was_settled: stamp.unsettled_for().is_zero(),
            relative,
            allowed,
        })
    }

    /// The stamp of whatever the path leads to now. It is only ever compared with the stamp of a
    /// file that was opened safely, so this look-up need not be confined.
    pub fn stamp(&self, relative: &RelativePath) -> Option<Stamp> {
        self.path.join(relative.as_path()).metadata().ok().map(Stamp::from)
    }

    fn open_dir(&self) -> io::Result<Dir> {
        Dir::open_ambient_dir(&self.path, cap_std::ambient_authority())
    }

    fn dir(&self) -> Result<Dir> {
        self.open_dir().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
                Kind::NotFound.because("the folder that this server serves is missing; put it back")
            }
            _ => error.into(),
        })
    }

    /// cap-std refuses every absolute symlink. One that stays inside the root is rewritten as a
    /// path from the root, which cap-std then confines like any other.
    fn find(&self, dir: &Dir, path: &Path) -> io::Result<(PathBuf, Metadata)> {
        if let Some(only) = &self.only
            && path != Path::new(".")
        {
            let name = path.strip_prefix(".").unwrap_or(path);
            return Ok((name.to_owned(), only.metadata(&self.path, name)?));
        }
        let path = match dir.metadata(path) {
            Err(error) if is_escape(&error) => {
                let root = self.path.canonicalize()?;
                let real = root.join(path).canonicalize().ok();
                let inside = real.as_deref().and_then(|real| real.strip_prefix(&root).ok());
                Path::new(".").join(inside.ok_or(error)?)
            }
            metadata => return Ok((path.to_owned(), metadata?)),
        };
        dir.metadata(&path).map(|metadata| (path, metadata))
    }
}

/// An open folder under the root.
pub struct Folder<'a> {
    root: &'a Root,
    root_dir: Dir,
    /// From the root.
    path: PathBuf,
    dir: Dir,
    pub stamp: Stamp,
    /// Whether any later change to its names must change that.
    pub was_settled: bool,
    /// As it was asked for.
    pub relative: &'a RelativePath,
    allowed: &'a AllowHidden,
}

impl Folder<'_> {
    /// Calls `visit` with each name that may be listed, in no order, and with what it is. No symlink is followed.
    pub fn each_name(&self, mut visit: impl FnMut(OsString, FileType) -> Result<()>) -> Result<()> {
        let only = self.root.only.as_deref();
        let entries = match (self.dir.entries(), only) {
            (Ok(entries), None | Some(OneFile { is_log: true, .. })) => entries,
            // A file can be read in a folder that cannot.
            (_, Some(OneFile { name, .. })) => {
                let found = self.metadata(name);
                return found.map_or(Ok(()), |found| visit(name.clone(), found.file_type()));
            }
            (Err(error), None) => return Err(error.into()),
        };
        for entry in entries {
            let entry = entry?;
            let (name, mut kind) = (entry.file_name(), entry.file_type()?);
            if !self.relative.may_list(&name, self.allowed)
                || only.is_some() && self.metadata(&name).is_none()
            {
                continue;
            }
            // Some file systems do not say.
            if kind == FileType::unknown()
                && let Ok(found) = self.dir.symlink_metadata(&name)
            {
                kind = found.file_type();
            }
            visit(name, kind)?;
        }
        Ok(())
    }

    /// As [`Root::open_file`], with the file's stamp, for a name that was a regular file's a moment ago, or a symlink's.
    pub fn open_file(&self, name: &OsStr) -> Result<(File, Stamp)> {
        let path = || self.relative.sibling(name.as_bytes());
        let file = if self.root.only.is_none()
            && let Ok(file) = self.dir.open_with(name, &for_reading(OFlags::NOFOLLOW))
        {
            file.into_std()
        } else {
            self.root.open_file(&path())?.file().ok_or_else(|| path().not_found())?
        };
        let found = file.metadata()?;
        if found.is_file() { Ok((file, found.into())) } else { Err(path().not_found()) }
    }

    /// The stamp of the regular file that a name leads to, as far as [`Folder::metadata`] sees one.
    pub fn stamp_of(&self, name: &OsStr) -> Option<Stamp> {
        self.metadata(name).filter(Metadata::is_file)?;
        self.root.stamp(&self.relative.sibling(name.as_bytes()))
    }

    /// Whether no name in it can have changed since it was opened.
    pub fn is_unchanged(&self) -> Result<bool> {
        Ok(self.was_settled && Stamp::of(&self.dir.try_clone()?.into_std_file())? == self.stamp)
    }

    /// Of what a name leads to, unless that is gone or lies outside the root.
    pub fn metadata(&self, name: &OsStr) -> Option<Metadata> {
        self.root.find(&self.root_dir, &self.path.join(name)).ok().map(|(_, metadata)| metadata)
    }
}

fn for_reading(more: OFlags) -> OpenOptions {
    let flags = (FOR_READING | more).bits().cast_signed();
    OpenOptions::new().read(true).custom_flags(flags).clone()
}

/// cap-std's own refusal has no error number.
fn is_escape(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

/// `not-found` for every error that means that the path leads to nothing that may be served.
fn open_error(relative: &RelativePath, error: io::Error) -> Error {
    use Errno as E;
    // The client must not learn what lies outside the root, but the operator needs the cause.
    if is_escape(&error) {
        let path = relative.as_path();
        tracing::info!(
            ?path,
            "not served, since a symlink on this path does not stay within the root"
        );
    }
    match Errno::from_io_error(&error) {
        None
        | Some(
            E::NOENT
            | E::NOTDIR
            | E::LOOP
            | E::NAMETOOLONG
            | E::NXIO
            | E::XDEV
            | E::ILSEQ
            | E::INVAL,
        ) => relative.not_found(),
        _ => error.into(),
    }
}
