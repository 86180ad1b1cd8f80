//! Every match in one version of a text, as a body that is made while it is sent.

use std::sync::Arc;

use super::{CHUNK, Scan};
use crate::{
    error::Result,
    source::{Io, Source},
    text::{Bookmark, BytePos, Point, Span, Target, Text},
};

/// In bytes: how much of a whole text is counted before any of it is searched. Each further stretch is
/// as long as all before it, so that a file which keeps changing is confirmed only a few times.
const FIRST_SPAN_BYTES: u64 = if cfg!(test) { 64 } else { 1024 * 1024 };

#[derive(Clone)]
pub struct Matches {
    source: Arc<Source>,
    bookmark: Bookmark,
    scan: Scan,
    /// Where the part of a whole text starts that has not been counted, while there is one.
    uncounted: Option<Point>,
    counted_to: BytePos,
}

impl Matches {
    /// Within these spans of `text`, which is of `source`, or else within all of it.
    pub fn new(
        source: Arc<Source>,
        text: &Text<'_>,
        mut scan: Scan,
        spans: Option<Vec<Span>>,
    ) -> Result<Self> {
        let uncounted = spans.is_none().then(|| text.start());
        let counted_to = spans.iter().flatten().map(|span| span.end.byte).max().unwrap_or_default();
        for span in spans.unwrap_or_else(|| vec![Span { start: text.start(), end: text.start() }]) {
            scan.add(span);
        }
        if uncounted.is_some() {
            text.reader().check_end_is_readable()?;
        }
        let mut matches = Self { source, bookmark: text.bookmark(), scan, uncounted, counted_to };
        matches.count_further(text)?;
        Ok(matches)
    }

    /// The end of what it has been given to search so far.
    pub fn counted_to(&self) -> BytePos {
        self.counted_to
    }

    /// All of the output, if there is little of it and little to search. It must be asked first.
    pub fn output_if_small(&self, text: &Text<'_>) -> Result<Option<Vec<u8>>> {
        const MOST_STEPS: usize = 6;
        const MOST_PIECES: u64 = 64;
        if self.uncounted.is_some()
            || self.scan.bytes_left() > MOST_PIECES * text.piece_size() as u64
        {
            return Ok(None);
        }
        let (mut scan, mut output) = (self.scan.clone(), Vec::new());
        for _ in 0..MOST_STEPS {
            if !scan.is_idle() && output.len() <= CHUNK {
                output.extend(scan.step(text)?);
            }
        }
        Ok(scan.is_idle().then_some(output))
    }

    /// The next bytes, which may be none, and what is left after them. It fails if the text has been
    /// rewritten, or goes on past a limit.
    pub fn next(&self, io: &Io) -> Result<(Vec<u8>, Option<Self>)> {
        let mut next = self.clone();
        if self.scan.is_idle() {
            next = self.source.read(io, |reader| {
                let mut next = Self { source: reader.source.clone(), ..self.clone() };
                next.count_further(&reader.resume(self.bookmark.clone())).map(|()| next)
            })?;
        }
        let Self { source, bookmark, scan, .. } = &mut next;
        let bytes =
            source.read_unconfirmed(io, |reader| scan.step(&reader.resume(bookmark.clone())))?;
        let is_done = next.scan.is_idle() && next.uncounted.is_none();
        Ok((bytes, (!is_done).then_some(next)))
    }

    fn count_further(&mut self, text: &Text<'_>) -> Result<()> {
        let Some(start) = self.uncounted else { return Ok(()) };
        let mut offset = start.byte.0 + start.byte.0.max(FIRST_SPAN_BYTES);
        // What others have counted costs nothing. The first stretch stays short all the same, since the
        // response's headers depend on it.
        if start != text.start() {
            offset = offset.max(text.counted_bytes().saturating_sub(FIRST_SPAN_BYTES));
        }
        let reached = text.block(Target::byte(offset))?.end;
        let end = text.locate(Target::line(reached.line.0 + 1))?;
        self.scan.add_continuation(Span::new(start, end)?);
        self.counted_to = end.byte;
        self.uncounted = (!text.is_end(end)?).then_some(end);
        Ok(())
    }
}
