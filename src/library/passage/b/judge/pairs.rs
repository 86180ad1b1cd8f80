//! Chooses among the starts and ends that may be the passage's after an edit.

use super::{DISTINCTIVE_LENGTH, WORD_BYTES, length, overlap};
use crate::library::passage::{
    MatchError,
    b::{
        findings::{Candidate, Findings, Place},
        rings::{INNER_RINGS, OUTER_RINGS},
        token::Token,
    },
    side::Side::{self, End, Start},
};

/// The least [`score`] of an edited passage, and its lead over any other place.
const MIN_SCORE: i64 = 50;
const MIN_LEAD: i64 = 20;
/// What an end scores at each depth. Inner rings count for more: text that is put in beside a
/// passage separates them from the outer ones, and the passage is where the inner ones are.
const INNER_POINTS: [i64; INNER_RINGS + 1] = [0, 10, 45, 60];
const OUTER_POINTS: [i64; OUTER_RINGS + 1] = [0, 10, 22, 32, 38, 42];
/// For an end that is as near to an edge of the text as the passage's was.
const EDGE_POINTS: i64 = 22;
/// For an end in mid-line that matches on one side only, if the passage was whole lines.
const MID_LINE_PENALTY: i64 = 8;

/// The start and end that are most likely the passage's after an edit, if no other place comes close.
/// They are at one offset if it was taken out.
pub fn best_pair(token: &Token, findings: &Findings) -> Option<Place> {
    let ends: Vec<_> = findings.candidates(End).filter(|end| !end.is_of_copy).collect();
    let mut pairs = Vec::new();
    for start in findings.candidates(Start).filter(|start| !start.is_of_copy) {
        for &end in &ends {
            if let Some(score) = score(token, [start, end]) {
                pairs.push((score, [start, end]));
            }
        }
    }
    let &(score, best) = pairs.iter().max_by_key(|(score, _)| score)?;
    let has_rival =
        pairs.iter().any(|&(other, pair)| other > score - MIN_LEAD && !overlap(pair, best));
    (score >= MIN_SCORE && !has_rival).then_some(best)
}

/// How well a pair fits, at ten points for a ring. `None` if it cannot be the passage.
fn score(token: &Token, pair: Place) -> Option<i64> {
    let (old, new) = (token.length, pair[End].offset.checked_sub(pair[Start].offset)?);
    let resembles = pair.iter().any(|end| end.inner > 0);
    let longest = if resembles { 4 * old + 2000 } else { 3 * old + 60 };
    let is_too_short = new > 0 && new < old / 8;
    let is_doubtful_deletion = new == 0 && pair.iter().any(|end| end.outer < 2);
    if new > longest || is_too_short || is_doubtful_deletion {
        return None;
    }
    // An end that matches no better than some other place did may be that place.
    let is_distinct = Side::BOTH.map(|side| {
        let Candidate { inner, outer, is_at_edge, .. } = pair[side];
        is_at_edge || inner + outer >= 2 && !token.ends[side].rivals.covers(inner, outer)
    });
    let is_near = new.abs_diff(old) <= old / 2 + 30;
    // A chance match seldom falls on a line break, so whole lines may have changed more in length.
    let is_whole_lines = token.by_lines && pair.iter().all(|end| end.is_line_break);
    let is_plausible =
        is_near || is_whole_lines && new <= 3 * old + 60 && pair.iter().any(|end| end.inner >= 2);
    if is_distinct == [false; 2] || is_distinct != [true; 2] && !is_plausible {
        return None;
    }
    let mut score = 0;
    for (end, is_distinct) in pair.into_iter().zip(is_distinct) {
        let mut points =
            INNER_POINTS[end.inner.min(INNER_RINGS)] + OUTER_POINTS[end.outer.min(OUTER_RINGS)];
        if end.is_at_edge {
            points += EDGE_POINTS;
        }
        if !is_distinct {
            points /= 2;
        }
        let is_misplaced =
            token.by_lines && !end.is_line_break && (end.inner == 0 || end.outer == 0);
        if is_misplaced {
            points -= MID_LINE_PENALTY;
        }
        score += points;
    }
    // A change of length costs a point for each tenth, up to 30 points.
    let ratio = (new + 30).max(old + 30) * 10 / (new + 30).min(old + 30);
    Some(score - if new == 0 { 0 } else { (ratio.min(40) - 10).cast_signed() })
}

/// Gives each end of a pair the best depths of the candidates within a word of it. When a word
/// grows at an end of a passage, its inner and outer rings match a few bytes apart, but both are
/// evidence for that end.
pub fn with_nearby_rings(findings: &Findings, mut pair: Place) -> Place {
    for side in Side::BOTH {
        let end = &mut pair[side];
        for other in findings.candidates(side) {
            if !other.is_of_copy && other.offset.abs_diff(end.offset) <= WORD_BYTES {
                (end.inner, end.outer) = (end.inner.max(other.inner), end.outer.max(other.outer));
            }
        }
    }
    pair
}

/// The pair, or half of it. A function that is copied next to itself under a new name leaves a pair
/// around the two of them. The original is then the half that still starts as the passage did.
pub fn original_of_doubled(
    token: &Token,
    findings: &Findings,
    pair: Place,
) -> Result<Place, MatchError> {
    let [start, end] = pair;
    let best_inside = |side: Side| {
        let fits = |other: &Candidate| {
            let half = other.offset.abs_diff(pair[side.opposite()].offset);
            (start.offset + 1..end.offset).contains(&other.offset)
                && half.abs_diff(token.length) <= token.length / 4
                && other.inner > 0
                && (other.is_line_break || !token.by_lines)
                && !token.ends[side].rivals.covers(other.inner, 0)
        };
        findings.candidates(side).filter(fits).max_by_key(|other| other.inner)
    };
    if length(pair) < token.length * 7 / 4 || token.length < DISTINCTIVE_LENGTH {
        return Ok(pair);
    }
    let (later_start, earlier_end) = (best_inside(Start), best_inside(End));
    match (later_start, earlier_end) {
        (None, None) => Ok(pair),
        (Some(later), _) if later.inner > start.inner => Ok([later, end]),
        (later, Some(earlier)) if later.map_or(0, |later| later.inner) < start.inner => {
            Ok([start, earlier])
        }
        _ => Err(MatchError::Ambiguous),
    }
}
