//! A form of times, written as for `strptime`, and the parser that follows it.
//!
//! It takes what logs add without notice: a fraction, AM or PM and a zone after the time, a weekday before it, and
//! numbers without their padding.

use jiff::civil::Date;

use super::{
    NANOS,
    fields::{Fields, Suffixes},
    item::Item,
};
use crate::library::error::{Kind, Result, quoted};

/// In bytes.
const LONGEST_FORMAT: usize = 200;
/// A leap year, in which the times that name no year are kept.
pub(super) const ANY_YEAR: i16 = 2000;

/// A time as a line has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogTime {
    /// Since 1970, on the clock that wrote it.
    pub seconds: i64,
    pub nanos: u32,
    /// In seconds ahead of UTC, if it names a zone. A number since 1970 has 0.
    pub offset: Option<i32>,
}

impl LogTime {
    /// As written, in nanoseconds.
    pub(super) fn in_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// The time that is so many nanoseconds later, on the same clock.
    pub(super) fn plus(self, nanos: i64) -> Self {
        let nanos = nanos + i64::from(self.nanos);
        Self {
            seconds: self.seconds + nanos / 1_000_000_000,
            nanos: (nanos % 1_000_000_000).try_into().unwrap_or_default(),
            ..self
        }
    }
}

/// A form of times.
#[derive(Debug)]
pub struct TimeFormat {
    /// As it was given.
    pub pattern: String,
    items: Vec<Item>,
}

/// A time at the start of some bytes.
#[derive(Clone, Copy)]
pub(super) struct Parsed {
    pub time: LogTime,
    /// In nanoseconds: what its last digit counts.
    pub unit: i64,
    /// In bytes.
    pub length: usize,
    /// The offset of its seconds, if they are a field of their own.
    pub seconds_at: Option<usize>,
    /// Those that it has.
    pub suffixes: Suffixes,
}

impl TimeFormat {
    /// For `time-format`. It fails with `bad-parameter` unless the pattern has a date and a time of day.
    pub fn new(pattern: &str) -> Result<Self> {
        let bad = |problem: &str| {
            Kind::BadParameter.because(format!("time-format {} {problem}", quoted(pattern)))
        };
        if pattern.len() > LONGEST_FORMAT {
            return Err(bad("is longer than 200 bytes; leave out what follows the time"));
        }
        let format = Self::of_any_fields(pattern).ok_or_else(|| {
            bad("has a % that is not known; use %Y %y %m %b %d %a %H %I %M %S %f %L %p %z %Z %s %F %T or %%")
        })?;
        let is_whole = format.has_a_date() && format.has(Item::Day) && format.has(Item::Hour);
        if !is_whole && !format.has(Item::Epoch) {
            return Err(bad(
                "needs a month, a day and an hour, as in %d/%m/%Y %H:%M:%S, or else %s",
            ));
        }
        Ok(format)
    }

    /// `None` if the pattern has an unknown directive.
    pub(super) fn of_any_fields(pattern: &str) -> Option<Self> {
        let mut items = Vec::new();
        add_items(pattern.trim(), &mut items)?;
        add_optional_items(&mut items);
        Some(Self { pattern: pattern.to_owned(), items })
    }

    /// The same form, with no other suffixes than these.
    pub(super) fn with_only(&self, suffixes: Suffixes) -> Self {
        let mut items = self.items.clone();
        items.retain(|&item| item != Item::MaybeMeridiem || suffixes.meridiem);
        for item in
            items.iter_mut().filter(|item| **item == Item::MaybeZone && !suffixes.spaced_zone)
        {
            *item = Item::MaybeAttachedZone;
        }
        Self { pattern: self.pattern.clone(), items }
    }

    fn has(&self, item: Item) -> bool {
        self.items.contains(&item)
    }

    pub(super) fn has_a_date(&self) -> bool {
        self.has(Item::Month) || self.has(Item::MonthName) || self.has(Item::Epoch)
    }

    /// If not, its times are in [`ANY_YEAR`].
    pub fn has_a_year(&self) -> bool {
        self.has(Item::Year) || self.has(Item::ShortYear) || self.has(Item::Epoch)
    }

    /// The literal text that it starts with.
    pub(super) fn opening(&self) -> impl Iterator<Item = u8> {
        self.items
            .iter()
            .map_while(|item| if let Item::Byte(byte) = item { Some(*byte) } else { None })
    }

    /// The time that `text` is, with nothing after it.
    pub(super) fn parse_whole(&self, text: &str) -> Option<Parsed> {
        self.parse(text.as_bytes()).filter(|parsed| parsed.length == text.len())
    }

