//! A bounded stretch of a text as rows, whatever the size of the text or of its lines.

use std::{ops::Range, str::FromStr};

use super::{
    MOST_ROWS, ansi,
    glyphs::glyphs,
    row::{Marks, Row, Setting},
};
use crate::{
    error::Result,
    render::Dedenter,
    syntax::Highlighter,
    text::{Point, Span, Target, Text, saturating_usize},
};

/// Once a line is this long, it is broken into rows at every position that is a multiple of this.
/// So a row is the same in any window that holds it.
const ROW_CHARS: u64 = 4096;
/// How far back to look for the colours that are in force.
const COLOUR_MEMORY: u64 = 4096;

/// What a window may hold. Its first row always fits.
#[derive(Clone, Copy)]
pub struct Budget {
    rows: u64,
    chars: u64,
    nodes: usize,
}

impl Budget {
    pub const FULL: Self = Self { rows: MOST_ROWS, chars: 80 * 1024, nodes: 7000 };
    /// Before a range near the top, enough to start from the top.
    const LONG_LEAD: Self = Self { rows: 400, chars: 32 * 1024, nodes: 2400 };
    /// Before any other, so little that the range is in view even without scripts.
    const SHORT_LEAD: Self = Self { rows: 8, ..Self::LONG_LEAD };

    pub fn shared_by(self, count: usize) -> Self {
        let count = count.max(1);
        Self {
            rows: self.rows / count as u64,
            chars: self.chars / count as u64,
            nodes: self.nodes / count,
        }
    }

    /// Takes the row's share, if there is that much left.
    pub fn spend(&mut self, row: &Row) -> bool {
        let chars = row.chars.end - row.chars.start;
        let fits = self.rows > 0 && chars <= self.chars && row.nodes <= self.nodes;
        *self = match fits {
            true => Self {
                rows: self.rows - 1,
                chars: self.chars - chars,
                nodes: self.nodes - row.nodes,
            },
            false => Self { rows: 0, chars: 0, nodes: 0 },
        };
        fits
    }
}

/// Which window a request wants, as its `window` parameter says.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    From(u64),
    To(u64),
    Around(Target),
    End,
}

impl FromStr for Aim {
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

pub struct Window {
    pub rows: Vec<Row>,
    pub span: Span,
    pub reaches_end: bool,
    /// The character position that it was made around.
    pub focus: u64,
}

pub struct Windows<'a> {
    pub text: &'a Text<'a>,
    pub marks: Marks,
    pub highlighter: Option<Highlighter<'a>>,
    pub dedenter: Option<Dedenter>,
    /// In columns, as the style sheet has it for this kind of text.
    pub tab_width: usize,
}

impl Windows<'_> {
    pub fn aimed(&self, aim: Aim) -> Result<Window> {
        let (rows, focus) = match aim {
            Aim::From(start) => {
                let start = self.text.locate(Target::char(start))?;
                (self.forward(start, u64::MAX, Budget::FULL)?, start)
            }
            Aim::To(_) | Aim::End => {
                let end = self.text.locate(if let Aim::To(end) = aim {
                    Target::char(end)
                } else {
                    Target::END
                })?;
                (self.backward(end, Budget::FULL, 1)?, end)
            }
            Aim::Around(target) => {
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

    pub fn window(&self, rows: Vec<Row>, focus: u64) -> Result<Window> {
        let start = rows.first().map_or(focus, |row| row.chars.start);
        let end = rows.last().map_or(focus, |row| row.chars.end);
        let span = self.text.span(Target::char(start), Target::char(end))?;
        Ok(Window { rows, span, reaches_end: self.text.is_end(span.end)?, focus })
    }

    /// The rows from `start`, up to the character position `end` or the end of the budget.
    pub fn forward(&self, start: Point, end: u64, mut budget: Budget) -> Result<Vec<Row>> {
        let mut rows = self.rows(start, self.reach(start, end, budget)?.char.0)?;
        let fitting = rows.iter().take_while(|row| budget.spend(row)).count();
        rows.truncate(fitting.max(1));
        Ok(rows)
    }

    /// The point past which [`Windows::forward`] does not look.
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
    fn backward(&self, end: Point, mut budget: Budget, least: usize) -> Result<Vec<Row>> {
        let by_chars = self.text.locate(Target::char(end.char.0.saturating_sub(budget.chars)))?;
        let by_lines = self.text.locate(Target::line(end.line.0.saturating_sub(budget.rows)))?;
        let start =
            if by_lines.char >= by_chars.char { by_lines } else { self.row_start(by_chars)? };
        let mut rows = self.rows(start, end.char.0)?;
        let fitting = rows.iter().rev().take_while(|row| budget.spend(row)).count();
        Ok(rows.split_off(rows.len().saturating_sub(fitting.max(least))))
    }

    /// The start of the row that holds the character at `point`, or the last before it.
    pub fn row_start(&self, point: Point) -> Result<Point> {
        let line = self.text.locate(Target::Line(point.line))?;
        let last = point.char.0.saturating_sub(self.text.is_end(point)?.into());
        let aligned = last - last % ROW_CHARS;
        if aligned >= line.char.0 + ROW_CHARS {
            self.text.locate(Target::char(aligned))
        } else {
            Ok(line)
        }
    }

    fn rows(&self, start: Point, end: u64) -> Result<Vec<Row>> {
        let wider = [start.char.0.saturating_sub(COLOUR_MEMORY), end + ansi::LONGEST];
        let wider = self.text.span(Target::char(wider[0]), Target::char(wider[1]))?;
        let mut glyphs = glyphs(&self.text.normalised(wider, &mut Vec::new())?);
        if let Some(highlighter) = self.highlighter.as_ref().filter(|_| start.char.0 < end) {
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
            let dedenter = self.dedenter.as_ref().filter(|_| at == line_start || rows.is_empty());
            let chars = between(at..next).iter().map(|glyph| glyph.char);
            let setting = Setting {
                start: at,
                line,
                continues_a_line: at > line_start,
                is_last,
                dedented: dedenter.map_or(0, |dedenter| dedenter.width_in(chars)),
                tab_width: self.tab_width,
            };
            rows.push(Row::new(between(at..next), setting, &self.marks));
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
