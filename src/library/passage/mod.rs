//! Passage links: a check that follows its text through edits, and says so when it cannot.
//!
//! [`pin`] makes tokens of version B, and [`follow`] takes those and the older version A. Each has a
//! module with its format and its search. `docs/tokens.md` describes both.
//!
//! | Term | Means |
//! |---|---|
//! | Passage | The text that a link names. For a position, it is the text beside that. |
//! | Pin | To make a *token*: 64 characters that hold hashes of a passage and its surroundings. |
//! | Follow | To find the passage again from its token, in a text that may have been edited. |
//! | In place | Still at the lines or characters that the link names, so that no search is needed. |
//! | Ring | The bytes between two distances from the passage, such as 8 to 24 bytes before it. Each has a hash. |
//! | Depth | How many rings in a row, from the nearest outward, match on one side of a place. |
//! | Reach | How many bytes the rings of one side cover. It is less near an end of the text. |
//! | Anchor | A window of up to 8 bytes, whose hash a search looks for at every offset. |
//! | Twin | Another place that had the same text when the passage was pinned. The token records how well twins matched, since a place that matches no better may be one of them. |
//!
//! Pinning costs a pass. Following costs none while the passage, the kilobyte before it and a little after it are
//! in place, unless it lies deep in a log's stack trace. Otherwise all of a link's ranges share one pass, whose
//! result is kept until the text changes. That pass gives up on a passage with many millions of twins in no regular
//! pattern. The ranges share that limit too, also when they are pinned, so such a text needs a link for each range.

mod a;
mod b;
mod bits;
mod logs;
mod rivals;
mod side;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;

pub use b::{pin, pin_in_place};
pub use logs::has_a_time;

use crate::library::{
    error::{Error, Kind, Result, quoted},
    fragment::{Selector, Unit},
    text::{Span, Text},
};

/// The most bytes in all the passages of one link.
pub const MAX_LINK_BYTES: u64 = (1 << 28) - 1;
/// A longer passage is a paragraph, even if it is written on one line.
const TWO_LINES_BYTES: u64 = 160;
/// A search for more passages than this takes a scan permit, since even a short text can take long.
const MAX_PASSAGES_WITHOUT_PERMIT: usize = 8;
/// The passages of a link share a limit on the work of a pass. That of several links is at most so many times as high.
const MAX_LINKS_WITH_OWN_LIMIT: usize = 16;

/// The value of a `passage=` check, in either version of the format.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    A(Box<a::Token>),
    B(Box<b::Token>),
}

impl Token {
    /// `None` for a version that is not known, which is skipped like any unknown check (§3.1). A
    /// damaged token of a known version is a `fragment-syntax` error.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let token = match text.as_bytes().first() {
            Some(b'A') => a::Token::parse(text).map(|token| Self::A(Box::new(token))),
            Some(b'B') => b::Token::parse(text).map(|token| Self::B(Box::new(token))),
            Some(_) if is_b_but_for_its_version(text) || has_lost_its_capitals(text) => None,
            _ => return Ok(None),
        };
        token.map(Some).ok_or_else(|| {
            Kind::FragmentSyntax.because(format!(
                "the passage token {} is cut short or garbled; copy the whole link again",
                quoted(text)
            ))
        })
    }

    /// About how many bytes its passage has.
    pub fn length(&self) -> u64 {
        match self {
            Self::A(token) => token.length as u64,
            Self::B(token) => token.length,
        }
    }
}

/// Whether the pass that pinned this token among those of so many `links` gave up on it, and might not have among fewer.
pub fn was_crowded_out(token: &str, links: usize) -> bool {
    links > 1 && b::Token::parse(token).is_some_and(|token| token.was_not_searched())
}

/// Whether `text` is a token of version B in which only the first character is damaged.
fn is_b_but_for_its_version(text: &str) -> bool {
    let rest = text.get(1..).unwrap_or_default();
    b::Token::parse(&format!("B{rest}")).is_some()
}

/// Whether `text` is a token of a known version in a link that was put in lower case.
fn has_lost_its_capitals(text: &str) -> bool {
    let has_capitals = text.contains(|char: char| char.is_ascii_uppercase());
    text.starts_with(['a', 'b']) && !has_capitals && bits::Bits::parse(text).is_some()
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::A(token) => token.print(),
            Self::B(token) => token.print(),
        })
    }
}

/// What a link names. A position has no text of its own, so its passage is the text beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LinkKind {
    /// The passage itself.
    Range,
    /// The passage's start.
    PositionBefore,
    /// The passage's end. It is used at the end of a text, where nothing follows.
    PositionAfter,
}

impl LinkKind {
    /// In the order of their numbers in a token.
    const ALL: [Self; 3] = [Self::Range, Self::PositionBefore, Self::PositionAfter];

    /// What the link names, if its passage is `span`.
    fn named_by(self, span: Span) -> Span {
        match self {
            Self::Range => span,
            Self::PositionBefore => Span { end: span.start, ..span },
            Self::PositionAfter => Span { start: span.end, ..span },
        }
    }
}

/// A token, and where its link says that the passage is.
pub struct PinnedRange<'a, T = Token> {
    pub token: &'a T,
    pub selector: Selector,
    /// Where `selector` lies in the present text.
    pub span: Span,
}

impl<T> PinnedRange<'_, T> {
    /// Whether the passage, of `length` bytes, is so short that it can be called edited when all its
    /// words have changed. `place` is what stands between its old neighbours.
    fn is_a_line_or_two(&self, length: u64, place: Span) -> bool {
        let (first, last) = self.selector.bounds();
        let is_few_lines = match self.selector.unit {
            Unit::Line => last - first <= 2,
            // The link does not say how many lines these characters were in.
            Unit::Char => place.end.line.0 - place.start.line.0 < 2,
        };
        is_few_lines && length <= TWO_LINES_BYTES
    }
}

