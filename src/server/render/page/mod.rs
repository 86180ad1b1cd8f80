//! HTML pages. The script gets further windows by asking for these same pages, so there is one
//! renderer and one resolver, and both are here on the server.
//!
//! | Term | Means |
//! |---|---|
//! | Viewer, embed | The page for reading a whole text, and the one that shows only some ranges in an iframe. |
//! | Row | One line as HTML, or a part of a very long one. |
//! | Window | The rows that one page holds, within a `Budget`. |
//! | Focus | The character position that a window was made around, and is scrolled to. |
//! | Mark | Something that is pointed out: a range, a match, or a position, which is drawn as a *caret*. |
//! | Hole | A long run of NULs, which is shown as one row. |
//! | Place | A page's own address, from which its title and links are made. |

mod budget;
mod embed;
mod filter;
mod glyphs;
pub mod hits;
mod marks;
mod place;
mod row;
mod sgr;
mod viewer;
mod viewer_window;
mod window;
mod words;

use askama::Template;
use marks::Marks;
pub use place::{Frame, Place, Shared, renamed};
use window::WindowBuilder;
pub use window::WindowPosition;

use super::Format;
use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::Fragment,
        notice::Notice,
        resolve::{Integrity, Slice},
        source::Reader,
        text::{Choice, Span, Target, Text},
    },
    server::{
        escape::escape_url,
        select::Resolved,
        syntax::{Highlighter, Language},
        times,
        view_token::ViewToken,
    },
};

/// More lines of context than this could crowd the range out of its embed.
pub const MOST_CONTEXT: u64 = 200;
/// An embed holds no more rows.
pub const MOST_ROWS: u64 = 1000;
/// A fragment holds no more ranges, though a search can find more lines.
const MOST_LINKED: usize = 64;
/// Characters of the text in a link's preview.
const EXCERPT: u64 = 240;

/// What a page does with the lines that a search selects: the parameter `matches`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MatchView {
    /// It marks those that it holds, and leaves the fragment to be highlighted.
    Marked,
    /// It shows no other lines, but for those around them.
    Only,
}

/// What a request says of its page, besides the slices.
#[derive(Clone, Default)]
pub struct Options {
    pub place: Place,
    /// `None` leaves it to the reader's system.
    pub theme: Option<&'static str>,
    /// `None` leaves it to the text's name and first line.
    pub language: Option<Language>,
    /// `None` leaves it to the kind of text in an embed, and to the reader in the viewer.
    pub wrap: Option<bool>,
    /// The most rows that an embed asks its host to make room for.
    pub rows: Option<u64>,
    /// Lines around each range of an embed.
    pub context: u64,
    /// `None` for the window around the first mark.
    pub window: Option<WindowPosition>,
    /// What the client has already been shown.
    pub since: Option<ViewToken>,
    /// The query parameters, still encoded, that say which lines a search selects.
    pub search: String,
    /// Those that say which page of these lines is wanted.
    pub paging: String,
    /// What is asked of the times, or else only how they would be read.
    pub times: times::TimeQuery,
    /// `None` if there is no search, or if its hits are the slices.
    pub match_view: Option<MatchView>,
    /// Whether an embed removes the indentation that its lines share.
    pub dedent: bool,
    /// Whether an embed has no gutter.
    pub hides_numbers: bool,
    /// The fragment as it was asked for, checks and all. With a quote it is empty, since that is what is marked.
    pub fragment: String,
    /// The query parameters, still encoded, that name a quote and where it is looked for.
    pub quote_parameters: Option<String>,
    /// The name of the region that was asked for.
    pub region: Option<String>,
    /// What to say of a parameter that was guessed, and is ignored.
    pub guess: Option<String>,
    /// Whether the viewer offers to make share links.
    pub can_share: bool,
    /// If the text is a log whose folder can be searched, the glob of its series there.
    pub series_glob: Option<String>,
    /// Whether the server asks for a token, which the readers of an embed would lack.
    pub is_private: bool,
    /// Whether the place's `base` is `public-url`, which copied links are then to have.
    pub has_public_url: bool,
}