    /// The time at the start of `bytes`. Any further digit means that they hold something else.
    pub(super) fn parse(&self, bytes: &[u8]) -> Option<Parsed> {
        let (mut rest, mut seconds_at) = (bytes, None);
        let mut fields = Fields { year: ANY_YEAR, month: 1, day: 1, ..Fields::default() };
        for &item in &self.items {
            if item == Item::Second {
                seconds_at = Some(bytes.len() - rest.len());
            }
            rest = item.read(rest, &mut fields)?;
        }
        let goes_on = match (self.items.last(), rest) {
            (Some(Item::Byte(_)), _) => false,
            (Some(Item::Year), [b':' | b'.' | b'-', next, ..] | [next, ..]) => {
                next.is_ascii_alphanumeric()
            }
            _ if fields.epoch.is_none()
                && (fields.offset.is_some() || fields.unit < 1_000_000_000) =>
            {
                false
            }
            (_, [b':' | b'.', next, ..] | [next, ..]) => next.is_ascii_digit(),
            (_, []) => false,
        };
        let Fields { nanos, offset, unit, suffixes, .. } = fields;
        let seconds = fields.epoch.or_else(|| fields.seconds()).filter(|_| !goes_on)?;
        Some(Parsed {
            time: LogTime { seconds, nanos, offset },
            unit,
            length: bytes.len() - rest.len(),
            seconds_at,
            suffixes,
        })
    }
}

impl Fields {
    /// `None` for a date that does not exist.
    fn seconds(&self) -> Option<i64> {
        let midnight = midnight(Date::new(self.year, self.month, self.day).ok()?);
        Some(
            midnight
                + i64::from(self.hour) * 3600
                + i64::from(self.minute) * 60
                + i64::from(self.second),
        )
    }
}

/// The start of a day, as written.
pub(super) fn midnight(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_secs()
}

fn add_items(pattern: &str, items: &mut Vec<Item>) -> Option<()> {
    let mut bytes = pattern.bytes();
    while let Some(byte) = bytes.next() {
        let item = match byte {
            b' ' | b'\t' => Item::Space,
            b'Z' if matches!(items.last(), Some(Item::Second | Item::MaybeFraction)) => Item::Zone,
            // Flags and widths, as in `%-d`, `%:z` and `%3f`, say only how a time is printed.
            b'%' => match bytes.find(|&byte| {
                items.extend((byte == b'.').then_some(Item::Byte(b'.')));
                !b"-_:.#^0123456789".contains(&byte)
            })? {
                b'Y' => Item::Year,
                b'y' => Item::ShortYear,
                b'm' => Item::Month,
                b'b' | b'B' | b'h' => Item::MonthName,
                b'd' | b'e' => Item::Day,
                b'a' | b'A' => Item::Weekday,
                b'H' | b'I' | b'k' | b'l' => Item::Hour,
                b'M' => Item::Minute,
                b'S' => Item::Second,
                b'f' | b'N' => Item::Fraction,
                b'L' => Item::Milliseconds,
                b'p' | b'P' => Item::Meridiem,
                b'z' => Item::Zone,
                b'Z' => Item::ZoneName,
                b's' => Item::Epoch,
                b'!' => Item::Level,
                b'n' | b't' => Item::Space,
                b'%' => Item::Byte(b'%'),
                other => {
                    let short = [
                        (b'F', "%Y-%m-%d"),
                        (b'D', "%m/%d/%y"),
                        (b'T', "%H:%M:%S"),
                        (b'R', "%H:%M"),
                    ];
                    add_items(short.iter().find(|(letter, _)| *letter == other)?.1, items)?;
                    continue;
                }
            },
            byte => Item::Byte(byte),
        };
        match (items.last_mut(), item) {
            (Some(Item::Space), Item::Space) => {}
            (Some(last @ Item::Byte(b'.' | b',')), Item::Fraction) => *last = Item::MaybeFraction,
            (Some(last @ Item::Space), Item::Hour) => {
                *last = Item::Gap;
                items.push(item);
            }
            _ => items.push(item),
        }
    }
    Some(())
}

/// Lets a time have the parts that its pattern does not name.
fn add_optional_items(items: &mut Vec<Item>) {
    use Item::*;
    if matches!(items.first(), Some(MonthName | Day)) && items.contains(&MonthName) {
        items.insert(0, MaybeWeekday);
    }
    let is_of_the_clock =
        |item: &Item| matches!(item, Minute | Second | Fraction | MaybeFraction | Milliseconds);
    let Some(last) = items.iter().rposition(is_of_the_clock) else { return };
    let rest = &items[last + 1..];
    let mut added = Vec::new();
    if items[last] == Second && !matches!(rest, [Byte(b'.' | b',' | b':'), ..]) {
        added.push(MaybeFraction);
    }
    // Literal text may itself be what these would take.
    if !rest.iter().any(
        |item| matches!(item, Byte(byte) if byte.is_ascii_alphabetic() || b"+-".contains(byte)),
    ) {
        added.extend((!items.contains(&Meridiem)).then_some(MaybeMeridiem));
        added.extend((!items.contains(&Zone) && !items.contains(&ZoneName)).then_some(MaybeZone));
    }
    let at = if let [Space, Meridiem, ..] = rest { last + 3 } else { last + 1 };
    if let Some(zone) = added.pop_if(|item| *item == MaybeZone) {
        items.insert(at, zone);
    }
    items.splice(last + 1..last + 1, added);
}
