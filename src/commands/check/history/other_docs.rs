//! Links that a commit has taken from one doc and put in another, as when a doc is renamed or split.

use std::{collections::HashSet, path::Path, rc::Rc};

use super::{
    AddedLink, Blame, DocVersion, PendingLink, WORK_TREE,
    pairing::{self, LinkSummary},
    text_of,
    walk::{Commit, Parent},
};
use crate::commands::check::{Result, links::Markup};

impl Blame<'_> {
    /// Passes to the parent those of the `added` links that another doc had there, and returns their ids.
    pub(super) fn look_in_other_docs(
        &mut self,
        commit: &Commit,
        parent: &Parent,
        added: &[AddedLink],
    ) -> Result<HashSet<usize>> {
        let is_committed = commit.id != WORK_TREE;
        let changes = if is_committed {
            self.workspace.objects.changes(&commit.id, &parent.id)?
        } else {
            parent.changes.clone()
        };
        // The links that the commit took out of a doc, and for each, that doc's path and old text.
        let (mut lost, mut homes) = (Vec::new(), Vec::new());
        for change in &changes {
            if changes.len() == 1 || change.old.is_none() || Markup::of(&change.path).is_none() {
                continue;
            }
            let old = self.doc_text(change.old.as_ref())?.unwrap_or_default();
            let new = if is_committed {
                self.doc_text(change.new.as_ref())?
            } else {
                self.work_tree_text(&change.path)
            };
            let [before, after] = pairing::sides(
                &old,
                &new.unwrap_or_default(),
                &change.path,
                &self.workspace.resolver,
            );
            let kept: HashSet<_> = after.pair_with(&before).into_iter().flatten().collect();
            for (index, link) in before.links.into_iter().enumerate() {
                if !kept.contains(&index) {
                    lost.push(link);
                    homes.push((&change.path, old.clone()));
                }
            }
        }
        let links: Vec<LinkSummary> = added.iter().map(|link| link.summary.clone()).collect();
        let mut moved = HashSet::new();
        for (index, was) in pairing::pair(&links, &lost).into_iter().enumerate() {
            let Some(was) = was else { continue };
            let id = added[index].id;
            if let Some(at) = self.inherit(commit, id, &links[index], &lost[was]) {
                let (path, text) = homes[was].clone();
                self.pass_to(
                    &parent.id,
                    DocVersion { path: path.clone(), text, links: vec![PendingLink { id, at }] },
                );
                moved.insert(id);
            }
        }
        Ok(moved)
    }

    fn work_tree_text(&self, path: &Path) -> Option<Rc<str>> {
        self.workspace.read(path).ok().map(|bytes| text_of(&bytes))
    }
}
