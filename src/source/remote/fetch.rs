//! Follows a URL's redirects to its text, and starts the download or revalidates a stored one.

use std::{sync::Arc, time::Instant};

use reqwest::{
    Response, StatusCode,
    header::{
        AGE, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, DATE, ETAG, EXPIRES, HeaderMap,
        LAST_MODIFIED, LOCATION, PRAGMA, VARY,
    },
};
use url::Url;

use super::{
    cached::CachedResponse, client::Client, content_type::declared_charset, download::Download,
    freshness::Freshness,
};
use crate::{
    error::{Error, Kind, Result, quoted},
    source::{
        SpoolPool,
        spool::{Feed, Lease},
    },
    text::Choice,
};

const MOST_REDIRECTS: usize = 5;

pub async fn fetch(
    client: &Client,
    pool: &Arc<SpoolPool>,
    mut url: Url,
    mut stale: Option<(CachedResponse, Lease)>,
) -> Result<(CachedResponse, Lease)> {
    let permit = pool.acquire().await?;
    let (checked, mut freshness, mut is_private) = (Instant::now(), Freshness::UNLIMITED, false);
    for _ in 0..=MOST_REDIRECTS {
        let candidate = stale.take_if(|(cached, _)| cached.url == url);
        let conditions =
            candidate.as_ref().map(|(cached, _)| cached.conditions()).unwrap_or_default();
        is_private |= !client.credentials_for(&url).is_empty() || !url.username().is_empty();
        let response = client.get(&url, conditions).await?;
        tracing::debug!(
            origin = url.origin().ascii_serialization(),
            status = response.status().as_u16(),
            "fetched"
        );

        match (response.status().as_u16(), candidate) {
            (301..=303 | 307 | 308, _) => {
                freshness = freshness.and(Freshness::of(response.headers()));
                url = redirection(&url, &response)?;
            }
            (304, Some((mut cached, lease))) => {
                // Some origins put a default type on every 304, so only a charset is taken from it.
                cached.declared = check_head(&response, pool)
                    .ok()
                    .flatten()
                    .filter(|_| cached.declared.is_some())
                    .or(cached.declared);
                cached.headers.remove(AGE);
                cached.headers.remove(DATE);
                cached.headers.extend(caching_headers(&response));
                let freshness = freshness.and(Freshness::of(&cached.headers));
                return Ok((CachedResponse { freshness, checked, ..cached }, lease));
            }
            (200 | 203 | 204, outdated) => {
                // Let go of the old copy first, so that the new one can have its room.
                drop((outdated, stale));
                let declared = check_head(&response, pool)?;
                let headers = caching_headers(&response);
                let freshness = freshness.and(Freshness::of(response.headers()));
                let lease =
                    pool.fill(permit, Download::start(response, &client.settings), Feed::Origin)?;
                let spool = Arc::clone(&lease);
                return Ok((
                    CachedResponse {
                        spool,
                        url,
                        headers,
                        declared,
                        freshness,
                        checked,
                        is_private,
                    },
                    lease,
                ));
            }
            _ => return Err(refusal(response.status(), &url)),
        }
    }
    Err(Kind::OriginFailed.because(format!(
        "the origin redirected more than {MOST_REDIRECTS} times; use the URL at which the text ends up"
    )))
}

fn caching_headers(response: &Response) -> HeaderMap {
    let names =
        [AGE, CACHE_CONTROL, DATE, ETAG, EXPIRES, LAST_MODIFIED, PRAGMA, VARY, CONTENT_TYPE];
    let kept = response.headers().iter().filter(|(name, _)| names.contains(name));
    // A copy, since a clone would keep the connection's whole read buffer alive.
    kept.filter_map(|(name, value)| Some((name.clone(), value.as_bytes().try_into().ok()?)))
        .collect()
}

fn redirection(from: &Url, response: &Response) -> Result<Url> {
    let location =
        response.headers().get(LOCATION).map(|value| String::from_utf8_lossy(value.as_bytes()));
    match location.and_then(|location| from.join(&location).ok()) {
        Some(mut url) if matches!(url.scheme(), "http" | "https") => {
            url.set_fragment(None);
            Ok(url)
        }
        Some(_) => Err(Kind::RemoteDenied
            .because("the origin redirected to a URL that is not http or https; use another URL")),
        None => Err(Kind::OriginFailed
            .because("the origin redirected without a usable Location; check the URL")),
    }
}

/// Refuses what the head already shows to be of no use, and gives the declared charset.
fn check_head(response: &Response, pool: &SpoolPool) -> Result<Option<Result<Choice>>> {
    let header = |name| {
        let values = response.headers().get_all(name).iter();
        values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect::<Vec<_>>().join(",")
    };
    let declared = declared_charset(&header(CONTENT_TYPE))?;
    pool.check_size(response.content_length().unwrap_or_default())?;
    // gzip is recognised by its bytes. Other values here are mostly mistakes, such as `UTF-8`.
    let codings = header(CONTENT_ENCODING).to_ascii_lowercase();
    match codings
        .split(',')
        .map(str::trim)
        .find(|coding| ["br", "zstd", "deflate", "compress"].contains(coding))
    {
        Some(coding) => Err(Kind::OriginFailed.because(format!(
            "the origin used the content coding {} although only gzip was offered; use another URL",
            quoted(coding)
        ))),
        None => Ok(declared),
    }
}

fn refusal(status: StatusCode, url: &Url) -> Error {
    let (kind, cure) = match status.as_u16() {
        404 | 410 if url.path().contains("%23") => {
            (Kind::NotFound, "if the %23 in the URL starts its fragment, write # for it")
        }
        404 | 410 => (Kind::NotFound, "check the URL"),
        401 | 403 => (
            Kind::OriginFailed,
            "the text may be private; a server can send a secret for it through [[origin]]",
        ),
        429 => (Kind::OriginFailed, "it limits how often it is asked, so try again later"),
        _ => (Kind::OriginFailed, "check the URL, or try again later"),
    };
    kind.because(format!("the origin answered {status}; {cure}"))
}
