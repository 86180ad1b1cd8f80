//! Finds a passage by its words, however they are wrapped, cased and punctuated.
//!
//! | Module | Job |
//! |---|---|
//! | `chars`, `fold` | *Folding*: text and quote lose what does not matter, so that their bytes can be compared. |
//! | `words` | Where a match may start and end. |
//! | `needle` | A folded quote, and how its matches rank. |
//! | `matcher`, `scan`, `sieve` | The search of a window; the pass over a text; which pieces it can skip. |

mod chars;
mod fold;
mod matcher;
mod needle;
mod scan;
mod sieve;
#[cfg(test)]
mod tests;
mod words;

use needle::{Hit, Hits, Needle};
use scan::{HORIZON, scan};

use crate::library::{
    error::{Error, Kind, Result, quoted},
    text::{Span, Target, Text, saturating_usize},
};

/// In bytes of UTF-8.
const LONGEST: usize = 8 * 1024;
/// In bytes: the bounds on the *good part* of a quote, which is otherwise a third of it.
const GOOD_PART: (usize, usize) = (6, 24);
/// Characters of each side that an error shows, where a quote stops matching.
const SHOWN: usize = 24;

/// The words of a passage, and what stands around them: a W3C `TextQuoteSelector`.
///
/// ```
/// let quote = textslice::TextQuote { exact: "pay".into(), prefix: "shall ".into(), ..Default::default() };
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TextQuote {
    /// The passage. Up to 8 KiB of it can be searched for.
    pub exact: String,
    /// What comes just before it, if that is known. It only chooses among matches, except that a match
    /// may start inside a word where all of this stands before it.
    pub prefix: String,
    /// Likewise, what comes just after it.
    pub suffix: String,
}

impl TextQuote {
    /// These words, without any white space around them, and with no context.
    pub(crate) fn of(words: &str) -> Self {
        Self { exact: words.trim().into(), ..Self::default() }
    }

    /// Fails unless it can be searched for.
    pub(crate) fn check(&self) -> Result<()> {
        if self.exact.len() > LONGEST {
            return Err(Kind::BadParameter.because("a quote holds at most 8 KiB; quote less"));
        } else if self.exact.trim().is_empty() {
            return Err(Kind::BadParameter.because("the quote is empty; give the words to find"));
        }
        Ok(())
    }
}

/// Where a quote stands.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub span: Span,
    /// Whether another place would do about as well.
    pub is_ambiguous: bool,
}

/// The first place where a quote stands in these ranges, which are taken in order, or else in the whole text. It
/// fails with `quote-not-found`, and as [`TextQuote::check`] does. The outcome is kept while the text is unchanged.
pub fn find(text: &Text<'_>, quote: &TextQuote, ranges: Option<&[Span]>) -> Result<Match> {
    let find_in = |within: Option<Span>| {
        let key = (quote, within.map(|span| (span.start.char.0, span.end.char.0)));
        text.cached(&key, || Ok(find_each(text, &[(quote, None)], within)?.remove(0)))
    };
    let Some(mut ranges) = ranges.map(<[Span]>::iter) else { return find_in(None)? };
    let mut failure = not_found();
    let (mut found, mut searched) = loop {
        let Some(&range) = ranges.next() else { return Err(failure) };
        match find_in(Some(range))? {
            Ok(found) => break (found, range.end.byte.0 - found.span.end.byte.0),
            Err(error) if error.kind != Kind::QuoteNotFound => return Err(error),
            Err(error) if failure == not_found() => failure = error,
            Err(_) => {}
        }
    };
    for &range in ranges {
        if found.is_ambiguous || searched > HORIZON {
            break;
        }
        let horizon = (range.start.byte.0 + HORIZON - searched).min(range.end.byte.0);
        let range = Span::new(range.start, text.locate(Target::byte(horizon))?).unwrap_or(range);
        found.is_ambiguous =
            find_in(Some(range))?.is_ok_and(|other| other.span != found.span || other.is_ambiguous);
        searched += range.stored_len();
    }
    Ok(found)
}

