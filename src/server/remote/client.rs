//! One request to one origin, by the protocol that its URL names, at an address that the policy has
//! checked.

use std::{net::SocketAddr, path::Path, sync::Arc};

use percent_encoding::percent_decode_str;
use reqwest::header::HeaderMap;
use tokio::sync::OnceCell;
use url::{Host, Url};

use super::{
    Proxy, Settings,
    bucket::Bucket,
    ftp, http,
    response::{Request, Response, stalled},
    tls,
};
use crate::library::error::{Error, Kind, Result};

pub struct Client {
    pub settings: Settings,
    /// What `s3:` URLs lead to. A client that fetches other people's URLs has none.
    bucket: Option<Arc<Bucket>>,
    /// Reading the system's certificates takes a while, so it waits for the first fetch.
    tls: OnceCell<rustls::ClientConfig>,
    ftp_servers: ftp::Servers,
}

impl Client {
    pub fn new(settings: Settings, bucket: Option<Arc<Bucket>>) -> Self {
        Self { settings, bucket, tls: OnceCell::new(), ftp_servers: ftp::Servers::default() }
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

    /// Whether a response from this URL that is left unread holds up the next request.
    pub fn takes_turns(&self, url: &Url) -> bool {
        url.scheme() == "ftp" && self.ftp_servers.of(url).takes_turns()
    }

    /// The response's head. An HTTP origin's comes whatever its status is. The refusals of other
    /// origins are errors.
    pub async fn get(&self, url: &Url, mut request: Request) -> Result<Response> {
        let settings = &self.settings;
        let response = async {
            match (url.scheme(), &self.bucket) {
                ("s3", Some(bucket)) => bucket.get(url, &request, settings).await,
                ("ftp", _) => {
                    let addresses = self.checked_addresses(url).await?;
                    ftp::get(url, &addresses, &self.ftp_servers.of(url), &request, settings).await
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
