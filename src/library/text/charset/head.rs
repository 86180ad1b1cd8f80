//! What the first bytes tell: a BOM, UTF-16 or UTF-32 without one, or no text at all.

use super::{
    Basis, Charset, Choice,
    binary::{Format, is_odd_control, looks_binary},
    signs::{find_utf16, is_printable},
};
use crate::library::{
    error::{Kind, Result},
    text::{
        ReadAt,
        codec::{Codec, Endian},
        written_size,
    },
};

/// In bytes: how much of the start is looked at.
const HEAD: usize = 4096;
const ENDIANS: [Endian; 2] = [Endian::Little, Endian::Big];

/// What the first bytes of a text say of its charset, and of whether it is text.
#[derive(Clone, Copy)]
pub struct Head {
    /// The first four bytes, padded with a byte that is in no BOM.
    start: [u8; 4],
    /// UTF-16 or UTF-32, as guessed without a BOM.
    pub(super) wide: Option<Charset>,
    /// The byte order that UTF-16 would have, on any evidence at all.
    utf16_order: Endian,
    format: Option<Format>,
    looks_binary: bool,
}

impl Head {
    /// It fails only if a read does. [`Head::require_text`] is what refuses binary data.
    pub fn read(reader: &dyn ReadAt) -> Result<Self> {
        let mut bytes = reader.read_up_to(0, HEAD)?;
        // Most texts show at a glance that they are 8-bit, which matters in a search of many.
        if !has_control_codes(&bytes) {
            let (start, format) = (first_four(&bytes), Format::of(&bytes));
            return Ok(Self {
                start,
                wide: None,
                utf16_order: Endian::Big,
                format,
                looks_binary: false,
            });
        }
        // PowerShell appends UTF-16 to any file. That must not change how the lines before it read.
        if let Some(end) = find_utf16(&bytes).filter(|&end| is_8_bit_lines(&bytes[..end])) {
            bytes.truncate(end);
        }
        // A log that was truncated under its writer starts with a hole. Its end shows what it is.
        let looks_binary = match reader.size().known() {
            Some(size) if size > 16 && bytes.iter().all(|&byte| byte == 0) => {
                let (size, mut end) = (written_size(reader, size)?, Vec::new());
                reader.read_range(size.saturating_sub(HEAD as u64)..size, &mut end)?;
                end.iter().all(|&byte| byte == 0) || looks_binary(&end)
            }
            _ => looks_binary(&bytes),
        };
        let [little, big] = ENDIANS.map(|endian| Utf16Signs::gather(&bytes, endian));
        let utf16 = if little.weight() > big.weight() { little } else { big };
        let utf32 = ENDIANS.into_iter().find(|&endian| is_utf32(&bytes, endian));
        let wide = utf32.map(Charset::utf32);
        let wide = wide.or(utf16.are_convincing(&bytes).then_some(Charset::utf16(utf16.endian)));
        let (start, format) = (first_four(&bytes), Format::of(&bytes));
        Ok(Self { start, wide, utf16_order: utf16.endian, format, looks_binary })
    }

    /// The charset whose BOM the text starts with.
    pub(super) fn bom(&self) -> Option<Charset> {
        // UTF-32LE's BOM starts with UTF-16LE's, so it goes first.
        let unicode = ENDIANS.map(Charset::utf32).into_iter().chain(ENDIANS.map(Charset::utf16));
        unicode
            .chain([Charset::UTF_8, Charset::of(encoding_rs::GB18030)])
            .find(|&charset| self.bom_length(charset) > 0)
    }

    /// The bytes to skip when the text is read in `charset`.
    pub fn bom_length(&self, charset: Charset) -> usize {
        if self.start.starts_with(charset.bom()) { charset.bom().len() } else { 0 }
    }

    /// Settles the byte order of a bare UTF-16 or UTF-32: big-endian (RFC 2781), unless the BOM
    /// or the bytes say otherwise.
    pub fn with_byte_order(&self, charset: Charset) -> Charset {
        let by_bom = |of: fn(Endian) -> Charset| {
            ENDIANS.map(of).into_iter().find(|&charset| self.bom_length(charset) > 0)
        };
        match charset {
            Charset::UTF_16 => by_bom(Charset::utf16).unwrap_or(Charset::utf16(self.utf16_order)),
            Charset::UTF_32 => by_bom(Charset::utf32)
                .or(self.wide.filter(|wide| matches!(wide.codec, Codec::Utf32(_))))
                .unwrap_or(Charset::utf32(Endian::Big)),
            _ => charset,
        }
    }

    /// Fails with `not-text` for a known binary format, and for bytes that look binary unless
    /// `choice` explains them.
    pub(super) fn require_text(&self, choice: Option<Choice>) -> Result<()> {
        let is_named = choice.is_some_and(|choice| choice.basis == Basis::Parameter);
        match self.format {
            Some(Format::Pdf) if is_named => {}
            Some(format) => return Err(format.refusal()),
            None => {}
        }
        let vouched_for = choice.is_some_and(|Choice { charset, basis }| {
            matches!(basis, Basis::Parameter | Basis::Bom) || !charset.extends_ascii()
        });
        if self.looks_binary && !vouched_for {
            let message =
                "this looks like binary data, not plain text; if it is text, name its charset";
            return Err(Kind::NotText
                .because(format!("{message} with charset="))
                .in_library(message));
        }
        Ok(())
    }
}

fn first_four(bytes: &[u8]) -> [u8; 4] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(b' '))
}

