//! A body that is read from its text as the client takes it.

use std::sync::Arc;

use axum::body::Body;
use futures_util::stream::try_unfold;
use tokio::sync::OwnedSemaphorePermit;

use super::App;
use crate::{
    error::Result,
    render::{CHUNK, Content, Cursor},
    source::{Pace, Source},
    text::Bookmark,
};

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
        let state = (Arc::new(self), Some(Cursor::default()), permit);
        Body::from_stream(try_unfold(state, async |(stream, cursor, permit)| -> Result<_> {
            let Some(cursor) = cursor else { return Ok(None) };
            // Neither cached reads nor a fast client ever make this task wait, so it gives way.
            tokio::task::coop::consume_budget().await;
            if permit.is_some() {
                tokio::task::yield_now().await;
            }
            let reader = stream.clone();
            let read = stream.app.eagerly(move |pace| reader.chunk(cursor.clone(), pace)).await;
            let (chunk, next) = read.inspect_err(|error| {
                stream.app.metrics.broken_bodies.inc();
                tracing::warn!(%error, "a response was cut off");
            })?;
            Ok(Some((chunk, (stream, next, permit))))
        }))
    }

    fn chunk(&self, cursor: Cursor, pace: &Pace) -> Result<(Vec<u8>, Option<Cursor>)> {
        let reader = self.source.reader(pace);
        let chunk = self.content.read(&reader.resume(self.bookmark.clone()), cursor, CHUNK)?;
        reader.confirm().map(|()| chunk)
    }
}
