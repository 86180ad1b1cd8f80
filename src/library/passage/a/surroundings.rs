//! Looks for a passage's old surroundings, near where its link says that it was.
//!
//! Version A can search only for the unchanged passage. So this is how it sees that an original was
//! edited, and the only evidence that it has of a text being the same document.

use std::ops::Range;

use super::{
    token::{self, CORE, Depth, RING_EDGES, RINGS, Token},
    view::View,
};
use crate::library::{
    error::Result,
    fragment::Unit,
    passage::{
        LinkKind,
        logs::{MANY_DIGITS, has_a_time, is_log_with_times},
        side::Side::{self, End, Start},
    },
    text::{Point, Span, Target, Text},
};

/// How far from a place its surroundings are looked for, in characters.
const WIDE_RADIUS: u64 = 128 * 1024;
/// The same for the outer rings, which take longer to hash.
const NARROW_RADIUS: u64 = 16 * 1024;
/// Rings that must match for one side to be recognised without the passage.
const RINGS_TO_RECOGNISE: usize = 3;
/// How many places that have the old text before them [`old_place`] looks at.
const MOST_STARTS: usize = 8;
/// How many places that have some of that text [`edited_original`] looks at.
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

/// The text around one point, as it compares with one token. Offsets are bytes of `view.text`.
struct Neighbourhood<'a> {
    view: View<'a>,
    /// Where `view.own` starts in the text.
    start: Point,
    token: &'a Token,
    unit: Unit,
}

