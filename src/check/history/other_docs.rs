//! Links that a commit has taken from one doc and put in another, as when a doc is renamed or split.

use std::{collections::HashSet, path::Path, rc::Rc};

use super::{
    Dating, DocVersion, Undated, WORK_TREE,
    pairing::{self, Summary},
    text_of,
    walk::{Commit, Parent},
};
use crate::check::{Result, links::Markup};

impl Dating<'_> {
    /// Hands to the parent those of the `newcomers` that another doc had there, and gives their ids.
    pub(super) fn look_in_other_docs(
        &mut self,
        commit: &Commit,
        parent: &Parent,
        newcomers: &[(usize, Summary)],
    ) -> Result<HashSet<usize>> {
        let is_committed = commit.id != WORK_TREE;
        let changes = if is_committed {
            self.workspace.objects.changes(&commit.id, &parent.id)?
        } else {
            parent.changes.clone()
        };
        let (mut lost, mut homes) = (Vec::new(), Vec::new());
        for change in changes.iter().filter(|change| {
            changes.len() > 1 && change.old.is_some() && Markup::of(&change.path).is_some()
        }) {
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
                &self.workspace.places,
            );
            let kept: HashSet<_> = after.pair_with(&before).into_iter().flatten().collect();
            for (_, link) in
                before.links.into_iter().enumerate().filter(|(index, _)| !kept.contains(index))
            {
                lost.push(link);
                homes.push((&change.path, old.clone()));
            }
        }
        let (ids, links): (Vec<_>, Vec<_>) = newcomers.iter().cloned().unzip();
        let mut moved = HashSet::new();
        for (index, was) in pairing::pair(&links, &lost).into_iter().enumerate() {
            let (id, Some(was)) = (ids[index], was) else { continue };
            if let Some(at) = self.inherit(commit, id, &links[index], &lost[was]) {
                let (path, text) = homes[was].clone();
                self.hand_to(
                    &parent.id,
                    DocVersion { path: path.clone(), text, links: vec![Undated { id, at }] },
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
