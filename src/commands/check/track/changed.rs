//! Finds what has become of a line that the diff has not matched, among the new lines that it has not either.
//!
//! A candidate scores for its own similarity, for that of its neighbours, and for standing in the line's place.

use std::{
    cell::{Cell, OnceCell},
    ops::Range,
};

use super::{
    alignment::align,
    profile::{Features, Profile},
    unchanged::Unchanged,
};

/// The neighbours on each side that are compared.
const NEIGHBOURS: usize = 3;
/// Candidates that are scored in full.
const SHORTLIST: usize = 12;
/// A candidate that is so much less similar than the best cannot make up for it.
const WIDEST_SPREAD: f32 = 0.5;
/// The pairs of lines that are compared for one pair of versions, which takes some seconds. Past that, lines are
/// looked for only near their place.
const BUDGET: usize = 20_000_000;
/// In pairs of lines. A larger gap is not aligned.
const LARGEST_GAP: usize = 100_000;
/// The similarity of lines that have nothing to do with each other.
const BY_CHANCE: f32 = 0.08;

/// A line is gone if no candidate scores so much.
const LEAST_SCORE: f32 = 0.5;
/// What a line must score to show by itself where its passage is: in the order of its gap, and anywhere else.
const SURE_IN_ORDER: f32 = 0.6;
const SURE_ELSEWHERE: f32 = 0.8;
/// That much more is asked of a new line that is like another old one, letter for letter.
const FOR_A_COMMON_LINE: f32 = 0.1;
/// The parts of a score.
const FOR_SIMILARITY: f32 = 0.7;
const FOR_NEIGHBOURS: f32 = 0.3;
const FOR_THE_SAME_GAP: f32 = 0.05;
const FOR_BEING_ALIGNED: f32 = 0.1;
const FOR_REPLACING_IT: f32 = 0.15;

/// Matches the changed lines of two versions, each on first use. All numbers are indexes of a [`Profile`].
pub struct Changed<'a> {
    pub old: Profile<'a>,
    pub new: &'a Profile<'a>,
    pub unchanged: Unchanged,
    /// For each gap, the place among its new lines of each of its old ones in the best alignment that keeps their order.
    alignments: Vec<OnceCell<Vec<Option<usize>>>>,
    /// For each old line, the best first.
    candidates: Vec<OnceCell<Vec<Candidate>>>,
    spent: Cell<usize>,
}

struct Candidate {
    /// The most similar of `lines`.
    main: usize,
    /// More than one if the line was split.
    lines: Range<usize>,
    score: f32,
}

/// How similar a line is to the one that is looked for.
struct Rating {
    index: usize,
    similarity: f32,
}

impl<'a> Changed<'a> {
    pub fn new(old: Profile<'a>, new: &'a Profile<'a>) -> Self {
        let unchanged = Unchanged::new(&old, new);
        Self {
            alignments: unchanged.gaps.iter().map(|_| OnceCell::new()).collect(),
            candidates: old.lines.iter().map(|_| OnceCell::new()).collect(),
            spent: Cell::new(0),
            old,
            new,
            unchanged,
        }
    }

    /// The new lines that an old one has become. `None` if it is gone.
    pub fn place(&self, old: usize) -> Option<Range<usize>> {
        if let Some(new) = self.unchanged.new_of[old] {
            return Some(new..new + 1);
        }
        self.best_candidate(old).map(|found| found.lines.clone())
    }

    /// Whether the [place](Self::place) of an old line is more than a likeness, such as a deleted line has with
    /// one that came later.
    pub fn is_sure(&self, old: usize) -> bool {
        if self.unchanged.new_of[old].is_some() {
            return true;
        }
        let Some(found) = self.best_candidate(old) else { return false };
        let hash = self.new.lines[found.main].hash;
        let is_common = self
            .old
            .lines
            .iter()
            .enumerate()
            .any(|(other, line)| other != old && line.hash == hash);
        let is_only_moved = self.old.lines[old].hash == hash && !is_common;
        let is_in_order = self.aligned(old).is_some_and(|new| found.lines.contains(&new));
        // Of several lines that were joined, only one can be aligned.
        let is_joined = self.unchanged.gaps[self.unchanged.gap_of(old)].new.contains(&found.main)
            && self.widened(old, found.main).1 > self.similarity(old, found.main);
        let least = if is_in_order || is_joined { SURE_IN_ORDER } else { SURE_ELSEWHERE };
        is_only_moved
            || self.replacement(old) == Some(found.main)
            || found.score >= if is_common { least + FOR_A_COMMON_LINE } else { least }
    }

