//! Compares a line with several, for a line that was split and for lines that were joined.

use std::ops::Range;

use super::{
    changed::Changed,
    profile::{Features, Profile},
};

/// The most lines into which one can have been split.
const LONGEST_SPLIT: usize = 16;
/// How alike one line and several must be, and how much more so than the one and any of the several.
const LEAST_FOR_A_SPLIT: f32 = 0.8;
const LEAST_FOR_A_JOIN: f32 = 0.85;
const LEAST_GAIN: f32 = 0.14;
/// The same, for two old lines to have one new one between them.
const LEAST_FOR_SHARING: f32 = 0.7;

impl Changed<'_> {
    /// The new lines that an old one would be if it has become the line `new`, and how alike the two are.
    /// Either may be a part of the other, if a line was split or several were joined.
    pub fn widened(&self, old: usize, new: usize) -> (Range<usize>, f32) {
        let alone = self.similarity(old, new);
        // Little is gained, or little reached, where the other lines only share some words by chance.
        let is_convincing =
            |similarity: f32| similarity >= LEAST_FOR_A_SPLIT && similarity >= alone + LEAST_GAIN;
        let (before, after) = (self.old.sketch(old), self.new.sketch(new));
        if after.may_be_part_of(before) {
            let (lines, split) =
                self.grown(self.new, &self.unchanged.old_of, new, self.old_features(old));
            if is_convincing(split) {
                return (self.with_closing_brackets(old, lines), split);
            }
        } else if before.may_be_part_of(after) {
            let (_, joined) =
                self.grown(&self.old, &self.unchanged.new_of, old, self.new_features(new));
            if is_convincing(joined) && joined >= LEAST_FOR_A_JOIN {
                return (new..new + 1, joined);
            }
        }
        (new..new + 1, alone)
    }

    /// A formatter may have put brackets around a line that it split, and the closing one on a line of its own.
    fn with_closing_brackets(&self, old: usize, mut lines: Range<usize>) -> Range<usize> {
        let is_open = |lines: &Range<usize>| {
            lines.clone().map(|index| depth(self.new.text(index))).sum::<isize>()
                > depth(self.old.text(old))
        };
        while is_open(&lines) && self.new.lines.get(lines.end).is_some_and(|next| next.weight == 0)
        {
            lines.end += 1;
        }
        lines
    }

    /// A line with the unmatched ones beside it that make it more like `other`, and how alike they then are.
    fn grown(
        &self,
        profile: &Profile<'_>,
        matches: &[Option<usize>],
        index: usize,
        other: &Features,
    ) -> (Range<usize>, f32) {
        let (mut lines, mut best) =
            (index..index + 1, profile.features(index, self.new.rarity()).similarity(other));
        let is_free = |index: usize| matches.get(index).is_some_and(Option::is_none);
        while lines.len() < LONGEST_SPLIT && best < 0.99 {
            let mut choices = Vec::new();
            if is_free(lines.end) {
                choices.push(lines.start..lines.end + 1);
            }
            if lines.start > 0 && is_free(lines.start - 1) {
                choices.push(lines.start - 1..lines.end);
            }
            let rate = |wider: Range<usize>| {
                (self.joined(profile, wider.clone()).similarity(other), wider)
            };
            let rated = choices.into_iter().map(rate);
            match rated.max_by(|(one, _), (other, _)| one.total_cmp(other)) {
                Some((similarity, wider)) if similarity > best => {
                    best = similarity;
                    lines = wider;
                }
                _ => break,
            }
        }
        (lines, best)
    }

    /// Whether a new line has more in common with the old ones from `one` to `other` than with those without `one`.
    pub fn is_joined(&self, one: usize, other: usize, new: usize) -> bool {
        if one.abs_diff(other) >= LONGEST_SPLIT {
            return false;
        }
        let all = one.min(other)..one.max(other) + 1;
        let rest = if one < other { one + 1..all.end } else { all.start..one };
        let similarity = |lines| self.joined(&self.old, lines).similarity(self.new_features(new));
        let with_it = similarity(all);
        with_it >= LEAST_FOR_SHARING && with_it > similarity(rest)
    }

    fn joined(&self, profile: &Profile<'_>, indexes: Range<usize>) -> Features {
        self.spend(20);
        let lines: Vec<_> = indexes.map(|index| profile.text(index).trim_ascii()).collect();
        Features::new(&lines.join(" "), self.new.rarity())
    }
}

/// How many more brackets a line opens than it closes.
fn depth(line: &str) -> isize {
    line.chars()
        .map(|char| isize::from("([{".contains(char)) - isize::from(")]}".contains(char)))
        .sum()
}
