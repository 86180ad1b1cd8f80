//! The one pass that finds where the ends of any of a link's passages could be.
//!
//! It hashes every 8 bytes of the skeleton, and looks closer only where that gives the hash of a first
//! ring. Each end has two of those, so an edit on one side of it does not hide it.

use super::{
    findings::{Candidate, Findings},
    landmarks::{self, Sample},
    offsets::Offsets,
    skeleton::Skeleton,
    token::{self, FIRST_RING_BITS, INNER_RINGS, Rings, SHORT, Token},
};
use crate::{
    error::Result,
    passage::period,
    text::{Span, Target, Text, parallel, saturating_usize},
};

/// Pieces whose findings are held at once, for one passage.
const BATCH: usize = 128;
/// More passages than this can make even a short text take long.
const FEW: usize = 8;
const WINDOW: usize = 8;

pub struct Scan {
    /// For each passage. `None` if there were too many places to look at.
    pub findings: Vec<Option<Findings>>,
    pub offsets: Offsets,
    /// Empty unless the pass was for pinning.
    pub sample: Sample,
}

/// One pass over the text, for all these passages. To pin them, it also samples the lines.
pub fn scan(text: &Text<'_>, tokens: &[&Token], is_pinning: bool) -> Result<Scan> {
    let end = text.end()?;
    if tokens.len() > FEW {
        text.reader().acquire_scan_permit()?;
    }
    // A look takes some 50 ns. A link's passages share what one pass may cost.
    let allowance = (30_000_000 + end.byte.0 / 8) / tokens.len().max(1) as u64;
    let size = text.piece_size() as u64;
    let pieces = saturating_usize(end.byte.0.div_ceil(size)).max(1);
    let edge = |piece: usize| match piece {
        0 => Ok(text.start()),
        _ => text.block(Target::byte(piece as u64 * size)).map(|block| block.end),
    };

    let mut findings = vec![Findings::default(); tokens.len()];
    let (mut offsets, mut sample) = (Offsets::new(text.start()), Sample::default());
    let batch = (BATCH / tokens.len().max(1)).max(8);
    for first in (0..pieces).step_by(batch) {
        let searcher = Searcher::new(tokens, &findings, allowance);
        if searcher.sought.is_empty() {
            break;
        }
        let results = parallel::map(
            batch.min(pieces - first),
            |piece, skeleton: &mut Skeleton| -> Result<_> {
                let span = Span::new(edge(first + piece)?, edge(first + piece + 1)?)?;
                skeleton.read(text, span)?;
                let found = searcher.piece(skeleton, first + piece + 1 == pieces);
                let lines = if is_pinning { Sample::of(skeleton) } else { Sample::default() };
                Ok((found, lines, span.end, skeleton.own.len()))
            },
        );
        for result in results {
            let (found, lines, end, length) = result?;
            for (&(index, _), found) in searcher.sought.iter().zip(found) {
                findings[index].merge(found, offsets.total());
            }
            sample.merge(lines, offsets.total());
            offsets.push(end, length as u64);
        }
    }
    for (token, found) in tokens.iter().zip(&mut findings) {
        add_long_copies(token, found);
    }
    let findings = findings.into_iter().map(|found| (found.work <= allowance).then_some(found));
    Ok(Scan { findings: findings.collect(), offsets, sample })
}

/// A long passage has no hash of its skeleton. Two ends that match inward, and are as far apart as
/// its own were, stand for a copy.
fn add_long_copies(token: &Token, findings: &mut Findings) {
    if token.length <= SHORT {
        return;
    }
    let [starts, ends] = &mut findings.ends;
    for (start, _) in starts.kept.iter_mut().filter(|(start, _)| start.inner == INNER_RINGS) {
        for (end, _) in ends.kept.iter_mut().filter(|(end, _)| end.inner == INNER_RINGS) {
            if end.offset.checked_sub(start.offset).map(token::rounded) == Some(token.length) {
                (start.is_of_copy, end.is_of_copy) = (true, true);
                findings.copies.add([*start, *end], [start.outer, end.outer], 1);
            }
        }
    }
}

/// A first ring of 8 whole bytes, which can be searched for.
struct Anchor {
    hash: u64,
    /// An index into `Searcher::sought`.
    passage: usize,
    end: usize,
    look_back: bool,
}

struct Searcher<'a> {
    /// The passages that are still within their allowance, each with its index among all.
    sought: Vec<(usize, &'a Token)>,
    /// In the order of their hashes.
    anchors: Vec<Anchor>,
    is_anchor: Box<[bool; 1 << FIRST_RING_BITS]>,
    needs_landmarks: bool,
}

