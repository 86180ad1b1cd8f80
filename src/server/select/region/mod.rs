//! Finds a named region: the lines between two markers of the kinds that authors already write.
//!
//! Markers of other regions inside it stay. An end marker without a name closes the latest region that is open. A
//! missing region is `not-found`. One that is never closed, ends twice or has too many parts is `bad-parameter`.

mod lines;
mod markers;
mod nested;

use std::ops::Range;

use lines::Lines;
use markers::Style;
use nested::{End, Nested};

use crate::library::{
    error::{Error, Kind, Result, quoted},
    fragment::{MOST_RANGES, Selector, Unit},
    resolve::Slice,
    text::Text,
};

/// In bytes.
const LONGEST_NAME: usize = 200;
/// Of one name: a start and an end for each part.
const MOST_MARKERS: usize = 2 * MOST_RANGES;

/// Fails if no text could have a region of this name.
pub(super) fn check_name(name: &str) -> Result<()> {
    if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
        return Err(Kind::BadParameter
            .because(format!("region must be a name on one line, of 1 to {LONGEST_NAME} bytes")));
    }
    Ok(())
}

/// For each part of the region of this name, the lines between its two markers. It costs a pass,
/// since a further part could be anywhere.
pub(super) fn locate(text: &Text<'_>, name: &str) -> Result<Vec<Slice>> {
    let mut slices = Vec::new();
    for lines in text.cached(&("region", name), || parts(text, name))? {
        slices.push(Slice::locate(text, Selector::range(Unit::Line, lines.start, lines.end))?);
    }
    Ok(slices)
}

/// The line positions of each part. One that is empty is left out, unless all are.
fn parts(text: &Text<'_>, name: &str) -> Result<Vec<Range<u64>>> {
    let styles = markers::styles(name);
    let first_markers =
        |regex: &str| Lines::matching(regex)?.first(text, 0..u64::MAX, MOST_MARKERS + 1);
    let mut markers = first_markers(&markers::rough(name))?;
    if markers.len() > MOST_MARKERS {
        let exact: Vec<_> = styles.iter().flat_map(|style| [&*style.start, &*style.end]).collect();
        markers = first_markers(&exact.join("|"))?;
    }
    let (style, starts) = style_and_starts(text, name, &styles, &markers)?;
    if starts.len() > MOST_RANGES || markers.len() > MOST_MARKERS {
        return Err(refusal(
            name,
            &format!("has more than {MOST_RANGES} parts; join some of them"),
        ));
    }
    let ends = Lines::matching(&style.end)?.among(text, &markers)?;
    let nested = Nested::of(text, style, starts[0])?;

    let mut parts = Vec::new();
    for (index, &start) in starts.iter().enumerate() {
        let next = starts.get(index + 1).copied();
        let within = start + 1..next.unwrap_or(u64::MAX);
        let named: Vec<_> = ends.iter().copied().filter(|end| within.contains(end)).collect();
        let end = match (&named[..], &nested) {
            (&[one, other, ..], _) => return Err(ambiguous(name, "ends", [one, other])),
            // Whatever is still open there is closed with it, but it may have been closed before.
            (&[end], Some(nested)) => match nested.end(text, start + 1..end, None)? {
                End::Missing => End::At(end),
                earlier => earlier,
            },
            (&[end], None) => End::At(end),
            ([], Some(nested)) => nested.unnamed_end(text, within)?,
            ([], None) => End::Missing,
        };
        match (end, next) {
            (End::At(end), _) => parts.push(start + 1..end),
            (End::Unclear(line), _) => return Err(unclear(name, line)),
            (End::Missing, Some(next)) => return Err(ambiguous(name, "starts", [start, next])),
            (End::Missing, None) => return Err(unclosed(name, start)),
        }
    }
    if parts.iter().any(|part| !part.is_empty()) {
        parts.retain(|part| !part.is_empty());
    }
    Ok(parts)
}

/// The one style in which some of the `markers` start the region, and those lines, of which there is at least one.
fn style_and_starts<'a>(
    text: &Text<'_>,
    name: &str,
    styles: &'a [Style],
    markers: &[u64],
) -> Result<(&'a Style, Vec<u64>)> {
    let (mut own, mut others) = (None::<(&Style, Vec<u64>)>, markers.to_vec());
    for style in styles {
        let starts = Lines::matching(&style.start)?.among(text, &others)?;
        others.retain(|line| !starts.contains(line));
        match (&own, &starts[..]) {
            (_, []) => {}
            (Some((_, known)), &[other, ..]) => {
                return Err(ambiguous(name, "starts", [other.min(known[0]), other.max(known[0])]));
            }
            (None, &[one, other, ..]) if !style.joins_parts => {
                return Err(ambiguous(name, "starts", [one, other]));
            }
            (None, _) => own = Some((style, starts)),
        }
    }
    own.ok_or_else(|| missing(name))
}

fn missing(name: &str) -> Error {
    Kind::NotFound
        .because(format!(
            "the text has no region {}; mark one with ANCHOR:, #region, tag:: or --8<--",
            quoted(name)
        ))
        .into_region_error()
}

fn unclosed(name: &str, start: u64) -> Error {
    let problem = format!(
        "starts at line {} and is never closed; add an end marker that repeats its name",
        start + 1
    );
    refusal(name, &problem)
}

fn unclear(name: &str, line: u64) -> Error {
    let problem = format!(
        "has no clear end, since line {} may or may not start another; repeat the name in its end \
         marker",
        line + 1
    );
    refusal(name, &problem)
}

fn ambiguous(name: &str, verb: &str, [one, other]: [u64; 2]) -> Error {
    let problem = format!(
        "{verb} at both line {} and line {}; give each region a name of its own",
        one + 1,
        other + 1
    );
    refusal(name, &problem)
}

fn refusal(name: &str, problem: &str) -> Error {
    Kind::BadParameter.because(format!("the region {} {problem}", quoted(name))).into_region_error()
}
