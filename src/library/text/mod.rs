//! A text as RFC 5147 sees it: characters and lines over stored bytes in some charset.
//!
//! This layer reads through [`ReadAt`] alone, and knows nothing of HTTP, tokio or paths. It never
//! holds a whole text, or a whole line, in memory. Start with [`Text`].
//!
//! | Term | Means |
//! |---|---|
//! | Stored bytes | The text as its source holds it, before decoding, with any BOM. |
//! | Line position | As in RFC 5147: position 0 is before the first line, and 1 is after it. |
//! | [`Point`], [`Span`] | A place between two characters; the text between two points. |
//! | [`Target`] | A byte, character or line position whose point has yet to be found. |
//! | Checkpoint, block | A point that the index keeps; the 5 KiB or so between two of them. |
//! | Pass, piece | Reading a text through; the part of it that one thread takes at a time. |
//!
//! Section numbers such as §2.1.2 are those of RFC 5147.

mod cache;
mod charset;
mod code_points;
mod codec;
mod decode;
mod holes;
mod index;
mod locate;
#[cfg(any(test, fuzzing))]
pub mod naive;
mod notices;
pub mod parallel;
mod point;
mod read;
mod tail;
#[cfg(test)]
mod tests;

use std::{
    hash::{BuildHasher, Hash, RandomState},
    sync::{Arc, LazyLock},
};

use parking_lot::Mutex;

use crate::library::error::{Error, Kind, Result};
pub use cache::TextCache;
pub use charset::{Basis, Charset, Choice, is_bzip2};
use codec::{Codec, Run};
pub use codec::{Eol, after_lfs, count_lfs};
pub use holes::{may_have_a_hole, written_size};
use index::Index;
pub use index::{TimeBlock, TimeIndex};
pub use point::{BytePos, CharPos, Point, Span, Target};
use read::LatestRead;
pub use read::{POLL_INTERVAL, READ_BLOCK, ReadAt, Size, hash_ranges, saturating_usize};

/// Up to this size, a text's charset is reported for all of it, whatever the slice.
const SMALL: u64 = 64 * 1024;
const LABELLED_ASCII: Choice = Choice { charset: Charset::US_ASCII, basis: Basis::Header };

/// How a caller wants a text read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reading {
    /// Overrides any BOM or declared charset. `None` leaves the choice to those, or to detection.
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
    /// Chooses the charset and the index. It looks at the first bytes, but counts nothing yet.
    /// `cache` must be that of `reader`'s version, and `declared` is what the origin or the config
    /// says of the charset.
    ///
    /// It fails with `not-text` for binary data, and with the error in `declared` if neither
    /// `reading` nor a BOM overrides that.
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
        let index = self.cache.index(self.reader, self.index.given, eol, self.index.after_bom)?;
        Ok(Self::resume(self.reader, self.cache, Bookmark { index, ..self.bookmark() }))
    }

    /// The same bytes as they are read with [`Reading::default`], if that may give other lines for the same number of
    /// characters. The byte 0x85, for one, ends a line in some charsets. It may cost a pass.
    pub fn as_usually_read(&self) -> Result<Option<Self>> {
        if self.choice.is_some_and(|choice| choice.basis == Basis::Parameter) {
            match Self::open(self.reader, self.cache, Reading::default(), None) {
                Ok(usual) if usual.end()?.char == self.end()?.char => return Ok(Some(usual)),
                Err(error) if error.kind != Kind::NotText => return Err(error),
                _ => {}
            }
        }
        (self.eol() != Eol::default()).then(|| self.with_eol(Eol::default())).transpose()
    }

    /// Which characters end its lines.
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

    /// The block in which `target` is reached, or else the last one. This is cheaper than
    /// [`Text::locate`], for callers that need only some point near the target.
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

    /// The position of the line that holds a span's last character, or of the one that an empty span is in.
    pub fn last_line(&self, span: Span) -> Result<u64> {
        if span.is_empty() {
            return Ok(span.start.line.0);
        }
        Ok(self.locate(Target::char(span.end.char.0 - 1))?.line.0)
    }

    /// Whether no character follows a point.
    pub fn is_end(&self, point: Point) -> Result<bool> {
        Ok(self.block(Target::char(point.char.0 + 1))?.end.char == point.char)
    }

    /// The MD5 of the stored bytes, BOM included, in lower-case hex. The first call costs a pass.
    pub fn md5(&self) -> Result<String> {
        self.cache.md5(self.reader)
    }

    /// What `compute` gives, which is kept under `key` for this version and this way of reading it.
    /// Callers that come meanwhile wait for the first. Errors are not kept, and nothing is for a
    /// text of up to two pieces.
    pub fn cached<T>(&self, key: &impl Hash, compute: impl Fn() -> Result<T>) -> Result<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        // Clients choose the keys, so they must not be able to make two collide.
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        if self.reader.size().known().is_some_and(|size| size <= 2 * self.piece_size() as u64) {
            return compute();
        }
        let reading = Reading { charset: self.index.given, eol: self.eol() };
        self.cache.result(self.reader, HASHER.hash_one((reading, key)), compute)
    }

    /// What was kept of its times in this form, perhaps by a shorter or a longer version.
    pub fn time_index(&self, format: &str) -> Option<Arc<TimeIndex>> {
        self.index.time_index(format)
    }

    /// Keeps what has been worked out of this version's times, for as long as its line index.
    pub fn keep_time_index(&self, index: Arc<TimeIndex>) {
        self.index.keep_time_index(index);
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
        let may_be_ascii = own.codec.is_ascii_transparent()
            && [Charset::US_ASCII, Charset::UTF_8].contains(&named);
        Ok(named == own || may_be_ascii && self.cache.is_ascii(self.reader)?)
    }

    /// The next span to read from `start` toward `end`: about `bytes` long, and empty only when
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

    /// A span's pieces in order, each about `bytes` long. An empty span has none, and none follows an error.
    pub fn pieces(&self, span: Span, bytes: usize) -> impl Iterator<Item = Result<Span>> {
        let mut next = Some(span.start);
        std::iter::from_fn(move || {
            let start = next.filter(|start| start.char < span.end.char)?;
            let piece = self.piece(start, Target::Char(span.end.char), bytes);
            next = piece.as_ref().ok().map(|piece| piece.end);
            Some(piece)
        })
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
        let start_of = |number| self.piece_start(self.start(), Target::END, number);
        Span::new(start_of(number)?, start_of(number + 1)?)
    }

    /// Where the piece with this number starts, in a pass from `start` to `end`. After the last piece, that is `end`.
    pub fn piece_start(&self, start: Point, end: Target, number: usize) -> Result<Point> {
        if number == 0 {
            return Ok(start);
        }
        let offset = start.byte.0 + number as u64 * self.piece_size() as u64;
        let point = self.block(Target::byte(offset))?.end;
        if end.reached_by(&point) { self.locate(end) } else { Ok(point) }
    }

    /// `bytes`, which are stored from the start of `span` on, ready to be counted or decoded.
    fn run<'b>(&self, codec: Codec, span: Span, bytes: &'b [u8]) -> Run<'b> {
        let is_last = self.reader.size() == Size::Final(span.end.byte.0);
        Run { codec, eol: self.index.eol, bytes, shift: span.start.shift, is_last }
    }
}
