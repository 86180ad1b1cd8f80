//! Version A, which is no longer made but is in users' links. It finds a passage by its whole text,
//! and picks among several places by the rings of text around it.

mod judge;
#[cfg(test)]
mod pin;
mod scan;
mod surroundings;
#[cfg(test)]
mod tests;
mod token;
mod view;

use surroundings::{OldPlace, TextKind};
pub use token::Token;
use token::{Depth, EDGES};
use view::{View, Walk};

use super::{Hold, MatchError, Outcome, PinnedRange, words::word_around};
use crate::{
    error::Result,
    fragment::Unit,
    text::{Point, Span, Target, Text},
};

/// An outcome for each range. Those that are not in their places share one pass.
pub fn follow(text: &Text<'_>, ranges: &[PinnedRange<'_, Token>]) -> Result<Vec<Outcome>> {
    let mut outcomes = vec![Outcome::Lost(MatchError::Twins); ranges.len()];
    let mut strays = Vec::new();
    for (index, range) in ranges.iter().enumerate() {
        let home = range.depth_at_home(text)?;
        if let Some(depth) = home
            && let Some(span) = range.accept_at_home(text, depth)?
        {
            outcomes[index] = range.intact_unless_edited(text, span, depth)?;
        } else if !range.token.twins.could_be(Depth::PERFECT) {
            // Otherwise no place could match better than its twins did, and a pass would be wasted.
            strays.push((index, range, home));
        }
    }
    if strays.is_empty() {
        return Ok(outcomes);
    }

    let sought: Vec<_> =
        strays.iter().map(|(_, range, _)| (range.token, range.selector.unit)).collect();
    for ((index, range, home), groups) in strays.into_iter().zip(scan::scan(text, &sought)?) {
        let groups = groups.as_deref().ok_or(MatchError::BudgetExceeded);
        outcomes[index] = range
            .outcome(text, groups.and_then(|groups| judge::choose(range.token, groups, home)))?;
    }
    Ok(outcomes)
}

impl PinnedRange<'_, Token> {
    /// Holds the place that the search has chosen, if any, against the passage's old place.
    fn outcome(
        &self,
        text: &Text<'_>,
        chosen: Result<&scan::Group, MatchError>,
    ) -> Result<Outcome> {
        let copy = match chosen {
            Ok(group) => {
                let span = self.span_at(text, self.held_point(text, group.first)?)?;
                span.map(|span| (span, group.depth)).ok_or(MatchError::Gone)
            }
            Err(error) => Err(error),
        };
        if let Ok((span, Depth::PERFECT)) = copy {
            return Ok(Outcome::Intact(span));
        }
        let old_place = match self.token.hold {
            Hold::Range => {
                surroundings::old_place(text, self.token, self.selector.unit, self.span.start)?
            }
            _ => None,
        };
        Ok(match (copy, old_place) {
            (Ok((span, depth)), Some(old)) if self.is_original(&old, span, depth) => {
                old.span.map_or(Outcome::Lost(MatchError::Twins), Outcome::Edited)
            }
            (Ok((span, depth)), _) if self.is_same_document(text, span, depth)? => {
                self.intact_unless_edited(text, span, depth)?
            }
            (Ok(_), _) => Outcome::Lost(MatchError::OtherDocument),
            (Err(_), Some(OldPlace { span: Some(span), .. })) => Outcome::Edited(span),
            (Err(error), _) => Outcome::Lost(error),
        })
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

    fn is_same_document(&self, text: &Text<'_>, span: Span, depth: Depth) -> Result<bool> {
        let rings_stand_near = |first: usize| -> Result<bool> {
            Ok(surroundings::rings_stand_near(text, self.token, span.start, first)?
                || surroundings::rings_stand_near(text, self.token, self.span.start, first)?)
        };
        // In a small text, there may be no outer rings.
        let ([before, after], context) = (self.token.reach, judge::context(self.token, depth));
        let has_much_of_a_small_text =
            before.max(after) < EDGES[5] && context >= (before + after) / 3;
        Ok(match surroundings::kind_of_text(text, span.start)? {
            TextKind::LogWithTimes => {
                surroundings::matches_a_time(text, self.token, span.start, depth)?
                    || rings_stand_near(4)?
            }
            TextKind::LogWithNumbers => has_much_of_a_small_text || rings_stand_near(2)?,
            TextKind::Other => has_much_of_a_small_text || context > 0 || rings_stand_near(0)?,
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
        if self.token.hold == Hold::Range && depth.before == 0 {
            grown.start = word_around(text, span.start)?[0];
        }
        if self.token.hold == Hold::Range && depth.after == 0 {
            grown.end = word_around(text, span.end)?[1];
        }
        Ok(if grown == span { Outcome::Intact(span) } else { Outcome::Edited(grown) })
    }

    /// How well the surroundings match, if the passage's core is where the link says.
    fn depth_at_home(&self, text: &Text<'_>) -> Result<Option<Depth>> {
        let (mut buffer, start) = (Vec::new(), self.span.start);
        let view = View::read(text, Span { start, end: start }, &mut buffer)?;
        let at = match self.token.hold {
            Hold::Range | Hold::PositionBefore => Some(view.own.start),
            // The last line position lies after the LF that the view adds.
            Hold::PositionAfter => {
                let (before, after) = view.text.split_at(view.own.start);
                let added =
                    self.selector.unit == Unit::Line && after == "\n" && !before.ends_with('\n');
                (view.own.start + usize::from(added)).checked_sub(self.token.length)
            }
        };
        Ok(at.and_then(|at| view.meet(self.token, self.selector.unit, at)))
    }

    fn accept_at_home(&self, text: &Text<'_>, depth: Depth) -> Result<Option<Span>> {
        let start = self.span.start;
        let may_have_recurred = || -> Result<bool> {
            Ok(depth != Depth::PERFECT
                && surroundings::kind_of_text(text, start)? == TextKind::LogWithTimes
                && !surroundings::matches_a_time(text, self.token, start, depth)?)
        };
        let accepted = judge::is_at_home(self.token, depth) && !may_have_recurred()?
            || depth == Depth::PERFECT && view::lead_in(text, start)? == self.token.lead_in;
        if accepted { self.span_at(text, start) } else { Ok(None) }
    }

    /// The point that the link would name, were its passage at `place`.
    fn held_point(&self, text: &Text<'_>, place: scan::Spot) -> Result<Point> {
        let past = if self.token.hold == Hold::PositionAfter { self.token.length } else { 0 };
        let mut walk = Walk::default();
        walk.over(text, place.from, Target::END, place.bytes + past as u64)?;
        text.locate(Target::char(place.from.char.0 + walk.chars))
    }

    /// The passage that starts at `start`, if all of it is there.
    fn span_at(&self, text: &Text<'_>, start: Point) -> Result<Option<Span>> {
        let (length, by_line) = (self.token.length as u64, self.selector.unit == Unit::Line);
        let mut walk = Walk::default();
        if self.token.hold == Hold::Range {
            walk.over(text, start, Target::END, length)?;
            if by_line && walk.bytes < length {
                walk.finish_line();
            }
            if walk.bytes != length || token::whole_hash(&walk.hasher) != self.token.whole {
                return Ok(None);
            }
        }
        let end = text.locate(Target::char(start.char.0 + walk.chars))?;
        // A token that was pinned to characters does not make a range of lines.
        let is_whole = !by_line || text.line_position(end)?.is_some();
        Ok(is_whole.then_some(Span { start, end }))
    }
}
