//! Looks for the ends of one passage in one piece of the skeleton.

use std::ops::Range;

use super::{
    anchors::{self, NO_HASH, WINDOW},
    findings::{Candidate, Findings},
    rings::{INNER_RINGS, REACH, RING_EDGES, Rings},
    skeleton::Skeleton,
    token::{self, SHORT, Token},
};
use crate::library::{
    passage::side::Side::{self, Start},
    text::saturating_usize,
};

/// Once so many places have matched in one way, more of them say nothing.
const MANY_PLACES: u64 = 1000;
/// Among so many twins, a passage can be known only by its surroundings.
const VERY_MANY_TWINS: u64 = 100_000;

/// The search for one passage in one piece.
pub struct PieceSearch<'a> {
    token: &'a Token,
    so_far: &'a Findings,
    skeleton: &'a Skeleton,
    /// How many places each one stands for: more than 1 in a piece that only repeats itself.
    times: u64,
    /// For each end, the inner depth that a place needs if none of its outer rings match. It rises
    /// where such places abound, since looking at each would take longer than all the rest.
    min_inner: [usize; 2],
}

/// A first ring of 8 whole bytes can be searched for. It is then an *anchor*.
fn is_searchable(rings: &Rings) -> bool {
    rings.reach >= WINDOW
}

impl<'a> PieceSearch<'a> {
    /// `so_far` is what earlier pieces had.
    pub fn new(token: &'a Token, so_far: &'a Findings, skeleton: &'a Skeleton, times: u64) -> Self {
        let bare_copies = so_far.copies.count([0, 0]);
        // A copy of a longer passage also matches a second inner ring.
        let loses_no_copy = token.length >= RING_EDGES[2] as u64 || bare_copies >= MANY_PLACES;
        let min_inner = Side::BOTH.map(|side| {
            let (end, shallow) = (&token.ends[side], so_far.ends[side].count([1, 0]));
            if !is_searchable(&end.outer) {
                1
            } else if token.twins.covers(0, 0) && bare_copies >= VERY_MANY_TWINS {
                INNER_RINGS + 1
            } else if loses_no_copy && end.inner.count() > 1 && shallow >= MANY_PLACES {
                2
            } else {
                1
            }
        });
        Self { token, so_far, skeleton, times, min_inner }
    }

    /// For each of these searches of one skeleton, the candidates and copies at these offsets of it. One whose
    /// work goes past `budget` is given up, and its work is then `u64::MAX`.
    pub fn run_all(
        searches: &[Self],
        skeleton: &Skeleton,
        places: &Range<usize>,
        budget: u64,
    ) -> Vec<Findings> {
        let mut findings =
            Vec::from_iter(searches.iter().map(|search| search.so_far.for_a_later_piece()));
        let hashes = Vec::from_iter(searches.iter().map(Self::anchor_hashes));
        let from = places.start.saturating_sub(WINDOW);
        let bytes = &skeleton.bytes[from..skeleton.bytes.len().min(places.end + WINDOW)];
        anchors::find(bytes, &hashes, |index, offset, anchor| {
            if findings[index].work > budget {
                return;
            }
            let search = &searches[index];
            let (side, is_inner, rings) = search.anchor(anchor);
            let at = from + offset + if rings.look_back { WINDOW } else { 0 };
            if places.contains(&at) && (!is_inner || search.counts_by_its_inner_anchor(side, at)) {
                search.record(side, search.candidate(side, at), at, &mut findings[index]);
            }
        });
        for (search, findings) in searches.iter().zip(&mut findings) {
            search.without_anchors(places, findings);
            if findings.work > budget {
                findings.work = u64::MAX;
            }
        }
        findings
    }

    /// Which end one of the four anchors is of, whether it is the inner one, and its rings.
    #[inline]
    fn anchor(&self, index: usize) -> (Side, bool, &Rings) {
        let (side, is_inner) = (Side::BOTH[index / 2], index % 2 == 1);
        let end = &self.token.ends[side];
        (side, is_inner, if is_inner { &end.inner } else { &end.outer })
    }

    fn anchor_hashes(&self) -> [u16; 4] {
        std::array::from_fn(|index| {
            let (side, is_inner, rings) = self.anchor(index);
            let is_wanted = !is_inner || self.min_inner[side] <= INNER_RINGS;
            let hash = u16::try_from(rings.hashes[0]).ok();
            hash.filter(|_| is_wanted && is_searchable(rings)).unwrap_or(NO_HASH)
        })
    }

    /// Whether a hit on an inner anchor is recorded. A place that also has its outer anchor is not,
    /// since the hit on that one records it.
    #[inline]
    fn counts_by_its_inner_anchor(&self, side: Side, at: usize) -> bool {
        let (end, bytes) = (&self.token.ends[side], &self.skeleton.bytes);
        (self.min_inner[side] == 1 || end.inner.matches(bytes, at, 1))
            && !(is_searchable(&end.outer) && end.outer.matches(bytes, at, 0))
    }

