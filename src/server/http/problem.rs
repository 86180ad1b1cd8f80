//! Errors as responses: a line of text, an RFC 9457 document or a page.

use std::sync::Arc;

use axum::{
    http::{HeaderValue, StatusCode, header, request::Parts},
    response::Response,
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    App,
    access::takes_a_batch,
    conditions,
    headers::{TEXT_ERROR, TEXT_INTEGRITY, TEXT_SUGGESTION},
    params,
    reply::Reply,
};
use crate::{
    library::{
        error::{Error, Kind},
        resolve::Integrity,
        source::Sharing,
    },
    server::{
        options::Pairs,
        render::{Format, HTML, PLAIN, json, page},
        share,
    },
};

/// An error, as RFC 9457 has it.
#[derive(Serialize, ToSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// The cause and the cure, for people.
    detail: String,
    /// The same as the `Text-Error` header, for programs.
    code: &'static str,
    /// Only if a passage was edited: the fragment of what stands in its place.
    #[serde(skip_serializing_if = "Option::is_none")]
    suggestion: Option<String>,
}

fn status(kind: Kind) -> StatusCode {
    StatusCode::from_u16(kind.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

/// An error in the format that the request asked for.
fn in_asked_format(app: &App, request: &Parts, error: &Error) -> Reply {
    let status = status(error.kind);
    let title = status.canonical_reason().unwrap_or_default();
    let pairs = Pairs::of_uri(&request.uri);
    let rich = match params::format(&pairs, &request.headers).unwrap_or(Format::Plain) {
        format if format.is_json() => {
            let (detail, code) = (error.to_string(), error.code());
            let problem = Problem {
                kind: "about:blank",
                title,
                status: status.as_u16(),
                detail,
                code,
                suggestion: error.suggestion.clone().map(String::from),
            };
            json::document(&problem).ok().map(|body| ("application/problem+json", body))
        }
        format if format.is_page() && share::token_in(request.uri.path()).is_some() => {
            let place = params::share::place(request, app.base_url(&request.headers));
            page::error(&place, Format::Embed, title, error).ok().map(|body| (HTML, body))
        }
        format if format.is_page() => {
            let place = params::place(request, &pairs, app.base_url(&request.headers));
            page::error(&place, format, title, error).ok().map(|body| (HTML, body))
        }
        _ => None,
    };
    let mut reply = reply(error, rich);
    if error.kind == Kind::MethodNotAllowed {
        reply.set(
            header::ALLOW,
            if takes_a_batch(&request.uri) { "GET, HEAD, POST" } else { "GET, HEAD" },
        );
    }
    reply
}

/// An error with its status and headers. `rich` is a media type and a body to send in place of the
/// line of text.
pub fn reply(error: &Error, rich: Option<(&'static str, String)>) -> Reply {
    let status = status(error.kind);
    let (media_type, body) = rich.unwrap_or_else(|| (PLAIN, format!("{error}\n")));

    let mut reply = Reply { status, sharing: Sharing::Nobody, ..Reply::whole(media_type, body) };
    if let Some(fragment) = &error.suggestion {
        reply.set(TEXT_SUGGESTION, fragment);
    }
    let mut add = |name, value| {
        reply.headers.append(name, HeaderValue::from_static(value));
    };
    add(TEXT_ERROR, error.code());
    if let Some(verdict) = Integrity::of_error(error) {
        add(TEXT_INTEGRITY, verdict);
    }
    match status {
        StatusCode::UNAUTHORIZED => {
            add(header::WWW_AUTHENTICATE, r#"Basic realm="textslice", charset="UTF-8""#);
            add(header::WWW_AUTHENTICATE, r#"Bearer realm="textslice""#);
        }
        StatusCode::SERVICE_UNAVAILABLE => add(header::RETRY_AFTER, "2"),
        _ => {}
    }
    if let Some(seconds) = error.retry_after {
        reply.set(header::RETRY_AFTER, seconds);
    }
    reply
}

/// A handler's reply, or its error, as a response. Every response is made here.
pub fn respond(app: &Arc<App>, request: &Parts, outcome: Result<Reply, Error>) -> Response {
    let fails_precondition = |reply: &Reply| {
        let tag = || reply.tag.unwrap_or_else(|| reply.tag_of_body());
        // A byte range that cannot be satisfied has the tag of its text, and is judged after it.
        (reply.status.is_success() || reply.tag.is_some())
            && conditions::fails_if_match(&request.headers, tag)
    };
    let reply = match outcome {
        Ok(reply) if fails_precondition(&reply) => {
            let error = Kind::TextChanged.because(
                "the text no longer has the tag in If-Match; ask for it again without that",
            );
            let mut refusal = in_asked_format(app, request, &error);
            refusal.headers.remove(TEXT_INTEGRITY);
            refusal
        }
        Ok(reply) => reply,
        Err(error) => in_asked_format(app, request, &error),
    };
    reply.into_response(app, request)
}
