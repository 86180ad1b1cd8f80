//! From a target to its exact point: a look-up in the index, then a short read and count.

use std::ops::Range;

use super::{
    Point, Span, Target, Text,
    codec::{LONGEST_CHAR, Run, Shift},
    index::Block,
    saturating_usize,
};
use crate::library::error::{Error, Result};

/// Up to this size, a slice is fetched with both its ends in one read.
const ONE_READ: u64 = 128 * 1024;

impl Text<'_> {
    /// The first point that has reached `target`, or else the end of the text.
    pub fn locate(&self, target: Target) -> Result<Point> {
        Ok(self.span(target, target)?.end)
    }

    /// The text between two targets of the same kind, of which `start` must not be the later. A
    /// target beyond the text stands for its end.
    pub fn span(&self, start: Target, end: Target) -> Result<Span> {
        let [mut first, last] = self.index.around(self.reader, start, end)?;
        let is_one_block = first.span == last.span;
        // Copying from the page cache is the largest cost of a small slice, so read little more
        // than where it is likely to be. A wrong estimate only costs a second read.
        let slack = self.index.chunk_sizes.block as u64 / 16;
        let from = start.estimate(first.span).saturating_sub(slack) & !3;
        let to = (end.estimate(last.span) + slack).min(last.span.end.byte.0);
        // The start can be counted forward from the checkpoint before it, or back from the one after.
        let forward = first.span.start.byte.0..to;
        let backward = from..to.max(first.span.end.byte.0);
        if forward.end - forward.start <= ONE_READ {
            let counts_back = backward.end - backward.start < forward.end - forward.start;
            // This only fills `latest_read`, from which the counting below takes its bytes.
            self.with_bytes(if counts_back { backward } else { forward }, |_| ())?;
            if counts_back
                && let Some(point) = self.count_back(first, from)?
                && !start.reached_by(&point)
            {
                first.span.start = point;
            }
        }
        let start = self.seek(first, start)?;
        let last =
            if is_one_block { Block { span: Span { start, ..last.span }, ..last } } else { last };
        Span::new(start, self.seek(last, end)?)
    }

    /// A point shortly after the offset `from`, by subtracting from the checkpoint after it.
    fn count_back(&self, Block { span, codec }: Block, from: u64) -> Result<Option<Point>> {
        self.with_bytes(from..span.end.byte.0, |bytes| {
            let run = self.run(codec, span, bytes);
            span.end.before(Run { bytes: &bytes[run.cut(1)?..], shift: Shift::None, ..run }.count())
        })
    }

    /// The first point in a block that has reached `target`, or else the block's end.
    fn seek(&self, Block { span, codec }: Block, target: Target) -> Result<Point> {
        if target.reached_by(&span.start) {
            return Ok(span.start);
        } else if !target.reached_by(&span.end) {
            return Ok(span.end);
        }
        let seek = |run: Run<'_>| {
            let by_lines = match target {
                Target::Line(line) => run.count_lines(saturating_usize(line.0 - span.start.line.0)),
                _ => None,
            };
            let arrived = |&tally: &_| target.reached_by(&span.start.after(tally));
            span.start.after(by_lines.unwrap_or_else(|| run.seek(arrived)))
        };
        let (start, end, held) =
            (span.start.byte.0, span.end.byte.0, self.latest_read.lock().range());
        // The latest read may hold only the first part of the block, and the target is likely in it.
        if held.contains(&start) && held.end < end {
            let found = self.with_bytes(start..held.end, |bytes| {
                let run = Run { is_last: false, ..self.run(codec, span, bytes) };
                Some(seek(run.take(run.cut(bytes.len().checked_sub(LONGEST_CHAR)?)?)))
            })?;
            if let Some(point) = found.filter(|point| target.reached_by(point)) {
                return Ok(point);
            }
        }
        let point = self.with_bytes(start..end, |bytes| seek(self.run(codec, span, bytes)))?;
        if !target.reached_by(&point) {
            return Err(Error::internal("a block does not hold what the index says"));
        }
        Span::new(point, span.end).map(|_| point)
    }

    /// Reads bytes that are known to exist, unless the latest read has them.
    pub(super) fn with_bytes<T>(
        &self,
        range: Range<u64>,
        using: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        // The other threads of a pass must not wait for this read, which may inflate or fetch.
        let mut latest_read = std::mem::take(&mut *self.latest_read.lock());
        let outcome = latest_read.read(self.reader, range).map(using);
        *self.latest_read.lock() = latest_read;
        outcome
    }
}
