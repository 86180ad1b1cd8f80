//! Carries `object_store`'s requests, so that they have the same certificates, proxy and limits as
//! other fetches, and so that its errors can be explained.

use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use object_store::{
    ClientConfigKey, ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
        HttpResponseBody, HttpService,
    },
};
use reqwest::{
    StatusCode,
    header::{HeaderMap, HeaderValue},
};
use url::{Host, Url};

use super::{errors::Refusal, listing};
use crate::{
    library::error::{Error, Kind, Result},
    server::remote::{Proxy, Settings, http, proxy::Chosen, response::meant_status, tls},
};

/// In bytes, of an answer that is read whole: an error, or 1,000 keys of 1 KiB, escaped.
const LARGEST_DOCUMENT: usize = 16 * 1024 * 1024;
/// A store closes a connection that is idle for some 20 seconds.
const KEEP_IDLE: Duration = Duration::from_secs(15);

/// Makes a [`Transport`] for the store, and one for wherever the credentials come from.
#[derive(Debug)]
pub struct Connector {
    tls: rustls::ClientConfig,
    proxy: Proxy,
}

#[derive(Debug)]
struct Transport {
    client: reqwest::Client,
    proxy: Proxy,
}

impl Connector {
    /// It reads the system's certificates, and so blocks.
    pub fn new(settings: &Settings) -> Result<Self> {
        Ok(Self { tls: tls::config(settings.authorities.clone())?, proxy: settings.proxy.clone() })
    }
}

impl HttpConnector for Connector {
    /// The library gives a metadata service a second to answer, and sends a web identity only over HTTPS.
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let option = |key| options.get_config_value(&key).unwrap_or_default();
        let proxy = self.proxy.clone();
        let mut builder = http::builder(&self.tls)
            .proxy(reqwest::Proxy::custom(move |url| Some(proxy_for(&proxy, url).ok()??.url)))
            .https_only(option(ClientConfigKey::AllowHttp) != "true")
            .pool_idle_timeout(KEEP_IDLE);
        if let Ok(timeout) = humantime::parse_duration(&option(ClientConfigKey::ConnectTimeout)) {
            builder = builder.connect_timeout(timeout);
        }
        let client = builder
            .build()
            .map_err(|error| object_store::Error::Generic { store: "S3", source: error.into() })?;
        Ok(HttpClient::new(Transport { client, proxy: self.proxy.clone() }))
    }
}

/// A machine's own credentials come from a link-local address, which no proxy can reach.
fn proxy_for(proxy: &Proxy, url: &Url) -> Result<Option<Chosen>> {
    match url.host() {
        Some(Host::Ipv4(address)) if address.is_link_local() => Ok(None),
        _ => proxy.for_url(url),
    }
}

/// The library refuses a response if it cannot read some header as ASCII, such as a file's name or its metadata.
fn make_ascii(headers: &mut HeaderMap) {
    for value in headers.values_mut().filter(|value| value.to_str().is_err()) {
        let bytes = value.as_bytes().iter().map(|&byte| if byte.is_ascii() { byte } else { b'?' });
        *value = HeaderValue::from_bytes(&Vec::from_iter(bytes)).unwrap_or(HeaderValue::from(0));
    }
}

/// The library tries again after an error of the kind `Request` or `Interrupted`, and not after `Unknown`.
#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let is_listing = request.uri().query().is_some_and(|query| query.contains("list-type="));
        let request = request.map(|body| body.as_bytes().cloned().unwrap_or_default());
        let fatal = |error: Error| HttpError::new(HttpErrorKind::Unknown, error);
        let request = reqwest::Request::try_from(request)
            .map_err(|error| fatal(http::unreachable(&error, None)))?;
        let proxy = proxy_for(&self.proxy, request.url()).map_err(fatal)?;
        let response = self.client.execute(request).await.map_err(|error| {
            if error.is_builder() {
                return fatal(Kind::OriginFailed.because("its URL must start with https://"));
            }
            HttpError::new(HttpErrorKind::Request, http::unreachable(&error, proxy.as_ref()))
        })?;
        let (mut head, body) = hyper::Response::from(response).into_parts();
        head.status = meant_status(head.status, &head.headers);
        make_ascii(&mut head.headers);
        let cut_off = |error: &dyn std::error::Error| {
            HttpError::new(HttpErrorKind::Interrupted, http::failed("cut the download off", error))
        };
        let is_refusal = !head.status.is_success() && head.status != StatusCode::NOT_MODIFIED;
        if !is_refusal && !is_listing {
            let body = HttpResponseBody::new(body.map_err(move |error| cut_off(&error)));
            return Ok(HttpResponse::from_parts(head, body));
        }

        let document = Limited::new(body, LARGEST_DOCUMENT).collect().await;
        let document = document.map_err(|error| cut_off(&*error))?.to_bytes();
        let document = String::from_utf8_lossy(&document);
        if is_refusal {
            let may_pass =
                head.status.is_server_error() || head.status == StatusCode::TOO_MANY_REQUESTS;
            let kind = if may_pass { HttpErrorKind::Request } else { HttpErrorKind::Unknown };
            return Err(HttpError::new(kind, Refusal::new(head.status, &head.headers, &document)));
        }
        Ok(HttpResponse::from_parts(head, listing::without_unreadable_keys(&document).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn what_the_library_allows_only_over_https_is_not_sent_in_the_clear() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let options = ClientOptions::new().with_allow_http(false);
        let client = Connector::new(&Settings::default()).unwrap().connect(&options).unwrap();
        let request = hyper::Request::get(format!("http://{}/", listener.local_addr().unwrap()));
        let error = client.execute(request.body(Vec::new().into()).unwrap()).await.unwrap_err();
        assert!(error.to_string().contains("https://") && listener.accept().is_err(), "{error}");
    }
}
