//! Between a link's numbers and the stretch of a text that they name.

use std::ops::Range;

use super::{
    Status,
    links::{Numbers, Positions},
    track::{Outcome, Tracker, weight},
    version::Version,
};
use crate::{
    fragment::{Columns, Unit},
    text::saturating_usize,
};

/// The offsets that a range names. The error says why it names none, and completes "the file …".
pub fn offsets(numbers: &Numbers, version: &Version) -> Result<Range<usize>, String> {
    let Positions { start, end, columns } = numbers.positions;
    let (start, last) = (saturating_usize(start), end.map_or(usize::MAX, saturating_usize));
    if last < start {
        return Err("cannot have lines that end before they start".into());
    }
    let (count, unit) = match numbers.unit {
        Unit::Line => (version.line_count(), "line"),
        Unit::Char => (version.text.chars().count(), "character"),
    };
    if start > count || start == count && last > start || last > count && !numbers.may_overshoot() {
        return Err(format!(
            "had only {count} {unit}{} when the link was written",
            if count == 1 { "" } else { "s" }
        ));
    }
    let of_char = |position| {
        version.text.char_indices().nth(position).map_or(version.text.len(), |(at, _)| at)
    };
    Ok(match (numbers.unit, columns) {
        (Unit::Char, _) => of_char(start)..of_char(last),
        (Unit::Line, None) => version.offsets(start..last),
        (Unit::Line, Some(Columns { first, last: last_column })) => {
            let from = of_column(version, start, first.unwrap_or(1));
            from..last_column
                .map_or(version.offsets(start..last).end, |column| {
                    of_column(version, last - 1, column)
                })
                .max(from)
        }
    })
}

/// Where a stretch of the `old` version is in the `new`, and whether it is intact (`Moved`) or `Edited`.
pub fn follow(
    tracker: &Tracker<'_>,
    old: &Version,
    new: &Version,
    stretch: Range<usize>,
) -> Option<(Status, Range<usize>)> {
    let lines = old.lines_around(stretch.clone());
    let around = old.offsets(lines.clone());
    let shifted =
        |start: usize| start + stretch.start - around.start..start + stretch.end - around.start;
    Some(match tracker.follow(lines) {
        Outcome::Gone => return None,
        Outcome::Intact(lines) => (Status::Moved, shifted(new.offsets(lines).start)),
        Outcome::Edited(lines) if stretch == around => (Status::Edited, new.offsets(lines)),
        Outcome::Edited(lines) => {
            let (words, place) = (&old.text[stretch.clone()], new.offsets(lines));
            let mut found =
                new.text[place.clone()].match_indices(words).map(|(at, _)| place.start + at);
            match (found.next(), found.next()) {
                _ if words.is_empty() => (Status::Edited, place.start..place.start),
                // The rest of its lines has changed, but not the part that is linked.
                (Some(start), None) if new.text[place.clone()] != old.text[around] => (
                    if weight(words) >= 8 { Status::Moved } else { Status::Edited },
                    start..start + words.len(),
                ),
                (Some(start), None) => (Status::Edited, start..start + words.len()),
                _ => (Status::Edited, place.start..place.end - 1),
            }
        }
    })
}

/// The positions that name a stretch of `version`, in the unit of `numbers`.
pub fn positions(numbers: &Numbers, version: &Version, stretch: Range<usize>) -> Positions {
    let (start, end) = match numbers.unit {
        Unit::Char => (
            version.text[..stretch.start].chars().count(),
            version.text[..stretch.end].chars().count(),
        ),
        Unit::Line if stretch.is_empty() && numbers.positions.columns.is_none() => {
            (version.line_at(stretch.start), version.line_at(stretch.start))
        }
        Unit::Line => {
            let lines = version.lines_around(stretch.clone());
            (lines.start, lines.end)
        }
    };
    let mut positions = Positions {
        start: start as u64,
        end: numbers.positions.end.map(|_| end as u64),
        columns: None,
    };
    if let Some(Columns { first, last }) = numbers.positions.columns {
        let column = |offset: usize| {
            let line = version.offsets(version.line_at(offset)..0).start;
            version.text[line..offset].encode_utf16().count() as u64 + 1
        };
        // A range that ends in the first column of a line has that as its last line.
        if last.is_some() {
            positions.end = Some(version.line_at(stretch.end) as u64 + 1);
        }
        positions.columns = Some(Columns {
            first: first.map(|_| column(stretch.start)),
            last: last.map(|_| column(stretch.end)),
        });
    }
    positions
}

/// As GitHub counts: from 1, in UTF-16 code units. One beyond the line is its end.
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
