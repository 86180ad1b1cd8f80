//! Decides which place, if any, is the passage. When in doubt, none is.
//!
//! These rules are not part of the token's format, and may be tuned. `scripts/passage_accuracy.py`
//! measures them on real edit histories.

use super::{
    scan::Group,
    token::{Depth, RING_EDGES, RINGS, Token},
};
use crate::library::passage::{
    MatchError,
    side::Side::{End, Start},
};

/// With fewer matching bytes than this, passage and surroundings together, a match may be chance.
const CONVINCING_BYTES: usize = 20;
/// Among more places than this, one will match a ring's short hash by chance now and then.
const MANY_MATCHES: u64 = 32;
/// Rings by which a place must lead another that matches better on one side.
const CLEAR_LEAD: usize = 3;
/// Bytes of surroundings that make it needless to look for a better place.
const CONCLUSIVE_CONTEXT: usize = 160;

/// Whether a passage that stands where its link says can be accepted without a pass.
///
/// All that is before it must match, since a copy that is put in above has the same line numbers.
pub fn is_in_place(token: &Token, depth: Depth) -> bool {
    !token.may_be_a_twin(depth)
        && depth.before == RINGS
        && (depth == Depth::PERFECT || context(token, depth) >= CONCLUSIVE_CONTEXT)
}

/// The group that holds the passage, and nothing else. `depth_in_place` is the depth of the place
/// that the link names, if the passage's core is there.
pub fn choose<'a>(
    token: &Token,
    groups: &'a [Group],
    depth_in_place: Option<Depth>,
) -> Result<&'a Group, MatchError> {
    let places: u64 = groups.iter().map(|group| group.count).sum();
    // A place that matches no better than a twin did may be that twin.
    let credible = || groups.iter().filter(|group| !token.may_be_a_twin(group.depth));
    let sum = |depth: Depth| depth.before + depth.after;
    let Some(best) = credible().max_by_key(|group| sum(group.depth)) else {
        return Err(if places == 0 { MatchError::Gone } else { MatchError::Ambiguous });
    };
    let depth = best.depth;

    let beats = |other: &Group| {
        depth.before >= other.depth.before && depth.after >= other.depth.after
            || sum(depth) >= sum(other.depth) + CLEAR_LEAD
    };
    let is_sole_best = best.count == 1 && credible().all(beats);
    let one_ring_less = [
        Depth { before: depth.before.saturating_sub(1), ..depth },
        Depth { after: depth.after.saturating_sub(1), ..depth },
    ];
    let needs_a_margin = places > MANY_MATCHES && depth != Depth::PERFECT;
    let is_by_chance =
        needs_a_margin && one_ring_less.iter().any(|&less| token.may_be_a_twin(less));
    if !is_sole_best || is_by_chance {
        return Err(MatchError::Ambiguous);
    }

    let stands_alone = places == 1 && !token.twins.covers(0, 0);
    let is_convincing = depth == Depth::PERFECT
        || token.length + context(token, depth) >= CONVINCING_BYTES
        || stands_alone && (depth_in_place.is_some() || context(token, depth) > 0);
    if is_convincing { Ok(best) } else { Err(MatchError::WeakContext) }
}

/// The bytes of surroundings that match.
pub fn context(token: &Token, depth: Depth) -> usize {
    RING_EDGES[depth.before].min(token.reach[Start]) + RING_EDGES[depth.after].min(token.reach[End])
}
