//! Which docs are read, and which of their links are checked, for the paths that the user names.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use super::{
    Doc, Failure, Result,
    history::renames::Renames,
    links::{Markup, normalised},
    work_tree::Unreadable,
    workspace::{Workspace, display_path},
};

/// The files and folders that were named. A link is checked if it is in one of them, or leads into one.
pub struct Selection(Vec<PathBuf>);

impl Selection {
    /// `paths` start from `folder`. No paths stand for the whole work tree. It fails for a path that is not of
    /// this repository. One whose deletion is not committed yet still is, since hooks name those too.
    pub fn new(workspace: &mut Workspace, folder: &Path, paths: &[PathBuf]) -> Result<Self> {
        if paths.is_empty() {
            return Ok(Self(vec![PathBuf::new()]));
        }
        let mut named = Vec::new();
        for given in paths {
            let path = workspace.repository.root.join(folder).join(given);
            let deleted =
                normalised(path.strip_prefix(&workspace.repository.root).unwrap_or(&path));
            named.push(match workspace.real_path(&path) {
                Ok(real) => real,
                Err(Unreadable::Missing) if workspace.objects.file("HEAD", &deleted)?.is_some() => {
                    deleted
                }
                Err(cause) => {
                    return Err(Failure(format!(
                        "{} {cause}; name a file or a folder of this repository",
                        display_path(given)
                    )));
                }
            });
        }
        Ok(Self(named))
    }

    /// Whether a file was named, or is in a folder that was.
    pub fn holds(&self, path: &Path) -> bool {
        self.0.iter().any(|named| path.starts_with(named))
    }

    /// The docs that git tracks, and any file that was named. A tracked symlink is skipped, since its target is
    /// checked under its own path.
    pub fn docs(&self, workspace: &Workspace) -> BTreeSet<PathBuf> {
        let root = &workspace.repository.root;
        let is_a_doc =
            |path: &&PathBuf| Markup::of(path).is_some() && !root.join(path).is_symlink();
        let named_files = self.0.iter().filter(|path| !root.join(path).is_dir());
        workspace.tracked.iter().filter(is_a_doc).chain(named_files).cloned().collect()
    }

    /// Drops the links that are not to be checked. One into a file that has been renamed counts under the new name too.
    pub fn narrow(&self, workspace: &mut Workspace, docs: &mut [Doc]) -> Result<()> {
        let mut others: Vec<_> = docs.iter_mut().filter(|doc| !self.holds(&doc.path)).collect();
        let linked = others.iter().flat_map(|doc| &doc.links).map(|link| link.file.path.clone());
        let renames = Renames::of(workspace, linked.collect())?;
        for doc in &mut others {
            doc.links.retain(|link| {
                let path = &link.file.path;
                let mut names = renames.later_names(path);
                names.extend(workspace.real_path(path));
                self.holds(path) || names.iter().any(|name| self.holds(name))
            });
        }
        Ok(())
    }
}
