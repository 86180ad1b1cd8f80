//! HTTP's caching rules (RFC 9111), as a shared cache applies them to one response.

use std::time::{Duration, SystemTime};

use http_cache_semantics::CachePolicy;
use reqwest::header::{AGE, CACHE_CONTROL, DATE, EXPIRES, HeaderMap, PRAGMA, VARY};

use crate::library::source::Sharing;

/// For a response that says nothing of caching. The usual guess from `Last-Modified` would keep
/// an old file for months after it has changed.
const UNSPECIFIED: Duration = Duration::from_secs(10);
const LONGEST: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Freshness {
    pub lifetime: Duration,
    pub sharing: Sharing,
}

impl Freshness {
    pub const UNLIMITED: Self = Self { lifetime: LONGEST, sharing: Sharing::Anyone };

    /// `unspecified` is the lifetime if the headers give none, in place of the usual one.
    pub fn of(headers: &HeaderMap, unspecified: Option<Duration>) -> Self {
        // The library overlooks that directives are case-insensitive, and often joined by semicolons.
        let values = [CACHE_CONTROL, PRAGMA].into_iter().flat_map(|name| headers.get_all(name));
        let directives: Vec<_> = values.filter_map(|value| value.to_str().ok()).collect();
        let directives = directives.join(",").to_ascii_lowercase().replace(';', ",");
        let says =
            |name: &str| directives.split(',').any(|directive| directive.trim().starts_with(name));

        let mut headers = headers.clone();
        headers.extend(directives.parse().ok().map(|value| (CACHE_CONTROL, value)));
        let is_explicit =
            ["max-age", "s-maxage", "no-cache", "no-store", "private"].into_iter().any(says)
                || headers.contains_key(EXPIRES);
        // The library knows `*` only by itself, and not in a list (RFC 9111 §4.1).
        let varies = headers.get_all(VARY).iter().filter_map(|value| value.to_str().ok());
        let always_varies = varies.flat_map(|list| list.split(',')).any(|name| name.trim() == "*");
        // The library counts only the age that a response states, and not that which its date shows.
        let date =
            headers.get(DATE).and_then(|date| httpdate::parse_http_date(date.to_str().ok()?).ok());
        let stated = headers.get(AGE).and_then(|age| age.to_str().ok()?.parse().ok());
        let shown = date.and_then(|date| date.elapsed().ok()).map(|age| age.as_secs());
        headers.extend(stated.max(shown).map(|age: u64| (AGE, age.into())));
        let mut response = hyper::Response::new(());
        *response.headers_mut() = headers;
        let policy = CachePolicy::new(&hyper::Request::new(()), &response);
        let lifetime = if always_varies {
            Duration::ZERO
        } else if is_explicit {
            policy.time_to_live(SystemTime::now())
        } else {
            unspecified.unwrap_or(UNSPECIFIED)
        };
        let sharing = if says("no-store") {
            Sharing::Nobody
        } else if says("private") {
            Sharing::OnlyTheClient
        } else {
            Sharing::Anyone
        };
        Self { lifetime: lifetime.min(LONGEST), sharing }
    }

    /// A chain of redirects is as fresh, and as public, as its least link.
    pub fn and(self, other: Self) -> Self {
        Self {
            lifetime: self.lifetime.min(other.lifetime),
            sharing: self.sharing.max(other.sharing),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lifetimes_follow_the_headers_and_are_never_guessed_from_age() {
        for (headers, seconds, sharing) in [
            (&[][..], 10, Sharing::Anyone),
            (&[("last-modified", "Mon, 01 Jan 2001 00:00:00 GMT")], 10, Sharing::Anyone),
            (&[("cache-control", "Max-Age=600"), ("age", "100")], 500, Sharing::Anyone),
            (&[("cache-control", "max-age=600, s-maxage=60")], 60, Sharing::Anyone),
            (&[("cache-control", "max-age=99999999999999999")], 86_400, Sharing::Anyone),
            (&[("cache-control", "no-cache")], 0, Sharing::Anyone),
            (&[("pragma", "no-cache")], 0, Sharing::Anyone),
            (&[("cache-control", "private")], 0, Sharing::OnlyTheClient),
            (&[("vary", "*")], 0, Sharing::Anyone),
            (&[("vary", "Accept, *"), ("cache-control", "max-age=60")], 0, Sharing::Anyone),
            (&[("vary", "Accept"), ("vary", "*")], 0, Sharing::Anyone),
            (&[("cache-control", "public; max-age=0")], 0, Sharing::Anyone),
            (
                &[("cache-control", "max-age=60"), ("date", "Mon, 01 Jan 2001 00:00:00 GMT")],
                0,
                Sharing::Anyone,
            ),
            (&[("expires", "0")], 0, Sharing::Anyone),
            (&[("cache-control", "private, max-age=5")], 0, Sharing::OnlyTheClient),
            (&[("cache-control", "max-age=5, NO-STORE")], 0, Sharing::Nobody),
        ] {
            let map =
                headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
            let freshness = Freshness::of(&map.collect(), None);
            let rounded = (freshness.lifetime + Duration::from_millis(999)).as_secs();
            assert_eq!((rounded, freshness.sharing), (seconds, sharing), "{headers:?}");
        }
    }
}
