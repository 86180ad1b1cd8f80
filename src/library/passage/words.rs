//! Whether a range of characters ends in the middle of a word, as `10` does in `10,000`, or `safe` in
//! `unsafe`. A passage that has come to do so no longer says what it said.

use crate::library::{
    error::Result,
    quote,
    text::{Point, Span, Target, Text, saturating_usize},
};

/// No word is followed further than this many characters.
const LONGEST_WORD: u64 = 64;

/// The word that `point` is inside, by the rule for quotes, or the empty span at `point` if it is inside none.
pub fn word_around(text: &Text<'_>, point: Point) -> Result<Span> {
    let first = point.char.0.saturating_sub(LONGEST_WORD);
    let around = text.chars(first..point.char.0 + LONGEST_WORD)?;
    let folded = around.replace('’', "'").to_ascii_lowercase();
    let offsets = Vec::from_iter(folded.char_indices().map(|(offset, _)| offset));
    let is_inside = |at: usize| {
        offsets.get(at).is_some_and(|&offset| quote::is_inside_a_word(folded.as_bytes(), offset))
    };
    let at = saturating_usize(point.char.0 - first);
    if !is_inside(at) {
        return Ok(Span { start: point, end: point });
    }
    let start = (0..at).rfind(|&at| !is_inside(at)).unwrap_or(0);
    let end = (at..offsets.len()).find(|&at| !is_inside(at)).unwrap_or(offsets.len());
    Ok(Span {
        start: text.locate(Target::char(first + start as u64))?,
        end: text.locate(Target::char(first + end as u64))?,
    })
}
