//! An entry of the cache of remote texts, and how long it may be used.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use reqwest::header::{
    CONTENT_TYPE, DATE, ETAG, HeaderMap, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED,
};
use url::Url;

use super::freshness::Freshness;
use crate::{
    error::Result,
    source::{
        Sharing, Source,
        spool::{Lease, Spool},
    },
    text::Choice,
};

/// Requests this soon after a download began share it, whatever its caching headers say.
const CONCURRENT: Duration = Duration::from_secs(1);
/// How long a stale text is kept in the hope that the origin will say that it has not changed.
const KEEP_STALE: Duration = Duration::from_secs(600);

/// A fetched text, and what is needed to reuse it.
#[derive(Clone)]
pub struct CachedResponse {
    pub spool: Arc<Spool>,
    /// Where the redirects led.
    pub url: Url,
    pub headers: HeaderMap,
    pub declared: Option<Result<Choice>>,
    pub freshness: Freshness,
    pub checked: Instant,
    /// Whether a secret was sent to get it.
    pub is_private: bool,
}

impl CachedResponse {
    /// Whether a request may have it without asking the origin.
    pub fn is_usable(&self) -> bool {
        let (age, lifetime) = (self.checked.elapsed(), self.freshness.lifetime);
        // Starting a long download again whenever it goes stale would mean that it never ends.
        let must_finish = || !lifetime.is_zero() && self.conditions().is_empty();
        age < lifetime || self.spool.size().known().is_none() && (age < CONCURRENT || must_finish())
    }

    /// Whether it can be of no more use.
    pub fn is_spent(&self) -> bool {
        let is_recent = self.checked.elapsed() < self.freshness.lifetime + KEEP_STALE;
        let can_revalidate = is_recent && !self.conditions().is_empty();
        self.spool.failure().is_some() || !self.is_usable() && !can_revalidate
    }

    pub fn source(&self, lease: Lease) -> Arc<Source> {
        let least = if self.is_private { Sharing::OnlyTheClient } else { Sharing::Anyone };
        let sharing = self.freshness.sharing.max(least);
        let (declared, may_be_html) =
            (self.declared.clone(), !self.headers.contains_key(CONTENT_TYPE));
        Arc::new(Source { store: Box::new(lease), declared, sharing, may_be_html })
    }

    /// The headers that ask the origin whether this copy is still current.
    pub fn conditions(&self) -> HeaderMap {
        let header = |name| self.headers.get(name).cloned();
        // A date has whole seconds, so it cannot show a second change in the second of the response.
        let modified =
            header(LAST_MODIFIED).filter(|modified| Some(modified) != self.headers.get(DATE));
        let condition = header(ETAG).map(|tag| (IF_NONE_MATCH, tag));
        let condition = condition.or(modified.map(|date| (IF_MODIFIED_SINCE, date)));
        condition.filter(|_| self.freshness.sharing == Sharing::Anyone).into_iter().collect()
    }
}
