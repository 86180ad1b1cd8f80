//! A request and a text make slices: by a fragment, the last lines, a region, a quote, a batch or a search.

mod batch;
mod find;
mod region;
mod request;

use std::borrow::Cow;

pub use batch::{Batch, Item, ItemOutcome, LARGEST_BATCH, LARGEST_JSON_TEXT, MOST_ITEMS, RFC_5147};
pub use find::{MOST_SLICES, found_line, too_many_lines};
pub use request::{OnUnusable, Rotation, Selection, SliceRequest};

use crate::{
    library::{
        error::{Error, Result},
        fragment::{Fragment, Part, Selector, Unit},
        notice::Notice,
        quote::{self, TextQuote},
        resolve::{Integrity, Pin, Slice, locate, locate_some, pin},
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
    /// For a batch, what came of each item.
    pub items: Option<Vec<ItemOutcome>>,
    /// The text's path from the root, percent-encoded, if the request did not name that very file.
    pub path: Option<String>,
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
    let mut resolved = match &request.selection {
        Selection::Batch(batch) => resolve_batch(text, batch, request)?,
        _ => resolve_link(text, request)?,
    };
    if let Some(Rotation::Found(path)) = &request.rotation {
        resolved.path = Some(path.clone());
    }
    confirmed(text, resolved)
}

/// As [`resolve`], for a search that has been compiled, within these lines or else the whole text.
pub fn resolve_search(
    text: &Text<'_>,
    lines: Option<Selector>,
    search: Search,
) -> Result<Resolved> {
    let slices =
        lines.map(|lines| Slice::locate(text, lines)).transpose()?.map(|slice| vec![slice]);
    confirmed(text, Resolved { slices, ..Resolved::default() }.searched_by(text, search, false)?)
}

fn confirmed(text: &Text<'_>, resolved: Resolved) -> Result<Resolved> {
    for slice in resolved.slices.iter().flatten() {
        slice.span.check()?;
    }
    text.reader().refresh(&mut resolved.spans().map(|span| span.stored()))?;
    Ok(resolved)
}

fn resolve_batch(text: &Text<'_>, batch: &Batch, request: &SliceRequest) -> Result<Resolved> {
    let (mut slices, mut outcomes) = batch.resolve(text, request.on_edited, request.pin)?;
    let mut found = slices.iter_mut();
    for (item, outcome) in batch.items.iter().zip(&mut outcomes) {
        let slice = matches!(outcome, ItemOutcome::Found).then(|| found.next()).flatten();
        match (item.link(), slice, outcome) {
            (Some(link), Some(slice), _) if request.is_rotated() => {
                mark_as_rotated(slice, &link.parts[0])
            }
            (Some(_), _, ItemOutcome::Failed(error)) => *error = request.explain(error.clone()),
            _ => {}
        }
    }
    Ok(Resolved { slices: Some(slices), items: Some(outcomes), ..Resolved::default() })
}

/// Gives a slice of a rotated file its verdict, and the checks of the range that led to it, unless it has new ones. So
/// whoever stores its fragment under the log's name never gets other lines.
fn mark_as_rotated(slice: &mut Slice, asked: &Part) {
    if slice.integrity == Some(Integrity::Verified) {
        slice.integrity = Some(Integrity::Moved);
    }
    if slice.part.checks.is_empty() {
        slice.part.checks.clone_from(&asked.checks);
    }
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
    // The positions of a quote in a rotated file must not be taken for those of the log.
    let is_a_rotated_quote = request.is_rotated() && request.quote.is_some();
    if resolved.ignored.is_none()
        && let Some(kind) = request.pin.or(is_a_rotated_quote.then_some(Pin::Passage))
    {
        let mut slices = resolved.slices_or_whole(text)?.into_owned();
        pin(text, &mut slices, kind)?;
        resolved.slices = Some(slices);
    }
    if let Some(slices) = &resolved.slices {
        let parts = slices.iter().map(|slice| slice.part.clone()).collect();
        resolved.fragment = Some(Fragment { parts });
    }
    if let Some((search, find)) = search.zip(request.find.as_ref()) {
        let search = search.with_times(text, find.times.as_ref())?;
        resolved = resolved.searched_by(text, search, request.locates_matches)?;
    }
    // Nor must the place where a search goes on.
    if let Some(next) = resolved.next.as_mut().filter(|_| request.is_rotated()) {
        let mut slices = locate(text, next, request.on_edited)?;
        pin(text, &mut slices, Pin::Passage)?;
        next.parts = slices.into_iter().map(|slice| slice.part).collect();
    }
    Ok(resolved)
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
            let located = locate_some(text, fragment, request.on_edited, skips_lost);
            let mut located = located.map_err(|error| request.explain(error))?;
            if request.is_rotated() && located.lost.is_empty() {
                for (slice, asked) in located.slices.iter_mut().zip(&fragment.parts) {
                    mark_as_rotated(slice, asked);
                }
            }
            lost = located.lost;
            located.slices
        }
    };
    let integrity = Integrity::of_all(&slices);
    Ok(Resolved { slices: Some(slices), integrity, lost, ..Resolved::default() })
}

impl Resolved {
    /// Adds a search. If that has a limit, the slices become the lines that it finds in them.
    fn searched_by(
        mut self,
        text: &Text<'_>,
        search: Search,
        locates_matches: bool,
    ) -> Result<Self> {
        if let Some(limit) = search.limit {
            let ranges = Vec::from_iter(self.slices_or_whole(text)?.iter().map(|slice| slice.span));
            let page = find::page(text, ranges.clone(), &search, limit, locates_matches)?;
            (self.slices, self.next, self.searched) = (Some(page.slices), page.next, Some(ranges));
        }
        Ok(Self { search: Some(search), ..self })
    }

    /// Replaces the slices with the first place in them that has a quote's words. The verdict stays, since that
    /// is on where they were looked for.
    fn narrow_to(&mut self, text: &Text<'_>, quote: &TextQuote) -> Result<()> {
        let ranges = self.slices.is_some().then(|| Vec::from_iter(self.spans()));
        let found = quote::find(text, quote, ranges.as_deref())?;
        self.slices = Some(vec![Slice { integrity: self.integrity, ..Slice::of_match(found) }]);
        self.notice = found.is_ambiguous.then_some(Notice::Ambiguous);
        Ok(())
    }

    /// Takes out the name of the file that a passage was found in, and the checks, whose hashes are of other text too.
    pub fn forget_rotated_file(&mut self) {
        self.path = None;
        let own = self.slices.iter_mut().flatten().map(|slice| &mut slice.part);
        for part in own.chain(self.fragment.iter_mut().flat_map(|fragment| &mut fragment.parts)) {
            part.checks.clear();
        }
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
