//! The parts of a body, most of which are read only as they are sent.

use std::ops::Range;

use bytes::Bytes;

use crate::{
    library::{
        error::Result,
        text::{Span, Target, Text},
    },
    server::search::lines_within,
};

/// Bytes in a chunk, roughly. A client that has stopped reading holds one in memory.
pub const CHUNK: usize = if cfg!(test) { 256 } else { 56 * 1024 };

/// A part of a body. All but a literal only refer to the text.
#[derive(Clone)]
pub enum Segment {
    Literal(Bytes),
    /// Bytes of the text, as they are stored.
    Raw(Range<u64>),
    /// Text, which is decoded and goes through the printer.
    Lines {
        span: Span,
        is_context: bool,
    },
    /// Lines that a search has found, of which [`EachLine`](super::each_line::EachLine) makes further segments.
    Each {
        span: Span,
        is_context: bool,
    },
    /// What is left of lines that the printer has begun.
    Rest(Span),
}

impl Segment {
    pub fn literal(bytes: impl Into<Bytes>) -> Self {
        Self::Literal(bytes.into())
    }

    /// Text that is not only context.
    pub fn lines(span: Span) -> Self {
        Self::Lines { span, is_context: false }
    }

    /// The bytes that sending it takes from the text.
    pub fn stored(&self) -> Range<u64> {
        match self {
            Self::Literal(_) => 0..0,
            Self::Raw(range) => range.clone(),
            Self::Lines { span, .. } | Self::Each { span, .. } | Self::Rest(span) => span.stored(),
        }
    }

    /// The length of its output in bytes, if that is known without decoding.
    pub fn length(&self) -> Option<u64> {
        match self {
            Self::Literal(bytes) => Some(bytes.len() as u64),
            Self::Raw(range) => Some(range.end - range.start),
            Self::Lines { .. } | Self::Each { .. } | Self::Rest(_) => None,
        }
    }
}

/// The first chunk of a span as UTF-8, and the rest of the span if there is any.
pub fn decode_chunk(text: &Text<'_>, span: Span) -> Result<(Vec<u8>, Option<Span>)> {
    if span.stored_len() <= CHUNK as u64 {
        return Ok((text.take_decoded(span)?, None));
    }
    let first = text.piece(span.start, Target::Char(span.end.char), CHUNK)?;
    let rest = Span::new(first.end, span.end)?;
    Ok((text.take_decoded(first)?, (!rest.is_empty()).then_some(rest)))
}

/// Takes the last lines off a span that is not empty: as many as fit in a chunk, or else one.
pub fn split_off_last_lines(text: &Text<'_>, span: &mut Span) -> Result<Span> {
    let mut last_lines = *span;
    if span.stored_len() > CHUNK as u64 {
        let last = text.last_line(*span)?;
        let cut = text.locate(Target::byte(span.stored().end - CHUNK as u64))?.line.0;
        last_lines = lines_within(text, *span, last.min(cut + 1)..u64::MAX)?;
    }
    span.end = last_lines.start;
    Ok(last_lines)
}
