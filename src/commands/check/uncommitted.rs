//! Remembers what the links that `--fix` has written mean, until they are committed.
//!
//! git alone would say that such a link was written just now, also if its file has been edited again since. So
//! a copy of that file is kept in the repository's own folder, with a list of the links into it.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::Workspace;

const LIST: &str = "links.json";

#[derive(Serialize, Deserialize)]
struct Entry {
    /// The commit that the work tree was based on.
    head: String,
    doc: String,
    /// As a report names it.
    link: String,
    /// The name of the copy.
    copy: String,
}

/// The links that `--fix` has written since the last commit.
pub struct UncommittedFixes {
    folder: PathBuf,
    head: String,
    entries: Vec<Entry>,
}

impl UncommittedFixes {
    /// Reads the list, without the entries of earlier commits. A list that cannot be read counts as empty.
    pub fn read(workspace: &Workspace) -> Self {
        let (folder, head) = (workspace.repository.git_path("textslice"), workspace.heads.concat());
        let list = fs::read(folder.join(LIST)).unwrap_or_default();
        let mut entries: Vec<Entry> = serde_json::from_slice(&list).unwrap_or_default();
        entries.retain(|entry| entry.head == head);
        Self { folder, head, entries }
    }

    /// The copy of a link's file from when the link was fixed, if it was.
    pub fn copy_for(&self, doc: &Path, link: &str) -> Option<PathBuf> {
        let entry = self
            .entries
            .iter()
            .rfind(|entry| entry.link == link && entry.doc == doc.to_string_lossy())?;
        Some(self.folder.join(&entry.copy)).filter(|copy| copy.is_file())
    }

    /// Stores a copy of a linked file's bytes, and returns the copy's name.
    pub fn keep_copy(&self, bytes: &[u8]) -> io::Result<String> {
        let name = format!("{:016x}", XxHash3_64::oneshot(bytes));
        if !self.folder.join(&name).exists() {
            self.write(&name, bytes)?;
        }
        Ok(name)
    }

    /// Notes that `doc` now has `link`, into the file that was kept as `copy`. [`UncommittedFixes::save`] must follow.
    pub fn add(&mut self, doc: &Path, link: &str, copy: &str) {
        self.entries.push(Entry {
            head: self.head.clone(),
            doc: doc.to_string_lossy().into_owned(),
            link: link.into(),
            copy: copy.into(),
        });
    }

    /// Writes the list, and removes the copies that it no longer names.
    pub fn save(&self) -> io::Result<()> {
        self.write(LIST, &serde_json::to_vec(&self.entries)?)?;
        for file in fs::read_dir(&self.folder)? {
            let name = file?.file_name();
            let is_needed =
                name.len() != 16 || self.entries.iter().any(|entry| *entry.copy == name);
            if !is_needed {
                let _ = fs::remove_file(self.folder.join(name));
            }
        }
        Ok(())
    }

    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let file = tempfile::NamedTempFile::new_in(&self.folder)?;
        fs::write(&file, bytes)?;
        Ok(file.persist(self.folder.join(name)).map(drop)?)
    }
}
