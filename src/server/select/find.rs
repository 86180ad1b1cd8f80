//! Narrows resolved ranges down to their matching lines, a page at a time.

use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::{Extent, Fragment, Selector, Unit},
        resolve::Slice,
        text::{Span, Text, saturating_usize},
    },
    server::search::{self, Direction, LineRun, Search},
};

/// The most lines of a search that each get a slice, since slices are held in memory.
pub const MOST_SLICES: usize = 50_000;

pub(super) struct Page {
    /// The matching lines and their context, in the order of the search.
    pub slices: Vec<Slice>,
    /// What is left to search, if anything is.
    pub next: Option<Fragment>,
}

/// The first `limit` matching lines within `ranges`. With `locates_matches`, each has its first match.
pub(super) fn page(
    text: &Text<'_>,
    mut ranges: Vec<Span>,
    search: &Search,
    limit: usize,
    locates_matches: bool,
) -> Result<Page> {
    let forward = search.direction == Direction::Forward;
    // The next range to search is kept last.
    if forward {
        ranges.reverse();
    }
    let (mut slices, mut left) = (Vec::new(), limit);
    while left > 0
        && let Some(range) = ranges.pop()
    {
        let runs =
            search::first_runs(text, range, &Search { limit: Some(left), ..search.clone() })?;
        let hits =
            Vec::from_iter(runs.iter().filter(|run| !run.is_context).map(|run| run.lines.clone()));
        left -= saturating_usize(hits.iter().map(|lines| search.hits_in(lines)).sum());
        if limit - left > MOST_SLICES {
            return Err(too_many_lines());
        }
        if left == 0
            && let Some((first, last)) = hits.first().zip(hits.last())
        {
            let rest = if forward { last.end..u64::MAX } else { 0..first.start };
            ranges.push(search::lines_within(text, range, rest)?);
        }
        let mut found = slices_of_runs(text, range, runs, search, locates_matches)?;
        if !forward {
            found = one_for_each_line(text, &found)?;
            found.reverse();
        }
        slices.extend(found);
    }
    if forward {
        ranges.reverse();
    }
    let mut rest = Vec::new();
    for range in ranges {
        if !range.is_empty() && !is_a_hole(text, range)? {
            rest.push(remainder(text, range)?);
        }
    }
    Ok(Page { slices, next: (!rest.is_empty()).then(|| Fragment::plain(rest)) })
}

/// The same slices, but with each run of context divided into one slice for each line. It fails
/// with `too-large` if that makes more than [`MOST_SLICES`].
fn one_for_each_line(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Slice>> {
    let mut lines = Vec::new();
    for slice in slices {
        if !slice.is_context {
            lines.push(slice.clone());
            continue;
        }
        for line in slice.span.start.line.0..=slice.span.end.line.0 {
            let span = search::lines_within(text, slice.span, line..line + 1)?;
            if !span.is_empty() {
                lines.push(found_line(text, span, true, None)?);
            }
        }
        if lines.len() > MOST_SLICES {
            return Err(too_many_lines());
        }
    }
    Ok(lines)
}

/// The error for more than [`MOST_SLICES`].
pub fn too_many_lines() -> Error {
    Kind::TooLarge.because("JSON, raw and reverse give at most 50,000 lines; lower limit or around")
}

/// A slice for each run of context, and one for each matching line or whole entry.
fn slices_of_runs(
    text: &Text<'_>,
    range: Span,
    runs: Vec<LineRun>,
    search: &Search,
    locates_matches: bool,
) -> Result<Vec<Slice>> {
    let mut slices = Vec::new();
    for LineRun { mut lines, is_context } in runs {
        while !lines.is_empty() {
            let end = if is_context || search.whole_entries().is_some() {
                lines.end
            } else {
                lines.start + 1
            };
            let span = text.without_holes(search::lines_within(text, range, lines.start..end)?)?;
            lines.start = end;
            if !span.is_empty() {
                slices.push(found_line(text, span, is_context, locates_matches.then_some(search))?);
            }
        }
    }
    Ok(slices)
}

/// The slice for a matching line or whole entry, with the first match of any `search`, or for lines of context.
pub fn found_line(
    text: &Text<'_>,
    span: Span,
    is_context: bool,
    search: Option<&Search>,
) -> Result<Slice> {
    let mut slice = Slice { is_context, ..Slice::over(text, span, Selector::WHOLE)? };
    if let Some(search) = search.filter(|_| !is_context) {
        let found = search.first_match(text, span)?;
        slice.first_match = found.map(|[start, end]| Selector::range(Unit::Char, start, end));
    }
    Ok(slice)
}

fn is_a_hole(text: &Text<'_>, span: Span) -> Result<bool> {
    Ok(span.start.line == span.end.line && text.without_holes(span)?.is_empty())
}

/// The selector for a range that is yet to be searched. It is left open if it runs to the end, so
/// that the next page also covers what has been appended.
fn remainder(text: &Text<'_>, range: Span) -> Result<Selector> {
    let selector = Slice::over(text, range, Selector::WHOLE)?.part.selector;
    let to_the_end = text.is_counted() && text.end()?.byte == range.end.byte;
    Ok(if to_the_end {
        Selector { extent: Extent::From(selector.bounds().0), ..selector }
    } else {
        selector
    })
}
