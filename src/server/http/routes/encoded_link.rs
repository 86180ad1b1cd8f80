//! A link whose `#` or `?` has been percent-encoded on its way, as in `/a.txt%23L10-L12`. It is
//! looked at only once no file has turned out to have that name.

use axum::http::{StatusCode, header, request::Parts};
use percent_encoding::percent_decode_str;

use crate::server::{
    escape::escape_url,
    http::{params, reply::Reply},
    link::split_encoded_fragment,
    options::Pairs,
    render::{PLAIN, page::fragment_parameter},
};

/// The request with the fragment moved from its path to its query, if its path ends in one.
pub fn corrected_request(request: &Parts) -> Option<Parts> {
    let (folder, name) = request.uri.path().rsplit_once('/')?;
    let name: Vec<u8> = percent_decode_str(name).collect();
    let (name, fragment) = split_encoded_fragment(&name)?;
    let rest = request.uri.query().map(|query| format!("&{query}")).unwrap_or_default();
    let mut corrected = request.clone();
    corrected.uri = format!(
        "{folder}/{}?{}{rest}",
        escape_url(name),
        fragment_parameter(&fragment.to_string())
    )
    .parse()
    .ok()?;
    Some(corrected)
}

/// A page builds its links on its own address, so a browser is sent to the right one.
pub fn redirect_for_a_page(corrected: &Parts) -> Option<Reply> {
    let query = corrected.uri.query()?;
    params::format(&Pairs::of(query), &corrected.headers).ok().filter(|format| format.is_page())?;
    let body = "the # in this link was percent-encoded; follow the redirect\n";
    let mut reply = Reply { status: StatusCode::TEMPORARY_REDIRECT, ..Reply::whole(PLAIN, body) };
    reply.set(
        header::LOCATION,
        format_args!("./{}?{query}", corrected.uri.path().rsplit('/').next()?),
    );
    Some(reply)
}
