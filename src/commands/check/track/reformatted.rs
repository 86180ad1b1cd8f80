//! Finds lines that a formatter has broken in other places: their letters and digits are all still in order.

use std::ops::Range;

use super::{changed::Changed, profile::Profile};

/// Fewer letters recur by chance.
const FEWEST_LETTERS: usize = 16;
/// The most lines that are searched.
const LARGEST_AREA: usize = 2000;

/// The new lines that have the letters of the old `lines`, if those stand once in the area that has taken their
/// place. All numbers are indexes of a profile.
pub fn place(changed: &Changed<'_>, lines: Range<usize>) -> Option<Range<usize>> {
    let unchanged = &changed.unchanged;
    let around = |old: usize| {
        unchanged.new_of[old]
            .map_or_else(|| unchanged.gaps[unchanged.gap_of(old)].new.clone(), |new| new..new + 1)
    };
    let area = around(lines.start).start..around(lines.end - 1).end;
    if area.is_empty() || area.len() > LARGEST_AREA {
        return None;
    }
    let (wanted, _) = letters(&changed.old, lines);
    if wanted.len() < FEWEST_LETTERS {
        return None;
    }
    let (searched, ends) = letters(changed.new, area.clone());
    let mut found = memchr::memmem::find_iter(&searched, &wanted);
    let start = found.next()?;
    if found.next().is_some() {
        return None;
    }
    let line_of = |letter: usize| area.start + ends.partition_point(|&end| end <= letter);
    Some(line_of(start)..line_of(start + wanted.len() - 1) + 1)
}

/// The letters and digits of some lines, and where those of each line end.
fn letters(profile: &Profile<'_>, lines: Range<usize>) -> (Vec<u8>, Vec<usize>) {
    let (mut letters, mut ends) = (Vec::new(), Vec::new());
    for index in lines {
        letters.extend(
            profile
                .text(index)
                .bytes()
                .filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii()),
        );
        ends.push(letters.len());
    }
    (letters, ends)
}
