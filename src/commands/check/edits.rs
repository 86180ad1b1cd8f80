//! The changes to a doc's text that fix a link.

use std::{
    ops::Range,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use super::{
    links::{
        Link,
        labels::{self, Repeat, Repeated},
        relative,
    },
    verdict::Verdict,
};

/// What would end a URL in some markup, or mean something in it.
const UNSAFE: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'&')
    .add(b'\'')
    .add(b'(')
    .add(b')')
    .add(b'*')
    .add(b':')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Replaces the text `at` with `text`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// Offsets into the doc's text.
    pub at: Range<usize>,
    pub text: String,
}

/// The edits that make `link`, in the doc `text`, and its labels say what `verdict` does, in order. There
/// are none if it is right already. The verdict must have found all its ranges.
pub fn for_link(text: &str, link: &Link, verdict: &Verdict) -> Vec<Edit> {
    let mut edits = Vec::new();
    let is_renamed = verdict.path != link.file.path;
    if is_renamed {
        edits.push(Edit { at: link.file.at.clone(), text: new_address(text, link, &verdict.path) });
    }
    for (range, new) in link.parsed.ranges.iter().zip(&verdict.ranges) {
        if new.positions != range.positions {
            edits.push(Edit { at: range.at.clone(), text: range.print(new.positions) });
        }
        if let Some(checks) = &new.checks {
            edits.push(Edit { at: range.checks_at.clone(), text: checks.clone() });
        }
    }
    for Repeat { at, of } in labels::repeats(text, link) {
        let new = match of {
            Repeated::Number { range_index, role } => {
                let positions = verdict.ranges[range_index].positions;
                if positions == link.parsed.ranges[range_index].positions {
                    continue;
                }
                role.print(positions, text[..at.start].ends_with('L'))
            }
            Repeated::Path { names } if is_renamed => last_names(&verdict.path, names),
            Repeated::Path { .. } => None,
        };
        if let Some(text) = new {
            edits.push(Edit { at, text });
        }
    }
    edits.retain(|edit| text[edit.at.clone()] != edit.text);
    in_order(edits)
}

/// Merges the edits of all the links in the doc `text`, in order. A Markdown reference is not renamed if its
/// name is only a number, or if another would get the same name, since two links would then lead to one place.
pub fn merge(text: &str, mut links: Vec<(&Link, Vec<Edit>)>) -> Vec<Edit> {
    loop {
        let all = in_order(links.iter().flat_map(|(_, edits)| edits.clone()).collect());
        let fixed = apply(text, 0..text.len(), &all).to_lowercase();
        let mut is_settled = true;
        for (link, edits) in &mut links {
            let Some(name) = link.parsed.names.first() else { continue };
            let new = apply(text, name.clone(), edits);
            let is_taken = || fixed.matches(&format!("[{}]:", new.to_lowercase())).count() > 1;
            if new != text[name.clone()] && (new.parse::<u64>().is_ok() || is_taken()) {
                edits.retain(|edit| {
                    !link.parsed.names.iter().any(|name| name.contains(&edit.at.start))
                });
                is_settled = false;
            }
        }
        if is_settled {
            return all;
        }
    }
}

/// Sorts edits, and drops any that overlaps an earlier one.
fn in_order(mut edits: Vec<Edit>) -> Vec<Edit> {
    edits.sort_by_key(|edit| edit.at.start);
    edits.dedup_by(|next, kept| next.at.start < kept.at.end);
    edits
}

/// A part of a text, after those of the `edits` that lie in it. They must be in order.
pub fn apply(text: &str, part: Range<usize>, edits: &[Edit]) -> String {
    let (mut edited, mut copied) = (String::new(), part.start);
    for edit in edits.iter().filter(|edit| part.start <= edit.at.start && edit.at.end <= part.end) {
        edited.extend([&text[copied..edit.at.start], &edit.text]);
        copied = edit.at.end;
    }
    edited + &text[copied..part.end]
}

fn new_address(text: &str, link: &Link, path: &Path) -> String {
    let way = relative(&link.file.base.folder, path);
    let dot = if text[link.file.at.clone()].starts_with("./") && !way.starts_with("..") {
        "./"
    } else {
        ""
    };
    if link.parsed.syntax.is_url() {
        return format!("{dot}{}", percent_encode(way.as_os_str().as_bytes(), UNSAFE));
    }
    format!("{dot}{}", way.to_string_lossy().replace(char::is_control, "?"))
}

/// The last `count` components of a path, or all. `None` if they hold something that a label could take
/// for markup.
fn last_names(path: &Path, count: Option<usize>) -> Option<String> {
    let skipped = count.map_or(0, |count| path.iter().count().saturating_sub(count));
    let names =
        path.iter().skip(skipped).collect::<PathBuf>().into_os_string().into_string().ok()?;
    (!names.contains(|char: char| char.is_control() || "<>[]`\\|".contains(char))).then_some(names)
}
