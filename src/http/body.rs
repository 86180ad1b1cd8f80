//! A body that is read from its text as the client takes it.

use std::sync::Arc;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream::try_unfold;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::App;
use crate::{
    error::Result,
    render::{CHUNK, Content, Cursor},
    source::{Pace, Source},
    text::Bookmark,
};

/// The next chunk is not read until this one has been sent, so a stalled client holds only one.
struct Chunk {
    bytes: Vec<u8>,
    _place: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub struct Stream {
    pub app: Arc<App>,
    pub source: Arc<Source>,
    pub bookmark: Bookmark,
    pub content: Content,
}

impl Stream {
    pub fn length(&self) -> Option<u64> {
        self.content.length()
    }

    /// If the text changes on the way, the body ends in an error. The connection is then closed
    /// short of its length or its last chunk, so that no client takes it for complete.
    pub fn into_body(self, permit: Option<OwnedSemaphorePermit>) -> Body {
        // The compressor keeps a chunk until it has been given the next.
        let room = Arc::new(Semaphore::new(if permit.is_some() { 2 } else { 1 }));
        let state = (Arc::new(self), Some(Cursor::default()), permit, room);
        Body::from_stream(try_unfold(state, async |(stream, cursor, permit, room)| -> Result<_> {
            let Some(cursor) = cursor else { return Ok(None) };
            let place = room.clone().acquire_owned().await.ok();
            // Compressing for a fast client would never make this task wait, so it gives way.
            if permit.is_some() {
                tokio::task::yield_now().await;
            }
            let reader = stream.clone();
            let read = stream.app.eagerly(move |pace| reader.chunk(cursor.clone(), pace)).await;
            let (bytes, next) = read.inspect_err(|error| {
                stream.app.metrics.broken_bodies.inc();
                tracing::warn!(%error, "a response was cut off");
            })?;
            Ok(Some((
                Bytes::from_owner(Chunk { bytes, _place: place }),
                (stream, next, permit, room),
            )))
        }))
    }

    fn chunk(&self, cursor: Cursor, pace: &Pace) -> Result<(Vec<u8>, Option<Cursor>)> {
        let reader = self.source.reader(pace);
        let chunk = self.content.read(&reader.resume(self.bookmark.clone()), cursor, CHUNK)?;
        reader.confirm().map(|()| chunk)
    }
}
