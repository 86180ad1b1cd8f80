//! What the operator decides of fetching.

use std::{net::SocketAddr, time::Duration};

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use rustls::pki_types::CertificateDer;
use url::Origin;

use super::{Policy, Proxy};
use crate::server::append_only::AppendOnly;

/// A header that goes to one origin, and to no other.
#[derive(Clone)]
pub struct Credentials {
    pub origin: Origin,
    pub name: HeaderName,
    pub value: HeaderValue,
}

/// How remote texts are fetched.
#[derive(Clone, Default)]
pub struct Settings {
    pub policy: Policy,
    pub proxy: Proxy,
    pub credentials: Vec<Credentials>,
    /// Sent with every HTTP request.
    pub headers: HeaderMap,
    /// Trusted beside the system's.
    pub authorities: Vec<CertificateDer<'static>>,
    /// How long an origin may send nothing.
    pub timeout: Duration,
    /// How long a whole download may wait for the origin.
    pub deadline: Duration,
    pub append_only: AppendOnly,
    /// Whether the error of a textslice server is passed on as it is, and not as a failure of the origin.
    pub relays_errors: bool,
}

impl Settings {
    /// How long each of a host's addresses is tried, so that a dead one leaves time for the others.
    pub fn time_to_connect(&self, addresses: &[SocketAddr]) -> Duration {
        const AMPLE: Duration = Duration::from_secs(4);
        match u32::try_from(addresses.len()) {
            Ok(count @ 2..) => (self.timeout / (count + 1)).min(AMPLE),
            // The limit on the whole request comes first, and has the better message.
            _ => self.timeout * 2,
        }
    }
}
