//! Passage links: a check that follows its text through edits, and says so when it cannot.
//!
//! [`pin`] makes tokens of version B, and [`follow`] takes those and the older version A. Each has a
//! module with its format and its search. `docs/passage-tokens.md` describes both.

mod a;
mod b;
mod bits;
#[cfg(test)]
mod tests;
mod times;
mod words;

use std::fmt;

pub use b::pin;

use crate::{
    error::{Error, Kind, Result, quoted},
    fragment::Selector,
    text::{Span, Target, Text},
};

/// The most bytes in all the passages of one link.
const LONGEST: u64 = (1 << 28) - 1;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    A(Box<a::Token>),
    B(Box<b::Token>),
}

impl Token {
    /// `None` for a version that is not known, which is skipped like any unknown check (§3.1).
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let token = match text.as_bytes().first() {
            Some(b'A') => a::Token::parse(text).map(|token| Self::A(Box::new(token))),
            Some(b'B') => b::Token::parse(text).map(|token| Self::B(Box::new(token))),
            // Only its first character is damaged.
            Some(_)
                if b::Token::parse(&format!("B{}", text.get(1..).unwrap_or_default()))
                    .is_some() =>
            {
                None
            }
            _ => return Ok(None),
        };
        token.map(Some).ok_or_else(|| {
            Kind::FragmentSyntax.because(format!(
                "the passage token {} is cut short or garbled; copy the whole link again",
                quoted(text)
            ))
        })
    }

    fn length(&self) -> u64 {
        match self {
            Self::A(token) => token.length as u64,
            Self::B(token) => token.length,
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::A(token) => token.print(),
            Self::B(token) => token.print(),
        })
    }
}

/// How a link holds on to its passage. A position has no text, so it takes the text beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hold {
    Range,
    PositionBefore,
    PositionAfter,
}

impl Hold {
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
    pub span: Span,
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
    Gone,
    Twins,
    WeakContext,
    OtherDocument,
    BudgetExceeded,
}

impl MatchError {
    /// Completes "the passage …".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Gone => "has been deleted or rewritten",
            Self::Twins => "cannot be told from text that looks the same",
            Self::WeakContext => {
                "cannot be recognised without its surroundings, which have changed"
            }
            Self::OtherDocument => {
                "has a lookalike here, but this seems to be another text, such as a rotated log"
            }
            Self::BudgetExceeded => {
                "is not in its place, and too much of the text is like it to look through"
            }
        }
    }
}

/// An outcome for each range, in order. Passages that are not in their places share one pass for
/// each version of token, and the outcomes are kept for as long as the text is unchanged.
pub fn follow(text: &Text<'_>, ranges: &[PinnedRange<'_>]) -> Result<Vec<Outcome>> {
    if ranges.is_empty() {
        return Ok(Vec::new());
    }
    if ranges.iter().map(|range| range.token.length()).sum::<u64>() > LONGEST {
        let message = "the passages of one link may hold at most 256 MiB; use fewer ranges";
        return Err(Kind::FragmentSyntax.because(message));
    }
    let link: Vec<_> = ranges.iter().map(|range| (range.token, range.selector)).collect();
    text.cached(&link, || {
        let (mut of_a, mut of_b) = (Vec::new(), Vec::new());
        for &PinnedRange { token, selector, span } in ranges {
            match token {
                Token::A(token) => of_a.push(PinnedRange { token: &**token, selector, span }),
                Token::B(token) => of_b.push(PinnedRange { token: &**token, selector, span }),
            }
        }
        let (mut of_a, mut of_b) =
            (a::follow(text, &of_a)?.into_iter(), b::follow(text, &of_b)?.into_iter());
        let outcomes = ranges.iter().map(|range| match range.token {
            Token::A(_) => of_a.next(),
            Token::B(_) => of_b.next(),
        });
        outcomes.collect::<Option<_>>().ok_or_else(|| Error::internal("a passage has no outcome"))
    })
}

/// Gives `visit` the text of a span of any size, with each line ending as LF. So is a CR that `eol=lf` leaves alone, since a
/// link does not carry that parameter.
pub fn each_piece(text: &Text<'_>, span: Span, mut visit: impl FnMut(&str)) -> Result<()> {
    let (mut start, mut buffer) = (span.start, Vec::new());
    while start.char < span.end.char {
        let piece = text.piece(start, Target::Char(span.end.char), text.piece_size())?;
        let plain = text.normalised(piece, &mut buffer)?;
        if plain.contains('\r') {
            visit(&plain.replace('\r', "\n"))
        } else {
            visit(&plain)
        }
        start = piece.end;
    }
    Ok(())
}

fn too_long() -> Error {
    Kind::TooLarge
        .because("the passages of one link may hold at most 256 MiB; pin less, or use pin=version")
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
