//! The changes to a doc's text that mend a link.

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// Offsets into the doc's text.
    pub at: Range<usize>,
    pub text: String,
}

/// For a link that was found, in the doc `text`. There are none if it stays as it is.
pub fn mend(text: &str, link: &Link, verdict: &Verdict) -> Vec<Edit> {
    let mut edits = Vec::new();
    let is_renamed = verdict.path != link.place.path;
    if is_renamed {
        edits
            .push(Edit { at: link.place.at.clone(), text: new_address(text, link, &verdict.path) });
    }
    for (numbers, new) in link.written.numbers.iter().zip(&verdict.ranges) {
        if new.positions != numbers.positions {
            edits.push(Edit { at: numbers.at.clone(), text: numbers.print(new.positions) });
        }
        edits.extend(new.checks.clone().map(|text| Edit { at: numbers.checks_at.clone(), text }));
    }
    for Repeat { at, of } in labels::repeats(text, link) {
        let new = match of {
            Repeated::Number { range, which } => {
                let printed =
                    which.print(verdict.ranges[range].positions, text[..at.start].ends_with('L'));
                printed.filter(|_| {
                    verdict.ranges[range].positions != link.written.numbers[range].positions
                })
            }
            Repeated::Path { names } => {
                is_renamed.then(|| last_names(&verdict.path, names)).flatten()
            }
        };
        edits.extend(new.map(|text| Edit { at, text }));
    }
    edits.retain(|edit| text[edit.at.clone()] != edit.text);
    in_order(edits)
}

/// The edits of all the links in the doc `text`, in order. A reference keeps its name if that is only a number, or
/// if another would have the same, since two links would then lead to one place.
pub fn together(text: &str, mut links: Vec<(&Link, Vec<Edit>)>) -> Vec<Edit> {
    loop {
        let all = in_order(links.iter().flat_map(|(_, edits)| edits.clone()).collect());
        let (mended, mut is_settled) = (apply(text, 0..text.len(), &all).to_lowercase(), true);
        for (link, edits) in &mut links {
            let Some(name) = link.written.names.first() else { continue };
            let new = apply(text, name.clone(), edits);
            let is_taken = || mended.matches(&format!("[{}]:", new.to_lowercase())).count() > 1;
            if new != text[name.clone()] && (new.parse::<u64>().is_ok() || is_taken()) {
                edits.retain(|edit| {
                    !link.written.names.iter().any(|name| name.contains(&edit.at.start))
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
    let way = relative(&link.place.base, path);
    let dot = if text[link.place.at.clone()].starts_with("./") && !way.starts_with("..") {
        "./"
    } else {
        ""
    };
    if link.written.syntax.is_url() {
        return format!("{dot}{}", percent_encode(way.as_os_str().as_bytes(), UNSAFE));
    }
    format!("{dot}{}", way.to_string_lossy().replace(char::is_control, "?"))
}

/// `None` if they hold something that a label's markup could mistake.
fn last_names(path: &Path, count: Option<usize>) -> Option<String> {
    let skipped = count.map_or(0, |count| path.iter().count().saturating_sub(count));
    let names =
        path.iter().skip(skipped).collect::<PathBuf>().into_os_string().into_string().ok()?;
    (!names.contains(|char: char| char.is_control() || "<>[]`\\|".contains(char))).then_some(names)
}
