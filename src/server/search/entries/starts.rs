//! Finds the lines at which a log's entries start, in bounded memory however long a line or an entry is.

use std::ops::Range;

use parking_lot::Mutex;

use crate::{
    library::{
        error::Result,
        text::{Target, Text},
    },
    server::{
        search::{lines::Lines, pieces::Pieces},
        times::{LONGEST_HEAD, Layout, LogTime},
    },
};

/// So many lines are looked at first. Each further try takes four times as many, up to the second number.
const FIRST_TRY: u64 = 4;
const LARGEST_TRY: u64 = 64 * 1024;

/// The first line of an entry.
#[derive(Clone, Copy, Default)]
pub struct Start {
    /// Its line position.
    pub line: u64,
    /// `None` for the lines before a log's first time.
    pub time: Option<LogTime>,
}

/// Finds the starts in one version of a text, or in its longer ones.
pub struct Starts {
    pub layout: Layout,
    /// The entry that was last looked up, and a line that it reaches. Each piece of a huge entry would else go back to its top.
    latest: Mutex<Option<(Start, u64)>>,
}

impl Starts {
    pub fn new(layout: Layout) -> Self {
        Self { layout, latest: Mutex::default() }
    }

    /// Calls `visit` with each of `lines` that starts an entry, in order. The first must be whole, or of no interest.
    pub fn each_among(
        &self,
        text: &Text<'_>,
        lines: Lines<'_>,
        visit: &mut impl FnMut(Start),
    ) -> Result<()> {
        let mut reader = self.layout.reader();
        each_head(text, lines, |line, head| {
            if let time @ Some(_) = reader.time_of(head) {
                visit(Start { line, time });
            }
        })
    }

    /// The same, for the lines between two positions.
    pub fn each_in(
        &self,
        text: &Text<'_>,
        lines: Range<u64>,
        visit: &mut impl FnMut(Start),
    ) -> Result<()> {
        let span = text.span(Target::line(lines.start), Target::line(lines.end))?;
        Pieces::new(text, span, None)?
            .visit_all(&mut Vec::new(), &mut |lines| self.each_among(text, lines, visit))
    }

    /// The position of the first of these lines that starts an entry.
    pub fn first_in(&self, text: &Text<'_>, mut lines: Range<u64>) -> Result<Option<u64>> {
        lines.end = lines.end.min(text.end()?.line.0 + 1);
        let (mut count, mut first) = (FIRST_TRY, None);
        while first.is_none() && !lines.is_empty() {
            let end = lines.end.min(lines.start + count);
            self.each_in(text, lines.start..end, &mut |start| first = first.or(Some(start.line)))?;
            (lines.start, count) = (end, LARGEST_TRY.min(4 * count));
        }
        Ok(first)
    }

    /// The start of the entry that the line at this position belongs to.
    pub fn of_line(&self, text: &Text<'_>, line: u64) -> Result<Start> {
        let known = self.latest.lock().filter(|(start, _)| start.line <= line);
        let (fallback, floor) =
            known.map_or((Start::default(), 0), |(start, reached)| (start, reached + 1));
        let (mut end, mut count, mut last) = (line + 1, FIRST_TRY, None);
        while last.is_none() && end > floor {
            let start = end.saturating_sub(count).max(floor);
            self.each_in(text, start..end, &mut |start| last = Some(start))?;
            (end, count) = (start, LARGEST_TRY.min(4 * count));
        }
        let start = last.unwrap_or(fallback);
        // A last line that is unfinished may yet turn out to start an entry.
        if line >= floor && line < text.end()?.line.0 {
            *self.latest.lock() = Some((start, line));
        }
        Ok(start)
    }
}

/// Calls `visit` with the position of each of `lines`, and as much of it as can hold its time.
#[inline]
pub fn each_head(
    text: &Text<'_>,
    lines: Lines<'_>,
    mut visit: impl FnMut(u64, &str),
) -> Result<()> {
    let (positions, mut rest) = (lines.positions(), lines.text.unwrap_or_default());
    // The last line may be too long to hold, or have been cut by the end of a range.
    let is_cut = !positions.is_empty() && !lines.eol.ends(rest);
    let last = is_cut.then(|| head_of(text, positions.end - 1)).transpose()?;
    for line in positions.clone() {
        let length = match lines.ends_in_lfs {
            true => memchr::memchr(b'\n', rest.as_bytes()).map_or(0, |end| end + 1),
            false => lines.eol.lines(rest).next().map_or(0, str::len),
        };
        let head;
        (head, rest) = rest.split_at(length);
        visit(line, last.as_deref().filter(|_| line + 1 == positions.end).unwrap_or(head));
    }
    Ok(())
}

/// As much of the line at this position as can hold its time.
pub fn head_of(text: &Text<'_>, line: u64) -> Result<String> {
    let span = text.without_holes(text.span(Target::line(line), Target::line(line + 1))?)?;
    text.chars(span.start.char.0..span.end.char.0.min(span.start.char.0 + LONGEST_HEAD as u64))
}
