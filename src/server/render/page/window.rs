//! A bounded stretch of a text as rows, whatever the size of the text or of its lines.

use std::{borrow::Cow, ops::Range, str::FromStr};

use super::{
    budget::Budget,
    glyphs::glyphs,
    marks::{Marks, covers},
    row::{Row, RowLayout},
};
use crate::{
    library::{
        error::Result,
        text::{Point, Span, Target, Text, after_lfs, saturating_usize},
    },
    server::{
        ansi,
        render::dedent::Indentation,
        search::{self, Direction, Search},
        syntax::Highlighter,
    },
};

/// Once a line is this long, it is broken into rows at every position that is a multiple of this.
/// So a row is the same in any window that holds it.
const ROW_CHARS: u64 = 4096;
/// How far back to look for the colours that are in force.
const COLOUR_MEMORY: u64 = 4096;

/// Which window a request wants, as its `window` parameter says.
#[derive(Clone, Copy, Debug)]
pub enum WindowPosition {
    /// The one that starts at this character position.
    From(u64),
    /// The one that ends at this character position.
    To(u64),
    /// The one that holds this place, and a few rows before it.
    Around(Target),
    /// The last one.
    End,
}

impl FromStr for WindowPosition {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let Some((kind, number)) = text.split_once(':') else {
            return if text == "end" { Ok(Self::End) } else { Err(()) };
        };
        // No text is this long, and sums of positions cannot overflow.
        let number = number.parse::<u64>().map_err(drop)?.min(u64::MAX / 4);
        Ok(match kind {
            "from" => Self::From(number),
            "to" => Self::To(number),
            "line" => Self::Around(Target::line(number)),
            "char" => Self::Around(Target::char(number)),
            "byte" => Self::Around(Target::byte(number)),
            _ => return Err(()),
        })
    }
}

/// The rows that one page holds, and the span that they stand for.
pub struct Window {
    pub rows: Vec<Row>,
    pub span: Span,
    pub reaches_end: bool,
    /// The character position that it was made around.
    pub focus: u64,
}

/// Makes the rows and the windows of one text.
pub struct WindowBuilder<'a> {
    pub text: &'a Text<'a>,
    pub marks: Marks,
    pub highlighter: Option<Highlighter<'a>>,
    pub indentation: Option<Indentation>,
    /// In columns, as the style sheet has it for this kind of text.
    pub tab_width: usize,
}

