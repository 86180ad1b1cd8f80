//! Follows a URL's redirects to its text, and starts the download or revalidates a stored one.

use std::{
    io::{self, Read},
    sync::Arc,
    time::Instant,
};

use bytes::{Buf, Bytes};
use reqwest::{
    Response, StatusCode,
    header::{
        AGE, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, DATE, ETAG, EXPIRES, HeaderMap,
        IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED, LOCATION, PRAGMA, VARY,
    },
};
use tokio::sync::mpsc;
use url::Url;

use super::{
    client::{self, Client},
    content_type::declared_charset,
    freshness::Freshness,
};
use crate::{
    error::{Error, Kind, Result, quoted},
    source::{
        Sharing, Source, Space, Store,
        spool::{Feed, Lease, Spool},
    },
    text::Choice,
};

const MOST_REDIRECTS: usize = 5;

/// A fetched text, and what is needed to reuse it.
#[derive(Clone)]
pub struct Stored {
    pub spool: Arc<Spool>,
    /// Where the redirects led.
    url: Url,
    headers: HeaderMap,
    declared: Option<Result<Choice>>,
    pub freshness: Freshness,
    pub checked: Instant,
    /// Whether a secret was sent to get it.
    is_private: bool,
}

impl Stored {
    pub fn source(&self, lease: Lease) -> Arc<Source> {
        let least = if self.is_private { Sharing::OnlyTheClient } else { Sharing::Anyone };
        let sharing = self.freshness.sharing.max(least);
        let (declared, may_be_html) =
            (self.declared.clone(), !self.headers.contains_key(CONTENT_TYPE));
        Arc::new(Source { store: Store::Spool(lease), declared, sharing, may_be_html })
    }

    /// The headers that ask the origin whether this copy is still current.
    pub fn conditions(&self) -> HeaderMap {
        let header = |name| self.headers.get(name).cloned();
        // A date has whole seconds, so it cannot show a second change in the second of the response.
        let modified =
            header(LAST_MODIFIED).filter(|modified| Some(modified) != self.headers.get(DATE));
        let condition = header(ETAG).map(|tag| (IF_NONE_MATCH, tag));
        condition.or(modified.map(|date| (IF_MODIFIED_SINCE, date))).into_iter().collect()
    }
}

pub async fn fetch(
    client: &Client,
    space: &Arc<Space>,
    mut url: Url,
    mut stale: Option<(Stored, Lease)>,
) -> Result<(Stored, Lease)> {
    let turn = space.turn().await?;
    let (checked, mut freshness, mut is_private) = (Instant::now(), Freshness::UNLIMITED, false);
    for _ in 0..=MOST_REDIRECTS {
        let candidate = stale.take_if(|(stored, _)| stored.url == url);
        let conditions =
            candidate.as_ref().map(|(stored, _)| stored.conditions()).unwrap_or_default();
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
            (304, Some((mut stored, lease))) => {
                // Some origins put a default type on every 304, so only a charset is taken from it.
                stored.declared = admit(&response, space)
                    .ok()
                    .flatten()
                    .filter(|_| stored.declared.is_some())
                    .or(stored.declared);
                [AGE, DATE].iter().for_each(|name| _ = stored.headers.remove(name));
                stored.headers.extend(caching_headers(&response));
                let freshness = freshness.and(Freshness::of(&stored.headers));
                return Ok((Stored { freshness, checked, ..stored }, lease));
            }
            (200 | 203 | 204, outdated) => {
                // Let go of the old copy first, so that the new one can have its room.
                drop((outdated, stale));
                let declared = admit(&response, space)?;
                let headers = caching_headers(&response);
                let freshness = freshness.and(Freshness::of(response.headers()));
                let lease = space.fill(turn, download(response, &client.settings), Feed::Origin)?;
                let spool = Arc::clone(&lease);
                return Ok((
                    Stored { spool, url, headers, declared, freshness, checked, is_private },
                    lease,
                ));
            }
            _ => return Err(refusal(response.status())),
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
fn admit(response: &Response, space: &Space) -> Result<Option<Result<Choice>>> {
    let header = |name| {
        let values = response.headers().get_all(name).iter();
        values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect::<Vec<_>>().join(",")
    };
    let declared = declared_charset(&header(CONTENT_TYPE))?;
    space.admit(response.content_length().unwrap_or_default())?;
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

fn refusal(status: StatusCode) -> Error {
    let (kind, cure) = match status.as_u16() {
        404 | 410 => (Kind::NotFound, "check the URL"),
        401 | 403 => (
            Kind::OriginFailed,
            "if the text is private, the server needs an [[origin]] entry for it",
        ),
        429 => (Kind::OriginFailed, "it limits how often it is asked, so try again later"),
        _ => (Kind::OriginFailed, "check the URL, or try again later"),
    };
    kind.because(format!("the origin answered {status}; {cure}"))
}

/// The body as a blocking stream, which ends well only if the origin's did.
fn download(mut response: Response, settings: &client::Settings) -> Download {
    let (sender, chunks) = mpsc::channel(2);
    let (timeout, deadline, started) = (settings.timeout, settings.deadline, Instant::now());
    tokio::spawn(async move {
        loop {
            let chunk = match tokio::time::timeout(timeout, response.chunk()).await {
                _ if started.elapsed() > deadline => Err(Kind::OriginTimeout.because(format!(
                    "the download took more than {}; try again, or raise remote-deadline",
                    humantime::format_duration(deadline)
                ))),
                Ok(chunk) => chunk.map_err(|error| client::failed("cut the download off", &error)),
                Err(_) => Err(client::stalled(timeout)),
            };
            let is_last = !matches!(chunk, Ok(Some(_)));
            if sender.send(chunk).await.is_err() || is_last {
                break;
            }
        }
    });
    Download { chunks, current: Some(Bytes::new()) }
}

struct Download {
    chunks: mpsc::Receiver<Result<Option<Bytes>>>,
    /// `None` at the end.
    current: Option<Bytes>,
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.as_ref().is_some_and(Bytes::is_empty) {
            let stopped = || Err(Kind::Busy.because("the server is stopping; try again"));
            self.current =
                self.chunks.blocking_recv().unwrap_or_else(stopped).map_err(io::Error::other)?;
        }
        self.current.as_mut().map_or(Ok(0), |chunk| chunk.reader().read(buffer))
    }
}
