//! Gets the present version of a remote text: the cached one, a longer one, or a new one.

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use reqwest::header::{
    ACCEPT_RANGES, AGE, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, DATE, ETAG, EXPIRES,
    HeaderMap, IF_MODIFIED_SINCE, LAST_MODIFIED, PRAGMA, VARY,
};
use url::Url;

use super::{
    Remote,
    cached::{CachedResponse, LeasedResponse, OriginQuirks, Route, Storage, has_same_validator},
    content_type::{HtmlCheck, declared_charset},
    freshness::Freshness,
    growth,
    gzip_object::GzipObject,
    http::{self, TEXT_FRAGMENT},
    ranged::RangedText,
    response::{Request, Response},
    route,
    stamp::{RemoteStamp, detached},
};
use crate::library::{
    error::{Error, Kind, Result, quoted},
    source::{
        Sharing, Store, compression,
        spool::{FillPermit, Spool},
    },
};

/// How long a log is fresh if its origin does not say, and asking again costs only its new bytes.
const LIFETIME_OF_A_LOG: Duration = Duration::from_secs(1);

/// The state of one call of [`fetch`].
struct Fetch<'a> {
    remote: &'a Remote,
    quirks: OriginQuirks,
    /// Set when reading by range has just failed, as it does on a text that is rewritten all the time.
    prefers_a_download: bool,
}

/// Asks the origin for the text at `url`. `earlier` is the cache's copy, which is renewed or
/// extended if it still holds.
pub async fn fetch(
    remote: &Remote,
    url: &Url,
    earlier: Option<LeasedResponse>,
) -> Result<LeasedResponse> {
    let mut fetch = Fetch::after(remote, earlier.as_ref());
    let earlier_route = earlier.as_ref().map(|leased| leased.cached.route.clone());
    let mut earlier = earlier.filter(|leased| !leased.store.is_stale());
    // Each further turn has given up the earlier copy or a condition, so there are three at most.
    loop {
        let permit = remote.pool.acquire().await?;
        let overlap = earlier.as_ref().and_then(|leased| growth::overlap(&leased.cached));
        let request_to = |url: &Url| fetch.request_to(url, earlier.as_ref(), &overlap);
        let (route, mut response) =
            route::find(&remote.client, url, earlier_route.as_ref(), request_to).await?;
        // A request for new bytes may be refused for its range, which is no error of the text.
        if remote.client.settings.relays_errors
            && overlap.is_none()
            && let Some(error) = response.server_error().await
        {
            return Err(error);
        }

        // Letting go of the old copy means that a new one can have its room.
        let leased = earlier.take().filter(|leased| leased.cached.route.end == route.end);
        let conditions = leased.as_ref().map(|leased| leased.cached.conditions());
        let conditions = conditions.unwrap_or_default();
        let is_same = has_same_validator(&conditions, &response.headers);
        let is_by_date = conditions.contains_key(IF_MODIFIED_SINCE);
        match (response.status.as_u16(), leased, overlap) {
            (304, Some(leased), _) if is_same => {
                return fetch.renewed(leased.cached, route, &response.headers);
            }
            // Its body is dropped unread.
            (200, Some(leased), _)
                if is_same
                    && is_by_date
                    && fetch.quirks.hides_dates
                    && leased.cached.length == response.length() =>
            {
                return fetch.renewed(leased.cached, route, &response.headers);
            }
            // It is asked again without the condition, so that the answer shows its date.
            (304, Some(leased), _) if is_by_date && !fetch.quirks.hides_dates => {
                fetch.quirks.hides_dates = !response.headers.contains_key(LAST_MODIFIED);
                earlier = fetch.quirks.hides_dates.then_some(leased);
            }
            // It is of another version, so all of the text is asked for (RFC 9111 §4.3.4).
            (304, Some(_), _) => {}
            (200 | 203 | 204, leased, overlap) => {
                fetch.quirks.has_wrong_ranges |= leased.is_some() && overlap.is_some();
                drop(leased);
                return fetch.new_text(route, response, permit).await;
            }
            (429 | 503, ..) => return Err(http::refusal(&response, &route.end)),
            (_, Some(leased), Some(overlap)) => {
                drop(permit);
                match fetch.grown(&leased.cached, overlap, route, response).await {
                    // It is another text, or the origin is bad at ranges. All of it is asked for.
                    Err(error) if error.interrupt.is_some() || error.kind == Kind::OriginFailed => {
                        continue;
                    }
                    grown => return grown,
                }
            }
            _ => return Err(http::refusal(&response, &route.end)),
        }
    }
}

