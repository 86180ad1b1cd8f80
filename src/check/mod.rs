//! `textslice check`: finds the links to lines in a repository's docs that have gone stale, and mends them.
//!
//! | Step | Modules |
//! |---|---|
//! | Find the links | `links` |
//! | Find the commit in which each was written | `history` |
//! | Follow its lines from there to the work tree | `judge`, with `verdict`, `ranges`, `checks`, `track` and `elsewhere` |
//! | Mend it | `edits`, `rewrite`, `uncommitted` |
//! | Say so | `finding`, `report`, `diff` |

mod checks;
mod diff;
mod edits;
mod elsewhere;
mod finding;
mod git;
mod history;
mod judge;
mod links;
mod ranges;
pub mod report;
mod rewrite;
mod track;
mod uncommitted;
mod verdict;
mod version;
mod workspace;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

pub use finding::Status;
use finding::{Finding, name};
use history::Time;
use judge::Question;
use links::{Link, Markup};
use report::shown;
use uncommitted::MendedLinks;
use version::{decode, usual_eol};
use workspace::{Unreadable, Workspace};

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
    /// As [`decode`] gives it.
    text: String,
    links: Vec<Link>,
}

/// The findings for some docs, and the means to mend them.
pub struct Check {
    root: PathBuf,
    /// The current folder, from the root.
    pub folder: PathBuf,
    docs: Vec<Doc>,
    mended_links: MendedLinks,
    /// In the order of the docs, and of their links.
    pub findings: Vec<Finding>,
    /// A line for each doc that could not be read or written.
    pub problems: Vec<String>,
}

impl Check {
    /// For the docs at or under `paths`, which start from the current folder, or else for all that git tracks.
    pub fn run(paths: &[PathBuf]) -> Result<Self> {
        let mut workspace = Workspace::find()?;
        let root = workspace.repository.root.clone();
        let folder = std::env::current_dir()?
            .canonicalize()?
            .strip_prefix(&root)
            .map(Path::to_owned)
            .unwrap_or_default();
        let mut check = Self {
            mended_links: MendedLinks::read(&workspace),
            root,
            folder,
            docs: Vec::new(),
            findings: Vec::new(),
            problems: Vec::new(),
        };
        check.read_docs(&mut workspace, paths)?;

        let mut origins = history::origins(&mut workspace, &check.docs)?;
        let links =
            || check.docs.iter().flat_map(|doc| doc.links.iter().map(move |link| (doc, link)));
        for ((doc, link), origins) in links().zip(&mut origins) {
            if let Some(newest) = origins.first_mut().filter(|newest| newest.time == Time::Now)
                && let Some(copy) = check.mended_links.copy_for(&doc.path, &name(doc, link, &[]))
            {
                newest.time = Time::Mended(copy);
            }
        }
        let questions: Vec<_> = links()
            .zip(&origins)
            .map(|((doc, link), origins)| Question { doc: &doc.text, link, origins })
            .collect();
        let mut verdicts = judge::verdicts(&mut workspace, &questions)?.into_iter();
        for doc in &check.docs {
            let (mut line, mut counted) = (1, 0);
            for (link, verdict) in doc.links.iter().zip(&mut verdicts) {
                line +=
                    memchr::memchr_iter(b'\n', &doc.text.as_bytes()[counted..link.at()]).count();
                counted = link.at();
                check.findings.push(Finding::new(doc, link, line, verdict));
            }
        }
        Ok(check)
    }

