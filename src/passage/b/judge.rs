//! Decides which place, if any, is the passage. When in doubt, none is.
//!
//! There are two kinds of contender. A *copy* has the passage's whole skeleton. A *pair* is a start
//! and an end with something else between them, which may be the passage after an edit.
//!
//! These rules are not part of the token's format, and may be tuned. `scripts/passage_accuracy.py`
//! measures them on real edit histories and logs.

use super::{
    findings::{Candidate, Findings, Place},
    token::{INNER_RINGS, OUTER_RINGS, Token},
};
use crate::passage::MatchError;

/// Bytes of surroundings that make it needless to look for a better place.
pub const TELLING_CONTEXT: usize = 200;
/// With fewer matching bytes than this, passage and surroundings together, a match may be chance.
pub const CONVINCING_BYTES: usize = 20;
/// A passage this long is seldom written twice by chance.
pub const SUBSTANTIAL: u64 = 40;
/// Bytes that may have been put in between a passage and its surroundings.
const A_FEW_LINES: u64 = 128;
/// Bytes by which changing a word changes a length.
const A_WORD: u64 = 6;
/// Among more copies than this, one will match a ring's short hash by chance now and then.
const CROWD: u64 = 32;
/// Rings by which a copy must lead another that matches better on one side.
const CLEAR_LEAD: usize = 3;
/// Rings before a copy that outweigh any after another.
const FIRM_BEFORE: usize = 4;
/// The least [`score`] of an edited passage, and its lead over any other place.
const LEAST_SCORE: i64 = 50;
const LEAST_LEAD: i64 = 20;

/// Whether a passage that stands unchanged where its link says can be accepted without a pass.
/// `depths` are those of its outer rings.
///
/// All that is before it must match, since a copy that is put in above has the same line numbers.
/// In a log all must, since a stack trace can recur at the same line after a rotation.
pub fn is_in_place(token: &Token, depths: [usize; 2]) -> bool {
    let is_perfect = depths == token.full_depths();
    let [before, after] = token.context(depths);
    !token.twins.include(depths[0], depths[1])
        && depths[0] == token.ends[0].outer.count()
        && (is_perfect || !token.landmarks.is_log && before + after >= TELLING_CONTEXT)
}

/// The passage's place. It may be intact there or edited, which is for the caller to see.
pub fn choose(token: &Token, findings: &Findings) -> Result<Place, MatchError> {
    match (best_copy(token, findings), best_pair(token, findings)) {
        (Ok(copy), Some(pair)) if !overlap(copy, pair) => {
            let winner = weigh(token, copy, with_nearby_rings(findings, pair))?;
            Ok(if winner == copy { copy } else { pair })
        }
        (Ok(copy), _) if has_lost_its_surroundings(token, findings, copy) => {
            Err(MatchError::WeakContext)
        }
        (Ok(copy), _) => Ok(copy),
        (Err(_), Some(pair)) if length(pair) == 0 => Err(MatchError::Gone),
        (Err(_), Some(pair)) if outdoes_the_copies(findings, pair) => {
            original_of_doubled(token, findings, pair)
        }
        (Err(error), _) => Err(error),
    }
}

/// A word that grows at an end of a passage parts its inner rings from its outer ones by a few
/// bytes. Both still speak for that end.
fn with_nearby_rings(findings: &Findings, mut pair: Place) -> Place {
    for (which, end) in pair.iter_mut().enumerate() {
        for other in findings.candidates(which) {
            if !other.is_of_copy && other.offset.abs_diff(end.offset) <= A_WORD {
                (end.inner, end.outer) = (end.inner.max(other.inner), end.outer.max(other.outer));
            }
        }
    }
    pair
}

/// A function that is copied next to itself under a new name leaves a pair around the two of them.
/// The original is the half that still starts as the passage did.
fn original_of_doubled(
    token: &Token,
    findings: &Findings,
    pair: Place,
) -> Result<Place, MatchError> {
    let [start, end] = pair;
    let best_inside = |which: usize| {
        let fits = |other: &Candidate| {
            let half = other.offset.abs_diff(pair[1 - which].offset);
            (start.offset + 1..end.offset).contains(&other.offset)
                && half.abs_diff(token.length) <= token.length / 4
                && other.inner > 0
                && (other.is_line_break || !token.by_lines)
                && !token.ends[which].rivals.include(other.inner, 0)
        };
        findings.candidates(which).filter(fits).max_by_key(|other| other.inner)
    };
    if length(pair) < token.length * 7 / 4 || token.length < SUBSTANTIAL {
        return Ok(pair);
    }
    let (later_start, earlier_end) = (best_inside(0), best_inside(1));
    match (later_start, earlier_end) {
        (None, None) => Ok(pair),
        (Some(later), _) if later.inner > start.inner => Ok([later, end]),
        (later, Some(earlier)) if later.map_or(0, |later| later.inner) < start.inner => {
            Ok([start, earlier])
        }
        _ => Err(MatchError::Twins),
    }
}

