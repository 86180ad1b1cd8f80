//! What is reported of one link.

use std::path::{Path, PathBuf};

use super::{
    Doc, Status, diff,
    edits::{self, Edit},
    links::{LeftAlone, Link, Reason},
    verdict::Verdict,
    version::LineCounter,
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

/// A reference to lines that was left alone.
pub struct Unchecked {
    /// The path of its doc, and its line there, counted from one.
    pub(super) file: PathBuf,
    pub(super) line: usize,
    /// As it is written, on one line.
    pub(super) link: String,
    pub(super) reason: Reason,
}

impl Unchecked {
    /// Those of the doc `text` at `file`, in order.
    pub(super) fn list(file: &Path, text: &str, mut left_alone: Vec<LeftAlone>) -> Vec<Self> {
        left_alone.sort_by_key(|reference| reference.at.start);
        let (mut lines, mut list) = (LineCounter::new(text, 0), Vec::new());
        for LeftAlone { at, reason } in left_alone {
            let line = lines.line_at(at.start) + 1;
            let link = text[at].split_whitespace().collect::<Vec<_>>().join(" ");
            list.push(Self { file: file.to_owned(), line, link, reason });
        }
        list
    }
}

/// A link as a report names it, after these edits.
pub(super) fn name(doc: &Doc, link: &Link, edits: &[Edit]) -> String {
    let parts: Vec<_> =
        link.parts().into_iter().map(|part| edits::apply(&doc.text, part, edits)).collect();
    parts.join(":")
}
