//! Request ids, the log and the metrics.

use std::{
    borrow::Cow,
    hash::{BuildHasher, RandomState},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Instant,
};

use axum::{
    extract::Request,
    http::{HeaderName, HeaderValue, Method, Uri},
    response::Response,
};
use percent_encoding::percent_decode_str;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::{Registry, Unit},
};
use tracing::Span;

use super::headers::TEXT_ERROR;
use crate::{
    library::error::{Error, Result},
    server::{
        options::{Pairs, declared::URL},
        share,
    },
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

type Amount = Gauge<u64, AtomicU64>;

/// What `/-/metrics` reports. The help texts are in [`Metrics::encode`].
pub struct Metrics {
    responses: Family<[(&'static str, u16); 1], Counter>,
    durations: Histogram,
    pub connections: Amount,
    pub refused_connections: Counter,
    pub broken_bodies: Counter,
    pub index_bytes: Amount,
    pub spool_bytes: Amount,
    /// It starts at random, so that replicas' ids do not collide.
    next_id: AtomicU64,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            responses: Family::default(),
            durations: Histogram::new(exponential_buckets(0.0001, 4.0, 10)),
            connections: Amount::default(),
            refused_connections: Counter::default(),
            broken_bodies: Counter::default(),
            index_bytes: Amount::default(),
            spool_bytes: Amount::default(),
            next_id: AtomicU64::new(RandomState::new().hash_one(())),
        }
    }
}

impl Metrics {
    /// All of them in the OpenMetrics text format.
    pub fn encode(&self) -> Result<String> {
        let mut all = Registry::with_prefix("textslice");
        all.register("requests", "Requests answered, by status", self.responses.clone());
        let help = "Time until a response starts";
        all.register_with_unit("request_duration", help, Unit::Seconds, self.durations.clone());
        all.register("connections", "Open connections", self.connections.clone());
        let help = "Connections beyond the cap";
        all.register("refused_connections", help, self.refused_connections.clone());
        let help = "Responses cut off because their text changed or failed";
        all.register("broken_bodies", help, self.broken_bodies.clone());
        let help = "Memory held by indexes";
        all.register_with_unit("index", help, Unit::Bytes, self.index_bytes.clone());
        let help = "Disk held by downloaded and inflated texts";
        all.register_with_unit("spool", help, Unit::Bytes, self.spool_bytes.clone());
        let mut text = String::new();
        encode(&mut text, &all).map_err(Error::internal)?;
        Ok(text)
    }
}

/// What the log and the metrics need of a request that is being answered.
pub struct RequestLog {
    id: HeaderValue,
    method: Method,
    uri: Uri,
    started: Instant,
}

impl RequestLog {
    /// Takes the request's `X-Request-Id` if that is safe to log, and else makes one.
    pub fn begin(metrics: &Metrics, request: &Request) -> Self {
        let given = request.headers().get(REQUEST_ID).filter(|id| is_safe_id(id.as_bytes()));
        let id = given.cloned().unwrap_or_else(|| metrics.next_id.fetch_add(1, Relaxed).into());
        Self {
            id,
            method: request.method().clone(),
            uri: request.uri().clone(),
            started: Instant::now(),
        }
    }

    /// At the debug level, whatever is logged on the way carries the id too.
    pub fn span(&self) -> Span {
        tracing::debug_span!("request", id = self.id.to_str().ok())
    }

    /// Counts and logs the response, and gives it the id. Its body has not been sent yet.
    pub fn end(self, metrics: &Metrics, response: &mut Response) {
        let Self { id, method, uri, started } = self;
        let (status, elapsed) = (response.status().as_u16(), started.elapsed());
        metrics.responses.get_or_create(&[("status", status)]).inc();
        metrics.durations.observe(elapsed.as_secs_f64());
        macro_rules! log {
            ($level:ident) => {
                tracing::$level!(
                    request_id = id.to_str().ok(),
                    method = method.as_str(),
                    path = &*logged_path(&uri),
                    remote = remote(&uri),
                    status,
                    error = response.headers().get(TEXT_ERROR).and_then(|code| code.to_str().ok()),
                    micros = u64::try_from(elapsed.as_micros()).ok(),
                    "answered"
                )
            };
        }
        if status >= 400 {
            log!(info);
        } else {
            log!(debug);
        }
        response.headers_mut().insert(REQUEST_ID, id);
    }
}

fn is_safe_id(id: &[u8]) -> bool {
    (1..=64).contains(&id.len())
        && id.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))
}

/// The start of the path, without any share token. That may be under a prefix which a proxy has failed to
/// strip, or its link may have been mangled on its way. Few names are as long as a token.
fn logged_path(uri: &Uri) -> Cow<'_, str> {
    let decoded = percent_decode_str(uri.path()).decode_utf8_lossy();
    let mut words =
        decoded.split(|char: char| !char.is_ascii_alphanumeric() && !"-_".contains(char));
    if decoded.contains(share::ROUTE) || words.any(|word| word.starts_with('A') && word.len() > 160)
    {
        return format!("/{}TOKEN", share::ROUTE).into();
    }
    uri.path().get(..512).unwrap_or(uri.path()).into()
}

/// Only the origin of the `url` parameter: its credentials, its query and even its path can be secrets.
fn remote(uri: &Uri) -> Option<String> {
    let link = URL.get(&Pairs::of_uri(uri)).ok()??;
    Some(link.place.origin().ascii_serialization())
}
