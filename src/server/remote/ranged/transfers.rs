//! The responses that are under way for one text, which all its readers share.
//!
//! A lone read gets a request of its own size. When reads follow one another, each request is up to twice
//! as long as the last, so a pass takes few. Bytes are taken from a response only as they are needed.

use std::{
    io::{self, Read},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    RangeOrigin,
    chunks::{CHUNK, Chunk, ChunkCache},
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        source::Io,
        text::{POLL_INTERVAL, saturating_usize},
    },
    server::remote::{download::Download, response::Body},
};

const MOST_TRANSFERS: usize = 64;
/// A connection is closed when nobody has taken anything from it for this long.
const KEEP_UNREAD: Duration = Duration::from_secs(5);
/// The same, for one that may be holding up the next: many FTP servers allow a client only one session.
const KEEP_UNREAD_BRIEFLY: Duration = Duration::from_millis(200);
/// How many chunks a reader takes on the way to its own, in place of making a request. The threads
/// of a pass run ahead of one another.
const LOOK_AHEAD: u64 = 3;
const LOOK_AHEAD_IN_A_PASS: u64 = 64;
/// In chunks: a pass's first request, and the longest of any.
const FIRST_OF_A_PASS: u64 = 16;
const LONGEST: u64 = 4096;
/// How often one read starts again after a response has broken off.
const MOST_FAILURES: u32 = 3;

pub struct Transfers {
    origin: Arc<RangeOrigin>,
    /// The most recently used comes last.
    list: Mutex<Vec<(Arc<Transfer>, Instant)>>,
}

/// A chunk that a reader needs.
pub struct ChunkRequest {
    pub number: u64,
    /// The chunks to ask for with it.
    pub with: Range<u64>,
    /// It must come from a version of at least this size.
    pub least_size: u64,
    pub purpose: Purpose,
    /// How many the reader has read so far, with those of this read.
    pub chunks_read: u64,
}

/// What a read is likely to be a part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Slice,
    /// A long body, which is read in order.
    Body,
    /// A pass, which several threads read roughly in order.
    Pass,
}

impl Purpose {
    /// A guess from the length of a read, in bytes.
    pub fn of_a_read(length: u64) -> Self {
        if length > 2 * CHUNK {
            Self::Pass
        } else if length > CHUNK / 2 {
            Self::Body
        } else {
            Self::Slice
        }
    }
}

/// One response that is under way.
struct Transfer {
    bytes: Range<u64>,
    /// The size of the version that it is of.
    text_size: u64,
    /// The number of the chunk that it gives next.
    next: AtomicU64,
    purpose: Purpose,
    /// Whether a reader asked for it. If not, it may have been waiting for long.
    was_requested: bool,
    /// With the start of the next chunk. `None` once it has ended or failed.
    download: Mutex<Option<(Download, Vec<u8>)>>,
}

impl Transfers {
    pub fn new(origin: Arc<RangeOrigin>) -> Self {
        Self { origin, list: Mutex::default() }
    }

    /// Adds a response that holds `bytes`, from the start of a chunk to the end of the text.
    pub fn adopt(&self, bytes: Range<u64>, body: Body) {
        // Whether an FTP server allows a second session may not be known yet.
        let keep =
            if self.origin.url.scheme() == "ftp" { KEEP_UNREAD_BRIEFLY } else { KEEP_UNREAD };
        let download = Download::start(&self.origin.runtime, async { Ok(body) }, keep);
        let transfer =
            Transfer { was_requested: false, ..Transfer::new(bytes.clone(), bytes.end, download) };
        self.list.lock().push((Arc::new(transfer), Instant::now()));
    }

