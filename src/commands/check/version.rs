//! One version of a doc or of a linked file, decoded and held in memory.

use std::ops::Range;

use crate::library::{
    error::Result,
    text::{Eol, Reading, Target, Text, TextCache},
};

/// In bytes. A larger file is not read.
pub const LARGEST: u64 = 64 * 1024 * 1024;

/// Lines count from zero, and offsets are into [`Version::text`].
pub struct Version {
    /// With no BOM, and with each line ending as one LF. A last line that has none is given one.
    pub text: String,
    /// The offset at which each line starts, and then the text's length.
    starts: Vec<usize>,
}

/// A file's text in any charset, with no BOM and with each line ending as one LF. It fails for binary data.
pub fn decode(bytes: &[u8], eol: Eol) -> Result<String> {
    let is_plain = memchr::memchr2(0, 0x1B, bytes).is_none();
    if is_plain && let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return Ok(eol
            .normalise(text.strip_prefix('\u{FEFF}').unwrap_or(text).into())
            .into_owned());
    }
    let cache = TextCache::default();
    let text = Text::open(&bytes, &cache, Reading { charset: None, eol }, None)?;
    Ok(text.normalised(text.span(Target::line(0), Target::END)?, &mut Vec::new())?.into_owned())
}

/// The line endings that git and editors count: LFs, unless a file has none.
pub fn usual_eol(bytes: &[u8]) -> Eol {
    if memchr::memchr(b'\n', bytes).is_some() { Eol::Lf } else { Eol::Any }
}

/// As [`decode`], with the line endings of [`usual_eol`].
pub fn decode_as_git(bytes: &[u8]) -> Result<String> {
    decode(bytes, usual_eol(bytes))
}

/// Finds the lines of ascending offsets in one pass over a text.
pub struct LineCounter<'a> {
    text: &'a str,
    counted_to: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    /// The line that holds the offset `start` is line zero.
    pub fn new(text: &'a str, start: usize) -> Self {
        Self { text, counted_to: start, line: 0 }
    }

    /// The line that holds `offset`, which must be no less than in the call before.
    pub fn line_at(&mut self, offset: usize) -> usize {
        let skipped = &self.text.as_bytes()[self.counted_to..offset];
        self.line += memchr::memchr_iter(b'\n', skipped).count();
        self.counted_to = offset;
        self.line
    }
}

impl Version {
    /// `text` is as [`decode`] gives it.
    pub fn new(mut text: String) -> Self {
        if !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        let ends = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        Self { starts: std::iter::once(0).chain(ends).collect(), text }
    }

    pub fn line_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// One line, without its ending. It panics if there is no such line.
    pub fn line(&self, line: usize) -> &str {
        &self.text[self.starts[line]..self.starts[line + 1] - 1]
    }

    /// The offsets of some lines. Any beyond the text are left out.
    pub fn offsets(&self, lines: Range<usize>) -> Range<usize> {
        let offset = |line: usize| self.starts[line.min(self.line_count())];
        offset(lines.start)..offset(lines.end)
    }

    /// The text of some lines, with their endings. Any beyond the text are left out.
    pub fn lines(&self, lines: Range<usize>) -> &str {
        &self.text[self.offsets(lines)]
    }

    /// The offset of a character position, or the text's length if it lies beyond that.
    pub fn offset_of_char(&self, position: usize) -> usize {
        self.text.char_indices().nth(position).map_or(self.text.len(), |(at, _)| at)
    }

    /// The line that holds an offset. The end of the text is in the line after the last.
    pub fn line_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    /// The lines that hold some offsets. A position takes its own line, or at the end, the last.
    pub fn lines_around(&self, offsets: Range<usize>) -> Range<usize> {
        let first = self.line_at(offsets.start).min(self.line_count().saturating_sub(1));
        let last = self.line_at(offsets.end.saturating_sub(1)).max(first);
        first..(last + 1).min(self.line_count())
    }

    /// The first line of each place where these whole lines stand, up to `most` of them.
    pub fn copies_of(&self, lines: &str, most: usize) -> Vec<usize> {
        let (finder, mut copies, mut line) = (memchr::memmem::Finder::new(lines), Vec::new(), 0);
        while copies.len() < most && line < self.line_count() {
            let from = self.starts[line];
            let Some(found) = finder.find(&self.text.as_bytes()[from..]) else { break };
            line = self.line_at(from + found);
            if self.starts[line] == from + found {
                copies.push(line);
            }
            line += 1;
        }
        copies
    }
}
