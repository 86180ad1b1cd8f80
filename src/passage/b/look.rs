//! Looks for the ends of one passage in one piece of the skeleton.

use std::ops::Range;

use super::{
    anchors::{self, NO_HASH, WINDOW},
    findings::{Candidate, Findings},
    skeleton::Skeleton,
    token::{self, EDGES, INNER_RINGS, Rings, SHORT, Token},
};
use crate::text::saturating_usize;

/// Once so many places have matched in one way, more of them say nothing.
const PLENTY: u64 = 1000;
/// Among so many twins, a passage can be known only by its surroundings.
const COUNTLESS: u64 = 100_000;

pub struct Look<'a> {
    token: &'a Token,
    skeleton: &'a Skeleton,
    /// How many places each one stands for.
    times: u64,
    /// For each end, the inner depth that a place needs if none of its outer rings match. It rises
    /// where such places abound, since looking at each would take longer than all the rest.
    least_inner: [usize; 2],
}

/// A first ring of 8 whole bytes can be searched for. It is then an *anchor*.
fn is_searchable(rings: &Rings) -> bool {
    rings.reach >= WINDOW
}

impl<'a> Look<'a> {
    /// `so_far` is what earlier pieces had.
    pub fn new(token: &'a Token, so_far: &Findings, skeleton: &'a Skeleton, times: u64) -> Self {
        let bare_copies = so_far.copies.count([0, 0]);
        // A copy of a longer passage also matches a second inner ring.
        let loses_no_copy = token.length >= EDGES[2] as u64 || bare_copies >= PLENTY;
        let least_inner = [0, 1].map(|end| {
            let (sides, shallow) = (&token.ends[end], so_far.ends[end].count([1, 0]));
            if !is_searchable(&sides.outer) {
                1
            } else if token.twins.include(0, 0) && bare_copies >= COUNTLESS {
                INNER_RINGS + 1
            } else if loses_no_copy && sides.inner.count() > 1 && shallow >= PLENTY {
                2
            } else {
                1
            }
        });
        Self { token, skeleton, times, least_inner }
    }

    /// What there is at these places of the skeleton.
    pub fn through(&self, places: &Range<usize>) -> Findings {
        let mut findings = Findings::default();
        let [start, end] = &self.token.ends;
        let sides = [&start.outer, &start.inner, &end.outer, &end.inner];
        let hashes = std::array::from_fn(|side| {
            let is_wanted = side % 2 == 0 || self.least_inner[side / 2] <= INNER_RINGS;
            let hash = u16::try_from(sides[side].hashes[0]).ok();
            hash.filter(|_| is_wanted && is_searchable(sides[side])).unwrap_or(NO_HASH)
        });
        let from = places.start.saturating_sub(WINDOW);
        let bytes = &self.skeleton.bytes[from..self.skeleton.bytes.len().min(places.end + WINDOW)];
        anchors::find(bytes, hashes, |offset, side| {
            let at = from + offset + if sides[side].look_back { WINDOW } else { 0 };
            let (end, is_inner) = (side / 2, side % 2 == 1);
            if places.contains(&at) && (!is_inner || self.counts_by_its_inner_anchor(end, at)) {
                self.record(end, self.candidate(end, at), at, &mut findings);
            }
        });
        self.without_anchors(places, &mut findings);
        findings
    }

    /// A place that has both its anchors is looked at for the outer one.
    #[inline]
    fn counts_by_its_inner_anchor(&self, end: usize, at: usize) -> bool {
        let (sides, bytes) = (&self.token.ends[end], &self.skeleton.bytes);
        (self.least_inner[end] == 1 || sides.inner.matches(bytes, at, 1))
            && !(is_searchable(&sides.outer) && sides.outer.matches(bytes, at, 0))
    }

    /// Near an end of the old text, rings were too short to be searched for. There the same end of
    /// this text is looked at, and all of a text that is small.
    fn without_anchors(&self, places: &Range<usize>, findings: &mut Findings) {
        for (end, sides) in self.token.ends.iter().enumerate() {
            if is_searchable(&sides.outer) {
                continue;
            }
            let edge = self.place_by_edge(end);
            let tries_all = self.tries_every_place(end);
            for at in if tries_all { places.clone() } else { edge.map_or(0..0, |at| at..at + 1) } {
                let candidate = self.candidate(end, at);
                let is_wanted = candidate.is_at_edge || candidate.inner > 0;
                if is_wanted && places.contains(&at) && !self.has_anchor(end, candidate) {
                    self.record(end, candidate, at, findings);
                }
            }
        }
    }