    /// Waits for the wanted chunk. That, and each one on the way to it, is checked and kept in
    /// `chunks`. It gives `None` if another reader took the chunk first, and so has kept it.
    pub fn receive(
        &self,
        wanted: &ChunkRequest,
        chunks: &ChunkCache,
        io: &Io,
    ) -> Result<Option<Chunk>> {
        let mut failures = 0;
        'transfers: loop {
            let Some(transfer) = self.find_or_start(wanted, chunks)? else { return Ok(None) };
            let started = Instant::now();
            let mut guard = loop {
                match transfer.download.try_lock_for(POLL_INTERVAL) {
                    Some(guard) => break guard,
                    None => io.before_waiting_for_origin(started.elapsed())?,
                }
            };
            while let Some((download, bytes)) = &mut *guard
                && let number = transfer.next.load(SeqCst)
                && number <= wanted.number
            {
                let length = saturating_usize((transfer.bytes.end - number * CHUNK).min(CHUNK));
                let checked = match fill(download, bytes, length, io)? {
                    Filled::Complete => self.origin.check(number * CHUNK, bytes),
                    Filled::DownloadFailed(error) => Err(error),
                };
                if let Err(error) = checked {
                    *guard = None;
                    self.list.lock().retain(|(other, _)| !Arc::ptr_eq(other, &transfer));
                    failures += 1;
                    if failures < MOST_FAILURES && transfer.is_worth_resuming_after(&error) {
                        continue 'transfers;
                    }
                    return Err(self.origin.after_failure(error));
                }
                let chunk =
                    Chunk { number, bytes: std::mem::take(bytes), text_size: transfer.text_size };
                let kept = chunks.write(&chunk);
                if transfer.next.fetch_add(1, SeqCst) + 1 == transfer.end() {
                    *guard = None;
                }
                kept?;
                if number == wanted.number {
                    return Ok(Some(chunk));
                }
            }
            return Ok(None);
        }
    }

    /// Forgets the transfers that have not been used of late.
    pub fn sweep(&self) {
        self.list.lock().retain(|(_, used)| used.elapsed() < 2 * KEEP_UNREAD);
    }

    /// `None` if the chunk has come since the reader looked for it in `chunks`.
    fn find_or_start(
        &self,
        wanted: &ChunkRequest,
        chunks: &ChunkCache,
    ) -> Result<Option<Arc<Transfer>>> {
        if self.origin.checksums.is_stale() {
            return Err(Error::changed());
        }
        let look_ahead =
            if wanted.purpose == Purpose::Pass { LOOK_AHEAD_IN_A_PASS } else { LOOK_AHEAD };
        let will_bring_it = |transfer: &Transfer| {
            let next = transfer.next.load(SeqCst);
            (next..transfer.end().min(next + look_ahead + 1)).contains(&wanted.number)
                && transfer.text_size >= wanted.least_size
        };
        let has_come =
            || chunks.text_size_at(wanted.number).is_some_and(|size| size >= wanted.least_size);
        let mut list = self.list.lock();
        let transfer = match list.iter().rposition(|(transfer, _)| will_bring_it(transfer)) {
            Some(at) => list.remove(at).0,
            // A transfer keeps a chunk before it moves on, so one that has just passed it shows here.
            None if has_come() => return Ok(None),
            None => {
                let is_predecessor = |transfer: &&Transfer| match wanted.purpose {
                    purpose if purpose != transfer.purpose => false,
                    Purpose::Slice => false,
                    Purpose::Body => transfer.end() == wanted.number,
                    Purpose::Pass => {
                        let gap = look_ahead.min(wanted.chunks_read);
                        (transfer.end()..=transfer.end() + gap).contains(&wanted.number)
                    }
                };
                let previous = list.iter().map(|entry| &*entry.0).rfind(is_predecessor);
                Arc::new(self.start(wanted, previous))
            }
        };
        if list.len() >= MOST_TRANSFERS {
            list.remove(0);
        }
        list.push((transfer.clone(), Instant::now()));
        Ok(Some(transfer))
    }

    fn start(&self, wanted: &ChunkRequest, previous: Option<&Transfer>) -> Transfer {
        let (first, mut least) = match previous {
            Some(previous) => (previous.end(), 2 * (previous.end() - previous.bytes.start / CHUNK)),
            None => (wanted.with.start, 0),
        };
        if wanted.purpose == Purpose::Pass {
            // `previous` may be another reader's, and this one may want only a slice of a gzipped text.
            least = least.min(wanted.chunks_read).max(FIRST_OF_A_PASS);
        }
        let end = wanted.with.end.max(first + least.min(LONGEST));
        let stamp = self.origin.stamp();
        let (bytes, text_size) = (first * CHUNK..stamp.size.min(end * CHUNK), stamp.size);
        let opening = self.origin.clone().fetch(bytes.clone(), stamp);
        let keep = if self.origin.takes_turns() { KEEP_UNREAD_BRIEFLY } else { KEEP_UNREAD };
        let download = Download::start(&self.origin.runtime, opening, keep);
        Transfer { purpose: wanted.purpose, ..Transfer::new(bytes, text_size, download) }
    }
}

impl Transfer {
    fn new(bytes: Range<u64>, text_size: u64, download: Download) -> Self {
        let (next, download) =
            (AtomicU64::new(bytes.start / CHUNK), Mutex::new(Some((download, Vec::new()))));
        Self { bytes, text_size, next, purpose: Purpose::Slice, was_requested: true, download }
    }

