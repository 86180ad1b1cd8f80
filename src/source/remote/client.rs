//! One request to one origin, at an address that the policy has checked.
//!
//! reqwest is left nothing to decide: no redirects, no decoding, no name look-up of its own, and
//! no proxy unless one is set. Each of those would be a way round the policy.

use std::{error::Error as _, net::SocketAddr, sync::Arc, time::Duration};

use reqwest::{
    Response,
    header::{ACCEPT, ACCEPT_ENCODING, HeaderMap, HeaderName, HeaderValue, VIA},
    redirect,
};
use rustls::{ClientConfig, RootCertStore, pki_types::CertificateDer};
use url::{Host, Origin, Url};

use super::Policy;
use crate::error::{Error, Kind, Result};

/// Sent with every fetch, so that a server that is asked to fetch from itself can tell.
pub const VIA_VALUE: &str = "1.1 textslice";

#[derive(Clone, Default)]
pub enum Proxy {
    #[default]
    None,
    At(Url),
    /// As `HTTPS_PROXY` and its kin say.
    FromEnvironment,
}

/// A header that goes to one origin, and to no other.
#[derive(Clone)]
pub struct Credentials {
    pub origin: Origin,
    pub name: HeaderName,
    pub value: HeaderValue,
}

#[derive(Clone)]
pub struct Settings {
    pub policy: Policy,
    pub proxy: Proxy,
    pub credentials: Vec<Credentials>,
    /// Trusted beside the system's.
    pub authorities: Vec<CertificateDer<'static>>,
    /// Without progress.
    pub timeout: Duration,
    /// For a whole download.
    pub deadline: Duration,
}

pub struct Client {
    pub settings: Settings,
    /// Reading the system's certificates takes a while, so it waits for the first fetch.
    tls: tokio::sync::OnceCell<ClientConfig>,
}

impl Client {
    pub fn new(settings: Settings) -> Self {
        Self { settings, tls: tokio::sync::OnceCell::new() }
    }

    pub fn credentials_for(&self, url: &Url) -> HeaderMap {
        let origin = url.origin();
        let entries = self.settings.credentials.iter().filter(|entry| entry.origin == origin);
        entries.map(|entry| (entry.name.clone(), entry.value.clone())).collect()
    }

    /// The response's head.
    pub async fn get(&self, url: &Url, conditions: HeaderMap) -> Result<Response> {
        let request = async {
            let request = self.dialler(url).await?.get(url.clone());
            request
                .header(ACCEPT, "text/plain, */*;q=0.8")
                .header(ACCEPT_ENCODING, "gzip")
                .headers(self.credentials_for(url))
                .headers(conditions)
                .header(VIA, VIA_VALUE)
                .send()
                .await
                .map_err(|error| failed("could not be reached", &error))
        };
        let timeout = self.settings.timeout;
        tokio::time::timeout(timeout, request).await.map_err(|_| stalled(timeout))?
    }

    async fn dialler(&self, url: &Url) -> Result<reqwest::Client> {
        let addresses = self.checked_addresses(url).await?;
        let tls =
            self.tls.get_or_try_init(|| tls_config(self.settings.authorities.clone())).await?;
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls.clone())
            .redirect(redirect::Policy::none())
            .user_agent(concat!("textslice/", env!("CARGO_PKG_VERSION")));
        let builder = match &self.settings.proxy {
            Proxy::None => {
                builder.no_proxy().resolve_to_addrs(url.host_str().unwrap_or_default(), &addresses)
            }
            Proxy::At(proxy) => {
                builder.proxy(reqwest::Proxy::all(proxy.clone()).map_err(Error::internal)?)
            }
            Proxy::FromEnvironment => builder,
        };
        builder.build().map_err(Error::internal)
    }

    async fn checked_addresses(&self, url: &Url) -> Result<Vec<SocketAddr>> {
        let Settings { policy, proxy, .. } = &self.settings;
        let (Some(host), Some(port)) = (url.host(), url.port_or_known_default()) else {
            return Err(
                Kind::BadParameter.because("the URL has no host; give an http or https URL")
            );
        };
        if !policy.allows_host(&host, port) {
            return Err(Kind::RemoteDenied.because(format!(
                "{host} is not among the hosts that this server fetches from; add it with --allow-host"
            )));
        }
        let found: Vec<SocketAddr> = match (&host, proxy) {
            (_, Proxy::FromEnvironment) => return Ok(Vec::new()),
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

async fn tls_config(authorities: Vec<CertificateDer<'static>>) -> Result<ClientConfig> {
    let system = tokio::task::spawn_blocking(rustls_native_certs::load_native_certs);
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(system.await.map_err(Error::internal)?.certs);
    roots.add_parsable_certificates(authorities);
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ClientConfig::builder_with_provider(provider);
    let builder = builder.with_safe_default_protocol_versions().map_err(Error::internal)?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

pub fn stalled(timeout: Duration) -> Error {
    Kind::OriginTimeout.because(format!(
        "the origin sent nothing for {}; try again, or raise remote-timeout",
        humantime::format_duration(timeout)
    ))
}

/// Only the innermost cause is shown: the outer ones hold the URL, and so perhaps a secret.
pub fn failed(what: &str, error: &reqwest::Error) -> Error {
    let cause = std::iter::successors(error.source(), |&error| error.source()).last();
    let cause = cause.map_or_else(|| "no cause given".to_owned(), ToString::to_string);
    let cure = if cause.contains("certificate") {
        "if its certificate authority is private, add it with --ca-file"
    } else {
        "check the URL, or try again"
    };
    Kind::OriginFailed.because(format!("the origin {what} ({}); {cure}", cause.escape_debug()))
}
