//! A query string as names and values. `&` alone separates them, and they are decoded once.

use std::{borrow::Cow, ops::RangeInclusive};

use axum::http::Uri;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::{
    error::{Error, Kind, Result, quoted},
    link::Link,
};

/// One `name=value` of a query. With no `=`, its value is empty.
pub struct Pair<'a> {
    /// The whole pair as it was sent.
    pub raw: &'a str,
    pub name: Cow<'a, str>,
    raw_value: &'a str,
}

impl<'a> Pair<'a> {
    /// The value, percent-decoded, with `+` left as it is. Bytes that are not UTF-8 become U+FFFD.
    pub fn value(&self) -> Cow<'a, str> {
        decode(self.raw_value)
    }

    /// As [`Pair::value`], for a file name, which need not be UTF-8.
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

/// Percent-decodes once. Bytes that are not UTF-8 become U+FFFD.
pub fn decode(text: &str) -> Cow<'_, str> {
    if text.contains('%') { percent_decode_str(text).decode_utf8_lossy() } else { text.into() }
}

/// A number of ASCII digits alone, with no sign. One too large for 64 bits counts as `u64::MAX`.
pub fn parse_saturating(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
}

/// A `bad-parameter` error.
pub fn bad(message: String) -> Error {
    Kind::BadParameter.because(message)
}

/// A query's pairs, in order. The methods that take a name give `None` if it is absent, and fail
/// with `bad-parameter` if its value is not allowed or it is given with two values.
pub struct Pairs<'a>(pub Vec<Pair<'a>>);

impl<'a> Pairs<'a> {
    /// `query` is still encoded, and has no `?` before it.
    pub fn of(query: &'a str) -> Self {
        let pair = |raw: &'a str| {
            let (name, raw_value) = raw.split_once('=').unwrap_or((raw, ""));
            Pair { raw, name: decode(name), raw_value }
        };
        Self(query.split('&').filter(|raw| !raw.is_empty()).map(pair).collect())
    }

    /// Those of a URI's query. It has none if it has no query.
    pub fn of_uri(uri: &'a Uri) -> Self {
        Self::of(uri.query().unwrap_or_default())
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

    /// What `choices` has for the parameter's value.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let find =
            |value: &str| choices.iter().find(|choice| choice.0 == value).map(|choice| choice.1);
        let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
        self.parsed(name, find, || format!("one of {}", names()))
    }

    /// A parameter that is `1`, `0`, `true` or `false`.
    pub fn optional_switch(&self, name: &str) -> Result<Option<bool>> {
        self.choice(name, &[("1", true), ("0", false), ("true", true), ("false", false)])
    }

    /// A switch that is off unless it is given.
    pub fn switch(&self, name: &str) -> Result<bool> {
        Ok(self.optional_switch(name)?.unwrap_or(false))
    }

    /// A whole number within `allowed`, as [`parse_saturating`] reads it.
    pub fn number(&self, name: &str, allowed: RangeInclusive<u64>) -> Result<Option<u64>> {
        let parse =
            |digits: &str| parse_saturating(digits).filter(|number| allowed.contains(number));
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
