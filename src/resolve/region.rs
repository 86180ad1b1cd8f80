//! Finds a named region: the lines between two markers of the kinds that authors already write.

use std::sync::Arc;

use super::Slice;
use crate::{
    error::{Error, Kind, Result, quoted},
    fragment::{Selector, Unit},
    search::{LineRun, Pattern, Search, first_runs},
    text::{Span, Target, Text},
};

/// In bytes.
const LONGEST_NAME: usize = 200;
/// Markers that are taken from one search for the end of a nested region.
const BATCH: usize = 1000;

/// A name ends where no letter of a longer one follows.
const END_OF_NAME: &str = r"(?:$|-->|[^0-9A-Za-z_.:/\-\x{80}-\x{10FFFF}])";
/// What may stand before `#region` on its line, and after its name.
const COMMENT_START: &str = r"^[ \t/*<!;%'{(-]*";
const COMMENT_END: &str = r"[ \t]*(?:\*/\}?|-->|\*\))?[ \t]*$";

/// What stands before the word `region`: first in the start marker that is sought, then in the
/// markers that nest with it. Each spelling is kept apart, so that the comment `# region of
/// interest` opens nothing among `#region`s.
const PREFIXES: [(&str, &str); 4] =
    [("(?:# )?#", "(?:# )?#"), ("# ", "# ?"), ("#pragma ", "#pragma "), ("// ?", "// ?")];

/// One way of marking a region, as regular expressions for whole marker lines.
struct Style {
    start: String,
    end: End,
}

enum End {
    /// The marker that repeats the region's name.
    Named(String),
    /// A marker with no name closes the latest region that is open.
    Nested { any_start: String, any_end: String },
}

fn styles(name: &str) -> Vec<Style> {
    let name = regex::escape(name);
    let named = |start: String, end: String| Style { start, end: End::Named(end) };
    let mut styles = vec![
        named(
            format!(r"(?-u:\b)ANCHOR:[ \t]*{name}{END_OF_NAME}"),
            format!(r"(?-u:\b)ANCHOR_END:[ \t]*{name}{END_OF_NAME}"),
        ),
        named(format!(r"(?-u:\b)tag::{name}\[\]"), format!(r"(?-u:\b)end::{name}\[\]")),
        named(
            format!(r"-8<-+[ \t]*\[[ \t]*start[ \t]*:[ \t]*{name}[ \t]*\]"),
            // Without the `-8<-` it must start its comment, since `buffer[end:n]` is no marker.
            format!(
                r"(?:-8<-+|{COMMENT_START}[#/;%-])[ \t]*\[[ \t]*end[ \t]*:[ \t]*{name}[ \t]*\]|^[ \t]*\[end:{name}\]$"
            ),
        ),
    ];
    for (own_prefix, any_prefix) in PREFIXES {
        styles.push(Style {
            start: format!(
                r#"{COMMENT_START}{own_prefix}(?i:region):?[ \t]+(?:{name}|"{name}"){COMMENT_END}"#
            ),
            end: End::Nested {
                any_start: format!(
                    r"{COMMENT_START}{any_prefix}(?i:region):?(?:{COMMENT_END}|[ \t]+[^ \t=])"
                ),
                any_end: format!(r"{COMMENT_START}{any_prefix}(?i:end ?region)(?-u:\b)"),
            },
        });
    }
    styles
}

/// Fails if no text could have a region of this name.
pub(super) fn check_name(name: &str) -> Result<()> {
    if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
        return Err(Kind::BadParameter
            .because(format!("region must be a name on one line, of 1 to {LONGEST_NAME} bytes")));
    }
    Ok(())
}

/// The lines between the markers of this name, without those two. It costs a pass, since a second
/// region of the name could be anywhere.
pub(super) fn locate(text: &Text<'_>, name: &str) -> Result<Slice> {
    let [first, last] = text.cached(&("region", name), || marker_lines(text, name))?;
    Slice::locate(text, Selector::range(Unit::Line, first + 1, last))
}

