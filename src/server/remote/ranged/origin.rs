//! Asks an origin for ranges of one text, and holds its answers to that text.
//!
//! 1. A response must have the text's stamp, or for an append-only text a longer one.
//! 2. Bytes that were read before must be the same again.
//! 3. Bytes that are new prove nothing, since a web server goes on sending a file that is rewritten in
//!    place. So before they are used, [`RangeOrigin::confirm`] asks for a block that is known to be right,
//!    under rules 1 and 2. That also shows whether the origin's ranges hold what they claim to.
//!
//! If any of that fails, the text is marked as stale, and must be opened again. No condition is left to
//! the origin, since some ignore `If-Match`.

use std::{
    cmp::Ordering,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use parking_lot::Mutex;
use tokio::runtime::Handle;
use url::Url;

use super::chunks::CHUNK;
use crate::{
    library::{
        error::{Error, Kind, Result},
        source::change::{self, BLOCK, Change, Checksum, Checksums, SMALL_TEXT},
        text::saturating_usize,
    },
    server::remote::{
        client::Client,
        http,
        response::{Body, Request},
        stamp::RemoteStamp,
    },
};

pub struct RangeOrigin {
    client: Arc<Client>,
    /// Where the redirects led.
    pub url: Url,
    pub runtime: Handle,
    pub checksums: Checksums,
    is_append_only: bool,
    /// Whether a whole download could succeed where a request for a range fails.
    can_be_downloaded: bool,
    /// Of the longest version that has been opened.
    stamp: Mutex<RemoteStamp>,
    tail: Mutex<Tail>,
    confirmed: Mutex<Confirmed>,
    /// A bucket's response is of one version, whatever happens while it is read.
    has_atomic_responses: bool,
    has_wrong_ranges: AtomicBool,
}

/// The furthest unfinished block that has been read. It has no checksum, so its bytes are kept.
#[derive(Default)]
struct Tail {
    offset: u64,
    bytes: Vec<u8>,
}

impl Tail {
    fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }
}

/// How far [`RangeOrigin::confirm`] has got.
struct Confirmed {
    /// The count of [`Checksums::unproven_reads`] that has been confirmed.
    reads: u64,
    /// The furthest bytes that had been read by then. The next confirmation asks for these.
    bytes: Range<u64>,
}

impl RangeOrigin {
    /// It must be called on the runtime that is to do the fetching.
    pub fn new(client: Arc<Client>, url: Url, stamp: RemoteStamp, fits_the_spool: bool) -> Self {
        let is_bucket = url.scheme() == "s3";
        Self {
            is_append_only: stamp.size > SMALL_TEXT && client.has_append_only_name(&url),
            can_be_downloaded: fits_the_spool && !is_bucket,
            client,
            url,
            runtime: Handle::current(),
            checksums: Checksums::default(),
            stamp: Mutex::new(stamp),
            tail: Mutex::default(),
            // The first chunk is read at once. A wrong answer to a range is likeliest to start at 0.
            confirmed: Mutex::new(Confirmed { reads: 0, bytes: CHUNK - BLOCK..CHUNK }),
            has_atomic_responses: is_bucket,
            has_wrong_ranges: AtomicBool::new(false),
        }
    }

    pub fn stamp(&self) -> RemoteStamp {
        self.stamp.lock().clone()
    }

    /// As [`Client::takes_turns`].
    pub fn takes_turns(&self) -> bool {
        self.client.takes_turns(&self.url)
    }

    /// Whether the origin has ignored a range, or answered with other bytes.
    pub fn has_wrong_ranges(&self) -> bool {
        self.has_wrong_ranges.load(SeqCst)
    }

    /// The bytes of `range`, which lies within the version of `stamp`. They must still be
    /// [checked](Self::check).
    pub async fn fetch(self: Arc<Self>, range: Range<u64>, stamp: RemoteStamp) -> Result<Body> {
        let (body, found) = self.ask(&range, &stamp).await?;
        if found != stamp && self.has_atomic_responses {
            self.checksums.add_unproven_read();
        }
        Ok(body)
    }

    /// Whether bytes that have never been read are sure to be of this version when they are.
    pub fn guarantees_new_bytes(&self) -> bool {
        self.has_atomic_responses && !self.is_append_only
    }

    pub fn is_confirmed(&self) -> bool {
        self.checksums.unproven_reads() <= self.confirmed.lock().reads
    }