impl<'a> Fetch<'a> {
    fn after(remote: &'a Remote, earlier: Option<&LeasedResponse>) -> Self {
        let mut quirks = earlier.map(|leased| leased.cached.quirks).unwrap_or_default();
        let mut prefers_a_download = false;
        match earlier.filter(|leased| leased.store.is_stale()).map(|leased| &leased.cached.storage)
        {
            Some(Storage::Ranged(text)) => {
                quirks.has_wrong_ranges |= text.origin().has_wrong_ranges();
                prefers_a_download = true;
            }
            Some(Storage::Spooled(_)) => quirks.wants_identity = true,
            None => {}
        }
        Self { remote, quirks, prefers_a_download }
    }

    fn request_to(
        &self,
        url: &Url,
        earlier: Option<&LeasedResponse>,
        overlap: &Option<Range<u64>>,
    ) -> Request {
        let request = Request { wants_identity: self.quirks.wants_identity, ..Request::default() };
        match earlier.map(|leased| &leased.cached).filter(|cached| cached.route.end == *url) {
            Some(cached) => {
                let mut headers = cached.conditions();
                if self.quirks.hides_dates {
                    headers.remove(IF_MODIFIED_SINCE);
                }
                Request { range: overlap.clone(), headers, ..request }
            }
            None => request,
        }
    }

    /// The entry after a request for `overlap`, if the text is the same or longer. If not, the
    /// error is [`Error::changed`].
    async fn grown(
        &mut self,
        cached: &CachedResponse,
        overlap: Range<u64>,
        route: Route,
        response: Response,
    ) -> Result<LeasedResponse> {
        let Some(stamp) = response.stamp_if_range_is(&overlap) else {
            // These two are right for a log that has been rotated.
            self.quirks.has_wrong_ranges |= !matches!(response.status.as_u16(), 404 | 416);
            return Err(Error::changed());
        };
        let headers = kept_headers(&response.headers);
        let storage =
            growth::present_version(self.remote, cached, overlap, stamp, response).await?;
        let gzip = match (&cached.gzip, &cached.storage, &storage) {
            (Some(gzip), Storage::Ranged(old), Storage::Ranged(new)) if !Arc::ptr_eq(old, new) => {
                Some(Arc::new(gzip.longer(new.clone())))
            }
            _ => cached.gzip.clone(),
        };
        let mut cached = CachedResponse { storage, gzip, ..cached.clone() };
        cached.headers.remove(ETAG);
        self.renewed(cached, route, &headers)
    }

    /// The entry, brought up to date by the headers of a later response.
    fn renewed(
        &self,
        mut cached: CachedResponse,
        route: Route,
        headers: &HeaderMap,
    ) -> Result<LeasedResponse> {
        // Some origins put a default type on every 304, so only a charset is taken from it.
        let content_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let charset = content_type.and_then(declared_charset).filter(|_| cached.declared.is_some());
        cached.declared = charset.or(cached.declared);
        cached.headers.remove(AGE);
        cached.headers.remove(DATE);
        cached.headers.extend(kept_headers(headers));
        let freshness = freshness_of(&route, &cached.headers, cached.can_grow);
        CachedResponse { freshness, route, quirks: self.quirks, ..cached }
            .lease()
            .ok_or_else(Error::changed)
    }

