//! What is asked of an origin, and what it answers. FTP and buckets answer in HTTP's terms too, so
//! that caching and ranges are written once.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures_util::{StreamExt, stream::BoxStream};
use reqwest::{
    StatusCode,
    header::{
        AsHeaderName, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE, HeaderMap, HeaderName,
    },
};

use super::{Settings, stamp::RemoteStamp};
use crate::library::error::{Error, Kind, Result};

#[derive(Clone, Default)]
pub struct Request {
    /// Of the bytes as they are stored. An end of `u64::MAX` stands for the text's own.
    pub range: Option<Range<u64>>,
    /// Whether the bytes must come as they are stored, even with no range.
    pub wants_identity: bool,
    /// Conditions, and whatever else only an HTTP origin would understand.
    pub headers: HeaderMap,
}

impl Request {
    pub fn of_range(range: Range<u64>) -> Self {
        Self { range: Some(range), ..Self::default() }
    }
}

/// An origin's answer, of which only the head has been read.
pub struct Response {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Body,
}

/// The status that a response means. Some servers, such as rclone, send a part of a text with 200 and a
/// `Content-Range`, and that must never be taken for all of it.
pub fn meant_status(status: StatusCode, headers: &HeaderMap) -> StatusCode {
    let is_whole = content_range(headers)
        .is_none_or(|(range, size)| range == (0..size) || length_of(headers) == Some(size));
    if status == StatusCode::OK && !is_whole { StatusCode::PARTIAL_CONTENT } else { status }
}

/// The bytes that a response says it holds, which are never none, and the size of the text.
fn content_range(headers: &HeaderMap) -> Option<(Range<u64>, u64)> {
    let header = headers.get(CONTENT_RANGE)?.to_str().ok()?;
    let (range, size) = header.strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let [first, last, size] = [first, last, size].map(|number| number.trim().parse::<u64>().ok());
    let range = first?..last?.checked_add(1)?;
    (!range.is_empty()).then_some((range, size?))
}

fn length_of(headers: &HeaderMap) -> Option<u64> {
    headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
}

impl Response {
    /// `bytes` must end in an error if the transfer is known to be cut off.
    pub fn new(
        status: StatusCode,
        headers: HeaderMap,
        bytes: BoxStream<'static, Result<Bytes>>,
        settings: &Settings,
    ) -> Self {
        let Settings { timeout, deadline, .. } = *settings;
        let (peeked, waited) = (Vec::new(), Duration::ZERO);
        let body = Body {
            peeked,
            bytes: bytes.fuse().boxed(),
            bytes_missing: 0,
            timeout,
            deadline,
            waited,
        };
        let status = meant_status(status, &headers);
        let mut response = Self { status, headers, body };
        response.body.bytes_missing = match status {
            StatusCode::OK => response.length(),
            _ => response.range().map(|(range, _)| range.end - range.start),
        }
        .unwrap_or_default();
        response
    }

    /// A response that is not HTTP's own. Values that cannot stand in a header are left out.
    pub fn translated(
        status: StatusCode,
        headers: Vec<(HeaderName, String)>,
        bytes: BoxStream<'static, Result<Bytes>>,
        settings: &Settings,
    ) -> Self {
        let headers =
            headers.into_iter().filter_map(|(name, value)| Some((name, value.parse().ok()?)));
        Self::new(status, headers.collect(), bytes, settings)
    }

    /// All the values of a header, joined by commas. It is empty if there are none.
    pub fn header(&self, name: impl AsHeaderName) -> String {
        let values = self.headers.get_all(name).iter();
        values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect::<Vec<_>>().join(",")
    }

