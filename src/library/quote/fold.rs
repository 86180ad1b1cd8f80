//! Folds a text so that what does not matter to a quote is gone, and keeps the way back to positions.
//!
//! Much still matters: `102` is not `10²`, `now here` is not `nowhere`, and `resign` is not `re-` and
//! `sign` on two lines. Soft hyphens, the dot of the Turkish `İ` and a terminal's colour codes all stay.

use std::ops::Range;

use multiversion::multiversion;
use unicode_normalization::char::canonical_combining_class;

use super::chars::{Class, FoldedChar, last_char, starts_a_char};

/// In bytes: what is classified at a time, and so the furthest that a position has to be counted.
const CHUNK: usize = if cfg!(test) { 16 } else { 2048 };
/// An accent moves past no more than so many others, as in Unicode's stream-safe text.
const MOST_ACCENTS: usize = 30;

/// A stretch of folded text, to which more can be added.
///
/// A run of white space is one space, or nothing after a dash and beside a script without spaces. A run
/// of dashes is one hyphen. Equal bytes are therefore not enough: see [`Folded::agrees`].
#[derive(Default)]
pub struct Folded {
    /// UTF-8.
    pub bytes: Vec<u8>,
    /// In order. Outside them, each character of `bytes` stands for one of the text.
    edits: Vec<Edit>,
    /// The character positions in the text at which `bytes` starts and ends.
    chars: Range<u64>,
    last: Class,
}

/// Some characters of the text, and the bytes that they have become.
struct Edit {
    bytes: Range<usize>,
    chars: Range<u64>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Spaces,
    /// One no-break space or thin space, between characters that are not white space.
    NarrowSpace,
    /// White space with a line break in it.
    LineBreak,
    Dashes,
    /// One en dash or em dash, for which plain texts have `-`, `--` or `---`.
    LongDash,
    Other,
}

impl Folded {
    /// A whole string, with positions from 0.
    pub fn of(text: &str) -> Self {
        let mut folded = Self::default();
        folded.push(text);
        folded
    }

    /// Empties it, for text that starts at this character position.
    pub fn restart(&mut self, position: u64) {
        self.bytes.clear();
        self.edits.clear();
        (self.chars, self.last) = (position..position, Class::Other);
    }

    /// Adds text in which each line ending is one character. How a text is divided between calls
    /// makes no difference.
    pub fn push(&mut self, mut text: &str) {
        let (mut plain, mut needs_care) = ([0; CHUNK], [0; CHUNK]);
        while !text.is_empty() {
            let chunk;
            (chunk, text) = text.split_at(text.floor_char_boundary(CHUNK));
            if !matches!(self.last, Class::Space | Class::Dash) {
                // An empty edit, so that no position is counted from further back than this.
                self.push_edit(Kind::Other, b"", 0);
            }
            classify(chunk.as_bytes(), &mut plain, &mut needs_care);
            let mut at = 0;
            while at < chunk.len() {
                if needs_care[at] == 0 && !matches!(plain[at], b' ' | b'-') {
                    let run = memchr::memchr(1, &needs_care[at..]).unwrap_or_default();
                    self.bytes.extend_from_slice(&plain[at..at + run]);
                    self.chars.end += run as u64;
                    self.last = Class::Other;
                    at += run;
                }
                for char in chunk[at..].chars() {
                    self.push_char(char);
                    at += char.len_utf8();
                    if chunk.as_bytes().get(at).is_some_and(u8::is_ascii_alphanumeric) {
                        break;
                    }
                }
            }
        }
    }

    #[inline]
    fn push_char(&mut self, char: char) {
        let folded = FoldedChar::of(char);
        match (folded.class, self.last, self.edits.last_mut()) {
            (Class::Other, ..) if folded.count == 1 && !folded.is_accent => {
                folded.push_to(&mut self.bytes)
            }
            (Class::Space, Class::Space, Some(run)) => {
                run.chars.end += 1;
                let has_break = run.kind == Kind::LineBreak || is_a_line_break(char);
                run.kind = if has_break { Kind::LineBreak } else { Kind::Spaces };
            }
            (Class::Space, last, _) => {
                let kind = match char {
                    '\u{A0}' | '\u{2007}' | '\u{2009}' | '\u{202F}' => Kind::NarrowSpace,
                    _ if is_a_line_break(char) => Kind::LineBreak,
                    _ => Kind::Spaces,
                };
                self.push_edit(kind, if last == Class::Other { b" " } else { b"" }, 1);
            }
            (Class::Dash, Class::Dash, Some(run)) => {
                run.chars.end += 1;
                run.kind = Kind::Dashes;
            }
            (Class::Dash, ..) => {
                let is_long = matches!(char, '–' | '—' | '―');
                self.push_edit(if is_long { Kind::LongDash } else { Kind::Dashes }, b"-", 1);
            }
            (Class::Unspaced, Class::Space, Some(run)) => {
                run.bytes.end = run.bytes.start;
                self.bytes.truncate(run.bytes.end);
                self.push_letters(&folded);
            }
            _ => self.push_letters(&folded),
        }
        self.chars.end += 1;
        self.last = folded.class;
    }

    #[inline]
    fn push_letters(&mut self, folded: &FoldedChar) {
        if folded.is_accent {
            for accent in String::from_utf8_lossy(folded.bytes()).chars() {
                self.insert_accent(accent);
            }
            self.push_edit(Kind::Other, b"", 1);
        } else if folded.count > 1 {
            self.push_edit(Kind::Other, folded.bytes(), 1);
        } else {
            folded.push_to(&mut self.bytes);
        }
    }

