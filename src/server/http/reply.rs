//! What every response shares: validators, caching, compression and safety headers.

use std::{
    borrow::Cow,
    fmt::{Display, Write},
    sync::Arc,
};

use axum::{
    body::Body,
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header, request::Parts},
    response::Response,
};
use bytes::{Bytes, BytesMut};
use twox_hash::XxHash3_64;

use super::{
    App, accept,
    body::{self, Chunks},
    conditions::{self, EntityTag},
    gzip,
    headers::TEXT_CHARSET,
};
use crate::{
    library::source::Sharing,
    server::render::{CHUNK, Content, HTML},
};

/// In bytes. A smaller slice goes out with its headers in TCP's first ten packets, so gzip would
/// save no round trip.
const SMALLEST_GZIPPED_SLICE: u64 = 13 * 1024;
/// In bytes. A page and its assets have to share those packets, so they are compressed sooner.
const SMALLEST_GZIPPED_OTHER: u64 = 1024;

/// How a response's body comes, as far as its connection must know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BodyKind {
    /// Its bytes are settled, and only have to be read and sent.
    Fixed,
    /// It is made as it is sent, so it has no entity tag, and may have nothing to send for a long time.
    Live,
    /// It is live, and would not end by itself.
    Endless,
}

impl BodyKind {
    /// `Fixed`, unless the response was made from a payload of another kind.
    pub fn of(response: &Response) -> Self {
        response.extensions().get().copied().unwrap_or(Self::Fixed)
    }
}

/// A reply's body, before any compression.
pub enum Payload {
    /// Held in memory.
    Whole(Bytes),
    /// Read from its text as the client takes it.
    Streamed(Box<Content>),
    /// Made as it is sent, from several texts.
    Live(Chunks),
    /// It would not end by itself. It is never compressed, since it would hold a compressor for good.
    Endless(Chunks),
}

/// A handler's answer, before the headers that all responses share are added.
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub payload: Payload,
    /// `None` stands for [`Reply::tag_of_body`].
    pub tag: Option<EntityTag>,
    /// Which caches may keep it. A server with a token allows no more than the client's own.
    pub sharing: Sharing,
    /// One allocation for the values of all its headers.
    pub scratch: BytesMut,
}

impl Reply {
    /// A 200 that anyone may cache.
    pub fn new(media_type: Cow<'static, str>, payload: Payload) -> Self {
        let mut headers = HeaderMap::with_capacity(12);
        let media_type = match media_type {
            Cow::Borrowed(media_type) => Some(HeaderValue::from_static(media_type)),
            Cow::Owned(media_type) => media_type.try_into().ok(),
        };
        headers.extend(media_type.map(|value| (header::CONTENT_TYPE, value)));
        Self {
            status: StatusCode::OK,
            headers,
            payload,
            tag: None,
            sharing: Sharing::Anyone,
            scratch: BytesMut::with_capacity(128),
        }
    }

    /// As [`Reply::new`], for a body that is in memory.
    pub fn whole(media_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self::new(media_type.into(), Payload::Whole(body.into()))
    }

    /// Sets a header, in place of any earlier value. A value that cannot stand in a header is left
    /// out.
    pub fn set(&mut self, name: HeaderName, value: impl Display) {
        let _ = write!(self.scratch, "{value}");
        if let Ok(value) = HeaderValue::from_maybe_shared(self.scratch.split().freeze()) {
            self.headers.insert(name, value);
        }
    }

    /// A hash of the headers so far, to start an entity tag from.
    pub fn hash_of_headers(&self) -> u64 {
        let mut hash = 0u64;
        for value in self.headers.values() {
            hash = hash.rotate_left(7) ^ XxHash3_64::oneshot(value.as_bytes());
        }
        hash
    }

    /// A hash of the headers so far and of a body that is held whole.
    pub fn tag_of_body(&self) -> EntityTag {
        let body = if let Payload::Whole(bytes) = &self.payload { &bytes[..] } else { &[] };
        EntityTag(self.hash_of_headers() ^ XxHash3_64::oneshot(body))
    }

