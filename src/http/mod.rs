//! The HTTP server. [`Server`] accepts connections, and hands every request to the one [`Service`]
//! below, whose main route is `routes::text::get`.

mod accept;
mod access;
mod app;
mod body;
mod conditions;
mod connection;
mod cors;
mod head_timer;
mod headers;
#[cfg(test)]
mod model_test;
mod observe;
pub mod params;
mod problem;
mod reply;
mod routes;
mod server;

use std::{convert::Infallible, future::ready, sync::Arc};

pub use app::App;
use axum::{
    Router,
    body::Body,
    extract::Request,
    http::{Extensions, HeaderMap, HeaderValue, StatusCode, Version, header},
    response::Response,
    routing::get,
};
use observe::RequestLog;
pub use server::{Server, reachable};
use tower::{Layer, Service as _, ServiceExt, service_fn};
use tower_http::{
    compression::{Compression, CompressionLevel},
    cors::CorsLayer,
};
use tracing::Instrument;

/// The routes, and what surrounds them: from the outside in, the log, CORS, access and gzip.
struct Service {
    app: Arc<App>,
    cors: Option<CorsLayer>,
    router: Router,
}

impl Service {
    fn new(app: Arc<App>, cors_origins: &[String]) -> Self {
        let router = Router::new()
            .route("/", get(routes::text::get))
            .route("/{*path}", get(routes::text::get))
            .route("/-/health", get(routes::service::health))
            .route("/-/metrics", get(routes::service::metrics))
            .route("/-/openapi.json", get(routes::openapi::document))
            .route("/-/oembed", get(routes::oembed::describe))
            .route("/-/static/{*name}", get(routes::service::asset))
            .route("/-/s/", get(routes::share::get))
            .route("/-/s/{*token}", get(routes::share::get))
            .fallback(routes::service::unknown)
            .with_state(app.clone());
        Self { cors: cors::layer(cors_origins), app, router }
    }

    /// Every request comes through here.
    async fn call(self: Arc<Self>, request: Request) -> Result<Response, Infallible> {
        let log = RequestLog::begin(&self.app.metrics, &request);
        let mut response = match &self.cors {
            Some(cors) => {
                let service = cors.layer(service_fn(|request| self.route(request)));
                Box::pin(service.oneshot(request)).instrument(log.span()).await?
            }
            None => self.route(request).instrument(log.span()).await?,
        };
        join_vary_lines(response.headers_mut());
        log.end(&self.app.metrics, &mut response);
        Ok(response)
    }

    /// Checks access, calls the handler, and compresses its response if that is marked for it.
    async fn route(&self, request: Request) -> Result<Response, Infallible> {
        if let Err(error) = self.app.access.check(&request) {
            return Ok(problem::respond(&self.app, &request.into_parts().0, Err(error)));
        }
        let routed = self.router.clone().call(request);
        let response = routed.await?;
        if response.extensions().get::<reply::Compress>().is_some() {
            return Box::pin(gzipped(response)).await;
        }
        Ok(response)
    }
}

/// The handler has decided on gzip, so the compression layer is only asked to do it.
async fn gzipped(response: Response) -> Result<Response, Infallible> {
    let mut response = Some(response);
    let service = service_fn(move |_: Request| ready(Ok(response.take().unwrap_or_default())));
    let always = |_: StatusCode, _: Version, _: &HeaderMap, _: &Extensions| true;
    let service =
        Compression::new(service).quality(CompressionLevel::Precise(2)).compress_when(always);
    let mut request = Request::default();
    request.headers_mut().insert(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
    service.oneshot(request).await.map(|response| response.map(Body::new))
}

/// Each layer adds a `Vary` line of its own, but nginx before 1.23 heeds only the last, and its
/// cache would give one request's slice to another.
fn join_vary_lines(headers: &mut HeaderMap) {
    if headers.get_all(header::VARY).iter().nth(1).is_none() {
        return;
    }
    let lines: Vec<_> = headers.get_all(header::VARY).iter().map(HeaderValue::as_bytes).collect();
    if let Ok(joined) = HeaderValue::from_bytes(&lines.join(&b", "[..])) {
        headers.insert(header::VARY, joined);
    }
}
