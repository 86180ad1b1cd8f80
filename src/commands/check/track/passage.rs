//! The place of several lines, from the places of each.

use std::ops::Range;

use super::changed::Changed;

/// A line that weighs less, such as a brace, says nothing of where its passage is.
const TRIVIAL: usize = 4;
/// In a longer passage, only so many changed lines at each end are looked for.
const NEAR_AN_END: usize = 60;
/// A passage that has kept a smaller share of its weight is gone.
const LEAST_KEPT: f32 = 0.3;

/// An old line that has been found. All numbers are indexes of a profile.
struct Found {
    old: usize,
    new: Range<usize>,
    weight: usize,
}

/// The new lines that most of the old ones have become, if enough of them are left, and one for sure.
pub fn place(changed: &Changed<'_>, lines: Range<usize>) -> Option<Range<usize>> {
    if let Some(place) = between_unchanged_ends(changed, &lines) {
        return Some(place);
    }
    let weight = |old: usize| match changed.old.lines[old].weight {
        0..TRIVIAL => 1,
        weight => 10 + weight.min(30),
    };
    let mut found = Vec::new();
    for old in lines.clone() {
        let is_near_an_end = old - lines.start < NEAR_AN_END || lines.end - old <= NEAR_AN_END;
        if is_near_an_end || changed.unchanged.new_of[old].is_some() {
            found.extend(changed.place(old).map(|new| Found { old, new, weight: weight(old) }));
        }
    }
    found.sort_by_key(|line| line.new.start);
    let groups =
        found.chunk_by(|one, next| stay_together(changed, &lines, one.new.end..next.new.start));
    let group = groups.max_by_key(|group| group.iter().map(|line| line.weight).sum::<usize>())?;
    let kept: usize = group.iter().map(|line| line.weight).sum();
    let all: usize = lines.clone().take(2 * NEAR_AN_END).map(weight).sum();
    if (kept as f32) < LEAST_KEPT * all as f32
        || !group.iter().any(|line| changed.is_sure(line.old))
    {
        return None;
    }

    let mut place = group.first()?.new.start..group.iter().map(|line| line.new.end).max()?;
    // Lines at an end that were rewritten beyond recognition are taken along, if it is clear what replaced them.
    let (first, last) =
        (group.iter().map(|line| line.old).min()?, group.iter().map(|line| line.old).max()?);
    let is_replacement = |new: &Range<usize>, count: usize| {
        count > 0
            && new.len() <= count + 1
            && new.clone().all(|index| changed.unchanged.old_of[index].is_none())
    };
    let above =
        if lines.start == 0 { Some(0) } else { changed.place(lines.start - 1).map(|new| new.end) };
    if let Some(start) = above
        && start < place.start
        && is_replacement(&(start..place.start), first - lines.start)
    {
        place.start = start;
    }
    let is_at_the_end = lines.end == changed.old.lines.len();
    let below = if is_at_the_end {
        Some(changed.new.lines.len())
    } else {
        changed.place(lines.end).map(|new| new.start)
    };
    if let Some(end) = below
        && end > place.end
        && is_replacement(&(place.end..end), lines.end - 1 - last)
    {
        place.end = end;
    }
    Some(place)
}

/// The place of a passage whose first and last lines are still together. What lies between them need not be followed.
fn between_unchanged_ends(changed: &Changed<'_>, lines: &Range<usize>) -> Option<Range<usize>> {
    let unchanged = |old: usize| {
        changed.unchanged.new_of[old].filter(|_| changed.old.lines[old].weight >= TRIVIAL)
    };
    let (first, last) = (unchanged(lines.start)?, unchanged(lines.end - 1)?);
    (first <= last && stay_together(changed, lines, first..last)).then_some(first..last + 1)
}

/// Whether the new lines `between` two parts of a passage are an insertion into it, and not other old text.
fn stay_together(changed: &Changed<'_>, passage: &Range<usize>, between: Range<usize>) -> bool {
    let is_foreign =
        |new: usize| changed.unchanged.old_of[new].is_some_and(|old| !passage.contains(&old));
    between.len() <= 30 + 3 * passage.len() && !between.into_iter().any(is_foreign)
}
