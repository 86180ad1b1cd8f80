//! What a page points out in its text.

use std::ops::Range;

use crate::{
    library::resolve::{Integrity, Slice},
    server::search::Search,
};

/// What to point out, in character positions.
#[derive(Clone, Default)]
pub struct Marks {
    /// In order, and apart from each other.
    pub ranges: Vec<Range<u64>>,
    /// The positions of empty slices.
    pub carets: Vec<u64>,
    /// Those of the ranges and positions whose passages have been edited.
    pub edited: Vec<Range<u64>>,
    /// What a search matched.
    pub matches: Vec<Range<u64>>,
    /// Its matches are pointed out too, in every row that is made.
    pub search: Option<Search>,
    /// Whether the lines that it selects are highlighted, as ranges are.
    pub highlights_matching_lines: bool,
}

impl Marks {
    /// The marks for these slices. Lines that are only context get none.
    pub fn of(slices: &[Slice]) -> Self {
        let mut marks = Self::default();
        for slice in slices.iter().filter(|slice| !slice.is_context) {
            let chars = slice.span.start.char.0..slice.span.end.char.0;
            if slice.integrity == Some(Integrity::Edited) {
                marks.edited.push(chars.clone());
            }
            if let Some((start, end)) = slice.first_match.map(|found| found.bounds()) {
                marks.matches.push(start..end);
            }
            if chars.is_empty() { marks.carets.push(chars.start) } else { marks.ranges.push(chars) }
        }
        Self { ranges: merged(marks.ranges), matches: merged(marks.matches), ..marks }
    }

    /// These marks and those of the pattern in `text`, whose line endings are normalised. It starts at the
    /// character position `start`. A line that it holds only a part of is matched as that part.
    ///
    /// If times decide which lines are selected, `is_selected` says so for each, by its number in `text`.
    pub fn with_matches_in(
        &self,
        text: &str,
        mut start: u64,
        is_selected: impl Fn(u64) -> bool,
    ) -> Self {
        let mut marks = self.clone();
        let Some(Search { pattern, entries, .. }) = &self.search else { return marks };
        // This work cannot be interrupted, so a costly pattern gets fewer of its matches marked, or none.
        let searches = pattern.affordable_searches(text.len());
        let searched = if searches > 0 { text } else { "" };
        for (number, line) in (0..).zip(searched.split_inclusive('\n')) {
            let found = pattern.matches_in(line.trim_end_matches('\n'), searches);
            let position = |at: usize| start + line[..at].chars().count() as u64;
            let end = position(line.len());
            let selects = || {
                if entries.is_some() {
                    is_selected(number)
                } else {
                    pattern.selects(line.trim_end_matches('\n'))
                }
            };
            if self.highlights_matching_lines && selects() {
                marks.ranges.push(start..end);
            }
            for bytes in found {
                marks.matches.push(position(bytes.start)..position(bytes.end));
            }
            start = end;
        }
        Self { ranges: merged(marks.ranges), matches: merged(marks.matches), ..marks }
    }
}

/// Sorts ranges, and joins those that touch or overlap.
pub fn merged(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let joins = next.start <= kept.end;
        if joins {
            kept.end = kept.end.max(next.end);
        }
        joins
    });
    ranges
}

/// Whether any of `ranges`, which must be as [`merged`] gives them, holds the position.
pub fn covers(ranges: &[Range<u64>], position: u64) -> bool {
    let next = ranges.partition_point(|range| range.end <= position);
    ranges.get(next).is_some_and(|range| range.start <= position)
}
