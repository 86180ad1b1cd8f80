//! HTML pages. The script gets further windows by asking for these same pages, so there is one
//! renderer and one resolver, and both are here on the server.

mod ansi;
mod embed;
mod glyphs;
mod place;
mod row;
mod viewer;
mod window;
mod words;

use askama::Template;
pub use place::{Frame, Place, escape_url, visible};
use row::{Marks, merged};
pub use window::Aim;
use window::Windows;

use super::Format;
use crate::{
    error::{Error, Kind, Result},
    fragment::Fragment,
    resolve::{Integrity, Resolved, Slice},
    source::{Reader, change::ViewToken},
    text::{Choice, Span, Target, Text},
};

/// Characters of the text in a link's preview.
const EXCERPT: u64 = 240;
/// More lines of context than this could crowd the range out of its embed.
pub const MOST_CONTEXT: u64 = 200;
/// A fragment holds no more ranges, though a search can find more lines.
const MOST_LINKED: usize = 64;

#[derive(Clone, Default)]
pub struct Options {
    pub place: Place,
    pub theme: Option<&'static str>,
    /// Lines around each range of an embed.
    pub context: u64,
    pub aim: Option<Aim>,
    /// What the client has already been shown.
    pub since: Option<ViewToken>,
    /// The query parameters of the search, still encoded.
    pub search: String,
    /// The fragment as it was asked for, checks and all.
    pub asked: String,
}

/// What the viewer and the embed both show.
struct Common<'a> {
    frame: Frame<'a>,
    resolved: &'a Resolved,
    slices: &'a [Slice],
    /// The slices as a fragment without checks.
    plain: String,
    asked: &'a str,
    excerpt: String,
}

/// The viewer or the embed, and the charset in which its rows were read.
pub fn text(
    reader: &Reader<'_>,
    text: &Text<'_>,
    resolved: &Resolved,
    format: Format,
    options: &Options,
) -> Result<(String, Choice)> {
    let slices = resolved.slices.as_deref().unwrap_or_default();
    let chars = |span: Span| span.start.char.0..span.end.char.0;
    let (positions, ranges): (Vec<_>, _) =
        slices.iter().map(|slice| chars(slice.span)).partition(|range| range.is_empty());
    let matches = slices.iter().filter_map(|slice| slice.first_match).map(|found| found.bounds());
    let marks = Marks {
        ranges: merged(ranges),
        carets: positions.into_iter().map(|position| position.start).collect(),
        edited: slices
            .iter()
            .filter(|slice| is_edited(slice))
            .map(|slice| chars(slice.span))
            .collect(),
        matches: merged(matches.map(|(start, end)| start..end).collect()),
    };
    let page = Common {
        frame: Frame { place: &options.place, theme: options.theme },
        resolved,
        slices,
        plain: Fragment::plain(slices.iter().take(MOST_LINKED).map(|slice| slice.part.selector))
            .to_string(),
        asked: &options.asked,
        excerpt: excerpt(text, slices.first().map(|slice| slice.span))?,
    };
    let windows = Windows { text, marks: &marks };
    match format {
        Format::Embed => embed::render(&windows, &page, options),
        _ => viewer::render(reader, &windows, &page, options),
    }
}

fn is_edited(slice: &Slice) -> bool {
    slice.integrity == Some(Integrity::Edited)
}

fn excerpt(text: &Text<'_>, span: Option<Span>) -> Result<String> {
    let start = span.map_or(0, |span| span.start.char.0);
    let end = span.filter(|span| !span.is_empty()).map_or(u64::MAX, |span| span.end.char.0);
    let span = text.span(Target::char(start), Target::char(end.min(start + EXCERPT)))?;
    let glyphs = glyphs::glyphs(&text.normalised(span, &mut Vec::new())?);
    let shown = glyphs
        .iter()
        .filter(|glyph| matches!(glyph.look, glyphs::Look::Text(_) | glyphs::Look::LineEnding));
    Ok(shown.map(|glyph| glyph.char).collect::<String>().trim().to_owned())
}

impl Common<'_> {
    fn title(&self) -> String {
        let source = self.frame.place.title();
        match self.slices {
            [slice] => format!("{source}, {}", words::range(slice.part.selector, slice.span)),
            _ => source,
        }
    }

    /// What to tell the reader of a fragment that was ignored.
    fn notice(&self) -> Option<(&'static str, String)> {
        let error = self.resolved.ignored.as_ref()?;
        let headline = match error.kind {
            Kind::TextChanged => {
                "The text has changed since this link was made, so nothing is highlighted."
            }
            _ => "This link’s fragment cannot be used, so nothing is highlighted.",
        };
        Some((headline, words::sentence(&error.to_string())))
    }

    fn has_moved(&self) -> bool {
        let mut verdicts =
            self.slices.iter().map(|slice| slice.integrity).chain([self.resolved.integrity]);
        !self.was_edited() && verdicts.any(|verdict| verdict == Some(Integrity::Moved))
    }

    fn was_edited(&self) -> bool {
        self.resolved.integrity == Some(Integrity::Edited)
    }

    /// The fragment as it was asked for, with its checks, at the passage's new place.
    fn updated(&self) -> String {
        let mut fragment = self.asked.parse().unwrap_or(Fragment::plain([]));
        for (part, slice) in fragment.parts.iter_mut().zip(self.slices) {
            (part.selector, part.columns) = (slice.part.selector, None);
        }
        fragment.to_string()
    }

    fn link_to(&self, fragment: &str) -> String {
        self.frame.place.link(&[&fragment_parameter(fragment)])
    }

    fn permalink(&self) -> String {
        self.frame.place.absolute(&self.link_to(self.asked))
    }

    fn oembed(&self) -> String {
        let base = self.frame.place.base.as_deref().unwrap_or_default();
        format!("{base}-/oembed?format=json&url={}", escape_url(self.permalink().as_bytes()))
    }
}

/// A fragment as a query parameter, left readable where that is safe.
pub fn fragment_parameter(fragment: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"=,;&-_".contains(&byte);
    if fragment.is_empty() || fragment.bytes().all(is_plain) && fragment.parse::<Fragment>().is_ok()
    {
        return fragment.to_owned();
    }
    format!("fragment={}", escape_url(fragment.as_bytes()))
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    frame: Frame<'a>,
    is_embed: bool,
    headline: &'a str,
    code: &'static str,
    message: String,
}

pub fn error(place: &Place, format: Format, headline: &str, error: &Error) -> Result<String> {
    let message = words::sentence(&error.to_string());
    let page = ErrorPage {
        frame: Frame::new(place),
        is_embed: format == Format::Embed,
        headline,
        code: error.code(),
        message,
    };
    page.render().map_err(Error::internal)
}