/// The line positions at which the two markers start.
fn marker_lines(text: &Text<'_>, name: &str) -> Result<[u64; 2]> {
    let styles = styles(name);
    let starts: Vec<_> = styles.iter().map(|style| style.start.as_str()).collect();
    let start = match matches(text, &starts.join("|"), lines_from(text, 0)?, 2)?[..] {
        [] => return Err(missing(name)),
        [start] => start,
        [one, other, ..] => return Err(ambiguous(name, "starts", [one, other])),
    };
    let mut end = None;
    for style in &styles {
        if is_match(text, &style.start, start)? {
            end = end_line(text, name, &style.end, start)?;
            break;
        }
    }
    let unclosed = || {
        Kind::BadParameter
            .because(format!(
                "the region {} starts at line {} and is never closed; add an end marker in the \
             same spelling, or reword any comment inside it that reads like a start marker",
                quoted(name),
                start + 1
            ))
            .into_region_error()
    };
    Ok([start, end.ok_or_else(unclosed)?])
}

fn end_line(text: &Text<'_>, name: &str, end: &End, start: u64) -> Result<Option<u64>> {
    match end {
        End::Named(marker) => match matches(text, marker, lines_from(text, start + 1)?, 2)?[..] {
            [] => Ok(None),
            [end] => Ok(Some(end)),
            [one, other, ..] => Err(ambiguous(name, "ends", [one, other])),
        },
        End::Nested { any_start, any_end } => nested_end_line(text, any_start, any_end, start),
    }
}

/// The first end marker that has no start marker of its own after the line `start`.
fn nested_end_line(
    text: &Text<'_>,
    any_start: &str,
    any_end: &str,
    start: u64,
) -> Result<Option<u64>> {
    let either = marker_search(&format!("{any_start}|{any_end}"), BATCH)?;
    let opens = marker_search(any_start, BATCH)?;
    let (mut depth, mut from) = (1u64, start + 1);
    loop {
        let markers = LineRun::matches(&first_runs(text, lines_from(text, from)?, &either)?);
        let Some(last) = markers.last() else { return Ok(None) };
        let batch = text.span(Target::line(from), Target::line(last + 1))?;
        let starts = LineRun::matches(&first_runs(text, batch, &opens)?);
        for marker in &markers {
            let is_start = starts.binary_search(marker).is_ok();
            depth = if is_start { depth + 1 } else { depth - 1 };
            if depth == 0 {
                return Ok(Some(*marker));
            }
        }
        from = last + 1;
    }
}

fn lines_from(text: &Text<'_>, line: u64) -> Result<Span> {
    Span::new(text.locate(Target::line(line))?, text.end()?)
}

fn marker_search(regex: &str, limit: usize) -> Result<Search> {
    Ok(Search::first(Arc::new(Pattern::trusted(regex)?), limit))
}

fn matches(text: &Text<'_>, regex: &str, within: Span, limit: usize) -> Result<Vec<u64>> {
    Ok(LineRun::matches(&first_runs(text, within, &marker_search(regex, limit)?)?))
}

fn is_match(text: &Text<'_>, regex: &str, line: u64) -> Result<bool> {
    let span = text.span(Target::line(line), Target::line(line + 1))?;
    Ok(!matches(text, regex, span, 1)?.is_empty())
}

fn missing(name: &str) -> Error {
    Kind::NotFound
        .because(format!(
            "the text has no region {}; mark one with ANCHOR:, #region, tag:: or --8<--",
            quoted(name)
        ))
        .into_region_error()
}

fn ambiguous(name: &str, verb: &str, [one, other]: [u64; 2]) -> Error {
    Kind::BadParameter
        .because(format!(
            "the region {} {verb} at both line {} and line {}; give each region a name of its own",
            quoted(name),
            one + 1,
            other + 1
        ))
        .into_region_error()
}
