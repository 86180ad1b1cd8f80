//! Converts between a link's range and offsets in a file, and follows those from one version to another.

use std::ops::Range;

use super::{
    Status,
    links::{LinkRange, Positions},
    track::{Outcome, Tracker, weight},
    version::Version,
};
use crate::library::{
    fragment::{Columns, Unit},
    text::saturating_usize,
};

/// A part of a line that weighs less is too likely to be found by chance to count as intact.
const LIGHTEST_INTACT_PART: usize = 8;

/// Where a link's range was found in one version of its file.
pub struct Location {
    /// `Moved` if its text is intact, even in its old place, and else `Edited`.
    pub status: Status,
    pub offsets: Range<usize>,
}

impl Location {
    pub fn intact(offsets: Range<usize>) -> Self {
        Self { status: Status::Moved, offsets }
    }

    pub fn edited(offsets: Range<usize>) -> Self {
        Self { status: Status::Edited, offsets }
    }

    pub fn is_intact(&self) -> bool {
        self.status == Status::Moved
    }
}

/// The offsets that a range names. The error says why it names none, and completes "the file …".
pub fn offsets(range: &LinkRange, version: &Version) -> Result<Range<usize>, String> {
    let Positions { start, end, columns } = range.positions;
    let (start, last) = (saturating_usize(start), end.map_or(usize::MAX, saturating_usize));
    if last < start {
        return Err("cannot have lines that end before they start".into());
    }
    let (count, unit) = match range.unit {
        Unit::Line => (version.line_count(), "line"),
        Unit::Char => (version.text.chars().count(), "character"),
    };
    if start > count || start == count && last > start || last > count && !range.may_overshoot() {
        return Err(format!(
            "had only {count} {unit}{} when the link was written",
            if count == 1 { "" } else { "s" }
        ));
    }
    Ok(match (range.unit, columns) {
        (Unit::Char, _) => version.offset_of_char(start)..version.offset_of_char(last),
        (Unit::Line, None) => version.offsets(start..last),
        (Unit::Line, Some(columns)) => {
            let from = of_column(version, start, columns.first.unwrap_or(1));
            let to = match columns.last {
                Some(column) => of_column(version, last - 1, column),
                None => version.offsets(start..last).end,
            };
            from..to.max(from)
        }
    })
}

/// Where the text at some offsets of the `old` version is in the `new`. `None` if it is gone.
pub fn follow(
    tracker: &Tracker<'_>,
    old: &Version,
    new: &Version,
    offsets: Range<usize>,
) -> Option<Location> {
    let lines = old.lines_around(offsets.clone());
    let old_lines = old.offsets(lines.clone());
    let new_lines = match tracker.follow(lines) {
        Outcome::Gone => return None,
        Outcome::Intact(lines) => {
            let shifted =
                |offset: usize| new.offsets(lines.clone()).start + offset - old_lines.start;
            return Some(Location::intact(shifted(offsets.start)..shifted(offsets.end)));
        }
        Outcome::Edited(lines) => new.offsets(lines),
    };
    if offsets == old_lines {
        return Some(Location::edited(new_lines));
    }

    // The link names only a part of its lines, and the edit may have left that part alone.
    let part = &old.text[offsets];
    if part.is_empty() {
        return Some(Location::edited(new_lines.start..new_lines.start));
    }
    let new_text = &new.text[new_lines.clone()];
    let mut copies = new_text.match_indices(part).map(|(at, _)| new_lines.start + at);
    let (Some(start), None) = (copies.next(), copies.next()) else {
        return Some(Location::edited(new_lines.start..new_lines.end - 1));
    };
    let offsets = start..start + part.len();
    // Lines that read the same count as edited only if they may be other lines, and so may their part.
    let is_intact = new_text != &old.text[old_lines] && weight(part) >= LIGHTEST_INTACT_PART;
    Some(if is_intact { Location::intact(offsets) } else { Location::edited(offsets) })
}

/// The positions that name some offsets of `version`, in the unit of `range`.
pub fn positions(range: &LinkRange, version: &Version, offsets: Range<usize>) -> Positions {
    let (start, end) = match range.unit {
        Unit::Char => (
            version.text[..offsets.start].chars().count(),
            version.text[..offsets.end].chars().count(),
        ),
        Unit::Line if offsets.is_empty() && range.positions.columns.is_none() => {
            (version.line_at(offsets.start), version.line_at(offsets.start))
        }
        Unit::Line => {
            let lines = version.lines_around(offsets.clone());
            (lines.start, lines.end)
        }
    };
    let mut positions = Positions {
        start: start as u64,
        end: range.positions.end.map(|_| end as u64),
        columns: None,
    };
    if let Some(Columns { first, last }) = range.positions.columns {
        let column = |offset: usize| {
            let line = version.offsets(version.line_at(offset)..0).start;
            version.text[line..offset].encode_utf16().count() as u64 + 1
        };
        // A range that ends in the first column of a line has that as its last line.
        if last.is_some() {
            positions.end = Some(version.line_at(offsets.end) as u64 + 1);
        }
        positions.columns = Some(Columns {
            first: first.map(|_| column(offsets.start)),
            last: last.map(|_| column(offsets.end)),
        });
    }
    positions
}

/// The offset of a column, which counts as on GitHub: from 1, in UTF-16 code units. A column beyond
/// the line gives the line's end.
fn of_column(version: &Version, line: usize, column: u64) -> usize {
    let (start, text, mut units) = (version.offsets(line..line).start, version.line(line), 1);
    for (at, char) in text.char_indices() {
        if units >= column {
            return start + at;
        }
        units += char.len_utf16() as u64;
    }
    start + text.len()
}
