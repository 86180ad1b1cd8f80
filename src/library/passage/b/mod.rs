//! Version B, which finds a passage by its two ends, and so also after it has been edited.
//!
//! | Term | Means |
//! |---|---|
//! | Skeleton | The text without white space and the punctuation that formatters change. Rings, lengths and offsets are all of this. |
//! | Outer, inner rings | Those that lead from an end away from the passage, and into it. |
//! | Candidate | An offset where one end of the passage could be. |
//! | Place | A candidate for the start, and one for the end. |
//! | Rival | Another offset that matched an end's rings when the passage was pinned. It is to one end what a twin is to the whole. |
//! | Landmark | A line from elsewhere in the text, whose presence shows that it is still the same document. |
//!
//! The [parent module](super) has the other terms.
//!
//! | Module | Job |
//! |---|---|
//! | `token`, `rings`, `skeleton`, `exact` | The format: what is hashed, and how. |
//! | `pin`, `landmarks` | Making a token. |
//! | `scan`, `search`, `anchors`, `findings` | The pass that finds where each end could be. |
//! | `judge`, `document` | Which of those places, if any, is the passage. |
//! | `offsets` | From a place in the skeleton back to the text. |

mod anchors;
mod document;
mod exact;
mod findings;
mod judge;
mod landmarks;
mod offsets;
mod pin;
mod rings;
mod scan;
mod search;
mod skeleton;
#[cfg(test)]
mod tests;
mod token;

use findings::Findings;
use offsets::Offsets;
pub use pin::{pin, pin_in_place};
use scan::Purpose;
use skeleton::Skeleton;
pub use token::Token;

use super::{
    LinkKind, MAX_LINK_BYTES, MatchError, Outcome, PinnedRange,
    words::{compound_around, word_around},
};
use crate::library::{
    error::Result,
    fragment::Unit,
    passage::side::Side::{End, Start},
    text::{Span, Target, Text},
};

/// The most characters in the passage of a position, for `line=` and for `char=`.
const BESIDE_A_LINE: u64 = 200;
const BESIDE_A_CHAR: u64 = 24;

