//! When each link was written.
//!
//! As `git blame` does for lines, this hands links from each commit to its parent, for as long as the
//! parent has them too. A link may pass from one doc to another on the way.

mod other_docs;
mod pairing;
pub mod renames;
mod walk;

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    path::PathBuf,
    rc::Rc,
};

use pairing::Summary;
use walk::{Commit, Parent, Walk};

use super::{
    Doc, Result, Workspace,
    git::{Change, ObjectId, stopped},
    version::{decode, usual_eol},
};

/// In place of a commit's id.
const WORK_TREE: &str = "";

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Time {
    /// It is not committed yet.
    Now,
    /// The same, but `--fix` wrote it when its file was as this copy is.
    Mended(PathBuf),
    Commit(ObjectId),
    /// Before what this clone has of the history.
    Unknown,
}

/// When a link came to name some lines, and in which file.
#[derive(Clone, Debug)]
pub struct Origin {
    pub time: Time,
    pub path: PathBuf,
}

/// For each link of each doc in turn, its origins from the newest back. It has more than one if its path
/// was changed while its numbers were not.
pub fn origins(workspace: &mut Workspace, docs: &[Doc]) -> Result<Vec<Vec<Origin>>> {
    let mut dating = Dating {
        workspace,
        pending: HashMap::new(),
        paths: Vec::new(),
        origins: Vec::new(),
        shallow: HashSet::new(),
    };
    let mut current = Vec::new();
    for doc in docs {
        let links =
            (dating.paths.len()..).zip(&doc.links).map(|(id, link)| Undated { id, at: link.at() });
        current.push(DocVersion {
            path: doc.path.clone(),
            text: doc.text.as_str().into(),
            links: links.collect(),
        });
        dating.paths.extend(doc.links.iter().map(|link| link.place.path.clone()));
    }
    dating.origins.resize(dating.paths.len(), Vec::new());
    dating.shallow = dating.workspace.shallow_commits();
    let work_tree = dating.work_tree(docs)?;
    dating.step(&work_tree, current)?;
    while !dating.pending.is_empty() {
        dating.walk()?;
    }
    Ok(dating.origins)
}

/// One version of a doc, and those of its links whose origins are still looked for.
struct DocVersion {
    path: PathBuf,
    text: Rc<str>,
    links: Vec<Undated>,
}

#[derive(Clone, Copy)]
struct Undated {
    /// Its index in the result.
    id: usize,
    /// Its offset in this version.
    at: usize,
}

struct Dating<'a> {
    workspace: &'a mut Workspace,
    /// The docs as they are in the commits that have yet to be looked at.
    pending: HashMap<ObjectId, Vec<DocVersion>>,
    /// For each link, the file that it names in the oldest version so far.
    paths: Vec<PathBuf>,
    origins: Vec<Vec<Origin>>,
    /// The commits whose parents a shallow clone has left out.
    shallow: HashSet<ObjectId>,
}

