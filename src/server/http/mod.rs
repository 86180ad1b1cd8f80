//! The HTTP server. [`Server`] accepts connections, and hands every request to the one [`Service`]
//! below, whose main route is `routes::text::get`.

mod accept;
mod access;
mod app;
mod body;
mod conditions;
mod connection;
mod cors;
mod gzip;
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

use std::{convert::Infallible, sync::Arc};

pub use app::App;
use axum::{
    Router,
    extract::Request,
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
    routing::get,
};
use observe::RequestLog;
pub use server::{Server, reachable};
use tower::{Layer, Service as _, ServiceExt, service_fn};
use tower_http::cors::CorsLayer;
use tracing::Instrument;

/// The routes, and what surrounds them: from the outside in, the log, CORS and access.
struct Service {
    app: Arc<App>,
    cors: Option<CorsLayer>,
    router: Router,
}

impl Service {
    fn new(app: Arc<App>, cors_origins: &[String]) -> Self {
        let router = Router::new()
            .route("/", get(routes::text::get).post(routes::batch::post))
            .route("/{*path}", get(routes::text::get).post(routes::batch::post))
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
        if response.status() == StatusCode::NOT_MODIFIED {
            // The router adds the length of its empty body, which a cache would take for the text's.
            response.headers_mut().remove(header::CONTENT_LENGTH);
        }
        log.end(&self.app.metrics, &mut response);
        Ok(response)
    }

    /// Checks access, and calls the handler.
    async fn route(&self, request: Request) -> Result<Response, Infallible> {
        if let Err(error) = self.app.access.check(&request) {
            return Ok(problem::respond(&self.app, &request.into_parts().0, Err(error)));
        }
        self.router.clone().call(request).await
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