/// An outcome for each quote, from one pass. Each may have the character position at which it is expected.
/// Another pass finds where those that are not there stop matching.
pub fn find_each(
    text: &Text<'_>,
    quotes: &[(&TextQuote, Option<u64>)],
    within: Option<Span>,
) -> Result<Vec<Result<Match>>> {
    let mut outcomes = Vec::new();
    let (mut indexes, mut needles) = (Vec::new(), Vec::new());
    for (index, &(quote, position)) in quotes.iter().enumerate() {
        outcomes.push(quote.check().and(Err(not_found())));
        if quote.check().is_ok() {
            indexes.push(index);
            needles.push(Needle::new(&quote.prefix, &quote.exact, &quote.suffix, position));
        }
    }
    let all_hits = scan(text, &Vec::from_iter(&needles), within)?;
    let mut missing = Vec::new();
    for ((index, needle), hits) in indexes.into_iter().zip(&needles).zip(all_hits) {
        let words = &quotes[index].0.exact;
        match hits.best.first() {
            _ if hits.is_cut_short => outcomes[index] = Err(too_common()),
            Some(best) => {
                let span = with_white_space(text, best, words)?;
                outcomes[index] =
                    Ok(Match { span, is_ambiguous: is_ambiguous(text, needle, &hits)? });
            }
            None => missing.extend(good_part(words.trim()).map(|start| (index, start))),
        }
    }
    let starts = Vec::from_iter(missing.iter().map(|(_, start)| start));
    for ((index, start), hits) in missing.iter().zip(scan(text, &starts, within)?) {
        if let Some(best) = hits.best.first() {
            outcomes[*index] = Err(stops_matching(text, start, best)?);
        }
    }
    Ok(outcomes)
}

fn is_ambiguous(text: &Text<'_>, needle: &Needle, hits: &Hits) -> Result<bool> {
    let [best, second] = &hits.best[..] else { return Ok(false) };
    if best.rank.is_clearly_above(second.rank) {
        return Ok(false);
    } else if !best.rank.is_perfect() || needle.position.is_some() {
        return Ok(true);
    }
    let byte = |position: u64| text.locate(Target::char(position)).map(|point| point.byte.0);
    Ok(byte(second.chars.start)? <= byte(best.chars.end)? + HORIZON)
}

/// The span of a hit, with as much of the white space at the ends of `words` as the text has there.
fn with_white_space(text: &Text<'_>, hit: &Hit, words: &str) -> Result<Span> {
    fn blanks(chars: impl Iterator<Item = char>) -> u64 {
        chars.take_while(|char| char.is_whitespace()).count() as u64
    }
    let words = text.eol().normalise(words.into());
    let (start, end) = (hit.chars.start, hit.chars.end);
    let before = text.chars(start.saturating_sub(blanks(words.chars()))..start)?;
    let after = text.chars(end..end + blanks(words.chars().rev()))?;
    let (start, end) = (start - blanks(before.chars().rev()), end + blanks(after.chars()));
    text.span(Target::char(start), Target::char(end))
}

/// A needle for the first words of a quote, with the rest as their context. `None` if it is too short for that.
fn good_part(words: &str) -> Option<Needle> {
    let least = (words.len() / 3).clamp(GOOD_PART.0, GOOD_PART.1);
    let is_a_break = |char: char| char.is_whitespace() || chars::is_unspaced(char);
    let (at, _) = words.char_indices().find(|&(at, char)| at >= least && is_a_break(char))?;
    let mut needle = Needle::new("", &words[..at], "", None);
    needle.after = fold::Folded::of(words).bytes.split_off(needle.words.bytes.len());
    Some(needle)
}

/// The error for a quote of which `start` is a [good part](good_part), which has this hit.
fn stops_matching(text: &Text<'_>, start: &Needle, hit: &Hit) -> Result<Error> {
    let (length, position) = hit.agreeing;
    let shown = |text: &str| quoted(String::from_iter(text.chars().take(SHOWN)).trim());
    let (first, line) = (hit.chars.start, text.locate(Target::char(position))?.line.0 + 1);
    let matching = text.chars(position.saturating_sub(SHOWN as u64).max(first)..position)?;
    let dots = if saturating_usize(position - first) > SHOWN { "…" } else { "" };
    let rest = match &start.after[length..] {
        [] => "differs in its spaces, its dashes or its last word".to_owned(),
        rest => format!("has {}", shown(&String::from_utf8_lossy(rest))),
    };
    Ok(Kind::QuoteNotFound.because(format!(
        "the quote stops matching after {}, in line {line} (char={first},{position}): the text goes on \
         with {}, and the quote {rest}; correct the quote",
        quoted(&format!("{dots}{}", matching.trim_end())),
        shown(&text.chars(position..position + SHOWN as u64)?),
    )))
}

fn not_found() -> Error {
    Kind::QuoteNotFound.because(
        "the text does not have these words; quote whole words, in the text's own spelling",
    )
}

fn too_common() -> Error {
    Kind::TooLarge.because(
        "too much of the text is like this quote; quote more of the passage, or ask for fewer at once",
    )
}