    /// If this is the refusal of a textslice server, that server's own error.
    pub async fn server_error(&mut self) -> Option<Error> {
        const LONGEST_MESSAGE: usize = 2048;
        let code = self.header("text-error");
        let is_meant = |kind: &&Kind| kind.code() == code && self.status.as_u16() >= 400;
        let kind = Kind::ALL.iter().find(is_meant)?;
        let body = self.body.peek(LONGEST_MESSAGE).await.unwrap_or_default();
        let document = serde_json::from_slice::<serde_json::Value>(body).unwrap_or_default();
        let message =
            document["detail"].as_str().map_or_else(|| String::from_utf8_lossy(body), Into::into);
        let mut line = String::new();
        for char in message.trim().chars() {
            match char {
                '"' | '\'' | '\\' => line.push(char),
                _ => line.extend(char.escape_debug()),
            }
        }
        Some(kind.because(line))
    }

    /// The `Content-Length`.
    pub fn length(&self) -> Option<u64> {
        length_of(&self.headers)
    }

    /// Whether the bytes were compressed for the transfer.
    pub fn is_encoded(&self) -> bool {
        let codings = self.header(CONTENT_ENCODING).to_ascii_lowercase();
        codings.contains("gzip") || codings.contains("zstd")
    }

    /// The text's stamp, if this is a proper answer to a request for `asked`: those very bytes, or as
    /// many of them as the text has.
    pub fn stamp_if_range_is(&self, asked: &Range<u64>) -> Option<RemoteStamp> {
        let (range, size) = self.range().filter(|_| !self.is_encoded())?;
        (range == (asked.start..asked.end.min(size))).then(|| RemoteStamp::new(&self.headers, size))
    }

    /// The bytes that a 206 says it holds, and the size of the text.
    fn range(&self) -> Option<(Range<u64>, u64)> {
        content_range(&self.headers).filter(|_| self.status == StatusCode::PARTIAL_CONTENT)
    }
}

/// A response's bytes, under the time limits. It ends well only if all that were announced have come.
pub struct Body {
    peeked: Vec<u8>,
    bytes: BoxStream<'static, Result<Bytes>>,
    /// How many of the announced bytes have yet to come.
    bytes_missing: u64,
    timeout: Duration,
    deadline: Duration,
    /// Only the time spent waiting for the origin counts against the deadline.
    waited: Duration,
}

impl Body {
    /// `None` at the end.
    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        if self.peeked.is_empty() {
            return self.receive().await;
        }
        Ok(Some(std::mem::take(&mut self.peeked).into()))
    }

    /// The next `length` bytes, or all that are left. They stay in the body.
    pub async fn peek(&mut self, length: usize) -> Result<&[u8]> {
        while self.peeked.len() < length
            && let Some(bytes) = self.receive().await?
        {
            self.peeked.extend(bytes);
        }
        Ok(&self.peeked[..length.min(self.peeked.len())])
    }

    /// Drops bytes that have been peeked at.
    pub fn skip(&mut self, length: usize) {
        self.peeked.drain(..length.min(self.peeked.len()));
    }

    async fn receive(&mut self) -> Result<Option<Bytes>> {
        let (started, time_left) = (Instant::now(), self.deadline.saturating_sub(self.waited));
        let next = tokio::time::timeout(self.timeout.min(time_left), self.bytes.next()).await;
        self.waited += started.elapsed();
        match next {
            _ if self.waited > self.deadline => Err(Kind::OriginTimeout.because(format!(
                "the download took more than {}; try again, or raise remote-deadline",
                humantime::format_duration(self.deadline)
            ))),
            Err(_) => Err(stalled(self.timeout)),
            Ok(None) if self.bytes_missing > 0 => Err(Kind::OriginFailed.because(format!(
                "the origin cut the download off, {} bytes short; try again",
                self.bytes_missing
            ))),
            Ok(None) => Ok(None),
            Ok(Some(bytes)) => {
                let bytes = bytes?;
                self.bytes_missing = self.bytes_missing.saturating_sub(bytes.len() as u64);
                Ok(Some(bytes))
            }
        }
    }
}

/// The error for an origin that has sent nothing for `timeout`.
pub fn stalled(timeout: Duration) -> Error {
    Kind::OriginTimeout.because(format!(
        "the origin sent nothing for {}; try again, or raise remote-timeout",
        humantime::format_duration(timeout)
    ))
}
