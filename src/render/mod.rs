//! Resolved slices become a body, in one of the formats.

pub mod assets;
mod content;
mod dedent;
pub mod json;
mod lines;
pub mod listing;
mod matches;
pub mod page;
mod printer;
mod scan;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, ops::Range};

pub use content::{CHUNK, Content, Cursor, Segment};
use dedent::Dedenter;
pub use matches::Matches;
pub use printer::LineStyle;
pub use scan::Scan;

use crate::{
    error::Result,
    resolve::{OnEdited, OnUnusable, Resolved, Slice, one_for_each_line},
    source::Reader,
    text::{BytePos, Choice, Text},
};

pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";
pub const HTML: &str = "text/html; charset=utf-8";

/// The form of a body: the `format` parameter, or what `Accept` prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `Text` for a slice, and `Raw` for a whole text, so that its digest can be checked.
    Plain,
    Text,
    Raw,
    Json,
    Info,
    Progress,
    Html,
    Embed,
    /// A link in place of the slices. Only a server has it, so it is not among the names below.
    Share,
}

impl Format {
    /// The values of `format`, both in a query and for `get`.
    pub const NAMES: &[(&str, Self)] = &[
        ("text", Self::Text),
        ("raw", Self::Raw),
        ("json", Self::Json),
        ("info", Self::Info),
        ("html", Self::Html),
        ("embed", Self::Embed),
        ("progress", Self::Progress),
    ];

    /// Whether it is plain text whose lines may be numbered, filtered or followed.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Plain | Self::Text)
    }

    /// Whether it is HTML.
    pub fn is_page(self) -> bool {
        matches!(self, Self::Html | Self::Embed)
    }

    /// Whether it is one of the JSON documents, so that an error is to be JSON too.
    pub fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Info | Self::Progress)
    }

    /// The default for `invalid`. A page ignores an unusable fragment, since a person can see that
    /// nothing is marked. A script could take the whole text for its slice.
    pub fn on_unusable(self) -> OnUnusable {
        if self.is_page() { OnUnusable::Ignore } else { OnUnusable::Fail }
    }

    /// The default for `edited`. A page can say that a passage was edited, but a script could
    /// overlook it.
    pub fn on_edited(self) -> OnEdited {
        if self.is_page() { OnEdited::Show } else { OnEdited::Fail }
    }
}

/// How the slices are to look.
pub struct Output {
    pub format: Format,
    /// Whether the indentation that the lines share is removed, in text and in an embed.
    pub dedent: bool,
    /// For text. JSON heeds only the stripping.
    pub style: LineStyle,
    /// Whether the body is only the number of lines that are selected.
    pub is_count: bool,
    /// Needed for the formats that are pages.
    pub page: Option<Box<page::Options>>,
}

impl Output {
    /// The slices as they are stored, with no options for a page.
    pub fn new(format: Format) -> Self {
        Self { format, dedent: false, style: LineStyle::default(), is_count: false, page: None }
    }

    /// Whether the body is simply all the stored bytes, which need not be counted.
    pub fn is_whole_raw_text(&self, resolved: &Resolved) -> bool {
        matches!(self.format, Format::Plain | Format::Raw) && resolved.slices.is_none()
    }
}

/// A body, and what its headers must say of it.
pub struct Rendered {
    pub content: Content,
    /// What follows the content, if the body is every match in a large text.
    pub matches: Option<Matches>,
    pub media_type: Cow<'static, str>,
    pub charset: Choice,
}

impl Rendered {
    fn literal(body: impl Into<bytes::Bytes>, media_type: &'static str, charset: Choice) -> Self {
        Self {
            content: Content(vec![Segment::literal(body)]),
            matches: None,
            media_type: media_type.into(),
            charset,
        }
    }
}

/// The body for what was resolved in `text`, which `reader` reads. A page is made at once. Slices
/// are only referred to, and read as the [`Content`] is sent.
pub fn render(
    reader: &Reader<'_>,
    text: &Text<'_>,
    resolved: &Resolved,
    output: &Output,
) -> Result<Rendered> {
    if output.is_whole_raw_text(resolved) {
        return stored_bytes(text, 0..text.reader().final_size()?);
    }
    match (output.format, &output.page) {
        (Format::Html | Format::Embed, Some(options)) => {
            let (html, charset) = page::text(reader, text, resolved, output, options)?;
            Ok(Rendered::literal(html, HTML, charset))
        }
        (Format::Info, _) => {
            let charset = text.charset(BytePos(u64::MAX))?;
            Ok(Rendered::literal(json::info(text, charset)?, JSON, charset))
        }
        (Format::Progress, _) => {
            let progress = json::progress(text)?;
            Ok(Rendered::literal(progress, JSON, text.charset(BytePos(0))?))
        }
        _ if output.is_count => lines::count(text, resolved, output.format),
        _ if resolved.search.is_some() && !resolved.has_hits() => {
            lines::all_matches(reader, text, resolved, output.style)
        }
        _ => slices(text, resolved, output),
    }
}

/// A range of the stored bytes, BOM included, labelled with their charset.
pub fn stored_bytes(text: &Text<'_>, bytes: Range<u64>) -> Result<Rendered> {
    let choice = text.charset(BytePos(bytes.end))?;
    let has_bom = text.start().byte.0 > 0;
    let label = if has_bom { choice.charset.name_with_bom() } else { choice.charset.name };
    Ok(Rendered {
        content: Content(vec![Segment::Raw(bytes)]),
        matches: None,
        media_type: labelled(label),
        charset: choice,
    })
}

fn slices(text: &Text<'_>, resolved: &Resolved, output: &Output) -> Result<Rendered> {
    let slices = resolved.slices_or_whole(text)?;
    let furthest = slices.iter().map(|slice| slice.span.end.byte).max();
    let choice = text.charset(furthest.unwrap_or_default())?;
    let (segments, media_type) = match output.format {
        Format::Raw => (raw(text, &slices)?, labelled(choice.charset.name)),
        Format::Json => {
            let lines = one_for_each_line(text, &slices)?;
            (json::slices(&lines, resolved, choice, output.style.strips_ansi)?, JSON.into())
        }
        _ if output.dedent => (dedented(text, &slices)?, PLAIN.into()),
        _ if output.style != LineStyle::default() => {
            (lines::printed(&slices, resolved, output.style), PLAIN.into())
        }
        _ => (slices.iter().map(|slice| Segment::Decoded(slice.span)).collect(), PLAIN.into()),
    };
    Ok(Rendered { content: Content(segments), matches: None, media_type, charset: choice })
}

fn dedented(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Segment>> {
    let dedenter = Dedenter::new(text, slices.iter().map(|slice| slice.span))?;
    Ok(slices.iter().map(|slice| Segment::Dedented(slice.span, dedenter.clone())).collect())
}

fn labelled(charset: &str) -> Cow<'static, str> {
    if charset == "UTF-8" { PLAIN.into() } else { format!("text/plain; charset={charset}").into() }
}

fn raw(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Segment>> {
    let parts = text.raw(slices.iter().map(|slice| slice.span))?.into_iter();
    Ok(parts.flat_map(|part| [Segment::literal(part.escape), Segment::Raw(part.stored)]).collect())
}
