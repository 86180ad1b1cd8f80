//! The embed: only the ranges, inside a border that names their source. That border is the defence
//! that §7 asks for against quoting out of context, so no parameter removes it.

use std::ops::Range;

use askama::Template;

use super::{
    Common,
    budget::Budget,
    escape_url, excerpt, fragment_parameter,
    marks::merged,
    window::{Window, Windows},
    words,
};
use crate::{
    error::{Error, Kind, Result},
    render::Dedenter,
    resolve::Slice,
    text::{Choice, Span, Target, Text},
};

/// The most rows that an embed asks room for, unless `rows` says otherwise.
const ROWS: u64 = 30;

/// The heading names no more of a search's places than this.
const MOST_NAMED: usize = 3;

#[derive(Template)]
#[template(path = "embed.html")]
struct Embed<'a> {
    page: &'a Common<'a>,
    sections: Vec<Section>,
    /// Whether whole ranges were left out.
    is_short: bool,
    /// Whether anything unmarked is shown, from which the marks must stand out.
    has_context: bool,
    is_dedented: bool,
    /// Why a range has nothing to show.
    note: Option<String>,
    doubts: Vec<String>,
    /// If a search has more lines than are shown, how many it has in all.
    all_matches: Option<String>,
    /// On the page of a share link, the text of its preview.
    preview: Option<String>,
}

struct Section {
    window: Window,
    /// Whether its range goes on beyond what fitted.
    is_cut: bool,
}

pub fn render(
    mut windows: Windows<'_>,
    page: &Common<'_>,
    is_dedented: bool,
) -> Result<(String, Choice)> {
    let text = windows.text;
    let wanted = wanted(text, page)?;
    let share = Budget::FULL.shared_by(wanted.len());
    let mut note = page.end_note(text)?;
    if note.is_some() {
        // A caret there would need a row, for a line that the text does not have.
        let end = text.end()?.char.0;
        windows.marks.carets.retain(|&caret| caret < end);
    } else if page.resolved.has_hits() && page.slices.is_empty() {
        note = Some("No line matches.".to_owned());
    } else if is_empty_region(page) {
        note = Some("This region is empty.".to_owned());
    }
    if is_dedented {
        let mut spans = Vec::new();
        for range in &wanted {
            let start = text.locate(Target::char(range.start))?;
            spans.push(Span::new(start, windows.reach(start, range.end, share)?)?);
        }
        windows.dedenter = Some(Dedenter::new(text, spans)?);
    }

    let (mut sections, mut left) = (Vec::new(), Budget::FULL);
    for range in &wanted {
        let rows = windows.forward(text.locate(Target::char(range.start))?, range.end, share)?;
        if !rows.iter().all(|row| left.spend(row)) && !sections.is_empty() {
            break;
        }
        let window = windows.window(rows, range.start)?;
        let is_cut = window.span.end.char.0 < range.end && !window.reaches_end;
        sections.push(Section { window, is_cut });
    }
    let furthest = sections.last().map(|section| section.window.span.end.byte);
    let charset = text.charset(furthest.unwrap_or_default())?;
    let (is_short, has_context) = (sections.len() < wanted.len(), wanted != windows.marks.ranges);
    let doubts = page.doubts(text, charset, sections.iter().map(|section| section.window.span))?;
    let may_have_more = page.resolved.next.is_some() || is_short && page.resolved.has_hits();
    let count = may_have_more.then(|| page.match_count(text)).transpose()?.flatten();
    let hits = page.slices.iter().filter(|slice| !slice.is_context).count() as u64;
    let all_matches = count.filter(|&count| count > hits || is_short).map(words::grouped);
    let first = page.resolved.spans().next().filter(|_| page.frame.place.shared.is_some());
    let preview = first.map(|span| excerpt(text, Some(span))).transpose()?;
    let embed = Embed {
        preview,
        all_matches,
        page,
        sections,
        is_short,
        has_context,
        is_dedented,
        note,
        doubts,
    };
    Ok((embed.render().map_err(Error::internal)?, charset))
}

/// The characters to show, in order. If the fragment was unusable there are none: any other text
/// would pass for the excerpt.
fn wanted(text: &Text<'_>, page: &Common<'_>) -> Result<Vec<Range<u64>>> {
    let mut ranges = Vec::new();
    if page.resolved.ignored.is_some() || is_empty_region(page) {
        return Ok(ranges);
    }
    if page.resolved.slices.is_none() {
        ranges.push(0..u64::MAX);
    }
    for slice in page.slices {
        ranges.push(shown(text, slice, page.options.context)?);
    }
    ranges.retain(|range| !range.is_empty());
    Ok(merged(ranges))
}

