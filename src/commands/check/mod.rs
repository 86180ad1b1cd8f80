//! `textslice check`: finds the links to lines in a repository's docs that have gone stale, and fixes them.
//!
//! | Step | Modules |
//! |---|---|
//! | Read the arguments | `command` |
//! | Find the links | `selection`, `links` |
//! | Find the commit in which each was written | `history` |
//! | Follow its lines from there to the work tree | `judge`, with `file`, `filters`, `verdict`, `ranges`, `checks`, `track` and `other_files` |
//! | Fix it | `edits`, `rewrite`, `uncommitted` |
//! | Report it | `finding`, `report`, `diff` |
//!
//! | Term | Means |
//! |---|---|
//! | Doc | A Markdown, reStructuredText, AsciiDoc or HTML file, in which links are looked for. |
//! | Link | A URL or an include directive that names ranges of a file, such as `src/a.rs#L10-L20`. |
//! | Origin | The revision in which a link was written, and the path that it named then. |
//! | Verdict | Where a link's lines are now, and whether they have changed. |
//! | Finding | A verdict as it is reported, with the edits that would fix the link. |
//! | Weight | The number of letters and digits in some text. The more it has, the less likely a match is by chance. |
//!
//! Paths start from the root of the work tree, and offsets are in bytes of decoded text, unless a
//! comment says otherwise.

mod checks;
mod command;
mod diff;
mod edits;
mod file;
mod filters;
mod finding;
mod git;
mod history;
mod judge;
mod links;
mod other_files;
mod ranges;
mod report;
mod rewrite;
mod selection;
mod status;
mod track;
mod uncommitted;
mod verdict;
mod version;
mod work_tree;
mod workspace;

use std::{
    collections::HashMap,
    ops::Range,
    path::{Path, PathBuf},
};

pub use command::{Arguments, run};
use finding::{Finding, Unchecked, name};
use history::Revision;
use judge::LinkInDoc;
use links::{LeftAlone, Link, Reason, References};
use selection::Selection;
pub use status::Status;
use uncommitted::UncommittedFixes;
use version::{LineCounter, decode_as_git};
use work_tree::Unreadable;
use workspace::{Workspace, display_path};

/// Why the check cannot run: one line, with the cause and the cure.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

type Result<T, E = Failure> = std::result::Result<T, E>;

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self(format!("cannot read the repository: {error}"))
    }
}

/// A doc of the work tree that has links.
struct Doc {
    path: PathBuf,
    is_tracked: bool,
    bytes: Vec<u8>,
    /// As [`decode_as_git`] gives it.
    text: String,
    links: Vec<Link>,
}

/// A doc as it would be with its links fixed.
struct FixedDoc {
    /// Into [`Check::docs`].
    index: usize,
    /// The doc's part of [`Check::findings`].
    findings: Range<usize>,
    bytes: Vec<u8>,
}

/// The findings for some docs, and the means to fix them.
pub struct Check {
    root: PathBuf,
    /// The current folder, from the root.
    folder: PathBuf,
    docs: Vec<Doc>,
    uncommitted_fixes: UncommittedFixes,
    /// In the order of the docs, and of their links.
    findings: Vec<Finding>,
    /// The references to lines that were left alone, in the same order.
    unchecked: Vec<Unchecked>,
    /// A line for each doc that could not be read or written.
    pub problems: Vec<String>,
}

impl Check {
    /// Checks the links in and into the files at or under `paths`, which start from the current folder. With no
    /// paths, it checks all the docs that git tracks. It writes nothing. It fails outside a work tree, or if git does.
    pub fn run(paths: &[PathBuf]) -> Result<Self> {
        let mut workspace = Workspace::find()?;
        let root = workspace.repository.root.clone();
        let folder = std::env::current_dir()?
            .canonicalize()?
            .strip_prefix(&root)
            .map(Path::to_owned)
            .unwrap_or_default();
        let mut check = Self {
            uncommitted_fixes: UncommittedFixes::read(&workspace),
            root,
            folder,
            docs: Vec::new(),
            findings: Vec::new(),
            unchecked: Vec::new(),
            problems: Vec::new(),
        };
        check.read_docs(&mut workspace, paths)?;

        let mut origins = history::origins(&mut workspace, &check.docs)?;
        let links =
            || check.docs.iter().flat_map(|doc| doc.links.iter().map(move |link| (doc, link)));
        for ((doc, link), origins) in links().zip(&mut origins) {
            if let Some(newest) =
                origins.first_mut().filter(|newest| newest.revision == Revision::Now)
                && let Some(copy) =
                    check.uncommitted_fixes.copy_for(&doc.path, &name(doc, link, &[]))
            {
                newest.revision = Revision::Fixed(copy);
            }
        }
        let doc_links: Vec<_> = links()
            .zip(&origins)
            .map(|((doc, link), origins)| LinkInDoc { doc: &doc.text, link, origins })
            .collect();
        let mut verdicts = judge::verdicts(&mut workspace, &doc_links)?.into_iter();
        for doc in &check.docs {
            let mut lines = LineCounter::new(&doc.text, 0);
            for (link, verdict) in doc.links.iter().zip(&mut verdicts) {
                let line = lines.line_at(link.at()) + 1;
                check.findings.push(Finding::new(doc, link, line, verdict));
            }
        }
        Ok(check)
    }

