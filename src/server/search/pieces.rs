//! Divides a span into pieces of whole lines, which threads can take in any order.

use std::ops::Range;

use super::{lines::Lines, pattern::Pattern};
use crate::library::{
    error::Result,
    text::{Point, Span, Target, Text, may_have_a_hole},
};

/// A span, divided about every [`Text::piece_size`] bytes. A line belongs to the piece in which it
/// starts, so a piece may have none.
#[derive(Clone, Copy)]
pub struct Pieces<'a> {
    pub text: &'a Text<'a>,
    within: Span,
    pattern: Option<&'a Pattern>,
    skips_lines: bool,
}

impl<'a> Pieces<'a> {
    /// `pattern` is what the visitor looks for. It is then given no more bytes at once than that can match
    /// in one go, and lines that cannot be selected may be skipped. If the search may take long, this first
    /// acquires a scan permit, so it may wait or be interrupted.
    pub fn new(text: &'a Text<'a>, within: Span, pattern: Option<&'a Pattern>) -> Result<Self> {
        // With a large pattern, even a short text can take long.
        let first_bytes = within.stored_len().min(text.piece_size() as u64 * 4);
        if pattern.is_some_and(|pattern| first_bytes > pattern.longest_haystack as u64 / 4) {
            text.reader().acquire_scan_permit()?;
        }
        Ok(Self { text, within, pattern, skips_lines: true })
    }

    /// The same, but the visitor is also given the lines that cannot be selected.
    pub fn with_every_line(self) -> Self {
        Self { skips_lines: false, ..self }
    }

    /// The position after that of its last line.
    pub fn end_line(&self) -> Result<u64> {
        Ok(self.text.last_line(self.within)? + 1)
    }

    /// [Visits](Self::visit) each piece in turn.
    pub fn visit_all(
        &self,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(Lines<'_>) -> Result<()>,
    ) -> Result<()> {
        (0..self.count()).try_for_each(|number| self.visit(number, buffer, visit))
    }

    /// How many there are. They are numbered from 0, and an empty span has none.
    pub fn count(&self) -> u64 {
        self.within.stored_len().div_ceil(self.text.piece_size() as u64)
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
    pub fn first_line(&self, number: u64) -> Result<u64> {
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
        let fits = |span| fits_in_memory(self.text, span, self.pattern);
        if fits(span) {
            let is_wanted = |bytes: &[u8]| {
                self.pattern.is_none_or(|pattern| !self.skips_lines || pattern.may_select_in(bytes))
            };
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

/// Whether a span may be held in memory, and matched against `pattern` in one go.
pub fn fits_in_memory(text: &Text<'_>, span: Span, pattern: Option<&Pattern>) -> bool {
    let largest = pattern.map_or(usize::MAX, |pattern| pattern.longest_haystack);
    span.stored_len() <= largest.min(3 * text.piece_size()) as u64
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
