//! The viewer: one window of the text, under a bar that says what is marked in it.
//!
//! If a link's check fails, the page opens near the old place with nothing marked, and nothing can be copied until
//! the reader selects something or presses Esc. Where lone CRs mix with LFs, as after a progress bar, it offers to
//! count only LFs.

use std::hash::Hasher;

use askama::Template;
use bytesize::ByteSize;
use twox_hash::XxHash3_64;

use super::{
    MatchView, PageContext, excerpt,
    row::Row,
    viewer_window::{self, focus},
    window::{Window, WindowBuilder},
    words,
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::{Fragment, Selector, Unit},
        resolve::{Integrity, Pin, Slice},
        source::Reader,
        text::{Choice, Eol, ReadAt, Size, Span, Target, Text, hash_ranges},
    },
    server::{
        escape::{escape_url, visible},
        search::seems_to_have_times,
        select::{Selection, SliceRequest, resolve},
        view_token::ViewToken,
    },
};

/// A text up to this size is counted before its page is sent, so that the page can say how many
/// lines it has. A larger one must not keep its first lines waiting.
const LARGEST_COUNTED: u64 = 8 * 1024 * 1024;
/// In a text up to this size, a page says how many lines its search selects.
const LARGEST_SEARCHED: u64 = 256 * 1024 * 1024;
/// The most ranges that the bar lists.
const MOST_LISTED: usize = 64;

const CHARSETS: &str = "UTF-8 UTF-16LE UTF-16BE UTF-32 windows-1252 ISO-8859-15 windows-1250 \
    ISO-8859-2 windows-1251 KOI8-R KOI8-U IBM866 windows-1253 ISO-8859-7 windows-1254 windows-1255 \
    windows-1256 windows-1257 windows-1258 windows-874 Shift_JIS EUC-JP ISO-2022-JP GBK gb18030 \
    Big5 EUC-KR macintosh IBM437 IBM850 IBM852 IBM037";

#[derive(Template)]
#[template(path = "viewer.html", whitespace = "minimize")]
struct Viewer<'a> {
    page: &'a PageContext<'a>,
    window: Window,
    charset: Choice,
    version: ViewToken,
    /// How the text differs from the one that `since` describes. Empty without that parameter.
    change: &'static str,
    /// See [`hash_of_marked`].
    marked: u64,
    size: u64,
    /// The text's size, and its number of lines if that is known, in words.
    facts: String,
    excerpt: String,
    /// What is being searched for, and the parameter that says so.
    search: Option<(&'static str, &'a str)>,
    /// How many lines that selects, in words, unless it is left to the script.
    tally: Option<String>,
    /// The link to the next page of a search's lines.
    more_hits: Option<String>,
    /// Whether the window has lone CRs among its LFs, as progress bars leave, and counts them as line endings.
    has_lone_crs: bool,
    counts_only_lfs: bool,
    /// The character position at which the window's last line starts, or the one after it would.
    last_line: u64,
    /// The one-based numbers of the first and the last line of the last range.
    last_lines: Option<[u64; 2]>,
    /// If a passage was edited, the fragment of a link to its present text.
    renewed: Option<String>,
    /// If a range was asked for that lies past the end of the text, where that is.
    end_note: Option<String>,
    doubts: Vec<String>,
    /// Whether the controls for times are offered.
    has_times: bool,
}

