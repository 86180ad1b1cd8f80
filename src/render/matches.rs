//! Every match in one version of a text, as a body that is made while it is sent.

use std::sync::Arc;

use super::{CHUNK, Scan};
use crate::{
    error::Result,
    source::{Io, Source},
    text::{Bookmark, BytePos, Point, Span, Target, Text},
};

/// How much of a whole text is counted before any of it is searched. Each further span is at least
/// as long as all before it, so that a file which keeps changing is confirmed only a few times.
const FIRST_SPAN_BYTES: u64 = if cfg!(test) { 64 } else { 1024 * 1024 };

/// The part of a search's output that has yet to be sent. [`Matches::next`] leaves it unchanged, so
/// a step that is interrupted can be taken again.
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
        let start = text.start();
        let (mut uncounted, mut counted_to) = (None, BytePos(0));
        if let Some(spans) = spans {
            for span in spans {
                counted_to = counted_to.max(span.end.byte);
                scan.add(span);
            }
        } else {
            text.reader().check_end_is_readable()?;
            // An empty span marks where context may reach back to. `count_further` continues it.
            scan.add(Span { start, end: start });
            uncounted = Some(start);
        }
        let mut matches = Self { source, bookmark: text.bookmark(), scan, uncounted, counted_to };
        matches.count_further(text)?;
        Ok(matches)
    }

    /// The end of what it has been given to search so far.
    pub fn counted_to(&self) -> BytePos {
        self.counted_to
    }

    /// All of the output, or `None` if there is much of it or much to search. Call it before
    /// [`Matches::next`], or not at all.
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
            if scan.is_idle() || output.len() > CHUNK {
                break;
            }
            output.extend(scan.step(text)?);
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
                next.count_further(&reader.resume(self.bookmark.clone()))?;
                Ok(next)
            })?;
        }
        let Self { source, bookmark, scan, .. } = &mut next;
        let bytes =
            source.read_unconfirmed(io, |reader| scan.step(&reader.resume(bookmark.clone())))?;
        let is_done = next.scan.is_idle() && next.uncounted.is_none();
        Ok((bytes, (!is_done).then_some(next)))
    }

    /// Counts the next span of whole lines, if any are uncounted, and gives it to the scan.
    fn count_further(&mut self, text: &Text<'_>) -> Result<()> {
        let Some(start) = self.uncounted else { return Ok(()) };
        let mut offset = start.byte.0 + start.byte.0.max(FIRST_SPAN_BYTES);
        // What others have counted costs nothing. The first span stays short all the same, since the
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
