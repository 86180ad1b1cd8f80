//! Reads the parts of a time, one at a time. Each function gives what follows its part, or `None` if that is not there.

use super::{
    DAY,
    fields::{Fields, value_of},
    suffix::{meridiem, split_capitals, without_a_space, zone},
};

const SECOND: i64 = 1_000_000_000;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// A part of a form of times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Byte(u8),
    Space,
    /// What stands between a date and its time: spaces, `T` or `_`.
    Gap,
    Year,
    ShortYear,
    Month,
    MonthName,
    Day,
    Weekday,
    Hour,
    Minute,
    Second,
    Fraction,
    Milliseconds,
    Meridiem,
    Zone,
    /// A zone, or a name that tells none for certain.
    ZoneName,
    Epoch,
    /// The letter with which glog starts a line.
    Level,
    MaybeWeekday,
    MaybeFraction,
    MaybeMeridiem,
    MaybeZone,
    MaybeAttachedZone,
}

impl Item {
    /// Reads this part from the start of `bytes` into `fields`.
    #[inline]
    pub fn read<'a>(self, bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
        let mut rest = bytes;
        match self {
            Self::Byte(byte) => rest = bytes.strip_prefix(&[byte])?,
            Self::Gap if let [b'T' | b'_', after @ ..] = bytes => rest = after,
            Self::Space | Self::Gap => {
                rest = Some(bytes.trim_ascii_start()).filter(|rest| rest.len() < bytes.len())?
            }
            Self::Year => {
                let digits;
                (digits, rest) = bytes.split_at_checked(4)?;
                fields.year = value_of(digits)?.try_into().ok()?;
            }
            Self::ShortYear => {
                // As POSIX has it, 69 is 1969 and 68 is 2068.
                let year = i16::from(number(&mut rest, 99)?);
                fields.year = year + if year < 69 { 2000 } else { 1900 };
            }
            Self::Month => fields.month = number(&mut rest, 12)?,
            Self::MonthName => fields.month = name(&mut rest, &MONTHS)? + 1,
            Self::Day => (fields.day, fields.unit) = (number(&mut rest, 31)?, DAY * SECOND),
            Self::Weekday => _ = name(&mut rest, &WEEKDAYS)?,
            Self::Hour => (fields.hour, fields.unit) = (number(&mut rest, 23)?, 3600 * SECOND),
            Self::Minute => (fields.minute, fields.unit) = (number(&mut rest, 59)?, 60 * SECOND),
            // A leap second belongs to the minute that it ends.
            Self::Second => (fields.second, fields.unit) = (number(&mut rest, 60)?.min(59), SECOND),
            Self::Fraction => rest = fraction(bytes, fields)?,
            Self::Milliseconds => {
                let digits;
                (digits, rest) = bytes.split_at(count_digits(bytes).min(3));
                (fields.nanos, fields.unit) =
                    (u32::try_from(value_of(digits)?).ok()? * 1_000_000, 1_000_000);
            }
            Self::Meridiem => rest = meridiem(bytes, fields)?,
            Self::Zone => rest = zone(bytes, fields)?,
            Self::ZoneName => {
                rest =
                    zone(bytes, fields).or_else(|| split_capitals(bytes).map(|(_, rest)| rest))?
            }
            Self::Epoch => rest = epoch(bytes, fields)?,
            Self::Level => rest = bytes.get(1..).filter(|_| b"IWEF".contains(&bytes[0]))?,
            Self::MaybeWeekday => {
                name(&mut rest, &WEEKDAYS);
                rest = rest.strip_prefix(b",").unwrap_or(rest);
                rest = if rest.len() < bytes.len() { rest.trim_ascii_start() } else { bytes };
            }
            Self::MaybeFraction => rest = optional_fraction(bytes, fields).unwrap_or(bytes),
            Self::MaybeMeridiem => rest = meridiem(without_a_space(bytes), fields).unwrap_or(bytes),
            Self::MaybeZone => {
                rest = zone(without_a_space(bytes), fields).unwrap_or(bytes);
                fields.suffixes.spaced_zone = rest.len() < bytes.len() && bytes.starts_with(b" ");
            }
            Self::MaybeAttachedZone => rest = zone(bytes, fields).unwrap_or(bytes),
        }
        Some(rest)
    }
}

