//! Pure functions from stored bytes to counts and characters, for each family of charsets.
//!
//! They all work on a [`Run`]: bytes that start and end between two characters, and so never
//! inside a byte sequence or between a CR and the LF or NEL that belongs to it.
//!
//! Saved gzip indexes hold what this module counts. If that changes, raise `FORMAT` in `library/source/gzip/saved.rs`.

mod count;
mod decode;
pub mod dos;
mod iso2022jp;
mod kernel;
mod lines;
mod single;
mod step;

use encoding_rs::Encoding;

pub use kernel::{count_lfs, has_high_byte, has_high_byte_or_escape};
pub use lines::after_lfs;
pub use single::SingleByte;

const CR: u8 = b'\r';
const LF: u8 = b'\n';
const NEL: u8 = 0x85;
const NEL_IN_UTF8: [u8; 2] = [0xC2, NEL];
pub const ESC: u8 = 0x1B;

/// No character, with any escape sequence before it and the LF or NEL after a CR, is longer.
pub const LONGEST_CHAR: usize = 16;

/// Which characters end a line. A line ending counts as one character, however it is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Eol {
    /// CRLF, LF, CR, NEL and CR+NEL, as in RFC 5147 §4.1.
    #[default]
    Any,
    /// LF and CRLF, as `grep -n` counts.
    Lf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Endian {
    Little,
    Big,
}

impl Endian {
    pub fn u16(self, bytes: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(bytes),
            Self::Big => u16::from_be_bytes(bytes),
        }
    }

    pub fn u32(self, bytes: [u8; 4]) -> u32 {
        match self {
            Self::Little => u32::from_le_bytes(bytes),
            Self::Big => u32::from_be_bytes(bytes),
        }
    }
}

/// How a family of charsets is counted and decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Codec {
    Utf8,
    Single(SingleByte),
    Utf16(Endian),
    Utf32(Endian),
    /// Shift_JIS, EUC-JP, EUC-KR, GBK, gb18030 and Big5.
    Multi(&'static Encoding),
    Iso2022Jp,
}

impl Codec {
    /// The bytes in a code unit.
    pub fn width(self) -> usize {
        match self {
            Self::Utf16(_) => 2,
            Self::Utf32(_) => 4,
            _ => 1,
        }
    }

    /// Whether bytes below 0x80 are the ASCII characters, ESC aside.
    pub fn extends_ascii(self) -> bool {
        self.width() == 1 && self != Self::Single(SingleByte::Ibm037)
    }

    /// Whether ASCII text is stored as the same bytes, with no escape sequences that change their
    /// meaning. Such text can be looked for without decoding.
    pub fn is_ascii_transparent(self) -> bool {
        self.extends_ascii() && self != Self::Iso2022Jp
    }
}

/// What a decoder remembers between two characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shift {
    #[default]
    None,
    /// Between the two code points that one Big5 pair stands for. The pair's bytes lie ahead.
    InsidePair,
    /// ISO-2022-JP's character set, and whether an escape sequence has only just chosen it.
    Jis(iso2022jp::Set, bool),
}

impl Shift {
    /// Every state. The index stores a state as its place in this list.
    pub const ALL: [Self; 10] = {
        use iso2022jp::Set::{Ascii, Kanji, Katakana, Roman};
        [
            Self::None,
            Self::InsidePair,
            Self::Jis(Ascii, false),
            Self::Jis(Ascii, true),
            Self::Jis(Roman, false),
            Self::Jis(Roman, true),
            Self::Jis(Katakana, false),
            Self::Jis(Katakana, true),
            Self::Jis(Kanji, false),
            Self::Jis(Kanji, true),
        ]
    };

    /// The ISO-2022-JP escape sequence that leads to this state.
    pub fn escape(self) -> &'static [u8] {
        match self {
            Self::Jis(iso2022jp::Set::Roman, _) => b"\x1b(J",
            Self::Jis(iso2022jp::Set::Katakana, _) => b"\x1b(I",
            Self::Jis(iso2022jp::Set::Kanji, _) => b"\x1b$B",
            _ => b"\x1b(B",
        }
    }
}

/// The counts of some text. Those of adjacent texts add up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub bytes: usize,
    pub chars: usize,
    /// Line endings, so an unfinished last line is not counted.
    pub lines: usize,
    /// The state at its end.
    pub shift: Shift,
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        let (chars, lines) = (self.chars + next.chars, self.lines + next.lines);
        Self { bytes: self.bytes + next.bytes, chars, lines, shift: next.shift }
    }
}

/// Stored bytes that start and end between two characters, and all that is needed to read them.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub codec: Codec,
    pub eol: Eol,
    pub bytes: &'a [u8],
    /// The state at its start.
    pub shift: Shift,
    /// Whether the text ends here, where an unfinished byte sequence reads differently.
    pub is_last: bool,
}

impl Run<'_> {
    /// What is left after `tally`.
    pub fn skip(self, tally: Tally) -> Self {
        Self { bytes: &self.bytes[tally.bytes..], shift: tally.shift, ..self }
    }

    /// The first `length` bytes.
    pub fn take(self, length: usize) -> Self {
        let is_last = self.is_last && length == self.bytes.len();
        Self { bytes: &self.bytes[..length], is_last, ..self }
    }
}
