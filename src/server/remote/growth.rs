//! Learns with one request whether a large log has only grown, and gets its new bytes by the same.
//!
//! The range that is asked for overlaps what is known. If those bytes are the same, and the text is
//! longer, the new version shares the index of the old.

use std::{ops::Range, sync::Arc};

use url::Url;

use super::{
    Remote,
    cached::{CachedResponse, Storage},
    ranged::RangedText,
    response::Response,
    stamp::RemoteStamp,
};
use crate::library::{
    error::{Error, Result},
    source::{
        change::{self, Change, SMALL_TEXT},
        spool::{InputEnd, Spool},
    },
};

/// The range to ask for, or `None` if any change to this text calls for all of it.
pub fn overlap(cached: &CachedResponse) -> Option<Range<u64>> {
    if !cached.can_grow {
        return None;
    }
    match &cached.storage {
        Storage::Ranged(text) => text.origin().overlap(),
        Storage::Spooled(spool) => {
            let is_large = spool.file.size().is_ok_and(|size| size > SMALL_TEXT);
            let InputEnd { size, last_bytes } = spool.input_end().filter(|_| is_large)?;
            Some(size - last_bytes.len() as u64..u64::MAX)
        }
    }
}

/// The version that `response`, which has this stamp and holds `overlap`, is of. If that is not the
/// cached one or a longer one, the error is [`Error::changed`].
pub async fn present_version(
    remote: &Remote,
    cached: &CachedResponse,
    overlap: Range<u64>,
    stamp: RemoteStamp,
    mut response: Response,
) -> Result<Storage> {
    let before = match &cached.storage {
        Storage::Ranged(text) => text.origin().stamp(),
        Storage::Spooled(spool) => {
            RemoteStamp::new(&cached.headers, spool.input_end().ok_or_else(Error::changed)?.size)
        }
    };
    match (change::compare(&before, &stamp, true), &cached.storage) {
        (Change::Unchanged, storage) => Ok(storage.clone()),
        (Change::Replaced, _) => Err(Error::changed()),
        (Change::Appended, Storage::Ranged(text)) => {
            Ok(Storage::Ranged(Arc::new(text.extended(stamp, overlap, response.body).await?)))
        }
        (Change::Appended, Storage::Spooled(spool)) => {
            let last_bytes = spool.input_end().ok_or_else(Error::changed)?.last_bytes;
            if response.body.peek(last_bytes.len()).await? != last_bytes {
                return Err(Error::changed());
            }
            response.body.skip(last_bytes.len());
            if spool.is_stored_compressed() {
                extend_spool(remote, spool, response).await.map(Storage::Spooled)
            } else {
                drop(response);
                switch_to_ranges(remote, spool, cached.route.end.clone(), stamp).await
            }
        }
    }
}

/// Turns a spooled log into one that is read by range. Only then can a line be asked for again, to
/// see whether it was edited while the log grew.
async fn switch_to_ranges(
    remote: &Remote,
    spool: &Arc<Spool>,
    url: Url,
    stamp: RemoteStamp,
) -> Result<Storage> {
    let (lease, origin) = (spool.lease()?, remote.range_origin(url, stamp));
    let (pool, limit) = (remote.pool.clone(), remote.limit.clone());
    let text = tokio::task::spawn_blocking(move || RangedText::after(&lease, origin, pool, limit));
    Ok(Storage::Ranged(Arc::new(text.await.map_err(Error::internal)??)))
}

/// `response` holds the bytes that follow those of the spool's input.
async fn extend_spool(remote: &Remote, spool: &Spool, response: Response) -> Result<Arc<Spool>> {
    let longer = spool.extend(remote.pool.acquire().await?, remote.input(response))?;
    // An index is shared only among versions whose sizes are known.
    Arc::clone(&longer).arrival(u64::MAX).await;
    longer.file.size()?;
    Ok(Arc::clone(&longer))
}
