//! Looks for a passage's old surroundings, near where its link says that it was.
//!
//! Version A can search only for the unchanged passage. So this is how it sees that an original was
//! edited, and the only evidence that it has of a text being the same document.

use std::ops::Range;

use super::{
    token::{self, CORE, Depth, EDGES, RINGS, Token},
    view::View,
};
use crate::{
    error::Result,
    fragment::Unit,
    passage::{Hold, times::has_a_time},
    text::{Point, Span, Target, Text},
};

/// How far from a place they are looked for, in characters.
const NEARBY: u64 = 128 * 1024;
/// The same for the outer rings, which take longer to hash.
const CLOSE_BY: u64 = 16 * 1024;
/// Rings that must match for one side to be recognised without the passage.
const STANDING: usize = 3;
/// Of the places where what was before stands, so many are looked at.
const MOST_STARTS: usize = 8;
/// The same for the places where only some of it stands.
const MOST_PLACES: usize = 256;

/// The place after what was before a passage, if something else stands there now.
pub struct OldPlace {
    /// Up to what was after the passage, if that is close behind.
    pub span: Option<Span>,
    /// How many rings match before it.
    pub depth_before: usize,
    /// Whether it has the passage's rarest few bytes, as it probably would after an edit.
    pub resembles: bool,
}

pub fn old_place(
    text: &Text<'_>,
    token: &Token,
    unit: Unit,
    home: Point,
) -> Result<Option<OldPlace>> {
    let (around, mut buffer) = (around(text, home, NEARBY)?, Vec::new());
    let view = View::read(text, around, &mut buffer)?;
    let size = view.text.len();
    // Surroundings that were cut short by an end of the text are too little to go by elsewhere.
    let stands = |side: usize, at: usize| {
        (token.reach[side] >= EDGES[STANDING] || token.reach[side] == [at, size - at][side])
            && view.rings_matched(token, &(at..at), side) >= STANDING
    };
    let starts = (view.own.start..=view.own.end).filter(|&at| stands(0, at)).take(MOST_STARTS);
    let depth_at = |at: usize| view.rings_matched(token, &(at..at), 0);
    let mut starts: Vec<_> = starts.map(|at| (depth_at(at), at)).collect();
    starts.sort_unstable();
    let (depth_before, start) = match starts[..] {
        [.., (second, _), (best, _)] if second == best => return Ok(None),
        [.., best]
            if token.reach != [0, 0]
                && !token.twins.could_be(Depth { before: best.0, after: 0 }) =>
        {
            best
        }
        _ => return Ok(None),
    };

    // The rings after a long passage lie inside it.
    let length = token.core_length();
    let last = view.own.end.min(start + 3 * length + 256);
    let end = (start..=last).find(|&end| token.length <= CORE && stands(1, end));
    let instead = start..end.unwrap_or(size.min(start + length + 64));
    // If nothing is there, the passage was taken out, and may well have been moved. If it is there
    // itself, text was only put in beside it.
    let mut places = start.saturating_sub(length)..instead.end;
    if view.text.as_bytes()[instead.clone()].trim_ascii().is_empty()
        || places.any(|at| view.meet(token, unit, at).is_some())
    {
        return Ok(None);
    }
    Ok(Some(OldPlace {
        span: end.map(|end| span_of(text, &view, around.start, start..end)).transpose()?,
        depth_before,
        resembles: has_anchor(token, &view, instead),
    }))
}

/// The original of a passage that was copied to `copy` and then edited: a place close by, of about its
/// length, that has its anchor, some of its surroundings on both sides, and on one side more than the copy's `depth`.
pub fn edited_original(
    text: &Text<'_>,
    token: &Token,
    unit: Unit,
    copy: Point,
    depth: Depth,
) -> Result<Option<Span>> {
    if token.hold != Hold::Range || token.length > CORE || depth == Depth::PERFECT {
        return Ok(None);
    }
    let (around, mut buffer) = (around(text, copy, CLOSE_BY)?, Vec::new());
    let view = View::read(text, around, &mut buffer)?;
    let depth_at = |at: usize, side: usize| view.rings_matched(token, &(at..at), side);
    let (length, slack) = (token.length, token.length / 4 + 16);
    let starts = view.own.clone().filter(|&at| depth_at(at, 0) >= depth.before.clamp(1, 2));
    for start in starts.filter(|&at| view.meet(token, unit, at).is_none()).take(MOST_PLACES) {
        let before = depth_at(start, 0);
        for end in
            start + length.saturating_sub(slack).max(1)..view.own.end.min(start + length + slack)
        {
            let after = depth_at(end, 1);
            let leads = before >= STANDING && before > depth.before
                || after >= STANDING && after > depth.after;
            let touches_it = || {
                (start.saturating_sub(length.saturating_sub(1))..end)
                    .any(|at| view.meet(token, unit, at).is_some())
            };
            if leads
                && after >= depth.after.clamp(1, 2)
                && has_anchor(token, &view, start..end)
                && !touches_it()
            {
                return span_of(text, &view, around.start, start..end).map(Some);
            }
        }
    }
    Ok(None)
}

