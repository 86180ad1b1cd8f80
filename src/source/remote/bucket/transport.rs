//! Carries `object_store`'s requests, so that they have the same certificates, proxy and limits as
//! other fetches, and so that its errors can be explained.

use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use object_store::{
    ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
        HttpResponseBody, HttpService,
    },
};
use reqwest::{NoProxy, StatusCode};

use super::{errors::Refusal, listing};
use crate::{
    error::{Error, Result},
    source::remote::{Proxy, Settings, http, tls},
};

/// In bytes, of an answer that is read whole: an error, or 1,000 keys of 1 KiB, escaped.
const LARGEST_DOCUMENT: usize = 16 * 1024 * 1024;
/// A store closes a connection that is idle for some 20 seconds.
const KEEP_IDLE: Duration = Duration::from_secs(15);

#[derive(Clone, Debug)]
pub struct Transport(reqwest::Client);

impl Transport {
    pub fn new(settings: &Settings) -> Result<Self> {
        let tls = tls::config(settings.authorities.clone())?;
        let builder = match &settings.proxy {
            // A machine's own credentials come from a link-local address, which no proxy can reach.
            Proxy::At(url) => {
                let proxy = reqwest::Proxy::all(url.clone()).map_err(Error::internal)?;
                http::builder(&tls, &Proxy::None)?
                    .proxy(proxy.no_proxy(NoProxy::from_string("169.254.0.0/16")))
            }
            proxy => http::builder(&tls, proxy)?,
        };
        let builder = builder.connect_timeout(settings.timeout).pool_idle_timeout(KEEP_IDLE);
        builder.build().map(Self).map_err(Error::internal)
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

/// The library tries again after an error of the kind `Request` or `Interrupted`, and not after `Unknown`.
#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let is_listing = request.uri().query().is_some_and(|query| query.contains("list-type="));
        let request = request.map(|body| body.as_bytes().cloned().unwrap_or_default());
        let unreachable = |error| {
            HttpError::new(HttpErrorKind::Request, http::failed("could not be reached", &error))
        };
        let response =
            self.0.execute(request.try_into().map_err(unreachable)?).await.map_err(unreachable)?;
        let (head, body) = hyper::Response::from(response).into_parts();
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