/// What the viewer and the embed both show.
struct PageContext<'a> {
    frame: Frame<'a>,
    resolved: &'a Resolved,
    slices: &'a [Slice],
    /// The slices as a fragment without checks.
    plain: String,
    options: &'a Options,
    /// Whether the text is source code, and not prose or a log.
    is_code: bool,
}

/// The HTML of the embed if that is the format, and else of the viewer, and the charset in which its rows
/// were read. It holds one window, however large the text. It fails only if reading does.
pub fn text(
    reader: &Reader<'_>,
    text: &Text<'_>,
    resolved: &Resolved,
    format: Format,
    options: &Options,
) -> Result<(String, Choice)> {
    let slices = resolved.slices.as_deref().unwrap_or_default();
    let options = &mut options.clone();
    options.place.path = renamed(&options.place.path, resolved.path.as_deref());
    options.place.is_rotated = resolved.path.is_some();
    // `lang=none` takes the colours from code, and does not make prose of it.
    let language = match options.language.filter(|named| named.has_grammar()) {
        Some(named) => named,
        None => Language::detect(&options.place.file_name(), text)?,
    };
    let page = PageContext {
        frame: Frame { place: &options.place, theme: options.theme },
        resolved,
        slices,
        plain: Fragment::plain(
            slices
                .iter()
                .filter(|slice| !slice.is_context)
                .take(MOST_LINKED)
                .map(|slice| slice.part.selector),
        )
        .to_string(),
        options,
        is_code: language.is_code(),
    };
    let source = options.place.title();
    let builder = WindowBuilder {
        text,
        marks: Marks {
            search: resolved.search.clone(),
            highlights_matching_lines: options.match_view == Some(MatchView::Marked)
                && resolved.slices.is_none(),
            ..Marks::of(slices)
        },
        highlighter: Highlighter::new(text, options.language.unwrap_or(language), &source),
        indentation: None,
        tab_width: if page.is_code { 4 } else { 8 },
    };
    match format {
        Format::Embed => embed::render(builder, &page),
        _ => viewer::render(reader, &builder, &page),
    }
}

