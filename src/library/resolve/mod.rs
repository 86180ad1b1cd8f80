//! A fragment and a text make slices. The public API, the server and `get` all come through here.

mod batch;
mod checks;
mod columns;
mod selectors;

pub use batch::locate_each;
pub use checks::{Integrity, OnEdited, Pin, pin, pin_each};
pub use selectors::{Description, Selectors, describe};

use crate::library::{
    error::Result,
    fragment::{Fragment, Part, Selector, Unit},
    passage::{self, PinnedRange, Token},
    quote,
    text::{Span, Target, Text},
};

/// One stretch of the answer.
#[derive(Clone, Debug)]
pub struct Slice {
    /// The slice's own fragment: clamped, closed, and with checks only if they were asked for.
    pub part: Part,
    pub span: Span,
    /// The verdict of the checks that cover it.
    pub integrity: Option<Integrity>,
    /// In a line that a search found, where the first match is.
    pub first_match: Option<Selector>,
    /// Whether it is there only for standing near such a line.
    pub is_context: bool,
    /// Whether it is one of several places that have a quote's words.
    pub is_ambiguous: bool,
}

/// Where a fragment's ranges are now.
pub struct Located {
    /// One for each range that is not lost, in order.
    pub slices: Vec<Slice>,
    /// The indexes of the ranges that were left out, in order.
    pub lost: Vec<usize>,
}

/// Finds the ranges, and applies their checks. A position beyond the text is clamped (§4.2), and a
/// check that fails is `text-changed`.
///
/// The result may be of a file in mid-change until `Source::read` has confirmed it.
pub fn locate(text: &Text<'_>, fragment: &Fragment, on_edited: OnEdited) -> Result<Vec<Slice>> {
    Ok(locate_some(text, fragment, on_edited, false)?.slices)
}

/// As [`locate`]. With `skips_lost`, a range whose passage is gone is left out, so long as another is found and each
/// has a passage check.
pub fn locate_some(
    text: &Text<'_>,
    fragment: &Fragment,
    on_edited: OnEdited,
    skips_lost: bool,
) -> Result<Located> {
    let link = Pending::new(text, fragment)?;
    checks::confirm_version(text, &link.slices)?;
    let outcomes = passage::follow(text, &link.ranges(), 1)?;
    checks::apply(text, link, &outcomes, on_edited, skips_lost)
}

/// Whether a fragment has passage checks, and each of those passages [is untouched](passage::is_untouched) in this text.
pub fn is_untouched(text: &Text<'_>, fragment: &Fragment, is_thorough: bool) -> Result<bool> {
    let link = match Pending::new(text, fragment) {
        Err(error) if error.is_unusable_fragment() => return Ok(false),
        link => link?,
    };
    let mut chars = 0;
    for range in link.ranges() {
        chars += range.span.end.char.0 - range.span.start.char.0;
        if chars > passage::MAX_LINK_BYTES || !passage::is_untouched(text, range, is_thorough)? {
            return Ok(false);
        }
    }
    Ok(!link.tokens.is_empty())
}

/// A fragment whose `length` and `md5` checks have passed, and whose passages have yet to be followed.
struct Pending<'a> {
    fragment: &'a Fragment,
    /// One for each range, where its numbers say.
    slices: Vec<Slice>,
    /// The passage tokens of known versions, each with the index of its range.
    tokens: Vec<(usize, Token)>,
}

impl<'a> Pending<'a> {
    fn new(text: &Text<'_>, fragment: &'a Fragment) -> Result<Self> {
        let tokens = checks::tokens(fragment)?;
        let integrity = checks::verify(text, fragment)?;
        let mut slices = Vec::new();
        for part in &fragment.parts {
            let mut slice = Slice::locate(text, part.selector)?;
            if let Some(columns) = part.columns {
                slice = Slice::by_chars(columns::narrow(text, part.selector, columns)?);
            }
            // `length` and `md5` vouch for the text, and not for how its lines are counted.
            let is_unproven = integrity == Some(Integrity::Verified)
                && checks::depends_on_reading(text, part.selector)?;
            slice.integrity = if is_unproven { Some(Integrity::Skipped) } else { integrity };
            slices.push(slice);
        }
        Ok(Self { fragment, slices, tokens })
    }

    /// One for each token.
    fn ranges(&self) -> Vec<PinnedRange<'_>> {
        let mut ranges = Vec::new();
        for (index, token) in &self.tokens {
            let Slice { part, span, .. } = &self.slices[*index];
            ranges.push(PinnedRange { token, selector: part.selector, span: *span });
        }
        ranges
    }

    /// How much its tokens say that their passages hold.
    fn passage_bytes(&self) -> u64 {
        self.tokens.iter().map(|(_, token)| token.length()).sum()
    }
}

impl Slice {
    fn new(selector: Selector, span: Span) -> Self {
        Self {
            part: Part::plain(selector),
            span,
            integrity: None,
            first_match: None,
            is_context: false,
            is_ambiguous: false,
        }
    }

    /// A span under a `char=` selector.
    fn by_chars(span: Span) -> Self {
        Self::new(Selector::range(Unit::Char, span.start.char.0, span.end.char.0), span)
    }

    /// Where a quote was found.
    pub fn of_match(found: quote::Match) -> Self {
        Self { is_ambiguous: found.is_ambiguous, ..Self::by_chars(found.span) }
    }

    /// §4.2: a position beyond the text is its last position.
    pub fn locate(text: &Text<'_>, selector: Selector) -> Result<Self> {
        let (start, end) = selector.bounds();
        let unit = selector.unit;
        let span = text.span(Target::in_unit(unit, start), Target::in_unit(unit, end))?;
        let last = match unit {
            Unit::Char => span.end.char.0,
            Unit::Line if span.end.line.0 < end => text.line_count()?,
            Unit::Line => end,
        };
        Ok(Self::new(selector.at(start.min(last), last), span))
    }

    /// A span under a selector `like` the given one, or by characters if it is not whole lines.
    pub fn over(text: &Text<'_>, span: Span, like: Selector) -> Result<Self> {
        if like.unit == Unit::Line
            && let Some(start) = text.line_position(span.start)?
            && let Some(end) = text.line_position(span.end)?
        {
            return Ok(Self::new(like.at(start, end), span));
        }
        let by_chars = Selector { unit: Unit::Char, ..like };
        Ok(Self::new(by_chars.at(span.start.char.0, span.end.char.0), span))
    }
}
