//! HTTP's caching rules (RFC 9111), as a shared cache applies them to one response.

use std::time::{Duration, SystemTime};

use reqwest::header::{
    AGE, CACHE_CONTROL, DATE, EXPIRES, HeaderMap, HeaderName, PRAGMA, SET_COOKIE, VARY,
};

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
        let directives = [entries(headers, CACHE_CONTROL), entries(headers, PRAGMA)].concat();
        let says = |name: &str| directives.iter().any(|directive| directive.starts_with(name));
        let may_be_reused = !["no-cache", "no-store", "private"].into_iter().any(says)
            && !entries(headers, VARY).contains(&"*".into());
        // A response that sets a cookie may well be meant for one client.
        let is_doubtful = says("proxy-revalidate")
            || headers.contains_key(SET_COOKIE) && !says("public") && !says("immutable");
        let lifetime = match stated_lifetime(headers, &directives) {
            None if may_be_reused => unspecified.unwrap_or(UNSPECIFIED),
            Some(stated) if may_be_reused && !is_doubtful => stated.saturating_sub(age(headers)),
            _ => Duration::ZERO,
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

/// The entries of a header's list, in lower case. Origins often join them by semicolons.
fn entries(headers: &HeaderMap, name: HeaderName) -> Vec<String> {
    let values = headers.get_all(name).iter().filter_map(|value| value.to_str().ok());
    let entries = values.flat_map(|value| value.split([',', ';']));
    entries.map(|entry| entry.trim().to_ascii_lowercase()).collect()
}

/// §4.2.1. A value that cannot be read counts as zero, and of several the least counts.
fn stated_lifetime(headers: &HeaderMap, directives: &[String]) -> Option<Duration> {
    let seconds = |name: &str| {
        let values = directives.iter().filter_map(|directive| directive.strip_prefix(name));
        values.map(|value| value.trim_matches(['=', '"', ' ']).parse().unwrap_or(0)).min()
    };
    if let Some(seconds) = seconds("s-maxage").or_else(|| seconds("max-age")) {
        return Some(Duration::from_secs(seconds));
    }
    headers.get(EXPIRES)?;
    let sent = date(headers, DATE).unwrap_or_else(SystemTime::now);
    Some(date(headers, EXPIRES).and_then(|end| end.duration_since(sent).ok()).unwrap_or_default())
}

/// §4.2.3: the age that a response states, or that which its date shows if that is more.
fn age(headers: &HeaderMap) -> Duration {
    let stated = headers.get(AGE).and_then(|age| age.to_str().ok()?.parse().ok());
    let shown = date(headers, DATE).and_then(|date| date.elapsed().ok()).map(|age| age.as_secs());
    Duration::from_secs(stated.max(shown).unwrap_or(0))
}

fn date(headers: &HeaderMap, name: HeaderName) -> Option<SystemTime> {
    httpdate::parse_http_date(headers.get(name)?.to_str().ok()?).ok()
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
            (&[("expires", "Mon, 01 Jan 2001 00:00:00 GMT")], 0, Sharing::Anyone),
            (
                &[
                    ("date", "Fri, 01 Jan 2100 00:00:00 GMT"),
                    ("expires", "Fri, 01 Jan 2100 00:05:00 GMT"),
                ],
                300,
                Sharing::Anyone,
            ),
            (&[("cache-control", "max-age=\"60\""), ("expires", "0")], 60, Sharing::Anyone),
            (&[("cache-control", "max-age=soon")], 0, Sharing::Anyone),
            (
                &[("cache-control", "max-age=600"), ("cache-control", "max-age=5")],
                5,
                Sharing::Anyone,
            ),
            (&[("cache-control", "max-age=60"), ("set-cookie", "a=b")], 0, Sharing::Anyone),
            (
                &[("cache-control", "public, max-age=60"), ("set-cookie", "a=b")],
                60,
                Sharing::Anyone,
            ),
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
