//! The embed: only the ranges, inside a border that names their source. That border is the defence
//! that RFC 5147 §7 asks for against quotations out of context, so no parameter removes it.

use std::ops::Range;

use askama::Template;

use super::{
    PageContext,
    budget::Budget,
    excerpt, fragment_parameter,
    marks::merged,
    window::{Window, WindowBuilder},
    words,
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        resolve::Slice,
        text::{Choice, Span, Target, Text},
    },
    server::{
        escape::escape_url,
        render::{Pipeline, dedent::before_indentation, printer::Printer, segment::Segment},
    },
};

/// The most rows that an embed asks room for, unless `rows` says otherwise.
const ROWS: u64 = 30;

/// The heading names no more of a search's places than this.
const MOST_NAMED: usize = 3;

#[derive(Template)]
#[template(path = "embed.html", whitespace = "minimize")]
struct Embed<'a> {
    page: &'a PageContext<'a>,
    sections: Vec<Section>,
    /// Whether whole ranges were left out.
    is_short: bool,
    /// Whether anything unmarked is shown, from which the marks must stand out.
    has_context: bool,
    /// Why a range has nothing to show.
    note: Option<String>,
    doubts: Vec<String>,
    /// If a search has more lines than are shown, how many it has in all.
    all_matches: Option<String>,
    /// On the page of a share link, the text of its preview.
    preview: Option<String>,
}

/// The rows of one range.
struct Section {
    window: Window,
    /// Whether its range goes on beyond what fitted.
    is_cut: bool,
}

/// The embed's HTML, and the charset in which its rows were read.
pub fn render(mut builder: WindowBuilder<'_>, page: &PageContext<'_>) -> Result<(String, Choice)> {
    let text = builder.text;
    let mut wanted = wanted(text, page)?;
    let budget_per_range = Budget::FULL.divided_by(wanted.len());
    let mut note = page.end_note(text)?;
    if note.is_some() {
        // A caret there would need a row, for a line that the text does not have.
        let end = text.end()?.char.0;
        builder.marks.carets.retain(|&caret| caret < end);
    } else if page.resolved.has_hits() && page.slices.is_empty() {
        note = Some("No line matches.".to_owned());
    } else if is_empty_region(page) {
        note = Some("This region is empty.".to_owned());
    }
    match page.resolved.lost.len() {
        0 => {}
        1 => note = Some("One range of this excerpt is no longer in the text.".to_owned()),
        lost => note = Some(format!("{lost} ranges of this excerpt are no longer in the text.")),
    }
    let has_context = wanted != builder.marks.ranges;
    if page.options.dedent {
        let mut segments = Vec::new();
        for range in &mut wanted {
            let start = text.locate(Target::char(range.start))?;
            let end = builder.reach(start, range.end, budget_per_range)?;
            let start = before_indentation(text, Span::new(start, end)?)?;
            range.start = start.char.0;
            segments.push(Segment::lines(Span::new(start, end)?));
        }
        builder.indentation =
            Some(Pipeline::new(segments, Printer::default()).shared_indentation(text)?);
    }

    let sections = sections(&builder, &wanted, budget_per_range)?;
    let furthest = sections.last().map(|section| section.window.span.end.byte);
    let charset = text.charset(furthest.unwrap_or_default())?;
    let is_short = sections.len() < wanted.len();
    let doubts = page.doubts(text, charset, sections.iter().map(|section| section.window.span))?;
    let may_have_more = page.resolved.next.is_some() || is_short && page.resolved.has_hits();
    let count = if may_have_more { page.match_count(text)? } else { None };
    let all_matches =
        count.filter(|&count| count > page.hit_count() || is_short).map(words::grouped);
    let preview = match page.resolved.spans().next() {
        Some(first) if page.frame.place.shared.is_some() => Some(excerpt(text, Some(first))?),
        _ => None,
    };
    let embed = Embed { preview, all_matches, page, sections, is_short, has_context, note, doubts };
    Ok((embed.render().map_err(Error::internal)?, charset))
}