    /// Whether every link is `ok` or has been fixed.
    pub fn has_passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.status == Status::Ok || finding.is_fixed)
    }

    /// Mends the links whose status is no worse than `worst`. Each doc is replaced in one step, or not at all.
    pub fn fix(&mut self, worst: Status) {
        for (index, bytes) in self.mended(worst) {
            let doc = &self.docs[index];
            if let Err(error) = rewrite::replace(&self.root.join(&doc.path), &doc.bytes, &bytes) {
                self.problems.push(format!("cannot write {}: {error}", shown(&doc.path)));
                continue;
            }
            for finding in self.findings.iter_mut().filter(|finding| finding.file == doc.path) {
                finding.is_fixed = finding.status <= worst && !finding.edits.is_empty();
            }
        }
        if let Err(error) = self.remember_fixes() {
            self.problems.push(format!("cannot note the fixes in the repository ({error}); commit them before you edit further"));
        }
    }

    fn remember_fixes(&mut self) -> std::io::Result<()> {
        let fixed: Vec<_> = self.findings.iter().filter(|finding| finding.is_fixed).collect();
        for Finding { file, target, target_file, .. } in &fixed {
            let bytes = std::fs::read(self.root.join(target_file))?;
            self.mended_links.add(file, target.as_deref().unwrap_or_default(), &bytes)?;
        }
        if fixed.is_empty() { Ok(()) } else { self.mended_links.save() }
    }

    /// What [`Check::fix`] would do, as a patch.
    pub fn patch(&mut self, worst: Status) -> Vec<u8> {
        let mut patch = Vec::new();
        for (index, bytes) in self.mended(worst) {
            let doc = &self.docs[index];
            // UTF-16 and UTF-32 have no lines that a patch could hold, so they are shown decoded.
            patch.extend(match decode(&bytes, usual_eol(&bytes)) {
                Ok(text) if bytes.contains(&0) => {
                    diff::patch(&doc.path, doc.text.as_bytes(), text.as_bytes())
                }
                _ => diff::patch(&doc.path, &doc.bytes, &bytes),
            });
        }
        patch
    }

    /// The index and the new bytes of each doc that would change.
    fn mended(&mut self, worst: Status) -> Vec<(usize, Vec<u8>)> {
        let (mut mended, mut findings) = (Vec::new(), self.findings.iter());
        for (index, doc) in self.docs.iter().enumerate() {
            let own =
                doc.links.iter().zip(&mut findings).filter(|(_, finding)| finding.status <= worst);
            let edits = edits::together(
                &doc.text,
                own.map(|(link, finding)| (link, finding.edits.clone())).collect(),
            );
            if !edits.is_empty() {
                match rewrite::edited_bytes(doc, &edits) {
                    Ok(bytes) => mended.push((index, bytes)),
                    Err(cause) => {
                        self.problems.push(format!("cannot mend {}: {cause}", shown(&doc.path)))
                    }
                }
            }
        }
        mended
    }

    fn read_docs(&mut self, workspace: &mut Workspace, paths: &[PathBuf]) -> Result<()> {
        for path in self.chosen(workspace, paths)? {
            let read = workspace.read(&path).and_then(|bytes| {
                Ok((decode(&bytes, usual_eol(&bytes)).map_err(|_| Unreadable::Binary)?, bytes))
            });
            match read {
                Ok((text, bytes)) => {
                    let mut links = links::find(&text, &path, &workspace.places);
                    links.retain(|link| workspace.stands_for(link));
                    if !links.is_empty() {
                        self.docs.push(Doc {
                            is_tracked: workspace.tracked.contains(&path),
                            path,
                            bytes,
                            text,
                            links,
                        });
                    }
                }
                Err(Unreadable::Missing | Unreadable::NotCheckedOut) => {}
                Err(cause @ Unreadable::Failed(_)) => {
                    return Err(Failure(format!(
                        "{} {cause}; check its permissions",
                        shown(&path)
                    )));
                }
                Err(cause) => {
                    self.problems.push(format!("{} {cause}, so it was left out", shown(&path)))
                }
            }
        }
        Ok(())
    }

    /// A symlink among the tracked docs is passed over, since what it leads to is checked where that stands.
    fn chosen(&self, workspace: &Workspace, paths: &[PathBuf]) -> Result<BTreeSet<PathBuf>> {
        let docs = || {
            workspace
                .tracked
                .iter()
                .filter(|path| Markup::of(path).is_some() && !self.root.join(path).is_symlink())
        };
        let mut chosen: BTreeSet<_> = docs().filter(|_| paths.is_empty()).cloned().collect();
        for given in paths {
            let path = workspace.real_path(&self.root.join(&self.folder).join(given)).map_err(
                |cause| {
                    Failure(format!(
                        "{} {cause}; name a file or a folder of this repository",
                        shown(given)
                    ))
                },
            )?;
            if self.root.join(&path).is_dir() {
                chosen.extend(docs().filter(|doc| doc.starts_with(&path)).cloned());
            } else {
                chosen.insert(path);
            }
        }
        Ok(chosen)
    }
}
