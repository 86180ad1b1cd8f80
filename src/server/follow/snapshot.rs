//! One version of a followed text, and whether the next one goes on from it.

use std::{hash::Hasher, sync::Arc};

use tokio::time::Instant;
use twox_hash::XxHash3_64;

use crate::library::{
    error::Result,
    source::{Io, Source},
    text::{Bookmark, Eol, Point, ReadAt, Reading, Target, Text, hash_ranges},
};

/// In bytes: how much of the start and of the end must be the same for a text to have only grown.
const COMPARED: u64 = 4096;
/// In bytes: what is held in memory before the new lines, for followers that are a little behind and
/// for context, and what is held at most.
const HELD_BEFORE: u64 = 32 * 1024;
const MOST_HELD: u64 = 512 * 1024;

/// One version of a followed text, counted to its end, with its newest bytes in memory.
pub struct Snapshot {
    source: Arc<Source>,
    bookmark: Bookmark,
    /// The end of the last whole line.
    pub lines_end: Point,
    /// The end of what has been written, which is before any NULs at the end.
    pub end: Point,
    /// When the text was first seen to have that end.
    pub quiet_since: Instant,
    /// Of the first bytes, and of the last before `lines_end`.
    fingerprint: u64,
}

/// A new snapshot, and how it stands to the one before.
pub struct Update {
    pub snapshot: Snapshot,
    /// Whether it starts with the whole lines of the one before, and so is of the same generation.
    pub is_appended: bool,
}

impl Snapshot {
    /// Counts the text to its end, and compares it with `earlier`.
    pub fn take(
        source: &Arc<Source>,
        reading: Reading,
        earlier: Option<&Self>,
        io: &Io,
    ) -> Result<Update> {
        source.read(io, |reader| {
            let text = reader.text(reading)?;
            let end = text.end_of_writing()?;
            let last_line = text.locate(Target::Line(end.line))?;
            let lines_end = end_of_whole_lines(&text, last_line, end)?;

            let mut is_appended = false;
            let mut new_from = end.byte.0;
            if let Some(earlier) = earlier
                && earlier.lines_end.byte <= end.byte
                && fingerprint(reader, earlier.lines_end)? == earlier.fingerprint
            {
                is_appended = true;
                new_from = earlier.lines_end.byte.0;
            }
            let unchanged = earlier.filter(|earlier| is_appended && earlier.end == end);
            let held_from =
                new_from.saturating_sub(HELD_BEFORE).max(end.byte.0.saturating_sub(MOST_HELD));
            let snapshot = Self {
                // The last block may reach a little into a hole.
                source: reader.preloaded(held_from..end.byte.0 + HELD_BEFORE)?,
                bookmark: text.bookmark(),
                lines_end,
                end,
                quiet_since: unchanged.map_or_else(Instant::now, |earlier| earlier.quiet_since),
                fingerprint: fingerprint(reader, lines_end)?,
            };
            Ok(Update { snapshot, is_appended })
        })
    }

    /// Runs `work` on the text. Bytes that are neither held nor still in the file fail it.
    pub fn read<T>(&self, io: &Io, work: impl FnOnce(&Text<'_>) -> Result<T>) -> Result<T> {
        self.source.read_unconfirmed(io, |reader| work(&reader.resume(self.bookmark.clone())))
    }

    pub fn source(&self) -> &Source {
        &self.source
    }
}

/// A CR may be the first half of a CRLF, so its line is whole only once the next character is.
fn end_of_whole_lines(text: &Text<'_>, last_line: Point, end: Point) -> Result<Point> {
    if text.eol() == Eol::Any && last_line.char.0 > 0 && end.char.0 <= last_line.char.0 + 1 {
        let ending = text.span(Target::char(last_line.char.0 - 1), Target::Char(end.char))?;
        if matches!(&*text.decode(ending)?, "\r" | "\r\u{FFFD}") {
            return text.locate(Target::Line(ending.start.line));
        }
    }
    Ok(last_line)
}

fn fingerprint(reader: &dyn ReadAt, end: Point) -> Result<u64> {
    let (mut hasher, end) = (XxHash3_64::new(), end.byte.0);
    hash_ranges(reader, [0..end.min(COMPARED), end.saturating_sub(COMPARED)..end], &mut hasher)?;
    Ok(hasher.finish())
}
