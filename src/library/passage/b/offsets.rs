//! From offsets in a text's skeleton back to points in the text, and from there to a passage's span.

use super::{
    findings::{Candidate, Place},
    skeleton::is_kept,
    token::Token,
};
use crate::library::{
    error::Result,
    passage::side::Side::{End, Start},
    text::{Point, Span, Target, Text},
};

/// Where each piece of a pass started. The last entry is the end of the text.
pub struct Offsets(Vec<Boundary>);

#[derive(Clone, Copy)]
struct Boundary {
    point: Point,
    /// The bytes of skeleton before it.
    offset: u64,
}

impl Offsets {
    pub fn new(start: Point) -> Self {
        Self(vec![Boundary { point: start, offset: 0 }])
    }

    /// Bytes of skeleton so far.
    pub fn total(&self) -> u64 {
        self.0.last().map_or(0, |last| last.offset)
    }

    /// Adds the piece that ends at `end`, and has `length` bytes of skeleton.
    pub fn push(&mut self, end: Point, length: u64) {
        self.0.push(Boundary { point: end, offset: self.total() + length });
    }

    /// The bytes of skeleton before a point.
    pub fn offset_of(&self, text: &Text<'_>, point: Point) -> Result<u64> {
        let later = self.0.partition_point(|boundary| boundary.point.char <= point.char);
        let Boundary { point: start, offset } = self.0[later.saturating_sub(1)];
        let before = text.normalised(Span::new(start, point)?, &mut Vec::new())?.into_owned();
        Ok(offset + before.bytes().filter(|&byte| is_kept(byte)).count() as u64)
    }

    /// The text that a place in the skeleton stands for. With white space and the like, one offset is
    /// many points, among which the token's margins choose.
    pub fn span(&self, text: &Text<'_>, token: &Token, [start, end]: Place) -> Result<Span> {
        let (before, after) = (self.gap(text, start.offset)?, self.gap(text, end.offset)?);
        let margins = token.ends.map(|end| end.margin);
        let (start, end) = if token.by_lines {
            (start_of_lines(before, start, margins[Start]), end_of_lines(after, end, margins[End]))
        } else {
            let start = before.end.char.0.saturating_sub(margins[Start]).max(before.start.char.0);
            (
                Target::char(start),
                Target::char((after.start.char.0 + margins[End]).min(after.end.char.0)),
            )
        };
        let (start, end) = (text.locate(start)?, text.locate(end)?);
        Span::new(start, if end.char < start.char { start } else { end })
    }

    /// What the skeleton leaves out at an offset: the text between two of its characters.
    fn gap(&self, text: &Text<'_>, offset: u64) -> Result<Span> {
        let start = self.gap_start(text, offset)?;
        text.span(Target::char(start), Target::char(self.char_at(text, offset)?.max(start)))
    }

    /// The position after the character that holds the skeleton's last byte before `offset`.
    pub fn gap_start(&self, text: &Text<'_>, offset: u64) -> Result<u64> {
        Ok(match offset.checked_sub(1) {
            Some(last) => self.char_at(text, last)?.saturating_add(1),
            None => 0,
        })
    }

    /// The position of the character that holds the skeleton's byte at `offset`, or `u64::MAX`.
    pub fn char_at(&self, text: &Text<'_>, offset: u64) -> Result<u64> {
        let later = self.0.partition_point(|boundary| boundary.offset <= offset);
        let Some(end) = self.0.get(later) else { return Ok(u64::MAX) };
        let Boundary { point: start, offset: mut passed } = self.0[later.saturating_sub(1)];
        let mut buffer = Vec::new();
        let piece = text.normalised(Span::new(start, end.point)?, &mut buffer)?;
        // Whole chunks are counted by their bytes, which is much quicker.
        let mut skipped = 0;
        while skipped < piece.len() {
            let chunk = &piece[skipped..piece.floor_char_boundary(skipped + 1024)];
            let kept = chunk.bytes().filter(|&byte| is_kept(byte)).count() as u64;
            if passed + kept > offset {
                break;
            }
            (passed, skipped) = (passed + kept, skipped + chunk.len());
        }
        let first = start.char.0 + piece[..skipped].chars().count() as u64;
        for (position, char) in (first..).zip(piece[skipped..].chars()) {
            if u8::try_from(char).ok().is_none_or(is_kept) {
                passed += char.len_utf8() as u64;
                if passed > offset {
                    return Ok(position);
                }
            }
        }
        Ok(u64::MAX)
    }
}

/// Where a passage of whole lines starts, given the `gap` at its first offset in the skeleton.
fn start_of_lines(gap: Span, start: Candidate, margin: u64) -> Target {
    let line = gap.end.line.0;
    if start.is_line_break {
        let first = if gap.start.char.0 == 0 { 0 } else { gap.start.line.0 + 1 };
        return Target::line(line.saturating_sub(margin).max(first));
    }
    match (start.outer, start.inner) {
        // The first line has gained something at its start, or the line before at its end.
        (0, _) => Target::line(line),
        (_, 0) => Target::line(line + 1),
        // Only the wrapping has changed.
        _ => Target::Char(gap.end.char),
    }
}

/// Where a passage of whole lines ends, given the `gap` at its last offset in the skeleton.
fn end_of_lines(gap: Span, end: Candidate, margin: u64) -> Target {
    let line = gap.start.line.0;
    if end.is_line_break {
        let is_open = gap.end.line == gap.start.line || gap.end.char == gap.start.char;
        return Target::line(if is_open {
            line + 1
        } else {
            (line + margin.max(1)).min(gap.end.line.0)
        });
    }
    match (end.outer, end.inner) {
        (0, _) => Target::line(line + 1),
        (_, 0) => Target::line(line),
        _ => Target::Char(gap.start.char),
    }
}