    fn best_candidate(&self, old: usize) -> Option<&Candidate> {
        self.candidates(old).iter().find(|candidate| !self.has_better_rival(old, candidate))
    }

    fn candidates(&self, old: usize) -> &[Candidate] {
        self.candidates[old].get_or_init(|| {
            let gap = &self.unchanged.gaps[self.unchanged.gap_of(old)];
            let mut shortlist = self.most_similar(
                &self.unchanged.old_of,
                gap.new.start + old - gap.old.start,
                |new| self.estimate(old, new),
            );
            for new in self.aligned(old).into_iter().chain(self.replacement(old)) {
                if !shortlist.contains(&new) {
                    shortlist.push(new);
                }
            }
            let mut candidates: Vec<_> = shortlist
                .into_iter()
                .filter_map(|new| self.candidate(old, new, LEAST_SCORE))
                .collect();
            candidates.sort_by(|one, other| other.score.total_cmp(&one.score));
            candidates
        })
    }

    /// Whether another old line is more likely to have become this candidate.
    fn has_better_rival(&self, old: usize, candidate: &Candidate) -> bool {
        let new = candidate.main;
        let rivals =
            self.most_similar(&self.unchanged.new_of, old, |rival| self.estimate(rival, new));
        rivals.into_iter().any(|rival| {
            rival != old
                && self.candidate(rival, new, candidate.score.next_up()).is_some()
                && !self.is_joined(old, rival, new)
                && self.candidates(rival).first().is_some_and(|best| best.main == new)
        })
    }

    /// The unmatched lines that are most alike by `similarity`. Among equals, those nearest to `near` win.
    fn most_similar(
        &self,
        matches: &[Option<usize>],
        near: usize,
        similarity: impl Fn(usize) -> f32,
    ) -> Vec<usize> {
        let reach = if self.has_budget() { usize::MAX } else { 20 };
        let within = near.saturating_sub(reach)..near.saturating_add(reach).min(matches.len());
        let mut rated: Vec<_> = within
            .filter(|&index| matches[index].is_none())
            .map(|index| Rating { index, similarity: similarity(index) })
            .collect();
        rated.retain(|rating| rating.similarity >= 0.15);
        let distance = |rating: &Rating| rating.index.abs_diff(near);
        rated.sort_by(|one, other| {
            other.similarity.total_cmp(&one.similarity).then(distance(one).cmp(&distance(other)))
        });
        let least = rated.first().map_or(0.0, |best| best.similarity - WIDEST_SPREAD);
        rated.truncate(SHORTLIST);
        rated.retain(|rating| rating.similarity >= least);
        rated.into_iter().map(|rating| rating.index).collect()
    }

    /// `None` if it scores less than `least`.
    fn candidate(&self, old: usize, new: usize, least: f32) -> Option<Candidate> {
        let (lines, mut similarity) = self.widened(old, new);
        let gap = &self.unchanged.gaps[self.unchanged.gap_of(old)];
        let is_aligned = self.aligned(old).is_some_and(|aligned| lines.contains(&aligned));
        // A short line is easily like another by chance.
        similarity *= (0.4 + self.old.lines[old].weight as f32 / 25.0).min(1.0);
        let mut score = FOR_SIMILARITY * similarity;
        if gap.new.contains(&new) {
            score += FOR_THE_SAME_GAP;
        }
        if is_aligned {
            score += FOR_BEING_ALIGNED;
        }
        if self.replacement(old) == Some(new) && self.similarity(old, new) >= 0.1 {
            score += FOR_REPLACING_IT;
        }
        if score + FOR_NEIGHBOURS < least {
            return None;
        }
        score += FOR_NEIGHBOURS * self.neighbours(old, &lines);
        (score >= least).then_some(Candidate { main: new, lines, score })
    }

