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
    render::{PLAIN, listing::Listing, page::escape_url},
    source::{Io, local::RelativePath},
    text::saturating_usize,
};

const PAGE: u64 = 1000;

pub fn reply(app: &App, request: &Parts, path: &RelativePath, io: &Io) -> Result<Reply> {
    let pairs = Pairs::of(request.uri.query().unwrap_or_default());
    let format = params::format(&pairs, &request.headers)?;
    // A script that forgot its file's name must not take a listing for its slice.
    if !format.is_page() && params::wants_a_slice(&pairs, &request.headers) {
        return Err(Kind::BadParameter
            .because("this is a folder, which has no lines; name a file, or give url="));
    }
    if !request.uri.path().ends_with('/') {
        let name = request.uri.path().rsplit('/').next().unwrap_or_default();
        let name: Vec<_> = percent_encoding::percent_decode_str(name).collect();
        let query = request.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        let body = "this is a folder; add a slash to its path\n";
        let mut reply =
            Reply { status: StatusCode::PERMANENT_REDIRECT, ..Reply::whole(PLAIN, body) };
        reply.set(header::LOCATION, format_args!("{}/{query}", escape_url(&name)));
        return Ok(reply);
    }

    let after =
        OsString::from_vec(pairs.one("after")?.map(|pair| pair.value_bytes()).unwrap_or_default());
    let limit = saturating_usize(pairs.number("limit", 1..=PAGE)?.unwrap_or(PAGE));
    let entries = app.files.list(path, &after, limit, io)?;

    let repeated: String = pairs.raw(&["format", "limit"]).flat_map(|pair| [pair, "&"]).collect();
    let listing = Listing::new(entries, &repeated);
    let place = params::place(request, &pairs, app.base_url(&request.headers));
    let (media_type, body) = listing.render(format, &place, app.remote.is_some())?;
    let mut reply = Reply::whole(media_type, body);
    if let Some(next) = listing.next() {
        reply.set(header::LINK, format_args!("<{next}>; rel=\"next\""));
    }
    Ok(reply)
}
