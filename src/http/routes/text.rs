//! `/PATH` and `/?url=URL`: opens the text, and answers with what was asked of it.

use std::{borrow::Cow, hash::Hasher, sync::Arc, time::Instant};

use axum::{
    extract::State,
    http::{StatusCode, header, request::Parts},
    response::Response,
};
use percent_encoding::percent_decode_str;
use twox_hash::XxHash3_64;
use url::Url;

use super::{folder, range};
use crate::{
    error::{Error, Kind, Result},
    http::{
        App,
        body::Stream,
        params, problem,
        reply::{self, EntityTag, Payload, Reply},
    },
    render::{self, Cursor, Order, PLAIN, Rendered},
    source::{Pace, Reader, Source, local::Inside, remote::VIA_VALUE},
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
            match task.at_once(&path).await {
                Some(outcome) => outcome,
                None => Box::pin(local(task, path, request)).await,
            }
        }
    }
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

/// What one request wants of its text.
struct Task {
    app: Arc<App>,
    order: Order,
    range: Option<range::Wanted>,
}

impl Task {
    /// Whether its cost is bounded by what it reads, so that an async worker may try it.
    fn is_light(&self) -> bool {
        let Order { query, format, .. } = &self.order;
        !format.is_page() && !query.is_laborious()
    }

    /// The warm path: a file that is open, indexed and in the page cache is answered on this thread,
    /// with one read and one `stat`. The `stat` comes last, so it vouches for what was read.
    async fn at_once(&self, path: &Inside) -> Option<Result<Reply>> {
        let recent = self.is_light().then(|| self.app.files.recent(path)).flatten()?;
        let outcome = self.prepare(&recent.source, &recent.source.reader(&Pace::instant()));
        let would_block = outcome.as_ref().is_err_and(|error| error.kind == Kind::WouldBlock);
        (!would_block && self.app.files.is_current(path, &recent).await).then_some(outcome)
    }

    /// An error too may come of reading a file in mid-change, so that is checked either way.
    fn confirmed(&self, source: &Arc<Source>, pace: &Pace) -> Result<Reply> {
        let reader = source.reader(pace);
        let outcome = self.prepare(source, &reader);
        reader.confirm().and(outcome)
    }

    fn prepare(&self, source: &Arc<Source>, reader: &Reader<'_>) -> Result<Reply> {
        let reading = self.order.reading;
        let text = self.order.open(reader)?;
        // The same for every byte range of a version, so that `If-Range` can compare it.
        let tag_of_whole = || {
            let mut hasher = XxHash3_64::new();
            reader.identify(&mut hasher);
            hasher.write(reading.charset.map_or("", |charset| charset.name).as_bytes());
            hasher.finish()
        };
        let range =
            |size| self.range.as_ref()?.within(size, &EntityTag(tag_of_whole()).to_string());
        let Rendered { content, media_type, charset, resolved, whole } =
            render::render(reader, &text, &self.order, &range)?;

        let mut reply = Reply {
            sharing: source.sharing,
            ..Reply::new(media_type, Payload::Whole(Default::default()))
        };
        reply.set(reply::TEXT_CHARSET, charset);
        resolved.fragment.iter().for_each(|fragment| reply.set(reply::TEXT_FRAGMENT, fragment));
        resolved.verdict().iter().for_each(|verdict| reply.set(reply::TEXT_INTEGRITY, verdict));
        resolved.ignored.iter().for_each(|error| reply.set(reply::TEXT_ERROR, error.code()));
        resolved.next.iter().for_each(|next| reply.set(reply::TEXT_NEXT, next));
        if let Some((size, part)) = whole {
            reply.tag = Some(tag_of_whole());
            reply.set(header::ACCEPT_RANGES, "bytes");
            match part {
                Some(part) if part.is_empty() => return Ok(unsatisfiable(size)),
                Some(part) => {
                    reply.status = StatusCode::PARTIAL_CONTENT;
                    reply.set(
                        header::CONTENT_RANGE,
                        format_args!("bytes {}-{}/{size}", part.start, part.end - 1),
                    );
                }
                None => {}
            }
        }

        reply.payload = if content.is_small() {
            Payload::Whole(content.read(&text, Cursor::default(), usize::MAX)?.0.into())
        } else {
            let mut hasher = XxHash3_64::with_seed(reply.seed());
            if reply.tag.is_none() && !content.describe(reader, &mut hasher)? {
                reader.identify(&mut hasher);
            }
            reply.tag.get_or_insert(hasher.finish());
            Payload::Streamed(Box::new(Stream {
                app: self.app.clone(),
                source: source.clone(),
                bookmark: text.bookmark(),
                content,
            }))
        };
        Ok(reply)
    }
}

fn unsatisfiable(size: u64) -> Reply {
    let error = Kind::RangeNotSatisfiable
        .because(format!("the text has only {size} bytes; ask for a Range within them"));
    let mut reply =
        Reply { status: problem::status(error.kind), ..Reply::whole(PLAIN, format!("{error}\n")) };
    reply.set(reply::TEXT_ERROR, error.code());
    reply.set(header::CONTENT_RANGE, format_args!("bytes */{size}"));
    reply
}
