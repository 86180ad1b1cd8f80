//! Signs in some bytes that they are not all in the charset in which they are read.

use std::ops::Add;

use super::{Basis, Charset, Choice};
use crate::{
    notice::Notice,
    text::codec::{Codec, has_high_byte},
};

/// What some samples of a text hold, whatever its charset is taken to be.
#[derive(Clone, Copy, Default)]
pub struct Signs {
    has_high_bytes: bool,
    /// Lines that are [surely UTF-8](is_surely_utf8), and lines that cannot be UTF-8.
    utf8_lines: usize,
    other_lines: usize,
    has_utf16: bool,
    /// Whether some ASCII ends in an 8-bit CRLF.
    has_8_bit_line: bool,
}

impl Signs {
    /// `bytes` start at a character, and may end in the middle of one.
    pub fn of(bytes: &[u8]) -> Self {
        let mut signs = Self { has_high_bytes: has_high_byte(bytes), ..Self::default() };
        if memchr::memchr(0, bytes).is_some() {
            signs.has_utf16 = find_utf16(bytes).is_some();
            signs.has_8_bit_line = memchr::memmem::find_iter(bytes, b"\r\n")
                .any(|at| at >= 4 && bytes[at - 4..at].iter().copied().all(is_printable));
        }
        if !signs.has_high_bytes {
            return signs;
        }
        // Most texts are well-formed, and then one telling line is enough.
        let is_well_formed = simdutf8::basic::from_utf8(bytes).is_ok();
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            match str::from_utf8(line) {
                Ok(line) => signs.utf8_lines += usize::from(is_surely_utf8(line)),
                Err(error) => signs.other_lines += usize::from(error.error_len().is_some()),
            }
            if is_well_formed && signs.utf8_lines > 0 {
                break;
            }
        }
        signs
    }

    /// As [`Signs::of`], but only those that bear on reading the bytes as `choice` says. That is much quicker.
    pub fn when_read_as(choice: Choice, bytes: &[u8]) -> Self {
        let is_beyond_doubt = choice.charset.codec == Codec::Utf8
            && memchr::memchr(0, bytes).is_none()
            && simdutf8::basic::from_utf8(bytes).is_ok();
        if is_beyond_doubt { Self::default() } else { Self::of(bytes) }
    }

    /// What to say of these bytes when they are read as `choice` says. A reader who names a charset
    /// is taken at their word.
    pub fn notice(self, choice: Choice) -> Option<Notice> {
        let is_declared = matches!(choice.basis, Basis::Header | Basis::Config);
        let is_all_utf8 = self.has_high_bytes && self.other_lines == 0;
        let (is_contradicted, is_mixed) = match choice.charset.codec {
            _ if choice.basis == Basis::Parameter => (false, false),
            Codec::Utf16(_) | Codec::Utf32(_) => (false, self.has_8_bit_line),
            _ if choice.basis == Basis::Default || choice.charset == Charset::US_ASCII => {
                (false, self.has_utf16)
            }
            Codec::Utf8 => (self.other_lines > 0, self.has_utf16 || self.other_lines > 0),
            Codec::Single(_) => (is_all_utf8, self.has_utf16 || self.utf8_lines > 0),
            // A few of many lines in a CJK charset are UTF-8 by chance.
            _ => {
                let has_utf8 = self.utf8_lines * 20 > self.other_lines;
                (is_all_utf8 && has_utf8, self.has_utf16 || has_utf8)
            }
        };
        if is_declared && is_contradicted {
            return Some(Notice::CharsetConflict);
        }
        is_mixed.then_some(Notice::MixedCharsets)
    }
}

impl Add for Signs {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            has_high_bytes: self.has_high_bytes || other.has_high_bytes,
            utf8_lines: self.utf8_lines + other.utf8_lines,
            other_lines: self.other_lines + other.other_lines,
            has_utf16: self.has_utf16 || other.has_utf16,
            has_8_bit_line: self.has_8_bit_line || other.has_8_bit_line,
        }
    }
}

/// Whether a line is well-formed in a way that text in another charset hardly ever is by chance: it
/// has an accent inside a word, a punctuation mark, or several other characters.
pub fn is_surely_utf8(line: &str) -> bool {
    let is_letter = |at: usize| line.as_bytes().get(at).is_some_and(u8::is_ascii_alphabetic);
    let mut weight = 0;
    for (at, char) in line.char_indices() {
        weight += match char {
            '\0'..='\x7F' => 0,
            'À'..='ſ' if is_letter(at.wrapping_sub(1)) || is_letter(at + 2) => 4,
            '\u{2000}'..='\u{27BF}' | '\u{1F000}'..='\u{1FAFF}' => 4,
            '\u{80}'..='\u{7FF}' => 1,
            _ => 2,
        };
        if weight >= 4 {
            return true;
        }
    }
    false
}

/// The offset of the first run of ASCII in UTF-16LE, as Windows writes it, with any BOM before it.
pub fn find_utf16(bytes: &[u8]) -> Option<usize> {
    let is_ascii = |run: &[u8]| run.chunks(2).all(|unit| is_printable(unit[0]) && unit[1] == 0);
    let at = bytes.windows(8).position(is_ascii)?;
    Some(bytes[..at].strip_suffix(b"\xFF\xFE").map_or(at, <[u8]>::len))
}

pub fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~' | b'\t' | b'\n' | b'\r')
}