    /// Looks for an end that was so near an edge of the old text that its outer ring is too short
    /// to be an anchor. It tries the same distance from the edge of this text, or every offset of a
    /// small one.
    fn without_anchors(&self, places: &Range<usize>, findings: &mut Findings) {
        for side in Side::BOTH {
            if is_searchable(&self.token.ends[side].outer) {
                continue;
            }
            let offsets = if self.tries_every_place(side) {
                places.clone()
            } else {
                self.place_by_edge(side).map_or(0..0, |at| at..at + 1)
            };
            for at in offsets {
                let candidate = self.candidate(side, at);
                let is_wanted = candidate.is_at_edge || candidate.inner > 0;
                if is_wanted && places.contains(&at) && !self.has_anchor(side, candidate) {
                    self.record(side, candidate, at, findings);
                }
            }
        }
    }

    fn tries_every_place(&self, side: Side) -> bool {
        let end = &self.token.ends[side];
        !is_searchable(&end.outer)
            && !is_searchable(&end.inner)
            && self.skeleton.reaches_edge == [true; 2]
    }

    /// Whether the search comes upon this start by itself, and not only by way of the end.
    fn finds_start(&self, start: Candidate) -> bool {
        let end = &self.token.ends[Start];
        start.is_at_edge
            || start.outer > 0 && is_searchable(&end.outer)
            || start.inner >= self.min_inner[Start] && is_searchable(&end.inner)
            || start.inner > 0 && self.tries_every_place(Start)
    }

    fn has_anchor(&self, side: Side, candidate: Candidate) -> bool {
        let end = &self.token.ends[side];
        candidate.outer > 0 && is_searchable(&end.outer)
            || candidate.inner > 0 && is_searchable(&end.inner)
    }

    /// The place that is as far from the start or the end of the text as the passage's was.
    fn place_by_edge(&self, side: Side) -> Option<usize> {
        let reach = self.token.ends[side].outer.reach;
        let place =
            if side == Start { Some(reach) } else { self.skeleton.bytes.len().checked_sub(reach) };
        place.filter(|_| self.skeleton.reaches_edge[side] && reach < REACH)
    }

    #[inline]
    fn candidate(&self, side: Side, at: usize) -> Candidate {
        let (end, skeleton) = (&self.token.ends[side], self.skeleton);
        let outer = end.outer.depth(&skeleton.bytes, at);
        Candidate {
            offset: (at as u64).wrapping_sub(skeleton.own.start as u64),
            outer,
            inner: end.inner.depth(&skeleton.bytes, at),
            is_line_break: skeleton.is_line_break(at),
            is_at_edge: self.place_by_edge(side) == Some(at) && outer == end.outer.count(),
            is_of_copy: false,
        }
    }

    /// Adds a candidate to the findings, and also the copy that starts or ends at it, if there is
    /// one.
    fn record(&self, side: Side, mut candidate: Candidate, at: usize, findings: &mut Findings) {
        findings.work += 1 + (self.token.ends[side].outer.bytes(candidate.outer) / 400) as u64;
        if let Some(other) = self.other_end_of_copy(side, candidate, at, findings) {
            candidate.is_of_copy = true;
            // A copy whose two ends are both found is recorded at its start.
            if side == Start || !self.finds_start(other) {
                let place = if side == Start { [candidate, other] } else { [other, candidate] };
                findings.copies.add(place, place.map(|end| end.outer), self.times);
            }
        }
        findings.ends[side].add(candidate, [candidate.inner, candidate.outer], self.times);
    }

    /// If the whole skeleton of a short passage starts or ends at a place, its other end.
    fn other_end_of_copy(
        &self,
        side: Side,
        candidate: Candidate,
        at: usize,
        findings: &mut Findings,
    ) -> Option<Candidate> {
        let (token, length) = (self.token, saturating_usize(self.token.length));
        let inner = &token.ends[side].inner;
        // Lines that were wrapped again start and end in mid-line, but keep their neighbours.
        let fits = |end: Candidate| !token.by_lines || end.is_line_break || end.outer > 0;
        let has_failed_inside =
            candidate.inner < inner.count() && inner.bytes(candidate.inner + 1) <= length;
        if token.length > SHORT || has_failed_inside || !fits(candidate) {
            return None;
        }
        findings.work += token.length / 400;
        let start = if side == Start { at } else { at.checked_sub(length)? };
        if token::skeleton_hash(self.skeleton.bytes.get(start..start + length)?)
            != token.skeleton_hash
        {
            return None;
        }
        let other =
            self.candidate(side.opposite(), if side == Start { start + length } else { start });
        fits(other).then_some(Candidate { is_of_copy: true, ..other })
    }
}
