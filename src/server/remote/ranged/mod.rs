//! A large remote text that is read by range, and so need not fit in the spool.
//!
//! A read takes its bytes from [`ChunkCache`], or else from a transfer that [`Transfers`] finds or
//! starts. [`RangeOrigin`] makes the requests, and refuses bytes that are of another version.
//!
//! The origin must send `Accept-Ranges`, and a strong `ETag` or a `Last-Modified`.
//!
//! | What happens | Result |
//! |---|---|
//! | An append-only log grows | The new bytes are fetched with about 100 KiB of old ones, which must be the same. The index is kept. |
//! | Any other change | The text is counted anew. |
//! | The text changes during a request | The request starts again on the new version, or a body that has begun is reset. |
//! | The origin ignores or botches a range | The text is downloaded whole, and again at each change. |
//! | The origin compresses a text that does not fit in the spool | It is asked for the stored bytes. |
//!
//! Once a log has grown, the first MiB of a request's slices is fetched again, so a line that was edited in place
//! shows when it is asked for. Other reads, such as a search, trust the copy.

mod chunks;
mod origin;
mod transfers;

use std::{
    hash::{Hash, Hasher},
    ops::Range,
    sync::{
        Arc,
        atomic::Ordering::Relaxed,
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use chunks::{CHUNK, Chunk, ChunkCache};
use futures_util::FutureExt;
pub use origin::RangeOrigin;
use transfers::{ChunkRequest, Purpose, Transfers};
use twox_hash::XxHash3_64;

use super::{response::Body, stamp::RemoteStamp};
use crate::library::{
    error::{Error, Result},
    source::{Confirmation, Io, IoMode, Limit, SpoolPool, Store, change::BLOCK, spool::Lease},
    text::{POLL_INTERVAL, Size, TextCache, saturating_usize},
};

/// So much on each side of a small read is fetched with it, since a second read may follow close by.
const MARGIN: u64 = 2 * BLOCK;
/// So many chunks of one request's slices are fetched again if the text has grown since they were.
const MOST_REFRESHED: usize = 16;

/// One version of the text.
pub struct RangedText {
    shared: Arc<Shared>,
    stamp: RemoteStamp,
    cache: TextCache,
}

/// What all versions of a growing text have in common.
struct Shared {
    origin: Arc<RangeOrigin>,
    chunks: ChunkCache,
    transfers: Transfers,
    limit: Option<Limit>,
}

impl RangedText {
    /// Whether a text of this size is better read by range than downloaded whole.
    pub fn is_worthwhile(size: u64, pool: &SpoolPool) -> bool {
        size > crate::library::source::change::SMALL_TEXT.min(pool.limits.budget / 2).max(CHUNK)
    }

    /// `body` is the whole text, and is read only as far as it is needed soon.
    pub fn new(
        origin: RangeOrigin,
        body: Body,
        pool: Arc<SpoolPool>,
        limit: Option<Limit>,
    ) -> Self {
        let text = Self::unread(origin, pool, limit);
        text.shared.transfers.adopt(0..text.stamp.size, body);
        text
    }

    /// The version that `origin` has now, which starts with the text in `spool`. That gives it its index,
    /// its checksums and its chunks. It blocks.
    pub fn after(
        spool: &Lease,
        origin: RangeOrigin,
        pool: Arc<SpoolPool>,
        limit: Option<Limit>,
    ) -> Result<Self> {
        let text =
            Self { cache: spool.cache.for_longer_version(), ..Self::unread(origin, pool, limit) };
        let (text_size, io) = (spool.size().available(), Io::new(IoMode::Blocking));
        for number in 0..text_size.div_ceil(CHUNK) {
            let mut bytes = vec![0; saturating_usize(CHUNK.min(text_size - number * CHUNK))];
            spool.read_at(number * CHUNK, &mut bytes, &io)?;
            text.origin().check(number * CHUNK, &bytes)?;
            text.shared.chunks.write(&Chunk { number, bytes, text_size })?;
        }
        Ok(text)
    }

    fn unread(origin: RangeOrigin, pool: Arc<SpoolPool>, limit: Option<Limit>) -> Self {
        let (origin, chunks) = (Arc::new(origin), ChunkCache::new(pool));
        let (stamp, transfers) = (origin.stamp(), Transfers::new(origin.clone()));
        let shared = Arc::new(Shared { origin, chunks, transfers, limit });
        Self { shared, stamp, cache: TextCache::default() }
    }

    pub fn origin(&self) -> &RangeOrigin {
        &self.shared.origin
    }

    /// The longer version that `body` is of, if it still has the bytes that were read last. `body`
    /// must hold the range that [`RangeOrigin::overlap`] gave. If it differs, the error is
    /// [`Error::changed`].
    pub async fn extended(
        &self,
        stamp: RemoteStamp,
        range: Range<u64>,
        mut body: Body,
    ) -> Result<Self> {
        self.origin().grow_to(stamp.clone(), &range, &mut body).await?;
        if range.end == u64::MAX {
            self.shared.transfers.adopt(range.start..stamp.size, body);
        }
        Ok(Self { shared: self.shared.clone(), stamp, cache: self.cache.for_longer_version() })
    }

    /// Bytes held by its indexes, checksums and table of chunks.
    pub fn memory(&self) -> usize {
        self.cache.memory() + self.origin().checksums.memory() + self.shared.chunks.memory()
    }

    /// Gives up the bytes if they have not been used for `keep`. The index stays.
    pub fn sweep(&self, keep: Duration) {
        self.shared.transfers.sweep();
        self.shared.chunks.discard_if_idle(keep);
    }

    /// The limit, if the text goes on past it.
    fn exceeded_limit(&self) -> Option<&Limit> {
        self.shared.limit.as_ref().filter(|limit| self.stamp.size > limit.bytes)
    }

    /// Fills `buffer`, which lies within one chunk and is a part of the read of `whole`. The bytes
    /// come from a copy only if that was made when the text had at least `least_size` bytes.
    fn read_in_chunk(
        &self,
        offset: u64,
        buffer: &mut [u8],
        whole: &Range<u64>,
        least_size: u64,
        io: &Io,
    ) -> Result<()> {
        let Shared { chunks, transfers, .. } = &*self.shared;
        let (number, end) = (offset / CHUNK, offset + buffer.len() as u64);
        while !chunks.read(offset, buffer, least_size, io)? {
            io.before_waiting_for_origin(Duration::ZERO)?;
            let before = offset.saturating_sub(MARGIN) / CHUNK;
            let first = if chunks.text_size_at(before).is_some() { number } else { before };
            let wanted = ChunkRequest {
                number,
                with: first..(whole.end + MARGIN).div_ceil(CHUNK),
                least_size: least_size.max(end),
                purpose: Purpose::of_a_read(whole.end - whole.start),
                chunks_read: io.ranged_bytes.load(Relaxed) / CHUNK,
            };
            if let Some(chunk) = transfers.receive(&wanted, chunks, io)? {
                io.before_reading(buffer.len())?;
                buffer.copy_from_slice(
                    &chunk.bytes[saturating_usize(offset % CHUNK)..][..buffer.len()],
                );
                break;
            }
        }
        Ok(())
    }

    /// Reads the blocks of `range` that have no checksum, which gives them one.
    fn read_unknown_blocks(&self, range: Range<u64>, io: &Io) -> Result<()> {
        for run in self.origin().checksums.missing(range.start / BLOCK..range.end.div_ceil(BLOCK)) {
            self.hash_bytes(
                run.start * BLOCK..range.end.min(run.end * BLOCK),
                &mut XxHash3_64::new(),
                io,
            )?;
        }
        Ok(())
    }
}

impl Store for RangedText {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let whole = offset..offset.saturating_add(buffer.len() as u64).min(self.stamp.size);
        if let Some(limit) = self.exceeded_limit().filter(|limit| whole.end > limit.bytes) {
            return Err(limit.error.clone());
        }
        io.ranged_bytes.fetch_add(whole.end.saturating_sub(offset), Relaxed);
        let mut at = offset;
        while at < whole.end {
            let end = whole.end.min((at / CHUNK + 1) * CHUNK);
            let part = &mut buffer[saturating_usize(at - offset)..saturating_usize(end - offset)];
            self.read_in_chunk(at, part, &whole, 0, io)?;
            at = end;
        }
        Ok(saturating_usize(at - offset))
    }

    fn size(&self) -> Size {
        self.exceeded_limit().map_or(Size::Final(self.stamp.size), |limit| Size::SoFar(limit.bytes))
    }

    fn final_size(&self, _io: &Io) -> Result<u64> {
        self.check_end_is_readable().map(|()| self.stamp.size)
    }

    fn check_end_is_readable(&self) -> Result<()> {
        self.exceeded_limit().map_or(Ok(()), |limit| Err(limit.error.clone()))
    }

    /// Whoever is waited for may be waiting for the origin.
    fn before_waiting(&self, io: &Io) -> Result<()> {
        io.before_waiting_for_origin(Duration::ZERO)
    }

    fn is_stale(&self) -> bool {
        self.origin().checksums.is_stale()
    }

    fn cache(&self) -> &TextCache {
        &self.cache
    }

    fn verify(&self, range: Range<u64>, io: &Io) -> Result<()> {
        if self.origin().guarantees_new_bytes() {
            Ok(())
        } else {
            self.read_unknown_blocks(range, io)
        }
    }

    fn confirm(&self, io: &Io) -> Result<Confirmation> {
        let origin = &self.shared.origin;
        if origin.is_confirmed() {
            return Ok(Confirmation::Confirmed);
        }
        io.before_waiting_for_origin(Duration::ZERO)?;
        let (started, (sender, outcome)) = (Instant::now(), mpsc::channel());
        origin.runtime.spawn(origin.clone().confirm().map(move |confirmed| sender.send(confirmed)));
        loop {
            match outcome.recv_timeout(POLL_INTERVAL) {
                Ok(Ok(())) => return Ok(Confirmation::Confirmed),
                Ok(Err(error)) => return Err(origin.after_failure(error)),
                Err(RecvTimeoutError::Timeout) => {
                    io.before_waiting_for_origin(started.elapsed())?
                }
                Err(RecvTimeoutError::Disconnected) => return Err(Error::changed()),
            }
        }
    }

    fn refresh(&self, ranges: &mut dyn Iterator<Item = Range<u64>>, io: &Io) -> Result<()> {
        let is_old = |number: u64| {
            self.shared.chunks.text_size_at(number).is_some_and(|size| size < self.stamp.size)
        };
        let mut left = MOST_REFRESHED;
        for range in ranges.filter(|range| !range.is_empty()) {
            let range = range.start..range.end.min(range.start + left as u64 * CHUNK);
            for number in range.start / CHUNK..range.end.div_ceil(CHUNK) {
                if left > 0 && is_old(number) {
                    let offset = range.start.max(number * CHUNK);
                    self.read_in_chunk(offset, &mut [0], &range, self.stamp.size, io)?;
                    left -= 1;
                }
            }
        }
        Ok(())
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        let whole_blocks = range.start / BLOCK..range.end / BLOCK;
        self.read_unknown_blocks(range.clone(), io)?;
        self.origin().checksums.hash(whole_blocks.clone(), hasher);
        self.hash_bytes(whole_blocks.end * BLOCK..range.end, hasher, io)
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, _io: &Io) -> Result<()> {
        hasher.write_u64(self.validator());
        Ok(())
    }

    fn validator(&self) -> u64 {
        let mut hasher = XxHash3_64::new();
        (self.origin().url.path(), self.stamp.identity()).hash(&mut hasher);
        hasher.finish()
    }
}
