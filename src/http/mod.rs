//! The HTTP server: the routes and the middleware around them.

mod access;
mod app;
mod body;
mod connection;
mod observe;
pub mod params;
mod problem;
mod reply;
mod routes;
mod server;

use std::{convert::Infallible, sync::Arc};

use axum::{
    Router,
    extract::Request,
    http::{Extensions, HeaderMap, StatusCode, Version},
    middleware::from_fn_with_state,
    response::Response,
    routing::get,
};
use tower::{Service, ServiceBuilder};
use tower_http::compression::{CompressionLayer, CompressionLevel};

pub use app::App;
pub use server::{Server, reachable};

fn router(app: Arc<App>) -> Router {
    Router::new()
        .route("/-/health", get(routes::service::health))
        .route("/-/metrics", get(routes::service::metrics))
        .route("/-/openapi.json", get(routes::openapi::document))
        .route("/-/oembed", get(routes::oembed::describe))
        .route("/-/static/{*name}", get(routes::service::asset))
        .fallback(routes::text::answer)
        .with_state(app)
}

/// The whole service, outermost layer first.
fn service(
    app: &Arc<App>,
) -> impl Service<Request, Response = Response, Error = Infallible, Future: Send> + Clone + use<> {
    let worth_it = |_: StatusCode, _: Version, _: &HeaderMap, extensions: &Extensions| {
        extensions.get::<reply::Compress>().is_some()
    };
    ServiceBuilder::new()
        .layer(from_fn_with_state(app.clone(), observe::observe))
        .option_layer(app.access.cors())
        .layer(from_fn_with_state(app.clone(), access::admit))
        .layer(
            CompressionLayer::new().quality(CompressionLevel::Precise(2)).compress_when(worth_it),
        )
        .service(router(app.clone()))
}