    /// Requires that all that has been read so far is of one version.
    pub async fn confirm(self: Arc<Self>) -> Result<()> {
        let (reads, furthest) = (self.checksums.unproven_reads(), self.furthest_bytes());
        let (stamp, known) = (self.stamp(), self.confirmed.lock().bytes.clone());
        let (mut body, found) = self.ask(&known, &stamp).await?;
        if let Err(error) = self.check_start_of(&mut body, &known).await {
            let is_the_origins_fault =
                found == stamp && known.end == CHUNK && error.interrupt.is_some();
            return Err(if is_the_origins_fault { self.mark_wrong_ranges() } else { error });
        }
        let mut confirmed = self.confirmed.lock();
        if reads > confirmed.reads
            && let Some(bytes) = furthest
        {
            *confirmed = Confirmed { reads, bytes };
        }
        Ok(())
    }

    /// What to ask for to learn whether the text has only grown: the furthest bytes that have been
    /// read, and all that follows if those are its last.
    pub fn overlap(&self) -> Option<Range<u64>> {
        let known = self.furthest_bytes().filter(|_| self.is_append_only)?;
        let is_at_the_end = known.end == self.stamp().size;
        Some(if is_at_the_end { known.start / CHUNK * CHUNK..u64::MAX } else { known })
    }

    /// Takes `stamp` as the text's own, if `body`, which holds `overlap`, bears that out.
    pub async fn grow_to(
        &self,
        stamp: RemoteStamp,
        overlap: &Range<u64>,
        body: &mut Body,
    ) -> Result<()> {
        let known = overlap.start..overlap.end.min(self.stamp().size);
        self.check_start_of(body, &known).await?;
        *self.stamp.lock() = stamp;
        Ok(())
    }

    /// Compares bytes, from the start of a block on, with those that were read there before, and
    /// remembers those that are new.
    pub fn check(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let blocks = bytes.chunks_exact(saturating_usize(BLOCK));
        let rest = blocks.remainder();
        let mut tail = self.tail.lock();
        let again =
            tail.offset.checked_sub(offset).and_then(|at| bytes.get(saturating_usize(at)..));
        let differs =
            again.is_some_and(|again| again.iter().zip(&tail.bytes).any(|(new, old)| new != old));
        if differs || self.checksums.is_stale() {
            return Err(self.checksums.mark_stale());
        }
        let checksums: Vec<_> = blocks.map(Checksum::of).collect();
        self.checksums.check_or_add(offset / BLOCK, &checksums, self.has_atomic_responses)?;
        let end = offset + bytes.len() as u64;
        if !rest.is_empty() && end > tail.end() {
            *tail = Tail { offset: end - rest.len() as u64, bytes: rest.to_vec() };
            if !self.has_atomic_responses {
                self.checksums.add_unproven_read();
            }
        }
        Ok(())
    }

    /// What a reader gets when a range has failed with `error`. Where the origin may merely be bad
    /// at ranges, the text is opened again, and downloaded whole.
    pub fn after_failure(&self, error: Error) -> Error {
        let may_be_the_range = error.kind == Kind::OriginFailed && error.retry_after.is_none();
        if error.kind == Kind::NotFound || may_be_the_range && self.can_be_downloaded {
            return self.checksums.mark_stale();
        }
        error
    }

    async fn ask(&self, range: &Range<u64>, stamp: &RemoteStamp) -> Result<(Body, RemoteStamp)> {
        let response = self.client.get(&self.url, Request::of_range(range.clone())).await?;
        let found = match (response.status.as_u16(), response.stamp_if_range_is(range)) {
            (_, Some(found)) => found,
            (200..=299, None) => return Err(self.mark_wrong_ranges()),
            // It has shrunk, or the place that a redirect led to has expired.
            (300..=399 | 401 | 403 | 416, None) => return Err(self.checksums.mark_stale()),
            _ => return Err(http::refusal(&response, &self.url)),
        };
        match change::compare(stamp, &found, self.is_append_only) {
            Change::Replaced => Err(self.checksums.mark_stale()),
            _ => Ok((response.body, found)),
        }
    }

    async fn check_start_of(&self, body: &mut Body, known: &Range<u64>) -> Result<()> {
        self.check(known.start, body.peek(saturating_usize(known.end - known.start)).await?)
    }

    /// The last whole block that has been read, with any unfinished one that was read after it.
    fn furthest_bytes(&self) -> Option<Range<u64>> {
        let tail = self.tail.lock();
        let end = self.checksums.known(0..u64::MAX).last()?.end * BLOCK;
        Some(match tail.offset.cmp(&end) {
            Ordering::Less => end - BLOCK..end,
            Ordering::Equal => end - BLOCK..tail.end(),
            Ordering::Greater => tail.offset..tail.end(),
        })
    }

    /// Notes that the origin is bad at ranges, and marks the text as stale.
    fn mark_wrong_ranges(&self) -> Error {
        self.has_wrong_ranges.store(true, SeqCst);
        self.checksums.mark_stale()
    }
}
