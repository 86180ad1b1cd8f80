//! The files under the root, and files that are followed.
//!
//! [`Files::open`] finds a file under the [`Root`], and asks the cache for its present version.
//!
//! | Module | Job |
//! |---|---|
//! | `root`, `listing`, `rotated` | Finding files and folders, and never any outside the root. |
//! | `one_file` | What there is to find, if the root is one file. |
//! | `cache` | Which files to remember. The library reads each of them. |
//! | `held` | A file that stays open, whatever becomes of its name. |
//! | `followed` | A held file that is followed through rotations. |

mod cache;
mod followed;
mod held;
mod listing;
mod one_file;
mod root;
mod rotated;

use std::{
    collections::HashMap,
    ffi::OsStr,
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use cache::FileCache;
pub use followed::FollowedFile;
pub use held::HeldFile;
use listing::FolderCache;
use parking_lot::{Mutex, RwLock};
use root::Found;
pub use root::{Folder, Root};
pub use rotated::member;

use crate::{
    library::{
        error::{Kind, Result},
        source::{
            Io, Source, SpoolPool, descriptors,
            file::{FileVersion, open_path},
            spool::Spool,
        },
        text::Choice,
    },
    server::{
        append_only::AppendOnly,
        charsets::Charsets,
        paths::{AllowHidden, Children, RelativePath},
    },
};

/// How long a descriptor is reused before the path is opened again. Each use still checks the
/// stamp. It is short, so that deleted files give their disk space back.
const KEEP_OPEN: Duration = Duration::from_secs(1);
const MOST_OPEN: usize = 256;

/// What a path leads to.
pub enum Opened {
    File(Arc<Source>),
    Folder,
}

/// A file that was opened a moment ago, and can be answered from without opening it again.
struct OpenFile {
    text: OpenText,
    version: Arc<FileVersion>,
    opened: Instant,
    /// When the latest `stat` began that found this version at the path.
    last_seen: Mutex<Instant>,
}

enum OpenText {
    Shared(Arc<Source>),
    /// Each request takes its own lease, so that an idle text gives way. With it is any declared charset.
    Inflated(Arc<Spool>, Option<Result<Choice>>),
}

/// The files under the root.
pub struct Files {
    root: Root,
    charsets: Charsets,
    append_only: AppendOnly,
    cache: Arc<FileCache>,
    folders: FolderCache,
    open_files: RwLock<HashMap<RelativePath, Arc<OpenFile>>>,
}

impl Files {
    /// `spools` takes the texts of compressed files.
    pub fn new(
        root: Root,
        charsets: Charsets,
        append_only: AppendOnly,
        spools: Arc<SpoolPool>,
    ) -> Self {
        let (cache, folders) = (Arc::new(FileCache::new(spools)), FolderCache::default());
        Self { root, charsets, append_only, cache, folders, open_files: RwLock::default() }
    }

    /// Whether the root is a folder that can be read now. It blocks.
    pub fn has_its_root(&self) -> bool {
        self.root.check().is_ok()
    }

    /// A version that was at `path` at some moment since `asked`, when the request arrived. Unless
    /// the file was open a moment ago, it must block, and so interrupts an attempt that may not.
    /// Anything but a regular file or a folder under the root is `not-found`.
    pub fn open(&self, path: &RelativePath, asked: Instant, io: &Io) -> Result<Opened> {
        if let Some(source) = self.try_cached(path, asked) {
            return Ok(Opened::File(source));
        }
        io.before_waiting()?;
        if descriptors::are_scarce() {
            self.cache.spools.spare_descriptors();
            let _closed = std::mem::take(&mut *self.open_files.write());
        }
        let opened = Instant::now();
        let Found::File(file) = self.root.open_file(path)? else { return Ok(Opened::Folder) };
        let file = self.cache.open(file, self.append_only.matches(path.as_path()), io)?;
        let declared = self.charsets.declared(path);
        let source = Arc::new(Source { declared, ..file.source() });

        let mut open_files = self.open_files.write();
        let _outdated = open_files.remove(path);
        if open_files.len() < MOST_OPEN
            && let Some(version) = file.reusable
        {
            let text = match file.spool {
                Some(spool) => OpenText::Inflated(spool, source.declared.clone()),
                None => OpenText::Shared(source.clone()),
            };
            let file = OpenFile { text, version, opened, last_seen: Mutex::new(opened) };
            open_files.insert(path.clone(), Arc::new(file));
        }
        // Closing a deleted file can take a while, so it happens after the lock is released.
        drop(open_files);
        Ok(Opened::File(source))
    }

    /// The file at `path`, to be followed. It may block.
    pub fn follow(&self, path: &RelativePath) -> Result<FollowedFile> {
        let (root, name) = (self.root.clone(), path.clone());
        let open = move || match root.open_file(&name)? {
            Found::File(file) => Ok(file),
            Found::Folder => Err(Kind::BadParameter
                .because("this is a folder, which has no lines; name a file to follow")),
        };
        let log =
            self.append_only.matches(path.as_path()).then(|| (self.root.clone(), path.clone()));
        let (cache, declared) = (self.cache.clone(), self.charsets.declared(path));
        FollowedFile::new(path.as_path().into(), open, log, cache, declared)
    }

    /// The file at `path`, if it is open and unchanged. One `stat` serves all the requests that had
    /// arrived before it. The descriptor keeps the path in the kernel's caches, so it does not wait.
    fn try_cached(&self, path: &RelativePath, asked: Instant) -> Option<Arc<Source>> {
        let file = self.open_files.read().get(path)?.clone();
        if file.version.checksums.is_stale() {
            return None;
        }
        if *file.last_seen.lock() <= asked {
            let now = Instant::now();
            if self.root.stamp(path)? != file.version.stamp {
                return None;
            }
            *file.last_seen.lock() = now;
        }
        Some(match &file.text {
            OpenText::Shared(source) => source.clone(),
            OpenText::Inflated(spool, declared) => {
                let text = Source::new(Arc::new(spool.lease().ok()?));
                Arc::new(Source {
                    declared: declared.clone(),
                    modified: Some(file.version.stamp.modified_at()),
                    ..text
                })
            }
        })
    }

    /// The first `limit` entries of a folder whose names come after `after`. It may block.
    pub fn list(
        &self,
        path: &RelativePath,
        allowed: &AllowHidden,
        after: &OsStr,
        limit: usize,
        io: &Io,
    ) -> Result<Children> {
        self.folders.list(&self.folder(path, allowed)?, after, limit, io)
    }

    /// Opens a folder, in which the names that are `allowed` can be seen. It blocks.
    pub fn folder<'a>(
        &'a self,
        path: &'a RelativePath,
        allowed: &'a AllowHidden,
    ) -> Result<Folder<'a>> {
        self.root.open_folder(path, allowed)
    }

    /// Closes idle descriptors and trims the indexes to `budget` bytes. Gives their size.
    pub fn sweep(&self, budget: usize) -> usize {
        let is_old = |_: &RelativePath, file: &mut Arc<OpenFile>| file.opened.elapsed() > KEEP_OPEN;
        let _closed: Vec<_> = self.open_files.write().extract_if(is_old).collect();
        self.folders.sweep();
        self.cache.trim(budget)
    }
}

/// Any regular file that the caller can read, to be followed. It may block.
pub fn follow_anywhere(path: &Path, spools: &Arc<SpoolPool>) -> Result<FollowedFile> {
    let log = || {
        let name = RelativePath::new(path.file_name()?.as_bytes(), &AllowHidden::all()).ok()?;
        Some((Root::new(&Path::new(".").join(path.parent()?)).ok()?, name))
    };
    let log = AppendOnly::default().matches(path).then(log).flatten();
    let (name, path) = (path.to_owned(), path.to_owned());
    let open = move || match path.metadata() {
        Ok(found) if !found.is_file() && !found.is_dir() => {
            Err(Kind::BadParameter.because("a pipe or a device cannot be followed; name a file"))
        }
        _ => open_path(&path),
    };
    FollowedFile::new(name, open, log, Arc::new(FileCache::new(spools.clone())), None)
}
