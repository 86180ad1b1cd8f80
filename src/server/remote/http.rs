//! A request over HTTP or HTTPS, and what its failures mean.
//!
//! reqwest is left nothing to decide: no redirects, no decoding, no name look-up of its own, and
//! no proxy unless one is set. Each of those would be a way round the policy.

use std::{net::SocketAddr, time::SystemTime};

use futures_util::{StreamExt, TryStreamExt};
use http_body_util::BodyDataStream;
use reqwest::{
    ClientBuilder, StatusCode,
    header::{
        ACCEPT, ACCEPT_ENCODING, HeaderMap, HeaderName, HeaderValue, RANGE, RETRY_AFTER, VIA,
    },
    redirect,
};
use url::Url;

use super::{
    Settings,
    proxy::{Chosen, Proxy},
    response::{Request, Response},
};
use crate::library::error::{Error, Kind, Result};

/// RFC 8586. `Via` would serve as well, but nginx does not compress for a request that has it.
const CDN_LOOP: HeaderName = HeaderName::from_static("cdn-loop");
const OWN_NAME: &str = "textslice";
/// It shows that the origin is a textslice server.
pub const TEXT_FRAGMENT: HeaderName = HeaderName::from_static("text-fragment");

/// The headers that [`has_loop_marker`] reads.
pub const LOOP_HEADERS: [HeaderName; 2] = [CDN_LOOP, VIA];

/// What a server sends with every fetch, so that one that is asked to fetch from itself can tell.
pub fn loop_marker() -> HeaderMap {
    HeaderMap::from_iter([(CDN_LOOP, HeaderValue::from_static(OWN_NAME))])
}

/// Whether a request with these headers is a textslice server's fetch. Earlier releases say so in `Via`.
pub fn has_loop_marker(headers: &HeaderMap) -> bool {
    let lists = |name, own: &str| {
        let values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
        values.flat_map(|value| value.split(',')).any(|entry| entry.trim() == own)
    };
    lists(CDN_LOOP, OWN_NAME) || lists(VIA, "1.1 textslice")
}

/// A client that follows no redirects, and has no proxy until it is given one.
pub fn builder(tls: &rustls::ClientConfig) -> ClientBuilder {
    reqwest::Client::builder()
        .tls_backend_preconfigured(tls.clone())
        .redirect(redirect::Policy::none())
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .user_agent(concat!("textslice/", env!("CARGO_PKG_VERSION")))
        .no_proxy()
}

/// Without a proxy, it dials `addresses` in turn, and no others. Only with [`Proxy::FromEnvironment`], which has no
/// policy to keep, does it look the host up itself.
pub async fn get(
    url: &Url,
    addresses: &[SocketAddr],
    tls: &rustls::ClientConfig,
    request: Request,
    settings: &Settings,
) -> Result<Response> {
    let proxy = settings.proxy.for_url(url)?;
    let builder = match &proxy {
        Some(proxy) => {
            builder(tls).proxy(reqwest::Proxy::all(proxy.url.clone()).map_err(Error::internal)?)
        }
        None if matches!(settings.proxy, Proxy::FromEnvironment) => builder(tls),
        None => builder(tls).resolve_to_addrs(url.host_str().unwrap_or_default(), addresses),
    };
    // The library shares this time out among the addresses. Without it, it waits for the first.
    let count = u32::try_from(addresses.len()).unwrap_or(1).max(1);
    let builder = builder.connect_timeout(settings.time_to_connect(addresses) * count);

    // Ranges count the bytes as they are sent, so those must be the stored ones.
    let coding =
        if request.range.is_some() || request.wants_identity { "identity" } else { "gzip" };
    let mut asking = builder.build().map_err(Error::internal)?.get(url.clone());
    asking = asking.header(ACCEPT, "text/plain, */*;q=0.8").header(ACCEPT_ENCODING, coding);
    if let Some(range) = &request.range {
        let last = if range.end == u64::MAX { String::new() } else { (range.end - 1).to_string() };
        asking = asking.header(RANGE, format!("bytes={}-{last}", range.start));
    }
    // A fragment in a header would clash with a query's own selection, and a folder has no lines.
    let mut headers = settings.headers.clone();
    if url.query().is_some() || url.path().ends_with('/') {
        headers.remove(TEXT_FRAGMENT);
    }
    let sent = asking.headers(headers).headers(request.headers).send().await;
    let response = sent.map_err(|error| unreachable(&error, proxy.as_ref()))?;
    if let Some(proxy) =
        proxy.filter(|_| response.status() == StatusCode::PROXY_AUTHENTICATION_REQUIRED)
    {
        return Err(proxy.failed("it wants a user name and password"));
    }

    let (head, body) = hyper::Response::from(response).into_parts();
    let bytes = BodyDataStream::new(body).map_err(|error| failed("cut the download off", &error));
    Ok(Response::new(head.status, head.headers, bytes.boxed(), settings))
}

