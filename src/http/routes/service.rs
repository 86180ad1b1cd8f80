//! The service's small routes: health, metrics and static assets.

use std::sync::Arc;

use axum::{
    extract::State,
    http::{header, request::Parts},
    response::Response,
};

use crate::{
    error::Kind,
    http::{App, problem, reply::Reply},
    render::{PLAIN, assets},
    source::Sharing,
};

pub const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub async fn health(State(app): State<Arc<App>>, request: Parts) -> Response {
    Reply { sharing: Sharing::Nobody, ..Reply::whole(PLAIN, "ok\n") }.send(&app, &request)
}

pub async fn metrics(State(app): State<Arc<App>>, request: Parts) -> Response {
    // A browser would only offer to save the scrapers' own type.
    let accept = request.headers.get(header::ACCEPT).and_then(|accept| accept.to_str().ok());
    let media_type = if accept.is_some_and(|accept| accept.contains("openmetrics")) {
        OPEN_METRICS
    } else {
        PLAIN
    };
    let reply = |text| Reply { sharing: Sharing::Nobody, ..Reply::whole(media_type, text) };
    problem::settle(&app, &request, app.metrics.encode().map(reply))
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
    problem::settle(
        &app,
        &request,
        reply.ok_or(Kind::NotFound.because("there is no such asset; check the URL")),
    )
}
