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

use super::App;
use crate::{
    driver::{Driver, Start},
    error::Result,
    render::{CHUNK, Content, Cursor, Matches},
    source::{Io, Source},
    text::Bookmark,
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

/// A body whose bytes have been [verified](Content::verify), and what is needed to read them.
pub struct StreamedContent {
    pub source: Arc<Source>,
    pub bookmark: Bookmark,
    pub content: Content,
}

impl StreamedContent {
    /// In bytes, if that is known without decoding.
    pub fn length(&self) -> Option<u64> {
        self.content.length()
    }

    /// If bytes that are yet to be sent change, it ends in an error.
    pub fn into_chunks(self, driver: Driver) -> Chunks {
        let read = move |cursor: &Cursor, io: &Io| {
            self.source.read_unconfirmed(io, |reader| {
                self.content.read(&reader.resume(self.bookmark.clone()), cursor.clone(), CHUNK)
            })
        };
        in_steps(driver, Start::Inline, Cursor::default(), read)
    }
}

/// The output of a search, as it goes on. If that is cut short, it ends in an error.
pub fn chunks_of_matches(matches: Matches, driver: Driver) -> Chunks {
    in_steps(driver, Start::Pooled, matches, Matches::next)
}

/// `step` gives a chunk, and the state for the next step if there is one.
fn in_steps<State: Send + Sync + 'static>(
    driver: Driver,
    start: Start,
    first: State,
    step: impl Fn(&State, &Io) -> Result<(Vec<u8>, Option<State>)> + Send + Sync + 'static,
) -> Chunks {
    let step = Arc::new(step);
    let next = move |state: Option<State>| {
        let (driver, step) = (driver.clone(), step.clone());
        async move {
            let Some(state) = state else { return Ok(None) };
            driver.run(start, move |io| step(&state, io)).await.map(Some)
        }
    };
    try_unfold(Some(first), next).try_filter(|chunk| ready(!chunk.is_empty())).boxed()
}

/// A body that asks for each chunk only when the last has been sent. After an error the connection is
/// reset, so that no client takes it for complete.
pub fn with_backpressure(chunks: Chunks, app: &App) -> Body {
    let room = Arc::new(Semaphore::new(1));
    let sender = Sender { chunks, broken_bodies: app.metrics.broken_bodies.clone(), room };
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
