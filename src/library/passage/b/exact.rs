//! The hashes of the text itself, as opposed to its skeleton. They are part of the token's format.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::skeleton::is_kept;
use crate::library::{
    error::Result,
    passage::{each_piece, words::is_inside_a_word},
    text::{Point, Span, Target, Text},
};

/// What reading a passage through shows.
pub struct Digest {
    pub exact_hash: u64,
    /// Bytes of skeleton.
    pub length: u64,
}

/// Reads a span of any size. The hash of a span of characters also says whether it cuts into words.
pub fn digest(text: &Text<'_>, span: Span, by_lines: bool) -> Result<Digest> {
    let (mut hasher, mut length, mut ends_a_line) = (XxHash3_64::new(), 0, false);
    each_piece(text, span, |piece| {
        hasher.write(piece.as_bytes());
        length += piece.bytes().filter(|&byte| is_kept(byte)).count() as u64;
        ends_a_line = piece.ends_with('\n');
    })?;
    if !by_lines {
        hasher.write(&[
            is_inside_a_word(text, span.start)?.into(),
            is_inside_a_word(text, span.end)?.into(),
        ]);
    } else if !ends_a_line {
        // So a link survives its last line being finished.
        hasher.write(b"\n");
    }
    Ok(Digest { exact_hash: hasher.finish() >> 32, length })
}

/// The hash of a place and of what leads up to it: the text's start, and the stretch just before.
pub fn lead_in(text: &Text<'_>, place: Point) -> Result<u64> {
    const STRETCH: u64 = 256 * 1024;
    let mut hasher = XxHash3_64::new();
    hasher.write(&place.char.0.to_le_bytes());
    let head = place.char.0.min(STRETCH);
    for (start, end) in [(0, head), (place.char.0.saturating_sub(STRETCH).max(head), place.char.0)]
    {
        each_piece(text, text.span(Target::char(start), Target::char(end))?, |piece| {
            hasher.write(piece.as_bytes())
        })?;
    }
    Ok(hasher.finish() >> 47)
}
