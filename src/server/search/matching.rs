//! Applies a pattern to lines of any length: which are selected, how many, and where one matches.

use std::ops::Range;

use super::{
    lines::Lines,
    long_line,
    pattern::{Needle, Pattern},
    pieces::{Pieces, fits_in_memory},
};
use crate::library::{
    error::Result,
    text::{Span, Text, count_lfs, parallel, saturating_usize},
};

/// The line positions of those of `lines` that are selected, in runs and in order. It may stop
/// after the first `most`.
pub fn selected(
    text: &Text<'_>,
    lines: Lines<'_>,
    pattern: &Pattern,
    most: usize,
) -> Result<Vec<Range<u64>>> {
    if !pattern.query.is_inverted {
        return matching(text, lines, pattern, most);
    }
    Ok(complement(&matching(text, lines, pattern, usize::MAX)?, lines.positions()))
}

/// The same for the lines that match, whether or not the search is inverted.
pub fn matching(
    text: &Text<'_>,
    lines: Lines<'_>,
    pattern: &Pattern,
    most: usize,
) -> Result<Vec<Range<u64>>> {
    let (all, mut runs) = (lines.positions(), Vec::<Range<u64>>::new());
    let mut add = |line: u64| match runs.last_mut() {
        Some(run) if run.end == line => run.end += 1,
        _ => runs.push(line..line + 1),
    };
    match lines.text {
        _ if pattern.query.needle == Needle::Any => runs.push(all),
        Some(stored) => {
            let haystack = pattern.haystack(lines, stored);
            let (mut line, mut counted) = (all.start, 0);
            for found in pattern.matching_lines(&haystack).take(most) {
                line += count_lfs(&haystack.text.as_bytes()[counted..found.start]) as u64;
                counted = found.start;
                add(line);
            }
        }
        None if long_line::first_match(text, lines.span, pattern)?.is_some() => add(all.start),
        None => {}
    }
    Ok(runs)
}

/// The position of the first line of these pieces that is selected.
pub fn first_selected(
    pieces: &Pieces<'_>,
    pattern: &Pattern,
    buffer: &mut Vec<u8>,
) -> Result<Option<u64>> {
    let mut first = None;
    pieces.visit_all(buffer, &mut |lines| {
        if first.is_none() {
            first = selected(pieces.text, lines, pattern, 1)?.first().map(|run| run.start);
        }
        Ok(())
    })?;
    Ok(first)
}

/// The parts of `all` that lie outside `runs`, which are in order and within it.
fn complement(runs: &[Range<u64>], all: Range<u64>) -> Vec<Range<u64>> {
    let (mut gaps, mut start) = (Vec::new(), all.start);
    for run in runs {
        if start < run.start {
            gaps.push(start..run.start);
        }
        start = run.end;
    }
    if start < all.end {
        gaps.push(start..all.end);
    }
    gaps
}

/// How many lines within a span are selected. The result is kept for this version of the text.
pub fn count_lines(text: &Text<'_>, within: Span, pattern: &Pattern) -> Result<u64> {
    text.cached(&("count", &pattern.query, within.stored()), || {
        let pieces = Pieces::new(text, within, Some(pattern))?;
        let total = parking_lot::Mutex::new(0);
        parallel::try_each(saturating_usize(pieces.count()), |number, buffer| {
            pieces.visit(number as u64, buffer, &mut |lines| {
                let matching = match lines.text {
                    Some(stored) => {
                        pattern.matching_lines(&pattern.haystack(lines, stored)).count() as u64
                    }
                    None => long_line::first_match(text, lines.span, pattern)?.is_some().into(),
                };
                let all = lines.positions();
                *total.lock() += if pattern.query.is_inverted {
                    all.end - all.start - matching
                } else {
                    matching
                };
                Ok(())
            })
        })?;
        Ok(total.into_inner())
    })
}

/// The character positions of the first match in one selected line. An inverted search has none, nor has one for times alone.
pub fn first_match(text: &Text<'_>, line: Span, pattern: &Pattern) -> Result<Option<[u64; 2]>> {
    if pattern.query.is_inverted || pattern.query.needle == Needle::Any {
        return Ok(None);
    }
    if !fits_in_memory(text, line, Some(pattern)) {
        return long_line::first_match(text, line, pattern);
    }
    let stored = text.decode(line)?;
    let haystack = pattern.haystack(Lines::new(line, text.eol(), Some(&stored)), &stored);
    let content = pattern.matching_lines(&haystack).next().map_or("", |at| &haystack.text[at]);
    let normalised = text.eol().normalise((&stored).into());
    let bytes = pattern.regex.find(content).map_or(0..0, |first| first.range());
    let bytes = pattern.in_stored_line(&normalised, bytes);
    let position = |at: usize| line.start.char.0 + normalised[..at].chars().count() as u64;
    Ok(Some([position(bytes.start), position(bytes.end)]))
}
