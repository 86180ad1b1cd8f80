//! Compresses a response's body.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use futures_util::{StreamExt, TryStreamExt, stream::try_unfold};
use tokio::sync::OwnedSemaphorePermit;

use super::body::Chunks;
use crate::library::error::Result;

/// A low level, since the async workers do the compressing.
const LEVEL: Compression = Compression::new(2);

/// All of a short body at once.
pub fn whole(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), LEVEL);
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

/// Each chunk is flushed, so that a client can use it before the next has come. After an error there is no
/// trailer, so the client sees that it was cut off. `permit` is held as long as the encoder is.
pub fn stream(chunks: Chunks, permit: OwnedSemaphorePermit) -> Chunks {
    let encoder = GzEncoder::new(Vec::new(), LEVEL);
    try_unfold(Some((chunks, encoder, permit)), async |state| {
        let Some((mut chunks, mut encoder, permit)) = state else { return Ok(None) };
        // Compressing for a fast client would never make this task wait, so it gives way.
        tokio::task::yield_now().await;
        let Some(chunk) = chunks.try_next().await? else {
            return Ok(Some((encoder.finish()?, None)));
        };
        encoder.write_all(&chunk)?;
        encoder.flush()?;
        let compressed = std::mem::take(encoder.get_mut());
        Ok(Some((compressed, Some((chunks, encoder, permit)))))
    })
    .boxed()
}
