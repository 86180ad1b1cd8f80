//! A query string as names and values. `&` alone separates them, and they are decoded once.

use std::{borrow::Cow, ops::RangeInclusive};

use percent_encoding::percent_decode_str;
use url::Url;

use crate::{
    error::{Error, Kind, Result, quoted},
    link::Link,
};

pub struct Pair<'a> {
    /// The whole pair as it was sent.
    pub raw: &'a str,
    pub name: Cow<'a, str>,
    raw_value: &'a str,
}

impl<'a> Pair<'a> {
    /// With `+` left as it is.
    pub fn value(&self) -> Cow<'a, str> {
        decode(self.raw_value)
    }

    pub fn value_bytes(&self) -> Vec<u8> {
        percent_decode_str(self.raw_value).collect()
    }

    /// With `+` as a space, which is how forms and most HTTP libraries send one. A value with a
    /// character that they would have encoded was typed as it is, as `\d+` or `http://a/c++` is.
    pub fn form_value(&self) -> Result<String> {
        let is_typed = self.raw_value.contains(['\\', '/', '[', '{', '^', '$', '|']);
        let spaced = self.raw_value.replace('+', if is_typed { "+" } else { " " });
        let value = percent_decode_str(&spaced).decode_utf8().map(Cow::into_owned);
        value.map_err(|_| bad(format!("{} is not UTF-8; percent-encode it as UTF-8", self.name)))
    }
}

pub fn decode(text: &str) -> Cow<'_, str> {
    if text.contains('%') { percent_decode_str(text).decode_utf8_lossy() } else { text.into() }
}

pub fn bad(message: String) -> Error {
    Kind::BadParameter.because(message)
}

pub struct Pairs<'a>(pub Vec<Pair<'a>>);

impl<'a> Pairs<'a> {
    pub fn of(query: &'a str) -> Self {
        let pair = |raw: &'a str| {
            let (name, raw_value) = raw.split_once('=').unwrap_or((raw, ""));
            Pair { raw, name: decode(name), raw_value }
        };
        Self(query.split('&').filter(|raw| !raw.is_empty()).map(pair).collect())
    }

    /// A parameter that may be repeated only with the same value.
    pub fn one(&self, name: &str) -> Result<Option<&Pair<'a>>> {
        let mut all = self.0.iter().filter(|pair| pair.name == name);
        let first = all.next();
        match first {
            Some(first) if all.any(|other| other.value() != first.value()) => {
                Err(bad(format!("{name} is given twice with different values; give it once")))
            }
            _ => Ok(first),
        }
    }

    /// A parameter as `parse` reads it. `expected` completes "… must be".
    pub fn parsed<T>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Option<T>,
        expected: impl Fn() -> String,
    ) -> Result<Option<T>> {
        let Some(value) = self.one(name)?.map(Pair::value) else { return Ok(None) };
        let refusal = || bad(format!("{name} must be {}, not {}", expected(), quoted(&value)));
        parse(&value).map(Some).ok_or_else(refusal)
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let find =
            |value: &str| choices.iter().find(|choice| choice.0 == value).map(|choice| choice.1);
        let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
        self.parsed(name, find, || format!("one of {}", names()))
    }

    pub fn optional_switch(&self, name: &str) -> Result<Option<bool>> {
        self.choice(name, &[("1", true), ("0", false), ("true", true), ("false", false)])
    }

    /// A switch that is off unless it is given.
    pub fn switch(&self, name: &str) -> Result<bool> {
        Ok(self.optional_switch(name)?.unwrap_or(false))
    }

    /// Numbers too large for 64 bits count as the largest that is not.
    pub fn number(&self, name: &str, allowed: RangeInclusive<u64>) -> Result<Option<u64>> {
        let parse = |digits: &str| {
            let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
            Some(digits.parse().unwrap_or(u64::MAX))
                .filter(|number| is_number && allowed.contains(number))
        };
        self.parsed(name, parse, || match *allowed.end() {
            u64::MAX => "a whole number".to_owned(),
            most => format!("a whole number from {} to {most}", allowed.start()),
        })
    }

    /// The `url` parameter, and its own fragment.
    pub fn url(&self) -> Result<Option<Link<Url>>> {
        self.one("url")?.map(|pair| Link::parse_url(&pair.form_value()?)).transpose()
    }

    /// The pairs with one of these names, as they were sent.
    pub fn raw(&self, names: &[&str]) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(|pair| names.contains(&&*pair.name)).map(|pair| pair.raw)
    }
}
