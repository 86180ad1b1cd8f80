//! Files under the root, as sources.

mod file;
mod known;
mod root;
mod stamp;

use std::{
    collections::HashMap,
    fs::File,
    io,
    os::unix::fs::FileExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use globset::GlobMatcher;
use parking_lot::RwLock;

use super::{Pace, Source, Space};
use crate::{
    error::{Error, Kind, Result, quoted},
    text::{Basis, Charset, Choice},
};
pub(super) use file::OpenFile;
use known::Known;
pub use root::{Child, Children, Inside, Root};
use stamp::Stamp;

/// How long a descriptor is reused before the path is opened again. Each use still checks the
/// stamp. It is short, so that deleted files give their disk space back.
const KEEP_OPEN: Duration = Duration::from_secs(1);
const MOST_OPEN: usize = 256;

/// Declares the charset of the files that a pattern matches.
#[derive(Clone)]
pub struct CharsetRule {
    pub glob: GlobMatcher,
    pub charset: Charset,
}

/// A file that was opened a moment ago.
pub struct Recent {
    pub source: Arc<Source>,
    stamp: Stamp,
    opened: Instant,
    /// Checks of the stamp are numbered as they begin.
    checks_begun: AtomicU64,
    latest_passed: AtomicU64,
}

pub struct Files {
    pub root: Root,
    rules: Vec<CharsetRule>,
    known: Known,
    recent: RwLock<HashMap<Inside, Arc<Recent>>>,
}

impl Files {
    pub fn new(root: Root, rules: Vec<CharsetRule>, space: Arc<Space>) -> Self {
        Self { root, rules, known: Known::new(space), recent: RwLock::default() }
    }

    /// The file's present version, or `None` for a folder. It may wait for the disk.
    pub fn open(&self, path: &Inside, pace: &Pace) -> Result<Option<Arc<Source>>> {
        let Some(file) = self.root.file(path)? else { return Ok(None) };
        let opened = self.known.open(file, pace)?;
        let rule = self.rules.iter().find(|rule| rule.glob.is_match(path.as_path()));
        let declared = rule.map(|rule| Ok(Choice { charset: rule.charset, basis: Basis::Config }));
        let source = Arc::new(Source { declared, ..Source::new(opened.store) });
        if let Some(stamp) = opened.reliable_stamp {
            let mut recent = self.recent.write();
            if recent.len() < MOST_OPEN || recent.contains_key(path) {
                recent.insert(
                    path.clone(),
                    Arc::new(Recent {
                        source: source.clone(),
                        stamp,
                        opened: Instant::now(),
                        checks_begun: AtomicU64::new(0),
                        latest_passed: AtomicU64::new(0),
                    }),
                );
            }
        }
        Ok(Some(source))
    }

    /// What was at `path` a moment ago. Nothing made from it may be used until
    /// [`Files::is_current`] has said so.
    pub fn recent(&self, path: &Inside) -> Option<Arc<Recent>> {
        self.recent.read().get(path).cloned()
    }

    /// Whether `recent` was still the file at `path`, unchanged, at some moment after this call.
    ///
    /// Other requests that are ready get their turn first. Then one `stat` vouches for all that
    /// they have read, and their responses go out together, which wakes clients less often. The
    /// open descriptor keeps the path in the kernel's caches, so the `stat` does not wait.
    pub async fn is_current(&self, path: &Inside, recent: &Recent) -> bool {
        let too_early = recent.checks_begun.load(SeqCst);
        tokio::task::yield_now().await;
        if recent.latest_passed.load(SeqCst) > too_early {
            return true;
        }
        let check = recent.checks_begun.fetch_add(1, SeqCst) + 1;
        let passed = self.root.stamp(path) == Some(recent.stamp);
        recent.latest_passed.fetch_max(if passed { check } else { 0 }, SeqCst);
        passed
    }

    /// Closes idle descriptors and trims the indexes to `budget` bytes. Gives their size.
    pub fn sweep(&self, budget: usize) -> usize {
        let is_old = |_: &Inside, recent: &mut Arc<Recent>| recent.opened.elapsed() > KEEP_OPEN;
        // Closing a deleted file can take a while, so it happens after the lock is released.
        let _closed: Vec<_> = self.recent.write().extract_if(is_old).collect();
        self.known.sweep(budget)
    }
}

/// Any file that the caller can read, with no root. A pipe is spooled.
pub fn open_anywhere(path: &Path, space: &Arc<Space>) -> Result<Source> {
    let name = || quoted(&path.to_string_lossy());
    let file = File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::PermissionDenied => Error::from(error),
        _ => Kind::NotFound.because(format!("cannot open {}: {error}; check the path", name())),
    })?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(Kind::NotText.because(format!("{} is a folder; name a file in it", name())));
    }
    // Files under /proc claim to be empty.
    if !metadata.is_file() || metadata.len() == 0 && file.read_at(&mut [0], 0)? > 0 {
        return Source::from_stream(space, file);
    }
    let store = Known::new(space.clone()).open(file, &Pace::Unlimited)?.store;
    Ok(Source::new(store))
}