impl WindowBuilder<'_> {
    /// The window that `position` asks for. A place past the end of the text counts as its end.
    pub fn window_for(&self, position: WindowPosition) -> Result<Window> {
        let (rows, focus) = match position {
            WindowPosition::From(start) => {
                let start = self.text.locate(Target::char(start))?;
                (self.forward(start, u64::MAX, Budget::FULL)?, start)
            }
            WindowPosition::To(end) => {
                let end = self.text.locate(Target::char(end))?;
                (self.backward(end, Budget::FULL, 1)?, end)
            }
            WindowPosition::End => {
                let end = self.text.locate(Target::END)?;
                (self.backward(end, Budget::FULL, 1)?, end)
            }
            WindowPosition::Around(target) => {
                let focus = self.text.locate(target)?;
                let start = self.row_start(focus)?;
                let main = self.forward(start, u64::MAX, Budget::FULL)?;
                let is_near_top = start.line.0 <= Budget::LONG_LEAD.rows;
                let is_past_the_text = main.iter().all(|row| row.chars.is_empty());
                let lead = if is_near_top || is_past_the_text {
                    Budget::LONG_LEAD
                } else {
                    Budget::SHORT_LEAD
                };
                let mut rows = self.backward(start, lead, 0)?;
                rows.retain(|row| !row.chars.is_empty());
                rows.extend(main);
                (rows, focus)
            }
        };
        self.window(rows, focus.char.0)
    }

    /// A window of these rows. With none, it is empty, and lies at the character position `focus`.
    pub fn window(&self, rows: Vec<Row>, focus: u64) -> Result<Window> {
        let start = rows.first().map_or(focus, |row| row.chars.start);
        let end = rows.last().map_or(focus, |row| row.chars.end);
        let span = self.text.span(Target::char(start), Target::char(end))?;
        Ok(Window { rows, span, reaches_end: self.text.is_end(span.end)?, focus })
    }

    /// The rows from `start`, up to the character position `end` or the end of the budget.
    pub fn forward(&self, mut start: Point, end: u64, mut budget: Budget) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        loop {
            let reach = self.reach(start, end, budget)?;
            let hole = self.text.holes_in(Span::new(start, reach)?)?.first().copied();
            let mut more = match hole {
                Some(hole) if hole.start.char <= start.char => Vec::new(),
                _ => self.rows(start, hole.map_or(reach, |hole| hole.start).char.0)?,
            };
            if let Some(hole) = hole {
                more.push(self.row_of_a_hole(
                    hole.start.char.0.max(start.char.0)..hole.end.char.0.min(end),
                    hole,
                )?);
            }
            let fitting = more.iter().take_while(|row| budget.spend(row)).count();
            let is_full = fitting < more.len();
            more.truncate(fitting.max(usize::from(rows.is_empty())));
            rows.extend(more);
            match hole {
                Some(hole)
                    if !is_full && hole.end.char.0 < end && !self.text.is_end(hole.end)? =>
                {
                    start = hole.end
                }
                _ => return Ok(rows),
            }
        }
    }

    /// The row of `line` that starts at `start`. No colour comes to it from an earlier line.
    pub fn one_row(&self, start: Point, line: Span) -> Result<Option<Row>> {
        let (within, end) = (line.start.char.0..line.end.char.0, start.char.0 + 2 * ROW_CHARS);
        Ok(self.rows_within(start, end.min(within.end), within)?.into_iter().next())
    }

    /// The point past which [`WindowBuilder::forward`] does not look.
    pub fn reach(&self, start: Point, end: u64, budget: Budget) -> Result<Point> {
        // Far enough that a row which is cut short there is beyond the budget anyway.
        let furthest = start.char.0 + budget.chars + 2 * ROW_CHARS;
        let end = self.text.locate(Target::char(end.min(furthest)))?;
        if end.line.0 > start.line.0 + budget.rows {
            return self.text.locate(Target::line(start.line.0 + budget.rows + 1));
        }
        Ok(end)
    }

    /// The rows before `end`, of which there are at least `least` if the text has any.
    fn backward(&self, mut end: Point, mut budget: Budget, least: usize) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        loop {
            let by_chars =
                self.text.locate(Target::char(end.char.0.saturating_sub(budget.chars)))?;
            let by_lines =
                self.text.locate(Target::line(end.line.0.saturating_sub(budget.rows)))?;
            let start = if by_lines.char >= by_chars.char {
                by_lines
            } else {
                self.aligned_start(by_chars)?
            };
            let hole = self.text.holes_in(Span::new(start, end)?)?.pop();
            let mut more = Vec::new();
            if let Some(hole) = hole {
                more.push(
                    self.row_of_a_hole(hole.start.char.0..hole.end.char.0.min(end.char.0), hole)?,
                );
            }
            if hole.is_none_or(|hole| hole.end.char < end.char) {
                more.extend(self.rows(hole.map_or(start, |hole| hole.end), end.char.0)?);
            }
            let fitting = more.iter().rev().take_while(|row| budget.spend(row)).count();
            let is_full = fitting < more.len();
            more.drain(..more.len().saturating_sub(fitting.max(least.saturating_sub(rows.len()))));
            more.extend(rows);
            rows = more;
            match hole {
                Some(hole) if !is_full && hole.start.char.0 > 0 => end = hole.start,
                _ => return Ok(rows),
            }
        }
    }

    fn row_of_a_hole(&self, chars: Range<u64>, hole: Span) -> Result<Row> {
        let line_start = self.text.locate(Target::Line(hole.start.line))?.char.0;
        Ok(Row::of_a_hole(chars.clone(), hole.start.line.0, chars.start > line_start))
    }

    /// The start of the row that holds the character at `point`, or the last before it.
    pub fn row_start(&self, point: Point) -> Result<Point> {
        let start = self.aligned_start(point)?;
        let through = self.text.locate(Target::char(point.char.0 + 1))?;
        Ok(match self.text.holes_in(Span::new(start, through)?)?.pop() {
            Some(hole) if hole.end.char < through.char => hole.end,
            Some(hole) => hole.start,
            None => start,
        })
    }

    /// As [`WindowBuilder::row_start`], were there no holes.
    fn aligned_start(&self, point: Point) -> Result<Point> {
        let line = self.text.locate(Target::Line(point.line))?;
        let last = point.char.0.saturating_sub(self.text.is_end(point)?.into());
        let aligned = last - last % ROW_CHARS;
        if aligned >= line.char.0 + ROW_CHARS {
            self.text.locate(Target::char(aligned))
        } else {
            Ok(line)
        }
    }

    /// The marks for the lines from that of `start` to that of the character position `end`. `normalised`
    /// is the text from `from` on.
    fn marks_for(
        &self,
        normalised: &str,
        from: Point,
        start: Point,
        end: u64,
    ) -> Result<Cow<'_, Marks>> {
        let Some(search) = &self.marks.search else { return Ok(Cow::Borrowed(&self.marks)) };
        let mut selected = Vec::new();
        if search.entries.is_some() && self.marks.highlights_matching_lines {
            let rows = self.text.span(Target::Char(start.char), Target::char(end))?;
            let lines = self
                .text
                .span(Target::Line(start.line), Target::line(self.text.last_line(rows)? + 1))?;
            let all = Search {
                direction: Direction::Forward,
                limit: None,
                around: None,
                ..search.clone()
            };
            selected.extend(
                search::first_runs(self.text, lines, &all)?.into_iter().map(|run| run.lines),
            );
        }
        let (before, rest) = normalised.split_at(after_lfs(normalised, start.line.0 - from.line.0));
        let position = from.char.0 + before.chars().count() as u64;
        let last = rest.char_indices().nth(saturating_usize(end.saturating_sub(position + 1)));
        let length = last.map_or(rest.len(), |(at, _)| at + after_lfs(&rest[at..], 1));
        let is_selected = |number: u64| covers(&selected, start.line.0 + number);
        Ok(Cow::Owned(self.marks.with_matches_in(&rest[..length], position, is_selected)))
    }

    fn rows(&self, start: Point, end: u64) -> Result<Vec<Row>> {
        self.rows_within(start, end, 0..u64::MAX)
    }

    /// The rows from `start` to the character position `end`, where there must be no hole. It reads at most one
    /// character outside `within`.
    fn rows_within(&self, start: Point, end: u64, within: Range<u64>) -> Result<Vec<Row>> {
        // Colours can come from before the rows, and an escape sequence can reach past them.
        let from = start.char.0.saturating_sub(COLOUR_MEMORY).max(within.start);
        let to = (end + ansi::LONGEST as u64).min(within.end.saturating_add(1));
        let wider = self.text.span(Target::char(from), Target::char(to))?;
        let mut buffer = Vec::new();
        let normalised = self.text.normalised(wider, &mut buffer)?;
        let mut glyphs = glyphs(&normalised);
        let marks = self.marks_for(&normalised, wider.start, start, end)?;
        if let Some(highlighter) = &self.highlighter
            && start.char.0 < end
        {
            let shown = glyphs.iter_mut().skip(saturating_usize(start.char.0 - wider.start.char.0));
            for (glyph, class) in shown.zip(highlighter.classes(start.char.0..end)?) {
                glyph.class = class;
            }
        }
        let between = |chars: Range<u64>| {
            let index = |position: u64| saturating_usize(position - wider.start.char.0);
            glyphs.get(index(chars.start)..index(chars.end)).unwrap_or_default()
        };
        let end_of_text = (wider.end.char.0 <= end).then_some(wider.end.char.0);
        let end = end_of_text.unwrap_or(end);

        let mut line_start = self.text.locate(Target::Line(start.line))?.char.0;
        let (mut rows, mut at, mut line) = (Vec::new(), start.char.0, start.line.0);
        // A caret after the last line ending, and an empty text, each need a row with nothing in it.
        let needs_a_row =
            |at: u64| Some(at) == end_of_text && (at == 0 || self.marks.carets.contains(&at));
        while at < end || at == line_start && needs_a_row(at) {
            let limit = (line_start + ROW_CHARS).max(at + 1).next_multiple_of(ROW_CHARS).min(end);
            let ending = between(at..limit).iter().position(|glyph| glyph.char == '\n');
            let next = ending.map_or(limit, |index| at + index as u64 + 1);
            let is_last = ending.is_none() && Some(next) == end_of_text;
            // A slice that starts in mid-line is dedented as if a line started there.
            let indentation =
                self.indentation.as_ref().filter(|_| at == line_start || rows.is_empty());
            let chars = between(at..next).iter().map(|glyph| glyph.char);
            let layout = RowLayout {
                start: at,
                line,
                continues_a_line: at > line_start,
                is_last,
                dedented: indentation.map_or(0, |indentation| indentation.width_in(0, chars)),
                tab_width: self.tab_width,
            };
            rows.push(Row::new(between(at..next), layout, &marks));
            if is_last {
                break;
            }
            if ending.is_some() {
                (line_start, line) = (next, line + 1);
            }
            at = next;
        }
        Ok(rows)
    }
}
