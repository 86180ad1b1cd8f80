//! `/` and `/DIR/`: a page of a folder's listing, or else a search of it.

use std::{ffi::OsString, os::unix::ffi::OsStringExt};

use axum::http::{Method, StatusCode, header, request::Parts};

use super::folder_search;
use crate::{
    library::{
        error::{Kind, Result},
        text::saturating_usize,
    },
    server::{
        driver::Start,
        escape::escape_url,
        http::{App, params, reply::Reply},
        options::{
            self, Number, Pairs, Value,
            declared::{AFTER, FORMAT, LIMIT},
        },
        paths::RelativePath,
        render::{PLAIN, listing::Listing},
        series,
        tree::Root,
    },
};

/// The most entries in a page, and the default.
const PAGE: u64 = 1000;

/// The listing of the folder at `path`, a search of it, or a redirect that adds its slash.
pub async fn reply(app: &App, request: &Parts, path: &[u8]) -> Result<Reply> {
    let pairs = Pairs::of_uri(&request.uri);
    let format = params::format(&pairs, &request.headers)?;
    let has_fragment = params::has_fragment(&pairs, &request.headers);
    if request.method != Method::POST
        && let Some(search) = options::read_for_folder(&pairs, has_fragment, format)?
    {
        return match add_a_slash(request) {
            Some(redirect) => Ok(redirect),
            None => folder_search::reply(app, request, path, search).await,
        };
    }
    // A script that forgot its file's name must not take a listing for its slice.
    if request.method == Method::POST
        || !format.is_page() && params::wants_a_slice(&pairs, &request.headers)
    {
        return Err(Kind::BadParameter
            .because("this is a folder, which has no lines; name a file, or give url="));
    }
    let after = OsString::from_vec(AFTER.get(&pairs)?.unwrap_or_default());
    let limit = saturating_usize(Number(1, PAGE).get(&pairs, LIMIT.name)?.unwrap_or(PAGE));
    if let Some(redirect) = add_a_slash(request) {
        return Ok(redirect);
    }
    let (path, allowed) =
        (RelativePath::new(path, &app.tree.allow_hidden)?, app.tree.allow_hidden.clone());
    let is_first_page = after.is_empty();
    let entries = match &app.tree.root {
        Root::Bucket(bucket) => bucket.list(&path, &allowed, &after, limit).await?,
        Root::Folder(files) => {
            let files = files.clone();
            app.driver
                .run(Start::Pooled, move |io| files.list(&path, &allowed, &after, limit, io))
                .await?
        }
    };
    let repeated =
        pairs.0.iter().filter(|pair| pair.name == FORMAT.name || pair.name == LIMIT.name);
    let repeated: String = repeated.flat_map(|pair| [pair.raw, "&"]).collect();
    let listing = Listing::new(entries, is_first_page, &repeated);
    let place = params::place(request, &pairs, app.base_url(&request.headers));
    let (media_type, body) =
        listing.render(format, &place, app.remote.is_some(), app.max_folder_files > 0)?;
    let mut reply = Reply::whole(media_type, body);
    if let Some(next) = listing.next() {
        reply.set(header::LINK, format_args!("<{next}>; rel=\"next\""));
    }
    Ok(reply)
}

/// If `path` is a log's, and folders may be searched: the glob for its series.
pub fn series_glob(app: &App, path: &[u8]) -> Option<String> {
    series::glob(app.tree.log_of(path).filter(|_| app.max_folder_files > 0)?.file_name())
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
