//! The last step of the main route: a rendered body gets its headers and its entity tag, and is
//! read at once or made into a stream.

use std::hash::Hasher;

use axum::http::{Method, StatusCode, header, request::Parts};
use twox_hash::XxHash3_64;

use crate::{
    library::{
        error::{Error, Kind, Result},
        notice::Notice,
        source::Reader,
        text::{ReadAt, Reading, Text},
    },
    server::{
        http::{
            conditions::{self, EntityTag},
            headers::{
                TEXT_CHARSET, TEXT_ERROR, TEXT_FRAGMENT, TEXT_INTEGRITY, TEXT_LOCATION, TEXT_NEXT,
                TEXT_NOTICE, TEXT_SUGGESTION,
            },
            problem,
            reply::{Payload, Reply},
        },
        render::{Content, Format, Output, Rendered, Renderer},
        select::{Resolved, SliceRequest},
    },
};

/// The reply to a request for the text that `reader` reads.
pub fn of(
    reader: &Reader<'_>,
    request: &Parts,
    asked: &SliceRequest,
    output: &Output,
) -> Result<Reply> {
    let renderer = Renderer::new(reader, asked, output)?;
    if renderer.is_whole_raw_text() {
        return download(request, asked.reading, &renderer);
    }
    slices(&renderer)
}

/// The reply for any body but a whole raw text.
pub fn slices(renderer: &Renderer<'_>) -> Result<Reply> {
    let Renderer { reader, text, resolved, output, .. } = renderer;
    let rendered = renderer.render()?;
    let notices = renderer.notices(&rendered)?;
    let (mut reply, content) = with_headers(reader, resolved, rendered);
    let mut stream_tag = None;
    if !content.pipeline.is_small() {
        // This makes its tag without decoding it.
        let mut hasher = XxHash3_64::with_seed(reply.hash_of_headers());
        content.pipeline.hash_layout(&mut hasher);
        content.pipeline.verify(text)?;
        for range in content.pipeline.stored().filter(|range| !range.is_empty()) {
            reader.hash_range(range, &mut hasher)?;
        }
        stream_tag = Some(hasher.finish());
    }
    reply.payload = payload(content, text)?;
    let tag = stream_tag.unwrap_or_else(|| reply.tag_of_body().0);
    // Text and raw can have the same headers and bytes, but must not have the same tag.
    reply.tag = Some(EntityTag(tag ^ u64::from(output.format == Format::Raw)));
    // These come after the tag, which must not change when a checksum is reached.
    add_notices(&mut reply, &notices);
    Ok(reply)
}

/// The reply for a whole raw text, or for the byte range of it that the request asks for.
fn download(request: &Parts, reading: Reading, renderer: &Renderer<'_>) -> Result<Reply> {
    let Renderer { reader, text, resolved, .. } = renderer;
    let size = reader.final_size()?;
    let current_tag = || -> Result<EntityTag> {
        let mut hasher = XxHash3_64::new();
        reader.hash_version(&mut hasher)?;
        hasher.write(reading.charset.map_or("", |charset| charset.name).as_bytes());
        Ok(EntityTag(hasher.finish()))
    };
    let tag = current_tag()?;
    // RFC 9110 §14.2: a Range counts only for a GET that would otherwise get 200.
    let is_wanted =
        request.method == Method::GET && !conditions::is_not_modified(&request.headers, tag);
    let range = conditions::byte_range(&request.headers, size, tag).filter(|_| is_wanted);
    if range.as_ref().is_some_and(|range| range.is_empty()) {
        return Ok(Reply { tag: Some(tag), ..range_not_satisfiable(size) });
    }
    let rendered = renderer.stored_bytes(range.clone().unwrap_or(0..size))?;
    let notices = renderer.notices(&rendered)?;
    let (mut reply, content) = with_headers(reader, resolved, rendered);
    add_notices(&mut reply, &notices);
    reply.tag = Some(tag);
    reply.set(header::ACCEPT_RANGES, "bytes");
    if let Some(range) = range {
        reply.status = StatusCode::PARTIAL_CONTENT;
        reply.set(
            header::CONTENT_RANGE,
            format_args!("bytes {}-{}/{size}", range.start, range.end - 1),
        );
    }
    let is_sent = is_wanted && !conditions::fails_if_match(&request.headers, || tag);
    if is_sent && !content.pipeline.is_small() {
        content.pipeline.verify(text)?;
    }
    reply.payload = payload(content, text)?;
    if is_sent {
        // Bytes that were first read after a change must not go out under the tag from before it.
        reply.tag = Some(current_tag()?);
        let is_resumed = reply.status == StatusCode::PARTIAL_CONTENT
            && request.headers.contains_key(header::IF_RANGE);
        if is_resumed && reply.tag != Some(tag) {
            return Err(Error::changed());
        }
    }
    Ok(reply)
}

fn with_headers(reader: &Reader<'_>, resolved: &Resolved, rendered: Rendered) -> (Reply, Content) {
    let mut reply = Reply::new(rendered.media_type, Payload::Whole(Default::default()));
    reply.sharing = reader.source.sharing;
    reply.set(TEXT_CHARSET, rendered.charset);
    if let Some(fragment) = &resolved.fragment {
        reply.set(TEXT_FRAGMENT, fragment);
    }
    if let Some(path) = &resolved.path {
        reply.set(TEXT_LOCATION, path);
    }
    if let Some(verdict) = resolved.verdict() {
        reply.set(TEXT_INTEGRITY, verdict);
    }
    if let Some(error) = &resolved.ignored {
        reply.set(TEXT_ERROR, error.code());
        if let Some(fragment) = &error.suggestion {
            reply.set(TEXT_SUGGESTION, fragment);
        }
    }
    if let Some(next) = &resolved.next {
        reply.set(TEXT_NEXT, next);
    }
    (reply, rendered.content)
}

/// Adds to the list in `Text-Notice`.
pub fn add_notices(reply: &mut Reply, notices: &[Notice]) {
    for notice in notices {
        let earlier = reply.headers.get(TEXT_NOTICE).and_then(|list| list.to_str().ok());
        let earlier = earlier.map(|list| format!("{list}, ")).unwrap_or_default();
        reply.set(TEXT_NOTICE, format_args!("{earlier}{}", notice.name()));
    }
}

/// Content that is not small must have been verified, if it is going to be sent.
fn payload(content: Content, text: &Text<'_>) -> Result<Payload> {
    if content.pipeline.is_small() && !content.is_live() {
        return Ok(Payload::Whole(content.pipeline.finish(text)?.into()));
    }
    Ok(Payload::Streamed(Box::new(content)))
}

fn range_not_satisfiable(size: u64) -> Reply {
    let message = format!("the text has only {size} bytes; ask for a Range within them");
    let mut reply = problem::reply(&Kind::RangeNotSatisfiable.because(message), None);
    reply.set(header::CONTENT_RANGE, format_args!("bytes */{size}"));
    reply
}
