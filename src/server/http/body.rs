//! A body that is read from its text as the client takes it.

use std::{future::ready, sync::Arc};

use axum::body::Body;
use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream, try_unfold},
};
use prometheus_client::metrics::counter::Counter;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{
    library::error::Result,
    server::{
        driver::{Driver, Start},
        render::{CHUNK, Content},
    },
};

/// A body's bytes, a chunk at a time. An error means that the body is incomplete.
pub type Chunks = BoxStream<'static, Result<Vec<u8>>>;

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

/// Content that is not live must have been verified. If bytes that are yet to be sent change, or a search is
/// cut short, the chunks end in an error.
pub fn chunks_of_content(content: Content, driver: Driver) -> Chunks {
    let start = if content.pipeline.is_costly() { Start::Pooled } else { Start::Inline };
    let next = move |rest: Option<Content>| {
        let driver = driver.clone();
        async move {
            let Some(rest) = rest else { return Ok(None) };
            driver.run(start, move |io| rest.next(io)).await.map(Some)
        }
    };
    try_unfold(Some(content), next).try_filter(|chunk| ready(!chunk.is_empty())).boxed()
}

/// A body that asks for each chunk only when the last has been sent. After an error the connection is
/// broken off, so that no client takes it for complete, and `broken_bodies` counts that.
pub fn with_backpressure(chunks: Chunks, broken_bodies: Counter) -> Body {
    let room = Arc::new(Semaphore::new(1));
    let sender = Sender { chunks, broken_bodies, room };
    Body::from_stream(try_unfold(sender, Sender::next_chunk))
}

/// A body that is in memory, a chunk at a time.
pub fn chunks_of_bytes(bytes: Bytes) -> Chunks {
    let length = bytes.len();
    let chunk_at = move |start: usize| Ok(bytes[start..length.min(start + CHUNK)].to_vec());
    stream::iter((0..length).step_by(CHUNK).map(chunk_at)).boxed()
}

/// The state of a body [with backpressure](with_backpressure).
struct Sender {
    chunks: Chunks,
    broken_bodies: Counter,
    /// It has one permit, which the chunk that is in memory holds.
    room: Arc<Semaphore>,
}

impl Sender {
    async fn next_chunk(mut self) -> Result<Option<(Bytes, Self)>> {
        let permit = self.room.clone().acquire_owned().await.ok();
        let next = self.chunks.try_next().await.inspect_err(|error| {
            self.broken_bodies.inc();
            tracing::warn!(%error, "a response was cut off");
        })?;
        Ok(next.map(|bytes| (Bytes::from_owner(Chunk { bytes, _permit: permit }), self)))
    }
}