    /// The response: this reply, or a 304 if the client has it already.
    pub fn into_response(mut self, app: &Arc<App>, request: &Parts) -> Response {
        let (kind, length) = match &self.payload {
            Payload::Whole(bytes) => (BodyKind::Fixed, Some(bytes.len() as u64)),
            Payload::Streamed(content) if content.is_live() => (BodyKind::Live, None),
            Payload::Streamed(content) => (BodyKind::Fixed, content.pipeline.length()),
            Payload::Live(_) => (BodyKind::Live, None),
            Payload::Endless(_) => (BodyKind::Endless, None),
        };
        let compress = self.status == StatusCode::OK
            && kind != BodyKind::Endless
            && length.is_none_or(|length| length >= self.least_worth_compressing())
            && accept::takes_gzip(&request.headers);

        if self.status.is_success() && kind == BodyKind::Fixed {
            let tag = self.tag.unwrap_or_else(|| self.tag_of_body());
            if conditions::is_not_modified(&request.headers, tag) {
                self.status = StatusCode::NOT_MODIFIED;
                self.headers.remove(header::CONTENT_RANGE);
            }
            // Compressed bytes are other bytes, so their tag can only be weak.
            self.set(header::ETAG, format_args!("{}{}", if compress { "W/" } else { "" }, tag));
        }
        self.add_standard_headers(app);

        let body = if self.status == StatusCode::NOT_MODIFIED {
            Body::empty()
        } else {
            self.take_body(app, length, compress)
        };
        let mut response = Response::new(body);
        (*response.status_mut(), *response.headers_mut()) = (self.status, self.headers);
        // An extension costs an allocation, which the usual response is spared.
        if kind != BodyKind::Fixed {
            response.extensions_mut().insert(kind);
        }
        response
    }

    /// Sets the headers that describe the body. `length` is that of the payload, if it is known. A long body is
    /// sent as it is, in spite of `compress`, while too many others are being compressed.
    fn take_body(&mut self, app: &App, length: Option<u64>, compress: bool) -> Body {
        let payload = std::mem::replace(&mut self.payload, Payload::Whole(Bytes::new()));
        if compress
            && let Payload::Whole(bytes) = &payload
            && bytes.len() <= CHUNK
            && let Ok(compressed) = gzip::whole(bytes)
        {
            self.set(header::CONTENT_ENCODING, "gzip");
            self.set(header::CONTENT_LENGTH, compressed.len());
            return compressed.into();
        }
        let permit = if compress { app.compressors.clone().try_acquire_owned().ok() } else { None };
        if permit.is_some() {
            self.set(header::CONTENT_ENCODING, "gzip");
        } else if let Some(length) = length {
            self.set(header::CONTENT_LENGTH, length);
        }
        let mut chunks = match payload {
            Payload::Whole(bytes) if permit.is_none() => return bytes.into(),
            Payload::Whole(bytes) => body::chunks_of_bytes(bytes),
            Payload::Streamed(content) => body::chunks_of_content(*content, app.driver.clone()),
            Payload::Live(chunks) | Payload::Endless(chunks) => chunks,
        };
        if let Some(permit) = permit {
            chunks = gzip::stream(chunks, permit);
        }
        body::with_backpressure(chunks, app.metrics.broken_bodies.clone())
    }

    fn least_worth_compressing(&self) -> u64 {
        let is_a_slice = self.headers.contains_key(TEXT_CHARSET) && !self.is_a_page();
        if is_a_slice { SMALLEST_GZIPPED_SLICE } else { SMALLEST_GZIPPED_OTHER }
    }

    fn is_a_page(&self) -> bool {
        self.headers.get(header::CONTENT_TYPE).is_some_and(|media_type| media_type == HTML)
    }

    fn add_standard_headers(&mut self, app: &App) {
        let fixed = HeaderValue::from_static;
        let least = if app.access.is_private() { Sharing::OnlyTheClient } else { Sharing::Anyone };
        // A text can change at any moment, so a copy may be kept but must be checked before use.
        let caching = match (self.sharing.max(least), least) {
            (Sharing::Anyone, _) => "no-cache",
            (Sharing::OnlyTheClient, _) => "private, no-cache",
            (Sharing::Nobody, Sharing::Anyone) => "no-store",
            (Sharing::Nobody, _) => "private, no-store",
        };
        let is_a_page = self.is_a_page();
        let headers = &mut self.headers;
        headers.entry(header::CACHE_CONTROL).or_insert(fixed(caching));
        headers.insert(
            header::VARY,
            const { HeaderValue::from_static("Accept, Text-Fragment, Accept-Encoding") },
        );
        headers
            .insert(header::X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
        if is_a_page {
            headers.insert(header::CONTENT_SECURITY_POLICY, app.page_policy.clone());
            headers.insert(header::REFERRER_POLICY, fixed("no-referrer"));
        } else {
            headers.insert(header::CONTENT_SECURITY_POLICY, app.plain_policy.clone());
        }
    }
}
