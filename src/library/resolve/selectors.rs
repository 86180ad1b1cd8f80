//! The selectors of the W3C's Web Annotation Data Model (§4.2), and how a slice is described by them.

use std::ops::Range;

use super::Slice;
use crate::library::{
    error::Result,
    fragment::{Check, Fragment, Part, Selector, Unit},
    quote::TextQuote,
    text::{Span, Target, Text},
};

/// The characters of a prefix and of a suffix.
const CONTEXT: u64 = 32;

/// One passage, named in up to three ways, as the selectors of the W3C's
/// [Web Annotation Data Model](https://www.w3.org/TR/annotation-model/#selectors) do.
///
/// [`Document::selectors`](crate::Document::selectors) makes all three, and
/// [`Document::find_each`](crate::Document::find_each) takes any of them. A quote decides, and the others
/// only choose among its matches. With no quote, a fragment goes before a position.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selectors {
    /// A `TextQuoteSelector`.
    pub quote: Option<TextQuote>,
    /// The value of a `FragmentSelector`: one range, with any checks.
    pub fragment: Option<Fragment>,
    /// A `TextPositionSelector`, in code points after any BOM, as [`str::chars`] counts them. A CRLF is two.
    pub position: Option<Range<u64>>,
}

/// A quote of these words, without any white space around them.
impl From<&str> for Selectors {
    fn from(words: &str) -> Self {
        Self { quote: Some(TextQuote::of(words)), ..Self::default() }
    }
}

/// For a stored link.
impl From<Fragment> for Selectors {
    fn from(fragment: Fragment) -> Self {
        Self { fragment: Some(fragment), ..Self::default() }
    }
}

/// All that the selectors of a slice hold, but for its own text, which may be large.
pub struct Description {
    /// A `char=` range, with the slice's checks.
    pub part: Part,
    pub prefix: String,
    pub suffix: String,
    /// In code points.
    pub position: Range<u64>,
}

/// A description of each slice. It may cost a pass up to the last of them.
pub fn describe(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Description>> {
    let points = Vec::from_iter(slices.iter().flat_map(|slice| [slice.span.start, slice.span.end]));
    let counts = text.code_points_before(&points)?;
    let mut descriptions = Vec::new();
    for (slice, &[start, end]) in slices.iter().zip(counts.as_chunks().0) {
        let (span, mut checks) = (slice.span, slice.part.checks.clone());
        // A position between lines is pinned by other text than one between characters.
        if span.is_empty() && slice.part.selector.unit == Unit::Line {
            checks.retain(|check| !matches!(check, Check::Passage { .. }));
        }
        let (first, last) = (span.start.char.0, span.end.char.0);
        let before = text.locate(Target::char(first.saturating_sub(CONTEXT)))?;
        let after = text.locate(Target::char(last + CONTEXT))?;
        descriptions.push(Description {
            part: Part { checks, ..Part::plain(Selector::range(Unit::Char, first, last)) },
            prefix: text.decode(Span::new(before, span.start)?)?,
            suffix: text.decode(Span::new(span.end, after)?)?,
            position: start..end,
        });
    }
    Ok(descriptions)
}
