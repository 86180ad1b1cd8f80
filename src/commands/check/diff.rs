//! Shows how two texts differ: briefly for a report, and as a patch.
//!
//! A doc in UTF-16 is shown decoded in a patch, so only `--fix` can mend it.

use std::{ops::Range, os::unix::ffi::OsStrExt, path::Path};

use imara_diff::{Algorithm, Diff, InternedInput};

use crate::server::escape::visible;

/// The most removed lines that a short diff shows, and the most added ones.
const MOST_LINES: usize = 4;
/// In characters.
const LONGEST_LINE: usize = 160;
/// The unchanged lines on each side of a change in a patch.
const CONTEXT: usize = 3;

/// The first lines that differ, each after a `-` or a `+`, and fit for a terminal.
pub fn short(before: &str, after: &str) -> Vec<String> {
    let mut input = InternedInput::default();
    input.update_before(before.lines());
    input.update_after(after.lines());
    let diff = Diff::compute(Algorithm::Histogram, &input);
    let removed = (0..).zip(before.lines()).filter(|&(index, _)| diff.is_removed(index));
    let added = (0..).zip(after.lines()).filter(|&(index, _)| diff.is_added(index));
    let mut shown = Vec::new();
    for (sign, lines) in [('-', Vec::from_iter(removed)), ('+', Vec::from_iter(added))] {
        for (_, line) in lines.iter().take(MOST_LINES) {
            let start: String = line.chars().take(LONGEST_LINE).collect();
            let more = if start.len() < line.len() { "…" } else { "" };
            shown.push(format!("{sign} {}{more}", visible(&start.replace('\t', "    "))));
        }
        if lines.len() > MOST_LINES {
            shown.push(format!("{sign} … and {} more", lines.len() - MOST_LINES));
        }
    }
    shown
}

/// A unified diff that `git apply` takes. The two versions must have the same number of lines.
pub fn patch(path: &Path, old: &[u8], new: &[u8]) -> Vec<u8> {
    let [old, new] =
        [old, new].map(|bytes| bytes.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    let mut hunks = Vec::<Range<usize>>::new();
    for line in (0..old.len()).filter(|&line| new.get(line) != Some(&old[line])) {
        let around = line.saturating_sub(CONTEXT)..(line + 1 + CONTEXT).min(old.len());
        match hunks.last_mut() {
            Some(last) if around.start <= last.end => last.end = around.end,
            _ => hunks.push(around),
        }
    }
    let mut patch =
        format!("--- {}\n+++ {}\n", header_name("a", path), header_name("b", path)).into_bytes();
    for hunk in hunks {
        patch.extend(format!("@@ -{0},{1} +{0},{1} @@\n", hunk.start + 1, hunk.len()).bytes());
        for (old, new) in old[hunk.clone()].iter().zip(new.iter().skip(hunk.start)) {
            if old == new {
                push_line(&mut patch, b' ', old);
            } else {
                push_line(&mut patch, b'-', old);
                push_line(&mut patch, b'+', new);
            }
        }
    }
    patch
}

fn push_line(patch: &mut Vec<u8>, sign: u8, line: &[u8]) {
    patch.push(sign);
    patch.extend(line);
    if !line.ends_with(b"\n") {
        patch.extend(b"\n\\ No newline at end of file\n");
    }
}

/// As git writes it: in quotes and with octal escapes, unless it is plain.
fn header_name(side: &str, path: &Path) -> String {
    let bytes = path.as_os_str().as_bytes();
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && !b"\"\\".contains(byte);
    let name: String = bytes
        .iter()
        .map(|byte| if is_plain(byte) { char::from(*byte).into() } else { format!("\\{byte:03o}") })
        .collect();
    if bytes.iter().all(is_plain) { format!("{side}/{name}") } else { format!("\"{side}/{name}\"") }
}