impl<'a> Neighbourhood<'a> {
    fn read(
        text: &Text<'_>,
        span: Span,
        token: &'a Token,
        unit: Unit,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Self> {
        Ok(Self { view: View::read(text, span, buffer)?, start: span.start, token, unit })
    }

    /// How many rings would match if the passage's core started, or ended, at `at`.
    fn depth(&self, side: Side, at: usize) -> usize {
        self.view.rings_matched(self.token, &(at..at), side)
    }

    /// Whether enough of one side's old surroundings are at `at` to be recognised by themselves.
    fn is_recognised(&self, side: Side, at: usize) -> bool {
        let reach = self.token.reach[side];
        let to_edge = if side == Start { at } else { self.view.text.len() - at };
        // Surroundings that were cut short by an end of the text are too little to go by elsewhere.
        (reach >= RING_EDGES[RINGS_TO_RECOGNISE] || reach == to_edge)
            && self.depth(side, at) >= RINGS_TO_RECOGNISE
    }

    /// Whether the passage's unchanged core starts at any of these offsets.
    fn has_core_at(&self, mut offsets: Range<usize>) -> bool {
        offsets.any(|at| self.view.match_at(self.token, self.unit, at).is_some())
    }

    /// Whether these bytes hold the passage's anchor.
    fn has_anchor(&self, bytes: Range<usize>) -> bool {
        let width = token::anchor_width(self.token.length);
        let mut windows = self.view.text.as_bytes()[bytes].windows(width);
        windows.any(|window| token::anchor_hash(window) == self.token.anchor)
    }

    /// The span of these bytes in the text.
    fn span(&self, text: &Text<'_>, bytes: Range<usize>) -> Result<Span> {
        let View { text: viewed, own, .. } = &self.view;
        let position = |at: usize| {
            let before = &viewed[own.start..viewed.floor_char_boundary(at).max(own.start)];
            Target::char(self.start.char.0 + before.chars().count() as u64)
        };
        text.span(position(bytes.start), position(bytes.end))
    }
}

/// Where the passage used to be, near the point that its link names. `None` unless exactly one place
/// best matches the text that was before it, and other text than the passage follows there.
pub fn old_place(
    text: &Text<'_>,
    token: &Token,
    unit: Unit,
    linked: Point,
) -> Result<Option<OldPlace>> {
    let mut buffer = Vec::new();
    let near =
        Neighbourhood::read(text, around(text, linked, WIDE_RADIUS)?, token, unit, &mut buffer)?;
    let view = &near.view;
    let starts = (view.own.start..=view.own.end).filter(|&at| near.is_recognised(Start, at));
    let mut starts: Vec<_> =
        starts.take(MOST_STARTS).map(|at| (near.depth(Start, at), at)).collect();
    starts.sort_unstable();
    let Some((depth_before, start)) = starts.pop() else { return Ok(None) };
    let is_tied = starts.last().is_some_and(|&(depth, _)| depth == depth_before);
    let may_be_twin = token.may_be_a_twin(Depth { before: depth_before, after: 0 });
    if is_tied || may_be_twin || token.reach == [0, 0] {
        return Ok(None);
    }

    let length = token.core_length();
    let last = view.own.end.min(start + 3 * length + 256);
    // The rings after the core of a long passage lie inside it, so they do not show where it ends.
    let end = (start..=last).find(|&end| token.length <= CORE && near.is_recognised(End, end));
    let instead = start..end.unwrap_or(view.text.len().min(start + length + 64));
    // If nothing is there, the passage was taken out, and may well have been moved. If it is there
    // itself, text was only put in beside it.
    if view.text.as_bytes()[instead.clone()].trim_ascii().is_empty()
        || near.has_core_at(start.saturating_sub(length)..instead.end)
    {
        return Ok(None);
    }
    Ok(Some(OldPlace {
        span: end.map(|end| near.span(text, start..end)).transpose()?,
        depth_before,
        resembles: near.has_anchor(instead),
    }))
}

/// The original of a passage that was copied to `copy` and then edited. That is a place close by, of
/// about the passage's length, that has its anchor and some of its surroundings on both sides. On one
/// side it must have more of them than the copy, whose depth is `depth`.
pub fn edited_original(
    text: &Text<'_>,
    token: &Token,
    unit: Unit,
    copy: Point,
    depth: Depth,
) -> Result<Option<Span>> {
    if token.kind != LinkKind::Range || token.length > CORE || depth == Depth::PERFECT {
        return Ok(None);
    }
    let mut buffer = Vec::new();
    let near =
        Neighbourhood::read(text, around(text, copy, NARROW_RADIUS)?, token, unit, &mut buffer)?;
    let own = &near.view.own;
    let (length, slack) = (token.length, token.length / 4 + 16);
    let could_start_at = |&at: &usize| {
        near.depth(Start, at) >= depth.before.clamp(1, 2) && !near.has_core_at(at..at + 1)
    };
    for start in own.clone().filter(could_start_at).take(MOST_PLACES) {
        let before = near.depth(Start, start);
        let shortest = length.saturating_sub(slack).max(1);
        for end in start + shortest..own.end.min(start + length + slack) {
            let after = near.depth(End, end);
            let leads = before >= RINGS_TO_RECOGNISE && before > depth.before
                || after >= RINGS_TO_RECOGNISE && after > depth.after;
            // An unchanged passage that started at any of these offsets would overlap the place.
            let overlapping = start.saturating_sub(length.saturating_sub(1))..end;
            if leads
                && after >= depth.after.clamp(1, 2)
                && near.has_anchor(start..end)
                && !near.has_core_at(overlapping)
            {
                return near.span(text, start..end).map(Some);
            }
        }
    }
    Ok(None)
}

/// Whether two neighbouring rings, from `first` outward, stand close to a point, even if the text between
/// them and the passage has changed.
pub fn has_rings_near(text: &Text<'_>, token: &Token, point: Point, first: usize) -> Result<bool> {
    let mut buffer = Vec::new();
    let view = View::read(text, around(text, point, NARROW_RADIUS)?, &mut buffer)?;
    for side in Side::BOTH {
        for ring in (first..RINGS - 1).filter(|ring| token.reach[side] > RING_EDGES[ring + 1]) {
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
    let close_by = text.normalised(around(text, point, NARROW_RADIUS)?, &mut buffer)?;
    let (mut lines, mut timed, mut numbered) = (0usize, 0, 0);
    for line in close_by.lines() {
        lines += 1;
        timed += usize::from(has_a_time(line.as_bytes()));
        numbered += usize::from(line.bytes().filter(u8::is_ascii_digit).count() >= MANY_DIGITS);
    }
    let starts_with_a_time =
        close_by.lines().next().is_some_and(|line| has_a_time(line.as_bytes()));
    Ok(if is_log_with_times(timed, lines.div_ceil(4), starts_with_a_time) {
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
    let from = view.own.start.saturating_sub(RING_EDGES[depth.before]);
    let to = view.own.start + token.core_length() + RING_EDGES[depth.after];
    let mut offset = 0;
    for line in view.text.split('\n') {
        if offset >= from && offset + line.len() <= to && has_a_time(line.as_bytes()) {
            return Ok(true);
        }
        offset += line.len() + 1;
    }
    Ok(false)
}

/// The text up to `chars` characters to each side of a point.
fn around(text: &Text<'_>, point: Point, chars: u64) -> Result<Span> {
    text.span(Target::char(point.char.0.saturating_sub(chars)), Target::char(point.char.0 + chars))
}
