//! An entry of the cache of remote texts, and how long it may be used.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use reqwest::header::{
    DATE, ETAG, HeaderMap, HeaderValue, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED,
};
use url::Url;

use super::{freshness::Freshness, gzip_object::GzipObject, ranged::RangedText};
use crate::library::{
    error::Result,
    fragment::Fragment,
    source::{
        ContentCheck, Sharing, Source, Store,
        spool::{Discardable, Spool},
    },
    text::Choice,
};

/// Requests this soon after a download began share it, whatever its caching headers say.
const CONCURRENT: Duration = Duration::from_secs(1);
/// How long a stale text's bytes are kept in the hope that the origin will say that it has not changed.
const KEEP_BYTES: Duration = Duration::from_secs(600);
/// How long the index of a text that is read by range is kept unused.
const KEEP_INDEX: Duration = Duration::from_secs(24 * 3600);
/// How long a text that may not be reused is kept, for those who ask how far it has got.
const KEEP_FOR_PROGRESS: Duration = Duration::from_secs(2);

/// What a request will take without the origin being asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reuse {
    /// Only a download that has just begun. It is for an object whose name may have passed to another.
    Revalidated,
    /// What HTTP's rules allow.
    Fresh,
    /// Also a download that is under way. It is for more of a page that has been shown.
    Arriving,
    /// Whatever there is. It is for a request that wants nothing of the text itself.
    Any,
}

/// Where a remote text's bytes are.
#[derive(Clone)]
pub enum Storage {
    Spooled(Arc<Spool>),
    Ranged(Arc<RangedText>),
}

/// The redirects between a URL and its text.
#[derive(Clone)]
pub struct Route {
    /// The URL that was asked for, or else that of the raw text behind a code host's page.
    pub start: Url,
    /// Where the redirects led.
    pub end: Url,
    /// The last fragment that a redirect gave.
    pub fragment: Option<Fragment>,
    /// What the redirects allow.
    pub freshness: Freshness,
    /// Whether a secret was sent on the way.
    pub is_private: bool,
    pub started: Instant,
}

/// What an origin has shown of itself. It is handed on from one version of a text to the next.
#[derive(Clone, Copy, Default)]
pub struct OriginQuirks {
    /// It has ignored a range, or answered with other bytes.
    pub has_wrong_ranges: bool,
    /// It compresses a text that is too large to be spooled, and offers ranges only if it need not.
    pub wants_identity: bool,
    /// Its 304s leave out `Last-Modified`, and so cannot show that a file has become older.
    pub hides_dates: bool,
}

/// A fetched text, and what is needed to reuse it.
#[derive(Clone)]
pub struct CachedResponse {
    pub storage: Storage,
    /// The text, if `storage` holds it gzipped.
    pub gzip: Option<Arc<GzipObject>>,
    pub route: Route,
    pub headers: HeaderMap,
    /// The `Content-Length` with which it first came.
    pub length: Option<u64>,
    pub declared: Option<Result<Choice>>,
    pub html_check: Option<Arc<dyn ContentCheck>>,
    pub freshness: Freshness,
    /// Whether it is a log that may be asked for its new bytes alone, once it is large.
    pub can_grow: bool,
    pub quirks: OriginQuirks,
    pub used: Instant,
}

/// An entry, and a lease that keeps its bytes from being discarded.
#[derive(Clone)]
pub struct LeasedResponse {
    pub cached: CachedResponse,
    pub store: Arc<dyn Store>,
}

impl CachedResponse {
    /// `None` if its bytes are gone for good.
    pub fn lease(&self) -> Option<LeasedResponse> {
        let store: Arc<dyn Store> = match &self.storage {
            Storage::Spooled(spool) => Arc::new(spool.lease().ok()?),
            Storage::Ranged(text) => text.clone(),
        };
        Some(LeasedResponse { cached: self.clone(), store })
    }

