//! The kinds of value that an option can have.

use std::{str::FromStr, sync::Arc, time::Duration};

use super::pairs::{Pair, Pairs, decode, parse_saturating};
use crate::{
    library::{error::Result, quote::TextQuote},
    server::times::TimeFormat,
};

/// The most that `limit` and `around` can be.
pub const MOST_LINES: u64 = 1000;
const LONGEST_LIFETIME: Duration = Duration::from_secs(100 * 366 * 24 * 3600);

/// Which values are allowed, as far as `--help` and the OpenAPI document say.
pub enum Shape {
    Switch,
    /// The least and the most.
    Number(u64, u64),
    Choice(Vec<&'static str>),
    /// With what stands for it in `--help`.
    Text(&'static str),
}

/// A way to read a `T`.
pub trait Value<T> {
    /// It fails, mostly with `bad-parameter`, if the pair's value is not allowed.
    fn read(&self, pair: &Pair<'_>) -> Result<T>;

    fn shape(&self) -> Shape;

    /// Reads a parameter that is no option, or `None` if it is absent.
    fn get(&self, pairs: &Pairs<'_>, name: &str) -> Result<Option<T>> {
        pairs.one(name)?.map(|pair| self.read(pair)).transpose()
    }
}

/// One of these names.
pub struct Choice<T: 'static>(pub &'static [(&'static str, T)]);

impl<T> Choice<T> {
    fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|choice| choice.0).collect()
    }
}

impl<T: Copy> Value<T> for Choice<T> {
    fn read(&self, pair: &Pair<'_>) -> Result<T> {
        let name = pair.value();
        let found = self.0.iter().find(|choice| choice.0 == name).map(|choice| choice.1);
        found.ok_or_else(|| pair.must_be(&format!("one of {}", self.names().join(", "))))
    }

    fn shape(&self) -> Shape {
        Shape::Choice(self.names())
    }
}

/// `1`, `0`, `true` or `false`.
pub struct Switch;

impl Value<bool> for Switch {
    fn read(&self, pair: &Pair<'_>) -> Result<bool> {
        Choice(&[("1", true), ("0", false), ("true", true), ("false", false)]).read(pair)
    }

    fn shape(&self) -> Shape {
        Shape::Switch
    }
}

/// A whole number from the first to the second, as [`parse_saturating`] reads it.
pub struct Number(pub u64, pub u64);

impl Value<u64> for Number {
    fn read(&self, pair: &Pair<'_>) -> Result<u64> {
        let Self(least, most) = *self;
        match parse_saturating(&pair.value()) {
            Some(number) if (least..=most).contains(&number) => Ok(number),
            _ if most == u64::MAX => Err(pair.must_be("a whole number")),
            _ => Err(pair.must_be(&format!("a whole number from {least} to {most}"))),
        }
    }

    fn shape(&self) -> Shape {
        Shape::Number(self.0, self.1)
    }
}

/// What stands for the value in `--help`, and the function that reads it.
pub struct Text<T>(pub &'static str, pub fn(&Pair<'_>) -> Result<T>);

impl<T> Value<T> for Text<T> {
    fn read(&self, pair: &Pair<'_>) -> Result<T> {
        self.1(pair)
    }

    fn shape(&self) -> Shape {
        Shape::Text(self.0)
    }
}

/// `expected` completes "… must be".
pub fn parsed<T: FromStr>(pair: &Pair<'_>, expected: &str) -> Result<T> {
    pair.value().parse().map_err(|_| pair.must_be(expected))
}

/// The value of `limit`: how many matching lines are wanted.
#[derive(Clone, Copy)]
pub enum Limit {
    Lines(u64),
    All,
}

pub fn limit(pair: &Pair<'_>) -> Result<Limit> {
    match Number(1, MOST_LINES).read(pair) {
        Ok(lines) => Ok(Limit::Lines(lines)),
        Err(_) if pair.value() == "all" => Ok(Limit::All),
        Err(_) => Err(pair.must_be("a whole number from 1 to 1000, or all")),
    }
}

/// The value of `expires`. `None` is for ever.
pub fn lifetime(pair: &Pair<'_>) -> Result<Option<Duration>> {
    match humantime::parse_duration(&pair.value().replace('+', " ")) {
        Ok(time) if !time.is_zero() && time <= LONGEST_LIFETIME => Ok(Some(time)),
        _ if pair.value() == "never" => Ok(None),
        _ => Err(pair.must_be("never, or a time of up to 100 years such as 30m, 12h or 7d")),
    }
}

/// The value of `quote`.
pub fn quote(pair: &Pair<'_>) -> Result<TextQuote> {
    let quote = TextQuote::of(&pair.value_with_plus_as(" ")?);
    quote.check().map(|()| quote)
}

/// The value of `during`. An unencoded `+` is a plus in a zone's offset, and elsewhere a space, as forms send it.
pub fn span(pair: &Pair<'_>) -> String {
    let mut text = String::new();
    for (index, part) in pair.raw_value.split('+').map(decode).enumerate() {
        let before = text.rsplit("..").next().unwrap_or_default().trim_end();
        let word = before.rsplit([' ', 'T']).next().unwrap_or_default();
        let follows_a_time =
            word.contains(':') && !word.contains(['+', '-']) || before.ends_with("GMT");
        let is_an_offset =
            matches!(part.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'1', b'0'..=b'4', ..]);
        if index > 0 {
            text.push(if follows_a_time && is_an_offset { '+' } else { ' ' });
        }
        text += &part;
    }
    text
}

/// The value of `time-format`.
pub fn time_format(pair: &Pair<'_>) -> Result<Arc<TimeFormat>> {
    TimeFormat::new(&pair.value_with_plus_as(" ")?).map(Arc::new)
}
