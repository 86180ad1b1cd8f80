//! A request and a text make slices: by a fragment, the last lines, a region, a quote, a batch or a search.

mod batch;
mod find;
mod region;
mod request;

use std::borrow::Cow;

pub use batch::{Batch, LARGEST_BATCH, LARGEST_JSON_TEXT, MOST_ITEMS, RFC_5147};
pub use find::{MOST_SLICES, found_line, too_many_lines};
pub use request::{OnUnusable, Selection, SliceRequest};

use crate::{
    library::{
        error::{Error, Result},
        fragment::{Fragment, Selector, Unit},
        notice::Notice,
        quote::{self, TextQuote},
        resolve::{Integrity, Slice, locate, pin},
        text::{Span, Text},
    },
    server::search::{Find, Search},
};

/// Where the answer to a [`SliceRequest`] lies in the text. Nothing of it has been decoded yet.
#[derive(Default)]
pub struct Resolved {
    /// `None` stands for the whole text, which is not counted unless something needs that.
    pub slices: Option<Vec<Slice>>,
    /// The fragment as resolved. With a search, it is the part that was searched.
    pub fragment: Option<Fragment>,
    /// The verdict on all the slices together.
    pub integrity: Option<Integrity>,
    /// Why the fragment was ignored, if it was.
    pub ignored: Option<Error>,
    /// The indexes, in order, of the fragment's ranges that were [left out](SliceRequest::skips_lost).
    pub lost: Vec<usize>,
    pub search: Option<Search>,
    /// What was searched, if the slices are the lines that were found there.
    pub searched: Option<Vec<Span>>,
    /// Where a search can go on from.
    pub next: Option<Fragment>,
    /// For a batch, each item's error. Those that have none have a slice, in the same order.
    pub item_errors: Option<Vec<Option<Error>>>,
    /// A doubt about which place is meant.
    pub notice: Option<Notice>,
}

/// Locates the ranges, applies their checks, and then any quote, any pin and any search. `text` must have been
/// opened with `request.reading`.
///
/// A position beyond the text is clamped (§4.2), and a check that fails is `text-changed`. The
/// result may be of a file in mid-change until [`Source::read`](crate::library::source::Source::read) has
/// confirmed it.
pub fn resolve(text: &Text<'_>, request: &SliceRequest) -> Result<Resolved> {
    let resolved = match &request.selection {
        Selection::Batch(batch) => {
            let (slices, errors) = batch.resolve(text, request.on_edited, request.pin)?;
            Resolved { slices: Some(slices), item_errors: Some(errors), ..Resolved::default() }
        }
        _ => resolve_link(text, request)?,
    };
    for slice in resolved.slices.iter().flatten() {
        slice.span.check()?;
    }
    text.reader().refresh(&mut resolved.spans().map(|span| span.stored()))?;
    Ok(resolved)
}

fn resolve_link(text: &Text<'_>, request: &SliceRequest) -> Result<Resolved> {
    let search = request.find.as_ref().map(Find::compile).transpose()?;
    let mut resolved = match select(text, request) {
        Err(error) if request.on_unusable == OnUnusable::Ignore && error.is_unusable_fragment() => {
            Resolved { ignored: Some(error), ..Resolved::default() }
        }
        selected => selected?,
    };
    if let Some(quote) = &request.quote {
        resolved.narrow_to(text, quote)?;
    }
    if resolved.ignored.is_none()
        && let Some(kind) = request.pin
    {
        let mut slices = resolved.slices_or_whole(text)?.into_owned();
        pin(text, &mut slices, kind)?;
        resolved.slices = Some(slices);
    }
    if let Some(slices) = &resolved.slices {
        let parts = slices.iter().map(|slice| slice.part.clone()).collect();
        resolved.fragment = Some(Fragment { parts });
    }
    if let Some(search) = &search
        && let Some(limit) = search.limit
    {
        let ranges: Vec<_> =
            resolved.slices_or_whole(text)?.iter().map(|slice| slice.span).collect();
        let page = find::page(text, ranges.clone(), search, limit, request.locates_matches)?;
        resolved.slices = Some(page.slices);
        resolved.next = page.next;
        resolved.searched = Some(ranges);
    }
    Ok(Resolved { search, ..resolved })
}

/// The slices that the selection names, with their checks applied.
fn select(text: &Text<'_>, request: &SliceRequest) -> Result<Resolved> {
    let mut lost = Vec::new();
    let slices = match &request.selection {
        Selection::Whole | Selection::Batch(_) => return Ok(Resolved::default()),
        Selection::Unusable(error) => return Err(error.clone()),
        Selection::Tail(lines) => {
            let count = text.line_count()?;
            let selector = Selector::range(Unit::Line, count.saturating_sub(*lines), count);
            vec![Slice::locate(text, selector)?]
        }
        Selection::Region(name) => region::locate(text, name)?,
        Selection::Fragment(fragment) => {
            let skips_lost = request.skips_lost && request.find.is_none();
            let located = locate(text, fragment, request.on_edited, skips_lost)?;
            lost = located.lost;
            located.slices
        }
    };
    let integrity = Integrity::of_all(&slices);
    Ok(Resolved { slices: Some(slices), integrity, lost, ..Resolved::default() })
}

impl Resolved {
    /// Replaces the slices with the first place in them that has a quote's words. The verdict stays, since that
    /// is on where they were looked for.
    fn narrow_to(&mut self, text: &Text<'_>, quote: &TextQuote) -> Result<()> {
        let ranges = self.slices.is_some().then(|| Vec::from_iter(self.spans()));
        let found = quote::find(text, quote, ranges.as_deref())?;
        self.slices = Some(vec![Slice { integrity: self.integrity, ..Slice::of_match(found) }]);
        self.notice = found.is_ambiguous.then_some(Notice::Ambiguous);
        Ok(())
    }

    /// The slices, or the whole text as one.
    pub fn slices_or_whole(&self, text: &Text<'_>) -> Result<Cow<'_, [Slice]>> {
        Ok(match &self.slices {
            Some(slices) => slices.into(),
            None => vec![Slice::locate(text, Selector::WHOLE)?].into(),
        })
    }

    /// Whether the slices are the lines that a search found.
    pub fn has_hits(&self) -> bool {
        self.searched.is_some()
    }

    /// The slices' spans. There are none if the whole text is meant.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.slices.iter().flatten().map(|slice| slice.span)
    }

    /// The verdict of the checks in a word, if there were any.
    pub fn verdict(&self) -> Option<&'static str> {
        match &self.ignored {
            Some(error) => Integrity::of_error(error),
            None if !self.lost.is_empty() => Some("failed"),
            None => self.integrity.map(Integrity::name),
        }
    }
}