/// The viewer's HTML, and the charset in which its rows were read.
pub fn render(
    reader: &Reader<'_>,
    builder: &WindowBuilder<'_>,
    page: &PageContext<'_>,
) -> Result<(String, Choice)> {
    let (text, options) = (builder.text, page.options);
    let window = viewer_window::choose(builder, page)?;
    let charset = text.charset(window.span.end.byte)?;
    let shown = viewer_window::held_span(text, &window, options.match_view)?;
    let version = ViewToken::new(text, reader.validator(), shown)?;
    let change = options.since.map(|earlier| earlier.change(version, text)).transpose()?;

    let size = reader.size();
    let facts = facts(text, size)?;
    let search =
        page.resolved.search.as_ref().map(|search| search.pattern.query.needle.as_parameter());
    let more_hits = page.resolved.next.as_ref().map(|next| {
        page.frame.place.link(&[
            options.search.as_str(),
            &options.paging,
            &next.to_string(),
            "format=html",
        ])
    });
    let is_asked_by_time = options.times.during.is_some() || options.times.wants_entries;
    // The script takes no controls from a further window.
    let has_times = is_asked_by_time
        || options.since.is_none() && seems_to_have_times(text, options.times.format.as_ref())?;
    let viewer = Viewer {
        page,
        has_times,
        doubts: page.doubts(text, charset, std::iter::once(shown))?,
        tally: tally(text, page)?,
        has_lone_crs: text.eol() == Eol::Any && mixes_crs_with_lfs(&text.decode(shown)?),
        last_line: text.locate(Target::Line(window.span.end.line))?.char.0,
        last_lines: page.slices.last().map(|slice| line_numbers(text, slice.span)).transpose()?,
        counts_only_lfs: text.eol() == Eol::Lf,
        window,
        charset,
        version,
        change: change.unwrap_or_default(),
        marked: hash_of_marked(text, page)?,
        size: size.available(),
        facts,
        excerpt: excerpt(text, page.slices.first().map(|slice| slice.span))?,
        search,
        more_hits,
        renewed: if page.was_edited() { Some(renewed(text, page)?) } else { None },
        end_note: if is_past_the_end(page) { page.end_note(text)? } else { None },
    };
    Ok((viewer.render().map_err(Error::internal)?, charset))
}

fn line_numbers(text: &Text<'_>, span: Span) -> Result<[u64; 2]> {
    Ok([span.start.line.0 + 1, text.last_line(span)? + 1])
}

/// A hash of the stored bytes that are marked, by which the script sees whether a range without
/// checks still has its words after a reload, or in another charset.
fn hash_of_marked(text: &Text<'_>, page: &PageContext<'_>) -> Result<u64> {
    /// In bytes: what is hashed before a range, since a short one recurs, and inside each of its ends.
    const BEFORE: u64 = 64;
    const INSIDE: u64 = 2048;
    let mut hasher = XxHash3_64::new();
    for slice in page.slices.iter().filter(|slice| !slice.is_context).take(MOST_LISTED) {
        let (start, end) = (slice.span.start.byte.0, slice.span.end.byte.0);
        let inside = INSIDE.min(end - start);
        let ends = [start.saturating_sub(BEFORE)..start + inside, end - inside..end];
        hash_ranges(text.reader(), ends, &mut hasher)?;
        hasher.write_u64(end - start);
    }
    Ok(hasher.finish())
}

/// `1,200 lines · 48 KiB`, or only the size if counting the lines would keep the page waiting.
fn facts(text: &Text<'_>, size: Size) -> Result<String> {
    let so_far = if size.known().is_some() { "" } else { " so far" };
    let bytes = format!("{}{so_far}", ByteSize(size.available()));
    let is_small = size.known().is_some_and(|size| size <= LARGEST_COUNTED);
    if !text.is_counted() && !is_small {
        return Ok(bytes);
    }
    Ok(format!("{} · {bytes}", words::counted(text.line_count()?, "line")))
}

/// How many lines the search selects, in words. `None` for a large text or a further window, which must not
/// wait for the count. The script then asks for it.
fn tally(text: &Text<'_>, page: &PageContext<'_>) -> Result<Option<String>> {
    let is_small = text.reader().size().known().is_some_and(|size| size <= LARGEST_SEARCHED);
    if !is_small || page.options.since.is_some() {
        return Ok(None);
    }
    Ok(page
        .match_count(text)?
        .map(|count| words::hits(count, "matching ", page.options.times.wants_entries)))
}

fn mixes_crs_with_lfs(text: &str) -> bool {
    text.contains('\n')
        && text.match_indices('\r').any(|(at, _)| text[at + 1..].starts_with(|next| next != '\n'))
}

/// Whether a range or a position has been cut down to nothing, since the text ends before it.
fn is_past_the_end(page: &PageContext<'_>) -> bool {
    if page.resolved.has_hits() {
        return false;
    }
    let Ok(asked) = page.options.fragment.parse::<Fragment>() else { return false };
    asked.parts.iter().zip(page.slices).any(|(part, slice)| {
        slice.span.is_empty() && part.selector.bounds().1 > slice.part.selector.bounds().1
    })
}

