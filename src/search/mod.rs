//! Finds the lines that match a pattern, in any charset and in bounded memory.

mod long_line;
mod pattern;
#[cfg(test)]
mod tests;

pub use pattern::{Needle, Pattern};

use crate::{
    error::Result,
    text::{Point, Span, Target, Text, parallel, saturating_usize},
};

/// The most stretches that are searched at once.
const LARGEST_BATCH: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Forward,
    Backward,
}

/// A matching line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    /// The line position at which it starts.
    pub line: u64,
    /// The character positions of its first match.
    pub first_match: [u64; 2],
}

/// The first `limit` matching lines within a span, from its start or from its end.
pub fn search(
    text: &Text<'_>,
    within: Span,
    pattern: &Pattern,
    direction: Direction,
    limit: usize,
) -> Result<Vec<Hit>> {
    let size = text.piece_size() as u64;
    // With a large pattern, even a short text can take long.
    if within.stored_len().min(size * 4) > pattern.stretch as u64 / 4 {
        text.reader().acquire_scan_permit()?;
    }
    let count = within.stored_len().div_ceil(size);
    // The lines that start in the same stretch of bytes are searched together.
    let edge = |index: u64| -> Result<u64> {
        Ok(match index {
            0 => within.start.line.0,
            _ if index == count => u64::MAX,
            _ => text.block(Target::byte(within.start.byte.0 + index * size))?.end.line.0,
        })
    };
    let (mut hits, mut done, mut batch) = (Vec::new(), 0, 1);
    while done < count && hits.len() < limit {
        let pieces = batch.min(saturating_usize(count - done));
        let results = parallel::map(pieces, |piece, buffer| {
            let index = done + piece as u64;
            let index = if direction == Direction::Forward { index } else { count - 1 - index };
            let searcher = Searcher { text, within, pattern, direction, limit };
            searcher.lines(edge(index)?, edge(index + 1)?, buffer)
        });
        for result in results {
            if hits.len() < limit {
                hits.extend(result?);
            }
        }
        done += pieces as u64;
        batch = LARGEST_BATCH.min(2 * batch);
    }
    hits.truncate(limit);
    Ok(hits)
}

/// The lines between two line positions, as far as they are `within` a span.
pub fn lines_within(text: &Text<'_>, within: Span, start: u64, end: u64) -> Result<Span> {
    let point = |line: u64| -> Result<Point> {
        Ok(match line {
            _ if line <= within.start.line.0 => within.start,
            _ if line > within.end.line.0 => within.end,
            _ => text.locate(Target::line(line))?,
        })
    };
    Ok(Span { start: point(start)?, end: point(end)? })
}

struct Searcher<'a> {
    text: &'a Text<'a>,
    within: Span,
    pattern: &'a Pattern,
    direction: Direction,
    limit: usize,
}

impl Searcher<'_> {
    /// The hits between two line positions, in the order of the search.
    fn lines(&self, start: u64, end: u64, buffer: &mut Vec<u8>) -> Result<Vec<Hit>> {
        let mut hits = Vec::new();
        if start < end {
            self.collect(lines_within(self.text, self.within, start, end)?, buffer, &mut hits)?;
        }
        if self.direction == Direction::Backward {
            hits.reverse();
        }
        hits.truncate(self.limit);
        hits.shrink_to_fit();
        Ok(hits)
    }

    /// A span too large to hold has a long line in it, so it is halved until that line is alone.
    fn collect(&self, span: Span, buffer: &mut Vec<u8>, hits: &mut Vec<Hit>) -> Result<()> {
        if span.stored_len() <= self.pattern.stretch.min(3 * self.text.piece_size()) as u64 {
            self.match_lines(span, &self.text.normalised(span, buffer)?, hits);
            return Ok(());
        }
        let (first, last) = (span.start.line.0, span.end.line.0);
        let middle = lines_within(self.text, span, first, first + (last - first).div_ceil(2))?.end;
        if first < last && middle.char < span.end.char {
            self.collect(Span { end: middle, ..span }, buffer, hits)?;
            return self.collect(Span { start: middle, ..span }, buffer, hits);
        }
        let found = long_line::first_match(self.text, span, self.pattern)?;
        hits.extend(found.map(|first_match| Hit { line: first, first_match }));
        Ok(())
    }

    fn match_lines(&self, span: Span, lines: &str, hits: &mut Vec<Hit>) {
        let wanted = if self.direction == Direction::Forward { self.limit } else { usize::MAX };
        let (mut counted, mut line, mut char) = (0, span.start.line.0, span.start.char.0);
        for (start, found) in self.pattern.matching_lines(lines).take(wanted) {
            let passed = &lines[counted..start];
            line += memchr::memchr_iter(b'\n', passed.as_bytes()).count() as u64;
            char += passed.chars().count() as u64;
            counted = start;
            let position = |at: usize| char + lines[start..at].chars().count() as u64;
            hits.push(Hit { line, first_match: [position(found.start), position(found.end)] });
        }
    }
}
