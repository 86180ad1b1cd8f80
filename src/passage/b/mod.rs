//! Version B, which finds a passage by its two ends, and so also after it has been edited.
//!
//! | Module | Job |
//! |---|---|
//! | `token`, `skeleton`, `exact` | The format: what is hashed, and how. |
//! | `pin`, `landmarks` | Making a token. |
//! | `scan`, `look`, `anchors`, `findings` | The pass that finds where each end could be. |
//! | `judge`, `document` | Which of those places, if any, is the passage. |
//! | `offsets` | From a place in the skeleton back to the text. |

mod anchors;
mod document;
mod exact;
mod findings;
mod judge;
mod landmarks;
mod look;
mod offsets;
mod pin;
mod scan;
mod skeleton;
#[cfg(test)]
mod tests;
mod token;

use findings::Findings;
use offsets::Offsets;
pub use pin::pin;
use skeleton::Skeleton;
pub use token::Token;

use super::{Hold, LONGEST, MatchError, Outcome, PinnedRange, words::word_around};
use crate::{
    error::Result,
    fragment::Unit,
    text::{Span, Target, Text},
};

/// The most characters of the text beside it that a position holds on to.
const BESIDE_A_LINE: u64 = 200;
const BESIDE_A_CHAR: u64 = 24;

/// An outcome for each range. Those that are not in their places share one pass.
pub fn follow(text: &Text<'_>, ranges: &[PinnedRange<'_, Token>]) -> Result<Vec<Outcome>> {
    let mut outcomes = vec![Outcome::Lost(MatchError::Twins); ranges.len()];
    let (mut strays, mut chars) = (Vec::new(), 0);
    for (index, range) in ranges.iter().enumerate() {
        chars += range.span.end.char.0 - range.span.start.char.0;
        if chars <= LONGEST && is_in_place(text, range)? {
            outcomes[index] = Outcome::Intact(range.span);
        } else if !range.token.has_perfect_twin() {
            strays.push(index);
        }
    }
    if strays.is_empty() {
        return Ok(outcomes);
    }
    let tokens: Vec<_> = strays.iter().map(|&index| ranges[index].token).collect();
    let scan = scan::scan(text, &tokens, false)?;
    for (index, findings) in strays.into_iter().zip(&scan.findings) {
        outcomes[index] = match findings {
            Some(findings) => outcome(text, ranges[index].token, findings, &scan.offsets)?,
            None => Outcome::Lost(MatchError::BudgetExceeded),
        };
    }
    Ok(outcomes)
}

/// The passage of a link to `span`, and whether it is whole lines. A position holds on to the rest of
/// its line, or at the end of a text, to the line before.
fn held_text(text: &Text<'_>, span: Span, unit: Unit, hold: Hold) -> Result<(Span, bool)> {
    let most = if unit == Unit::Line { BESIDE_A_LINE } else { BESIDE_A_CHAR };
    let at = span.start.char.0;
    let (line, chars) = match hold {
        Hold::Range => return Ok((span, unit == Unit::Line)),
        Hold::PositionBefore => {
            let end = text.locate(Target::line(span.start.line.0 + 1))?;
            (Span::new(span.start, end)?, at..end.char.0.min(at + most))
        }
        Hold::PositionAfter => {
            let last = text.locate(Target::char(at.saturating_sub(1)))?;
            let start = text.locate(Target::Line(last.line))?;
            (Span::new(start, span.start)?, start.char.0.max(at.saturating_sub(most))..at)
        }
    };
    let held = text.span(Target::char(chars.start), Target::char(chars.end))?;
    Ok((
        held,
        unit == Unit::Line && (held.start.char, held.end.char) == (line.start.char, line.end.char),
    ))
}

/// Whether the passage is where the link says, beyond doubt. It costs no pass.
fn is_in_place(text: &Text<'_>, range: &PinnedRange<'_, Token>) -> Result<bool> {
    let token = range.token;
    if token.hold != Hold::Range && !range.span.is_empty() {
        return Ok(false);
    }
    let (passage, _) = held_text(text, range.span, range.selector.unit, token.hold)?;
    let mut depths = [0; 2];
    for (end, point) in [passage.start, passage.end].into_iter().enumerate() {
        let skeleton = Skeleton::around(text, point)?;
        depths[end] = token.ends[end].outer.depth(&skeleton.bytes, skeleton.own.start);
    }
    let has_its_surroundings = if token.has_perfect_twin() {
        exact::lead_in(text, passage.start)? == token.landmarks.hashes[0]
    } else {
        judge::is_in_place(token, depths)
            && (!token.landmarks.is_log
                || document::is_same_log(text, token, passage, depths, true)?)
    };
    Ok(has_its_surroundings && is_intact(text, token, passage)?)
}

fn is_intact(text: &Text<'_>, token: &Token, span: Span) -> Result<bool> {
    // No lines at all would hash like one blank line.
    if token.hold == Hold::Range && span.is_empty() {
        return Ok(false);
    }
    if token.by_lines
        && (text.line_position(span.start)?.is_none() || text.line_position(span.end)?.is_none())
    {
        return Ok(false);
    }
    Ok(exact::digest(text, span, token.by_lines)?.exact_hash == token.exact_hash)
}

fn outcome(
    text: &Text<'_>,
    token: &Token,
    findings: &Findings,
    offsets: &Offsets,
) -> Result<Outcome> {
    let place = match judge::choose(token, findings) {
        Ok(place) => place,
        Err(error) => return Ok(Outcome::Lost(error)),
    };
    let mut span = offsets.span(text, token, place)?;
    if !document::is_same(text, token, findings, place, span)? {
        return Ok(Outcome::Lost(MatchError::OtherDocument));
    }
    let has_its_length = token::rounded(place[1].offset - place[0].offset) == token.length;
    if has_its_length && is_intact(text, token, span)? {
        return Ok(Outcome::Intact(token.hold.named_by(span)));
    }
    // A word that has grown past an end belongs to what stands there now.
    if place[0].outer == 0 {
        span.start = word_around(text, span.start)?[0];
    }
    if place[1].outer == 0 {
        span.end = word_around(text, span.end)?[1];
    }
    Ok(if span.is_empty() {
        Outcome::Lost(MatchError::Gone)
    } else {
        Outcome::Edited(token.hold.named_by(span))
    })
}
