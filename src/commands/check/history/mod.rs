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

use pairing::LinkSummary;
use walk::{Commit, Parent, Walk};

use super::{
    Doc, Result, Workspace,
    git::{Change, ObjectId, stopped},
    version::decode_as_git,
};

/// In place of a commit's id.
const WORK_TREE: &str = "";

/// The state of the repository in which a link was written.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Revision {
    /// The link is not committed yet.
    Now,
    /// It is not committed yet either, but `--fix` wrote it. The path is of a copy of its file from then.
    Fixed(PathBuf),
    Commit(ObjectId),
    /// Before what this clone has of the history.
    Unknown,
}

/// When a link came to name some lines, and in which file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub revision: Revision,
    pub path: PathBuf,
}

/// For each link of each doc in turn, its origins from the newest back. It has more than one if its path
/// was changed while its numbers were not.
pub fn origins(workspace: &mut Workspace, docs: &[Doc]) -> Result<Vec<Vec<Origin>>> {
    let mut blame = Blame {
        workspace,
        pending: HashMap::new(),
        paths: Vec::new(),
        origins: Vec::new(),
        shallow: HashSet::new(),
    };
    let mut current = Vec::new();
    for doc in docs {
        let links = (blame.paths.len()..)
            .zip(&doc.links)
            .map(|(id, link)| PendingLink { id, at: link.at() });
        current.push(DocVersion {
            path: doc.path.clone(),
            text: doc.text.as_str().into(),
            links: links.collect(),
        });
        blame.paths.extend(doc.links.iter().map(|link| link.file.path.clone()));
    }
    blame.origins.resize(blame.paths.len(), Vec::new());
    blame.shallow = blame.workspace.shallow_commits();
    let work_tree = blame.work_tree(docs)?;
    blame.step(&work_tree, current)?;
    while !blame.pending.is_empty() {
        blame.walk()?;
    }
    Ok(blame.origins)
}

/// One version of a doc, and those of its links whose origins are still looked for.
struct DocVersion {
    path: PathBuf,
    text: Rc<str>,
    links: Vec<PendingLink>,
}

/// A link whose origin is still looked for.
#[derive(Clone, Copy)]
struct PendingLink {
    /// Its index in the result.
    id: usize,
    /// Its offset in this version.
    at: usize,
}

/// A link that a doc has in a commit and not in its parent. It may have come from another doc.
struct AddedLink {
    /// As [`PendingLink::id`].
    id: usize,
    summary: LinkSummary,
}

/// The state of the walk back through the history.
struct Blame<'a> {
    workspace: &'a mut Workspace,
    /// The docs as they are in the commits that have yet to be looked at.
    pending: HashMap<ObjectId, Vec<DocVersion>>,
    /// For each link, the file that it names in the oldest version so far.
    paths: Vec<PathBuf>,
    origins: Vec<Vec<Origin>>,
    /// The commits whose parents a shallow clone has left out.
    shallow: HashSet<ObjectId>,
}