    /// A new entry for a whole response, whose body is spooled or read by range.
    async fn new_text(
        &self,
        route: Route,
        mut response: Response,
        permit: FillPermit,
    ) -> Result<LeasedResponse> {
        refuse_other_codings(&response)?;
        let Remote { client, pool, .. } = self.remote;
        let (url, content_type) = (&route.end, response.header(CONTENT_TYPE));
        let (headers, length) = (kept_headers(&response.headers), response.length());
        // A compressed response does not show whether the stored bytes could be had by range.
        let may_offer_ranges = !self.quirks.has_wrong_ranges
            && (response.is_encoded() || response.header(ACCEPT_RANGES).contains("bytes"))
            && (headers.contains_key(ETAG) || headers.contains_key(LAST_MODIFIED));
        let is_shared = freshness_of(&route, &headers, false).sharing == Sharing::Anyone;
        let can_grow = may_offer_ranges && is_shared && client.has_append_only_name(url);

        let is_gzip = url.scheme() == "s3"
            && compression::is_resumable(response.body.peek(compression::START_LENGTH).await?);
        let stamp = self.stamp_for_ranges(url, &mut response, may_offer_ranges, is_gzip).await?;
        let mut gzip = None;
        let (storage, store): (_, Arc<dyn Store>) = if let Some(stamp) = stamp {
            let origin = self.remote.range_origin(url.clone(), stamp);
            let limit = self.remote.limit.clone().filter(|_| !is_gzip);
            let text = Arc::new(RangedText::new(origin, response.body, pool.clone(), limit));
            gzip = is_gzip
                .then(|| Arc::new(GzipObject::new(text.clone(), is_shared, pool.gzip.clone())));
            (Storage::Ranged(text.clone()), text)
        } else {
            let mut input = self.remote.input(response);
            let is_limited_by_spool_size = input.limit.error == pool.disk_limit().error;
            if input.is_encoded
                && may_offer_ranges
                && is_limited_by_spool_size
                && !self.quirks.wants_identity
            {
                // Whoever reads past the limit opens the text again, which then asks for its stored bytes.
                input.limit.error = Error::changed();
            }
            let lease = Spool::fill(pool, permit, input)?;
            (Storage::Spooled(Arc::clone(&lease)), Arc::new(lease))
        };
        let cached = CachedResponse {
            storage,
            gzip,
            declared: declared_charset(&content_type),
            html_check: HtmlCheck::for_type(&content_type)
                .filter(|_| url.scheme().starts_with("http")),
            freshness: freshness_of(&route, &headers, can_grow),
            route,
            headers,
            length,
            can_grow,
            quirks: self.quirks,
            used: Instant::now(),
        };
        Ok(LeasedResponse { cached, store })
    }

    /// The text's stamp, if it is to be read by range and not downloaded whole. An object that `is_gzip` always is if
    /// it can be, since even a small one may inflate beyond the spool.
    async fn stamp_for_ranges(
        &self,
        url: &Url,
        response: &mut Response,
        may_offer_ranges: bool,
        is_gzip: bool,
    ) -> Result<Option<RemoteStamp>> {
        let stamp = RemoteStamp::new(&response.headers, response.length().unwrap_or_default());
        // A date cannot show a second change in its own second, but a log's size can.
        let shows_every_change = stamp.has_strong_tag
            || stamp.modified.as_ref().is_some_and(|modified| {
                Some(modified) != response.headers.get(DATE)
                    || self.remote.client.has_append_only_name(url)
            });
        let is_possible = may_offer_ranges && shows_every_change && !response.is_encoded();
        let is_wanted = RangedText::is_worthwhile(stamp.size, &self.remote.pool)
            && !(self.prefers_a_download && stamp.size <= self.remote.spool_limit().bytes);
        if is_gzip || !is_possible || !is_wanted {
            return Ok((is_gzip && is_possible).then_some(stamp));
        }
        let start = response.body.peek(compression::MAGIC_LENGTH).await?;
        Ok((!compression::is_compressed(start)).then_some(stamp))
    }
}

fn freshness_of(route: &Route, headers: &HeaderMap, can_grow: bool) -> Freshness {
    route.freshness.and(Freshness::of(headers, can_grow.then_some(LIFETIME_OF_A_LOG)))
}

fn kept_headers(headers: &HeaderMap) -> HeaderMap {
    let names =
        [AGE, CACHE_CONTROL, DATE, ETAG, EXPIRES, LAST_MODIFIED, PRAGMA, VARY, TEXT_FRAGMENT];
    // `get` tells its user what a textslice server says in these.
    let notes = ["text-integrity", "text-location", "text-next", "text-notice"];
    let kept = headers.iter().filter(|(name, _)| {
        names.contains(name) || *name == CONTENT_TYPE || notes.contains(&name.as_str())
    });
    kept.filter_map(|(name, value)| Some((name.clone(), detached(value)?))).collect()
}

/// gzip and zstd are recognised by their bytes. Other values are mostly mistakes, such as `UTF-8`.
fn refuse_other_codings(response: &Response) -> Result<()> {
    let codings = response.header(CONTENT_ENCODING).to_ascii_lowercase();
    match codings
        .split(',')
        .map(str::trim)
        .find(|coding| ["br", "deflate", "compress"].contains(coding))
    {
        Some(coding) => Err(Kind::OriginFailed.because(format!(
            "the origin used the content coding {} although only gzip was offered; use another URL",
            quoted(coding)
        ))),
        None => Ok(()),
    }
}