    /// Puts it in canonical order among the accents at the end.
    fn insert_accent(&mut self, accent: char) {
        let (class, mut at) = (canonical_combining_class(accent), self.bytes.len());
        for _ in 0..MOST_ACCENTS {
            match last_char(&self.bytes[..at]) {
                Some(last) if canonical_combining_class(last) > class => at -= last.len_utf8(),
                _ => break,
            }
        }
        self.bytes.splice(at..at, accent.encode_utf8(&mut [0; 4]).bytes());
    }

    /// Adds `bytes` for the next `chars` characters, which the caller counts.
    #[inline]
    fn push_edit(&mut self, kind: Kind, bytes: &[u8], chars: u64) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        let chars = self.chars.end..self.chars.end + chars;
        self.edits.push(Edit { bytes: start..self.bytes.len(), chars, kind });
    }

    /// Drops bytes from the start, but leaves at least `length` of them.
    pub fn keep_last(&mut self, length: usize) {
        let most = self.bytes.len().saturating_sub(length);
        let dropped = self.edits.partition_point(|edit| edit.bytes.end < most);
        let Some(last) = self.edits.drain(..dropped).next_back() else { return };
        self.bytes.drain(..last.bytes.end);
        self.chars.start = last.chars.end;
        for Edit { bytes, .. } in &mut self.edits {
            *bytes = bytes.start - last.bytes.end..bytes.end - last.bytes.end;
        }
    }

    /// The position in the text of what starts at this offset. `None` inside what one character has become.
    pub fn start_position(&self, offset: usize) -> Option<u64> {
        self.position(offset, self.edits.partition_point(|edit| edit.bytes.end <= offset))
    }

    /// As [`Folded::start_position`], for what ends there. It is before any white space that is gone.
    pub fn end_position(&self, offset: usize) -> Option<u64> {
        let is_before = |edit: &Edit| {
            edit.bytes.end <= offset && (edit.bytes.start < offset || edit.kind == Kind::Other)
        };
        self.position(offset, self.edits.partition_point(is_before))
    }

    /// `passed` is the number of edits that lie before the place.
    fn position(&self, offset: usize, passed: usize) -> Option<u64> {
        if self.edits.get(passed).is_some_and(|next| next.bytes.start < offset) {
            return None;
        }
        let (from, position) = match self.edits[..passed].last() {
            Some(edit) => (edit.bytes.end, edit.chars.end),
            None => (0, self.chars.start),
        };
        let chars = self.bytes[from..offset].iter().filter(|&&byte| starts_a_char(byte)).count();
        Some(position + chars as u64)
    }

    /// Whether all of `quote`, whose bytes are also here from `start` on, is the same in what folding has
    /// left out. Only a line break may stand where the other has no white space, and only a long dash
    /// where the other has several hyphens.
    pub fn agrees(&self, start: usize, quote: &Self) -> bool {
        let length = quote.bytes.len();
        self.is_allowed_by(start, quote, 0, length) && quote.is_allowed_by(0, self, start, length)
    }

    fn is_allowed_by(&self, start: usize, other: &Self, other_start: usize, length: usize) -> bool {
        for edit in self.edits_from(start).take_while(|edit| edit.bytes.start < start + length) {
            let (offset, count) = (edit.bytes.start - start, edit.chars.end - edit.chars.start);
            let mut counterparts = other.edits_at(other_start + offset);
            let is_allowed = match edit.kind {
                Kind::Spaces | Kind::NarrowSpace if edit.bytes.is_empty() && offset > 0 => {
                    counterparts.any(|theirs| {
                        matches!(theirs.kind, Kind::Spaces | Kind::NarrowSpace | Kind::LineBreak)
                    })
                }
                Kind::Dashes if count > 1 => counterparts.any(|theirs| match theirs.kind {
                    Kind::Dashes => theirs.chars.end - theirs.chars.start == count,
                    kind => kind == Kind::LongDash && count <= 3,
                }),
                _ => true,
            };
            if !is_allowed {
                return false;
            }
        }
        true
    }

    /// Whether the space at this offset stands for one no-break space or thin space.
    pub fn is_a_narrow_space(&self, offset: usize) -> bool {
        self.edits_at(offset).any(|edit| edit.kind == Kind::NarrowSpace)
    }

    fn edits_at(&self, offset: usize) -> impl Iterator<Item = &Edit> {
        self.edits_from(offset).take_while(move |edit| edit.bytes.start == offset)
    }

    fn edits_from(&self, offset: usize) -> impl Iterator<Item = &Edit> {
        self.edits[self.edits.partition_point(|edit| edit.bytes.start < offset)..].iter()
    }
}

fn is_a_line_break(char: char) -> bool {
    matches!(char, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Folds each byte as ASCII that stands alone, and sets `needs_care` to 1 for the last byte and wherever that may
/// not be enough. It sees every byte of a text, so it has no branch, and the compiler vectorises it.
#[multiversion(targets("x86_64+avx2"))]
fn classify(bytes: &[u8], plain: &mut [u8; CHUNK], needs_care: &mut [u8; CHUNK]) {
    for (plain, &byte) in plain.iter_mut().zip(bytes) {
        *plain = if matches!(byte, b'\t'..=b'\r') { b' ' } else { byte.to_ascii_lowercase() };
    }
    let plain = &plain[..bytes.len()];
    for ((needs_care, &byte), &next) in needs_care.iter_mut().zip(plain).zip(&plain[1..]) {
        let may_join = (next == b' ') | !next.is_ascii();
        let starts_a_run = (byte == b' ') & may_join | (byte == b'-') & (may_join | (next == b'-'));
        *needs_care = u8::from(!byte.is_ascii() | starts_a_run);
    }
    needs_care[bytes.len() - 1] = 1;
}
