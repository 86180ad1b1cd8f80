//! Finds a passage by its words, however they are wrapped, cased and punctuated.
//!
//! | Module | Job |
//! |---|---|
//! | `chars`, `fold` | *Folding*: text and quote lose what does not matter, so that their bytes can be compared. |
//! | `words` | Where a match may start and end. |
//! | `needle` | A folded quote, and how its matches rank. |
//! | `matcher`, `scan`, `prefilter` | The search of a window; the pass over a text; which pieces it can skip. |
//! | `missing` | What to say of a quote that is not there. |

mod chars;
mod fold;
mod matcher;
mod missing;
mod needle;
mod prefilter;
mod scan;
#[cfg(test)]
mod tests;
mod words;

use missing::not_found;
use needle::{Hit, Hits, Needle};
use scan::{HORIZON, scan};
pub use words::is_inside_a_word;

use crate::library::{
    error::{Error, Kind, Result},
    text::{Span, Target, Text},
};

/// In bytes of UTF-8.
const LONGEST: usize = 8 * 1024;

/// The words of a passage, and what stands around them: a W3C `TextQuoteSelector`.
///
/// ```
/// use textslice::{Document, Selectors, TextQuote};
///
/// let quote = TextQuote { exact: "pay".into(), prefix: "may ".into(), ..TextQuote::default() };
/// let item = Selectors { quote: Some(quote), ..Selectors::default() };
/// let document = Document::from_bytes("One must pay, and one may pay.")?;
/// assert_eq!(document.find_each(&[item])?.remove(0)?.char_range(), 26..29);
/// # Ok::<(), textslice::Error>(())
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
    /// Whether all of the quote's prefix, or all of its suffix, stands beside it.
    pub has_context: bool,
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
            Ok(found) => break (found, range.end.byte.0.saturating_sub(found.span.end.byte.0)),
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
        if let Err(error) = quote.check() {
            outcomes.push(Err(error));
        } else {
            outcomes.push(Err(not_found()));
            indexes.push(index);
            let words = text.eol().normalise(quote.exact.as_str().into());
            needles.push(Needle::new(&quote.prefix, &words, &quote.suffix, position));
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
                let is_ambiguous = is_ambiguous(text, needle, &hits)?;
                let has_context = needle.has_context(best.rank);
                outcomes[index] = Ok(Match { span, is_ambiguous, has_context });
            }
            None => missing.push(index),
        }
    }
    let words = Vec::from_iter(missing.iter().map(|&index| quotes[index].0.exact.trim()));
    for (index, error) in missing.into_iter().zip(missing::explain(text, &words, within)?) {
        outcomes[index] = Err(error);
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

fn too_common() -> Error {
    Kind::TooLarge.because(
        "too much of the text is like this quote; quote more of the passage, or ask for fewer at once",
    )
}
