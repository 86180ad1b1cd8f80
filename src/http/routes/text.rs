//! `/PATH` and `/?url=URL`, the main route: parse, open, resolve, render, reply.

use std::{borrow::Cow, sync::Arc, time::Instant};

use axum::{
    extract::{Request, State},
    http::{header, request::Parts},
    response::Response,
};
use percent_encoding::percent_decode_str;
use url::Url;

use super::{encoded_link, folder, service, text_reply};
use crate::{
    driver::Start,
    error::{Kind, Result},
    http::{
        App,
        params::{self, Params},
        problem,
        reply::Reply,
    },
    render::render,
    resolve::resolve,
    source::{
        Io, Source,
        local::{Opened, RelativePath},
        remote::VIA_VALUE,
    },
};

/// Where a request's text is.
enum Target {
    /// It is opened anew for each attempt, since it may have changed.
    Local { path: RelativePath, asked: Instant },
    /// Its download has begun.
    Remote(Arc<Source>),
}

pub async fn get(State(app): State<Arc<App>>, request: Request) -> Response {
    let request = Arc::new(request.into_parts().0);
    let mut outcome = reply(app.clone(), request.clone()).await;
    if outcome.as_ref().is_err_and(|error| error.kind == Kind::NotFound)
        && let Some(meant) = encoded_link::meant_by(&request)
    {
        outcome = match encoded_link::redirect_for_a_page(&meant) {
            Some(redirect) => Ok(redirect),
            None => Box::pin(reply(app.clone(), Arc::new(meant))).await,
        };
    }
    problem::respond(&app, &request, outcome)
}

/// The reply to a request for a text or a folder.
pub async fn reply(app: Arc<App>, request: Arc<Parts>) -> Result<Reply> {
    let path = decoded_path(&request)?;
    let params = params::parse(&request, || app.base_url(&request.headers))?;
    let target = find_target(&app, &request, &path, params.url.as_ref()).await?;
    let is_costly = params.output.format.is_page() || params.slices.is_costly();
    let start = if is_costly { Start::Pooled } else { Start::Inline };
    let (shared, request) = (app.clone(), request.clone());
    let reply =
        app.driver.run(start, move |io| answer(&shared, &request, &params, &target, io)).await;
    // The replies that are ready then go out together, which wakes their clients less often.
    tokio::task::yield_now().await;
    reply
}

/// One attempt at the reply. The driver makes another if this one is interrupted.
fn answer(app: &App, request: &Parts, params: &Params, target: &Target, io: &Io) -> Result<Reply> {
    let source = match target {
        Target::Remote(source) => source.clone(),
        Target::Local { path, asked } => match app.files.open(path, *asked, io)? {
            Opened::File(source) => source,
            Opened::Folder => return folder::reply(app, request, path, io),
        },
    };
    source.read(io, |reader| {
        let text = reader.text(params.slices.reading)?;
        let resolved = resolve(&text, &params.slices)?;
        if params.output.is_whole_raw_text(&resolved) {
            return text_reply::download(request, params, reader, &text, &resolved);
        }
        let rendered = render(reader, &text, &resolved, &params.output)?;
        text_reply::slices(params, reader, &text, &resolved, rendered)
    })
}

fn decoded_path(request: &Parts) -> Result<Cow<'_, [u8]>> {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default();
    let path = Cow::from(percent_decode_str(path));
    if path.starts_with(b"-/") { Err(service::no_such_route()) } else { Ok(path) }
}

async fn find_target(app: &App, request: &Parts, path: &[u8], url: Option<&Url>) -> Result<Target> {
    match url {
        Some(_) if !path.is_empty() => {
            Err(Kind::BadParameter.because("url goes with the path /; write /?url=…"))
        }
        Some(url) => Box::pin(fetch(app, request, url)).await.map(Target::Remote),
        None => {
            let target = Target::Local { path: RelativePath::new(path)?, asked: Instant::now() };
            // The other requests that are ready get this far too, so that one `stat` serves them all.
            tokio::task::yield_now().await;
            Ok(target)
        }
    }
}

async fn fetch(app: &App, request: &Parts, url: &Url) -> Result<Arc<Source>> {
    let Some(remote) = &app.remote else {
        return Err(
            Kind::RemoteDenied.because("this server fetches no URLs; start it without --no-remote")
        );
    };
    let mut via =
        request.headers.get_all(header::VIA).into_iter().filter_map(|value| value.to_str().ok());
    if via.any(|via| via.contains(VIA_VALUE)) {
        return Err(Kind::RemoteDenied.because(
            "one textslice does not fetch for another, since that could loop; use the text's own URL",
        ));
    }
    remote.open(url).await
}
