//! Follows lines from an old version of a text to a new one, through moves, edits and reformatting.
//!
//! | Module | Job |
//! |---|---|
//! | `profile` | Lines as they are compared, and how alike two are. |
//! | `unchanged` | The lines that are in both versions. |
//! | `changed` | What each other line has become. |
//! | `alignment` | The best pairs of changed lines that keep their order. |
//! | `splits` | Lines that were split or joined. |
//! | `passage` | The place of several lines together. |
//! | `reformatted` | The same, for lines that were only broken in other places. |
//! | `duplicates` | Whether an unchanged copy is certain to be the original. |
//!
//! A *passage* is the lines that a link names. A *gap* is a hunk of the diff: some old lines, and the new ones in
//! their place. An *index* counts only the lines that are not blank, where a line *number* counts all.
//!
//! The thresholds were chosen with `scripts/link_accuracy.py`.

mod alignment;
mod changed;
mod duplicates;
mod passage;
mod profile;
mod reformatted;
mod splits;
#[cfg(test)]
mod tests;
mod unchanged;

use std::{cell::OnceCell, ops::Range};

use changed::Changed;
use duplicates::Surroundings;
pub use profile::{Profile, weight};

use super::version::Version;

/// Lines that occur once need no diff to be found, if the unchanged lines on each side weigh this much.
const FIRM_SURROUNDINGS: usize = 20;

/// What has become of some lines. They count from zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// They are here, unchanged, beyond doubt.
    Intact(Range<usize>),
    /// This is their likeliest place.
    Edited(Range<usize>),
    Gone,
}

/// Follows any number of passages from one version to another, and shares the work among them.
pub struct Tracker<'a> {
    old: &'a Version,
    new: &'a Profile<'a>,
    /// The diff, which is made on first use. Most passages are found without it.
    changed: OnceCell<Changed<'a>>,
}

impl<'a> Tracker<'a> {
    pub fn new(old: &'a Version, new: &'a Profile<'a>) -> Self {
        Self { old, new, changed: OnceCell::new() }
    }

    /// What has become of `lines`, which count from zero and must lie within the old version.
    pub fn follow(&self, lines: Range<usize>) -> Outcome {
        let (old, new) = (self.old, self.new.version);
        let text = old.lines(lines.clone());
        if old.text == new.text || lines.is_empty() {
            return Outcome::Intact(lines);
        }
        let copies = new.copies_of(text, duplicates::MOST_COPIES);
        if let [start] = copies[..] {
            let Surroundings { above, below } = Surroundings::of(old, &lines, new, start);
            if above.min(below) >= FIRM_SURROUNDINGS
                && duplicates::is_certain(old, &lines, new, start)
            {
                return Outcome::Intact(start..start + lines.len());
            }
        }

        let Some(place) = self.likeliest_place(&lines) else { return Outcome::Gone };
        // A diff may take a passage's last lines for those of an insertion that ends alike.
        let overlaps = |&&start: &&usize| start < place.end && place.start < start + lines.len();
        let fit = |&&start: &&usize| {
            (Surroundings::of(old, &lines, new, start).total(), start == place.start)
        };
        match copies.iter().filter(overlaps).max_by_key(fit) {
            Some(&start)
                if start == lines.start || duplicates::is_certain(old, &lines, new, start) =>
            {
                Outcome::Intact(start..start + lines.len())
            }
            Some(&start) => Outcome::Edited(start..start + lines.len()),
            None => Outcome::Edited(place),
        }
    }

    fn likeliest_place(&self, lines: &Range<usize>) -> Option<Range<usize>> {
        let changed = self.changed.get_or_init(|| Changed::new(Profile::new(self.old), self.new));
        let (old, new) = (&changed.old, self.new);
        let indexes = old.index_from(lines.start)..old.index_from(lines.end);
        if indexes.is_empty() {
            return self.place_of_blank_lines(changed, lines, indexes.start);
        }
        let place = self.place_of_non_blank_lines(changed, indexes.clone())?;
        let (mut start, mut end) =
            (new.lines[place.start].number, new.lines[place.end - 1].number + 1);
        // The blank lines at its ends go along, as far as they are still there.
        let least = place.start.checked_sub(1).map_or(0, |index| new.lines[index].number + 1);
        let most = new.lines.get(place.end).map_or(new.version.line_count(), |line| line.number);
        start = start.saturating_sub(old.lines[indexes.start].number - lines.start).max(least);
        end = (end + lines.end - old.lines[indexes.end - 1].number - 1).min(most);
        Some(start..end)
    }

    /// The place of some lines that are not blank. The argument and the result are indexes of a profile.
    fn place_of_non_blank_lines(
        &self,
        changed: &Changed<'_>,
        indexes: Range<usize>,
    ) -> Option<Range<usize>> {
        let likeliest = passage::place(changed, indexes.clone());
        // One line that has been lengthened has its old letters too, and is better judged with its neighbours.
        let exact = reformatted::place(changed, indexes).filter(|exact| {
            exact.len() > 1
                || likeliest.as_ref().is_none_or(|likeliest| likeliest.contains(&exact.start))
        });
        let Some(mut place) = exact else { return likeliest };
        // Lines such as a closing brace have no letters to be found by.
        let is_of_it = |index: usize| {
            likeliest.as_ref().is_some_and(|lines| lines.contains(&index))
                && self.new.lines[index].weight == 0
        };
        while place.start > 0 && is_of_it(place.start - 1) {
            place.start -= 1;
        }
        while is_of_it(place.end) {
            place.end += 1;
        }
        Some(place)
    }

    /// The place of a passage of blank lines. It keeps its distance from the line below, whose index is `next`, or
    /// else from the one above.
    fn place_of_blank_lines(
        &self,
        changed: &Changed<'_>,
        lines: &Range<usize>,
        next: usize,
    ) -> Option<Range<usize>> {
        let beside = |index: usize| {
            let number = changed.old.lines.get(index)?.number;
            let place = changed.place(index)?;
            let now =
                self.new.lines[if index == next { place.start } else { place.end - 1 }].number;
            let start = (lines.start + now).checked_sub(number)?;
            let is_there = start + lines.len() <= self.new.version.line_count();
            let place = start..start + lines.len();
            (is_there && self.new.version.lines(place.clone()).trim_ascii().is_empty())
                .then_some(place)
        };
        beside(next).or_else(|| beside(next.checked_sub(1)?))
    }
}
