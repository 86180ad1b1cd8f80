//! What an origin says of one version of a text.

use std::hash::Hash;

use reqwest::header::{ETAG, HeaderMap, HeaderValue, LAST_MODIFIED};

use crate::library::source::change::Version;

/// Two are equal if they are of the same version.
#[derive(Clone, Debug)]
pub struct RemoteStamp {
    pub size: u64,
    /// The entity tag without `W/`, and without the `-gzip` that Apache adds. Apache sends the same tag as a weak
    /// one for a second after a write, and nginx does when it compresses.
    tag: Option<String>,
    pub has_strong_tag: bool,
    pub modified: Option<HeaderValue>,
}

impl RemoteStamp {
    pub fn new(headers: &HeaderMap, size: u64) -> Self {
        let tag = headers.get(ETAG).map(|tag| String::from_utf8_lossy(tag.as_bytes()));
        let opaque = |tag: &str| tag.trim_start_matches("W/").replace("-gzip\"", "\"");
        Self {
            size,
            tag: tag.as_deref().map(opaque),
            has_strong_tag: tag.is_some_and(|tag| !tag.starts_with("W/")),
            modified: headers.get(LAST_MODIFIED).and_then(detached),
        }
    }

    /// What differs from that of every other version.
    pub fn identity(&self) -> impl Hash {
        (self.size, &self.tag, self.modified.as_ref().filter(|_| !self.has_strong_tag))
    }
}

impl PartialEq for RemoteStamp {
    /// A weak tag may outlast a change, so it needs the date beside it.
    fn eq(&self, other: &Self) -> bool {
        (self.size, &self.tag) == (other.size, &other.tag)
            && (self.has_strong_tag && other.has_strong_tag || self.modified == other.modified)
    }
}

impl Version for RemoteStamp {
    fn size(&self) -> u64 {
        self.size
    }
}

/// A copy of a header's value. A clone would keep the connection's whole read buffer alive.
pub fn detached(value: &HeaderValue) -> Option<HeaderValue> {
    value.as_bytes().try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_that_turns_strong_is_the_same_while_the_date_is() {
        let stamp = |(tag, date): (&str, &str)| {
            let headers = [(ETAG, tag), (LAST_MODIFIED, date)]
                .map(|(name, value)| (name, value.parse().unwrap()));
            RemoteStamp::new(&HeaderMap::from_iter(headers), 9)
        };
        for (before, after, is_same) in [
            (("W/\"a\"", "1"), ("\"a\"", "1"), true),
            (("W/\"a-gzip\"", "1"), ("\"a\"", "1"), true),
            (("\"a\"", "1"), ("\"a\"", "2"), true),
            (("W/\"a\"", "1"), ("\"a\"", "2"), false),
            (("W/\"a\"", "1"), ("W/\"b\"", "1"), false),
        ] {
            assert_eq!(stamp(before) == stamp(after), is_same, "{before:?} {after:?}");
        }
    }
}
