//! The HTTP server. [`Server`] accepts connections, and hands every request to the one [`Service`]
//! below, whose main route is `routes::text::get`.

mod accept;
mod access;
mod app;
mod body;
mod conditions;
mod connection;
mod headers;
#[cfg(test)]
mod model_test;
mod observe;
pub mod params;
mod problem;
mod reply;
mod routes;
mod server;

use std::{convert::Infallible, sync::Arc};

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
use tower::{Layer, ServiceExt, service_fn};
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
    fn new(app: Arc<App>) -> Self {
        let router = Router::new()
            .route("/", get(routes::text::get))
            .route("/{*path}", get(routes::text::get))
            .route("/-/health", get(routes::service::health))
            .route("/-/metrics", get(routes::service::metrics))
            .route("/-/openapi.json", get(routes::openapi::document))
            .route("/-/oembed", get(routes::oembed::describe))
            .route("/-/static/{*name}", get(routes::service::asset))
            .fallback(routes::service::unknown)
            .with_state(app.clone());
        Self { cors: app.access.cors(), app, router }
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
    async fn route(&self, mut request: Request) -> Result<Response, Infallible> {
        if let Err(error) = self.app.access.check(&request) {
            return Ok(problem::respond(&self.app, &request.into_parts().0, Err(error)));
        }
        // The compression layer would otherwise answer 406 to a client that refuses all codings.
        if !accept::takes_gzip(request.headers()) {
            request.headers_mut().remove(header::ACCEPT_ENCODING);
        }
        let is_marked = |_: StatusCode, _: Version, _: &HeaderMap, extensions: &Extensions| {
            extensions.get::<reply::Compress>().is_some()
        };
        let router = Compression::new(self.router.clone()).quality(CompressionLevel::Precise(2));
        Ok(router.compress_when(is_marked).oneshot(request).await?.map(Body::new))
    }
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
