//! What each character is folded to, and how it bears on its neighbours.

use std::sync::OnceLock;

use unicode_normalization::char::{canonical_combining_class, decompose_canonical};

/// Characters up to U+1FFFF are worked out once, 256 at a time. The rest are rare.
static BLOCKS: [OnceLock<Vec<FoldedChar>>; 512] = [const { OnceLock::new() }; 512];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Class {
    Space,
    Dash,
    /// Of a script without spaces.
    Unspaced,
    #[default]
    Other,
}

/// One character, decomposed, in lower case and with plain punctuation.
#[derive(Clone, Copy, Default)]
pub struct FoldedChar {
    utf8: [u8; 12],
    length: u8,
    /// How many characters it has become.
    pub count: u8,
    pub class: Class,
    /// Whether it is an accent that canonical order may put before the one that precedes it.
    pub is_accent: bool,
}

impl FoldedChar {
    #[inline]
    pub fn of(char: char) -> Self {
        let code = u32::from(char);
        let Some(block) = BLOCKS.get(code as usize >> 8) else { return Self::work_out(char) };
        let block = block.get_or_init(|| {
            let chars = (code & !0xFF..=code | 0xFF).filter_map(char::from_u32);
            chars.map(Self::work_out).collect()
        });
        block[code as usize & 0xFF]
    }

    /// In UTF-8.
    pub fn bytes(&self) -> &[u8] {
        &self.utf8[..usize::from(self.length)]
    }

    /// The same as to extend it with [`FoldedChar::bytes`], but a copy of a fixed length needs no call.
    #[inline]
    pub fn push_to(&self, bytes: &mut Vec<u8>) {
        let length = bytes.len() + usize::from(self.length);
        bytes.extend_from_slice(&self.utf8);
        bytes.truncate(length);
    }

    #[cold]
    fn work_out(char: char) -> Self {
        let mut text = String::new();
        decompose_canonical(char, |part| push_folded(part, &mut text));
        let class = match &*text {
            _ if char.is_whitespace() => Class::Space,
            "-" => Class::Dash,
            _ if is_unspaced(char) => Class::Unspaced,
            _ => Class::Other,
        };
        let is_accent = text.starts_with(|first| canonical_combining_class(first) != 0);
        let mut folded = Self { class, is_accent, ..Self::default() };
        for (slot, byte) in folded.utf8.iter_mut().zip(text.bytes()) {
            *slot = byte;
            folded.length += 1;
            folded.count += u8::from(starts_a_char(byte));
        }
        folded
    }
}

fn push_folded(char: char, text: &mut String) {
    match char {
        '‘' | '’' | '‚' | '‛' | '‹' | '›' | '′' | 'ʼ' => text.push('\''),
        '“' | '”' | '„' | '‟' | '«' | '»' | '″' => text.push('"'),
        '\u{2010}'..='\u{2015}' | '−' => text.push('-'),
        'Œ' | 'œ' => text.push_str("oe"),
        'Ĳ' | 'ĳ' => text.push_str("ij"),
        // Turkish has both this and `i`. The Greek subscript iota must stay an accent, to be put in order.
        'ı' | '\u{345}' => text.push(char),
        // The way through upper case takes `ß` to `ss`, `ς` to `σ` and `ﬁ` to `fi`.
        _ => text
            .extend(char.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase)),
    }
}

/// Whether it is of Chinese, Japanese, Thai, Lao, Tibetan, Burmese, Khmer or Yi, or is their punctuation.
/// Digits and full-width Latin letters make words as others do.
pub fn is_unspaced(char: char) -> bool {
    match char {
        '\u{FF01}'..='\u{FF60}' => !char.is_alphanumeric(),
        '\u{E00}'..='\u{109F}' | '\u{1780}'..='\u{17FF}' => !char.is_numeric(),
        '\u{2E80}'..='\u{312F}'
        | '\u{3190}'..='\u{A4CF}'
        | '\u{F900}'..='\u{FAFF}'
        | '\u{FE30}'..='\u{FE4F}'
        | '\u{FF61}'..='\u{FF9F}'
        | '\u{20000}'..='\u{3FFFF}' => true,
        _ => false,
    }
}

/// Whether a byte of UTF-8 is the first of a character.
pub fn starts_a_char(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// The last character in some UTF-8.
pub fn last_char(bytes: &[u8]) -> Option<char> {
    first_char(&bytes[bytes.iter().rposition(|&byte| starts_a_char(byte))?..])
}

/// The first character in some UTF-8.
pub fn first_char(bytes: &[u8]) -> Option<char> {
    match *bytes.first()? {
        byte @ ..0x80 => Some(byte.into()),
        byte => str::from_utf8(bytes.get(..byte.leading_ones() as usize)?).ok()?.chars().next(),
    }
}
