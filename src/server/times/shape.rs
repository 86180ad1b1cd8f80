//! A quick way to read a time that is like the one before it. Most are, and parsing each would take longer than reading the log.

use std::ops::Range;

use super::{LogTime, format::Parsed, item::nanos_of, suffix::starts_with_a_suffix};

/// In bytes. A longer time is always parsed.
const WIDTH: usize = 48;

/// The bytes of a time, in which only the digits of the seconds and of their fraction may differ.
pub struct Shape {
    /// For each byte, the least that it may be, and how much greater.
    least: [u8; WIDTH],
    slack: [u8; WIDTH],
    /// The time at the start of its minute.
    minute: Parsed,
    seconds_at: usize,
    fraction: Range<usize>,
    /// A bit for each second that has been read.
    seen: u64,
}

impl Shape {
    /// That of the time which was `parsed` at the start of `bytes`. `None` unless its seconds have two digits, and the byte
    /// after it shows that it ends there.
    pub fn of(bytes: &[u8], parsed: Parsed) -> Option<Self> {
        let (length, seconds_at) = (parsed.length, parsed.seconds_at?);
        let is_closed = length < WIDTH && b" \t]\"|;)".contains(bytes.get(length)?);
        let [b'0'..=b'5', b'0'..=b'9', after @ ..] = &bytes[seconds_at..length] else {
            return None;
        };
        let digits = after.iter().skip(1).take_while(|byte| byte.is_ascii_digit()).count();
        let fraction =
            seconds_at + 3..seconds_at + 3 + if parsed.unit < 1_000_000_000 { digits } else { 0 };
        // Milliseconds that lack their padding are no fraction.
        if !is_closed
            || parsed.unit.checked_mul(10i64.checked_pow(fraction.len().try_into().ok()?)?)
                != Some(1_000_000_000)
        {
            return None;
        }
        let (mut least, mut slack) = ([0; WIDTH], [u8::MAX; WIDTH]);
        least[..=length].copy_from_slice(&bytes[..=length]);
        slack[..=length].fill(0);
        for at in (seconds_at..seconds_at + 2).chain(fraction.clone()) {
            (least[at], slack[at]) = (b'0', if at == seconds_at { 5 } else { 9 });
        }
        let time = LogTime {
            seconds: parsed.time.seconds - parsed.time.seconds.rem_euclid(60),
            ..parsed.time
        };
        Some(Self {
            least,
            slack,
            minute: Parsed { time, ..parsed },
            seconds_at,
            fraction,
            seen: 0,
        })
    }

    /// What the parser would read at the start of `bytes`, if they have this shape.
    #[inline(always)]
    pub fn read(&mut self, bytes: &[u8]) -> Option<Parsed> {
        let (second, mut parsed) = (self.second_of(bytes)?, self.minute);
        self.seen |= 1 << second;
        parsed.time.seconds += i64::from(second);
        parsed.time.nanos =
            nanos_of(&bytes[self.fraction.start.min(self.minute.length)..][..self.fraction.len()])
                .0;
        Some(parsed)
    }

    /// Whether `bytes` start with a second that it has read before.
    #[inline(always)]
    pub fn has_read(&self, bytes: &[u8]) -> bool {
        self.second_of(bytes).is_some_and(|second| self.seen >> second & 1 == 1)
    }

    #[inline(always)]
    fn second_of(&self, bytes: &[u8]) -> Option<u8> {
        let mut padded;
        let window = match bytes.first_chunk::<WIDTH>() {
            Some(window) => window,
            None => {
                padded = [0; WIDTH];
                padded[..bytes.len()].copy_from_slice(bytes);
                &padded
            }
        };
        // With no early exit, the compiler makes a few vector instructions of this.
        let mut excess = 0;
        for ((byte, least), slack) in window.iter().zip(&self.least).zip(&self.slack) {
            excess |= byte.wrapping_sub(*least).saturating_sub(*slack);
        }
        if excess != 0 || starts_with_a_suffix(&bytes[self.minute.length..]) {
            return None;
        }
        Some((window[self.seconds_at] - b'0') * 10 + window[self.seconds_at + 1] - b'0')
    }
}