/// Shown as a position, it would have its end marker for a line.
fn is_empty_region(page: &Common<'_>) -> bool {
    page.options.region.is_some() && page.slices.iter().all(|slice| slice.span.is_empty())
}

/// The characters to show for a slice. A position is shown in its line, unless it is the text's end.
fn shown(text: &Text<'_>, slice: &Slice, context: u64) -> Result<Range<u64>> {
    let (start, end) = (slice.span.start, slice.span.end);
    if context == 0 && (!slice.span.is_empty() || text.is_end(end)?) {
        return Ok(start.char.0..end.char.0);
    }
    let last = text.locate(Target::char(end.char.0.saturating_sub(1).max(start.char.0)))?;
    let lines = [start.line.0.saturating_sub(context), last.line.0 + 1 + context];
    let span = text.span(Target::line(lines[0]), Target::line(lines[1]))?;
    // In very long lines, the context must not crowd the range itself out.
    let lead = 1024 * (context + 1).min(16);
    Ok(span.start.char.0.max(start.char.0.saturating_sub(lead))..span.end.char.0)
}

impl Embed<'_> {
    fn classes(&self) -> String {
        let wraps = self.page.options.wrap.unwrap_or(!self.page.is_code);
        let all = [
            (!self.has_context, "all-marked"),
            (!wraps, "nowrap"),
            (self.page.is_code, "code"),
            (self.page.options.hides_numbers, "no-numbers"),
        ];
        all.iter().filter(|class| class.0).map(|class| class.1).collect::<Vec<_>>().join(" ")
    }

    fn is_shared(&self) -> bool {
        self.page.frame.place.shared.is_some()
    }

    /// What the label of a share link's page says when it is pointed at.
    fn share_terms(&self) -> String {
        let expires = self.page.frame.place.shared.as_ref().and_then(|shared| shared.expires);
        let until = expires.map(|time| format!(", until {}", httpdate::fmt_http_date(time)));
        format!("Only this part of the text was shared{}.", until.unwrap_or_default())
    }

    fn most_rows(&self) -> u64 {
        self.page.options.rows.unwrap_or(ROWS)
    }

    /// Of the highest line number.
    fn digits(&self) -> u32 {
        let last = self.sections.last().and_then(|section| section.window.rows.last());
        last.map_or(1, |row| (row.line + 1).ilog10() + 1)
    }

    fn lines_shown(&self) -> String {
        if self.page.resolved.has_hits() && self.sections.len() > MOST_NAMED {
            let hits = self.page.slices.iter().filter(|slice| !slice.is_context).count() as u64;
            return format!(
                "{} matching lines",
                self.all_matches.clone().unwrap_or_else(|| words::grouped(hits))
            );
        }
        let lines = self.sections.iter().filter_map(|section| {
            let (first, last) = (section.window.rows.first()?, section.window.rows.last()?);
            Some(words::numbered("line", first.line + 1, last.line + 1))
        });
        lines.collect::<Vec<_>>().join(", ")
    }

    /// Why nothing is shown: for the host page's readers, and for its author.
    fn failure(&self) -> Option<(&'static str, String)> {
        let error = self.page.resolved.ignored.as_ref()?;
        let headline = match error.kind {
            Kind::TextChanged => "The text has changed, so this excerpt cannot be shown.",
            _ => "This excerpt’s link has a mistake in it.",
        };
        Some((headline, words::sentence(&error.to_string())))
    }

    /// After a failure, the viewer says more, and opens near the old place.
    fn whole_link(&self) -> String {
        if self.page.resolved.has_hits() {
            return self.page.filter_link();
        }
        let has_failed = self.page.resolved.ignored.is_some();
        self.page.link_to(if has_failed { &self.page.options.asked } else { &self.page.plain })
    }

    /// The ranges as plain text. The link keeps their checks or their name, since the text may change
    /// before it is followed.
    fn raw_link(&self) -> String {
        let page = self.page;
        let ranges = match &page.options.region {
            _ if self.is_shared() => String::new(),
            _ if page.resolved.has_hits() => {
                let parts = [
                    &fragment_parameter(&page.options.asked),
                    &page.options.search,
                    &page.options.paging,
                ];
                let strip = if page.options.search.contains("ansi=") { "" } else { "ansi=strip" };
                return page.frame.place.link(&[
                    parts[0],
                    parts[1],
                    parts[2],
                    strip,
                    "format=text",
                ]);
            }
            Some(name) => format!("region={}", escape_url(name.as_bytes())),
            None if page.options.asked.is_empty() => page.plain.clone(),
            None => fragment_parameter(&page.updated()),
        };
        let edited = if page.was_edited() { "edited=show" } else { "" };
        let dedent = if self.is_dedented { "dedent=1" } else { "" };
        page.frame.place.link(&[&ranges, edited, dedent, "format=text"])
    }
}