/// The error for a request that has got no response. Only a certificate is sure to be the origin's and not its `proxy`'s.
pub fn unreachable(error: &reqwest::Error, proxy: Option<&Chosen>) -> Error {
    let cause = cause_of(error);
    match proxy.filter(|_| error.is_connect() && !cause.contains("certificate")) {
        Some(proxy) => proxy.failed(&cause),
        None => failed("could not be reached", error),
    }
}

/// Only the innermost cause is shown: the outer ones hold the URL, and so perhaps a secret.
pub fn cause_of(error: &dyn std::error::Error) -> String {
    let cause = std::iter::successors(error.source(), |&error| error.source()).last();
    cause.map_or_else(|| "no cause given".to_owned(), ToString::to_string)
}

/// `what` completes "the origin …".
pub fn failed(what: &str, error: &dyn std::error::Error) -> Error {
    let cause = cause_of(error);
    let hint = if cause.contains("not valid for") {
        "its certificate must name this host in subjectAltName"
    } else if cause.contains("expired") || cause.contains("not valid yet") {
        "its certificate must be renewed"
    } else if cause.contains("certificate") {
        "if its certificate is self-signed, or its authority is private, add that with --ca-file"
    } else {
        "check the URL, or try again"
    };
    Kind::OriginFailed.because(format!("the origin {what} ({}); {hint}", cause.escape_debug()))
}

/// The error for a status that is not the one that was hoped for.
pub fn refusal(response: &Response, url: &Url) -> Error {
    let (kind, hint) = match response.status.as_u16() {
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
    let error = kind.because(format!("the origin answered {}; {hint}", response.status));
    error.with_retry_after(retry_after(&response.headers))
}

/// In seconds from now.
pub fn retry_after(headers: &HeaderMap) -> Option<u32> {
    let value = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    let until_date = || {
        let wait = httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now());
        u32::try_from(wait.map_or(0, |wait| wait.as_secs() + 1)).ok()
    };
    value.parse().ok().or_else(until_date)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::{
        io::{Read, Write},
        net::{TcpListener, TcpStream},
        time::Duration,
    };

    use super::*;
    use crate::server::remote::tls;

    #[tokio::test]
    async fn an_address_that_never_answers_gives_way_to_the_next() {
        let live = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = live.local_addr().unwrap().port();
        // Once its queue is full, a listener ignores further connections.
        let dead = TcpListener::bind(("127.0.0.2", port)).unwrap();
        rustix::net::listen(&dead, 0).unwrap();
        let addresses = [dead.local_addr().unwrap(), live.local_addr().unwrap()];
        let _queued = TcpStream::connect(addresses[0]).unwrap();
        std::thread::spawn(move || {
            let mut stream = live.accept().unwrap().0;
            assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
            stream.write_all(b"HTTP/1.1 204 X\r\n\r\n").unwrap();
        });

        let timeout = Duration::from_secs(3);
        let settings = Settings { timeout, deadline: timeout, ..Settings::default() };
        let (url, tls) =
            (format!("http://two.test:{port}/").parse().unwrap(), tls::config(Vec::new()).unwrap());
        let response = get(&url, &addresses, &tls, Request::default(), &settings);
        let response = tokio::time::timeout(settings.timeout * 5, response).await;
        assert_eq!(response.unwrap().unwrap().status, 204);
    }
}
