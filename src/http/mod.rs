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
    extract::{Request, State},
    http::{Extensions, HeaderMap, HeaderValue, StatusCode, Version, header},
    middleware::{Next, from_fn_with_state},
    response::Response,
    routing::get,
};
use observe::RequestLog;
pub use server::{Server, reachable};
use tower::{ServiceBuilder, ServiceExt};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tracing::Instrument;

/// The routes, and the middleware around them.
struct Service {
    app: Arc<App>,
    router: Router,
}

impl Service {
    fn new(app: Arc<App>) -> Self {
        let is_marked = |_: StatusCode, _: Version, _: &HeaderMap, extensions: &Extensions| {
            extensions.get::<reply::Compress>().is_some()
        };
        let middleware = ServiceBuilder::new()
            .option_layer(app.access.cors())
            .layer(from_fn_with_state(app.clone(), check_access))
            .layer(
                CompressionLayer::new()
                    .quality(CompressionLevel::Precise(2))
                    .compress_when(is_marked),
            );
        let router = Router::new()
            .route("/", get(routes::text::get))
            .route("/{*path}", get(routes::text::get))
            .route("/-/health", get(routes::service::health))
            .route("/-/metrics", get(routes::service::metrics))
            .route("/-/openapi.json", get(routes::openapi::document))
            .route("/-/oembed", get(routes::oembed::describe))
            .route("/-/static/{*name}", get(routes::service::asset))
            .fallback(routes::service::unknown)
            .layer(middleware)
            .with_state(app.clone());
        Self { app, router }
    }

    /// Every request comes through here.
    async fn call(self: Arc<Self>, mut request: Request) -> Result<Response, Infallible> {
        let log = RequestLog::begin(&self.app.metrics, &request);
        // The compression layer would otherwise answer 406 to a client that refuses all codings.
        if !accept::takes_gzip(request.headers()) {
            request.headers_mut().remove(header::ACCEPT_ENCODING);
        }
        let mut response = self.router.clone().oneshot(request).instrument(log.span()).await?;
        join_vary_lines(response.headers_mut());
        log.end(&self.app.metrics, &mut response);
        Ok(response)
    }
}

async fn check_access(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    match app.access.check(&request) {
        Ok(()) => next.run(request).await,
        Err(error) => problem::respond(&app, &request.into_parts().0, Err(error)),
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