/// A section for each of the `wanted` ranges of characters, for as many as fit in the page.
fn sections(
    builder: &WindowBuilder<'_>,
    wanted: &[Range<u64>],
    budget_per_range: Budget,
) -> Result<Vec<Section>> {
    let mut sections = Vec::new();
    let mut left = Budget::FULL;
    for range in wanted {
        let start = builder.text.locate(Target::char(range.start))?;
        let rows = builder.forward(start, range.end, budget_per_range)?;
        if !rows.iter().all(|row| left.spend(row)) && !sections.is_empty() {
            break;
        }
        let window = builder.window(rows, range.start)?;
        let is_cut = window.span.end.char.0 < range.end && !window.reaches_end;
        sections.push(Section { window, is_cut });
    }
    Ok(sections)
}

/// The characters to show, in order. If the fragment was unusable there are none: any other text
/// would pass for the excerpt.
fn wanted(text: &Text<'_>, page: &PageContext<'_>) -> Result<Vec<Range<u64>>> {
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

/// Whether a region was asked for and has no lines. Shown as a position, it would bring up the line of
/// its end marker.
fn is_empty_region(page: &PageContext<'_>) -> bool {
    page.options.region.is_some() && page.slices.iter().all(|slice| slice.span.is_empty())
}

/// The characters to show for a slice. A position is shown in its line, unless it is the text's end.
fn shown(text: &Text<'_>, slice: &Slice, context: u64) -> Result<Range<u64>> {
    let (start, end) = (slice.span.start, slice.span.end);
    if context == 0 && (!slice.span.is_empty() || text.is_end(end)?) {
        return Ok(start.char.0..end.char.0);
    }
    let from = Target::line(start.line.0.saturating_sub(context));
    let span = text.span(from, Target::line(text.last_line(slice.span)? + 1 + context))?;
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
        let mut classes = Vec::new();
        for (applies, class) in all {
            if applies {
                classes.push(class);
            }
        }
        classes.join(" ")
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

    /// How many digits the highest line number has.
    fn digits(&self) -> u32 {
        let last = self.sections.last().and_then(|section| section.window.rows.last());
        last.map_or(1, |row| (row.line + 1).ilog10() + 1)
    }

    fn lines_shown(&self) -> String {
        if self.page.resolved.has_hits() && self.sections.len() > MOST_NAMED {
            let hits = self.page.hit_count();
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

    /// The link to the viewer, with any checks. After a failure it keeps the fragment as it was asked for, so that the
    /// viewer can say more and open near the old place.
    fn whole_link(&self) -> String {
        if self.page.resolved.has_hits() {
            return self.page.filter_link();
        }
        let page = self.page;
        if page.resolved.ignored.is_some() || page.options.quote_parameters.is_some() {
            page.link_as_asked()
        } else if page.options.fragment.contains(';') {
            page.link_to(&page.updated())
        } else {
            page.link_to(&page.plain)
        }
    }

    /// The ranges as plain text. The link keeps their checks or their name, since the text may change
    /// before it is followed.
    fn raw_link(&self) -> String {
        let page = self.page;
        let options = page.options;
        let dedent = if options.dedent { "dedent=1" } else { "" };
        let ranges = if self.is_shared() {
            String::new()
        } else if page.resolved.has_hits() {
            let fragment = options
                .quote_parameters
                .clone()
                .unwrap_or_else(|| fragment_parameter(&options.fragment));
            let strip = if options.search.contains("ansi=") { "" } else { "ansi=strip" };
            let (search, paging) = (&options.search, &options.paging);
            return page.frame.place.link(&[
                &fragment,
                search,
                paging,
                strip,
                dedent,
                "format=text",
            ]);
        } else if let Some(quote_parameters) = &options.quote_parameters {
            quote_parameters.clone()
        } else if let Some(name) = &options.region {
            format!("region={}", escape_url(name.as_bytes()))
        } else if options.fragment.is_empty() {
            page.plain.clone()
        } else {
            fragment_parameter(&page.updated())
        };
        let edited = if page.was_edited() { "edited=show" } else { "" };
        page.frame.place.link(&[&ranges, edited, dedent, "format=text"])
    }
}
