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
    driver::Start,
    error::{Error, Kind, Result},
    http::{
        App,
        app::Root,
        params::{self, Params},
        problem,
        reply::Reply,
    },
    render::{Format, render},
    resolve::resolve,
    source::{Io, local::Opened},
};

/// The handler of the main route. If nothing is found, it tries the path as an [encoded
/// link](encoded_link).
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
    problem::respond(&app, &request, outcome)
}

/// The reply to a request for a text or a folder.
pub async fn reply(app: Arc<App>, request: Arc<Parts>) -> Result<Reply> {
    let path = decoded_path(&request)?;
    let mut params = params::parse(&request, || app.base_url(&request.headers))?;
    if params.url.is_some() && !path.is_empty() {
        return Err(Kind::BadParameter.because("url goes with the path /; write /?url=…"));
    }
    if params.output.format == Format::Share {
        return Box::pin(share::make(app, &request, &path, params)).await;
    }
    if let Some(page) = &mut params.output.page {
        page.can_share = !app.share_keys.is_empty();
    }
    let resource = match &params.url {
        Some(url) => Resource::of_url(&app, &request.headers, url, params.reuse()).await?,
        None => Resource::of_path(&app, &path, params.reuse()).await?,
    };
    params.follow_redirect(resource.fragment_of_redirect());
    if let (Resource::Prefix(path), Root::Bucket(bucket)) = (&resource, &app.root) {
        return Box::pin(folder::of_bucket(&app, &request, bucket, path)).await;
    }
    if params.follows {
        let followed = Box::pin(resource.into_followed(&app)).await?;
        return Box::pin(follow::reply(&app, &params, followed)).await;
    }
    let is_costly = params.output.format.is_page() || params.slices.is_costly();
    let start = if is_costly { Start::Pooled } else { Start::Inline };
    let (shared, request) = (app.clone(), request.clone());
    let reply =
        app.driver.run(start, move |io| answer(&shared, &request, &params, &resource, io)).await;
    // The replies that are ready then go out together, which wakes their clients less often.
    tokio::task::yield_now().await;
    reply
}

/// One attempt at the reply. The driver makes another if this one is interrupted.
fn answer(
    app: &App,
    request: &Parts,
    params: &Params,
    resource: &Resource,
    io: &Io,
) -> Result<Reply> {
    let source = match (resource.open(app, io)?, resource, &app.root) {
        (Opened::File(source), ..) => source,
        (Opened::Folder, Resource::Local { path, .. }, Root::Folder(files)) => {
            return folder::of_files(app, request, files, path, io);
        }
        (Opened::Folder, ..) => return Err(Error::internal("a folder that is not on disk")),
    };
    source.read(io, |reader| {
        let text = reader.text(params.slices.reading)?;
        let resolved = resolve(&text, &params.slices)?;
        if params.output.is_whole_raw_text(&resolved) {
            return text_reply::download(request, params, reader, &text, &resolved);
        }
        let rendered = render(reader, &text, &resolved, &params.output)?;
        text_reply::slices(app, params, reader, &text, &resolved, rendered)
    })
}

fn decoded_path(request: &Parts) -> Result<Cow<'_, [u8]>> {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default();
    let path = Cow::from(percent_decode_str(path));
    if path.starts_with(b"-/") { Err(service::no_such_route()) } else { Ok(path) }
}
