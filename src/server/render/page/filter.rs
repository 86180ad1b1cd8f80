//! The filter view's windows: only the lines that a search selects, and those around them.
//!
//! Such a window's span takes in the lines that it leaves out. So windows meet end to end, as they
//! do in the whole text, and the script scrolls through both in the same way.
//!
//! Of a line that is longer than a row, the filter shows the part with the first match.

use std::ops::Range;

use super::{
    budget::Budget,
    row::Row,
    window::{Window, WindowBuilder, WindowPosition},
};
use crate::{
    library::{
        error::Result,
        text::{Point, Span, Target, saturating_usize},
    },
    server::search::{self, Direction, LineRun, Search},
};

/// The most lines on one side of a window's focus.
const LINES: u64 = 250;
/// The lines before the focus, if there are enough after it to fill the screen.
const LEAD: u64 = 20;

/// Makes the windows of the filter view.
pub struct FilterView<'a> {
    pub builder: &'a WindowBuilder<'a>,
    pub search: &'a Search,
}

/// A line to show.
pub struct Line {
    pub position: u64,
    pub is_context: bool,
    pub follows_a_gap: bool,
}

impl FilterView<'_> {
    /// The window that `position` asks for. It has no rows if no line is selected there.
    pub fn window_for(&self, position: WindowPosition) -> Result<Window> {
        let text = self.builder.text;
        let (focus, before, after) = match position {
            WindowPosition::From(start) => (Target::char(start), 0, LINES),
            WindowPosition::To(end) => (Target::char(end), LINES, 0),
            WindowPosition::End => (Target::END, LINES, 0),
            WindowPosition::Around(target) => {
                (Target::Line(text.locate(target)?.line), LEAD, LINES)
            }
        };
        let focus = text.locate(focus)?;
        let (later, end) = self.rows(focus, Direction::Forward, after)?;
        // Near the last match, there must still be enough to fill the screen.
        let before =
            if before > 0 { before.max(LINES.saturating_sub(later.len() as u64)) } else { 0 };
        let (mut rows, start) = self.rows(focus, Direction::Backward, before)?;
        let focus = later.first().or(rows.last()).map_or(focus.char.0, |row| row.chars.start);
        rows.extend(later);
        Ok(Window { rows, span: Span::new(start, end)?, reaches_end: text.is_end(end)?, focus })
    }

    /// The rows of up to `most` lines on one side of `from`, in order, and the point up to which no selected line
    /// is missing from them.
    fn rows(&self, from: Point, direction: Direction, most: u64) -> Result<(Vec<Row>, Point)> {
        if most == 0 {
            return Ok((Vec::new(), from));
        }
        let (text, is_forward) = (self.builder.text, direction == Direction::Forward);
        let (mut lines, mut is_all) = self.lines(from, direction, most)?;
        if !is_forward {
            lines.reverse();
        }
        let (mut rows, mut budget) = (Vec::new(), Budget::FULL);
        for line in lines {
            let Some(row) = self.row(&line)? else { continue };
            if !rows.is_empty() && (!budget.spend(&row) || rows.len() as u64 == most) {
                is_all = false;
                break;
            }
            rows.push(row);
        }
        let reached = match rows.last() {
            Some(last) if !is_all => Target::line(last.line + u64::from(is_forward)),
            _ if is_forward => Target::END,
            _ => Target::line(0),
        };
        if !is_forward {
            rows.reverse();
        }
        Ok((rows, text.locate(reached)?))
    }

    /// More than `most` lines on one side of `from`, in order, and whether those are all that there are.
    fn lines(&self, from: Point, direction: Direction, most: u64) -> Result<(Vec<Line>, bool)> {
        let (text, around) = (self.builder.text, self.search.around.unwrap_or(0));
        let is_in_a_line = text.locate(Target::Line(from.line))?.char < from.char;
        // A match just on the other side has context on this one.
        let (side, searched): (Range<u64>, _) = if direction == Direction::Forward {
            (from.line.0..u64::MAX, from.line.0.saturating_sub(around + 1)..u64::MAX)
        } else {
            let end = from.line.0 + u64::from(is_in_a_line);
            (0..end, 0..end + around)
        };
        let within = text.span(Target::line(searched.start), Target::line(searched.end))?;
        let limit = saturating_usize(most + around + 2);
        let search = Search { direction, limit: Some(limit), ..self.search.clone() };
        let runs = search::first_runs(text, within, &search)?;
        let hits: u64 =
            runs.iter().filter(|run| !run.is_context).map(|run| search.hits_in(&run.lines)).sum();
        let mut is_all = hits < limit as u64;

        let (mut lines, mut next) = (Vec::new(), None);
        for LineRun { lines: positions, is_context } in runs {
            // Of a huge entry, only the lines that are nearest can be shown.
            let mut shown = positions.start.max(side.start)..positions.end.min(side.end);
            if shown.end.saturating_sub(shown.start) > 2 * LINES {
                is_all = false;
                match direction {
                    Direction::Forward => shown.end = shown.start + 2 * LINES,
                    Direction::Backward => shown.start = shown.end - 2 * LINES,
                }
            }
            for position in shown {
                let is_apart = position == positions.start
                    && next.map_or(position > 0, |next| next != position);
                lines.push(Line { position, is_context, follows_a_gap: around > 0 && is_apart });
            }
            next = Some(positions.end);
        }
        Ok((lines, is_all))
    }

    /// A long line gets only the row that its first match is in. A line past the end gets none.
    pub fn row(&self, line: &Line) -> Result<Option<Row>> {
        let WindowBuilder { text, .. } = self.builder;
        let span = text.span(Target::line(line.position), Target::line(line.position + 1))?;
        let span = text.without_holes(span)?;
        if span.is_empty() {
            return Ok(None);
        }
        let pattern = &self.search.pattern;
        let found = if line.is_context { None } else { search::first_match(text, span, pattern)? };
        let start = match found {
            Some([first, _]) => self.builder.row_start(text.locate(Target::char(first))?)?,
            None => span.start,
        };
        let start = if start.char < span.start.char { span.start } else { start };
        let Some(mut row) = self.builder.one_row(start, span)? else { return Ok(None) };
        if line.is_context {
            row.add_class("context");
        }
        if line.follows_a_gap {
            row.add_class("after-gap");
        }
        if row.chars.end < span.end.char.0 {
            row.add_class("cut");
        }
        Ok(Some(row))
    }
}
