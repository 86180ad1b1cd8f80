//! Whether anything of a passage is left at its place. Its neighbours show only where it stood.

use super::{WORD_BYTES, length};
use crate::library::passage::{
    b::{
        findings::{Candidate, Place},
        rings::{INNER_RINGS, RING_EDGES},
        skeleton::Skeleton,
        token::{PassageEnd, Token},
    },
    side::Side::{self, End, Start},
};

/// The inner rings that must match, at both ends together.
const MIN_INNER: usize = 2;
/// The same if an end may be that of a rival, such as the function next door.
const MIN_INNER_OF_A_RIVAL: usize = 5;
/// In a passage up to this long, one changed word can break the second inner ring of both ends.
const BROKEN_BY_ONE_WORD: u64 = 56;

/// Whether the text at `place`, which is not the passage as it was, can be called the passage after
/// an edit. If it `may_be_rewritten`, it is enough that it stands between both its old neighbours.
pub fn is_edited(token: &Token, place: Place, may_be_rewritten: bool) -> bool {
    let has_neighbour = |end: &Candidate| end.outer >= 2 || end.is_at_edge;
    let has_both_neighbours = place.iter().all(has_neighbour);
    // The inner rings of a brace are mostly of what stands beside it, and the next brace looks the same.
    if token.length < RING_EDGES[1] as u64 {
        return token.length > 0 && has_both_neighbours;
    }
    place[Start].is_of_copy
        || has_both_neighbours && (may_be_rewritten || could_be_one_edit(token, place))
        || has_its_old_text(token, place)
}

/// Whether the passage is too short for its rings to outlast a small edit, and this looks like one.
fn could_be_one_edit(token: &Token, place: Place) -> bool {
    let is_alike =
        length(place).abs_diff(token.length) <= WORD_BYTES || place.iter().any(|end| end.inner > 0);
    token.length <= BROKEN_BY_ONE_WORD && is_alike
}

/// Whether the ends match inward by more than functions of a kind have in common.
fn has_its_old_text(token: &Token, place: Place) -> bool {
    let mut may_be_rival = false;
    for side in Side::BOTH {
        let (Candidate { inner, outer, .. }, rivals) = (place[side], token.ends[side].rivals);
        let is_unique = inner >= MIN_INNER && !rivals.covers(inner, 0);
        if is_unique && token.length >= RING_EDGES[MIN_INNER] as u64 {
            return true;
        }
        may_be_rival |= rivals.covers(inner, outer);
    }
    let least = if may_be_rival { MIN_INNER_OF_A_RIVAL } else { MIN_INNER };
    place[Start].inner + place[End].inner >= least
}

/// Whether the two further inner rings of one end still stand close to it, as after a change to the
/// passage's first or last word. `skeleton` is that around the end.
pub fn has_shifted_rings(token: &Token, side: Side, skeleton: &Skeleton) -> bool {
    const FURTHEST: usize = 16;
    let PassageEnd { inner, rivals, .. } = &token.ends[side];
    let matches = |at| (1..INNER_RINGS).all(|ring| inner.matches(&skeleton.bytes, at, ring));
    let at = skeleton.own.start;
    token.length >= RING_EDGES[INNER_RINGS] as u64
        && !rivals.covers(INNER_RINGS, 0)
        && (at.saturating_sub(FURTHEST)..=at + FURTHEST).any(matches)
}