impl PageContext<'_> {
    fn title(&self) -> String {
        let source = self.frame.place.title();
        match self.slices {
            [slice] => format!("{source}, {}", words::range(slice.part.selector, slice.span)),
            _ => source,
        }
    }

    fn was_edited(&self) -> bool {
        self.resolved.integrity == Some(Integrity::Edited)
    }

    /// The fragment as it was asked for, with its checks, at the passage's new place. Lost ranges are left out.
    fn updated(&self) -> String {
        let Ok(mut fragment) = self.options.fragment.parse::<Fragment>() else {
            return self.plain.clone();
        };
        for &index in self.resolved.lost.iter().rev() {
            fragment.parts.remove(index);
        }
        for (part, slice) in fragment.parts.iter_mut().zip(self.slices) {
            part.selector = slice.part.selector;
            part.columns = None;
        }
        fragment.to_string()
    }

    /// Where the text ends, if a slice is empty because it lies there.
    fn end_note(&self, text: &Text<'_>) -> Result<Option<String>> {
        for slice in self.slices {
            if slice.span.is_empty() && text.is_end(slice.span.end)? {
                return Ok(Some(match slice.span.end.char.0 {
                    0 => "The text is empty.".to_owned(),
                    _ => format!("The text ends at line {}.", words::grouped(text.line_count()?)),
                }));
            }
        }
        Ok(None)
    }

    /// The notices for people, as sentences. `shown` are the stretches that the page holds.
    fn doubts(
        &self,
        text: &Text<'_>,
        charset: Choice,
        shown: impl Iterator<Item = Span>,
    ) -> Result<Vec<String>> {
        let spans = self.resolved.spans().take(1).chain(shown);
        let notices = text.notices(charset, spans.map(|span| span.stored()))?;
        let explanations =
            notices.into_iter().chain(self.resolved.notice).filter_map(Notice::explanation);
        Ok(explanations
            .map(words::sentence)
            .chain(self.options.guess.as_deref().map(words::sentence))
            .collect())
    }

    /// How many lines the search selects in all that was searched.
    fn match_count(&self, text: &Text<'_>) -> Result<Option<u64>> {
        let Some(search) = &self.resolved.search else { return Ok(None) };
        let spans = match &self.resolved.searched {
            Some(spans) => spans.clone(),
            None => vec![text.span(Target::line(0), Target::END)?],
        };
        let counts = spans.into_iter().map(|span| search.count(text, span));
        Ok(Some(counts.sum::<Result<_>>()?))
    }

    /// How many of the slices are not only context.
    fn hit_count(&self) -> u64 {
        self.slices.iter().filter(|slice| !slice.is_context).count() as u64
    }

    /// The link to the filter view of the search.
    fn filter_link(&self) -> String {
        self.frame.place.link(&[&self.options.search, "matches=only"])
    }

    fn link_to(&self, fragment: &str) -> String {
        self.frame.place.link(&[&fragment_parameter(fragment)])
    }

    /// The link to the quote or the fragment, as it was asked for.
    fn link_as_asked(&self) -> String {
        match &self.options.quote_parameters {
            Some(quote_parameters) => self.frame.place.link(&[quote_parameters]),
            None => self.link_to(&self.options.fragment),
        }
    }

    fn permalink(&self) -> String {
        self.frame.place.absolute(&self.link_as_asked())
    }

    fn oembed(&self) -> String {
        let base = self.frame.place.base.as_deref().unwrap_or_default();
        format!("{base}-/oembed?format=json&url={}", escape_url(self.permalink().as_bytes()))
    }
}

/// The text for a link's preview: the start of the first range, or of the whole text.
fn excerpt(text: &Text<'_>, span: Option<Span>) -> Result<String> {
    let start = span.map_or(0, |span| span.start.char.0);
    let end = span.filter(|span| !span.is_empty()).map_or(u64::MAX, |span| span.end.char.0);
    let glyphs = glyphs::glyphs(&text.chars(start..end.min(start + EXCERPT))?);
    let shown = glyphs.iter().filter(|glyph| {
        matches!(glyph.appearance, glyphs::Appearance::Text(_) | glyphs::Appearance::LineEnding)
    });
    Ok(shown.map(|glyph| glyph.char).collect::<String>().trim().to_owned())
}

/// A fragment as it goes in a query: bare if it is valid and needs no escapes, and else as `fragment=…`.
/// An empty one stays empty.
pub fn fragment_parameter(fragment: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"=,;&-_".contains(&byte);
    if fragment.is_empty() || fragment.bytes().all(is_plain) && fragment.parse::<Fragment>().is_ok()
    {
        return fragment.to_owned();
    }
    format!("fragment={}", escape_url(fragment.as_bytes()))
}

#[derive(Template)]
#[template(path = "error.html", whitespace = "minimize")]
struct ErrorPage<'a> {
    frame: Frame<'a>,
    is_embed: bool,
    /// Whether only a part of the text could not be had, so that a link to all of it is of use.
    has_text: bool,
    headline: &'a str,
    code: &'static str,
    message: String,
}

/// The HTML of an error, styled as an embed if that is the format.
pub fn error(place: &Place, format: Format, headline: &str, error: &Error) -> Result<String> {
    let message = words::sentence(&error.to_string());
    let page = ErrorPage {
        frame: Frame { place, theme: None },
        is_embed: format == Format::Embed,
        has_text: place.shared.is_none()
            && (error.is_unusable_fragment()
                || error.is_region_error
                || error.kind == Kind::QuoteNotFound),
        headline,
        code: error.code(),
        message,
    };
    page.render().map_err(Error::internal)
}