/// Whether a pair has more of the old surroundings than the copies, among which none could be chosen.
fn outdoes_the_copies(findings: &Findings, pair: Place) -> bool {
    let outer = pair[0].outer + pair[1].outer;
    findings
        .copies
        .kept
        .iter()
        .all(|(_, [before, after])| before + after < outer || before + after <= 2)
}

/// The one copy whose surroundings match better than any other's, and than any twin's did.
fn best_copy(token: &Token, findings: &Findings) -> Result<Place, MatchError> {
    let copies = &findings.copies;
    let is_twin = |[before, after]: [usize; 2]| token.twins.include(before, after);
    let credible = || copies.kept.iter().filter(|(_, depths)| !is_twin(*depths));
    // A function is known by the name above it, so of two that each have one side of the old
    // surroundings, it is the one that has what was before.
    let rank = |[before, after]: [usize; 2]| {
        (if before >= FIRM_BEFORE { before } else { 0 }, before + after)
    };
    let Some(&(best, depths)) = credible().max_by_key(|(_, depths)| rank(*depths)) else {
        return Err(if copies.total() == 0 { MatchError::Gone } else { MatchError::Twins });
    };
    let beats = |other: &[usize; 2]| {
        depths[0] >= other[0] && depths[1] >= other[1]
            || depths[0] + depths[1] >= other[0] + other[1] + CLEAR_LEAD
            || rank(depths).0 > rank(*other).0
                && (other[0] < FIRM_BEFORE || other[1] < depths[1] + CLEAR_LEAD)
    };
    let is_perfect = depths == token.full_depths();
    let one_ring_less =
        [[depths[0].saturating_sub(1), depths[1]], [depths[0], depths[1].saturating_sub(1)]];
    let may_be_chance =
        copies.total() > CROWD && !is_perfect && one_ring_less.into_iter().all(is_twin);
    if copies.count(depths) > 1 || !credible().all(|(_, other)| beats(other)) || may_be_chance {
        return Err(MatchError::Twins);
    }
    let [before, after] = token.context(depths);
    let matching = token.length + (before + after) as u64;
    let is_alone = copies.total() == 1 && !is_twin([0, 0]);
    let is_at_edge = best.iter().any(|end| end.is_at_edge);
    let has_both_neighbours = before > 0 && after > 0;
    let is_convincing = is_perfect
        || matching >= CONVINCING_BYTES as u64
        || findings.has_landmark
            && (is_alone && matching >= 4 || is_at_edge || has_both_neighbours);
    if is_convincing { Ok(best) } else { Err(MatchError::WeakContext) }
}

/// The start and end that are most likely the passage's after an edit, if no other place comes close.
/// They are at one offset if it was taken out.
fn best_pair(token: &Token, findings: &Findings) -> Option<Place> {
    let ends: Vec<_> = findings.candidates(1).filter(|end| !end.is_of_copy).collect();
    let mut pairs = Vec::new();
    for start in findings.candidates(0).filter(|start| !start.is_of_copy) {
        for &end in &ends {
            pairs.extend(score(token, [start, end]).map(|score| (score, [start, end])));
        }
    }
    let &(score, best) = pairs.iter().max_by_key(|(score, _)| score)?;
    let has_rival =
        pairs.iter().any(|&(other, pair)| other > score - LEAST_LEAD && !overlap(pair, best));
    (score >= LEAST_SCORE && !has_rival).then_some(best)
}

