//! Signs in some bytes that they are not all in the charset in which they are read.

use std::ops::Add;

use super::{Basis, Charset, Choice};
use crate::library::{
    notice::Notice,
    text::codec::{Codec, ESC, has_high_byte},
};

/// What some samples of a text hold, whatever its charset is taken to be.
#[derive(Clone, Copy, Default)]
pub struct Signs {
    has_high_bytes: bool,
    /// Lines that are [surely UTF-8](is_surely_utf8), and lines that cannot be UTF-8.
    utf8_lines: usize,
    other_lines: usize,
    has_utf16: bool,
    /// See [`has_8_bit_line`].
    has_8_bit_line: bool,
    /// See [`has_other_script`].
    has_other_script: bool,
}

impl Signs {
    /// `bytes` start at a character, and may end in the middle of one.
    pub fn of(bytes: &[u8]) -> Self {
        let mut signs = Self { has_high_bytes: has_high_byte(bytes), ..Self::default() };
        if memchr::memchr(0, bytes).is_some() {
            signs.has_utf16 = find_utf16(bytes).is_some();
        }
        signs.has_8_bit_line = has_8_bit_line(bytes);
        if !signs.has_high_bytes {
            return signs;
        }
        // Most texts are well-formed, and then one telling line is enough.
        let is_well_formed = simdutf8::basic::from_utf8(bytes).is_ok();
        signs.has_other_script = !is_well_formed && has_other_script(bytes, 24);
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
            Codec::Utf16(_) | Codec::Utf32(_) => {
                (self.has_8_bit_line && !self.has_utf16, self.has_8_bit_line)
            }
            _ if choice.basis == Basis::Default || choice.charset == Charset::US_ASCII => {
                (false, self.has_utf16)
            }
            Codec::Utf8 => (self.other_lines > 0, self.has_utf16 || self.other_lines > 0),
            Codec::Single(_) => {
                let is_not_latin = self.has_other_script && is_latin(choice.charset);
                (is_all_utf8 || is_not_latin, self.has_utf16 || self.utf8_lines > 0 || is_not_latin)
            }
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
            has_other_script: self.has_other_script || other.has_other_script,
        }
    }
}

/// Whether bytes that are read as UTF-16 or UTF-32 hold a line of 8-bit text.
fn has_8_bit_line(bytes: &[u8]) -> bool {
    let ends_ascii = |at: usize| at >= 4 && bytes[at - 4..at].iter().copied().all(is_printable);
    let mut start = 0;
    for end in memchr::memchr_iter(0, bytes).chain([bytes.len()]) {
        let starts_a_line = bytes[..start].ends_with(b"\n\0");
        if end - start >= 3 && is_8_bit_text(&bytes[start..end], starts_a_line, end == bytes.len())
        {
            return true;
        }
        start = end + 1;
    }
    memchr::memmem::find_iter(bytes, b"\r\n").any(ends_ascii)
}

/// Chinese and kana in UTF-16 can look like ASCII too, but seldom like words with spaces, or like
/// a whole last line. `stretch` has no NUL.
fn is_8_bit_text(stretch: &[u8], starts_a_line: bool, is_last: bool) -> bool {
    let stretch = stretch.strip_prefix(b"\xFF\xFE").unwrap_or(stretch);
    let start = &stretch[..stretch.len().min(64)];
    let printable = start.iter().filter(|&&byte| is_printable(byte) || byte == ESC).count();
    let is_utf8 = str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    let has_controls = start.iter().filter(|byte| byte.is_ascii()).count() > printable;
    if has_controls || !is_utf8 && printable * 10 < start.len() * 9 {
        return false;
    }
    let is_of_a_word = |bytes: &[u8]| {
        bytes.iter().all(u8::is_ascii_lowercase) || bytes.iter().all(u8::is_ascii_uppercase)
    };
    let has_a_word = start.windows(3).any(is_of_a_word);
    let has_spaces =
        start.len() >= 10 && start[1..start.len() - 1].iter().any(|byte| b" \n".contains(byte));
    // Gurmukhi and Gujarati have an LF in every other byte.
    let has_an_ending = matches!(stretch, [.., other, _, b'\n'] if *other != b'\n');
    has_a_word && has_spaces || is_last && (has_an_ending || starts_a_line && has_a_word)
}

/// Whether most bytes above 0x7F make whole words, as in Cyrillic or Chinese, and at least `least`
/// of them do. Accents stand alone.
pub fn has_other_script(bytes: &[u8], least: usize) -> bool {
    let (mut all, mut in_words) = (0, 0);
    for run in bytes.split(u8::is_ascii) {
        // A row of one sign is a rule or a bar.
        if run.iter().any(|&byte| byte != run[0]) && run.len() >= 4 && str::from_utf8(run).is_err()
        {
            in_words += run.len();
        }
        all += run.len();
    }
    in_words >= least && in_words * 2 > all
}

/// Whether a charset's upper half is accented Latin letters. Vietnamese is left out, since it stacks them.
pub fn is_latin(charset: Charset) -> bool {
    charset.name != "windows-1258"
        && charset.decode(b"\xC4\xE4\xE9").chars().all(|char| char < '\u{250}')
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