fn count_digits(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// Takes one or two digits off `bytes`. A space may stand for a first zero.
fn number(bytes: &mut &[u8], most: u8) -> Option<i8> {
    let value;
    (value, *bytes) = match *bytes {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..] => {
            ((tens - b'0') * 10 + ones - b'0', rest)
        }
        [ones @ b'0'..=b'9', rest @ ..] | [b' ', ones @ b'0'..=b'9', rest @ ..] => {
            (ones - b'0', rest)
        }
        _ => return None,
    };
    value.try_into().ok().filter(|_| value <= most)
}

/// Takes one of `names`, or its first three letters or more, off `bytes`, and gives its position in the list.
fn name(bytes: &mut &[u8], names: &[&str]) -> Option<i8> {
    let (word, rest) =
        bytes.split_at(bytes.iter().take(10).take_while(|byte| byte.is_ascii_alphabetic()).count());
    let starts = |name: &&str| {
        name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    let position = (word.len() >= 3).then(|| names.iter().position(starts))??;
    *bytes = rest;
    position.try_into().ok()
}

/// The digits of a fraction in nanoseconds, and what the last one counts. Those past the ninth are dropped.
#[inline]
pub fn nanos_of(digits: &[u8]) -> (u32, u32) {
    const UNITS: [u32; 10] =
        [1_000_000_000, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let digits = &digits[..digits.len().min(9)];
    let value = digits.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
    (value * UNITS[digits.len()], UNITS[digits.len()])
}

fn fraction<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    let (digits, rest) = bytes.split_at(count_digits(bytes));
    let (nanos, unit) = nanos_of(digits);
    (fields.nanos, fields.unit) = (nanos, unit.into());
    (!digits.is_empty()).then_some(rest)
}

/// A comma may also lead to the next column, so it needs a usual number of digits, and no further comma.
fn optional_fraction<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    let (mark, rest) = bytes.split_first()?;
    let is_one = match (mark, count_digits(rest)) {
        (b'.', 1..) | (b':', 3) => true,
        (b',', digits @ (3 | 6 | 7 | 9)) => {
            !matches!(rest[digits..], [b',', ..] | [b'.', b'0'..=b'9', ..])
        }
        _ => false,
    };
    if is_one { fraction(rest, fields) } else { None }
}

/// Seconds, milliseconds, microseconds or nanoseconds since 1970, which the number of digits tells apart from 2001 to 2065.
fn epoch<'a>(bytes: &'a [u8], fields: &mut Fields) -> Option<&'a [u8]> {
    let (whole, mut rest) = bytes.split_at(count_digits(bytes));
    let mut part = &[][..];
    if let [b'.', after @ ..] = rest
        && count_digits(after) > 0
    {
        (part, rest) = after.split_at(count_digits(after));
    }
    match (whole.len(), rest) {
        (10 | 13 | 16 | 19, _) => {}
        // Go prints a float as 1.77236658e+09.
        (1, [b'e', b'+', b'0', b'9', after @ ..] | [b'e', b'9', after @ ..]) => rest = after,
        _ => return None,
    }
    let mut digits = [b'0'; 19];
    for (slot, digit) in digits.iter_mut().zip(whole.iter().chain(part)) {
        *slot = *digit;
    }
    let (seconds, part) = digits[..(whole.len() + part.len()).clamp(10, 19)].split_at(10);
    fraction(part, fields);
    (fields.epoch, fields.offset) = (Some(value_of(seconds)?), Some(0));
    matches!(bytes[0], b'1' | b'2').then_some(rest)
}
