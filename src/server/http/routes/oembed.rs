//! `/-/oembed`: describes one of this server's links as an iframe, for sites that unfurl links.

use std::sync::Arc;

use askama::Template;
use axum::{
    extract::State,
    http::{Request, header, request::Parts},
    response::Response,
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{share, text};
use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::{Fragment, Unit},
    },
    server::{
        http::{
            App,
            access::is_for_a_share_link,
            headers::{self, TEXT_FRAGMENT},
            params, problem,
            reply::Reply,
        },
        options::{
            Number, Pairs, Role, Value,
            declared::{URL, with_role},
        },
        remote::LOOP_HEADERS,
        render::{JSON, json, page::fragment_parameter},
    },
};

const WIDTH: u64 = 720;
/// In pixels, as the style sheet has them: the border with its heading, and one line.
const FRAME_HEIGHT: u64 = 54;
const LINE_HEIGHT: u64 = 20;

/// An oEmbed 1.0 response of the type `rich`.
#[derive(Serialize, ToSchema)]
pub struct Oembed {
    version: &'static str,
    #[serde(rename = "type")]
    kind: &'static str,
    provider_name: &'static str,
    provider_url: String,
    title: String,
    html: String,
    width: u64,
    height: u64,
}

#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<iframe src="{{ src }}" title="{{ title }}" width="{{ width }}" height="{{ height }}" frameborder="0" loading="lazy"></iframe>"#
)]
struct Iframe<'a> {
    src: &'a str,
    title: &'a str,
    width: u64,
    height: u64,
}

/// The handler of `/-/oembed?url=LINK`.
pub async fn describe(State(app): State<Arc<App>>, request: Parts) -> Response {
    let response = problem::respond(&app, &request, reply(&app, &request).await);
    if is_for_a_share_link(&request.uri) { share::with_privacy_headers(response) } else { response }
}

async fn reply(app: &Arc<App>, request: &Parts) -> Result<Reply> {
    let pairs = Pairs::of_uri(&request.uri);
    if pairs.one("format")?.is_some_and(|format| format.value() != "json") {
        return Err(Kind::NotImplemented.because("oEmbed is offered as JSON only; use format=json"));
    }
    let most_width = Number(1, u64::MAX).get(&pairs, "maxwidth")?.unwrap_or(WIDTH);
    let most_height = Number(1, u64::MAX).get(&pairs, "maxheight")?.unwrap_or(u64::MAX);
    let link = URL.get(&pairs)?.ok_or(
        Kind::BadParameter.because("url is missing; give a link to a text on this server"),
    )?;
    let base = app.base_url(&request.headers);
    let foreign =
        || Kind::NotFound.because("url is not a link to a text on this server; use one that is");
    let target = link.place.as_str().strip_prefix(&base).ok_or_else(foreign)?;

    // Asking for the link's page shows that it exists, and how many lines it names.
    let is_shared = is_for_a_share_link(&request.uri);
    let hash = link.fragment.as_deref().filter(|_| !is_shared);
    let linked = Arc::new(linked_request(request, target, hash).ok_or_else(foreign)?);
    let output = if is_shared {
        params::share::output(&linked, &share::open(app, &linked)?, base.clone())?
    } else {
        params::parse(&linked, || base.clone())?.output
    };
    let options = output.page.ok_or_else(foreign)?;
    let place = &options.place;
    if place.remote.is_none() && (place.path.is_empty() || place.path.ends_with('/')) {
        return Err(foreign());
    }
    let page = if is_shared {
        share::reply(app, &linked).await?
    } else {
        text::reply(app.clone(), linked.clone()).await?
    };
    let resolved =
        page.headers.get(TEXT_FRAGMENT).and_then(|value| value.to_str().ok()?.parse().ok());
    let lines = resolved.map_or(u64::MAX, |fragment| lines_in(&fragment, options.context));

    let src = place.absolute(&format!("?{}", linked.uri.query().unwrap_or_default()));
    let (title, width) = (place.title(), WIDTH.min(most_width));
    let height =
        (FRAME_HEIGHT + LINE_HEIGHT * lines.clamp(1, options.rows.unwrap_or(25))).min(most_height);
    let html =
        Iframe { src: &src, title: &title, width, height }.render().map_err(Error::internal)?;
    let oembed = Oembed {
        version: "1.0",
        kind: "rich",
        provider_name: "textslice",
        provider_url: base,
        title,
        html,
        width,
        height,
    };
    Ok(Reply { sharing: page.sharing, ..Reply::whole(JSON, json::document(&oembed)?) })
}

/// The request for a link's embed. As in a browser, the link's own `#…` wins over its query.
fn linked_request(request: &Parts, target: &str, hash: Option<&str>) -> Option<Parts> {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let pairs = Pairs::of(query);
    let hash = hash.map(fragment_parameter);
    let kept: Vec<_> = match &hash {
        Some(hash) => with_role(&pairs, Role::KeptByOembed).chain([hash.as_str()]).collect(),
        None => pairs.0.iter().filter(|pair| pair.name != "format").map(|pair| pair.raw).collect(),
    };
    let query: String = kept.into_iter().flat_map(|pair| [pair, "&"]).collect();
    let (mut linked, ()) =
        Request::get(format!("/{path}?{query}format=embed")).body(()).ok()?.into_parts();
    linked.headers =
        headers::only(&request.headers, LOOP_HEADERS.into_iter().chain([header::HOST]));
    Some(linked)
}

/// How many rows an embed of `fragment` takes, with `context` lines around each range. For a range
/// of characters it is a guess.
fn lines_in(fragment: &Fragment, context: u64) -> u64 {
    let lines = fragment.parts.iter().map(|part| {
        let (start, end) = part.selector.bounds();
        let lines =
            if part.selector.unit == Unit::Line { end - start } else { (end - start).div_ceil(40) };
        lines.max(1) + 2 * context + 1
    });
    lines.sum::<u64>() - 1
}
