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
    extract::{Request, State},
    http::{Extensions, HeaderMap, StatusCode, Version, header},
    middleware::{Next, from_fn_with_state},
    response::Response,
    routing::get,
};
use tower::{ServiceBuilder, ServiceExt};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tracing::Instrument;

pub use app::App;
use observe::Visit;
pub use server::{Server, reachable};

struct Service {
    app: Arc<App>,
    router: Router,
}

impl Service {
    fn new(app: Arc<App>) -> Self {
        let worth_it = |_: StatusCode, _: Version, _: &HeaderMap, extensions: &Extensions| {
            extensions.get::<reply::Compress>().is_some()
        };
        let middleware = ServiceBuilder::new()
            .option_layer(app.access.cors())
            .layer(from_fn_with_state(app.clone(), admit))
            .layer(
                CompressionLayer::new()
                    .quality(CompressionLevel::Precise(2))
                    .compress_when(worth_it),
            );
        let router = Router::new()
            .route("/-/health", get(routes::service::health))
            .route("/-/metrics", get(routes::service::metrics))
            .route("/-/openapi.json", get(routes::openapi::document))
            .route("/-/oembed", get(routes::oembed::describe))
            .route("/-/static/{*name}", get(routes::service::asset))
            .fallback(routes::text::answer)
            .layer(middleware)
            .with_state(app.clone());
        Self { app, router }
    }

    async fn call(self: Arc<Self>, mut request: Request) -> Result<Response, Infallible> {
        let app = &self.app;
        let visit = Visit::begin(&app.metrics, &request);
        // The compression layer would otherwise answer 406 to a client that refuses all codings.
        if !params::takes_gzip(request.headers()) {
            request.headers_mut().remove(header::ACCEPT_ENCODING);
        }
        let mut response = if self.needs_no_middleware(&request) {
            let (request, _) = request.into_parts();
            problem::settle(
                app,
                &request,
                routes::text::reply(app, &request).instrument(visit.span()).await,
            )
        } else {
            Box::pin(self.router.clone().oneshot(request)).instrument(visit.span()).await?
        };
        visit.end(&app.metrics, &mut response);
        Ok(response)
    }

    /// Whether the router would only pass the request on to its fallback, and the response back.
    /// Going round it spares a small slice the boxed future and the clones of each layer.
    fn needs_no_middleware(&self, request: &Request) -> bool {
        !request.uri().path().starts_with("/-/")
            && !request.headers().contains_key(header::ACCEPT_ENCODING)
            && !self.app.access.has_cors()
            && self.app.access.check(request).is_ok()
    }
}

async fn admit(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    match app.access.check(&request) {
        Ok(()) => next.run(request).await,
        Err(error) => problem::respond(&app, &request.into_parts().0, &error),
    }
}
