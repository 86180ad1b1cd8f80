//! The service's small routes: health, metrics and static assets.

use std::sync::Arc;

use axum::{
    extract::State,
    http::{header, request::Parts},
    response::Response,
};

use crate::{
    library::{
        error::{Error, Kind},
        source::Sharing,
    },
    server::{
        http::{App, problem, reply::Reply},
        render::{PLAIN, assets},
        tree::Root,
    },
};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// `/-/health`, which needs no token. It fails while the folder that is served cannot be read.
pub async fn health(State(app): State<Arc<App>>, request: Parts) -> Response {
    let reply = Reply { sharing: Sharing::Nobody, ..Reply::whole(PLAIN, "ok\n") };
    let is_up = match &app.tree.root {
        // This must not queue behind other work, as the driver's would.
        Root::Folder(files) => {
            let files = files.clone();
            tokio::task::spawn_blocking(move || files.has_its_root()).await.unwrap_or(false)
        }
        Root::Bucket(_) => true,
    };
    let down =
        || Kind::Busy.because("the folder that this server serves cannot be read; put it back");
    problem::respond(&app, &request, if is_up { Ok(reply) } else { Err(down()) })
}

/// `/-/metrics`, for Prometheus.
pub async fn metrics(State(app): State<Arc<App>>, request: Parts) -> Response {
    // A browser would only offer to save the scrapers' own type.
    let accept = request.headers.get(header::ACCEPT).and_then(|accept| accept.to_str().ok());
    let media_type = if accept.is_some_and(|accept| accept.contains("openmetrics")) {
        OPEN_METRICS
    } else {
        PLAIN
    };
    let reply = |text| Reply { sharing: Sharing::Nobody, ..Reply::whole(media_type, text) };
    problem::respond(&app, &request, app.metrics.encode().map(reply))
}

/// `/-/static/NAME`, or `/-/static/VERSION/NAME`.
pub async fn asset(State(app): State<Arc<App>>, request: Parts) -> Response {
    let path = request.uri.path().trim_start_matches("/-/static/");
    let (version, name) = path.split_once('/').unwrap_or(("", path));
    let reply = assets::find(name).map(|(media_type, content)| {
        let mut reply = Reply::whole(media_type, content);
        // In a rolling upgrade a replica is asked for another's version, which it must not claim to be.
        if version == *assets::VERSION {
            let scope = if app.access.is_private() { "private" } else { "public" };
            reply.set(header::CACHE_CONTROL, format_args!("{scope}, max-age=31536000, immutable"));
        }
        reply
    });
    let missing = Kind::NotFound.because("there is no such asset; check the URL");
    problem::respond(&app, &request, reply.ok_or(missing))
}

/// For a target that is no path, such as `*`.
pub async fn unknown(State(app): State<Arc<App>>, request: Parts) -> Response {
    problem::respond(&app, &request, Err(no_such_route()))
}

/// The error for a path under `/-/` that is no route.
pub fn no_such_route() -> Error {
    Kind::NotFound.because("the service has no such route; /-/openapi.json lists them")
}
