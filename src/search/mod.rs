//! Finds the lines that a pattern selects, in any charset and in bounded memory.
//!
//! A line *matches* if the pattern is found in it. It is *selected* if it matches, or in an inverted
//! search if it does not. [`Pieces`] divides a span among threads, `candidates` skips the lines that
//! cannot match, and `long_line` takes those that do not fit in memory. Lines are given by their
//! line positions, so the first is 0.

mod candidates;
mod groups;
mod long_line;
mod pattern;
mod pieces;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use groups::{Groups, LineRun};
pub use pattern::{Needle, Pattern, Query};
pub use pieces::{Lines, Pieces, lines_within};

use crate::{
    error::Result,
    text::{Span, Text, after_lfs, parallel, saturating_usize},
};

/// The most pieces that are searched at once.
const LARGEST_BATCH: usize = 256;

/// Which end of a span a search starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Forward,
    Backward,
}

/// A selected line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    /// The line position at which it starts.
    pub line: u64,
    /// The character positions of its first match. An inverted search has none.
    pub first_match: Option<[u64; 2]>,
}

/// The first `limit` selected lines within a span, in the order in which `direction` meets them.
pub fn search(
    text: &Text<'_>,
    within: Span,
    pattern: &Pattern,
    direction: Direction,
    limit: usize,
) -> Result<Vec<Hit>> {
    let pieces = pieces_for(text, within, pattern)?;
    let (count, is_forward) = (pieces.count(), direction == Direction::Forward);
    let hits_in = |number: u64, buffer: &mut Vec<u8>| -> Result<Vec<Hit>> {
        let mut hits = Vec::new();
        pieces.visit(number, buffer, &mut |lines| {
            let wanted = if is_forward { limit.saturating_sub(hits.len()) } else { usize::MAX };
            hits.extend(first_hits(text, lines, pattern, wanted)?);
            Ok(())
        })?;
        if !is_forward {
            hits.reverse();
        }
        hits.truncate(limit);
        hits.shrink_to_fit();
        Ok(hits)
    };
    // Batches start small, so that a hit near the start is found without searching much else.
    let (mut hits, mut done, mut batch) = (Vec::new(), 0, 1);
    while done < count && hits.len() < limit {
        let size = batch.min(saturating_usize(count - done));
        let results = parallel::map(size, |piece, buffer| {
            let number = done + piece as u64;
            hits_in(if is_forward { number } else { count - 1 - number }, buffer)
        });
        for result in results {
            if hits.len() < limit {
                hits.extend(result?);
            }
        }
        done += size as u64;
        batch = LARGEST_BATCH.min(2 * batch);
    }
    hits.truncate(limit);
    Ok(hits)
}

/// How many lines within a span are selected. The result is kept for this version of the text.
pub fn count(text: &Text<'_>, within: Span, pattern: &Pattern) -> Result<u64> {
    text.cached(&("count", &pattern.query, within.stored()), || {
        let pieces = pieces_for(text, within, pattern)?;
        let total = parking_lot::Mutex::new(0);
        parallel::try_each(saturating_usize(pieces.count()), |number, buffer| {
            pieces.visit(number as u64, buffer, &mut |lines| {
                let matching = match lines.text {
                    Some(stored) => {
                        pattern.matching_contents(&pattern.haystack(lines, stored)).count() as u64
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

/// The pieces in which to search a span. If that may take long, it first acquires a scan permit, so
/// it may wait or be interrupted.
pub fn pieces_for<'a>(
    text: &'a Text<'a>,
    within: Span,
    pattern: &'a Pattern,
) -> Result<Pieces<'a>> {
    // With a large pattern, even a short text can take long.
    if within.stored_len().min(text.piece_size() as u64 * 4) > pattern.longest_haystack as u64 / 4 {
        text.reader().acquire_scan_permit()?;
    }
    Ok(Pieces { text, within, pattern: Some(pattern) })
}

/// The line positions of those of `lines` that are selected, in runs and in order.
pub fn selected(text: &Text<'_>, lines: Lines<'_>, pattern: &Pattern) -> Result<Vec<Range<u64>>> {
    let (all, mut runs) = (lines.positions(), Vec::<Range<u64>>::new());
    let mut add = |line: u64| match runs.last_mut() {
        Some(run) if run.end == line => run.end += 1,
        _ => runs.push(line..line + 1),
    };
    match lines.text {
        Some(stored) => {
            for found in pattern.matching_lines(&pattern.haystack(lines, stored)) {
                add(all.start + found.number);
            }
        }
        None if long_line::first_match(text, lines.span, pattern)?.is_some() => add(all.start),
        None => {}
    }
    if !pattern.query.is_inverted {
        return Ok(runs);
    }
    Ok(complement(&runs, all))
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

/// The first `most` of `lines` that are selected. A line too long to hold is tried even if that is 0.
fn first_hits(
    text: &Text<'_>,
    lines: Lines<'_>,
    pattern: &Pattern,
    most: usize,
) -> Result<Vec<Hit>> {
    let start = lines.span.start;
    if pattern.query.is_inverted {
        let positions = selected(text, lines, pattern)?.into_iter().flatten();
        return Ok(positions.take(most).map(|line| Hit { line, first_match: None }).collect());
    }
    let Some(stored) = lines.text else {
        return Ok(match long_line::first_match(text, lines.span, pattern)? {
            Some(found) => vec![Hit { line: start.line.0, first_match: Some(found) }],
            None => Vec::new(),
        });
    };
    let haystack = pattern.haystack(lines, stored);
    let matching: Vec<_> = pattern.matching_lines(&haystack).take(most).collect();
    if matching.is_empty() {
        return Ok(Vec::new());
    }
    let normalised = text.eol().normalise(stored.into());
    // The line that has been reached, and what is left from there.
    let (mut number, mut char, mut rest) = (0, start.char.0, &*normalised);
    let mut hits = Vec::new();
    for found in matching {
        let passed;
        (passed, rest) = rest.split_at(after_lfs(rest, found.number - number));
        (number, char) = (found.number, char + passed.chars().count() as u64);
        let bytes = pattern.regex.find(found.content).map_or(0..0, |first| first.range());
        let bytes = pattern.in_stored_line(rest, bytes);
        let position = |at: usize| char + rest[..at].chars().count() as u64;
        hits.push(Hit {
            line: start.line.0 + number,
            first_match: Some([bytes.start, bytes.end].map(position)),
        });
    }
    Ok(hits)
}
