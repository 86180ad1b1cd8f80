//! The error for a quote that is not there, which says where a good part of it stops matching.
//!
//! It says that only if at least the first third of the quote is there.

use super::{
    chars::is_unspaced,
    fold::Folded,
    needle::{Hit, Needle},
    scan::scan,
};
use crate::library::{
    error::{Error, Kind, Result, quoted},
    text::{Basis, BytePos, Charset, Span, Target, Text, saturating_usize},
};

/// In bytes: the bounds on the good part of a quote, which is otherwise a third of it.
const GOOD_PART: (usize, usize) = (6, 24);
/// Characters that are shown on each side of the place.
const SHOWN: usize = 24;

/// The error when nothing more is known.
pub fn not_found() -> Error {
    Kind::QuoteNotFound.because(
        "the text does not have these words; quote whole words, in the text's own spelling",
    )
}

/// An error for each of these quotes, none of which is there. It costs a pass.
pub fn explain(text: &Text<'_>, quotes: &[&str], within: Option<Span>) -> Result<Vec<Error>> {
    let starts = Vec::from_iter(quotes.iter().map(|words| good_part(words)));
    let mut all_hits = scan(text, &Vec::from_iter(starts.iter().flatten()), within)?.into_iter();
    let mut errors = Vec::new();
    for (words, start) in quotes.iter().zip(&starts) {
        let hits = start.as_ref().and_then(|_| all_hits.next()).unwrap_or_default();
        let mut error = match start.as_ref().zip(hits.best.first()) {
            Some((start, hit)) => stops_matching(text, words, start, hit)?,
            None => not_found(),
        };
        if !words.is_ascii() {
            let choice = text.charset(within.map_or(BytePos(u64::MAX), |span| span.end.byte))?;
            if choice.basis == Basis::Detected && choice.charset != Charset::UTF_8 {
                let name = choice.charset.name;
                error = error
                    .kind
                    .because(format!("{error}, or name the text's charset if that is not {name}"));
            }
        }
        errors.push(error);
    }
    Ok(errors)
}

/// A needle for the first words of a quote, with the rest as their context. `None` if it is too short for that.
fn good_part(words: &str) -> Option<Needle> {
    let least = (words.len() / 3).clamp(GOOD_PART.0, GOOD_PART.1);
    let is_a_break = |char: char| char.is_whitespace() || is_unspaced(char);
    let (at, _) = words.char_indices().find(|&(at, char)| at >= least && is_a_break(char))?;
    let mut needle = Needle::new("", &words[..at], "", None);
    needle.after = Folded::of(words).bytes.get(needle.words.bytes.len()..)?.to_vec();
    Some(needle)
}

/// `start` is the [good part](good_part) of `words`, and has this hit.
fn stops_matching(text: &Text<'_>, words: &str, start: &Needle, hit: &Hit) -> Result<Error> {
    let (length, position) = hit.agreeing;
    let shown = |text: &str| quoted(String::from_iter(text.chars().take(SHOWN)).trim());
    let (first, line) = (hit.chars.start, text.locate(Target::char(position))?.line.0 + 1);
    let matching = text.chars(position.saturating_sub(SHOWN as u64).max(first)..position)?;
    let dots = if position - first > SHOWN as u64 { "…" } else { "" };
    let agreeing = Folded::of(words).end_position(start.words.bytes.len() + length);
    let rest =
        String::from_iter(words.chars().skip(saturating_usize(agreeing.unwrap_or_default())));
    let rest = if rest.is_empty() {
        "differs in the spaces or dashes before that".to_owned()
    } else {
        format!("has {}", shown(&rest))
    };
    Ok(Kind::QuoteNotFound.because(format!(
        "the quote stops matching after {}, in line {line} (char={first},{position}): the text goes on \
         with {}, and the quote {rest}; correct the quote",
        quoted(&format!("{dots}{}", matching.trim_end())),
        shown(&text.chars(position..position + SHOWN as u64)?),
    )))
}
