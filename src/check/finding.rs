//! What is reported of one link.

use std::path::PathBuf;

use super::{
    Doc, Status, diff,
    edits::{self, Edit},
    links::Link,
    verdict::Verdict,
};

/// What was found out about one link.
pub struct Finding {
    /// The path of its doc.
    pub(super) file: PathBuf,
    /// The link's line in that doc, counted from one.
    pub(super) line: usize,
    /// The link as it is written.
    pub(super) link: String,
    pub(super) status: Status,
    /// The link as it should be. `None` if its lines were not found.
    pub(super) target: Option<String>,
    /// The file that has the lines now.
    pub(super) target_file: PathBuf,
    pub(super) note: Option<String>,
    pub(super) diff: Vec<String>,
    pub(super) edits: Vec<Edit>,
    pub(super) is_fixed: bool,
}

impl Finding {
    /// For the link on the line `line` of `doc`.
    pub(super) fn new(doc: &Doc, link: &Link, line: usize, verdict: Verdict) -> Self {
        let is_found = !verdict.ranges.is_empty();
        let edits = if is_found { edits::for_link(&doc.text, link, &verdict) } else { Vec::new() };
        let mut note = verdict.note;
        if verdict.status == Status::Edited && verdict.before == verdict.after {
            note = Some(
                "the lines read the same there, but too much around them has changed to be certain"
                    .into(),
            );
        }
        Self {
            file: doc.path.clone(),
            line,
            link: name(doc, link, &[]),
            status: verdict.status,
            target: is_found.then(|| name(doc, link, &edits)),
            target_file: verdict.path,
            note,
            diff: diff::short(&verdict.before, &verdict.after),
            edits,
            is_fixed: false,
        }
    }
}

/// A link as a report names it, after these edits.
pub(super) fn name(doc: &Doc, link: &Link, edits: &[Edit]) -> String {
    let parts: Vec<_> =
        link.parts().into_iter().map(|part| edits::apply(&doc.text, part, edits)).collect();
    parts.join(":")
}