/// An outcome for each range of so many `links`. Those that are not in their places share one pass.
pub fn follow(
    text: &Text<'_>,
    ranges: &[PinnedRange<'_, Token>],
    links: usize,
) -> Result<Vec<Outcome>> {
    let mut outcomes = vec![Outcome::Lost(MatchError::Ambiguous); ranges.len()];
    let (mut to_search, mut chars) = (Vec::new(), 0);
    for (index, range) in ranges.iter().enumerate() {
        chars += range.span.end.char.0 - range.span.start.char.0;
        if chars <= MAX_LINK_BYTES && is_in_place(text, range)? {
            outcomes[index] = Outcome::Intact(range.span);
        } else if range.token.was_not_searched() {
            outcomes[index] = Outcome::Lost(MatchError::BudgetExceeded);
        } else if !range.token.has_perfect_twin() {
            to_search.push(index);
        }
    }
    if to_search.is_empty() {
        return Ok(outcomes);
    }
    let tokens: Vec<_> = to_search.iter().map(|&index| ranges[index].token).collect();
    let scan = scan::scan(text, &tokens, links, Purpose::Follow)?;
    for (index, findings) in to_search.into_iter().zip(&scan.findings) {
        outcomes[index] = match findings {
            Some(findings) => outcome(text, &ranges[index], findings, &scan.offsets)?,
            None => Outcome::Lost(MatchError::BudgetExceeded),
        };
    }
    Ok(outcomes)
}

/// The text that a token's hashes are of.
#[derive(Clone, Copy)]
struct Passage {
    span: Span,
    /// Whether it is whole lines of a `line=` link.
    by_lines: bool,
}

/// The passage of a link to `span`. For a position it is the rest of the line, or at the end of a
/// text, the line before.
fn passage_of(text: &Text<'_>, span: Span, unit: Unit, kind: LinkKind) -> Result<Passage> {
    let most = if unit == Unit::Line { BESIDE_A_LINE } else { BESIDE_A_CHAR };
    let at = span.start.char.0;
    let (line, chars) = match kind {
        LinkKind::Range => return Ok(Passage { span, by_lines: unit == Unit::Line }),
        LinkKind::PositionBefore => {
            let end = text.locate(Target::line(span.start.line.0 + 1))?;
            (Span::new(span.start, end)?, at..end.char.0.min(at + most))
        }
        LinkKind::PositionAfter => {
            let last = text.locate(Target::char(at.saturating_sub(1)))?;
            let start = text.locate(Target::Line(last.line))?;
            (Span::new(start, span.start)?, start.char.0.max(at.saturating_sub(most))..at)
        }
    };
    let span = text.span(Target::char(chars.start), Target::char(chars.end))?;
    let is_whole_line = (span.start.char, span.end.char) == (line.start.char, line.end.char);
    Ok(Passage { span, by_lines: unit == Unit::Line && is_whole_line })
}

/// The passage as the link's numbers give it, and the depths of the outer rings there. `None` if they give no position
/// for a link to one.
fn in_place(text: &Text<'_>, range: &PinnedRange<'_, Token>) -> Result<Option<(Span, [usize; 2])>> {
    let token = range.token;
    if token.kind != LinkKind::Range && !range.span.is_empty() {
        return Ok(None);
    }
    let passage = passage_of(text, range.span, range.selector.unit, token.kind)?.span;
    let mut depths = [0; 2];
    for (side, point) in [(Start, passage.start), (End, passage.end)] {
        let skeleton = Skeleton::around(text, point)?;
        depths[side] = token.ends[side].outer.depth(&skeleton.bytes, skeleton.own.start);
    }
    Ok(Some((passage, depths)))
}

/// As [`super::is_untouched`], but it may still be a twin, which only [`follow`] can tell.
pub fn is_untouched(
    text: &Text<'_>,
    range: &PinnedRange<'_, Token>,
    is_thorough: bool,
) -> Result<bool> {
    let token = range.token;
    let Some((passage, depths)) = in_place(text, range)? else { return Ok(false) };
    if depths != token.full_depths() || !is_intact(text, token, passage, depths)? {
        return Ok(false);
    }
    if token.has_perfect_twin() {
        return is_in_place(text, range);
    }
    if !is_thorough || !token.landmarks.exist() || document::is_dated(text, token, passage)? {
        return Ok(true);
    }
    text.cached(&("landmark", token), || {
        let findings = scan::scan(text, &[token], 1, Purpose::Follow)?.findings;
        Ok(findings.iter().flatten().any(|findings| findings.has_landmark))
    })
}

/// Whether the passage is where the link says, beyond doubt. It costs no pass.
fn is_in_place(text: &Text<'_>, range: &PinnedRange<'_, Token>) -> Result<bool> {
    let token = range.token;
    let Some((passage, depths)) = in_place(text, range)? else { return Ok(false) };
    let has_its_surroundings = if token.has_perfect_twin() {
        exact::lead_in(text, passage.start)? == token.landmarks.hashes[0]
    } else {
        judge::is_in_place(token, depths)
            && (!token.landmarks.is_log
                || document::is_same_log(text, token, passage, depths, true)?)
    };
    Ok(has_its_surroundings && is_intact(text, token, passage, depths)?)
}

/// Whether `span` has exactly the text that was pinned, and no word has grown past its ends. `depths` are those of the
/// outer rings there.
fn is_intact(text: &Text<'_>, token: &Token, span: Span, depths: [usize; 2]) -> Result<bool> {
    // No lines at all would hash like one blank line.
    if token.kind == LinkKind::Range && span.is_empty() {
        return Ok(false);
    }
    if token.by_lines
        && (text.line_position(span.start)?.is_none() || text.line_position(span.end)?.is_none())
    {
        return Ok(false);
    }
    Ok(exact::digest(text, span, token.by_lines)?.exact_hash == token.exact_hash
        && grown(text, token, span, depths)? == span)
}

/// `span`, with what has been joined to its ends as in `10,000` or `can't`. The token's hash does not notice that, and
/// the end may always have been inside such a word. So it counts only if the old neighbours now stand beyond it.
fn grown(text: &Text<'_>, token: &Token, span: Span, depths: [usize; 2]) -> Result<Span> {
    let mut ends = [span.start, span.end];
    for side in [Start, End] {
        if token.kind != LinkKind::Range || token.by_lines || depths[side] > 0 {
            continue;
        }
        let word = compound_around(text, ends[side])?;
        let (edge, rings) = ([word.start, word.end][side], &token.ends[side].outer);
        let beyond = Skeleton::around(text, edge)?;
        if rings.count() == 0 || rings.depth(&beyond.bytes, beyond.own.start) > 0 {
            ends[side] = edge;
        }
    }
    Span::new(ends[Start], ends[End])
}

/// What has become of a passage, given what the pass found of it.
fn outcome(
    text: &Text<'_>,
    range: &PinnedRange<'_, Token>,
    findings: &Findings,
    offsets: &Offsets,
) -> Result<Outcome> {
    let token = range.token;
    let place = match judge::choose(token, findings) {
        Ok(place) => place,
        Err(error) => return Ok(Outcome::Lost(error)),
    };
    let mut span = offsets.span(text, token, place)?;
    if !document::is_same(text, token, findings, place, span)? {
        return Ok(Outcome::Lost(MatchError::OtherDocument));
    }
    let has_its_length = token::rounded(place[End].offset - place[Start].offset) == token.length;
    let depths = [place[Start].outer, place[End].outer];
    if has_its_length && is_intact(text, token, span, depths)? {
        return Ok(Outcome::Intact(token.kind.named_by(span)));
    }
    // A word that has grown past an end belongs to what stands there now.
    span = grown(text, token, span, depths)?;
    if place[Start].outer == 0 {
        span.start = word_around(text, span.start)?.start;
    }
    if place[End].outer == 0 {
        span.end = word_around(text, span.end)?.end;
    }
    let mut is_edited = judge::is_edited(token, place, range.is_a_line_or_two(token.length, span));
    for (side, point) in [(Start, span.start), (End, span.end)] {
        is_edited =
            is_edited || judge::has_shifted_rings(token, side, &Skeleton::around(text, point)?);
    }
    Ok(if is_edited && !span.is_empty() {
        Outcome::Edited(token.kind.named_by(span))
    } else {
        Outcome::Lost(MatchError::Gone)
    })
}