/// How well a pair fits, at ten points for a ring. `None` if it cannot be the passage.
fn score(token: &Token, pair: Place) -> Option<i64> {
    let (old, new) = (token.length, pair[1].offset.checked_sub(pair[0].offset)?);
    let resembles = pair.iter().any(|end| end.inner > 0);
    let longest = if resembles { 4 * old + 2000 } else { 3 * old + 60 };
    if new > longest || new > 0 && new < old / 8 || new == 0 && pair.iter().any(|end| end.outer < 2)
    {
        return None;
    }
    // An end that matches no better than some other place did may be that place.
    let is_distinct = [0, 1].map(|end| {
        let Candidate { inner, outer, is_at_edge, .. } = pair[end];
        is_at_edge || inner + outer >= 2 && !token.ends[end].rivals.include(inner, outer)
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
        // Text that is put in beside a passage parts its inner rings from its outer ones, and the
        // passage is where the inner ones are.
        let inner = [0, 10, 45, 60][end.inner.min(INNER_RINGS)];
        let outer = [0, 10, 22, 32, 38, 42][end.outer.min(OUTER_RINGS)]
            + if end.is_at_edge { 22 } else { 0 };
        let is_misplaced =
            token.by_lines && !end.is_line_break && (end.inner == 0 || end.outer == 0);
        score +=
            (inner + outer) / if is_distinct { 1 } else { 2 } - if is_misplaced { 8 } else { 0 };
    }
    let ratio = (new + 30).max(old + 30) * 10 / (new + 30).min(old + 30);
    Some(score - if new == 0 { 0 } else { (ratio.min(40) - 10).cast_signed() })
}

/// Chooses between a copy and a pair. An edited original beats an intact copy.
fn weigh(token: &Token, copy: Place, pair: Place) -> Result<Place, MatchError> {
    // One ring by itself, in mid-line, is most likely chance.
    let is_chance =
        |end: Candidate| token.by_lines && !end.is_line_break && end.inner + end.outer < 2;
    let [has_what_was_before, has_what_was_after] =
        [0, 1].map(|end| pair[end].outer > copy[end].outer && !is_chance(pair[end]));
    if length(pair) == 0 || !has_what_was_before && !has_what_was_after {
        return Ok(copy);
    }
    // Other text has taken the place of a passage that was moved away.
    // An edit breaks every ring only of a short one, and leaves its length much as it was.
    let could_be_one_edit =
        token.length < SUBSTANTIAL && length(pair).abs_diff(token.length) <= SUBSTANTIAL;
    if !could_be_one_edit && pair.iter().all(|end| end.inner == 0) {
        return Ok(copy);
    }
    if has_what_was_before {
        weigh_by_text_before(token, copy, pair)
    } else {
        weigh_by_text_after(copy, pair)
    }
}

/// The pair has more of what followed the passage than the copy has, but no more of what was before.
fn weigh_by_text_after(copy: Place, pair: Place) -> Result<Place, MatchError> {
    let is_like = copy[1].outer >= 2 || pair[0].inner + pair[1].inner >= 3;
    // A copy that was put in above the original has the same text before it, up to its name.
    if pair[0].outer == copy[0].outer {
        return if is_like { Ok(pair) } else { Err(MatchError::Twins) };
    }
    let leads_clearly = pair[1].outer >= copy[1].outer + CLEAR_LEAD;
    if is_like && leads_clearly && copy[0].outer < FIRM_BEFORE {
        Err(MatchError::Twins)
    } else {
        Ok(copy)
    }
}

/// The pair has more of what was before the passage than the copy has.
fn weigh_by_text_before(token: &Token, copy: Place, pair: Place) -> Result<Place, MatchError> {
    // Unless it also has what was after, it may be new text that was put in above the passage.
    let has_its_length = length(pair).abs_diff(token.length) <= A_WORD;
    let has_its_shape = has_its_length && pair.iter().all(|end| end.inner > 0);
    let is_unlike = pair.iter().all(|end| end.inner < 2) && pair[1].outer == 0 && !has_its_shape;
    let is_new = pair[1].offset == copy[0].offset || copy[0].outer == 0 && is_unlike;
    // One more of a kind, such as a test, starts and ends as its older siblings do.
    let is_sibling =
        pair[0].inner < 2 && token.ends[1].rivals.include(pair[1].inner, pair[1].outer);
    if pair[1].outer >= copy[1].outer || !is_new && !is_sibling {
        Ok(pair)
    } else if is_new || copy[0].outer == 0 && !has_its_length {
        Ok(copy)
    } else {
        Err(MatchError::Twins)
    }
}

/// Whether the old surroundings stand elsewhere, beside what may be the edited original.
fn has_lost_its_surroundings(token: &Token, findings: &Findings, copy: Place) -> bool {
    let has_context =
        copy.iter().any(|end| end.outer >= 3) || copy.iter().all(|end| end.outer >= 2);
    let is_short = token.length < SUBSTANTIAL;
    let is_original = |end: usize, other: Candidate| {
        let has_the_old_context = (other.outer >= 3 || other.is_at_edge)
            && other.outer > copy[end].outer
            && !other.is_of_copy;
        // A copied function brings some of what was before with it. Text that was pushed down does not.
        let is_copied =
            end == 0 && (other.inner >= 2 || copy[0].outer >= 2 || is_short && other.inner >= 1);
        let was_pushed_away = copy[end].offset.abs_diff(other.offset) <= A_FEW_LINES;
        // An edit can leave no ring of a short passage whole.
        let may_be_edited = other.inner >= 1 || is_short && !was_pushed_away;
        has_the_old_context
            && (is_copied || !has_context && may_be_edited)
            && !token.ends[end].rivals.include(other.inner, other.outer)
    };
    (0..2).any(|end| findings.candidates(end).any(|other| is_original(end, other)))
}

fn length([start, end]: Place) -> u64 {
    end.offset - start.offset
}

/// An empty place overlaps what it touches.
fn overlap(one: Place, other: Place) -> bool {
    let (start, end) = (one[0].offset.max(other[0].offset), one[1].offset.min(other[1].offset));
    start < end || start == end && (length(one) == 0 || length(other) == 0)
}
