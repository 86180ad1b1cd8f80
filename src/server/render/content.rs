//! A body, with what is needed to go on reading its text after the request has been answered.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use super::{pipeline::Pipeline, segment::CHUNK};
use crate::library::{
    error::{Error, Result},
    notice::Notice,
    source::{Io, Reader, Source},
    text::{Bookmark, Point, Span, Target, Text},
};

/// How much of a whole text is counted before any of it is searched. Each further span is at least
/// as long as all before it, so that a file which keeps changing is confirmed only a few times.
const FIRST_SPAN_BYTES: u64 = if cfg!(test) { 64 } else { 1024 * 1024 };
/// A search that takes no more steps than this, of no more pieces, is answered at once.
const STEPS_OF_A_SMALL_SEARCH: usize = 6;
const PIECES_OF_A_SMALL_SEARCH: u64 = 64;

/// A pipeline over one version of a text. [`Content::next`] leaves it unchanged, so a step that is
/// interrupted can be taken again.
#[derive(Clone)]
pub struct Content {
    pub pipeline: Pipeline,
    source: Arc<Source>,
    bookmark: Bookmark,
    /// Where the part of a whole text starts that the pipeline has yet to be given, while there is one.
    uncounted: Option<Point>,
    /// [`Io::ranged_bytes`] after the last step, since the next may have an `Io` of its own.
    ranged_bytes: u64,
}

impl Content {
    /// `pipeline` refers to `text`, which `reader` reads.
    pub fn new(pipeline: Pipeline, reader: &Reader<'_>, text: &Text<'_>) -> Self {
        let (source, bookmark) = (reader.source.clone(), text.bookmark());
        Self { pipeline, source, bookmark, uncounted: None, ranged_bytes: 0 }
    }

    /// Gives the pipeline the whole text, a span at a time, so that its first lines need not wait for all to be
    /// counted. The result is the end of the first span.
    pub fn add_whole_text(&mut self, text: &Text<'_>) -> Result<Point> {
        text.reader().check_end_is_readable()?;
        // An empty span marks where context may reach back to.
        self.pipeline.filter_mut().add(Span { start: text.start(), end: text.start() });
        self.count_further(text, text.start())
    }

    /// Whether it is found as it is sent. It then has no length or entity tag, and may have nothing to send for
    /// a long time.
    pub fn is_live(&self) -> bool {
        self.pipeline.filter().is_some()
    }

    /// All the output of live content, or `None` if there is much of it or much to search.
    pub fn output_if_small(&self, text: &Text<'_>) -> Result<Option<Vec<u8>>> {
        let most = PIECES_OF_A_SMALL_SEARCH * text.piece_size() as u64;
        let is_long = self.pipeline.filter().is_some_and(|filter| filter.bytes_left() > most);
        if is_long || self.uncounted.is_some() {
            return Ok(None);
        }
        let (mut pipeline, mut output) = (self.pipeline.clone(), Vec::new());
        for _ in 0..STEPS_OF_A_SMALL_SEARCH {
            if pipeline.is_idle() || output.len() > CHUNK {
                break;
            }
            output.extend(pipeline.step(text)?);
        }
        Ok(pipeline.is_idle().then_some(output))
    }

    /// The next bytes, which may be none, and what is left after them. It fails if bytes that are yet to be
    /// sent have changed, or if the text goes on past a limit.
    pub fn next(&self, io: &Io) -> Result<(Vec<u8>, Option<Self>)> {
        io.ranged_bytes.fetch_max(self.ranged_bytes, Relaxed);
        let mut next = match self.uncounted {
            Some(start) if self.pipeline.is_idle() => self.source.read(io, |reader| {
                let mut next = Self { source: reader.source.clone(), ..self.clone() };
                next.count_further(&reader.resume(self.bookmark.clone()), start)?;
                Ok(next)
            })?,
            _ => self.clone(),
        };
        let Self { source, bookmark, pipeline, .. } = &mut next;
        let bytes = source
            .read_unconfirmed(io, |reader| pipeline.step(&reader.resume(bookmark.clone())))?;
        next.ranged_bytes = io.ranged_bytes.load(Relaxed);
        let is_done = next.pipeline.is_idle() && next.uncounted.is_none();
        Ok((bytes, (!is_done).then_some(next)))
    }

    /// The rest of it, from a copy of its text, which may be shorter. It fails with [`Error::changed`] unless the copy
    /// has the lines that it has begun on, at the same places.
    pub fn continued_in(&self, reader: &Reader<'_>, copy: &Text<'_>) -> Result<Self> {
        let mut rest =
            Self { source: reader.source.clone(), bookmark: copy.bookmark(), ..self.clone() };
        let end = copy.end()?;
        rest.uncounted = self.uncounted.filter(|start| start.byte < end.byte);
        for point in rest.pipeline.end_at(end)?.into_iter().chain(rest.uncounted) {
            if copy.locate(Target::Char(point.char))? != point {
                return Err(Error::changed());
            }
        }
        Ok(rest)
    }

    /// See [`ReadAt::notice`](crate::library::text::ReadAt::notice).
    pub fn notice(&self) -> Result<Option<Notice>> {
        self.source.store.notice()
    }

    /// Counts a span of whole lines from `start` on, adds it to the pipeline, and gives its end.
    fn count_further(&mut self, text: &Text<'_>, start: Point) -> Result<Point> {
        let mut offset = start.byte.0 + start.byte.0.max(FIRST_SPAN_BYTES);
        // What others have counted costs nothing. The first span stays short all the same, since the
        // response's headers depend on it.
        if start != text.start() {
            offset = offset.max(text.counted_bytes().saturating_sub(FIRST_SPAN_BYTES));
        }
        let reached = text.block(Target::byte(offset))?.end;
        let end = text.locate(Target::line(reached.line.0 + 1))?;
        self.pipeline.filter_mut().add_continuation(Span::new(start, end)?);
        self.uncounted = (!text.is_end(end)?).then_some(end);
        Ok(end)
    }
}