impl Blame<'_> {
    /// The work tree, as if it were a commit.
    fn work_tree(&self, docs: &[Doc]) -> Result<Commit> {
        let mut parents = Vec::new();
        for id in self.workspace.heads.clone() {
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
        let starts: Vec<_> = self.pending.keys().collect();
        let listed: Vec<_> = paths.iter().map(PathBuf::as_path).collect();
        let mut walk = Walk::new(&self.workspace.repository, &starts, &listed)?;
        let (mut deferred, mut has_stepped) = (HashMap::new(), false);
        while !self.pending.is_empty()
            && let Some(commit) = walk.next()?
        {
            let Some(mut docs) = self.pending.remove(&commit.id) else { continue };
            let others: Vec<_> = docs.extract_if(.., |doc| !paths.contains(&doc.path)).collect();
            if !others.is_empty() {
                deferred.insert(commit.id.clone(), others);
            }
            self.step(&commit, docs)?;
            has_stepped = true;
        }
        for (commit, docs) in deferred {
            self.pending.entry(commit).or_default().extend(docs);
        }
        if has_stepped { Ok(()) } else { Err(stopped()) }
    }

    /// Hands each link to a parent of its commit, or notes that it was written there.
    fn step(&mut self, commit: &Commit, docs: Vec<DocVersion>) -> Result<()> {
        let (mut left, mut added) = (Vec::new(), Vec::new());
        for mut doc in docs {
            let changes: Vec<_> = commit
                .parents
                .iter()
                .map(|parent| parent.changes.iter().find(|change| change.path == doc.path))
                .collect();
            if let Some(same) = changes.iter().position(Option::is_none) {
                self.pass_to(&commit.parents[same].id, doc);
                continue;
            }
            for (parent, change) in commit.parents.iter().zip(changes.into_iter().flatten()) {
                match self.doc_text(change.old.as_ref())? {
                    Some(old) => added.extend(self.compare(commit, &parent.id, &mut doc, old)),
                    None => self.record_origin(&mut doc.links, &Revision::Unknown),
                }
            }
            if commit.may_be_a_revert && !doc.links.is_empty() {
                self.look_before_a_revert(commit, &mut doc)?;
            }
            left.extend(doc.links);
        }
        let still_pending: HashSet<_> = left.iter().map(|link| link.id).collect();
        added.retain(|link| still_pending.contains(&link.id));
        if let [parent] = &commit.parents[..]
            && !added.is_empty()
        {
            let moved = self.look_in_other_docs(commit, parent, &added)?;
            left.retain(|link| !moved.contains(&link.id));
        }
        self.record_origin(&mut left, &self.revision_of(commit));
        Ok(())
    }

    /// Moves the links of `doc` that its `old` text has too on to `parent`. Returns those that correspond to no
    /// link there.
    fn compare(
        &mut self,
        commit: &Commit,
        parent: &ObjectId,
        doc: &mut DocVersion,
        old: Rc<str>,
    ) -> Vec<AddedLink> {
        let [before, after] = pairing::sides(&old, &doc.text, &doc.path, &self.workspace.resolver);
        let pairs = after.pair_with(&before);
        let (mut kept, mut added) = (Vec::new(), Vec::new());
        doc.links.retain(|&PendingLink { id, at }| {
            let was_at = match after.links.binary_search_by_key(&at, |link| link.at) {
                _ if at < after.range.start => Some(at),
                _ if at >= after.range.end => Some(at - after.range.end + before.range.end),
                Ok(index) => match pairs[index] {
                    Some(was) => self.inherit(commit, id, &after.links[index], &before.links[was]),
                    None => {
                        added.push(AddedLink { id, summary: after.links[index].clone() });
                        None
                    }
                },
                Err(_) => None,
            };
            if let Some(at) = was_at {
                kept.push(PendingLink { id, at });
            }
            was_at.is_none()
        });
        self.pass_to(parent, DocVersion { path: doc.path.clone(), text: old, links: kept });
        added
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

    /// The offset of `old`, if `new` still names the lines that it did, so that the link is older than
    /// `commit`. If only its path has changed, the commit is noted as one of its origins.
    fn inherit(
        &mut self,
        commit: &Commit,
        id: usize,
        new: &LinkSummary,
        old: &LinkSummary,
    ) -> Option<usize> {
        let is_newly_checked = new.checked.is_some() && new.checked != old.checked;
        let is_renamed_in_a_merge = new.path != old.path && commit.parents.len() > 1;
        if new.numbers != old.numbers || is_newly_checked || is_renamed_in_a_merge {
            return None;
        }
        if new.path != old.path {
            let path = std::mem::replace(&mut self.paths[id], old.path.clone());
            let revision = self.revision_of(commit);
            self.origins[id].push(Origin { revision, path });
        }
        Some(old.at)
    }

    /// Queues a doc's links, to be looked at when the walk reaches `commit`.
    fn pass_to(&mut self, commit: &ObjectId, doc: DocVersion) {
        if doc.links.is_empty() {
            return;
        }
        let docs = self.pending.entry(commit.clone()).or_default();
        match docs.iter_mut().find(|known| known.path == doc.path && known.text == doc.text) {
            Some(known) => known.links.extend(doc.links),
            None => docs.push(doc),
        }
    }

    /// Notes that these links were written at `revision`, and empties the list.
    fn record_origin(&mut self, links: &mut Vec<PendingLink>, revision: &Revision) {
        for PendingLink { id, .. } in links.drain(..) {
            self.origins[id]
                .push(Origin { revision: revision.clone(), path: self.paths[id].clone() });
        }
    }

    fn revision_of(&self, commit: &Commit) -> Revision {
        match &commit.id {
            id if id == WORK_TREE => Revision::Now,
            id if self.shallow.contains(id) => Revision::Unknown,
            id => Revision::Commit(id.clone()),
        }
    }

    /// It is empty if there was no doc, and `None` if this clone lacks it.
    fn doc_text(&mut self, blob: Option<&ObjectId>) -> Result<Option<Rc<str>>> {
        let Some(blob) = blob else { return Ok(Some("".into())) };
        Ok(self.workspace.objects.blob(blob.clone())?.map(|bytes| text_of(&bytes)))
    }
}

fn text_of(bytes: &[u8]) -> Rc<str> {
    decode_as_git(bytes).unwrap_or_default().into()
}
