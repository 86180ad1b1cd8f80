//! Turns a span into UTF-8, or into stored bytes that can be decoded by themselves.
//!
//! The decoding methods hold the whole span in memory, so the caller must bound its size, as
//! [`Text::piece`] does. They fail if a read does, and with `internal` for an inverted span.
//! Malformed bytes are no error: they become U+FFFD.

use std::{borrow::Cow, ops::Range};

use super::{
    Span, Target, Text,
    codec::{ESC, Shift},
};
use crate::library::error::Result;

/// A part of the output of [`Text::raw`].
pub struct RawPart {
    /// The escape sequence to send first. It is empty except in ISO-2022-JP.
    pub escape: &'static [u8],
    /// The offsets of the stored bytes to send after it.
    pub stored: Range<u64>,
}

impl Text<'_> {
    /// A span as UTF-8, with its line endings as stored.
    pub fn decode(&self, span: Span) -> Result<String> {
        span.check()?;
        self.with_bytes(span.stored(), |bytes| self.decode_bytes(span, bytes).into_owned())
    }

    /// As [`Text::decode`], as bytes to send. Where the span is stored as UTF-8, they are the very
    /// buffer that it was read into.
    pub fn take_decoded(&self, span: Span) -> Result<Vec<u8>> {
        span.check()?;
        let stored = span.stored();
        let mut latest_read = self.latest_read.lock();
        let bytes = latest_read.read(self.reader, stored.clone())?;
        if let Cow::Owned(text) = self.decode_bytes(span, bytes) {
            return Ok(text.into_bytes());
        }
        Ok(latest_read.take(stored))
    }

    /// As [`Text::decode`], through the caller's buffer, and with no copy where that is UTF-8.
    pub fn decode_in<'b>(&self, span: Span, buffer: &'b mut Vec<u8>) -> Result<Cow<'b, str>> {
        span.check()?;
        Ok(self.decode_bytes(span, self.reader.read_range_into(span.stored(), buffer)?))
    }

    /// As [`Text::decode_in`], but it saves the decoding and gives `None` if `is_wanted` rejects
    /// the stored bytes. That is asked only in charsets where ASCII text is stored as ASCII bytes,
    /// so it may look for those.
    pub fn decode_in_if<'b>(
        &self,
        span: Span,
        buffer: &'b mut Vec<u8>,
        is_wanted: impl FnOnce(&[u8]) -> bool,
    ) -> Result<Option<Cow<'b, str>>> {
        span.check()?;
        let bytes = self.reader.read_range_into(span.stored(), buffer)?;
        if self.index.codec().is_ascii_transparent() && !is_wanted(bytes) {
            return Ok(None);
        }
        Ok(Some(self.decode_bytes(span, bytes)))
    }

    /// As [`Text::decode_in`], with each line ending as one LF, so that a code point is a
    /// character.
    pub fn normalised<'b>(&self, span: Span, buffer: &'b mut Vec<u8>) -> Result<Cow<'b, str>> {
        Ok(self.index.eol.normalise(self.decode_in(span, buffer)?))
    }

    /// As [`Text::normalised`], between two character positions. One beyond the text is its end.
    pub fn chars(&self, positions: Range<u64>) -> Result<String> {
        let span = self.span(Target::char(positions.start), Target::char(positions.end))?;
        Ok(self.index.eol.normalise(self.decode(span)?.into()).into_owned())
    }

    /// Where the stored bytes of these spans are, which may be of any size. Sent in order, the
    /// parts decode to the same characters as the spans have in the whole text. Empty spans are
    /// left out.
    pub fn raw(&self, spans: impl Iterator<Item = Span>) -> Result<Vec<RawPart>> {
        let to_ascii = Shift::None.escape();
        let (mut parts, mut state) = (Vec::new(), to_ascii);
        for mut span in spans.filter(|span| !span.is_empty()) {
            let needed = span.start.shift.escape();
            // Two escape sequences in a row would be an error, so a span's own first one serves,
            // and one that ends the text is left out.
            let is_ready =
                state == needed || self.reader.read_up_to(span.start.byte.0, 1)? == [ESC];
            if span.end.shift != Shift::None {
                span.end = self.locate(Target::Char(span.end.char))?;
            }
            let escape = if is_ready { &[][..] } else { needed };
            parts.push(RawPart { escape, stored: span.stored() });
            state = span.end.shift.escape();
        }
        if state != to_ascii {
            parts.push(RawPart { escape: to_ascii, stored: 0..0 });
        }
        Ok(parts)
    }

    fn decode_bytes<'b>(&self, span: Span, bytes: &'b [u8]) -> Cow<'b, str> {
        let mut text = self.run(self.index.codec(), span, bytes).decode();
        if span.end.shift == Shift::InsidePair {
            text.to_mut().pop();
        }
        text
    }
}