impl Dating<'_> {
    /// The work tree, as if it were a commit.
    fn work_tree(&self, docs: &[Doc]) -> Result<Commit> {
        let mut parents = Vec::new();
        for id in self.workspace.heads() {
            let mut changes = self.workspace.repository.uncommitted(&id, &["--no-renames"])?;
            for doc in docs.iter().filter(|doc| !doc.is_tracked) {
                changes.push(Change {
                    path: doc.path.clone(),
                    old: None,
                    new: None,
                    renamed_to: None,
                });
            }
            parents.push(Parent { id, changes });
        }
        Ok(Commit { id: WORK_TREE.into(), parents, may_be_a_revert: false })
    }

    /// Goes back through the history for the docs that are pending. Any others that links lead to are left
    /// pending for the next walk.
    fn walk(&mut self) -> Result<()> {
        let paths: BTreeSet<_> =
            self.pending.values().flatten().map(|doc| doc.path.clone()).collect();
        let (starts, listed): (Vec<_>, Vec<_>) =
            (self.pending.keys().collect(), paths.iter().map(PathBuf::as_path).collect());
        let mut walk = Walk::new(&self.workspace.repository, &starts, &listed)?;
        let (mut put_off, mut has_stepped) = (HashMap::new(), false);
        while !self.pending.is_empty()
            && let Some(commit) = walk.next()?
        {
            let Some(mut docs) = self.pending.remove(&commit.id) else { continue };
            let others: Vec<_> = docs.extract_if(.., |doc| !paths.contains(&doc.path)).collect();
            put_off.extend((!others.is_empty()).then(|| (commit.id.clone(), others)));
            self.step(&commit, docs)?;
            has_stepped = true;
        }
        for (commit, docs) in put_off {
            self.pending.entry(commit).or_default().extend(docs);
        }
        if has_stepped { Ok(()) } else { Err(stopped()) }
    }

    /// Hands each link to a parent of its commit, or notes that it was written there.
    fn step(&mut self, commit: &Commit, docs: Vec<DocVersion>) -> Result<()> {
        let (mut left, mut newcomers) = (Vec::new(), Vec::new());
        for mut doc in docs {
            let changes: Vec<_> = commit
                .parents
                .iter()
                .map(|parent| parent.changes.iter().find(|change| change.path == doc.path))
                .collect();
            if let Some(same) = changes.iter().position(Option::is_none) {
                self.hand_to(&commit.parents[same].id, doc);
                continue;
            }
            for (parent, change) in commit.parents.iter().zip(changes.into_iter().flatten()) {
                match self.doc_text(change.old.as_ref())? {
                    Some(old) => newcomers.extend(self.compare(commit, &parent.id, &mut doc, old)),
                    None => self.end_all(&mut doc.links, &Time::Unknown),
                }
            }
            if commit.may_be_a_revert && !doc.links.is_empty() {
                self.look_before_a_revert(commit, &mut doc)?;
            }
            left.extend(doc.links);
        }
        let undated: HashSet<_> = left.iter().map(|link| link.id).collect();
        newcomers.retain(|(id, _)| undated.contains(id));
        if let [parent] = &commit.parents[..]
            && !newcomers.is_empty()
        {
            let moved = self.look_in_other_docs(commit, parent, &newcomers)?;
            left.retain(|link| !moved.contains(&link.id));
        }
        self.end_all(&mut left, &self.time_of(commit));
        Ok(())
    }

    /// Takes the links out of `doc` that its `old` text has too. Gives those that nothing there corresponds to.
    fn compare(
        &mut self,
        commit: &Commit,
        parent: &ObjectId,
        doc: &mut DocVersion,
        old: Rc<str>,
    ) -> Vec<(usize, Summary)> {
        let [before, after] = pairing::sides(&old, &doc.text, &doc.path, &self.workspace.places);
        let pairs = after.pair_with(&before);
        let (mut kept, mut newcomers) = (Vec::new(), Vec::new());
        doc.links.retain(|&Undated { id, at }| {
            let was_at = match after.links.binary_search_by_key(&at, |link| link.at) {
                _ if at < after.range.start => Some(at),
                _ if at >= after.range.end => Some(at - after.range.end + before.range.end),
                Ok(index) => match pairs[index] {
                    Some(was) => self.inherit(commit, id, &after.links[index], &before.links[was]),
                    None => {
                        newcomers.push((id, after.links[index].clone()));
                        None
                    }
                },
                Err(_) => None,
            };
            kept.extend(was_at.map(|at| Undated { id, at }));
            was_at.is_none()
        });
        self.hand_to(parent, DocVersion { path: doc.path.clone(), text: old, links: kept });
        newcomers
    }

    /// A link that `git revert` has brought back means what it did before the commit that was reverted.
    fn look_before_a_revert(&mut self, commit: &Commit, doc: &mut DocVersion) -> Result<()> {
        let objects = &mut self.workspace.objects;
        if let Some(earlier) = objects.before_what_it_reverts(&commit.id)?
            && let Some(bytes) = objects.file(&earlier, &doc.path)?
        {
            self.compare(commit, &earlier, doc, text_of(&bytes));
        }
        Ok(())
    }

    /// The offset of `old`, if `new` still means what that did.
    fn inherit(
        &mut self,
        commit: &Commit,
        id: usize,
        new: &Summary,
        old: &Summary,
    ) -> Option<usize> {
        let is_newly_checked = new.checked.is_some() && new.checked != old.checked;
        let is_renamed_in_a_merge = new.path != old.path && commit.parents.len() > 1;
        if new.numbers != old.numbers || is_newly_checked || is_renamed_in_a_merge {
            return None;
        }
        if new.path != old.path {
            let path = std::mem::replace(&mut self.paths[id], old.path.clone());
            let time = self.time_of(commit);
            self.origins[id].push(Origin { time, path });
        }
        Some(old.at)
    }

    fn hand_to(&mut self, commit: &ObjectId, doc: DocVersion) {
        if doc.links.is_empty() {
            return;
        }
        let docs = self.pending.entry(commit.clone()).or_default();
        match docs.iter_mut().find(|known| known.path == doc.path && known.text == doc.text) {
            Some(known) => known.links.extend(doc.links),
            None => docs.push(doc),
        }
    }

    fn end_all(&mut self, links: &mut Vec<Undated>, time: &Time) {
        for Undated { id, .. } in links.drain(..) {
            self.origins[id].push(Origin { time: time.clone(), path: self.paths[id].clone() });
        }
    }

    fn time_of(&self, commit: &Commit) -> Time {
        match &commit.id {
            id if id == WORK_TREE => Time::Now,
            id if self.shallow.contains(id) => Time::Unknown,
            id => Time::Commit(id.clone()),
        }
    }

    /// It is empty if there was no doc, and `None` if this clone lacks it.
    fn doc_text(&mut self, blob: Option<&ObjectId>) -> Result<Option<Rc<str>>> {
        let Some(blob) = blob else { return Ok(Some("".into())) };
        Ok(self.workspace.objects.blob(blob.clone())?.map(|bytes| text_of(&bytes)))
    }
}

fn text_of(bytes: &[u8]) -> Rc<str> {
    decode(bytes, usual_eol(bytes)).unwrap_or_default().into()
}
