//! Passage links: a check that follows its text through edits, and says so when it cannot.

mod judge;
mod pin;
mod scan;
#[cfg(test)]
mod tests;
mod token;
mod view;

pub use judge::MatchError;
pub use pin::pin;
pub use token::Token;
use token::{Depth, Hold, LONGEST};
use view::{View, Walk};

use crate::{
    error::{Kind, Result},
    fragment::{Selector, Unit},
    text::{Point, Span, Target, Text},
};

/// A token, and where its link says that the passage is.
pub struct PinnedRange<'a> {
    pub token: &'a Token,
    pub selector: Selector,
    pub span: Span,
}

/// Where each passage is now, or why that cannot be said. Those that are not in place share one pass.
pub fn follow(
    text: &Text<'_>,
    ranges: &[PinnedRange<'_>],
) -> Result<Vec<Result<Span, MatchError>>> {
    if ranges.iter().map(|range| range.token.length as u64).sum::<u64>() > LONGEST {
        let message = "the passages of one link may hold at most 256 MiB; use fewer ranges";
        return Err(Kind::FragmentSyntax.because(message));
    }
    let mut spans = vec![Err(MatchError::Twins); ranges.len()];
    let mut strays = Vec::new();
    for (index, range) in ranges.iter().enumerate() {
        let home = range.depth_at_home(text)?;
        match home.map(|depth| range.accept_at_home(text, depth)).transpose()?.flatten() {
            Some(span) => spans[index] = Ok(span),
            // No place could match better than its twins did, so a pass would be wasted.
            None if range.token.twins.could_be(Depth::PERFECT) => {}
            None => strays.push((index, range, home)),
        }
    }
    if strays.is_empty() {
        return Ok(spans);
    }

    let sought: Vec<_> =
        strays.iter().map(|(_, range, _)| (range.token, range.selector.unit)).collect();
    for ((index, range, home), groups) in strays.into_iter().zip(scan::scan(text, &sought)?) {
        let chosen = groups.as_deref().ok_or(MatchError::BudgetExceeded);
        spans[index] = match chosen.and_then(|groups| judge::choose(range.token, groups, home)) {
            Ok(group) => range.confirm(text, group)?.ok_or(MatchError::Gone),
            Err(doubt) => Err(doubt),
        };
    }
    Ok(spans)
}

impl PinnedRange<'_> {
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
        let accepted = judge::is_at_home(self.token, depth)
            || depth == Depth::PERFECT && view::lead_in(text, start)? == self.token.lead_in;
        if accepted { self.span_at(text, start) } else { Ok(None) }
    }

    /// The passage at the place that was chosen, unless a closer look speaks against it.
    fn confirm(&self, text: &Text<'_>, chosen: &scan::Group) -> Result<Option<Span>> {
        /// How far from the link's place its old surroundings are looked for, in characters.
        const NEARBY: u64 = 128 * 1024;
        let Some(span) = self.span_at(text, self.held_point(text, chosen.first)?)? else {
            return Ok(None);
        };
        if !judge::may_be_new(self.token, chosen.depth, span) {
            return Ok(Some(span));
        }
        let (home, mut buffer) = (self.span.start.char.0, Vec::new());
        let around =
            text.span(Target::char(home.saturating_sub(NEARBY)), Target::char(home + NEARBY))?;
        let is_lookalike = judge::was_edited_in(
            &View::read(text, around, &mut buffer)?,
            self.token,
            self.selector.unit,
        );
        Ok((!is_lookalike).then_some(span))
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
