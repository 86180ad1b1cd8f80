//! A text as RFC 5147 sees it: characters and lines over stored bytes in some charset.
//!
//! This layer reads through [`ReadAt`] alone, and knows nothing of HTTP, tokio or paths. It never
//! holds a whole text, or a whole line, in memory.

mod cache;
mod charset;
mod codec;
mod holes;
mod index;
mod locate;
#[cfg(any(test, fuzzing))]
pub mod naive;
mod notices;
pub mod parallel;
mod point;
mod read;
#[cfg(test)]
mod tests;

use std::{
    borrow::Cow,
    hash::{BuildHasher, Hash, RandomState},
    ops::Range,
    sync::{Arc, LazyLock},
};

use parking_lot::Mutex;

use crate::error::{Error, Result};
pub use cache::TextCache;
pub use charset::{Basis, Charset, Choice};
use codec::{Codec, Run, Shift};
pub use codec::{Eol, after_lfs, count_lfs};
pub use holes::{may_have_a_hole, written_size};
use index::Index;
pub use point::{BytePos, CharPos, Point, Span, Target};
use read::LatestRead;
pub use read::{POLL_INTERVAL, READ_BLOCK, ReadAt, Size, hash_ranges, saturating_usize};

/// Up to this size, a text's charset is reported for all of it, whatever the slice.
const SMALL: u64 = 64 * 1024;
const LABELLED_ASCII: Choice = Choice { charset: Charset::US_ASCII, basis: Basis::Header };

/// How a caller wants a text read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub charset: Option<Charset>,
    pub eol: Eol,
}

/// One version of a text, read in one way by one piece of work. Any method may read, and any that
/// finds a position may first have to count the text up to there.
pub struct Text<'a> {
    reader: &'a dyn ReadAt,
    cache: &'a TextCache,
    index: Arc<Index>,
    /// `None` while the charset is left to detection.
    choice: Option<Choice>,
    /// Whether its origin calls it US-ASCII. Many do by default, so that holds only until disproved.
    is_labelled_ascii: bool,
    latest_read: Mutex<LatestRead>,
}

/// What a [`Text`] has settled, kept while none is open. Points that were found with one index
/// must be decoded with the same, which the cache may meanwhile have dropped.
#[derive(Clone)]
pub struct Bookmark {
    index: Arc<Index>,
    choice: Option<Choice>,
    is_labelled_ascii: bool,
}

impl<'a> Text<'a> {
    /// `declared` is what the origin or the config says of the charset.
    pub fn open(
        reader: &'a dyn ReadAt,
        cache: &'a TextCache,
        reading: Reading,
        declared: Option<&Result<Choice>>,
    ) -> Result<Self> {
        let head = cache.head(reader)?;
        let is_labelled_ascii = declared == Some(&Ok(LABELLED_ASCII));
        let choice =
            charset::choose(head, reading.charset, declared.filter(|_| !is_labelled_ascii))?;
        let charset = choice.map(|choice| choice.charset);
        let start = charset.map_or(0, |charset| head.bom_length(charset));
        let index = cache.index(reader, charset, reading.eol, BytePos(start as u64))?;
        Ok(Self::resume(reader, cache, Bookmark { index, choice, is_labelled_ascii }))
    }

    /// What [`Text::resume`] needs to go on with this text later.
    pub fn bookmark(&self) -> Bookmark {
        Bookmark {
            index: self.index.clone(),
            choice: self.choice,
            is_labelled_ascii: self.is_labelled_ascii,
        }
    }

    /// `reader` and `cache` must be of the version that `bookmark` was taken from.
    pub fn resume(reader: &'a dyn ReadAt, cache: &'a TextCache, bookmark: Bookmark) -> Self {
        let Bookmark { index, choice, is_labelled_ascii } = bookmark;
        Self { reader, cache, index, choice, is_labelled_ascii, latest_read: Mutex::default() }
    }

    /// The same bytes, with other characters ending their lines.
    pub fn with_eol(&self, eol: Eol) -> Result<Self> {
        let index = self.cache.index(self.reader, self.index.given, eol, self.start().byte)?;
        Ok(Self::resume(self.reader, self.cache, Bookmark { index, ..self.bookmark() }))
    }

    pub fn eol(&self) -> Eol {
        self.index.eol
    }