impl<'a> Searcher<'a> {
    fn new(tokens: &[&'a Token], so_far: &[Findings], allowance: u64) -> Self {
        let mut sought: Vec<_> = tokens.iter().copied().enumerate().collect();
        sought.retain(|&(index, _)| so_far[index].work <= allowance);
        let (mut anchors, mut is_anchor) = (Vec::new(), Box::new([false; _]));
        for (passage, (_, token)) in sought.iter().enumerate() {
            for (end, sides) in token.ends.iter().enumerate() {
                for rings in [sides.outer, sides.inner].into_iter().filter(is_searchable) {
                    anchors.push(Anchor {
                        hash: rings.hashes[0],
                        passage,
                        end,
                        look_back: rings.look_back,
                    });
                    is_anchor[saturating_usize(rings.hashes[0])] = true;
                }
            }
        }
        anchors.sort_by_key(|anchor| anchor.hash);
        let needs_landmarks = sought
            .iter()
            .any(|&(index, token)| token.landmarks.exist() && !so_far[index].has_landmark);
        Self { sought, anchors, is_anchor, needs_landmarks }
    }

    /// For each passage, what is in the skeleton's own stretch.
    fn piece(&self, skeleton: &Skeleton, is_last: bool) -> Vec<Findings> {
        let mut findings = vec![Findings::default(); self.sought.len()];
        let own = &skeleton.own;
        // Where a piece only repeats itself, one period stands for them all.
        let period = skeleton_period(skeleton).filter(|&period| 2 * period <= own.len());
        let places = own.start..own.start + period.unwrap_or(own.len() + usize::from(is_last));
        let times = period.map_or(1, |period| (own.len() / period) as u64);

        let windows =
            places.start.saturating_sub(WINDOW)..skeleton.bytes.len().min(places.end + WINDOW);
        self.each_anchor(&skeleton.bytes[windows.clone()], &mut |offset, anchor| {
            let at = windows.start + offset + if anchor.look_back { WINDOW } else { 0 };
            if places.contains(&at) {
                let look = Look { token: self.sought[anchor.passage].1, skeleton, times };
                look.at_anchor(anchor, at, &mut findings[anchor.passage]);
            }
        });
        for (&(_, token), findings) in self.sought.iter().zip(&mut findings) {
            Look { token, skeleton, times }.without_anchors(&places, findings);
        }
        if self.needs_landmarks && period.is_none() {
            landmarks::each_line(skeleton, |_, hash| {
                for (&(_, token), findings) in self.sought.iter().zip(&mut findings) {
                    findings.has_landmark |= token.landmarks.include(hash);
                }
            });
        }
        findings
    }

    #[inline(never)]
    fn each_anchor(&self, bytes: &[u8], visit: &mut dyn FnMut(usize, &Anchor)) {
        let is_anchor = &*self.is_anchor;
        for (offset, &window) in bytes.array_windows::<WINDOW>().enumerate() {
            let hash = token::first_ring_hash(window);
            if is_anchor[saturating_usize(hash)] {
                std::hint::cold_path();
                let first = self.anchors.partition_point(|anchor| anchor.hash < hash);
                for anchor in self.anchors[first..].iter().take_while(|anchor| anchor.hash == hash)
                {
                    visit(offset, anchor);
                }
            }
        }
    }
}

fn is_searchable(rings: &Rings) -> bool {
    rings.reach >= WINDOW
}

/// A distance at which both the bytes and the line breaks repeat, away from the ends of the text.
fn skeleton_period(skeleton: &Skeleton) -> Option<usize> {
    let of_bytes = period(&skeleton.bytes).filter(|_| skeleton.reaches_edge == [false; 2])?;
    let of_breaks = period(&skeleton.line_breaks[1..skeleton.bytes.len()])?;
    (1..=of_breaks).map(|times| times * of_bytes).find(|period| period.is_multiple_of(of_breaks))
}

/// A close look for one passage in one piece.
struct Look<'a> {
    token: &'a Token,
    skeleton: &'a Skeleton,
    /// How many places each one stands for.
    times: u64,
}

impl Look<'_> {
    fn at_anchor(&self, anchor: &Anchor, at: usize, findings: &mut Findings) {
        // A place that has both its anchors is looked at for the outer one.
        let outer = &self.token.ends[anchor.end].outer;
        let is_inner = anchor.look_back != outer.look_back;
        if !(is_inner && is_searchable(outer) && outer.starts_to_match(&self.skeleton.bytes, at)) {
            self.record(anchor.end, self.candidate(anchor.end, at), at, findings);
        }
    }

    /// Near an end of the old text, rings were too short to be searched for. There the same end of
    /// this text is looked at, and all of a text that is small.
    fn without_anchors(&self, places: &std::ops::Range<usize>, findings: &mut Findings) {
        for (end, sides) in self.token.ends.iter().enumerate() {
            if is_searchable(&sides.outer) {
                continue;
            }
            let edge = self.place_by_edge(end);
            let tries_all = !is_searchable(&sides.inner) && self.skeleton.reaches_edge == [true; 2];
            for at in if tries_all { places.clone() } else { edge.map_or(0..0, |at| at..at + 1) } {
                let candidate = self.candidate(end, at);
                let is_wanted = candidate.is_at_edge || candidate.inner > 0;
                if is_wanted && places.contains(&at) && !self.has_anchor(end, candidate) {
                    self.record(end, candidate, at, findings);
                }
            }
        }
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
            let start_is_found = other.is_at_edge || self.has_anchor(0, other) || other.inner > 0;
            if end == 0 || !start_is_found {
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
