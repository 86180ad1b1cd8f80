//! Which texts promise, by their names, that they are only ever appended to.

use std::path::Path;

use globset::{Glob, GlobSet};

use crate::server::{link::COMPRESSED_ENDINGS, paths::path_glob};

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
