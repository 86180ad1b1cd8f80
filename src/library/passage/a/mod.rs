//! Version A, which is no longer made but is in users' links. It finds a passage by its whole text,
//! and picks among several places by the rings of text around it.
//!
//! The *core* is a passage's first 1,024 bytes, which is all that a search compares. The rings lie
//! before and after the core. The [parent module](super) has the other terms.
//!
//! | Module | Job |
//! |---|---|
//! | `token`, `view` | The format: what is hashed, and how. |
//! | `scan` | The pass that finds every place that has the core. |
//! | `judge` | Which of those places, if any, is the passage. |
//! | `surroundings` | Whether that place is only a copy, or in another document. |

mod judge;
#[cfg(test)]
mod pin;
mod scan;
mod surroundings;
#[cfg(test)]
pub mod tests;
mod token;
mod view;

use surroundings::{OldPlace, TextKind};
pub use token::Token;
use token::{Depth, RING_EDGES};
use view::{RunningHash, View};

use super::{LinkKind, MatchError, Outcome, PinnedRange, words::word_around};
use crate::library::{
    error::Result,
    fragment::Unit,
    text::{Point, Span, Target, Text},
};

/// An outcome for each range. Those that are not in their places share one pass.
pub fn follow(text: &Text<'_>, ranges: &[PinnedRange<'_, Token>]) -> Result<Vec<Outcome>> {
    let mut outcomes = vec![Outcome::Lost(MatchError::Ambiguous); ranges.len()];
    let mut to_search = Vec::new();
    for (index, range) in ranges.iter().enumerate() {
        let depth_in_place = range.depth_in_place(text)?;
        if let Some(depth) = depth_in_place
            && let Some(span) = range.accept_in_place(text, depth)?
        {
            outcomes[index] = range.intact_unless_edited(text, span, depth)?;
        } else if !range.token.may_be_a_twin(Depth::PERFECT) {
            // Otherwise no place could match better than its twins did, and a pass would be wasted.
            to_search.push((index, range, depth_in_place));
        }
    }
    if to_search.is_empty() {
        return Ok(outcomes);
    }

    let sought: Vec<_> =
        to_search.iter().map(|(_, range, _)| (range.token, range.selector.unit)).collect();
    for ((index, range, depth_in_place), groups) in
        to_search.into_iter().zip(scan::scan(text, &sought)?)
    {
        let groups = groups.as_deref().ok_or(MatchError::BudgetExceeded);
        outcomes[index] = range.outcome(
            text,
            groups.and_then(|groups| judge::choose(range.token, groups, depth_in_place)),
        )?;
    }
    Ok(outcomes)
}

