//! Says whether a text is still the same.
//!
//! There is one rule, [`compare`]: a text that has changed is counted anew, unless it is large, has
//! grown, and has a name that promises that it is only appended to ([`AppendOnly`]).
//!
//! | Evidence | Shows |
//! |---|---|
//! | A [`Version`], such as a [`Stamp`] | That a text has changed, at the cost of a `stat` or a request, but not how. |
//! | [`Checksums`] | That bytes which are read again are the ones that were read before. |
//! | [`ViewToken`] | That what a browser was shown is still there, with no state on the server. |

mod checksums;
mod stamp;
mod view_token;

use std::path::Path;

pub use checksums::{BLOCK, Checksum, Checksums};
use globset::{Glob, GlobBuilder, GlobSet};
pub use stamp::{Identity, Stamp};
pub use view_token::ViewToken;

use crate::link::COMPRESSED_ENDINGS;

/// A text of up to this many bytes takes about a millisecond to count, so nothing is risked to save
/// that. Unit tests shrink it, so that small files take the path of large ones.
pub const SMALL_TEXT: u64 = if cfg!(test) { 512 } else { 4 * 1024 * 1024 };

/// What has become of a text between two stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// All that is known of it holds.
    Unchanged,
    /// Its index may be kept, but whatever is read of it must be checked against its checksums.
    Appended,
    /// Nothing that is known of it holds.
    Replaced,
}

/// What a file system or an origin says of a text. Two are equal if the text is unchanged.
pub trait Version: PartialEq {
    /// In bytes, as stored.
    fn size(&self) -> u64;

    /// Whether it is the same text, and longer. That does not show that it was only appended to.
    fn has_grown_from(&self, before: &Self) -> bool {
        self.size() > before.size()
    }
}

/// What has become of a text between two versions. `is_append_only` says whether it is larger than
/// [`SMALL_TEXT`], and has a name that matches [`AppendOnly`].
pub fn compare<V: Version>(before: &V, now: &V, is_append_only: bool) -> Change {
    if now == before {
        Change::Unchanged
    } else if is_append_only && now.has_grown_from(before) {
        Change::Appended
    } else {
        Change::Replaced
    }
}

/// The names of texts that are only ever appended to: the setting `append-only`.
#[derive(Clone)]
pub struct AppendOnly(GlobSet);

impl AppendOnly {
    pub const DEFAULT: &str =
        "*.log,*.log.*,*_log,*-log,*-log.txt,*.out,*.err,*.jsonl,*.ndjson,syslog,messages";

    pub fn new(globs: impl IntoIterator<Item = Glob>) -> Result<Self, globset::Error> {
        GlobSet::new(globs).map(Self)
    }

    /// A compressed text goes by its name both with and without the `.gz` or the like.
    pub fn matches(&self, path: &Path) -> bool {
        let is_compressed = path
            .extension()
            .is_some_and(|end| COMPRESSED_ENDINGS.iter().any(|known| end == *known));
        self.0.is_match(path) || is_compressed && self.0.is_match(path.with_extension(""))
    }
}

impl Default for AppendOnly {
    fn default() -> Self {
        let globs = Self::DEFAULT.split(',').filter_map(|pattern| path_glob(pattern).ok());
        Self(GlobSet::new(globs).unwrap_or_default())
    }
}

/// A glob over paths from the root. As in .gitignore, one without a slash matches in every folder.
pub fn path_glob(pattern: &str) -> Result<Glob, globset::Error> {
    let pattern = if pattern.contains('/') {
        pattern.trim_start_matches('/').to_owned()
    } else {
        format!("**/{pattern}")
    };
    GlobBuilder::new(&pattern).literal_separator(true).build()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_of_logs_are_append_only_in_any_folder() {
        let names = AppendOnly::default();
        for name in [
            "a.log",
            "x/y/a.log.1",
            "access_log",
            "build-log.txt",
            "/var/log/syslog",
            "a.jsonl.zst",
        ] {
            assert!(names.matches(Path::new(name)), "{name}");
        }
        for name in ["export.csv", "catalog", "a.log/notes.txt", "changelog.txt", "messages.po"] {
            assert!(!names.matches(Path::new(name)), "{name}");
        }
    }
}
