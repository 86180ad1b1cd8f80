//! A log as entries: a line that bears a time, with the lines after it that bear none. Here they decide which lines a
//! search selects. The lines before the first entry count as one that has no time.
//!
//! | Module | Job |
//! |---|---|
//! | `bind` | Finds a text's layout, and applies a request to it. |
//! | `index` | The least and the greatest time of each block, so that most blocks need not be read. |
//! | `starts` | Where entries start. |
//!
//! An entry that a fragment cuts is matched whole, and returned as cut. `around` reaches outside a span of time.
//! When a log is followed, an entry is sent once a line of it matches, and its later lines as they come, so
//! `invert` is refused. In a folder, a text with no times is searched by its lines.

mod bind;
mod index;
mod starts;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use bind::{Scope, seems_to_have_times};
use starts::{Start, Starts};

use super::{
    lines::Lines,
    matching::{first_selected, matching},
    pattern::Pattern,
    pieces::Pieces,
};
use crate::{
    library::{
        error::Result,
        text::{Span, Target, Text},
    },
    server::times::Period,
};

/// What a search asks of the entries of one version of one text.
pub struct Entries {
    starts: Starts,
    period: Option<Period>,
    /// The lines, in order, outside which no entry is in the period. Each run starts and ends with an entry.
    lines_to_read: Vec<Range<u64>>,
    /// Whether entries are selected whole, and each counts as one.
    pub are_whole: bool,
}

const ALL_LINES: Range<u64> = 0..u64::MAX;

impl Entries {
    /// The same request, for lines that are appended from now on, or that a new file of the same log has.
    pub fn for_new_lines(&self) -> Self {
        Self {
            starts: Starts::new(self.starts.layout.clone()),
            period: self.period.as_ref().map(Period::for_new_lines),
            lines_to_read: vec![ALL_LINES],
            are_whole: self.are_whole,
        }
    }

    /// The runs of these lines in which some may be selected.
    pub(super) fn lines_to_read(
        &self,
        lines: Range<u64>,
    ) -> impl DoubleEndedIterator<Item = Range<u64>> {
        let first = self.lines_to_read.partition_point(|run| run.end <= lines.start);
        let end = self.lines_to_read.partition_point(|run| run.start < lines.end);
        let runs = self.lines_to_read.get(first..end).unwrap_or_default().iter();
        runs.map(move |run| run.start.max(lines.start)..run.end.min(lines.end))
    }

    /// The parts of `runs`, which are among `lines`, that are in the period.
    pub(super) fn within_the_period(
        &self,
        text: &Text<'_>,
        lines: Lines<'_>,
        runs: &[Range<u64>],
    ) -> Result<Vec<Range<u64>>> {
        let (all, mut kept) = (lines.positions(), Vec::<Range<u64>>::new());
        if runs.is_empty() || all.is_empty() {
            return Ok(kept);
        }
        let mut runs = runs.iter().peekable();
        let mut keep = |entry: Start, end: u64| {
            let is_wanted = self.is_in_the_period(entry);
            while let Some(run) = runs.peek().filter(|run| run.start < end) {
                let part = run.start.max(entry.line)..run.end.min(end);
                match kept.last_mut() {
                    _ if !is_wanted || part.is_empty() => {}
                    Some(last) if last.end == part.start => last.end = part.end,
                    _ => kept.push(part),
                }
                if run.end > end {
                    break;
                }
                runs.next();
            }
        };
        let mut entry = self.starts.of_line(text, all.start)?;
        self.starts.each_among(text, lines, &mut |next| {
            if next.line > all.start {
                keep(std::mem::replace(&mut entry, next), next.line);
            }
        })?;
        keep(entry, all.end);
        Ok(kept)
    }

    /// The line position at which the entries of a piece start. An entry belongs to the piece in which it starts, or to the
    /// first, and is taken whole although it may reach past the span.
    pub(super) fn first_line(&self, pieces: &Pieces<'_>, number: u64) -> Result<u64> {
        match pieces.first_line(number)? {
            line if number == 0 || line == u64::MAX => Ok(line),
            line => Ok(self.starts.first_in(pieces.text, line..u64::MAX)?.unwrap_or(u64::MAX)),
        }
    }

    /// The lines of each of a piece's entries that is selected, in order.
    pub(super) fn select_whole(
        &self,
        pieces: &Pieces<'_>,
        number: u64,
        pattern: &Pattern,
        buffer: &mut Vec<u8>,
    ) -> Result<Vec<Range<u64>>> {
        let (text, mut found) = (pieces.text, Vec::new());
        let Some(span) = self.entries_of(pieces, number)? else { return Ok(found) };
        let own = Pieces::new(text, span, Some(pattern))?;
        // Most pieces have no match, which is seen without reading a time.
        if !pattern.query.is_inverted && first_selected(&own, pattern, buffer)?.is_none() {
            return Ok(found);
        }
        let mut reached = span.start.line.0;
        let (mut entry, mut has_a_match) = (Start { line: reached, time: None }, false);
        let mut close = |entry: Start, has_a_match: bool, end: u64| {
            if has_a_match != pattern.query.is_inverted
                && entry.line < end
                && self.is_in_the_period(entry)
            {
                found.push(entry.line..end);
            }
        };
        own.with_every_line().visit_all(buffer, &mut |lines| {
            let runs = matching(text, lines, pattern, usize::MAX)?;
            let has_any = |from: u64, to: u64| {
                runs.get(runs.partition_point(|run| run.end <= from))
                    .is_some_and(|run| run.start < to)
            };
            self.starts.each_among(text, lines, &mut |next| {
                close(entry, has_a_match || has_any(entry.line, next.line), next.line);
                (entry, has_a_match) = (next, false);
            })?;
            reached = reached.max(lines.positions().end);
            has_a_match |= has_any(entry.line, reached);
            Ok(())
        })?;
        close(entry, has_a_match, reached);
        Ok(found)
    }

    /// The entries that belong to a piece, if any do.
    fn entries_of(&self, pieces: &Pieces<'_>, number: u64) -> Result<Option<Span>> {
        let text = pieces.text;
        let own =
            pieces.first_line(number)?..pieces.first_line(number + 1)?.min(pieces.end_line()?);
        let first = match number {
            0 => Some(self.starts.of_line(text, own.start)?.line),
            _ => self.starts.first_in(text, own.clone())?,
        };
        let Some(first) = first else { return Ok(None) };
        let end = self.starts.first_in(text, own.end.max(first + 1)..u64::MAX)?.unwrap_or(u64::MAX);
        text.span(Target::line(first), Target::line(end)).map(Some)
    }

    fn is_in_the_period(&self, Start { line, time }: Start) -> bool {
        self.period
            .as_ref()
            .is_none_or(|period| time.is_some_and(|time| period.contains(line, time)))
    }
}
