//! Byte ranges of a whole raw text (RFC 9110 §14).

use std::ops::Range;

use axum::http::{HeaderMap, HeaderValue, header};

/// A request for one range of bytes. Any other `Range` is ignored, as HTTP allows.
pub struct Wanted {
    first: Option<u64>,
    last: Option<u64>,
    if_range: Option<HeaderValue>,
}

impl Wanted {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let (first, last) = headers
            .get(header::RANGE)?
            .to_str()
            .ok()?
            .strip_prefix("bytes=")?
            .trim()
            .split_once('-')?;
        let number = |digits: &str| match digits {
            "" => Some(None),
            _ => digits
                .bytes()
                .all(|byte| byte.is_ascii_digit())
                .then(|| Some(digits.parse().unwrap_or(u64::MAX))),
        };
        let (first, last) = (number(first)?, number(last)?);
        let is_valid = first.or(last).is_some() && first <= last.or(first);
        is_valid.then(|| Self { first, last, if_range: headers.get(header::IF_RANGE).cloned() })
    }

    /// The bytes to send of a text of `size` bytes and this tag: none if they lie beyond it, and
    /// `None` if the client's copy is of another version and it must have all.
    pub fn within(&self, size: u64, tag: &str) -> Option<Range<u64>> {
        if self.if_range.as_ref().is_some_and(|expected| expected != tag) {
            return None;
        }
        Some(match (self.first, self.last) {
            (Some(first), last) => {
                first.min(size)..last.unwrap_or(u64::MAX).saturating_add(1).min(size)
            }
            (None, suffix) => size.saturating_sub(suffix.unwrap_or_default())..size,
        })
    }
}
