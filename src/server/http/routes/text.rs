//! `/PATH` and `/?url=URL`, the main route: parse, open, resolve, render, reply.

use std::{borrow::Cow, sync::Arc};

use axum::{
    extract::{Request, State},
    http::request::Parts,
    response::Response,
};
use percent_encoding::percent_decode_str;

use super::{encoded_link, folder, follow, resource::Resource, service, share, text_reply};
use crate::{
    library::{
        error::{Kind, Result},
        notice::Notice,
        source::Io,
    },
    server::{
        driver::Start,
        http::{
            App,
            headers::TEXT_OPTIONS,
            params::{self, Params},
            problem,
            reply::Reply,
        },
        local::Opened,
        options::{
            Pairs,
            declared::{self, OPTIONS},
        },
        render::Format,
        rotated::LogLinks,
    },
};

/// The handler of the main route. If nothing is found, it tries the path as an [encoded
/// link](encoded_link). Any answer names the options that this server knows, if it is asked to.
pub async fn get(State(app): State<Arc<App>>, request: Request) -> Response {
    let request = Arc::new(request.into_parts().0);
    let mut outcome = reply(app.clone(), request.clone()).await;
    if outcome.as_ref().is_err_and(|error| error.kind == Kind::NotFound)
        && let Some(corrected) = encoded_link::corrected_request(&request)
    {
        outcome = match encoded_link::redirect_for_a_page(&corrected) {
            Some(redirect) => Ok(redirect),
            None => Box::pin(reply(app.clone(), Arc::new(corrected))).await,
        };
    }
    let mut response = problem::respond(&app, &request, outcome);
    let query = request.uri.query().unwrap_or_default();
    if query.contains(OPTIONS.name) && Pairs::of(query).has(OPTIONS.name) {
        let names = Vec::from_iter(declared::public().map(|option| option.name)).join(", ");
        response.headers_mut().extend(names.try_into().map(|names| (TEXT_OPTIONS, names)));
    }
    response
}

/// The reply to a request for a text or a folder.
pub async fn reply(app: Arc<App>, request: Arc<Parts>) -> Result<Reply> {
    let path = decoded_path(&request)?;
    let params = params::parse(&request, || app.base_url(&request.headers))?;
    let has_a_guess = params.has_a_guess;
    let mut reply = reply_to(app, &request, &path, params).await?;
    if has_a_guess {
        text_reply::add_notices(&mut reply, &[Notice::IgnoredParameter]);
    }
    Ok(reply)
}

/// The same, once the request has been parsed. `path` is [decoded](decoded_path).
pub(super) async fn reply_to(
    app: Arc<App>,
    request: &Arc<Parts>,
    path: &[u8],
    mut params: Params,
) -> Result<Reply> {
    if params.url.is_some() && !path.is_empty() {
        return Err(Kind::BadParameter.because("url goes with the path /; write /?url=…"));
    }
    if params.output.format == Format::Share {
        return Box::pin(share::make(app, request, path, params)).await;
    }
    if let Some(times) = params.slices.times_mut() {
        app.tree.apply_time_rules(times, path);
    }
    if let Some(page) = &mut params.output.page {
        app.tree.apply_time_rules(&mut page.times, path);
        page.can_share = !app.share_keys.is_empty();
        page.is_private = app.access.is_private();
        page.has_public_url = app.public_url.is_some();
        page.series_glob = folder::series_glob(&app, path);
    }
    if let Some(links) = LogLinks::of(&app.tree, path, &params.slices) {
        let named = Resource::opener(&app, Resource::of_path(&app, path, params.reuse()).await);
        let asked = request.clone();
        return Box::pin(links.follow(&app.tree, named, move |reader, slices| {
            text_reply::of(reader, &asked, slices, &params.output)
        }))
        .await;
    }
    let resource = match &params.url {
        Some(url) => Resource::of_url(&app, &request.headers, url, params.reuse()).await?,
        None => Resource::of_path(&app, path, params.reuse()).await?,
    };
    params.follow_redirect(resource.fragment_of_redirect());
    if let Resource::Prefix(_) = resource {
        return Box::pin(folder::reply(&app, request, path)).await;
    }
    if params.follows {
        let followed = Box::pin(resource.into_followed(&app)).await?;
        return Box::pin(follow::reply(&app, &params, followed)).await;
    }
    let is_costly = params.output.format.is_page() || params.slices.is_costly();
    let start = if is_costly { Start::Pooled } else { Start::Inline };
    let (shared, asked) = (app.clone(), request.clone());
    // The driver makes another attempt if one is interrupted.
    let attempt = move |io: &Io| match resource.open(&shared, io)? {
        Opened::File(source) => source
            .read(io, |reader| text_reply::of(reader, &asked, &params.slices, &params.output))
            .map(Some),
        Opened::Folder => Ok(None),
    };
    let reply = app.driver.run(start, attempt).await;
    // The replies that are ready then go out together, which wakes their clients less often.
    tokio::task::yield_now().await;
    match reply? {
        Some(reply) => Ok(reply),
        None => Box::pin(folder::reply(&app, request, path)).await,
    }
}

/// The path below the root. It fails for one under `/-/`.
pub(super) fn decoded_path(request: &Parts) -> Result<Cow<'_, [u8]>> {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default();
    let path = Cow::from(percent_decode_str(path));
    if path.starts_with(b"-/") { Err(service::no_such_route()) } else { Ok(path) }
}