/// What has become of one passage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It is here, unchanged but for its charset and line endings.
    Intact(Span),
    /// This is its place, but the text differs, if only in white space.
    Edited(Span),
    Lost(MatchError),
}

/// Why no place could be taken for a passage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchError {
    /// No place has its text, or enough of it to be called edited.
    Gone,
    /// Several places match about as well, or the best could be a twin.
    Ambiguous,
    /// A place has its text, but too little of its surroundings to rule out chance.
    WeakContext,
    /// A place matches, but nothing shows that this is the text in which it was pinned.
    OtherDocument,
    /// The search gave up, since too many places had to be looked at.
    BudgetExceeded,
}

impl MatchError {
    /// Completes "the passage …".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Gone => "has been deleted or rewritten",
            Self::Ambiguous => "cannot be told from text that looks the same",
            Self::WeakContext => {
                "cannot be recognised without its surroundings, which have changed"
            }
            Self::OtherDocument => {
                "has a lookalike here, but this seems to be another text, such as a rotated log"
            }
            Self::BudgetExceeded => {
                "is not in its place, and too much of the text is like it for the limit on a search, which the ranges of a link share"
            }
        }
    }
}

/// An outcome for each range, in order. Passages that are not in place share one pass for each version of token, and
/// the outcomes are cached for as long as the text is unchanged. `links` says how many links the ranges come from,
/// since each adds to the limit on that pass's work.
///
/// A passage that is not found is an [`Outcome::Lost`], and no error. Tokens that claim more than
/// 256 MiB in all are a `fragment-syntax` error.
pub fn follow(text: &Text<'_>, ranges: &[PinnedRange<'_>], links: usize) -> Result<Vec<Outcome>> {
    if ranges.is_empty() {
        return Ok(Vec::new());
    }
    if ranges.iter().map(|range| range.token.length()).sum::<u64>() > MAX_LINK_BYTES {
        let message = "the passages of one link may hold at most 256 MiB; use fewer ranges";
        return Err(Kind::FragmentSyntax.because(message));
    }
    let link: Vec<_> = ranges.iter().map(|range| (range.token, range.selector)).collect();
    text.cached(&(link, links), || {
        let (mut of_a, mut of_b) = (Vec::new(), Vec::new());
        for &PinnedRange { token, selector, span } in ranges {
            match token {
                Token::A(token) => of_a.push(PinnedRange { token: &**token, selector, span }),
                Token::B(token) => of_b.push(PinnedRange { token: &**token, selector, span }),
            }
        }
        let mut outcomes_a = a::follow(text, &of_a)?.into_iter();
        let mut outcomes_b = b::follow(text, &of_b, links)?.into_iter();
        let mut outcomes = Vec::new();
        for range in ranges {
            let outcome = match range.token {
                Token::A(_) => outcomes_a.next(),
                Token::B(_) => outcomes_b.next(),
            };
            outcomes.push(outcome.ok_or_else(|| Error::internal("a passage has no outcome"))?);
        }
        Ok(outcomes)
    })
}

/// Whether a passage and all its surroundings are unchanged, just where its link says. That is how a rotation leaves
/// it, in some file. No other place is ever taken for it.
///
/// With `is_thorough`, a passage that has few times near it must have one of its landmarks too, which costs a pass.
pub fn is_untouched(text: &Text<'_>, range: PinnedRange<'_>, is_thorough: bool) -> Result<bool> {
    let PinnedRange { token, selector, span } = range;
    let has_its_surroundings = match token {
        Token::A(token) => PinnedRange { token: &**token, selector, span }.is_untouched(text)?,
        Token::B(token) => {
            b::is_untouched(text, &PinnedRange { token: &**token, selector, span }, is_thorough)?
        }
    };
    let is_here =
        |found: Span| (found.start.char, found.end.char) == (span.start.char, span.end.char);
    Ok(has_its_surroundings
        && matches!(follow(text, &[range], 1)?[..], [Outcome::Intact(found)] if is_here(found)))
}

/// Gives `visit` the text of a span of any size, a piece at a time, with each line ending as LF. A
/// CR that `eol=lf` takes for text becomes an LF too, since a link does not carry that parameter.
pub fn each_piece(text: &Text<'_>, span: Span, mut visit: impl FnMut(&str)) -> Result<()> {
    let mut buffer = Vec::new();
    for piece in text.pieces(span, text.piece_size()) {
        let plain = text.normalised(piece?, &mut buffer)?;
        if plain.contains('\r') { visit(&plain.replace('\r', "\n")) } else { visit(&plain) }
    }
    Ok(())
}

fn link_too_large() -> Error {
    let message = "the passages of one link may hold at most 256 MiB; pin less, or use";
    Kind::TooLarge
        .because(format!("{message} pin=version"))
        .in_library(format_args!("{message} Document::pin_version"))
}

/// The distance at which `bytes` repeats from start to end, if that is at most 8 KiB. In such a
/// stretch, a search need only look at one period.
fn period(bytes: &[u8]) -> Option<usize> {
    const LONGEST_PERIOD: usize = 8 * 1024;
    let (start, later) = (bytes.get(..LONGEST_PERIOD)?, bytes.get(1..2 * LONGEST_PERIOD)?);
    // Preparing to search for all of `start` costs more than this, which rules out most texts.
    memchr::memmem::find(later, &start[..256])?;
    let period = memchr::memmem::find(later, start)? + 1;
    bytes.starts_with(&bytes[period..]).then_some(period)
}
