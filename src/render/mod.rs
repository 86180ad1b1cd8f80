//! Resolved slices become a body, in one of the formats.

pub mod assets;
mod content;
pub mod json;
pub mod listing;
pub mod page;

use std::{borrow::Cow, ops::Range};

pub use content::{CHUNK, Content, Cursor, Piece};

use crate::{
    error::Result,
    resolve::{self, OnUnusable, Query, Resolved, Slice},
    source::Reader,
    text::{BytePos, Choice, Reading, Text},
};

pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";
pub const HTML: &str = "text/html; charset=utf-8";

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
}

impl Format {
    pub const NAMES: &[(&str, Self)] = &[
        ("text", Self::Text),
        ("raw", Self::Raw),
        ("json", Self::Json),
        ("info", Self::Info),
        ("html", Self::Html),
        ("embed", Self::Embed),
        ("progress", Self::Progress),
    ];

    pub fn is_page(self) -> bool {
        matches!(self, Self::Html | Self::Embed)
    }

    pub fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Info | Self::Progress)
    }

    /// A person can see that nothing is marked. A script could take the whole text for its slice.
    pub fn on_unusable(self) -> OnUnusable {
        if self.is_page() { OnUnusable::Ignore } else { OnUnusable::Fail }
    }
}

/// Picks the bytes to send of a whole raw text of the given size. `None` is all of them.
pub type ByteRange<'a> = &'a dyn Fn(u64) -> Option<Range<u64>>;

/// All that is asked of one text.
pub struct Order {
    pub reading: Reading,
    pub query: Query,
    pub format: Format,
    /// Needed for the formats that are pages.
    pub page: Option<Box<page::Options>>,
}

impl Order {
    pub fn open<'a>(&self, reader: &'a Reader<'_>) -> Result<Text<'a>> {
        let text = reader.text(self.reading)?;
        Ok(if self.format == Format::Info || self.query.vouches() {
            text.recounted()
        } else {
            text
        })
    }
}

pub struct Rendered {
    pub content: Content,
    pub media_type: Cow<'static, str>,
    pub charset: Choice,
    pub resolved: Resolved,
    /// Set for a whole raw text: its size, and the part of it that `content` holds if not all.
    pub whole: Option<(u64, Option<Range<u64>>)>,
}

pub fn render(
    reader: &Reader<'_>,
    text: &Text<'_>,
    order: &Order,
    range: ByteRange<'_>,
) -> Result<Rendered> {
    let resolved = resolve::resolve(text, &order.query)?;
    let literal = |string: String| vec![Piece::literal(string)];
    let mut whole = None;
    let (pieces, media_type, charset) = match (order.format, &order.page) {
        (Format::Html | Format::Embed, Some(options)) => {
            let (html, charset) = page::text(reader, text, &resolved, order, options)?;
            (literal(html), HTML.into(), charset)
        }
        (Format::Plain | Format::Raw, _) if resolved.slices.is_none() => {
            let size = reader.final_size()?;
            let part = range(size);
            let bytes = part.clone().unwrap_or(0..size);
            let choice = text.charset(BytePos(bytes.end))?;
            let has_bom = text.start().byte.0 > 0;
            let label = if has_bom { choice.charset.name_with_bom() } else { choice.charset.name };
            whole = Some((size, part));
            (vec![Piece::Stored(bytes)], labelled(label), choice)
        }
        (Format::Info, _) => {
            let charset = text.charset(BytePos(u64::MAX))?;
            (literal(json::info(text, charset)?), JSON.into(), charset)
        }
        (Format::Progress, _) => {
            (literal(json::progress(text)?), JSON.into(), text.charset(BytePos(0))?)
        }
        (format, _) => {
            let slices = resolved.slices_or_whole(text)?;
            let furthest = slices.iter().map(|slice| slice.span.end.byte).max();
            let choice = text.charset(furthest.unwrap_or_default())?;
            match format {
                Format::Raw => (raw(text, &slices)?, labelled(choice.charset.name), choice),
                Format::Json => {
                    let searched = order.query.find.is_some();
                    (json::slices(&slices, &resolved, choice, searched)?, JSON.into(), choice)
                }
                _ => (
                    slices.iter().map(|slice| Piece::Decoded(slice.span)).collect(),
                    PLAIN.into(),
                    choice,
                ),
            }
        }
    };
    Ok(Rendered { content: Content(pieces), media_type, charset, resolved, whole })
}

fn labelled(charset: &str) -> Cow<'static, str> {
    if charset == "UTF-8" { PLAIN.into() } else { format!("text/plain; charset={charset}").into() }
}

fn raw(text: &Text<'_>, slices: &[Slice]) -> Result<Vec<Piece>> {
    let parts = text.raw(slices.iter().map(|slice| slice.span))?.into_iter();
    Ok(parts.flat_map(|(lead, stored)| [Piece::literal(lead), Piece::Stored(stored)]).collect())
}
