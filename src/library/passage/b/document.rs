//! Whether a text is the one in which a link was made, or another that has a passage like it, as a
//! rotated log has. Like the rules in `judge`, these may be tuned.

use std::ops::Range;

use super::{
    findings::{Findings, Place},
    judge::{CONCLUSIVE_CONTEXT, CONVINCING_BYTES, DISTINCTIVE_LENGTH},
    skeleton::Skeleton,
    token::{SHORT, Token},
};
use crate::library::{
    error::Result,
    passage::{
        logs::has_a_time,
        side::Side::{self, End, Start},
    },
    text::{Span, Text, saturating_usize},
};

/// Whether there is evidence that this is the same document, given the chosen `place`, which is
/// `span` in the text.
pub fn is_same(
    text: &Text<'_>,
    token: &Token,
    findings: &Findings,
    place: Place,
    span: Span,
) -> Result<bool> {
    if findings.has_landmark {
        Ok(true)
    } else if token.landmarks.is_log {
        let is_copy = place.iter().all(|end| end.is_of_copy);
        is_same_log(text, token, span, place.map(|end| end.outer), is_copy)
    } else {
        Ok(has_enough_of_the_old_text(token, findings, place))
    }
}

/// Whether a whole line with a time in it is unchanged, in a passage or its surroundings. In a text
/// that starts with no times, all the rings must match instead.
///
/// `depths` are those of the outer rings at `span`, and `is_copy` says whether it has the passage's
/// whole skeleton.
pub fn is_same_log(
    text: &Text<'_>,
    token: &Token,
    span: Span,
    depths: [usize; 2],
    is_copy: bool,
) -> Result<bool> {
    let [before, after] = token.context(depths);
    let inside = if is_copy { saturating_usize(token.length.min(SHORT)) } else { 0 };
    let beyond = if is_copy && token.length <= SHORT { after } else { 0 };
    for (point, back, ahead) in [(span.start, before, inside + beyond), (span.end, inside, after)] {
        let skeleton = Skeleton::around(text, point)?;
        let at = skeleton.own.start;
        if has_a_line_with_a_time(&skeleton, at.saturating_sub(back)..at + ahead) {
            return Ok(true);
        }
    }
    let head = Skeleton::around(text, text.start())?;
    Ok(depths == token.full_depths() && !has_a_line_with_a_time(&head, 0..head.bytes.len()))
}

/// Whether the hashes that match at `span` cover enough times to rule out another day's log. The passage's own hash
/// is long, but a ring's matches by chance in one log of 1,024, so it takes two of those.
pub fn is_dated(text: &Text<'_>, token: &Token, span: Span) -> Result<bool> {
    let [start, end] = [Skeleton::around(text, span.start)?, Skeleton::around(text, span.end)?];
    let own = start.bytes[start.own.start..].get(..saturating_usize(token.length.min(SHORT)));
    let mut dated_rings = 0;
    for (side, skeleton) in [(Start, &start), (End, &end)] {
        let rings = &token.ends[side].outer;
        for ring in 0..rings.count() {
            let bytes = rings.of(&skeleton.bytes, skeleton.own.start, ring);
            dated_rings += usize::from(bytes.is_some_and(has_a_time));
        }
    }
    Ok(token.landmarks.is_log && (own.is_some_and(has_a_time) || dated_rings >= 2))
}

fn has_a_line_with_a_time(skeleton: &Skeleton, within: Range<usize>) -> bool {
    let breaks: Vec<_> =
        (within.start..=within.end).filter(|&at| skeleton.is_line_break(at)).collect();
    breaks.array_windows().any(|&[start, end]| has_a_time(&skeleton.bytes[start..end]))
}

fn has_enough_of_the_old_text(token: &Token, findings: &Findings, place: Place) -> bool {
    // The old surroundings count wherever they stand.
    let deepest = |side: Side| {
        findings.candidates(side).map(|other| other.outer).filter(|&outer| outer > 2).max()
    };
    let [before, after] =
        token.context(Side::BOTH.map(|side| deepest(side).unwrap_or(0).max(place[side].outer)));
    let (context, available) =
        (before + after, token.ends[Start].outer.reach + token.ends[End].outer.reach);
    place.map(|end| end.outer) == token.full_depths()
        || context >= available / 3
        || context >= CONVINCING_BYTES
        || context > 0 && token.length >= 2 * DISTINCTIVE_LENGTH
        || token.length >= CONCLUSIVE_CONTEXT.max(available) as u64
}