impl PinnedRange<'_, Token> {
    /// Whether the core, its rings and all that leads up to it match where the link says.
    pub(super) fn is_untouched(&self, text: &Text<'_>) -> Result<bool> {
        Ok(self.depth_in_place(text)? == Some(Depth::PERFECT)
            && view::lead_in(text, self.span.start)? == self.token.lead_in)
    }

    /// Compares the place that the search has chosen, if any, with the passage's old place.
    fn outcome(
        &self,
        text: &Text<'_>,
        chosen: Result<&scan::Group, MatchError>,
    ) -> Result<Outcome> {
        let copy = match chosen {
            Ok(group) => {
                let span = self.span_at(text, self.named_point(text, group.first)?)?;
                span.map(|span| (span, group.depth)).ok_or(MatchError::Gone)
            }
            Err(error) => Err(error),
        };
        if let Ok((span, Depth::PERFECT)) = copy {
            return Ok(Outcome::Intact(span));
        }
        let old_place = match self.token.kind {
            LinkKind::Range => {
                surroundings::old_place(text, self.token, self.selector.unit, self.span.start)?
            }
            _ => None,
        };
        let edited = old_place.as_ref().and_then(|old| self.edited_at(old));
        Ok(match (copy, old_place) {
            (Ok((span, depth)), Some(old)) if self.is_original(&old, span, depth) => {
                edited.map_or(Outcome::Lost(MatchError::Ambiguous), Outcome::Edited)
            }
            (Ok((span, depth)), _) if self.is_same_document(text, span, depth)? => {
                self.intact_unless_edited(text, span, depth)?
            }
            (Ok(_), _) => Outcome::Lost(MatchError::OtherDocument),
            (Err(error), _) => edited.map_or(Outcome::Lost(error), Outcome::Edited),
        })
    }

    /// What stands in the old place, if it can be called the passage after an edit.
    fn edited_at(&self, old: &OldPlace) -> Option<Span> {
        let length = self.token.length as u64;
        old.span.filter(|&span| old.resembles || self.is_a_line_or_two(length, span))
    }

    /// Whether the old place is the edited original of the copy at `span`. Otherwise the passage was
    /// moved, or text was put in before it.
    fn is_original(&self, old: &OldPlace, span: Span, depth: Depth) -> bool {
        let is_one_line = span.end.line.0 <= span.start.line.0 + 1;
        let has_no_context = depth.before < 2 && depth.after < 2;
        let may_be_lookalike = match old.span {
            Some(_) => is_one_line || !has_no_context,
            None => is_one_line && has_no_context,
        };
        old.depth_before > depth.before && (old.resembles || may_be_lookalike)
    }

    /// Whether there is evidence that this is the text in which the passage, now at `span`, was pinned.
    fn is_same_document(&self, text: &Text<'_>, span: Span, depth: Depth) -> Result<bool> {
        let has_rings_near = |first: usize| -> Result<bool> {
            Ok(surroundings::has_rings_near(text, self.token, span.start, first)?
                || surroundings::has_rings_near(text, self.token, self.span.start, first)?)
        };
        // In a small text, there may be no outer rings.
        let ([before, after], context) = (self.token.reach, judge::context(self.token, depth));
        let has_much_of_a_small_text =
            before.max(after) < RING_EDGES[5] && context >= (before + after) / 3;
        Ok(match surroundings::kind_of_text(text, span.start)? {
            TextKind::LogWithTimes => {
                surroundings::matches_a_time(text, self.token, span.start, depth)?
                    || has_rings_near(4)?
            }
            TextKind::LogWithNumbers => has_much_of_a_small_text || has_rings_near(2)?,
            TextKind::Other => has_much_of_a_small_text || context > 0 || has_rings_near(0)?,
        })
    }

    /// The outcome for the passage's text at `span`, which may yet be a copy, or part of longer words.
    ///
    /// The token does not say whether its range cut into a word. If it does now, and the text on that
    /// side has changed, the word is taken to have grown.
    fn intact_unless_edited(&self, text: &Text<'_>, span: Span, depth: Depth) -> Result<Outcome> {
        let unit = self.selector.unit;
        if let Some(original) =
            surroundings::edited_original(text, self.token, unit, span.start, depth)?
        {
            return Ok(Outcome::Edited(original));
        }
        let mut grown = span;
        if self.token.kind == LinkKind::Range && depth.before == 0 {
            grown.start = word_around(text, span.start)?.start;
        }
        if self.token.kind == LinkKind::Range && depth.after == 0 {
            grown.end = word_around(text, span.end)?.end;
        }
        Ok(if grown == span { Outcome::Intact(span) } else { Outcome::Edited(grown) })
    }

    /// How well the surroundings match, if the passage's core is where the link says.
    fn depth_in_place(&self, text: &Text<'_>) -> Result<Option<Depth>> {
        let (mut buffer, start) = (Vec::new(), self.span.start);
        let view = View::read(text, Span { start, end: start }, &mut buffer)?;
        let at = match self.token.kind {
            LinkKind::Range | LinkKind::PositionBefore => Some(view.own.start),
            // The last line position lies after the LF that the view adds.
            LinkKind::PositionAfter => {
                let (before, after) = view.text.split_at(view.own.start);
                let added =
                    self.selector.unit == Unit::Line && after == "\n" && !before.ends_with('\n');
                (view.own.start + usize::from(added)).checked_sub(self.token.length)
            }
        };
        Ok(at.and_then(|at| view.match_at(self.token, self.selector.unit, at)))
    }

    /// The passage, if it can be accepted where the link says without a search.
    fn accept_in_place(&self, text: &Text<'_>, depth: Depth) -> Result<Option<Span>> {
        let start = self.span.start;
        let may_have_recurred = || -> Result<bool> {
            Ok(depth != Depth::PERFECT
                && surroundings::kind_of_text(text, start)? == TextKind::LogWithTimes
                && !surroundings::matches_a_time(text, self.token, start, depth)?)
        };
        let accepted = judge::is_in_place(self.token, depth) && !may_have_recurred()?
            || depth == Depth::PERFECT && view::lead_in(text, start)? == self.token.lead_in;
        if accepted { self.span_at(text, start) } else { Ok(None) }
    }

    /// The point that the link would name, were its passage at `place`.
    fn named_point(&self, text: &Text<'_>, place: scan::Offset) -> Result<Point> {
        let past = if self.token.kind == LinkKind::PositionAfter { self.token.length } else { 0 };
        let mut hash = RunningHash::default();
        hash.add_text(text, place.from, Target::END, place.bytes + past as u64)?;
        text.locate(Target::char(place.from.char.0 + hash.chars))
    }

    /// The passage that starts at `start`, if all of it is there.
    fn span_at(&self, text: &Text<'_>, start: Point) -> Result<Option<Span>> {
        let (length, by_line) = (self.token.length as u64, self.selector.unit == Unit::Line);
        let mut hash = RunningHash::default();
        if self.token.kind == LinkKind::Range {
            hash.add_text(text, start, Target::END, length)?;
            if by_line && hash.bytes < length {
                hash.finish_line();
            }
            if hash.bytes != length || token::whole_hash(&hash.hasher) != self.token.whole {
                return Ok(None);
            }
        }
        let end = text.locate(Target::char(start.char.0 + hash.chars))?;
        // A token that was pinned to characters does not make a range of lines.
        let is_whole = !by_line || text.line_position(end)?.is_some();
        Ok(is_whole.then_some(Span { start, end }))
    }
}