    fn tries_every_place(&self, end: usize) -> bool {
        let sides = &self.token.ends[end];
        !is_searchable(&sides.outer)
            && !is_searchable(&sides.inner)
            && self.skeleton.reaches_edge == [true; 2]
    }

    /// Whether the search comes upon this start by itself, and not only by way of the end.
    fn finds_start(&self, start: Candidate) -> bool {
        let sides = &self.token.ends[0];
        start.is_at_edge
            || start.outer > 0 && is_searchable(&sides.outer)
            || start.inner >= self.least_inner[0] && is_searchable(&sides.inner)
            || start.inner > 0 && self.tries_every_place(0)
    }

    fn has_anchor(&self, end: usize, candidate: Candidate) -> bool {
        let sides = &self.token.ends[end];
        candidate.outer > 0 && is_searchable(&sides.outer)
            || candidate.inner > 0 && is_searchable(&sides.inner)
    }

    /// The place that is as far from the start or the end of the text as the passage's was.
    fn place_by_edge(&self, end: usize) -> Option<usize> {
        let reach = self.token.ends[end].outer.reach;
        let place =
            if end == 0 { Some(reach) } else { self.skeleton.bytes.len().checked_sub(reach) };
        place.filter(|_| self.skeleton.reaches_edge[end] && reach < token::REACH)
    }

    #[inline]
    fn candidate(&self, end: usize, at: usize) -> Candidate {
        let (sides, skeleton) = (&self.token.ends[end], self.skeleton);
        let outer = sides.outer.depth(&skeleton.bytes, at);
        Candidate {
            offset: (at as u64).wrapping_sub(skeleton.own.start as u64),
            outer,
            inner: sides.inner.depth(&skeleton.bytes, at),
            is_line_break: skeleton.is_line_break(at),
            is_at_edge: self.place_by_edge(end) == Some(at) && outer == sides.outer.count(),
            is_of_copy: false,
        }
    }

    fn record(&self, end: usize, mut candidate: Candidate, at: usize, findings: &mut Findings) {
        findings.work += 1 + (self.token.ends[end].outer.bytes(candidate.outer) / 400) as u64;
        if let Some(other) = self.other_end_of_copy(end, candidate, at, findings) {
            candidate.is_of_copy = true;
            // A copy whose two ends are both found is recorded at its start.
            if end == 0 || !self.finds_start(other) {
                let place = if end == 0 { [candidate, other] } else { [other, candidate] };
                findings.copies.add(place, place.map(|end| end.outer), self.times);
            }
        }
        findings.ends[end].add(candidate, [candidate.inner, candidate.outer], self.times);
    }

    /// If the whole skeleton of a short passage starts or ends at a place, its other end.
    fn other_end_of_copy(
        &self,
        end: usize,
        candidate: Candidate,
        at: usize,
        findings: &mut Findings,
    ) -> Option<Candidate> {
        let (token, length) = (self.token, saturating_usize(self.token.length));
        let inner = &token.ends[end].inner;
        // Lines that were wrapped again start and end in mid-line, but keep their neighbours.
        let fits = |end: Candidate| !token.by_lines || end.is_line_break || end.outer > 0;
        let has_failed_inside =
            candidate.inner < inner.count() && inner.bytes(candidate.inner + 1) <= length;
        if token.length > SHORT || has_failed_inside || !fits(candidate) {
            return None;
        }
        findings.work += token.length / 400;
        let start = if end == 0 { at } else { at.checked_sub(length)? };
        if token::skeleton_hash(self.skeleton.bytes.get(start..start + length)?)
            != token.skeleton_hash
        {
            return None;
        }
        let other = self.candidate(1 - end, if end == 0 { start + length } else { start });
        fits(other).then_some(Candidate { is_of_copy: true, ..other })
    }
}
