//! Places in a text. Bytes, characters and lines are different types, so they cannot be mixed up.

use std::ops::Range;

use super::codec::{Shift, Tally};
use crate::library::{
    error::{Error, Result},
    fragment::Unit,
};

/// An offset into the stored bytes, the BOM included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct BytePos(pub u64);

/// A number of characters, where any line ending is one (§2.1.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct CharPos(pub u64);

/// A number of line endings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinePos(pub u64);

/// A place between two characters, with all that is needed to decode onward from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Point {
    pub byte: BytePos,
    pub char: CharPos,
    pub line: LinePos,
    pub(super) shift: Shift,
}

impl Point {
    /// The point at the end of some text that starts here and has this tally.
    pub(super) fn after(self, tally: Tally) -> Self {
        Self {
            byte: BytePos(self.byte.0 + tally.bytes as u64),
            char: CharPos(self.char.0 + tally.chars as u64),
            line: LinePos(self.line.0 + tally.lines as u64),
            shift: tally.shift,
        }
    }

    /// The point at the start of some text that ends here and has this tally, where a decoder must
    /// have no state. `None` if that would lie before the start of the text.
    pub(super) fn before(self, tally: Tally) -> Option<Self> {
        Some(Self {
            byte: BytePos(self.byte.0.checked_sub(tally.bytes as u64)?),
            char: CharPos(self.char.0.checked_sub(tally.chars as u64)?),
            line: LinePos(self.line.0.checked_sub(tally.lines as u64)?),
            shift: Shift::None,
        })
    }
}

/// What to look for: the first point that has reached this count, or else the end of the text.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Byte(BytePos),
    Char(CharPos),
    Line(LinePos),
}

impl Target {
    pub const END: Self = Self::Byte(BytePos(u64::MAX));

    pub fn byte(offset: u64) -> Self {
        Self::Byte(BytePos(offset))
    }

    pub fn char(position: u64) -> Self {
        Self::Char(CharPos(position))
    }

    pub fn line(position: u64) -> Self {
        Self::Line(LinePos(position))
    }

    /// A position of a fragment.
    pub fn in_unit(unit: Unit, position: u64) -> Self {
        if unit == Unit::Line { Self::line(position) } else { Self::char(position) }
    }

    /// Whether it stands for the end of any text, as that of an open range does.
    pub(super) fn is_the_end(self) -> bool {
        let (Self::Byte(BytePos(position))
        | Self::Char(CharPos(position))
        | Self::Line(LinePos(position))) = self;
        position == u64::MAX
    }

    /// The byte offset at which it would be reached in a span, were all its lines and characters of
    /// one length.
    pub(super) fn estimate(self, span: Span) -> u64 {
        span.start.byte.0 + self.interpolate(span, span.end.byte.0 - span.start.byte.0)
    }

    /// How far through a span it lies, on a scale from 0 to `whole`. Outside the span it is
    /// clamped.
    pub(super) fn interpolate(self, Span { start, end }: Span, whole: u64) -> u64 {
        let (wanted, from, to) = match self {
            Self::Byte(byte) => (byte.0, start.byte.0, end.byte.0),
            Self::Char(char) => (char.0, start.char.0, end.char.0),
            Self::Line(line) => (line.0, start.line.0, end.line.0),
        };
        (wanted.clamp(from, to) - from)
            .saturating_mul(whole)
            .checked_div(to - from)
            .unwrap_or_default()
    }

    /// Whether `point` is at or after it.
    pub fn reached_by(self, point: &Point) -> bool {
        match self {
            Self::Byte(byte) => point.byte >= byte,
            Self::Char(char) => point.char >= char,
            Self::Line(line) => point.line >= line,
        }
    }
}

/// The text between two points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Point,
    pub end: Point,
}

impl Span {
    /// Fails as [`Span::check`] does.
    pub fn new(start: Point, end: Point) -> Result<Self> {
        let span = Self { start, end };
        span.check().map(|()| span)
    }

    /// Requires that it does not end before it starts. Only an index that does not belong to its
    /// text can give such a span, so the error is `internal`.
    pub fn check(&self) -> Result<()> {
        let Self { start, end } = self;
        if start.byte <= end.byte && start.char <= end.char && start.line <= end.line {
            Ok(())
        } else {
            Err(Error::internal(format_args!("an inverted span: {self:?}")))
        }
    }

    /// Whether it holds no character. It may still hold an escape sequence of ISO-2022-JP.
    pub fn is_empty(&self) -> bool {
        self.start.char == self.end.char
    }

    /// The stored bytes that hold the span. A Big5 pair that it only half covers is included.
    pub fn stored(&self) -> Range<u64> {
        let start = self.start.byte.0;
        match self.end.shift {
            _ if self.is_empty() => start..start,
            Shift::InsidePair => start..self.end.byte.0 + 2,
            _ => start..self.end.byte.0,
        }
    }

    /// The length of [`Span::stored`], in bytes.
    pub fn stored_len(&self) -> u64 {
        let stored = self.stored();
        stored.end - stored.start
    }
}