    /// The number of the chunk after its last.
    fn end(&self) -> u64 {
        self.bytes.end.div_ceil(CHUNK)
    }

    /// Either end may close a connection that has been idle, and that is no fault of the origin's.
    fn is_worth_resuming_after(&self, error: &Error) -> bool {
        let has_been_of_use =
            !self.was_requested || self.next.load(SeqCst) > self.bytes.start / CHUNK;
        match error.kind {
            Kind::Busy => error.interrupt.is_none(),
            Kind::OriginFailed => has_been_of_use,
            _ => false,
        }
    }
}

enum Filled {
    Complete,
    DownloadFailed(Error),
}

/// Adds to `bytes` until it has `length`. An `Err` is the reader's own, such as being cancelled, and
/// leaves the download fit for others.
fn fill(download: &mut Download, bytes: &mut Vec<u8>, length: usize, io: &Io) -> Result<Filled> {
    let started = Instant::now();
    while bytes.len() < length {
        io.before_waiting_for_origin(started.elapsed())?;
        let filled = bytes.len();
        bytes.resize(length, 0);
        let read = download.read(&mut bytes[filled..]);
        bytes.truncate(filled + read.as_ref().copied().unwrap_or(0));
        match read {
            Ok(0) => {
                return Ok(Filled::DownloadFailed(
                    Kind::OriginFailed.because("the origin cut the download off; try again"),
                ));
            }
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                return Ok(Filled::DownloadFailed(error.into()));
            }
            _ => {}
        }
    }
    Ok(Filled::Complete)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        library::source::{SpoolLimits, SpoolPool, gzip::GzipPool},
        server::remote::{client::Client, stamp::RemoteStamp},
    };

    const TEXT_SIZE: u64 = 10_000 * CHUNK;

    /// For a version one byte longer than `TEXT_SIZE`. Nothing is fetched: a transfer is a task, which no test lets run.
    fn transfers_and_chunks() -> (Transfers, ChunkCache) {
        let (client, url) =
            (Client::new(Default::default(), None), "http://127.0.0.1/".parse().unwrap());
        let stamp = RemoteStamp::new(&Default::default(), TEXT_SIZE + 1);
        let transfers = Transfers::new(RangeOrigin::new(client.into(), url, stamp, true).into());
        let folder = std::env::temp_dir();
        let limits = SpoolLimits { folder, largest: TEXT_SIZE, budget: TEXT_SIZE, fills: None };
        (transfers, ChunkCache::new(SpoolPool::new(limits, GzipPool::with_defaults())))
    }

    fn in_a_pass(number: u64, chunks_read: u64) -> ChunkRequest {
        let with = number..number + 1;
        ChunkRequest { number, with, least_size: 0, purpose: Purpose::Pass, chunks_read }
    }

    #[tokio::test]
    async fn a_chunk_that_another_reader_has_just_received_is_not_asked_for_again() {
        let (transfers, chunks) = transfers_and_chunks();
        let bytes = vec![0; saturating_usize(CHUNK)];
        chunks.write(&Chunk { number: 7, bytes, text_size: TEXT_SIZE }).unwrap();

        let asks_for = |least_size| {
            let wanted = ChunkRequest { least_size, ..in_a_pass(7, 1) };
            transfers.find_or_start(&wanted, &chunks).unwrap().is_some()
        };
        assert!(!asks_for(TEXT_SIZE));
        assert!(asks_for(TEXT_SIZE + 1), "a copy from a shorter version does not serve");
    }

    #[tokio::test]
    async fn requests_grow_for_a_pass_and_not_for_a_reader_who_starts_beside_it() {
        for (number, chunks_read, expected) in
            [(552, 552, 512..1024), (512, 3, 512..528), (552, 3, 552..568), (552, 48, 512..560)]
        {
            let (transfers, chunks) = transfers_and_chunks();
            let read_all_of = |wanted: ChunkRequest| {
                let transfer = transfers.find_or_start(&wanted, &chunks).unwrap().unwrap();
                transfer.next.swap(transfer.end(), SeqCst)..transfer.end()
            };
            for range in [0..16, 16..32, 32..64, 64..128, 128..256, 256..512] {
                assert_eq!(read_all_of(in_a_pass(range.start, range.start)), range);
            }
            assert_eq!(read_all_of(in_a_pass(number, chunks_read)), expected);
        }
    }
}
