//! ISO-2022-JP, read as the WHATWG Encoding Standard reads it, with a state that can be stored.
//!
//! `encoding_rs` cannot be restarted in mid-text here. An escape sequence is counted with the
//! character after it.

use std::char::REPLACEMENT_CHARACTER as BAD;

use super::{ESC, Shift};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Set {
    Ascii,
    Roman,
    Katakana,
    Kanji,
}

/// The first character, the bytes that it takes and the state after it.
pub(super) fn first(bytes: &[u8], shift: Shift) -> Option<(char, usize, Shift)> {
    let (set, just_chosen) = match shift {
        Shift::Jis(set, just_chosen) => (set, just_chosen),
        _ => (Set::Ascii, false),
    };
    let chosen = match bytes {
        [ESC, b'(', b'B', ..] => Some(Set::Ascii),
        [ESC, b'(', b'J', ..] => Some(Set::Roman),
        [ESC, b'(', b'I', ..] => Some(Set::Katakana),
        [ESC, b'$', b'@' | b'B', ..] => Some(Set::Kanji),
        _ => None,
    };
    if let Some(set) = chosen {
        // Two escape sequences in a row are an error.
        if just_chosen {
            return Some((BAD, 3, Shift::Jis(set, true)));
        }
        let (char, length, shift) = first(&bytes[3..], Shift::Jis(set, true))?;
        return Some((char, 3 + length, shift));
    }
    let (char, length) = match (set, bytes) {
        (_, []) => return None,
        (_, [0x0E | 0x0F | ESC | 0x80.., ..]) => (BAD, 1),
        (Set::Roman, [b'\\', ..]) => ('¥', 1),
        (Set::Roman, [b'~', ..]) => ('‾', 1),
        (Set::Ascii | Set::Roman, &[byte, ..]) => (byte.into(), 1),
        (Set::Katakana, &[byte @ 0x21..=0x5F, ..]) => (by_euc_jp(0x8E, byte), 1),
        (Set::Kanji, &[lead @ 0x21..=0x7E, trail @ 0x21..=0x7E, ..]) => (by_euc_jp(lead, trail), 2),
        (Set::Kanji, &[0x21..=0x7E, trail, ..]) if trail != ESC => (BAD, 2),
        _ => (BAD, 1),
    };
    Some((char, length, Shift::Jis(set, false)))
}

/// EUC-JP has the same tables, with the high bits set.
fn by_euc_jp(lead: u8, trail: u8) -> char {
    let mut units = [0; 2];
    let mut decoder = encoding_rs::EUC_JP.new_decoder_without_bom_handling();
    let _ = decoder.decode_to_utf16(&[lead | 0x80, trail | 0x80], &mut units, true);
    char::from_u32(units[0].into()).unwrap_or(BAD)
}