    /// The line in the very place of an old one, where up to three lines were replaced by as many.
    fn replacement(&self, old: usize) -> Option<usize> {
        let gap = &self.unchanged.gaps[self.unchanged.gap_of(old)];
        let new = gap.new.start + old - gap.old.start;
        let is_one_for_one = gap.old.len() == gap.new.len() && gap.old.len() <= 3;
        (is_one_for_one && self.unchanged.old_of[new].is_none()).then_some(new)
    }

    /// How alike the lines are that stand above, and below. The nearest count most.
    fn neighbours(&self, old: usize, new: &Range<usize>) -> f32 {
        let above = |index: usize| (0..index).rev().take(NEIGHBOURS).collect::<Vec<_>>();
        let below =
            |index: usize, count: usize| (index..count).take(NEIGHBOURS).collect::<Vec<_>>();
        let upwards = self.one_side(&above(old), &above(new.start));
        let downwards = self
            .one_side(&below(old + 1, self.old.lines.len()), &below(new.end, self.new.lines.len()));
        (upwards + downwards) / 2.0
    }

    /// How alike the old and the new neighbours on one side are, from 0 to 1. Both are listed nearest first.
    fn one_side(&self, olds: &[usize], news: &[usize]) -> f32 {
        if olds.is_empty() {
            return if news.is_empty() { 1.0 } else { 0.0 };
        }
        let (mut total, mut most) = (0.0, 0.0);
        for (distance, &old) in olds.iter().enumerate() {
            let importance =
                (self.old.lines[old].weight.min(12) + 2) as f32 / (distance + 1) as f32;
            let mut best = 0f32;
            for (new_distance, &new) in news.iter().enumerate() {
                let factor = if new_distance == distance { 1.0 } else { 0.8 };
                best = best.max(self.similarity(old, new) * factor);
            }
            total += importance * best;
            most += importance;
        }
        total / most
    }

    fn aligned(&self, old: usize) -> Option<usize> {
        let index = self.unchanged.gap_of(old);
        let gap = &self.unchanged.gaps[index];
        let columns = self.alignments[index].get_or_init(|| {
            let (rows, columns) = (gap.old.len(), gap.new.len());
            if rows * columns > LARGEST_GAP || !self.has_budget() {
                return vec![None; rows];
            }
            align(rows, columns, |row, column| {
                self.gain(gap.old.start + row, gap.new.start + column)
            })
        });
        Some(gap.new.start + columns[old - gap.old.start]?)
    }

    /// What pairing two lines adds to an alignment.
    fn gain(&self, old: usize, new: usize) -> f32 {
        let is_free = self.unchanged.new_of[old].is_none() && self.unchanged.old_of[new].is_none();
        let worth = (0.3 + self.old.lines[old].weight as f32 / 10.0).min(1.0);
        if is_free { worth * (self.similarity(old, new) - BY_CHANCE) } else { -1.0 }
    }

    /// Whether fewer than [`BUDGET`] pairs of lines have been compared.
    pub fn has_budget(&self) -> bool {
        self.spent.get() < BUDGET
    }

    /// Counts work against the budget, in pairs of lines.
    pub fn spend(&self, pairs: usize) {
        self.spent.set(self.spent.get() + pairs);
    }

    /// From 0, for nothing in common, to 1.
    pub fn similarity(&self, old: usize, new: usize) -> f32 {
        self.spend(1);
        if self.old.lines[old].hash == self.new.lines[new].hash {
            return 1.0;
        }
        self.old_features(old).similarity(self.new_features(new))
    }

    fn estimate(&self, old: usize, new: usize) -> f32 {
        self.spend(1);
        self.old.sketch(old).similarity(self.new.sketch(new))
    }

    pub fn old_features(&self, old: usize) -> &Features {
        self.old.features(old, self.new.rarity())
    }

    pub fn new_features(&self, new: usize) -> &Features {
        self.new.features(new, self.new.rarity())
    }
}
