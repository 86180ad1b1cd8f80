//! Which window the viewer shows.

use super::{
    MatchView, PageContext,
    filter::FilterView,
    row::Row,
    window::{Window, WindowBuilder, WindowPosition},
};
use crate::{
    library::{
        error::Result,
        fragment::Fragment,
        resolve::Slice,
        text::{Span, Target, Text},
    },
    server::search::{self, Search},
};

/// The window that was asked for, or else the one around the first thing that is pointed out.
pub fn choose(builder: &WindowBuilder<'_>, page: &PageContext<'_>) -> Result<Window> {
    let first =
        page.slices.iter().find(|slice| !slice.is_context).map(|slice| Target::char(focus(slice)));
    let position = page.options.window.or(first.map(WindowPosition::Around));
    match (&page.resolved.search, page.options.match_view, position) {
        (Some(search), Some(MatchView::Only), position) => {
            FilterView { builder, search }.window_for(position.unwrap_or(WindowPosition::From(0)))
        }
        (_, _, Some(position)) => builder.window_for(position),
        (Some(search), Some(MatchView::Marked), None) if page.resolved.ignored.is_none() => {
            builder.window_for(WindowPosition::Around(first_hit(builder.text, search)?))
        }
        _ => builder.window_for(WindowPosition::Around(old_place(page))),
    }
}

/// Where the first match of the whole text is, or the first selected line, or else the top.
fn first_hit(text: &Text<'_>, search: &Search) -> Result<Target> {
    let whole = text.span(Target::line(0), Target::END)?;
    let runs = search::first_runs(
        text,
        whole,
        &Search { entries: search.entries.clone(), ..Search::first(search.pattern.clone(), 1) },
    )?;
    let Some(run) = runs.first() else { return Ok(Target::char(0)) };
    let line = search::lines_within(text, whole, run.lines.clone())?;
    let found = search.first_match(text, line)?;
    Ok(Target::char(found.map_or(line.start.char.0, |[start, _]| start)))
}

/// A stretch that the window holds all of, and that is therefore of bounded size: its span, or the longest
/// part of that between holes, or a filter's last row.
pub fn held_span(text: &Text<'_>, window: &Window, view: Option<MatchView>) -> Result<Span> {
    let is_a_hole = |row: &Row| row.shown < row.chars.end - row.chars.start;
    let longest = if view == Some(MatchView::Only) {
        &window.rows[window.rows.len().saturating_sub(1)..]
    } else if window.rows.iter().any(is_a_hole) {
        window.rows.split(is_a_hole).max_by_key(|rows| rows.len()).unwrap_or_default()
    } else {
        return Ok(window.span);
    };
    match longest.first().zip(longest.last()) {
        Some((first, last)) => {
            text.span(Target::char(first.chars.start), Target::char(last.chars.end))
        }
        None => Ok(Span { end: window.span.start, ..window.span }),
    }
}

/// The character position to scroll to.
pub fn focus(slice: &Slice) -> u64 {
    slice.first_match.map_or(slice.span.start.char.0, |found| found.bounds().0)
}

/// Where a link whose check has failed said that its text was, or else the top.
fn old_place(page: &PageContext<'_>) -> Target {
    if page.resolved.ignored.is_some()
        && let Ok(asked) = page.options.fragment.parse::<Fragment>()
        && let Some(part) = asked.parts.first()
    {
        return Target::in_unit(part.selector.unit, part.selector.bounds().0);
    }
    Target::char(0)
}