/// Whether two neighbouring rings, from `first` outward, stand close to a point, even if the text between
/// them and the passage has changed.
pub fn rings_stand_near(
    text: &Text<'_>,
    token: &Token,
    point: Point,
    first: usize,
) -> Result<bool> {
    let mut buffer = Vec::new();
    let view = View::read(text, around(text, point, CLOSE_BY)?, &mut buffer)?;
    for side in [0, 1] {
        for ring in (first..RINGS - 1).filter(|ring| token.reach[side] > EDGES[ring + 1]) {
            let matches = |at: usize, ring| view.ring_matches(token, &(at..at), side, ring);
            if (0..=view.text.len()).any(|at| matches(at, ring) && matches(at, ring + 1)) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// What the lines close to a point are like. In a log, passages recur with some of their surroundings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextKind {
    LogWithTimes,
    LogWithNumbers,
    Other,
}

pub fn kind_of_text(text: &Text<'_>, point: Point) -> Result<TextKind> {
    let mut buffer = Vec::new();
    let close_by = text.normalised(around(text, point, CLOSE_BY)?, &mut buffer)?;
    let (mut lines, mut timed, mut numbered) = (0, 0, 0);
    for line in close_by.lines() {
        lines += 1;
        timed += usize::from(has_a_time(line.as_bytes()));
        numbered += usize::from(line.bytes().filter(u8::is_ascii_digit).count() >= 6);
    }
    let starts_with_a_time =
        close_by.lines().next().is_some_and(|line| has_a_time(line.as_bytes()));
    Ok(if timed >= 2 && (timed * 4 >= lines || starts_with_a_time) {
        TextKind::LogWithTimes
    } else if numbered * 2 >= lines {
        TextKind::LogWithNumbers
    } else {
        TextKind::Other
    })
}

/// Whether the passage at `start`, and the rings that match around it, hold a whole line with a time.
pub fn matches_a_time(text: &Text<'_>, token: &Token, start: Point, depth: Depth) -> Result<bool> {
    let mut buffer = Vec::new();
    let view = View::read(text, Span { start, end: start }, &mut buffer)?;
    let from = view.own.start.saturating_sub(EDGES[depth.before]);
    let to = view.own.start + token.core_length() + EDGES[depth.after];
    let mut offset = 0;
    for line in view.text.split('\n') {
        if offset >= from && offset + line.len() <= to && has_a_time(line.as_bytes()) {
            return Ok(true);
        }
        offset += line.len() + 1;
    }
    Ok(false)
}

/// Whether some bytes of a view hold the passage's rarest few.
fn has_anchor(token: &Token, view: &View<'_>, bytes: Range<usize>) -> bool {
    let mut windows = view.text.as_bytes()[bytes].windows(token::anchor_width(token.length));
    windows.any(|window| token::anchor_hash(window) == token.anchor)
}

fn around(text: &Text<'_>, point: Point, chars: u64) -> Result<Span> {
    text.span(Target::char(point.char.0.saturating_sub(chars)), Target::char(point.char.0 + chars))
}

/// The span of some bytes of a view whose own stretch starts at `start`.
fn span_of(text: &Text<'_>, view: &View<'_>, start: Point, bytes: Range<usize>) -> Result<Span> {
    let position = |at: usize| {
        let before =
            &view.text[view.own.start..view.text.floor_char_boundary(at).max(view.own.start)];
        Target::char(start.char.0 + before.chars().count() as u64)
    };
    text.span(position(bytes.start), position(bytes.end))
}
