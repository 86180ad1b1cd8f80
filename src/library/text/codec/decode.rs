//! Turns a run into UTF-8. A malformed sequence becomes one U+FFFD, as in the WHATWG standard.

use std::{borrow::Cow, char::REPLACEMENT_CHARACTER};

use super::{CR, Codec, Endian, Eol, LF, NEL_IN_UTF8, Run, Shift, has_high_byte, iso2022jp};

impl<'a> Run<'a> {
    /// The text, with its line endings as stored.
    pub fn decode(self) -> Cow<'a, str> {
        let bytes = self.bytes;
        match self.codec {
            Codec::Utf8 => match simdutf8::basic::from_utf8(bytes) {
                Ok(text) => text.into(),
                Err(_) => String::from_utf8_lossy(bytes),
            },
            Codec::Single(_) if self.codec.extends_ascii() && !has_high_byte(bytes) => {
                Self { codec: Codec::Utf8, ..self }.decode()
            }
            Codec::Single(table) => table.decode(bytes).into(),
            Codec::Utf16(Endian::Little) => {
                encoding_rs::UTF_16LE.decode_without_bom_handling(bytes).0
            }
            Codec::Utf16(Endian::Big) => encoding_rs::UTF_16BE.decode_without_bom_handling(bytes).0,
            Codec::Utf32(endian) => {
                let char = |unit: &[u8]| char::from_u32(endian.u32(unit.try_into().ok()?));
                bytes.chunks(4).map(|unit| char(unit).unwrap_or(REPLACEMENT_CHARACTER)).collect()
            }
            Codec::Multi(encoding) => {
                // Unless the text ends here, a space stands in for what follows, so that an
                // unfinished sequence is taken apart as it is in the whole text.
                let beyond: &[u8] = if self.is_last { b"" } else { b" " };
                let mut text =
                    encoding.decode_without_bom_handling(&[bytes, beyond].concat()).0.into_owned();
                text.truncate(text.len() - beyond.len());
                if self.shift == Shift::InsidePair && !text.is_empty() {
                    text.remove(0);
                }
                text.into()
            }
            Codec::Iso2022Jp => {
                let (mut rest, mut shift) = (bytes, self.shift);
                let next = || {
                    let (char, length, after) = iso2022jp::first(rest, shift)?;
                    (rest, shift) = (&rest[length..], after);
                    Some(char)
                };
                std::iter::from_fn(next).collect()
            }
        }
    }
}

impl Eol {
    /// The same text with each line ending as one LF, so that a code point is a character.
    pub(crate) fn normalise(self, text: Cow<'_, str>) -> Cow<'_, str> {
        let mut plain = String::new();
        let mut copied = 0;
        let bytes = text.as_bytes();
        for at in memchr::memchr2_iter(CR, NEL_IN_UTF8[0], bytes) {
            let length = match (self, &bytes[at..]) {
                _ if at < copied => continue,
                (_, [CR, LF, ..]) | (Self::Any, [0xC2, 0x85, ..]) => 2,
                (Self::Any, [CR, 0xC2, 0x85, ..]) => 3,
                (Self::Any, [CR, ..]) => 1,
                _ => continue,
            };
            plain.reserve(text.len() - copied);
            plain.push_str(&text[copied..at]);
            plain.push('\n');
            copied = at + length;
        }
        if copied == 0 {
            return text;
        }
        plain.push_str(&text[copied..]);
        plain.into()
    }
}
