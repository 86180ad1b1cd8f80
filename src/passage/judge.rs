//! Decides which place, if any, is the passage. When in doubt, none is.
//!
//! These rules are not part of the token's format, and may be tuned. `scripts/passage_accuracy.py`
//! measures them on real edit histories.

use super::{
    scan::Group,
    token::{Depth, EDGES, Hold, Token},
    view::View,
};
use crate::{fragment::Unit, text::Span};

/// With fewer matching bytes than this, passage and surroundings together, a match may be chance.
const CONVINCING_BYTES: usize = 20;
/// Among more places than this, one will match a ring's short hash by chance now and then.
const CROWD: u64 = 32;
/// Rings by which a place must lead another that matches better on one side.
const CLEAR_LEAD: usize = 3;
/// Rings that must match for the surroundings to be recognised without the passage.
const STANDING: usize = 3;
const SHORT_LINE: usize = 100;
/// The most bytes that are taken for what a passage was changed into.
const LONGEST_EDIT: usize = 2048;
/// Bytes of surroundings that make it needless to look for a better place.
const AT_HOME_BYTES: usize = 160;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchError {
    Gone,
    Twins,
    WeakContext,
    BudgetExceeded,
}

impl MatchError {
    /// Completes "the passage …".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Gone => "has been edited or deleted",
            Self::Twins => "cannot be told from text that looks the same",
            Self::WeakContext => {
                "is too short to be recognised without its surroundings, which have changed"
            }
            Self::BudgetExceeded => {
                "is not in its place, and too much of the text is like it to look through"
            }
        }
    }
}

/// Whether a passage that stands where its link says can be accepted without a pass.
pub fn is_at_home(token: &Token, depth: Depth) -> bool {
    !token.twins.could_be(depth)
        && (depth == Depth::PERFECT || context(token, depth) >= AT_HOME_BYTES)
}

/// `home` is the depth of the place that the link names, if the passage's core is there.
pub fn choose<'a>(
    token: &Token,
    groups: &'a [Group],
    home: Option<Depth>,
) -> Result<&'a Group, MatchError> {
    let places: u64 = groups.iter().map(|group| group.count).sum();
    // A place that matches no better than a twin did may be that twin.
    let credible = || groups.iter().filter(|group| !token.twins.could_be(group.depth));
    let sum = |depth: Depth| depth.before + depth.after;
    let Some(best) = credible().max_by_key(|group| sum(group.depth)) else {
        return Err(if places == 0 { MatchError::Gone } else { MatchError::Twins });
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
    let needs_a_margin = places > CROWD && depth != Depth::PERFECT;
    let is_by_chance =
        needs_a_margin && one_ring_less.iter().any(|&less| token.twins.could_be(less));
    if !is_sole_best || is_by_chance {
        return Err(MatchError::Twins);
    }

    let stands_alone = places == 1 && !token.twins.exist();
    let is_convincing = depth == Depth::PERFECT
        || token.length + context(token, depth) >= CONVINCING_BYTES
        || stands_alone && (home.is_some() || context(token, depth) > 0);
    if is_convincing { Ok(best) } else { Err(MatchError::WeakContext) }
}

/// Whether a match is so slight that the same text could simply have been written again: a part
/// of one short line, with little of its surroundings.
pub fn may_be_new(token: &Token, depth: Depth, found: Span) -> bool {
    token.hold == Hold::Range
        && token.length < SHORT_LINE
        && found.end.line.0 <= found.start.line.0 + 1
        && context(token, depth) < AT_HOME_BYTES
}

/// Whether the surroundings still stand in `view`, with other text where the passage was.
pub fn was_edited_in(view: &View<'_>, token: &Token, unit: Unit) -> bool {
    let size = view.text.len();
    // Surroundings that were cut short by an end of the text are too little to go by elsewhere.
    let stands = |side: usize, at: usize| {
        (token.reach[side] >= EDGES[STANDING] || token.reach[side] == [at, size - at][side])
            && view.rings_matched(token, &(at..at), side) >= STANDING
    };
    let mut starts = (0..=size).filter(|&at| stands(0, at)).take(8);
    token.reach != [0, 0]
        && starts.any(|start| {
            let end = (start..=size.min(start + LONGEST_EDIT)).find(|&end| stands(1, end));
            // If nothing is between the two sides, the passage was taken out, and may well have been moved.
            // If it stands between them, text was only put in beside it.
            let mut between = start.saturating_sub(token.length)..end.unwrap_or_default();
            let instead = view.text.as_bytes().get(start..between.end).unwrap_or_default();
            !instead.trim_ascii().is_empty()
                && between.all(|at| view.meet(token, unit, at).is_none())
        })
}

/// The bytes of surroundings that match.
fn context(token: &Token, depth: Depth) -> usize {
    EDGES[depth.before].min(token.reach[0]) + EDGES[depth.after].min(token.reach[1])
}