/// The slices with new passage checks. In a large text those would keep the page waiting for another
/// pass, so the script adds them when the link is followed.
fn renewed(text: &Text<'_>, page: &PageContext<'_>) -> Result<String> {
    let is_small = text.reader().size().known().is_some_and(|size| size <= LARGEST_COUNTED);
    if !is_small || page.resolved.has_hits() {
        return Ok(page.plain.clone());
    }
    let request = SliceRequest {
        selection: Selection::parse(&page.plain),
        pin: Some(Pin::Passage),
        ..SliceRequest::default()
    };
    Ok(resolve(text, &request)?.fragment.map(|fragment| fragment.to_string()).unwrap_or_default())
}

impl Viewer<'_> {
    /// What to tell the reader of a fragment that was ignored.
    fn notice(&self) -> Option<(&'static str, String)> {
        let error = self.page.resolved.ignored.as_ref()?;
        let headline = match error.kind {
            Kind::TextChanged => {
                "The text has changed since this link was made, so nothing is highlighted."
            }
            _ => "This link’s fragment cannot be used, so nothing is highlighted.",
        };
        Some((headline, words::sentence(&error.to_string())))
    }

    /// The name of the rotated file that is shown in place of the log that the link names.
    fn rotated_name(&self) -> Option<String> {
        let place = self.page.frame.place;
        place.is_rotated.then(|| visible(&place.file_name()))
    }

    /// The link to the search in all of a log's files. The script keeps its search up to date.
    fn series_link(&self) -> Option<String> {
        let glob = escape_url(self.page.options.series_glob.as_ref()?.as_bytes());
        let glob = format!("glob={glob}");
        Some(format!("./{}", self.page.frame.place.query(&[&glob, &self.page.options.search])))
    }

    fn has_moved(&self) -> bool {
        let PageContext { slices, resolved, .. } = self.page;
        let mut verdicts = slices.iter().map(|slice| slice.integrity).chain([resolved.integrity]);
        !self.page.was_edited() && verdicts.any(|verdict| verdict == Some(Integrity::Moved))
    }

    /// What a printed page says that it holds.
    fn lines_held(&self) -> String {
        let line_of = |row: Option<&Row>| row.map_or(1, |row| row.line + 1);
        let rows = &self.window.rows;
        words::numbered("line", line_of(rows.first()), line_of(rows.last()))
    }

    /// The character position after the first hit's first match.
    fn match_end(&self) -> Option<u64> {
        Some(self.page.slices.iter().find_map(|slice| slice.first_match)?.bounds().1)
    }

    /// The span of time, as it was given.
    fn during(&self) -> &str {
        self.page.options.times.during.as_ref().map_or("", |during| &during.text)
    }

    fn is_filtered(&self) -> bool {
        self.page.options.match_view == Some(MatchView::Only)
    }

    /// What keeps the search in another window.
    fn search_parameters(&self) -> String {
        match self.page.options.match_view {
            None => String::new(),
            Some(MatchView::Marked) => format!("{}&matches=mark", self.page.options.search),
            Some(MatchView::Only) => format!("{}&matches=only", self.page.options.search),
        }
    }

    /// The same characters, with only LF ending a line.
    fn with_only_lfs(&self) -> String {
        let by_chars = |slice: &Slice| {
            Selector::range(Unit::Char, slice.span.start.char.0, slice.span.end.char.0)
        };
        let place = match self.page.slices {
            [] => format!("window=char:{}", self.window.focus),
            slices => Fragment::plain(slices.iter().take(MOST_LISTED).map(by_chars)).to_string(),
        };
        let mut other = self.page.frame.place.clone();
        other.reading.retain(|pair| !pair.starts_with("eol="));
        other.link(&["eol=lf", &place, "format=html"])
    }

    /// A link to another window with the same marks.
    fn to_window(&self, position: &str) -> String {
        self.page.frame.place.link(&[
            self.page.plain.as_str(),
            &self.search_parameters(),
            &format!("window={position}"),
            "format=html",
        ])
    }

    fn earlier(&self) -> String {
        self.to_window(&format!("to:{}", self.window.span.start.char.0))
    }

    fn later(&self) -> String {
        self.to_window(&format!("from:{}", self.window.span.end.char.0))
    }

    /// Each range in words, with the position to scroll to.
    fn ranges(&self) -> Vec<(String, u64)> {
        let listed = self.page.slices.iter().filter(|slice| !slice.is_context).take(MOST_LISTED);
        listed.map(|slice| (words::range(slice.part.selector, slice.span), focus(slice))).collect()
    }

    fn charsets(&self) -> impl Iterator<Item = &'static str> {
        CHARSETS.split(' ').filter(|&name| name != self.charset.charset.name)
    }
}
