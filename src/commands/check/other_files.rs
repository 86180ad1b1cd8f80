//! Finds the files to which lines may have been moved, in one pass over the work tree.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use super::{Result, Workspace, links::Markup, track::weight, version::decode_as_git};

/// Lines that weigh less turn up in other files by chance.
const LIGHTEST: usize = 20;
/// In bytes. A larger file is seldom written by hand.
const LARGEST_SEARCHED: u64 = 2 * 1024 * 1024;

/// The line to search other files for: the passage's heaviest, without its indentation. `None` if the
/// passage is too light to be told from others.
pub fn key_line(passage: &str) -> Option<&str> {
    if weight(passage) < LIGHTEST {
        return None;
    }
    passage.lines().map(str::trim_ascii).max_by_key(|line| weight(line))
}

/// For each of `lines`, the files that have it, tracked or not. Ignored files are left out.
pub fn files_with(
    workspace: &Workspace,
    lines: Vec<String>,
) -> Result<HashMap<String, Vec<PathBuf>>> {
    let mut found: HashMap<_, Vec<PathBuf>> =
        lines.into_iter().map(|line| (line, Vec::new())).collect();
    if found.is_empty() {
        return Ok(found);
    }
    // Most lines can be ruled out by their length, without being hashed.
    let lengths: Vec<_> = found.keys().map(String::len).collect();
    let mut is_wanted = vec![false; lengths.iter().max().map_or(0, |most| most + 1)];
    for length in lengths {
        is_wanted[length] = true;
    }
    for path in workspace.repository.files(&["--cached", "--others", "--exclude-standard"])? {
        let metadata = workspace.repository.root.join(&path).symlink_metadata();
        if !metadata.is_ok_and(|metadata| metadata.is_file() && metadata.len() <= LARGEST_SEARCHED)
        {
            continue;
        }
        let Ok(bytes) = workspace.read(&path) else { continue };
        let Ok(text) = decode_as_git(&bytes) else { continue };
        for line in text.lines().map(str::trim_ascii) {
            if is_wanted.get(line.len()) == Some(&true)
                && let Some(files) = found.get_mut(line)
                && files.last() != Some(&path)
            {
                files.push(path.clone());
            }
        }
    }
    Ok(found)
}

/// Whether lines of one file can have moved to another. Code that turns up in a doc is a quotation, and
/// `a.py.orig` is a backup.
pub fn may_move(from: &Path, to: &Path) -> bool {
    let [name, other] =
        [from, to].map(|path| path.file_name().unwrap_or_default().as_encoded_bytes());
    let is_a_backup = other.len() > name.len()
        && other.starts_with(name)
        && !other[name.len()].is_ascii_alphanumeric();
    from != to && !is_a_backup && (Markup::of(to).is_none() || Markup::of(from).is_some())
}
