//! One request to one origin, by the protocol that its URL names, at an address that the policy has
//! checked.

use std::{net::SocketAddr, path::Path, sync::Arc, time::Duration};

use percent_encoding::percent_decode_str;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use rustls::pki_types::CertificateDer;
use tokio::sync::OnceCell;
use url::{Host, Origin, Url};

use super::{
    Policy,
    bucket::Bucket,
    ftp, http,
    response::{Request, Response, stalled},
    tls,
};
use crate::{
    error::{Error, Kind, Result},
    source::change::AppendOnly,
};

/// How HTTP requests reach their origins.
#[derive(Clone, Default)]
pub enum Proxy {
    #[default]
    None,
    At(Url),
    /// As `HTTPS_PROXY` and the like say.
    FromEnvironment,
}

/// A header that goes to one origin, and to no other.
#[derive(Clone)]
pub struct Credentials {
    pub origin: Origin,
    pub name: HeaderName,
    pub value: HeaderValue,
}

/// How remote texts are fetched.
#[derive(Clone)]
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
}

pub struct Client {
    pub settings: Settings,
    /// What `s3:` URLs lead to. A client that fetches other people's URLs has none.
    bucket: Option<Arc<Bucket>>,
    /// Reading the system's certificates takes a while, so it waits for the first fetch.
    tls: OnceCell<rustls::ClientConfig>,
}

impl Client {
    pub fn new(settings: Settings, bucket: Option<Arc<Bucket>>) -> Self {
        Self { settings, bucket, tls: OnceCell::new() }
    }

    pub fn credentials_for(&self, url: &Url) -> HeaderMap {
        let origin = url.origin();
        let entries = self.settings.credentials.iter().filter(|entry| entry.origin == origin);
        entries.map(|entry| (entry.name.clone(), entry.value.clone())).collect()
    }

    /// Whether the URL's path, or its whole key in the bucket, matches the setting `append-only`.
    pub fn has_append_only_name(&self, url: &Url) -> bool {
        let matches = |name: &str| self.settings.append_only.matches(Path::new(name));
        let path = percent_decode_str(url.path().trim_start_matches('/')).decode_utf8_lossy();
        matches(&path) || self.bucket.as_ref().is_some_and(|bucket| matches(&bucket.key(&path)))
    }

    /// The response's head. An HTTP origin's comes whatever its status is. The refusals of other
    /// origins are errors.
    pub async fn get(&self, url: &Url, mut request: Request) -> Result<Response> {
        let settings = &self.settings;
        let response = async {
            match (url.scheme(), &self.bucket) {
                ("s3", Some(bucket)) => bucket.get(url, &request, settings).await,
                ("ftp", _) => {
                    ftp::get(url, &self.checked_addresses(url).await?, &request, settings).await
                }
                _ => {
                    let addresses = self.checked_addresses(url).await?;
                    let tls = self.tls.get_or_try_init(|| self.load_tls()).await?;
                    request.headers.extend(self.credentials_for(url));
                    http::get(url, &addresses, tls, request, settings).await
                }
            }
        };
        let response = tokio::time::timeout(settings.timeout, response).await;
        let response = response.map_err(|_| stalled(settings.timeout))??;
        tracing::debug!(
            origin = url.origin().ascii_serialization(),
            status = response.status.as_u16(),
            "fetched"
        );
        Ok(response)
    }

    async fn load_tls(&self) -> Result<rustls::ClientConfig> {
        let authorities = self.settings.authorities.clone();
        tokio::task::spawn_blocking(|| tls::config(authorities)).await.map_err(Error::internal)?
    }

    /// Empty if a proxy will look the name up.
    async fn checked_addresses(&self, url: &Url) -> Result<Vec<SocketAddr>> {
        let Settings { policy, proxy, .. } = &self.settings;
        let (Some(host), Some(port)) = (url.host(), url.port_or_known_default()) else {
            return Err(
                Kind::BadParameter.because("the URL has no host; give an http, https or ftp URL")
            );
        };
        if !policy.allows_host(&host, port) {
            return Err(Kind::RemoteDenied.because(format!(
                "{host} is not among the hosts that this server fetches from; add it with --allow-host"
            )));
        }
        let is_ftp = url.scheme() == "ftp";
        if is_ftp && matches!(proxy, Proxy::At(_)) {
            return Err(Kind::RemoteDenied
                .because("this server fetches through a proxy, which FTP cannot use; give an http or https URL"));
        }
        // FTP's commands could mean something to another service.
        if is_ftp && !policy.allows_ftp_port(&host, port) {
            return Err(Kind::RemoteDenied.because(format!(
                "FTP is fetched only from port 21; the server can admit this one with --allow-private {host}:{port}"
            )));
        }
        let found: Vec<SocketAddr> = match (&host, proxy) {
            (_, Proxy::FromEnvironment) if !is_ftp => return Ok(Vec::new()),
            (&Host::Ipv4(address), _) => vec![(address, port).into()],
            (&Host::Ipv6(address), _) => vec![(address, port).into()],
            (&Host::Domain(name), _) => match tokio::net::lookup_host((name, port)).await {
                Ok(addresses) => addresses.collect(),
                // Often only the proxy can look names up.
                Err(_) if matches!(proxy, Proxy::At(_)) => return Ok(Vec::new()),
                Err(_) => {
                    let message = format!("the host {host} was not found; check the URL");
                    return Err(Kind::OriginFailed.because(message));
                }
            },
        };
        let mut allowed = found.clone();
        allowed.retain(|address| policy.allows_address(&host, address.ip(), port));
        // A proxy picks its own address, so all of them must pass.
        if allowed.is_empty() || matches!(proxy, Proxy::At(_)) && allowed != found {
            return Err(Kind::RemoteDenied.because(format!(
                "{host} is not at a public address; the server can admit it with --allow-private {host}:{port}"
            )));
        }
        Ok(allowed)
    }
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
