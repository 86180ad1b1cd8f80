//! The served folder: which paths lead somewhere, and never to anything outside it.

use std::{
    collections::BinaryHeap,
    ffi::{OsStr, OsString},
    fs::File,
    io,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use cap_std::fs::{Dir, Metadata, OpenOptions, OpenOptionsExt};
use rustix::{fs::OFlags, io::Errno};

use super::stamp::Stamp;
use crate::error::{Error, Kind, Result, quoted};

pub struct Root {
    dir: Dir,
    canonical: PathBuf,
}

/// A path under the root with no hidden part, which also rules out `.` and `..`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inside(OsString);

impl Inside {
    /// `path` is decoded, and has no leading slash.
    pub fn new(path: &[u8]) -> Result<Self> {
        let inside = Self(OsStr::from_bytes(path).to_owned());
        let names = path.strip_suffix(b"/").unwrap_or(path).split(|&byte| byte == b'/');
        let is_visible =
            |name: &[u8]| name.first().is_some_and(|&first| first != b'.') && !name.contains(&0);
        if path.is_empty() || names.into_iter().all(is_visible) {
            Ok(inside)
        } else {
            Err(inside.not_found())
        }
    }

    pub fn as_path(&self) -> &Path {
        Path::new(if self.0.is_empty() { OsStr::new(".") } else { &self.0 })
    }

    fn not_found(&self) -> Error {
        Kind::NotFound.because(format!(
            "there is no text at {}; check the name against its folder's listing",
            quoted(&format!("/{}", self.0.to_string_lossy()))
        ))
    }
}

pub struct Child {
    pub name: OsString,
    /// `None` for a folder.
    pub size: Option<u64>,
}

pub struct Children {
    pub entries: Vec<Child>,
    /// The name to go on after, if there are more.
    pub next: Option<OsString>,
}

impl Root {
    pub fn open(path: &Path) -> io::Result<Self> {
        let dir = Dir::open_ambient_dir(path, cap_std::ambient_authority())?;
        dir.entries()?;
        Ok(Self { dir, canonical: path.canonicalize()? })
    }

    /// A regular file, or `None` for a folder.
    pub fn file(&self, inside: &Inside) -> Result<Option<File>> {
        // Merely opening a device can set it going, so look first.
        let (path, metadata) =
            self.find(inside.as_path()).map_err(|error| refusal(inside, error))?;
        if metadata.is_dir() {
            return Ok(None);
        }
        // Without O_NONBLOCK, a FIFO that took the file's place would hang the open.
        let flags = (OFlags::NONBLOCK | OFlags::NOCTTY).bits().cast_signed();
        let open = || self.dir.open_with(&path, OpenOptions::new().read(true).custom_flags(flags));
        match metadata.is_file().then(open).transpose().map_err(|error| refusal(inside, error))? {
            Some(file) if file.metadata()?.is_file() => Ok(Some(file.into_std())),
            _ => Err(inside.not_found()),
        }
    }

    /// The stamp of whatever the path leads to now. It is only ever compared with the stamp of a
    /// file that was opened safely, so this look-up need not be confined.
    pub fn stamp(&self, inside: &Inside) -> Option<Stamp> {
        let stat = rustix::fs::statat(&self.dir, inside.as_path(), rustix::fs::AtFlags::empty());
        stat.ok().map(Stamp::from)
    }

    /// The first `limit` names after `after`, in byte order. Memory does not grow with the folder.
    pub fn list(&self, inside: &Inside, after: &OsStr, limit: usize) -> Result<Children> {
        let read =
            self.find(inside.as_path()).and_then(|(path, _)| Ok((self.dir.read_dir(&path)?, path)));
        let (entries, path) = read.map_err(|error| refusal(inside, error))?;
        let mut names = BinaryHeap::new();
        for entry in entries {
            let name = entry?.file_name();
            let is_reserved = inside.0.is_empty() && name == "-";
            if *name > *after && !name.as_bytes().starts_with(b".") && !is_reserved {
                names.push(name);
            }
            if names.len() > limit + 1 {
                names.pop();
            }
        }
        let mut names = names.into_sorted_vec();
        let has_more = names.len() > limit;
        names.truncate(limit);
        let next = names.last().filter(|_| has_more).cloned();
        let entry = |name: OsString| {
            let (_, metadata) = self.find(&path.join(&name)).ok()?;
            let size = metadata.is_file().then_some(metadata.len());
            (metadata.is_dir() || metadata.is_file()).then_some(Child { name, size })
        };
        Ok(Children { entries: names.into_iter().filter_map(entry).collect(), next })
    }

    /// cap-std refuses every absolute symlink. One that stays inside the root is rewritten as a
    /// path from the root, which cap-std then confines like any other.
    fn find(&self, path: &Path) -> io::Result<(PathBuf, Metadata)> {
        let path = match self.dir.metadata(path) {
            Err(error) if is_escape(&error) => {
                let real = self.canonical.join(path).canonicalize().ok();
                let inside =
                    real.as_deref().and_then(|real| real.strip_prefix(&self.canonical).ok());
                Path::new(".").join(inside.ok_or(error)?)
            }
            metadata => return Ok((path.to_owned(), metadata?)),
        };
        self.dir.metadata(&path).map(|metadata| (path, metadata))
    }
}

/// cap-std's own refusal has no error number.
fn is_escape(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

fn refusal(inside: &Inside, error: io::Error) -> Error {
    use Errno as E;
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
        ) => inside.not_found(),
        _ => error.into(),
    }
}
