//! A response's body as a list of segments, most of which are read only as they are sent.

use std::{
    hash::{Hash, Hasher},
    ops::Range,
};

use bytes::Bytes;

use super::{Dedenter, printer::Printer};
use crate::{
    error::{Error, Result},
    text::{Span, Target, Text},
};

/// Bytes in a chunk, roughly. A client that has stopped reading holds one in memory.
pub const CHUNK: usize = if cfg!(test) { 256 } else { 56 * 1024 };

/// A part of a body. All but a literal only refer to the text.
#[derive(Clone)]
pub enum Segment {
    Literal(Bytes),
    /// Bytes of the text, as they are stored.
    Raw(Range<u64>),
    /// Text, as UTF-8.
    Decoded(Span),
    /// Decoded, and printed line by line.
    Printed(Span, Printer),
    /// The same, and escaped for the inside of a JSON string.
    Escaped(Span, Printer),
    /// Decoded, and with an indentation removed.
    Dedented(Span, Dedenter),
}

impl Segment {
    pub fn literal(bytes: impl Into<Bytes>) -> Self {
        Self::Literal(bytes.into())
    }

    /// The bytes that sending it takes from the text.
    fn stored(&self) -> Range<u64> {
        match self {
            Self::Literal(_) => 0..0,
            Self::Raw(range) => range.clone(),
            Self::Decoded(span)
            | Self::Printed(span, _)
            | Self::Escaped(span, _)
            | Self::Dedented(span, _) => span.stored(),
        }
    }

    /// The segment's first chunk, and the segment that is left after it.
    fn read(&self, text: &Text<'_>) -> Result<(Vec<u8>, Option<Self>)> {
        Ok(match self {
            Self::Literal(bytes) => (bytes.to_vec(), None),
            Self::Raw(range) => {
                let (mut bytes, end) = (Vec::new(), range.end.min(range.start + CHUNK as u64));
                text.reader().read_range(range.start..end, &mut bytes)?;
                (bytes, (end < range.end).then_some(Self::Raw(end..range.end)))
            }
            Self::Decoded(span) => {
                let (decoded, rest) = decode_chunk(text, span)?;
                (decoded, rest.map(Self::Decoded))
            }
            Self::Printed(span, printer) => {
                let mut printer = printer.clone();
                let (printed, rest) = print_chunk(text, span, &mut printer)?;
                (printed.into_bytes(), rest.map(|rest| Self::Printed(rest, printer)))
            }
            Self::Escaped(span, printer) => {
                let mut printer = printer.clone();
                let (printed, rest) = print_chunk(text, span, &mut printer)?;
                let quoted = serde_json::to_vec(&printed).map_err(Error::internal)?;
                (
                    quoted[1..quoted.len() - 1].to_vec(),
                    rest.map(|rest| Self::Escaped(rest, printer)),
                )
            }
            Self::Dedented(span, dedenter) => {
                let (decoded, rest) = decode_chunk(text, span)?;
                let mut dedenter = dedenter.clone();
                let kept = dedenter.strip(&String::from_utf8_lossy(&decoded), text.eol());
                (kept.into_bytes(), rest.map(|rest| Self::Dedented(rest, dedenter)))
            }
        })
    }
}

/// The first chunk of a span as UTF-8, and the rest of the span if there is any.
fn decode_chunk(text: &Text<'_>, span: &Span) -> Result<(Vec<u8>, Option<Span>)> {
    let fits = span.stored_len() <= CHUNK as u64;
    let first =
        if fits { *span } else { text.piece(span.start, Target::Char(span.end.char), CHUNK)? };
    let rest = Span::new(first.end, span.end)?;
    Ok((text.take_decoded(first)?, (!rest.is_empty()).then_some(rest)))
}

/// As [`decode_chunk`], through `printer`, which is left ready for the rest.
fn print_chunk(
    text: &Text<'_>,
    span: &Span,
    printer: &mut Printer,
) -> Result<(String, Option<Span>)> {
    let (decoded, rest) = decode_chunk(text, span)?;
    let mut printed = String::new();
    printer.print(&String::from_utf8_lossy(&decoded), rest.is_none(), text.eol(), &mut printed);
    Ok((printed, rest))
}

/// How far the sending of a [`Content`] has got.
#[derive(Clone, Default)]
pub struct Cursor {
    /// Segments that have been begun.
    begun: usize,
    unfinished: Option<Segment>,
}

/// A body. Its segments are sent in order.
pub struct Content(pub Vec<Segment>);

impl Content {
    /// Whether it takes so little of the text that it is best read at once.
    pub fn is_small(&self) -> bool {
        self.stored_len() <= CHUNK as u64
    }

    /// The bytes that sending it takes from the text.
    pub fn stored(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().map(Segment::stored)
    }

    /// The total length of [`Content::stored`], in bytes.
    pub fn stored_len(&self) -> u64 {
        self.stored().map(|range| range.end - range.start).sum()
    }

    /// Makes sure that the bytes which it takes from the text are of the version that was counted.
    /// Sending it then gives exactly those bytes, or fails.
    pub fn verify(&self, text: &Text<'_>) -> Result<()> {
        self.stored().try_for_each(|range| text.reader().verify(range))
    }

    /// The length in bytes, if that is known without decoding.
    pub fn length(&self) -> Option<u64> {
        let length = |segment: &Segment| match segment {
            Segment::Literal(bytes) => Some(bytes.len() as u64),
            Segment::Raw(range) => Some(range.end - range.start),
            _ => None,
        };
        self.0.iter().map(length).sum()
    }

    /// Feeds `hasher` what, beside the text itself, decides its bytes.
    pub fn hash_layout(&self, hasher: &mut impl Hasher) {
        for segment in &self.0 {
            match segment {
                Segment::Literal(bytes) => bytes.hash(hasher),
                Segment::Dedented(span, dedenter) => (span.stored(), dedenter).hash(hasher),
                Segment::Printed(span, printer) | Segment::Escaped(span, printer) => {
                    (span.stored(), printer).hash(hasher)
                }
                _ => segment.stored().hash(hasher),
            }
        }
    }

    /// At least `least` bytes from `cursor` on, or all that is left, and where to go on from:
    /// `None` at the end. The default cursor is the start.
    pub fn read(
        &self,
        text: &Text<'_>,
        mut cursor: Cursor,
        least: usize,
    ) -> Result<(Vec<u8>, Option<Cursor>)> {
        let mut chunk = Vec::new();
        loop {
            let unfinished = cursor.unfinished.take();
            let Some(segment) = unfinished.as_ref().or(self.0.get(cursor.begun)) else {
                return Ok((chunk, None));
            };
            if chunk.len() >= least {
                return Ok((chunk, Some(Cursor { unfinished, ..cursor })));
            }
            let (bytes, rest) = segment.read(text)?;
            cursor = Cursor {
                begun: cursor.begun + usize::from(unfinished.is_none()),
                unfinished: rest,
            };
            if chunk.is_empty() {
                chunk = bytes;
            } else {
                chunk.extend(bytes);
            }
        }
    }
}
