//! A query string as names and values. `&` alone separates them, and they are decoded once.

use std::borrow::Cow;

use axum::http::Uri;
use percent_encoding::percent_decode_str;

use crate::library::error::{Error, Kind, Result, quoted};

/// One `name=value` of a query. With no `=`, its value is empty.
pub struct Pair<'a> {
    /// The whole pair as it was sent.
    pub raw: &'a str,
    pub name: Cow<'a, str>,
    pub(super) raw_value: &'a str,
}

impl<'a> Pair<'a> {
    /// `raw` is still encoded.
    pub fn of(raw: &'a str) -> Self {
        let (name, raw_value) = raw.split_once('=').unwrap_or((raw, ""));
        Self { raw, name: decode(name), raw_value }
    }

    /// The error for a value that is not as `expected`.
    pub fn must_be(&self, expected: &str) -> Error {
        bad(format!("{} must be {expected}, not {}", self.name, quoted(&self.value())))
    }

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
        self.value_with_plus_as(if is_typed { "+" } else { " " })
    }

    /// The value, with `plus` for each unencoded `+`. It fails if that is not UTF-8.
    pub fn value_with_plus_as(&self, plus: &str) -> Result<String> {
        let spaced = self.raw_value.replace('+', plus);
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

/// A query's pairs, in order.
pub struct Pairs<'a>(pub Vec<Pair<'a>>);

impl<'a> Pairs<'a> {
    /// `query` is still encoded, and has no `?` before it.
    pub fn of(query: &'a str) -> Self {
        Self(query.split('&').filter(|raw| !raw.is_empty()).map(Pair::of).collect())
    }

    /// Those of a URI's query. It has none if it has no query.
    pub fn of_uri(uri: &'a Uri) -> Self {
        Self::of(uri.query().unwrap_or_default())
    }

    /// Whether a parameter is there, with whatever value.
    #[inline]
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|pair| pair.name == name)
    }

    /// A parameter, if it is there. It fails with `bad-parameter` if it is repeated with another value.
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
}
