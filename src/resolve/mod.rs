//! A query and a text make slices. The server, `get` and the library all come through here.

mod checks;
mod find;

use std::borrow::Cow;

pub use checks::{Integrity, Pin};
pub use find::Find;

use crate::{
    error::{Error, Result},
    fragment::{Check, Fragment, Part, Selector, Unit},
    search::Pattern,
    text::{Span, Target, Text},
};

/// Which part of a text is wanted.
#[derive(Clone, Debug, Default)]
pub enum Selection {
    #[default]
    Whole,
    Fragment(Fragment),
    /// A fragment that did not parse. Whether that ends the request depends on [`OnUnusable`].
    Unusable(Error),
    /// The last so many lines.
    Tail(u64),
}

impl Selection {
    pub fn parse(fragment: &str) -> Self {
        fragment.parse().map_or_else(Self::Unusable, Self::Fragment)
    }
}

/// What an unusable fragment leads to. It is never interpreted (§4.2–4.4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnUnusable {
    #[default]
    Fail,
    Ignore,
}

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub selection: Selection,
    pub on_unusable: OnUnusable,
    pub find: Option<Find>,
    pub pin: Option<Pin>,
}

impl Query {
    /// Whether it may cost much more than reading the bytes that it touches.
    pub fn is_laborious(&self) -> bool {
        let is_passage = |check: &Check| matches!(check, Check::Passage { .. });
        self.find.is_some() || self.pin.is_some() || self.has_check(is_passage)
    }

    /// Whether it vouches for the whole text.
    pub fn vouches(&self) -> bool {
        self.pin == Some(Pin::Version)
            || self.has_check(|check| matches!(check, Check::Md5 { .. } | Check::Length { .. }))
    }

    fn has_check(&self, is_sought: impl Fn(&Check) -> bool) -> bool {
        let Selection::Fragment(fragment) = &self.selection else { return false };
        fragment.parts.iter().flat_map(|part| &part.checks).any(is_sought)
    }
}

#[derive(Clone, Debug)]
pub struct Slice {
    /// The slice's own fragment: clamped, closed, and with checks only if they were asked for.
    pub part: Part,
    pub span: Span,
    /// In a line that a search found, where the first match is.
    pub first_match: Option<Selector>,
}

#[derive(Default)]
pub struct Resolved {
    /// `None` stands for the whole text, which is not counted unless something needs that.
    pub slices: Option<Vec<Slice>>,
    /// The fragment as resolved. With a search, it is the part that was searched.
    pub fragment: Option<Fragment>,
    pub integrity: Option<Integrity>,
    /// Why the fragment was ignored, if it was.
    pub ignored: Option<Error>,
    /// Where a search can go on from.
    pub next: Option<Fragment>,
}

pub fn resolve(text: &Text<'_>, query: &Query) -> Result<Resolved> {
    let compile = |find: &Find| Pattern::new(&find.needle, find.ignore_case);
    let pattern = query.find.as_ref().map(compile).transpose()?;
    let mut resolved = match select(text, &query.selection) {
        Err(error)
            if query.on_unusable == OnUnusable::Ignore && error.spoils_only_the_fragment() =>
        {
            Resolved { ignored: Some(error), ..Resolved::default() }
        }
        selected => selected?,
    };
    if let Some(pin) = query.pin.filter(|_| resolved.ignored.is_none()) {
        let mut slices = resolved.slices_or_whole(text)?.into_owned();
        checks::pin(text, &mut slices, pin)?;
        resolved.slices = Some(slices);
    }
    let parts = |slices: &[Slice]| slices.iter().map(|slice| slice.part.clone()).collect();
    resolved.fragment = resolved.slices.as_deref().map(|slices| Fragment { parts: parts(slices) });
    if let Some((find, pattern)) = query.find.as_ref().zip(pattern) {
        let ranges = resolved.slices_or_whole(text)?.iter().map(|slice| slice.span).collect();
        let (slices, next) = find::page(text, ranges, find, &pattern)?;
        (resolved.slices, resolved.next) = (Some(slices), next);
    }
    Ok(resolved)
}

fn select(text: &Text<'_>, selection: &Selection) -> Result<Resolved> {
    let (slices, integrity) = match selection {
        Selection::Whole => return Ok(Resolved::default()),
        Selection::Unusable(error) => return Err(error.clone()),
        Selection::Tail(lines) => {
            let count = text.line_count()?;
            let selector = Selector::range(Unit::Line, count.saturating_sub(*lines), count);
            (vec![Slice::locate(text, selector)?], None)
        }
        Selection::Fragment(fragment) => {
            let tokens = checks::tokens(fragment)?;
            let verdict = checks::verify(text, fragment)?;
            let slices = fragment.parts.iter().map(|part| Slice::locate(text, part.selector));
            let mut slices = slices.collect::<Result<Vec<_>>>()?;
            let followed = checks::follow(text, fragment, &mut slices, &tokens)?;
            (slices, verdict.max(followed))
        }
    };
    Ok(Resolved { slices: Some(slices), integrity, ..Resolved::default() })
}

impl Resolved {
    /// The slices, or the whole text as one.
    pub fn slices_or_whole(&self, text: &Text<'_>) -> Result<Cow<'_, [Slice]>> {
        Ok(match &self.slices {
            Some(slices) => slices.into(),
            None => vec![Slice::locate(text, Selector::WHOLE)?].into(),
        })
    }

    /// The verdict of the checks in a word, if there were any.
    pub fn verdict(&self) -> Option<&'static str> {
        self.ignored.as_ref().map_or(self.integrity.map(Integrity::name), Integrity::of_error)
    }
}

impl Slice {
    fn new(selector: Selector, span: Span) -> Self {
        Self { part: Part { selector, checks: Vec::new() }, span, first_match: None }
    }

    /// §4.2: a position beyond the text is its last position.
    fn locate(text: &Text<'_>, selector: Selector) -> Result<Self> {
        let (start, end) = selector.bounds();
        let (span, last) = match selector.unit {
            Unit::Char => {
                let span = text.span(Target::char(start), Target::char(end))?;
                (span, span.end.char.0)
            }
            Unit::Line => {
                let span = text.span(Target::line(start), Target::line(end))?;
                (span, if span.end.line.0 < end { text.line_count()? } else { end })
            }
        };
        Ok(Self::new(selector.at(start.min(last), last), span))
    }

    /// A span under a selector `like` the given one, or by characters if it is not whole lines.
    fn over(text: &Text<'_>, span: Span, like: Selector) -> Result<Self> {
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
