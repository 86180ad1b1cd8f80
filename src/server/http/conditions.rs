//! Conditional requests and byte ranges (RFC 9110 §13 and §14).

use std::{fmt, ops::Range};

use axum::http::{HeaderMap, HeaderName, header};

use crate::server::options::parse_saturating;

/// It displays as a strong tag, in its quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EntityTag(pub u64);

impl fmt::Display for EntityTag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{:x}\"", self.0)
    }
}

/// Whether `If-Match` is given and does not name the tag.
///
/// Our tags are weak only because a body may be gzipped, so the weak form does name the text. But it
/// does not match with a `Range`, whose bytes could not be joined to gzipped ones.
pub fn fails_if_match(headers: &HeaderMap, tag: impl FnOnce() -> EntityTag) -> bool {
    if !headers.contains_key(header::IF_MATCH) {
        return false;
    }
    let tag = tag().to_string();
    let takes_weak = !headers.contains_key(header::RANGE);
    let matches = |entry: &str| {
        entry == "*" || entry == tag || takes_weak && entry.strip_prefix("W/") == Some(&tag)
    };
    !entries(headers, header::IF_MATCH).any(matches)
}

/// Whether `If-None-Match` names the tag, weak or strong.
pub fn is_not_modified(headers: &HeaderMap, tag: EntityTag) -> bool {
    let mut entries = entries(headers, header::IF_NONE_MATCH);
    entries.any(|entry| entry == "*" || entry.trim_start_matches("W/") == tag.to_string())
}

fn entries(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lists = headers.get_all(name).into_iter().filter_map(|list| list.to_str().ok());
    lists.flat_map(|list| list.split(',')).map(str::trim)
}

/// The bytes that `Range` asks for, of a text of `size` bytes and this tag. They are empty if they
/// lie beyond it.
///
/// `None` means the whole text: there is no `Range`, it is anything but one range of bytes, which
/// HTTP allows us to ignore, or `If-Range` shows that the client's copy is of another version.
pub fn byte_range(headers: &HeaderMap, size: u64, tag: EntityTag) -> Option<Range<u64>> {
    let range = headers.get(header::RANGE)?.to_str().ok()?.strip_prefix("bytes=")?;
    if headers.get(header::IF_RANGE).is_some_and(|expected| *expected != tag.to_string()) {
        return None;
    }
    match range.trim().split_once('-')? {
        ("", suffix) => Some(size.saturating_sub(parse_saturating(suffix)?)..size),
        (first, "") => Some(parse_saturating(first)?.min(size)..size),
        (first, last) => {
            let (first, last) = (parse_saturating(first)?, parse_saturating(last)?);
            (first <= last).then(|| first.min(size)..last.saturating_add(1).min(size))
        }
    }
}