    /// Whether every link is `ok` or has been fixed.
    pub fn has_passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.status == Status::Ok || finding.is_fixed)
    }

    /// Fixes the links whose status is no worse than `worst`. Each doc is replaced in one step, or not at
    /// all. Failures are added to `problems`.
    pub fn fix(&mut self, worst: Status) {
        for FixedDoc { index, findings, bytes } in self.fixed_docs(worst) {
            let doc = &self.docs[index];
            if let Err(error) = rewrite::replace(&self.root.join(&doc.path), &doc.bytes, &bytes) {
                self.problems.push(format!("cannot write {}: {error}", display_path(&doc.path)));
                continue;
            }
            for finding in &mut self.findings[findings] {
                finding.is_fixed = finding.status <= worst && !finding.edits.is_empty();
            }
        }
        if let Err(error) = self.remember_fixes() {
            self.problems.push(format!("cannot note the fixes in the repository ({error}); commit them before you edit further"));
        }
    }

    /// Keeps a copy of each file that a fixed link names, for the runs before the next commit.
    fn remember_fixes(&mut self) -> std::io::Result<()> {
        let mut copies = HashMap::new();
        for finding in self.findings.iter().filter(|finding| finding.is_fixed) {
            let path = &finding.target_file;
            if !copies.contains_key(path) {
                let bytes = std::fs::read(self.root.join(path))?;
                copies.insert(path, self.uncommitted_fixes.keep_copy(&bytes)?);
            }
            let link = finding.target.as_deref().unwrap_or_default();
            self.uncommitted_fixes.add(&finding.file, link, &copies[path]);
        }
        if copies.is_empty() { Ok(()) } else { self.uncommitted_fixes.save() }
    }

    /// What [`Check::fix`] would do, as a patch for `git apply`. Docs that cannot be fixed are added to
    /// `problems`.
    pub fn patch(&mut self, worst: Status) -> Vec<u8> {
        let mut patch = Vec::new();
        for FixedDoc { index, bytes, .. } in self.fixed_docs(worst) {
            let doc = &self.docs[index];
            // UTF-16 and UTF-32 have no lines that a patch could hold, so they are shown decoded.
            patch.extend(match decode_as_git(&bytes) {
                Ok(text) if bytes.contains(&0) => {
                    diff::patch(&doc.path, doc.text.as_bytes(), text.as_bytes())
                }
                _ => diff::patch(&doc.path, &doc.bytes, &bytes),
            });
        }
        patch
    }

    /// The docs that change if the links no worse than `worst` are fixed.
    fn fixed_docs(&mut self, worst: Status) -> Vec<FixedDoc> {
        let mut fixed = Vec::new();
        let mut next_finding = 0;
        for (index, doc) in self.docs.iter().enumerate() {
            let findings = next_finding..next_finding + doc.links.len();
            next_finding = findings.end;

            let mut edits_by_link = Vec::new();
            for (link, finding) in doc.links.iter().zip(&self.findings[findings.clone()]) {
                if finding.status <= worst {
                    edits_by_link.push((link, finding.edits.clone()));
                }
            }
            let edits = edits::merge(&doc.text, edits_by_link);
            if edits.is_empty() {
                continue;
            }
            match rewrite::edited_bytes(doc, &edits) {
                Ok(bytes) => fixed.push(FixedDoc { index, findings, bytes }),
                Err(cause) => {
                    self.problems.push(format!("cannot mend {}: {cause}", display_path(&doc.path)))
                }
            }
        }
        fixed
    }

    fn read_docs(&mut self, workspace: &mut Workspace, paths: &[PathBuf]) -> Result<()> {
        let selection = Selection::new(workspace, &self.folder, paths)?;
        for path in selection.docs(workspace) {
            let read = workspace.read(&path).and_then(|bytes| {
                Ok((decode_as_git(&bytes).map_err(|_| Unreadable::Binary)?, bytes))
            });
            let is_named = selection.holds(&path);
            match read {
                Ok((text, bytes)) => self.add_doc(workspace, path, text, bytes, is_named),
                Err(Unreadable::Missing | Unreadable::NotCheckedOut) => {}
                Err(cause @ Unreadable::Failed(_)) if is_named => {
                    return Err(Failure(format!(
                        "{} {cause}; check its permissions",
                        display_path(&path)
                    )));
                }
                Err(cause) => self
                    .problems
                    .push(format!("{} {cause}, so it was left out", display_path(&path))),
            }
        }
        selection.narrow(workspace, &mut self.docs)?;
        self.docs.retain(|doc| !doc.links.is_empty());
        Ok(())
    }

    /// Keeps a doc if it has links. If it `is_named`, the references that are left alone are noted too.
    fn add_doc(
        &mut self,
        workspace: &mut Workspace,
        path: PathBuf,
        text: String,
        bytes: Vec<u8>,
        is_named: bool,
    ) {
        let References { mut links, mut left_alone } =
            links::find(&text, &path, &workspace.resolver);
        for link in links.extract_if(.., |link| !workspace.can_judge(link)) {
            left_alone.push(LeftAlone { at: link.parsed.extent(), reason: Reason::OtherBranch });
        }
        if is_named {
            self.unchecked.extend(Unchecked::list(&path, &text, left_alone));
        }
        if !links.is_empty() {
            let is_tracked = workspace.tracked.contains(&path);
            self.docs.push(Doc { path, is_tracked, bytes, text, links });
        }
    }
}
