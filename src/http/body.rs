//! A body that is read from its text as the client takes it.

use std::sync::Arc;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream::try_unfold;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::App;
use crate::{
    driver::Start,
    error::Result,
    render::{CHUNK, Content, Cursor},
    source::{Io, Source},
    text::Bookmark,
};

/// The next chunk is not read until this one has been sent, so a stalled client holds only one.
struct Chunk {
    bytes: Vec<u8>,
    _permit: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A body whose bytes have been [verified](Content::verify), and what is needed to read them.
pub struct Stream {
    pub source: Arc<Source>,
    pub bookmark: Bookmark,
    pub content: Content,
}

impl Stream {
    pub fn length(&self) -> Option<u64> {
        self.content.length()
    }

    /// If bytes that are yet to be sent change, the body ends in an error. The connection is then
    /// reset, so that no client takes it for complete.
    ///
    /// `compressor` is the permit to gzip it, which is held to the end.
    pub fn into_body(self, app: Arc<App>, compressor: Option<OwnedSemaphorePermit>) -> Body {
        // The compressor keeps a chunk until it has been given the next.
        let room = Arc::new(Semaphore::new(if compressor.is_some() { 2 } else { 1 }));
        let sender = Sender {
            app,
            stream: Arc::new(self),
            cursor: Some(Cursor::default()),
            compressor,
            room,
        };
        Body::from_stream(try_unfold(sender, Sender::next_chunk))
    }

    fn read(&self, cursor: Cursor, io: &Io) -> Result<(Vec<u8>, Option<Cursor>)> {
        self.source.read_unconfirmed(io, |reader| {
            self.content.read(&reader.resume(self.bookmark.clone()), cursor, CHUNK)
        })
    }
}

struct Sender {
    app: Arc<App>,
    stream: Arc<Stream>,
    /// `None` after the last chunk.
    cursor: Option<Cursor>,
    compressor: Option<OwnedSemaphorePermit>,
    /// A permit for each chunk that may be in memory.
    room: Arc<Semaphore>,
}

impl Sender {
    async fn next_chunk(mut self) -> Result<Option<(Bytes, Self)>> {
        let Some(cursor) = self.cursor.take() else { return Ok(None) };
        let permit = self.room.clone().acquire_owned().await.ok();
        // Compressing for a fast client would never make this task wait, so it gives way.
        if self.compressor.is_some() {
            tokio::task::yield_now().await;
        }
        let stream = self.stream.clone();
        let read =
            self.app.driver.run(Start::Inline, move |io| stream.read(cursor.clone(), io)).await;
        let (bytes, next) = read.inspect_err(|error| {
            self.app.metrics.broken_bodies.inc();
            tracing::warn!(%error, "a response was cut off");
        })?;
        self.cursor = next;
        Ok(Some((Bytes::from_owner(Chunk { bytes, _permit: permit }), self)))
    }
}
