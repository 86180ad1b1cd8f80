//! Follows a URL to its text: through redirects, and from a code host's page to the raw file.

use std::{io::Read, time::Instant};

use reqwest::header::{CONTENT_TYPE, LOCATION};
use url::Url;

use super::{
    cached::Route,
    client::Client,
    code_host::{RawUrl, gitlab_api_urls, lfs_url, raw_url},
    content_type,
    freshness::Freshness,
    response::{Request, Response},
};
use crate::{
    library::{
        error::{Kind, Result},
        lfs,
        source::compression::Inflater,
    },
    server::link::Link,
};

const MOST_REDIRECTS: usize = 5;
/// GitLab heeds this header in its API, and not for a file's page or its raw URL.
const GITLAB_TOKEN: &str = "private-token";

/// The first response that is not a redirect, whatever its status, and the way to it. `request_to`
/// says what to ask of each URL on that way. `earlier` is how it went the last time.
pub async fn find(
    client: &Client,
    url: &Url,
    earlier: Option<&Route>,
    request_to: impl Fn(&Url) -> Request,
) -> Result<(Route, Response)> {
    if client.credentials_for(url).contains_key(GITLAB_TOKEN) {
        for api in gitlab_api_urls(url) {
            let found = follow(client, &api, &request_to).await?;
            if is_text(&found) {
                return Ok(found);
            }
        }
    }
    let (route, mut response) = match raw_url(url) {
        None => return follow(client, url, &request_to).await,
        Some(RawUrl::Certain(raw)) => follow(client, &raw, &request_to).await?,
        Some(RawUrl::Likely(raw)) => page_or_raw(client, url, &raw, earlier, &request_to).await?,
    };
    let Some(stored) = lfs_url(&route.end) else { return Ok((route, response)) };
    if !is_an_lfs_pointer(&mut response).await {
        return Ok((route, response));
    }
    let (onward, response) = follow(client, &stored, &request_to).await?;
    let Route { start, freshness, is_private, .. } = route;
    let (freshness, is_private) =
        (freshness.and(onward.freshness), is_private || onward.is_private);
    Ok((Route { start, freshness, is_private, ..onward }, response))
}

fn is_text((_, response): &(Route, Response)) -> bool {
    matches!(response.status.as_u16(), 200..=299 | 304 | 416)
        && !content_type::is_html(&response.header(CONTENT_TYPE))
}

/// Whether the body only stands in for a file that Git LFS keeps. It is left unread.
async fn is_an_lfs_pointer(response: &mut Response) -> bool {
    if response.status != 200
        || response.length().is_some_and(|length| length >= lfs::LONGEST_POINTER as u64)
    {
        return false;
    }
    let body = response.body.peek(lfs::LONGEST_POINTER).await.unwrap_or_default();
    let (mut inflater, mut text) = (Inflater::new(body), Vec::new());
    let read = inflater.by_ref().take(lfs::LONGEST_POINTER as u64).read_to_end(&mut text);
    read.is_ok() && !inflater.is_unfinished() && lfs::is_a_pointer(&text)
}

/// For a `url` that may be a code host's page of the text at `raw`, or may be a text itself.
async fn page_or_raw(
    client: &Client,
    url: &Url,
    raw: &Url,
    earlier: Option<&Route>,
    request_to: &impl Fn(&Url) -> Request,
) -> Result<(Route, Response)> {
    let was_raw = earlier.is_some_and(|route| route.start == *raw);
    let (first, second) = if was_raw { (raw, url) } else { (url, raw) };
    let found = follow(client, first, request_to).await;
    let is_unreachable = found.as_ref().is_err_and(|error| error.kind == Kind::OriginTimeout);
    if found.as_ref().is_ok_and(is_text) || is_unreachable {
        return found;
    }
    match follow(client, second, request_to).await {
        Ok(other) if is_text(&other) => Ok(other),
        _ => found,
    }
}

async fn follow(
    client: &Client,
    start: &Url,
    request_to: &impl Fn(&Url) -> Request,
) -> Result<(Route, Response)> {
    let mut route = Route {
        start: start.clone(),
        end: start.clone(),
        fragment: None,
        freshness: Freshness::UNLIMITED,
        is_private: false,
        started: Instant::now(),
    };
    for _ in 0..=MOST_REDIRECTS {
        let url = &route.end;
        route.is_private |= !client.credentials_for(url).is_empty() || !url.username().is_empty();
        let response = client.get(url, request_to(url)).await?;
        if !matches!(response.status.as_u16(), 301..=303 | 307 | 308) {
            return Ok((route, response));
        }
        let Link { place, fragment } = redirection(url, &response)?;
        // An anchor such as `#top` says nothing of a plain text.
        route.fragment = fragment.and_then(|fragment| fragment.parse().ok()).or(route.fragment);
        route.freshness = route.freshness.and(Freshness::of(&response.headers, None));
        route.end = match raw_url(&place) {
            Some(RawUrl::Certain(raw)) => raw,
            _ => place,
        };
        // As for curl, a user name and password hold for all of their origin, and for no other.
        if route.end.origin() == start.origin() && route.end.username().is_empty() {
            let _ = route.end.set_username(start.username());
            let _ = route.end.set_password(start.password());
        }
    }
    Err(Kind::OriginFailed.because(format!(
        "the origin redirected more than {MOST_REDIRECTS} times; use the URL at which the text ends up"
    )))
}

fn redirection(from: &Url, response: &Response) -> Result<Link<Url>> {
    let location =
        response.headers.get(LOCATION).map(|value| String::from_utf8_lossy(value.as_bytes()));
    match location.and_then(|location| from.join(&location).ok()) {
        Some(url) if matches!(url.scheme(), "http" | "https") => Link::parse_url(url.as_str()),
        Some(_) => Err(Kind::RemoteDenied
            .because("the origin redirected to a URL that is not http or https; use another URL")),
        None => Err(Kind::OriginFailed
            .because("the origin redirected without a usable Location; check the URL")),
    }
}
