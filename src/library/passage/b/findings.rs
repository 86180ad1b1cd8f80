//! What a pass has found of one passage: the places where either of its ends could be, and those
//! where all of it could.

use super::rings::OUTER_RINGS;
use crate::library::passage::{rivals::Rivals, side::Side};

/// Of the places with the same two depths, so many are kept. The rest are only counted.
const MOST_KEPT: u64 = 48;

/// A place where one end of the passage could be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidate {
    /// In the text's skeleton. Until [`Findings::merge`], it counts from the start of one piece,
    /// and wraps around if it is before that.
    pub offset: u64,
    /// How many rings match away from the passage, and into it.
    pub outer: usize,
    pub inner: usize,
    pub is_line_break: bool,
    /// Whether it is as near to the start or the end of the text as the passage was, if that was near.
    pub is_at_edge: bool,
    /// Whether the passage's whole skeleton starts or ends here.
    pub is_of_copy: bool,
}

/// A start and an end.
pub type Place = [Candidate; 2];

/// Candidates or places, counted by two depths. The first [`MOST_KEPT`] for each are also kept.
#[derive(Clone)]
pub struct ByDepth<T> {
    pub kept: Vec<(T, [usize; 2])>,
    counts: [[u64; OUTER_RINGS + 1]; OUTER_RINGS + 1],
    /// The depths of which earlier pieces have kept enough.
    is_full: [[bool; OUTER_RINGS + 1]; OUTER_RINGS + 1],
}

impl<T> Default for ByDepth<T> {
    fn default() -> Self {
        Self { kept: Vec::new(), counts: Default::default(), is_full: Default::default() }
    }
}

impl<T> ByDepth<T> {
    fn for_a_later_piece(&self) -> Self {
        Self {
            is_full: self.counts.map(|row| row.map(|count| count >= MOST_KEPT)),
            ..Self::default()
        }
    }

    /// `times` is how many places this one stands for, in a piece that only repeats itself.
    #[inline]
    pub fn add(&mut self, found: T, depths: [usize; 2], times: u64) {
        let count = &mut self.counts[depths[0]][depths[1]];
        if *count < MOST_KEPT && !self.is_full[depths[0]][depths[1]] {
            self.kept.push((found, depths));
        }
        *count += times;
    }

    /// Takes in what was found in a later piece, with `shift` to put its offsets right.
    pub fn merge(&mut self, mut later: Self, shift: impl Fn(T) -> T) {
        for (found, depths) in later.kept {
            self.add(shift(found), depths, 1);
            later.counts[depths[0]][depths[1]] -= 1;
        }
        for (count, more) in
            self.counts.as_flattened_mut().iter_mut().zip(later.counts.as_flattened())
        {
            *count += more;
        }
    }

    pub fn count(&self, depths: [usize; 2]) -> u64 {
        self.counts[depths[0]][depths[1]]
    }

    pub fn total(&self) -> u64 {
        self.counts.as_flattened().iter().sum()
    }

    /// All that was found, less the passage itself, whose depths are `own`.
    pub fn rivals<const N: usize>(&self, own: [usize; 2]) -> Rivals<N> {
        let mut rivals = Rivals::NONE;
        for first in 0..N {
            for second in 0..=OUTER_RINGS {
                if self.count([first, second]) > u64::from([first, second] == own) {
                    rivals.add(first, second);
                }
            }
        }
        rivals
    }
}

/// What a pass, or one piece of it, has found of one passage.
#[derive(Clone, Default)]
pub struct Findings {
    /// For the start and for the end, by inner and outer depth.
    pub ends: [ByDepth<Candidate>; 2],
    /// The places that have the passage's whole skeleton, by their outer depths before and after.
    pub copies: ByDepth<Place>,
    /// Whether the text has one of the token's landmarks.
    pub has_landmark: bool,
    /// How many places have been looked at closely.
    pub work: u64,
}

impl Findings {
    /// Empty findings, which keep nothing that [`Findings::merge`] into these would drop.
    pub fn for_a_later_piece(&self) -> Self {
        let ends = self.ends.each_ref().map(ByDepth::for_a_later_piece);
        Self { ends, copies: self.copies.for_a_later_piece(), ..Self::default() }
    }

    /// Takes in what was found in the piece that starts at `offset`.
    pub fn merge(&mut self, piece: Self, offset: u64) {
        let shift = |end: Candidate| Candidate { offset: offset.wrapping_add(end.offset), ..end };
        for (all, found) in self.ends.iter_mut().zip(piece.ends) {
            all.merge(found, shift);
        }
        self.copies.merge(piece.copies, |place| place.map(shift));
        self.has_landmark |= piece.has_landmark;
        self.work = self.work.saturating_add(piece.work);
    }

    /// The candidates that were kept for one end.
    pub fn candidates(&self, side: Side) -> impl Iterator<Item = Candidate> {
        self.ends[side].kept.iter().map(|&(candidate, _)| candidate)
    }
}
