//! Finds the columns of GitHub's `L10C5-L12C3`.

use crate::library::{
    error::Result,
    fragment::{Columns, Selector},
    text::{Point, Span, Target, Text},
};

/// The text between the columns, of which the first is in the first of `lines` and the last in the
/// last.
pub(super) fn narrow(text: &Text<'_>, lines: Selector, columns: Columns) -> Result<Span> {
    let (first, end) = lines.bounds();
    let start = locate(text, first, columns.first.unwrap_or(1))?;
    let end = match columns.last {
        Some(column) => locate(text, end - 1, column)?,
        None => text.locate(Target::line(end))?,
    };
    Span::new(start, end)
}

/// The point before a column of the line at a line position. One beyond the line is its end, before
/// its line ending.
fn locate(text: &Text<'_>, line: u64, column: u64) -> Result<Point> {
    let line_start = text.locate(Target::line(line))?;
    // A character has at least one code unit.
    let limit = text.locate(Target::char(line_start.char.0.saturating_add(column - 1)))?;
    let (mut units, mut buffer) = (1, Vec::new());
    for piece in text.pieces(Span { start: line_start, end: limit }, text.piece_size()) {
        let piece = piece?;
        let chars = text.normalised(piece, &mut buffer)?;
        for (position, char) in (piece.start.char.0..).zip(chars.chars()) {
            if char == '\n' || units >= column {
                return text.locate(Target::char(position));
            }
            units += char.len_utf16() as u64;
        }
    }
    Ok(limit)
}