    /// The stored bytes.
    pub fn reader(&self) -> &'a dyn ReadAt {
        self.reader
    }

    /// The point before the first character, after any BOM.
    pub fn start(&self) -> Point {
        self.index.start
    }

    /// The point after the last character. The first call costs a pass.
    pub fn end(&self) -> Result<Point> {
        self.index.end(self.reader)
    }

    /// How many of the stored bytes have been counted so far.
    pub fn counted_bytes(&self) -> u64 {
        self.index.scanned().min(self.reader.size().available())
    }

    /// Whether all of it has been counted, so that [`Text::end`] costs no pass.
    pub fn is_counted(&self) -> bool {
        self.reader.size() == Size::Final(self.counted_bytes())
    }

    /// The stretch between two checkpoints in which `target` is reached, or else the last one.
    pub fn block(&self, target: Target) -> Result<Span> {
        Ok(self.index.around(self.reader, target, target)?[0].span)
    }

    /// The number of lines: `a\nb` and `a\nb\n` both have two, and an empty text has one (§2.1.2).
    pub fn line_count(&self) -> Result<u64> {
        Ok(self.line_position(self.end()?)?.unwrap_or_default().max(1))
    }

    /// The line position that a point is at, if it is at one.
    pub fn line_position(&self, point: Point) -> Result<Option<u64>> {
        if self.locate(Target::Line(point.line))?.char == point.char {
            return Ok(Some(point.line.0));
        }
        Ok(self.is_end(point)?.then_some(point.line.0 + 1))
    }

    /// Whether no character follows a point.
    pub fn is_end(&self, point: Point) -> Result<bool> {
        Ok(self.block(Target::char(point.char.0 + 1))?.end.char == point.char)
    }

    /// Of the stored bytes, BOM included, in lower-case hex.
    pub fn md5(&self) -> Result<String> {
        self.cache.md5(self.reader)
    }

    /// What `compute` gives, which is kept under `key` for this version and this way of reading it.
    /// Callers that come meanwhile wait for the first. A text of a piece or two is not worth that.
    pub fn cached<T>(&self, key: &impl Hash, compute: impl Fn() -> Result<T>) -> Result<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        // Clients choose the keys, so they must not be able to make two collide.
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        if self.reader.size().known().is_some_and(|size| size <= 2 * self.piece_size() as u64) {
            return compute();
        }
        let reading = (self.index.given.map(|charset| charset.name), self.eol() == Eol::Lf);
        self.cache.result(self.reader, HASHER.hash_one((reading, key)), compute)
    }

    /// The charset in which the text before `end` is read. Plain ASCII needs none decided (§1.1).
    pub fn charset(&self, end: BytePos) -> Result<Choice> {
        if let Some(choice) = self.choice {
            return Ok(choice);
        }
        let small = self.reader.size().known().filter(|&size| size <= SMALL);
        Ok(match self.index.detected(self.reader, small.map_or(end, BytePos))? {
            Some(charset) => Choice { charset, basis: Basis::Detected },
            None if self.is_labelled_ascii => LABELLED_ASCII,
            None => Choice { charset: Charset::US_ASCII, basis: Basis::Default },
        })
    }

    /// §2.3: whether a check that was made in the charset `label` applies to this text.
    pub fn is_in_charset(&self, label: &str) -> Result<bool> {
        let Ok(named) = Charset::named(label) else { return Ok(false) };
        let named = self.cache.head(self.reader)?.with_byte_order(named);
        let own = self.charset(BytePos(u64::MAX))?.charset;
        let may_be_ascii = own.extends_ascii()
            && own.codec != Codec::Iso2022Jp
            && [Charset::US_ASCII, Charset::UTF_8].contains(&named);
        Ok(named == own || may_be_ascii && self.cache.is_ascii(self.reader)?)
    }

    /// The next stretch to read from `start` toward `end`: about `bytes` long, and empty only when
    /// there is no more. An `end` in characters or lines must lie within the text.
    pub fn piece(&self, start: Point, end: Target, bytes: usize) -> Result<Span> {
        if end.reached_by(&start) {
            return Ok(Span { start, end: start });
        }
        let next = self.block(Target::byte(start.byte.0 + bytes as u64))?.end;
        let next = if end.reached_by(&next) { self.locate(end)? } else { next };
        // Callers loop until they reach `end`, so each piece must bring them nearer.
        if next == start && !(matches!(end, Target::Byte(_)) && self.is_end(start)?) {
            return Err(Error::internal("a piece of the text is empty"));
        }
        Span::new(start, next)
    }

    /// The bytes that one thread should take at a time in a pass.
    pub fn piece_size(&self) -> usize {
        self.index.chunk_sizes.piece
    }

    /// Into how many pieces a pass over the whole text divides it. An empty text has one.
    pub fn piece_count(&self) -> Result<usize> {
        Ok(saturating_usize(self.end()?.byte.0.div_ceil(self.piece_size() as u64)).max(1))
    }

    /// The piece of that pass with this number, from 0. Each starts where the one before ends.
    pub fn nth_piece(&self, number: usize) -> Result<Span> {
        let start_of = |number: usize| match number as u64 * self.piece_size() as u64 {
            0 => Ok(self.start()),
            offset => self.block(Target::byte(offset)).map(|block| block.end),
        };
        Span::new(start_of(number)?, start_of(number + 1)?)
    }

    /// A span of bounded size as UTF-8, with its line endings as stored.
    pub fn decode(&self, span: Span) -> Result<String> {
        span.check()?;
        self.with_bytes(span.stored(), |bytes| self.decode_bytes(span, bytes).into_owned())
    }

    /// As [`Text::decode`], as bytes to send. Where the span is stored as UTF-8, they are the very
    /// buffer that it was read into.
    pub fn take_decoded(&self, span: Span) -> Result<Vec<u8>> {
        span.check()?;
        let (stored, mut latest_read) = (span.stored(), self.latest_read.lock());
        if let Cow::Owned(text) =
            self.decode_bytes(span, latest_read.read(self.reader, stored.clone())?)
        {
            return Ok(text.into_bytes());
        }
        Ok(latest_read.take(stored))
    }

    /// As [`Text::decode`], through the caller's buffer, and with no copy where that is UTF-8.
    pub fn decode_in<'b>(&self, span: Span, buffer: &'b mut Vec<u8>) -> Result<Cow<'b, str>> {
        span.check()?;
        Ok(self.decode_bytes(span, self.reader.read_range_into(span.stored(), buffer)?))
    }

    /// As [`Text::decode_in`], but `None` if `is_wanted` turns the stored bytes down, which saves the
    /// decoding. It is asked only in a charset that stores ASCII as it is, and may judge by ASCII alone.
    pub fn decode_in_if<'b>(
        &self,
        span: Span,
        buffer: &'b mut Vec<u8>,
        is_wanted: impl FnOnce(&[u8]) -> bool,
    ) -> Result<Option<Cow<'b, str>>> {
        span.check()?;
        let bytes = self.reader.read_range_into(span.stored(), buffer)?;
        let codec = self.index.codec();
        let is_passed_over =
            codec.extends_ascii() && codec != Codec::Iso2022Jp && !is_wanted(bytes);
        Ok((!is_passed_over).then(|| self.decode_bytes(span, bytes)))
    }

    /// A span of bounded size with each line ending as one LF, so that a code point is a character.
    pub fn normalised<'b>(&self, span: Span, buffer: &'b mut Vec<u8>) -> Result<Cow<'b, str>> {
        Ok(self.index.eol.normalise(self.decode_in(span, buffer)?))
    }

    /// The stored bytes of these spans, each after what must go before it for all of them together
    /// to decode as they do in the whole text. That is nothing, except in ISO-2022-JP.
    pub fn raw(
        &self,
        spans: impl Iterator<Item = Span>,
    ) -> Result<Vec<(&'static [u8], Range<u64>)>> {
        let (mut parts, mut state) = (Vec::new(), Shift::None.escape());
        for mut span in spans.filter(|span| !span.is_empty()) {
            let needed = span.start.shift.escape();
            // Two escape sequences in a row would be an error, so a span's own first one serves,
            // and one that ends the text is left out.
            let is_ready =
                state == needed || self.reader.read_up_to(span.start.byte.0, 1)? == [codec::ESC];
            if span.end.shift != Shift::None {
                span.end = self.locate(Target::Char(span.end.char))?;
            }
            parts.push((if is_ready { &[][..] } else { needed }, span.stored()));
            state = span.end.shift.escape();
        }
        parts.extend((state != Shift::None.escape()).then_some((Shift::None.escape(), 0..0)));
        Ok(parts)
    }

    fn decode_bytes<'b>(&self, span: Span, bytes: &'b [u8]) -> Cow<'b, str> {
        let mut text = self.run(self.index.codec(), span, bytes).decode();
        if span.end.shift == Shift::InsidePair {
            text.to_mut().pop();
        }
        text
    }

    fn run<'b>(&self, codec: Codec, span: Span, bytes: &'b [u8]) -> Run<'b> {
        let is_last = self.reader.size() == Size::Final(span.end.byte.0);
        Run { codec, eol: self.index.eol, bytes, shift: span.start.shift, is_last }
    }
}
