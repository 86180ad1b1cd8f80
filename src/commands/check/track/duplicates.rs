//! Whether lines that stand unchanged at a place are the very ones, and not others like them.

use std::ops::Range;

use super::profile::weight;
use crate::commands::check::version::Version;

/// The lines on each side that are compared.
const REACH: usize = 40;
/// With more copies than this, none is certain.
pub const MOST_COPIES: usize = 5000;
/// Lines that have no duplicate are certain if they weigh so much, with the surroundings that they have kept.
const ENOUGH: usize = 16;

/// The weight of the lines that are the same on each side of two places, as far as the first that is not.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub above: usize,
    pub below: usize,
}

impl Surroundings {
    /// Of some old lines, and of as many new ones from the line `start` on.
    pub fn of(old: &Version, lines: &Range<usize>, new: &Version, start: usize) -> Self {
        let above =
            shared(non_blank(old, (0..lines.start).rev()), non_blank(new, (0..start).rev()));
        let (old_rest, new_rest) =
            (lines.end..old.line_count(), start + lines.len()..new.line_count());
        Self { above, below: shared(non_blank(old, old_rest), non_blank(new, new_rest)) }
    }

    pub fn total(self) -> usize {
        self.above + self.below
    }

    fn beats(self, other: Self) -> bool {
        let is_no_worse = self.above >= other.above && self.below >= other.below;
        is_no_worse && self.total() >= other.total() + 3
            || self.total() >= 4 * other.total() + ENOUGH
    }
}

/// Whether the old `lines` are beyond doubt the same ones as their copy at the new line `start`.
pub fn is_certain(old: &Version, lines: &Range<usize>, new: &Version, start: usize) -> bool {
    let (text, own) = (old.lines(lines.clone()), Surroundings::of(old, lines, new, start));
    let (in_old, in_new) = (old.copies_of(text, MOST_COPIES), new.copies_of(text, MOST_COPIES));
    let beats_new =
        |&other: &usize| other == start || own.beats(Surroundings::of(old, lines, new, other));
    let beats_old = |&other: &usize| {
        other == lines.start
            || own.beats(Surroundings::of(old, &(other..other + lines.len()), new, start))
    };
    // Where one of several equal lines has been deleted, another may have come to stand beside its neighbour.
    let may_be_deleted =
        lines.len() == 1 && in_new.len() < in_old.len() && own.above.min(own.below) == 0;
    !may_be_deleted
        && in_old.len().max(in_new.len()) < MOST_COPIES
        && weight(text) + own.total() >= ENOUGH
        && in_new.iter().all(beats_new)
        && in_old.iter().all(beats_old)
}

/// Those of the lines that are not blank, without their indentation.
fn non_blank(version: &Version, lines: impl Iterator<Item = usize>) -> impl Iterator<Item = &str> {
    lines.map(|line| version.line(line).trim_ascii()).filter(|line| !line.is_empty())
}

fn shared<'a>(
    mut one: impl Iterator<Item = &'a str>,
    mut other: impl Iterator<Item = &'a str>,
) -> usize {
    let mut total = 0;
    for _ in 0..REACH {
        match (one.next(), other.next()) {
            // Both texts end here.
            (None, None) => return total + ENOUGH,
            (Some(this), Some(that)) if this == that => total += 1 + weight(this),
            _ => break,
        }
    }
    total
}
