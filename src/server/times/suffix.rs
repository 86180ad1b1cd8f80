//! Reads what may follow a time of day: AM or PM, and a zone. Each function gives the rest, or `None` if that is not there.

use super::fields::{Fields, value_of};

/// In hours. Names that several zones share, such as CST and IST, are left out.
const ZONES: [(&str, i32); 22] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("MSK", 3),
    ("JST", 9),
    ("KST", 9),
    ("AEST", 10),
    ("AEDT", 11),
    ("NZST", 12),
    ("NZDT", 13),
    ("EST", -5),
    ("EDT", -4),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

/// Java puts a narrow space before AM and PM.
pub fn without_a_space(bytes: &[u8]) -> &[u8] {
    match bytes {
        [b' ', rest @ ..] | [0xE2, 0x80, 0xAF, rest @ ..] => rest,
        _ => bytes,
    }
}

/// AM or PM, which it applies to the hour.
pub fn meridiem<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    let (afternoon, rest) = match bytes {
        [b'A', b'M', rest @ ..] | [b'a', b'm', rest @ ..] => (0, rest),
        [b'P', b'M', rest @ ..] | [b'p', b'm', rest @ ..] => (12, rest),
        _ => return None,
    };
    // In `03:00:00 pm-utils`, it is a part of a name.
    if !(1..=12).contains(&fields.hour) || rest.first().is_some_and(|&next| is_in_a_name(next)) {
        return None;
    }
    (fields.hour, fields.suffixes.meridiem) = (fields.hour % 12 + afternoon, true);
    Some(rest)
}

fn is_in_a_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)
}

/// The one to five capitals that `bytes` start with, and the rest.
pub fn split_capitals(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let length = bytes.iter().take(6).take_while(|byte| byte.is_ascii_uppercase()).count();
    (1..6).contains(&length).then(|| bytes.split_at(length))
}

/// An offset, a name, or both, as in `GMT+0200` and Go's `+0200 CEST`.
pub fn zone<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    if let [b'+' | b'-', ..] = bytes {
        return offset(bytes, fields);
    }
    let (word, rest) = split_capitals(bytes)?;
    let (_, hours) = ZONES.iter().find(|(name, _)| name.as_bytes() == word)?;
    match rest {
        [b'+' | b'-', ..] if *hours == 0 && word.len() == 3 => offset(rest, fields),
        [b'-' | b'_', next, ..] if word.len() > 1 && next.is_ascii_alphanumeric() => None,
        [next, ..] if next.is_ascii_alphanumeric() => None,
        _ => {
            fields.offset = Some(hours * 3600);
            Some(rest)
        }
    }
}

/// `+02`, `+0200` or `+02:00`.
fn offset<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    let (hours, rest) = bytes.get(1..)?.split_at_checked(2)?;
    let (minutes, rest) = match rest {
        [b':', tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..]
        | [tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..] => (value_of(&[*tens, *ones])?, rest),
        _ => (0, rest),
    };
    let hours =
        value_of(hours).filter(|&hours| hours <= 14 && minutes < 60 && minutes % 15 == 0)?;
    if rest.first().is_some_and(u8::is_ascii_alphanumeric) {
        return None;
    }
    let seconds = i32::try_from(hours * 3600 + minutes * 60).ok()?;
    fields.offset = Some(if bytes[0] == b'-' { -seconds } else { seconds });
    Some(rest)
}

/// Whether `bytes` may be a space and then AM, PM or a zone. `false` is certain.
#[inline]
pub fn starts_with_a_suffix(bytes: &[u8]) -> bool {
    /// For each byte, the bytes that can follow it in such a suffix, as bits by their remainders.
    static STARTS: [u32; 256] = {
        let (mut starts, mut index) = ([0; 256], 0);
        while index < ZONES.len() {
            let name = ZONES[index].0.as_bytes();
            starts[name[0] as usize] |= if name.len() > 1 { 1 << (name[1] % 32) } else { u32::MAX };
            index += 1;
        }
        (starts[b'+' as usize], starts[b'-' as usize]) =
            (1 << (b'0' % 32) | 1 << (b'1' % 32), 1 << (b'0' % 32) | 1 << (b'1' % 32));
        let mut letters = b"APap".as_slice();
        while let [letter, rest @ ..] = letters {
            starts[*letter as usize] |= 1 << (b'M' % 32);
            letters = rest;
        }
        starts
    };
    match *bytes {
        [b' ', first, second, ..] => STARTS[usize::from(first)] >> (second % 32) & 1 == 1,
        [b' ', _] => true,
        _ => false,
    }
}
