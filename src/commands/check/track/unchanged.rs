//! Matches the lines that two versions have in common, but for white space: by a diff, and then as moved blocks.

use std::{collections::HashMap, ops::Range};

use imara_diff::{Algorithm, Diff, InternedInput};

use super::profile::Profile;

/// A run of equal lines that weighs less, such as a brace or an `else`, is often equal by chance.
const LIGHTEST_RUN: usize = 10;
/// A moved block that weighs less is not matched.
const LIGHTEST_MOVE: usize = 30;

/// The lines that two versions have in common. All numbers are indexes of a [`Profile`].
pub struct Unchanged {
    /// For each old line, its new one.
    pub new_of: Vec<Option<usize>>,
    /// For each new line, its old one.
    pub old_of: Vec<Option<usize>>,
    /// What lies between the runs that have kept their order.
    pub gaps: Vec<Gap>,
}

/// Some old lines, and the new ones in their place. Either may be none.
#[derive(Clone)]
pub struct Gap {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl Unchanged {
    pub fn new(old: &Profile<'_>, new: &Profile<'_>) -> Self {
        let mut input = InternedInput::default();
        input.update_before(old.lines.iter().map(|line| line.hash));
        input.update_after(new.lines.iter().map(|line| line.hash));
        let mut diff = Diff::compute(Algorithm::Histogram, &input);
        diff.postprocess_no_heuristic(&input);

        let mut gaps = Vec::<Gap>::new();
        let indexes = |range: Range<u32>| range.start as usize..range.end as usize;
        for hunk in diff.hunks() {
            let gap = Gap { old: indexes(hunk.before), new: indexes(hunk.after) };
            match gaps.last_mut() {
                Some(last) if is_by_chance(old, last.old.end..gap.old.start) => {
                    (last.old.end, last.new.end) = (gap.old.end, gap.new.end);
                }
                _ => gaps.push(gap),
            }
        }
        let mut matched = Self {
            new_of: vec![None; old.lines.len()],
            old_of: vec![None; new.lines.len()],
            gaps: Vec::new(),
        };
        let (mut old_start, mut new_start) = (0, 0);
        for gap in &gaps {
            matched.link(old_start..gap.old.start, new_start);
            (old_start, new_start) = (gap.old.end, gap.new.end);
        }
        matched.link(old_start..old.lines.len(), new_start);
        matched.gaps = gaps;
        matched.add_moves(old, new);
        matched
    }

    /// The index of the gap that holds an old line which the diff has not matched.
    pub fn gap_of(&self, old: usize) -> usize {
        self.gaps.partition_point(|gap| gap.old.end <= old)
    }

    fn link(&mut self, old: Range<usize>, new_start: usize) {
        for (old, new) in old.zip(new_start..) {
            (self.new_of[old], self.old_of[new]) = (Some(new), Some(old));
        }
    }

    /// Grows a block around each line that stands once among the removed and once among the added.
    fn add_moves(&mut self, old: &Profile<'_>, new: &Profile<'_>) {
        let (removed, added) = (unique(old, &self.new_of), unique(new, &self.old_of));
        for (from, line) in old.lines.iter().enumerate() {
            let (Some(Some(_)), Some(&Some(to))) = (removed.get(&line.hash), added.get(&line.hash))
            else {
                continue;
            };
            let is_free_and_equal = |&(from, to): &(usize, usize)| {
                self.new_of[from].is_none()
                    && self.old_of[to].is_none()
                    && old.lines[from].hash == new.lines[to].hash
            };
            let onward = (from..old.lines.len())
                .zip(to..new.lines.len())
                .take_while(is_free_and_equal)
                .count();
            if onward == 0 {
                continue;
            }
            let back = (0..from).rev().zip((0..to).rev()).take_while(is_free_and_equal).count();
            let block = from - back..from + onward;
            // One line may be a copy of a line that was edited where it stood, so it must compete with that.
            if block.len() > 1 && total_weight(old, block.clone()) >= LIGHTEST_MOVE {
                self.link(block, to - back);
            }
        }
    }
}

fn is_by_chance(profile: &Profile<'_>, run: Range<usize>) -> bool {
    run.len() <= 4 && total_weight(profile, run) < LIGHTEST_RUN
}

fn total_weight(profile: &Profile<'_>, indexes: Range<usize>) -> usize {
    profile.lines[indexes].iter().map(|line| line.weight).sum()
}

/// For the hash of each unmatched line, its index, or `None` if several have it.
fn unique(profile: &Profile<'_>, matches: &[Option<usize>]) -> HashMap<u64, Option<usize>> {
    let mut indexes = HashMap::new();
    for (index, line) in
        profile.lines.iter().enumerate().filter(|&(index, _)| matches[index].is_none())
    {
        indexes.entry(line.hash).and_modify(|known| *known = None).or_insert(Some(index));
    }
    indexes
}
