//! Finds a named region: the lines between two markers of the kinds that authors already write.

mod markers;

use std::{ops::Range, sync::Arc};

use markers::{Nesting, Style};

use super::Slice;
use crate::{
    error::{Error, Kind, Result, quoted},
    fragment::{MOST_RANGES, Selector, Unit},
    search::{self, LineRun, Pattern, Search, first_runs},
    text::{Span, Target, Text},
};

/// In bytes.
const LONGEST_NAME: usize = 200;
/// Markers that are taken from one search for the end of a nested region.
const BATCH: usize = 1000;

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
    let any: Vec<_> = styles.iter().flat_map(|style| [&*style.start, &*style.end]).collect();
    let markers = Lines::matching(&any.join("|"))?.first(text, 0..u64::MAX, 2 * MOST_RANGES + 1)?;
    let (mut own, mut starts) = (None::<&Style>, Vec::new());
    for style in &styles {
        let mut found = Lines::matching(&style.start)?.among(text, &markers)?;
        found.retain(|line| !starts.contains(line));
        let Some(&first) = found.first() else { continue };
        if let Some(own) = own
            && own.end != style.end
        {
            return Err(ambiguous(name, "starts", [first.min(starts[0]), first.max(starts[0])]));
        }
        own = Some(style);
        starts.extend(found);
    }
    let style = own.ok_or_else(|| missing(name))?;
    starts.sort_unstable();
    if starts.len() > 1 && !style.joins_parts {
        return Err(ambiguous(name, "starts", [starts[0], starts[1]]));
    }
    if starts.len() > MOST_RANGES || markers.len() > 2 * MOST_RANGES {
        return Err(refusal(
            name,
            &format!("has more than {MOST_RANGES} parts; join some of them"),
        ));
    }

    let (mut parts, ends) = (Vec::new(), Lines::matching(&style.end)?.among(text, &markers)?);
    for (index, &start) in starts.iter().enumerate() {
        let next = starts.get(index + 1).copied();
        let within = start + 1..next.unwrap_or(u64::MAX);
        let named: Vec<_> = ends.iter().copied().filter(|end| within.contains(end)).collect();
        let end = match (&named[..], &style.nesting) {
            (&[end], _) => Some(end),
            (&[one, other, ..], _) => return Err(ambiguous(name, "ends", [one, other])),
            ([], Some(nesting)) => nested_end(text, name, nesting, within)?,
            ([], None) => None,
        };
        match (end, next) {
            (Some(end), _) => parts.push(start + 1..end),
            (None, Some(next)) => return Err(ambiguous(name, "starts", [start, next])),
            (None, None) => return Err(unclosed(name, start)),
        }
    }
    if parts.iter().any(|part| !part.is_empty()) {
        parts.retain(|part| !part.is_empty());
    }
    Ok(parts)
}

/// The first end marker `within` these lines that has no start marker of its own there.
fn nested_end(
    text: &Text<'_>,
    name: &str,
    nesting: &Nesting,
    mut within: Range<u64>,
) -> Result<Option<u64>> {
    let either = Lines::matching(&format!("{}|{}", nesting.start, nesting.end))?;
    let (start, prose) = (Lines::matching(&nesting.start)?, Lines::matching(&nesting.prose)?);
    let mut depth = 1u64;
    loop {
        let markers = either.first(text, within.clone(), BATCH)?;
        let Some(&last) = markers.last() else { return Ok(None) };
        let starts = start.first(text, within.start..last + 1, BATCH)?;
        let sentences = prose.first(text, within.start..last + 1, BATCH)?;
        for marker in markers {
            if starts.binary_search(&marker).is_err() {
                depth -= 1;
            } else if sentences.binary_search(&marker).is_err()
                || is_marker(text, name, nesting, marker)?
            {
                depth += 1;
            }
            if depth == 0 {
                return Ok(Some(marker));
            }
        }
        within.start = last + 1;
    }
}

/// Whether a `line` that reads like a sentence starts a region. That is so if the text has an end
/// for every start, and not if it has one for all but such lines. Anything else is an error.
fn is_marker(text: &Text<'_>, name: &str, nesting: &Nesting, line: u64) -> Result<bool> {
    let count = |regex| search::count(text, lines(text, 0..u64::MAX)?, &Pattern::trusted(regex)?);
    let [starts, ends, sentences] = text.cached(&("region markers", &nesting.start), || {
        Ok([count(&nesting.start)?, count(&nesting.end)?, count(&nesting.prose)?])
    })?;
    if starts > ends && starts - ends != sentences {
        let problem = format!(
            "has no clear end, since line {} may or may not start another; repeat the name in its \
             end marker",
            line + 1
        );
        return Err(refusal(name, &problem));
    }
    Ok(starts <= ends)
}

/// The lines that match a regular expression. All numbers are line positions.
struct Lines(Arc<Pattern>);

impl Lines {
    fn matching(regex: &str) -> Result<Self> {
        Ok(Self(Arc::new(Pattern::trusted(regex)?)))
    }

    fn first(&self, text: &Text<'_>, within: Range<u64>, limit: usize) -> Result<Vec<u64>> {
        let search = Search::first(self.0.clone(), limit);
        Ok(LineRun::matches(&first_runs(text, lines(text, within)?, &search)?))
    }

    fn among(&self, text: &Text<'_>, candidates: &[u64]) -> Result<Vec<u64>> {
        let mut found = Vec::new();
        for &line in candidates {
            found.extend(self.first(text, line..line + 1, 1)?);
        }
        Ok(found)
    }
}

fn lines(text: &Text<'_>, positions: Range<u64>) -> Result<Span> {
    text.span(Target::line(positions.start), Target::line(positions.end))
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
