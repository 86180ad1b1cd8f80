//! What has become of files that are no longer there.

use std::{
    collections::{BTreeSet, HashMap},
    io::Write,
    path::{Path, PathBuf},
};

use super::walk::Walk;
use crate::commands::check::{
    Result, Workspace,
    git::{Change, Process, read_changes, read_field},
};

/// A file counts as renamed if this much of it was kept. Its lines are judged one by one afterwards.
const SIMILARITY: &str = "-M30%";

/// For each old path, the paths that it was renamed to at some time.
#[derive(Default)]
pub struct Renames(HashMap<PathBuf, Vec<PathBuf>>);

impl Renames {
    /// Follows each of `paths` that is missing, one rename at a time, to the work tree or to its deletion.
    pub fn of(workspace: &mut Workspace, paths: BTreeSet<PathBuf>) -> Result<Self> {
        let is_missing = |path: &PathBuf| {
            let name = path.as_os_str().as_encoded_bytes();
            let is_possible = name.len() < 4096 && !name.contains(&0) && !path.starts_with("..");
            is_possible && !workspace.has(path)
        };
        let mut missing: BTreeSet<_> = paths.into_iter().filter(is_missing).collect();
        let (mut renames, heads) = (Self::default(), workspace.heads.clone());
        let Some(head) = heads.first().filter(|_| !missing.is_empty()) else { return Ok(renames) };
        // git compares files to find renames, which fails if a partial clone lacks them.
        renames.note(
            workspace
                .repository
                .uncommitted(head, &[SIMILARITY, "--diff-filter=R"])
                .unwrap_or_default(),
        );
        renames.note(moved_without_git(workspace, head)?);
        let mut asked = BTreeSet::new();
        while !missing.is_empty() {
            let paths: Vec<_> = missing.iter().map(PathBuf::as_path).collect();
            let mut walk =
                Walk::new(&workspace.repository, &heads.iter().collect::<Vec<_>>(), &paths)?;
            let mut deletions = String::new();
            while let Some(commit) = walk.next()? {
                let is_deletion =
                    |change: &Change| change.new.is_none() && missing.contains(&change.path);
                if let [parent] = &commit.parents[..]
                    && parent.changes.iter().any(is_deletion)
                {
                    deletions += &format!("{}\n", commit.id);
                }
            }
            renames.note(renamed_in(workspace, deletions)?);
            asked.extend(missing.iter().cloned());
            let reached = missing.iter().flat_map(|path| renames.later_names(path));
            missing =
                reached.filter(|path| !asked.contains(path) && !workspace.has(path)).collect();
        }
        Ok(renames)
    }

    /// Every path that a file at `path` has come to have.
    pub fn later_names(&self, path: &Path) -> Vec<PathBuf> {
        let (mut names, mut next) = (vec![path.to_owned()], 0);
        while let Some(name) = names.get(next) {
            for later in self.0.get(name).into_iter().flatten() {
                if !names.contains(later) {
                    names.push(later.clone());
                }
            }
            next += 1;
        }
        names.split_off(1)
    }

    fn note(&mut self, changes: Vec<Change>) {
        for change in changes {
            self.0.entry(change.path).or_default().extend(change.renamed_to);
        }
    }
}

/// The files that are deleted in the work tree, where an untracked one has their very bytes, or their name
/// and many of their lines.
fn moved_without_git(workspace: &mut Workspace, head: &str) -> Result<Vec<Change>> {
    let mut deleted = workspace.repository.uncommitted(head, &["--diff-filter=D"])?;
    if deleted.is_empty() {
        return Ok(deleted);
    }
    let mut untracked = Vec::new();
    for path in workspace.repository.files(&["--others", "--exclude-standard"])? {
        let size = workspace.repository.root.join(&path).metadata().map_or(0, |file| file.len());
        untracked.push((path, size));
    }
    if untracked.is_empty() {
        return Ok(deleted);
    }
    for change in &mut deleted {
        let Some(old) = workspace.objects.file(head, &change.path)? else { continue };
        let is_a_copy = |(path, size): &&(PathBuf, u64)| {
            *size == old.len() as u64 && workspace.read(path).is_ok_and(|bytes| bytes == old)
        };
        let has_its_name = |(path, _): &&(PathBuf, u64)| {
            path.file_name() == change.path.file_name()
                && workspace.read(path).is_ok_and(|new| are_alike(&old, &new))
        };
        let found =
            untracked.iter().find(is_a_copy).or_else(|| untracked.iter().find(has_its_name));
        change.renamed_to = found.map(|(path, _)| path.clone());
    }
    Ok(deleted)
}

/// Whether a third of the longer text's lines are in both.
fn are_alike(one: &[u8], other: &[u8]) -> bool {
    let [one, other] = [one, other].map(|text| {
        let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        lines.filter(|line| !line.is_empty()).collect::<BTreeSet<_>>()
    });
    let shared = one.intersection(&other).count();
    shared > 1 && 3 * shared >= one.len().max(other.len())
}

/// The renames in some commits, whose ids are given one a line.
fn renamed_in(workspace: &Workspace, commits: String) -> Result<Vec<Change>> {
    let arguments = ["diff-tree", "--stdin", "-r", "-z", SIMILARITY, "--diff-filter=R"];
    let mut process = Process::start(&mut workspace.repository.command(&arguments))?;
    let input = process.input.take();
    std::thread::spawn(move || input.map(|mut input| input.write_all(commits.as_bytes())));
    let mut changes = Vec::new();
    while !read_field(&mut process.output)?.is_empty() {
        changes.extend(read_changes(&mut process.output)?);
    }
    Ok(changes)
}
