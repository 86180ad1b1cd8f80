//! Narrows resolved ranges down to their matching lines, a page at a time.

use super::Slice;
use crate::{
    error::Result,
    fragment::{Extent, Fragment, Selector, Unit},
    search::{self, Direction, Needle, Pattern},
    text::{Span, Text},
};

#[derive(Clone, Debug)]
pub struct Find {
    pub needle: Needle,
    pub ignore_case: bool,
    pub direction: Direction,
    pub limit: usize,
}

/// The matching lines within `ranges`, and the fragment to go on from if more may follow.
pub(super) fn page(
    text: &Text<'_>,
    mut ranges: Vec<Span>,
    find: &Find,
    pattern: &Pattern,
) -> Result<(Vec<Slice>, Option<Fragment>)> {
    let forward = find.direction == Direction::Forward;
    // The next range to search is kept last.
    if forward {
        ranges.reverse();
    }
    let mut slices: Vec<Slice> = Vec::new();
    while slices.len() < find.limit
        && let Some(range) = ranges.pop()
    {
        for hit in search::search(text, range, pattern, find.direction, find.limit - slices.len())?
        {
            let line = search::lines_within(text, range, hit.line, hit.line + 1)?;
            let [start, end] = hit.first_match;
            let first_match = Some(Selector::range(Unit::Char, start, end));
            slices.push(Slice { first_match, ..Slice::over(text, line, Selector::WHOLE)? });
        }
        if let Some(last) = slices.get(find.limit - 1) {
            let Span { start, end } = last.span;
            ranges.push(if forward {
                Span { start: end, ..range }
            } else {
                Span { end: start, ..range }
            });
        }
    }
    if forward {
        ranges.reverse();
    }
    let rest = ranges.into_iter().filter(|range| !range.is_empty());
    let rest: Vec<_> = rest.map(|range| remainder(text, range)).collect::<Result<_>>()?;
    Ok((slices, (!rest.is_empty()).then(|| Fragment::plain(rest))))
}

/// Left open if it runs to the end, so that the next page also covers what has been appended.
fn remainder(text: &Text<'_>, range: Span) -> Result<Selector> {
    let selector = Slice::over(text, range, Selector::WHOLE)?.part.selector;
    let to_the_end = text.is_counted() && text.end()?.byte == range.end.byte;
    Ok(if to_the_end {
        Selector { extent: Extent::From(selector.bounds().0), ..selector }
    } else {
        selector
    })
}
