//! Holes: long runs of NULs that are no part of what was written. `copytruncate` leaves one before
//! a log's first line, and a preallocated log has one after its last.
//!
//! Their NULs count as characters, and a plain slice has them. A search and `follow` leave out a hole at either end
//! of a line, and a page shows any hole as one label. A file of nothing but NULs is not text.

use std::ops::Range;

use super::{Point, ReadAt, Span, Target, Text, saturating_usize};
use crate::library::error::Result;

/// In bytes. A shorter run is ordinary text.
const SMALLEST_HOLE: u64 = 4096;
const STEP: u64 = 256 * 1024;

impl Text<'_> {
    /// The holes that reach into a span of bounded size, each whole and in order.
    pub fn holes_in(&self, span: Span) -> Result<Vec<Span>> {
        let stored = span.stored();
        let zeros = self.with_bytes(stored.clone(), |bytes| zero_runs(bytes, stored.start))?;
        let mut holes = Vec::new();
        for run in zeros {
            let is_at_an_end = run.start == stored.start || run.end == stored.end;
            if is_at_an_end || run.end - run.start >= SMALLEST_HOLE {
                let run = zeros_before(self.reader, run.start)?..zeros_after(self.reader, run.end)?;
                let hole = self.hole_of(run)?;
                holes.extend(hole.filter(|hole| {
                    hole.start.char < span.end.char && span.start.char < hole.end.char
                }));
            }
        }
        Ok(holes)
    }

    /// The point before any NULs at the end of the text, however few. A writer may yet fill them in.
    pub fn end_of_writing(&self) -> Result<Point> {
        self.locate(Target::byte(zeros_before(self.reader, self.end()?.byte.0)?))
    }

    /// The span without a hole at its start or its end.
    pub fn without_holes(&self, mut span: Span) -> Result<Span> {
        let stored = span.stored();
        if span.stored_len() < SMALLEST_HOLE {
            return Ok(span);
        }
        let leading = stored.start..zeros_after(self.reader, stored.start)?.min(stored.end);
        if let Some(hole) = self.hole_of(leading.clone())? {
            span.start = hole.end;
        }
        if leading.end < stored.end
            && let Some(hole) = self.hole_of(zeros_before(self.reader, stored.end)?..stored.end)?
        {
            span.end = hole.start;
        }
        Ok(span)
    }

    /// The whole characters in a run of zero bytes, if they are enough for a hole.
    fn hole_of(&self, zeros: Range<u64>) -> Result<Option<Span>> {
        if zeros.end - zeros.start < SMALLEST_HOLE {
            return Ok(None);
        }
        let start = self.locate(Target::byte(zeros.start))?;
        let end = zeros.end - (zeros.end - start.byte.0) % self.index.codec().width() as u64;
        Span::new(start, self.locate(Target::byte(end))?).map(Some)
    }
}

/// The bytes before any hole at the end of a text of `size` bytes.
pub fn written_size(reader: &dyn ReadAt, size: u64) -> Result<u64> {
    let end = zeros_before(reader, size)?;
    Ok(if size - end >= SMALLEST_HOLE { end } else { size })
}

/// Whether a text has so many NULs in a row that they may be a hole, in whatever charset.
pub fn may_have_a_hole(text: &str) -> bool {
    let bytes = text.as_bytes();
    // Such a run covers one of these places, with many of its NULs after it.
    let step = saturating_usize(SMALLEST_HOLE / 8);
    (0..bytes.len()).step_by(step).any(|at| bytes.get(at..at + step / 2).is_some_and(is_all_zero))
}

fn is_all_zero(bytes: &[u8]) -> bool {
    bytes.first() == Some(&0) && bytes.iter().fold(0, |all, byte| all | byte) == 0
}

fn zero_runs(bytes: &[u8], offset: u64) -> Vec<Range<u64>> {
    let (mut runs, mut at) = (Vec::new(), 0);
    while let Some(found) = memchr::memchr(0, &bytes[at..]) {
        let start = at + found;
        at = start + bytes[start..].iter().take_while(|&&byte| byte == 0).count();
        runs.push(offset + start as u64..offset + at as u64);
    }
    runs
}

/// Where the zero bytes end that start at `offset`. The first read is short, since there are seldom any.
fn zeros_after(reader: &dyn ReadAt, mut offset: u64) -> Result<u64> {
    let mut step = 8;
    loop {
        let available = reader.size().available().saturating_sub(offset);
        let bytes = reader.read_up_to(offset, saturating_usize(available.clamp(1, step)))?;
        if !is_all_zero(&bytes) {
            return Ok(offset + bytes.iter().take_while(|&&byte| byte == 0).count() as u64);
        }
        (offset, step) = (offset + bytes.len() as u64, STEP.min(16 * step));
    }
}

/// Where the zero bytes start that end at `offset`.
fn zeros_before(reader: &dyn ReadAt, mut offset: u64) -> Result<u64> {
    let (mut step, mut bytes) = (8, Vec::new());
    loop {
        reader.read_range(offset.saturating_sub(step)..offset, &mut bytes)?;
        if !is_all_zero(&bytes) {
            return Ok(offset - bytes.iter().rev().take_while(|&&byte| byte == 0).count() as u64);
        }
        (offset, step) = (offset - bytes.len() as u64, STEP.min(16 * step));
    }
}
