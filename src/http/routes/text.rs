//! `/PATH` and `/?url=URL`: opens the text, and finds the thread and the moment to answer from it.

use std::{borrow::Cow, sync::Arc, time::Instant};

use axum::{
    extract::State,
    http::{header, request::Parts},
    response::Response,
};
use percent_encoding::percent_decode_str;
use url::Url;

use super::{folder, range, task::Task};
use crate::{
    error::{Error, Kind, Result},
    http::{App, params, problem, reply::Reply},
    source::{Pace, local::Inside, remote::VIA_VALUE},
};

/// How often a file that is rewritten while it is read is opened anew.
const TRIES: usize = 4;

pub async fn answer(State(app): State<Arc<App>>, request: Parts) -> Response {
    problem::settle(&app, &request, reply(&app, &request).await)
}

pub async fn reply(app: &Arc<App>, request: &Parts) -> Result<Reply> {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default();
    let path = Cow::from(percent_decode_str(path));
    if path.starts_with(b"-/") {
        return Err(
            Kind::NotFound.because("the service has no such route; /-/openapi.json lists them")
        );
    }
    let params = params::parse(request, || app.base_url(&request.headers))?;
    let task =
        Task { app: app.clone(), order: params.order, range: range::Wanted::of(&request.headers) };
    match params.url {
        Some(_) if !path.is_empty() => {
            Err(Kind::BadParameter.because("url goes with the path /; write /?url=…"))
        }
        Some(url) => Box::pin(remote(task, &url, request)).await,
        None => {
            let path = Inside::new(&path)?;
            match at_once(&task, &path).await {
                Some(outcome) => outcome,
                None => Box::pin(local(task, path, request)).await,
            }
        }
    }
}

/// The warm path: a file that is open, indexed and in the page cache is answered on this thread,
/// with one read and one `stat`. The `stat` comes last, so it vouches for what was read.
async fn at_once(task: &Task, path: &Inside) -> Option<Result<Reply>> {
    let recent = task.is_light().then(|| task.app.files.recent(path)).flatten()?;
    let outcome = task.prepare(&recent.source, &recent.source.reader(&Pace::instant()));
    let would_block = outcome.as_ref().is_err_and(|error| error.kind == Kind::WouldBlock);
    (!would_block && task.app.files.is_current(path, &recent).await).then_some(outcome)
}

async fn local(task: Task, path: Inside, request: &Parts) -> Result<Reply> {
    let (app, file) = (task.app.clone(), path.clone());
    let attempt = move |pace: &Pace| {
        task.app.files.open(&file, pace)?.map(|source| task.confirmed(&source, pace)).transpose()
    };
    let is_unsteady =
        |outcome: &Result<_>| outcome.as_ref().is_err_and(|error| error.kind == Kind::Unsteady);
    let outcome = app.patiently(move |pace| {
        (1..TRIES)
            .map(|_| attempt(pace))
            .find(|outcome| !is_unsteady(outcome))
            .unwrap_or_else(|| attempt(pace))
    });
    match outcome.await? {
        Some(reply) => Ok(reply),
        None => folder::reply(&app, request, path).await,
    }
}

async fn remote(task: Task, url: &Url, request: &Parts) -> Result<Reply> {
    let app = task.app.clone();
    let Some(remote) = &app.remote else {
        return Err(
            Kind::RemoteDenied.because("this server fetches no URLs; start it without --no-remote")
        );
    };
    let mut via =
        request.headers.get_all(header::VIA).into_iter().filter_map(|value| value.to_str().ok());
    if via.any(|via| via.contains(VIA_VALUE)) {
        return Err(Kind::RemoteDenied.because("one textslice does not fetch for another, since that could loop; use the text's own URL"));
    }
    let source = remote.open(url).await?;
    let task = Arc::new(task);
    loop {
        let (started, is_light) = (Instant::now(), task.is_light());
        let (task, text) = (task.clone(), source.clone());
        let attempt = move |pace: &Pace| task.confirmed(&text, pace);
        let outcome =
            if is_light { app.eagerly(attempt).await } else { app.patiently(attempt).await };
        let Err(Error { kind: Kind::Arriving(size), .. }) = outcome else { return outcome };
        // The index keeps what was counted, but little else is kept, so do not try too often.
        tokio::join!(source.arrival(size), tokio::time::sleep(started.elapsed()));
    }
}
