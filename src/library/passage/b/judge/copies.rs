//! Chooses among the places that have the passage's whole skeleton.

use super::{CLEAR_LEAD, CONVINCING_BYTES, DECISIVE_DEPTH_BEFORE, DISTINCTIVE_LENGTH};
use crate::library::passage::{
    MatchError,
    b::{
        findings::{Candidate, Findings, Place},
        token::Token,
    },
    side::Side::{self, End, Start},
};

/// Bytes that may have been put in between a passage and its surroundings.
const FEW_LINES_BYTES: u64 = 128;
/// Among more copies than this, one will match a ring's short hash by chance now and then.
const MANY_MATCHES: u64 = 32;

/// How copies are ordered: first by the text before them, if enough of that matches. A function is
/// known by the name above it, so that side counts for more.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// The depth before, or 0 if that is less than [`DECISIVE_DEPTH_BEFORE`].
    decisive_before: usize,
    total: usize,
}

fn rank([before, after]: [usize; 2]) -> Rank {
    let decisive_before = if before >= DECISIVE_DEPTH_BEFORE { before } else { 0 };
    Rank { decisive_before, total: before + after }
}

/// Whether a copy with these outer depths is clearly no worse than one with the `other`.
fn beats(depths: [usize; 2], other: [usize; 2]) -> bool {
    let matches_as_well = depths[Start] >= other[Start] && depths[End] >= other[End];
    let leads_in_total = rank(depths).total >= rank(other).total + CLEAR_LEAD;
    let leads_before = rank(depths).decisive_before > rank(other).decisive_before
        && (other[Start] < DECISIVE_DEPTH_BEFORE || other[End] < depths[End] + CLEAR_LEAD);
    matches_as_well || leads_in_total || leads_before
}

/// The one copy whose surroundings match better than any other's, and than any twin's did.
pub fn best_copy(token: &Token, findings: &Findings) -> Result<Place, MatchError> {
    let copies = &findings.copies;
    let is_twin = |[before, after]: [usize; 2]| token.twins.covers(before, after);
    let credible = || copies.kept.iter().filter(|(_, depths)| !is_twin(*depths));
    let Some(&(best, depths)) = credible().max_by_key(|(_, depths)| rank(*depths)) else {
        return Err(if copies.total() == 0 { MatchError::Gone } else { MatchError::Ambiguous });
    };
    let is_sole_best =
        copies.count(depths) <= 1 && credible().all(|&(_, other)| beats(depths, other));
    let is_perfect = depths == token.full_depths();
    let one_ring_less = [
        [depths[Start].saturating_sub(1), depths[End]],
        [depths[Start], depths[End].saturating_sub(1)],
    ];
    let may_be_chance =
        copies.total() > MANY_MATCHES && !is_perfect && one_ring_less.into_iter().all(is_twin);
    if !is_sole_best || may_be_chance {
        return Err(MatchError::Ambiguous);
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

/// Whether the old surroundings are not around `copy` but elsewhere, beside what may be the edited
/// original.
pub fn has_lost_its_surroundings(token: &Token, findings: &Findings, copy: Place) -> bool {
    let has_context =
        copy.iter().any(|end| end.outer >= 3) || copy.iter().all(|end| end.outer >= 2);
    let is_short = token.length < DISTINCTIVE_LENGTH;
    let is_original = |side: Side, other: Candidate| {
        let has_the_old_context = (other.outer >= 3 || other.is_at_edge)
            && other.outer > copy[side].outer
            && !other.is_of_copy;
        // A copied function brings some of what was before with it. Text that was pushed down does not.
        let is_copied = side == Start
            && (other.inner >= 2 || copy[Start].outer >= 2 || is_short && other.inner >= 1);
        let was_pushed_away = copy[side].offset.abs_diff(other.offset) <= FEW_LINES_BYTES;
        // An edit can leave no ring of a short passage whole.
        let may_be_edited = other.inner >= 1 || is_short && !was_pushed_away;
        has_the_old_context
            && (is_copied || !has_context && may_be_edited)
            && !token.ends[side].rivals.covers(other.inner, other.outer)
    };
    Side::BOTH
        .into_iter()
        .any(|side| findings.candidates(side).any(|other| is_original(side, other)))
}
