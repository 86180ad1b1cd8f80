//! Narrows resolved ranges down to their matching lines, a page at a time.

use std::sync::Arc;

use super::Slice;
use crate::{
    error::{Kind, Result},
    fragment::{Extent, Fragment, Selector, Unit},
    search::{self, Direction, Groups, Hit, Pattern, Query},
    text::{Span, Text},
};

/// The most lines of a page, and the most that can be asked for around each.
pub const MOST_LINES: u64 = 1000;

/// A search, as a request asks for it.
#[derive(Clone, Debug)]
pub struct Find {
    pub query: Query,
    pub direction: Direction,
    /// The most matching lines in the answer. With `None` the slices stay as they are, and whoever
    /// renders them does the searching.
    pub limit: Option<usize>,
    /// How many lines to give on each side of a match.
    pub around: Option<u64>,
}

/// A [`Find`] whose pattern has been compiled.
#[derive(Clone)]
pub struct Search {
    pub find: Find,
    pub pattern: Arc<Pattern>,
}

impl Search {
    /// Fails if the pattern does not compile.
    pub fn new(find: &Find) -> Result<Self> {
        Ok(Self { find: find.clone(), pattern: Arc::new(Pattern::new(&find.query)?) })
    }

    /// How many lines it selects in all of these spans.
    pub fn count(&self, text: &Text<'_>, spans: impl IntoIterator<Item = Span>) -> Result<u64> {
        spans.into_iter().map(|span| search::count(text, span, &self.pattern)).sum()
    }
}

pub(super) struct Page {
    /// The matching lines and their context, in the order of the search.
    pub slices: Vec<Slice>,
    /// What is left to search, if anything is.
    pub next: Option<Fragment>,
}

/// The first `limit` matching lines within `ranges`.
pub(super) fn page(
    text: &Text<'_>,
    mut ranges: Vec<Span>,
    search: &Search,
    limit: usize,
) -> Result<Page> {
    let Find { direction, around, .. } = search.find;
    let forward = direction == Direction::Forward;
    // The next range to search is kept last.
    if forward {
        ranges.reverse();
    }
    let (mut slices, mut left) = (Vec::new(), limit);
    while left > 0
        && let Some(range) = ranges.pop()
    {
        let mut hits = search::search(text, range, &search.pattern, direction, left)?;
        left -= hits.len();
        if left == 0
            && let Some(last) = hits.last()
        {
            let rest = if forward { last.line + 1..u64::MAX } else { 0..last.line };
            ranges.push(search::lines_within(text, range, rest)?);
        }
        hits.sort_by_key(|hit| hit.line);
        let mut found = with_context(text, range, &hits, around.unwrap_or(0))?;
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
/// with `too-large` if that makes more than 50,000.
pub fn one_for_each_line(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Slice>> {
    const MOST: usize = 50_000;
    let mut lines = Vec::new();
    for slice in slices {
        if !slice.is_context {
            lines.push(slice.clone());
            continue;
        }
        for line in slice.span.start.line.0..=slice.span.end.line.0 {
            let span = search::lines_within(text, slice.span, line..line + 1)?;
            if !span.is_empty() {
                lines.push(Slice { is_context: true, ..Slice::over(text, span, Selector::WHOLE)? });
            }
        }
        if lines.len() > MOST {
            let message = "JSON and reverse give at most 50,000 lines; lower limit or around";
            return Err(Kind::TooLarge.because(message));
        }
    }
    Ok(lines)
}

/// A slice for each of `hits`, which are in order, and one for each stretch of context.
fn with_context(text: &Text<'_>, range: Span, hits: &[Hit], around: u64) -> Result<Vec<Slice>> {
    let (mut groups, mut runs) = (Groups::new(around, range.start.line.0), Vec::new());
    for hit in hits {
        groups.add(hit.line..hit.line + 1, &mut runs);
    }
    groups.add_context_up_to(u64::MAX, &mut runs);

    let (mut slices, mut hits) = (Vec::new(), hits.iter());
    for run in runs {
        let span = text.without_holes(search::lines_within(text, range, run.lines)?)?;
        let found = if run.is_context { None } else { hits.next().and_then(|hit| hit.first_match) };
        let first_match = found.map(|[start, end]| Selector::range(Unit::Char, start, end));
        if !span.is_empty() {
            slices.push(Slice {
                first_match,
                is_context: run.is_context,
                ..Slice::over(text, span, Selector::WHOLE)?
            });
        }
    }
    Ok(slices)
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