    /// Whether a request may have it without asking the origin.
    pub fn is_usable(&self, reuse: Reuse) -> bool {
        let (age, lifetime) = (self.route.started.elapsed(), self.freshness.lifetime);
        let is_arriving = matches!(&self.storage, Storage::Spooled(spool) if spool.is_arriving());
        // Starting a long download again whenever it goes stale would mean that it never ends.
        let must_finish = || !lifetime.is_zero() && (self.can_grow || self.conditions().is_empty());
        age < lifetime && reuse != Reuse::Revalidated
            || reuse == Reuse::Any
            || is_arriving && (age < CONCURRENT || reuse == Reuse::Arriving || must_finish())
    }

    /// Frees what the entry no longer needs, and says whether the entry itself should be kept.
    pub fn sweep(&self) -> bool {
        let (idle, keep) = match &self.storage {
            Storage::Spooled(spool) if spool.file.size().is_err() => return false,
            Storage::Spooled(spool) => (spool.file.idle_for().unwrap_or_default(), KEEP_BYTES),
            Storage::Ranged(text) => {
                text.sweep(self.freshness.lifetime + KEEP_BYTES);
                let is_in_use = self.gzip.is_none() && Arc::strong_count(text) > 1;
                (if is_in_use { Duration::ZERO } else { self.used.elapsed() }, KEEP_INDEX)
            }
        };
        let can_revalidate = self.can_grow || !self.conditions().is_empty();
        self.is_usable(Reuse::Fresh) || idle < if can_revalidate { keep } else { KEEP_FOR_PROGRESS }
    }

    /// Bytes held in memory for it.
    pub fn memory(&self) -> usize {
        match &self.storage {
            Storage::Spooled(spool) => spool.memory(),
            Storage::Ranged(text) => {
                text.memory() + self.gzip.as_ref().map_or(0, |gzip| gzip.memory())
            }
        }
    }

    /// The headers that ask the origin whether this copy is still current.
    pub fn conditions(&self) -> HeaderMap {
        let mut conditions = HeaderMap::new();
        if self.freshness.sharing != Sharing::Anyone {
            return conditions;
        }
        if let Some(tag) = self.headers.get(ETAG) {
            conditions.insert(IF_NONE_MATCH, with_plain_tag(tag));
        } else if let Some(modified) = self.headers.get(LAST_MODIFIED) {
            // A date has whole seconds, so it cannot show a second change in the second of the response.
            if Some(modified) != self.headers.get(DATE) {
                conditions.insert(IF_MODIFIED_SINCE, modified.clone());
            }
        }
        conditions
    }
}

/// Whether a response's headers have the validator that `conditions` asked about. An origin says
/// 304 for any file that is no newer, such as one that was restored from a backup.
pub fn has_same_validator(conditions: &HeaderMap, headers: &HeaderMap) -> bool {
    let Some(asked) = conditions.get(IF_NONE_MATCH) else {
        let date = conditions.get(IF_MODIFIED_SINCE);
        return date.is_some() && date == headers.get(LAST_MODIFIED);
    };
    // Tags are compared as equal or not, so a 304 that names none is clear. The comparison is weak.
    headers.get(ETAG).is_none_or(|tag| {
        let tag = tag.as_bytes().strip_prefix(b"W/").unwrap_or(tag.as_bytes());
        memchr::memmem::find(asked.as_bytes(), tag).is_some()
    })
}

/// Apache's mod_deflate adds `-gzip` to a tag, and then does not know it again.
fn with_plain_tag(tag: &HeaderValue) -> HeaderValue {
    let plain = tag.as_bytes().strip_suffix(b"-gzip\"");
    let both = plain.map(|plain| [tag.as_bytes(), b", ", plain, b"\""].concat());
    both.and_then(|both| both.try_into().ok()).unwrap_or_else(|| tag.clone())
}

impl LeasedResponse {
    /// The text, with what the response said of its charset and of who may keep it.
    pub fn source(&self) -> Source {
        let CachedResponse { route, headers, declared, html_check, freshness, .. } = &self.cached;
        let least = if route.is_private { Sharing::OnlyTheClient } else { Sharing::Anyone };
        Source {
            declared: declared.clone(),
            modified: headers
                .get(LAST_MODIFIED)
                .and_then(|date| httpdate::parse_http_date(date.to_str().ok()?).ok()),
            sharing: freshness.sharing.max(least),
            content_check: html_check.clone(),
            ..Source::new(self.store.clone())
        }
    }
}
