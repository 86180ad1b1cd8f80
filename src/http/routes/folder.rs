//! `/` and `/DIR/`: a page of a folder's listing.

use std::{ffi::OsString, os::unix::ffi::OsStringExt};

use axum::http::{StatusCode, header, request::Parts};

use crate::{
    error::{Kind, Result},
    http::{
        App,
        params::{self, Pairs},
        reply::Reply,
    },
    render::{Format, PLAIN, listing::Listing, page::escape_url},
    source::{Children, Io, RelativePath, local::Files, remote::bucket::BucketRoot},
    text::saturating_usize,
};

/// The most entries in a page, and the default.
const PAGE: u64 = 1000;

/// Which page of a listing is asked for.
struct Query<'a> {
    pairs: Pairs<'a>,
    format: Format,
    after: OsString,
    limit: usize,
}

/// The listing of a folder on disk, or a redirect that adds its slash. It may block.
pub fn of_files(
    app: &App,
    request: &Parts,
    files: &Files,
    path: &RelativePath,
    io: &Io,
) -> Result<Reply> {
    let query = Query::of(request)?;
    if let Some(redirect) = add_a_slash(request) {
        return Ok(redirect);
    }
    query.reply(app, request, files.list(path, &app.allow_hidden, &query.after, query.limit, io)?)
}

/// As [`of_files`], for the keys that start with a path and a slash.
pub async fn of_bucket(
    app: &App,
    request: &Parts,
    bucket: &BucketRoot,
    path: &RelativePath,
) -> Result<Reply> {
    let query = Query::of(request)?;
    if let Some(redirect) = add_a_slash(request) {
        return Ok(redirect);
    }
    query.reply(
        app,
        request,
        bucket.list(path, &app.allow_hidden, &query.after, query.limit).await?,
    )
}

/// The redirect for a path that has none at its end.
fn add_a_slash(request: &Parts) -> Option<Reply> {
    let name = request.uri.path().rsplit('/').next().filter(|name| !name.is_empty())?;
    let name: Vec<_> = percent_encoding::percent_decode_str(name).collect();
    let query = request.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let body = "this is a folder; add a slash to its path\n";
    let mut reply = Reply { status: StatusCode::PERMANENT_REDIRECT, ..Reply::whole(PLAIN, body) };
    reply.set(header::LOCATION, format_args!("{}/{query}", escape_url(&name)));
    Some(reply)
}

impl<'a> Query<'a> {
    fn of(request: &'a Parts) -> Result<Self> {
        let pairs = Pairs::of_uri(&request.uri);
        let format = params::format(&pairs, &request.headers)?;
        // A script that forgot its file's name must not take a listing for its slice.
        if !format.is_page() && params::wants_a_slice(&pairs, &request.headers) {
            return Err(Kind::BadParameter
                .because("this is a folder, which has no lines; name a file, or give url="));
        }
        let after = pairs.one("after")?.map(|pair| pair.value_bytes()).unwrap_or_default();
        let limit = saturating_usize(pairs.number("limit", 1..=PAGE)?.unwrap_or(PAGE));
        Ok(Self { pairs, format, after: OsString::from_vec(after), limit })
    }

    fn reply(&self, app: &App, request: &Parts, entries: Children) -> Result<Reply> {
        let repeated: String =
            self.pairs.raw(&["format", "limit"]).flat_map(|pair| [pair, "&"]).collect();
        let listing = Listing::new(entries, &repeated);
        let place = params::place(request, &self.pairs, app.base_url(&request.headers));
        let (media_type, body) = listing.render(self.format, &place, app.remote.is_some())?;
        let mut reply = Reply::whole(media_type, body);
        if let Some(next) = listing.next() {
            reply.set(header::LINK, format_args!("<{next}>; rel=\"next\""));
        }
        Ok(reply)
    }
}