/// Whether there are any but tabs, line endings and escapes. Every sign of wide or binary data takes one.
fn has_control_codes(bytes: &[u8]) -> bool {
    let is_usual = |byte: u8| {
        (byte >= b' ') | (byte == b'\t') | (byte == b'\n') | (byte == b'\r') | (byte == 0x1B)
    };
    !bytes.iter().fold(true, |all, &byte| all & is_usual(byte))
}

/// CJK in UTF-16 can look like ASCII with a line ending in it, but seldom for long.
fn is_8_bit_lines(bytes: &[u8]) -> bool {
    let has_line = bytes.len() > 1 && bytes.ends_with(b"\n")
        || memchr::memmem::find(bytes, b"\r\n").is_some()
        || bytes.len() >= 16 && bytes.contains(&b'\n');
    let printable = bytes.iter().filter(|&&byte| is_printable(byte)).count();
    let is_legible = str::from_utf8(bytes).is_ok() || printable * 4 > bytes.len() * 3;
    has_line && is_legible && !bytes.iter().any(|&byte| byte == 0 || is_odd_control(byte.into()))
}

fn is_utf32(bytes: &[u8], endian: Endian) -> bool {
    let units = || bytes.as_chunks().0.iter().map(|&unit| endian.u32(unit));
    let plausible = |unit| unit != 0 && !is_odd_control(unit) && unit < 0x32000;
    // UTF-16 too could pass for rare planes, but not for long.
    let basic = units().filter(|&unit| unit < 0x10000).count();
    units().all(plausible) && basic * 2 > units().count()
}

/// What the bytes would be as UTF-16 in one byte order.
#[derive(Clone, Copy)]
struct Utf16Signs {
    endian: Endian,
    units: usize,
    /// Units whose high byte is NUL or a control code: Latin, Cyrillic, Arabic, Indic, Thai…
    alphabetic: usize,
    /// Other units that could not be two ASCII characters, or that are kana.
    ideographic: usize,
    /// Spaces, tabs, line endings, and the ideographic full stop and comma.
    spaces: usize,
    /// Units with a byte that would be a space or a line ending in an 8-bit text.
    narrow_spaces: usize,
    /// Lone surrogates, odd control codes, private use and noncharacters.
    faults: usize,
    nuls: usize,
}

impl Utf16Signs {
    fn gather(bytes: &[u8], endian: Endian) -> Self {
        let units = bytes.as_chunks().0.iter().map(|&unit| endian.u16(unit));
        let count = |test: fn(u16) -> bool| units.clone().filter(|&unit| test(unit)).count();
        let mut lone = char::decode_utf16(units.clone()).filter(Result::is_err).count();
        if units.clone().next_back().is_some_and(|last| (0xD800..=0xDBFF).contains(&last)) {
            lone -= 1;
        }
        let spaces = count(|unit| matches!(unit, 0x09 | 0x0A | 0x0D | 0x20 | 0x3002 | 0xFF0C));
        let nuls = count(|unit| unit == 0);
        // The high bytes of Indic scripts are 8-bit tabs and line endings, so they need real spaces.
        let has_words = spaces >= 2 && spaces * 30 >= units.len();
        let indic = if has_words { count(|unit| matches!(unit, 0x0900..=0x0DFF)) } else { 0 };
        Self {
            endian,
            units: units.len() - nuls,
            alphabetic: count(|unit| matches!(unit, 0x0001..=0x08FF | 0x0E00..=0x11FF)) + indic,
            ideographic: count(|unit| unit > 0x11FF && (unit & 0x8080 != 0 || unit >> 8 == 0x30)),
            spaces,
            narrow_spaces: count(|unit| {
                // Quotation marks, 上 and 不 are too common to count against UTF-16.
                !matches!(unit, 0..=0xFF | 0x2010..=0x201F | 0x4E0A | 0x4E0D)
                    && unit.to_le_bytes().iter().any(|byte| b"\n\r ".contains(byte))
            }),
            faults: lone
                + count(|unit| {
                    is_odd_control(unit.into()) || matches!(unit, 0xE000..=0xF8FF | 0xFFFE..)
                }),
            nuls,
        }
    }

    fn weight(self) -> usize {
        (self.alphabetic + 8 * self.spaces).saturating_sub(8 * self.faults)
    }

    /// Whether they are enough to read `bytes` as UTF-16 without a BOM.
    fn are_convincing(self, bytes: &[u8]) -> bool {
        if self.faults * 50 > self.units || bytes.len() < 16 && bytes.len() % 2 == 1 {
            return false;
        }
        // 8-bit line endings and no wide ones: control codes are then only field separators.
        if self.spaces == 0 && bytes.contains(&b'\n') {
            return false;
        }
        if self.alphabetic * 5 > self.units * 3 {
            return self.nuls < self.units;
        }
        // Chinese, Japanese and Korean give little away but their line endings. An 8-bit text with
        // a stray NUL beside a space has those too, among many more spaces of its own.
        let is_well_formed =
            str::from_utf8(bytes).err().is_none_or(|error| error.error_len().is_none());
        let is_utf8 = is_well_formed && bytes.iter().filter(|byte| !byte.is_ascii()).count() > 3;
        !is_utf8
            && (self.spaces > 0 && self.nuls == 0)
            && self.ideographic * 3 + self.alphabetic * 2 > self.units
            && self.narrow_spaces < self.spaces + self.units / 10
    }
}
