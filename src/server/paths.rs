//! Paths under the root, be that a folder or a bucket: which may be served, and globs over them.

use std::{
    ffi::{OsStr, OsString},
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::Arc,
    time::SystemTime,
};

use globset::{Glob, GlobBuilder, GlobSet};

use crate::library::error::{Error, Kind, Result, quoted};

/// A path under the root that may be served. It has no empty part, no `.` and no `..`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RelativePath(Arc<OsStr>);

/// The dot files that may be listed and served: the setting `allow-hidden`.
#[derive(Clone, Default)]
pub struct AllowHidden(pub GlobSet);

impl RelativePath {
    /// `path` is percent-decoded, and has no leading slash. It fails with `not-found` if it is
    /// malformed, or has a dot file in it that is not `allowed`.
    pub fn new(path: &[u8], allowed: &AllowHidden) -> Result<Self> {
        let relative = Self(OsStr::from_bytes(path).into());
        let bare = path.strip_suffix(b"/").unwrap_or(path);
        let is_bad = |name: &[u8]| matches!(name, b"" | b"." | b"..") || name.contains(&0);
        if !path.is_empty() && bare.split(|&byte| byte == b'/').any(is_bad) {
            return Err(relative.not_found());
        }
        if !allowed.allows(Path::new(OsStr::from_bytes(bare))) {
            // The same whether there is such a file or not.
            return Err(Kind::NotFound.because(format!(
                "dot files such as {} are not served; the server can allow them with --allow-hidden",
                relative.quoted()
            )));
        }
        Ok(relative)
    }

    pub fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    /// The root itself is `.`.
    pub fn as_path(&self) -> &Path {
        Path::new(if self.is_root() { OsStr::new(".") } else { &self.0 })
    }

    /// As it was given, with any last slash.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// Its last name. That of the root, or of a path with a last slash, is empty.
    pub fn file_name(&self) -> &[u8] {
        self.as_bytes().rsplit(|&byte| byte == b'/').next().unwrap_or_default()
    }

    /// Another name in the same folder. The caller must know that it may be listed.
    pub fn sibling(&self, name: &[u8]) -> Self {
        Self(OsStr::from_bytes(&[self.folder(), name].concat()).into())
    }

    /// The folder that it is in, with a slash at its end unless that is the root.
    pub fn parent(&self) -> Self {
        self.sibling(b"")
    }

    /// All but its last name.
    pub fn folder(&self) -> &[u8] {
        &self.as_bytes()[..self.0.len() - self.file_name().len()]
    }

    /// Whether this folder's listing may show `name`. In the root, `-` is taken by the server's own routes.
    pub fn may_list(&self, name: &OsStr, allowed: &AllowHidden) -> bool {
        !(self.is_root() && name == "-") && allowed.allows(&Path::new(&self.0).join(name))
    }

    /// The error for there being no text at this path.
    pub fn not_found(&self) -> Error {
        Kind::NotFound.because(format!(
            "there is no text at {}; check the name against its folder's listing",
            self.quoted()
        ))
    }

    /// For a message.
    pub fn quoted(&self) -> String {
        quoted(&format!("/{}", self.0.to_string_lossy()))
    }
}

impl AllowHidden {
    /// For a caller who has named the file.
    pub fn all() -> Self {
        Self(Glob::new("**").and_then(|all| GlobSet::new([all])).unwrap_or_default())
    }

    /// A glob allows what it matches, and what is under that but for further dot files.
    fn allows(&self, path: &Path) -> bool {
        let is_hidden = |name: &OsStr| name.as_bytes().starts_with(b".");
        if !path.iter().any(is_hidden) {
            return true;
        }
        for start in path.ancestors() {
            // With its slash, a folder is matched by `folder/**` too.
            if self.0.is_match(start) || self.0.is_match(start.join("")) {
                return true;
            }
            if start.file_name().is_some_and(is_hidden) {
                break;
            }
        }
        false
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

/// An entry of a folder.
pub struct Child {
    pub name: OsString,
    /// `None` for a folder.
    pub size: Option<u64>,
    pub modified: Option<SystemTime>,
}

/// A page of a folder's entries.
pub struct Children {
    pub entries: Vec<Child>,
    /// The name to go on after, if there are more.
    pub next: Option<OsString>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glob_opens_the_dot_files_that_it_names_and_no_others() {
        let globs =
            [".well-known/**", ".gitignore", "/.github"].map(|glob| path_glob(glob).unwrap());
        let allowed = AllowHidden(GlobSet::new(globs).unwrap());
        let serves = |path: &str| RelativePath::new(path.as_bytes(), &allowed).is_ok();
        for path in
            [".well-known", ".well-known/", ".well-known/a/b", "x/.gitignore", ".github/a/b"]
        {
            assert!(serves(path), "{path}");
        }
        for path in [
            ".env",
            "x/.well-known/a",
            ".well-known/../.env",
            ".well-known/./a",
            ".well-known//a",
            ".well-known-2/a",
            ".github/.env",
            ".gitignore~",
        ] {
            assert!(!serves(path), "{path}");
        }
    }
}
