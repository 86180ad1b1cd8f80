//! Counts a whole run at once, and finds the places where it may be cut.

use super::{
    CR, Codec, Eol, LF, LONGEST_CHAR, NEL, NEL_IN_UTF8, Run, Tally,
    kernel::{self, Marks},
};

impl Run<'_> {
    /// How far past `near` [`Run::cut`] looks.
    pub const CUT_REACH: usize = 512;

    /// The tally of the whole run.
    pub fn count(self) -> Tally {
        let bytes = self.bytes;
        let (units, marks) = match self.codec {
            Codec::Utf8 => (bytes.len(), utf8_marks(bytes)),
            Codec::Single(table) => (bytes.len(), kernel::single_byte(bytes, table.endings())),
            Codec::Utf16(endian) => {
                // A cut-off last unit is one U+FFFD, together with any high surrogate before it.
                let (units, odd) = bytes.as_chunks();
                let after_high = units.last().is_some_and(|&unit| endian.u16(unit) >> 10 == 0x36);
                (units.len() + if after_high { 0 } else { odd.len() }, kernel::utf16(bytes, endian))
            }
            Codec::Utf32(endian) => (bytes.len().div_ceil(4), kernel::utf32(bytes, endian)),
            Codec::Multi(_) => {
                let text = self.decode();
                (text.len(), kernel::utf8(text.as_bytes()))
            }
            Codec::Iso2022Jp => return self.step_until(|_| false),
        };
        let (endings, pairs) = match self.eol {
            Eol::Any => (marks.lf + marks.cr + marks.nel, marks.cr_lf + marks.cr_nel),
            Eol::Lf => (marks.lf + marks.cr_lf, marks.cr_lf),
        };
        // §4.1: a two-part ending is one character and one ending.
        let chars = units - marks.trailing - pairs;
        Tally { bytes: bytes.len(), chars, lines: endings - pairs, ..Tally::default() }
    }

    /// The first offset from `near` that the bytes around it show to be between two characters,
    /// with nothing for a decoder to remember. The run need only start on a whole code unit, so
    /// threads can find their own starting points. `None` if there is no such place close by.
    pub fn cut(self, near: usize) -> Option<usize> {
        let width = self.codec.width();
        let end = (near + Self::CUT_REACH).min(self.bytes.len().saturating_sub(3));
        (near.max(1).next_multiple_of(width)..end).step_by(width).find(|&at| self.may_cut(at))
    }

    /// The tally up to the first place, from `near` on, that is between two characters. The run
    /// must go on for [`LONGEST_CHAR`] bytes beyond that, or end with the text.
    pub fn count_to(self, near: usize) -> Tally {
        match self.cut(near) {
            Some(at) => self.take(at).count(),
            None if self.is_last && near + LONGEST_CHAR > self.bytes.len() => self.count(),
            None => self.step_until(|tally| tally.bytes >= near),
        }
    }

    /// The tally of the first `lines` lines, if each of them ends in an LF byte. Most do, and
    /// finding those bytes is much quicker than [`Run::seek`].
    pub fn count_lines(self, lines: usize) -> Option<Tally> {
        if !self.codec.is_ascii_transparent() {
            return None;
        }
        let end = kernel::nth_lf(self.bytes, lines.checked_sub(1)?)? + 1;
        Some(self.take(end).count()).filter(|tally| tally.lines == lines)
    }

    /// There are at least four bytes after `at`, and at least one code unit before it.
    fn may_cut(self, at: usize) -> bool {
        let (before, after) = self.bytes.split_at(at);
        let (previous, next) = (before[at - 1], after[0]);
        let parts_an_ending = |previous: u32, next: u32| {
            previous == u32::from(CR) && [LF, NEL].map(u32::from).contains(&next)
        };
        match self.codec {
            Codec::Utf8 if is_trailing(next) => {
                // No sequence has four trailing bytes, so this one stands alone.
                before.last_chunk().is_some_and(|last: &[u8; 3]| last.map(is_trailing) == [true; 3])
            }
            Codec::Utf8 => previous != CR || next != LF && !after.starts_with(&NEL_IN_UTF8),
            Codec::Single(table) => {
                let endings = table.endings();
                previous != endings.cr || next != endings.lf && Some(next) != endings.nel
            }
            Codec::Utf16(endian) => {
                let previous = endian.u16([before[at - 2], previous]);
                let next = endian.u16([next, after[1]]);
                let parts_a_pair = previous >> 10 == 0x36 && next >> 10 == 0x37;
                !parts_a_pair && !parts_an_ending(previous.into(), next.into())
            }
            Codec::Utf32(endian) => match (before.last_chunk(), after.first_chunk()) {
                (Some(&previous), Some(&next)) => {
                    !parts_an_ending(endian.u32(previous), endian.u32(next))
                }
                _ => false,
            },
            // Bytes below '0' are part of no sequence. In gb18030, NEL starts with 0x81.
            Codec::Multi(_) => previous < b'0' && (previous != CR || next != LF && next != 0x81),
            Codec::Iso2022Jp => false,
        }
    }
}

fn is_trailing(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

fn utf8_marks(bytes: &[u8]) -> Marks {
    let mut marks = kernel::utf8(bytes);
    if marks.needs_validation && simdutf8::basic::from_utf8(bytes).is_err() {
        let trailing = |chunk: std::str::Utf8Chunk<'_>| {
            let valid = chunk.valid();
            valid.len() - valid.chars().count() + chunk.invalid().len().saturating_sub(1)
        };
        marks.trailing = bytes.utf8_chunks().map(trailing).sum();
    }
    marks
}
