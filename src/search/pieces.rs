//! Divides a span into pieces of whole lines, which threads can take in any order.

use std::ops::Range;

use super::Pattern;
use crate::{
    error::Result,
    text::{Eol, Point, Span, Target, Text, count_lfs, may_have_a_hole},
};

/// Some lines in a row.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub span: Span,
    pub eol: Eol,
    /// With their endings as stored. `None` for one line that is too long to hold in memory.
    pub text: Option<&'a str>,
    /// Whether each ending is an LF or a CRLF.
    pub ends_in_lfs: bool,
}

impl<'a> Lines<'a> {
    fn new(span: Span, eol: Eol, text: Option<&'a str>) -> Self {
        let has_only_lfs =
            |text: &str| count_lfs(text.as_bytes()) as u64 == span.end.line.0 - span.start.line.0;
        Self { span, eol, text, ends_in_lfs: eol == Eol::Lf || text.is_some_and(has_only_lfs) }
    }

    /// Their line positions.
    pub fn positions(&self) -> Range<u64> {
        let (first, last) = (self.span.start.line.0, self.span.end.line.0);
        match self.text {
            None => first..first + 1,
            Some(text) => first..last + u64::from(!text.is_empty() && !self.eol.ends(text)),
        }
    }
}

/// A span, divided about every [`Text::piece_size`] bytes. A line belongs to the piece in which it
/// starts, so a piece may have none.
#[derive(Clone, Copy)]
pub struct Pieces<'a> {
    pub text: &'a Text<'a>,
    pub within: Span,
    /// What the visitor looks for. It is then given no more bytes at once than this can match in
    /// one go, and lines that cannot be selected may be skipped.
    pub pattern: Option<&'a Pattern>,
}

impl Pieces<'_> {
    /// How many there are. They are numbered from 0, and an empty span has none.
    pub fn count(&self) -> u64 {
        self.within.stored_len().div_ceil(self.text.piece_size() as u64)
    }

    /// What is left of the span from the piece with this number on.
    pub fn rest(&self, number: u64) -> Result<Span> {
        lines_within(self.text, self.within, self.first_line(number)?..u64::MAX)
    }

    /// Calls `visit` with the lines of a piece, in order. A hole at either end of a line is left out.
    pub fn visit(
        &self,
        number: u64,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(Lines<'_>) -> Result<()>,
    ) -> Result<()> {
        let lines = self.first_line(number)?..self.first_line(number + 1)?;
        if lines.is_empty() {
            return Ok(());
        }
        let span = lines_within(self.text, self.within, lines)?;
        if span.is_empty() { Ok(()) } else { self.divide(span, buffer, visit) }
    }

    /// The line position at which a piece starts, or `u64::MAX` past the last piece. The first
    /// piece has the first line however long that is, so that taking it always makes progress.
    fn first_line(&self, number: u64) -> Result<u64> {
        let offset = self.within.start.byte.0 + number * self.text.piece_size() as u64;
        Ok(match number {
            _ if number >= self.count() => u64::MAX,
            0 => self.within.start.line.0,
            _ => self.text.block(Target::byte(offset))?.end.line.0 + 1,
        })
    }

    /// A span that cannot be held has a long line or a hole in it, so it is halved until that line is alone.
    fn divide(
        &self,
        span: Span,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(Lines<'_>) -> Result<()>,
    ) -> Result<()> {
        let eol = self.text.eol();
        let largest = self.pattern.map_or(usize::MAX, |pattern| pattern.longest_haystack);
        let fits = |span: Span| span.stored_len() <= largest.min(3 * self.text.piece_size()) as u64;
        if fits(span) {
            let is_wanted =
                |bytes: &[u8]| self.pattern.is_none_or(|pattern| pattern.may_select_in(bytes));
            let Some(text) = self.text.decode_in_if(span, buffer, is_wanted)? else {
                return Ok(());
            };
            if !may_have_a_hole(&text) {
                return visit(Lines::new(span, eol, Some(&text)));
            }
        }
        let (first, last) = (span.start.line.0, span.end.line.0);
        let middle = lines_within(self.text, span, first..first + (last - first).div_ceil(2))?.end;
        if first < last && middle.char < span.end.char {
            self.divide(Span { end: middle, ..span }, buffer, visit)?;
            return self.divide(Span { start: middle, ..span }, buffer, visit);
        }
        let span = self.text.without_holes(span)?;
        let text = fits(span).then(|| self.text.decode_in(span, buffer)).transpose()?;
        visit(Lines::new(span, eol, text.as_deref()))
    }
}

/// The lines between two line positions, as far as they are `within` a span.
pub fn lines_within(text: &Text<'_>, within: Span, lines: Range<u64>) -> Result<Span> {
    let point = |line: u64| -> Result<Point> {
        Ok(match line {
            _ if line <= within.start.line.0 => within.start,
            _ if line > within.end.line.0 => within.end,
            _ => text.locate(Target::line(line))?,
        })
    };
    Ok(Span { start: point(lines.start)?, end: point(lines.end)? })
}
