//! Spreads the pieces of a long pass over every core.

use std::{
    num::NonZero,
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
};

use super::ReadAt;
use crate::library::error::{Error, Result};

/// Beyond this many threads, memory bandwidth is the limit and their buffers only add up.
const MOST_THREADS: usize = 16;
/// Starting a thread costs about as much as a few pieces.
const PIECES_PER_THREAD: usize = 4;
/// In bytes: what [`read_ahead`] reads at a time.
const PIECE: usize = 1024 * 1024;

static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS));

/// The most threads that one pass has.
pub fn threads() -> usize {
    *THREADS
}

/// Calls `work` for each of `0..pieces`, and gives the results in that order.
/// Each thread has one `Scratch` for all its pieces.
pub fn map<Scratch: Default, T: Send>(
    pieces: usize,
    work: impl Fn(usize, &mut Scratch) -> T + Sync,
) -> Vec<T> {
    map_until(pieces, || false, work)
}

/// As [`map`], but no further piece is begun once `has_enough`. So the results may be only the first ones.
pub fn map_until<Scratch: Default, T: Send>(
    pieces: usize,
    has_enough: impl Fn() -> bool + Sync,
    work: impl Fn(usize, &mut Scratch) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let drain = || {
        let (mut scratch, mut results) = (Scratch::default(), Vec::new());
        while !has_enough() {
            let piece = next.fetch_add(1, Ordering::Relaxed);
            if piece >= pieces {
                break;
            }
            results.push((piece, work(piece, &mut scratch)));
        }
        results
    };
    let mut results = thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let helpers: Vec<_> = (1..THREADS.min(pieces / PIECES_PER_THREAD))
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, drain).ok())
            .collect();
        let mut results = drain();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|fault| std::panic::resume_unwind(fault)));
        }
        results
    });
    results.sort_unstable_by_key(|&(piece, _)| piece);
    results.into_iter().map(|(_, result)| result).collect()
}

/// As [`map`], for work that gives nothing. The first error stops the other threads too.
pub fn try_each<Scratch: Default>(
    pieces: usize,
    work: impl Fn(usize, &mut Scratch) -> Result<()> + Sync,
) -> Result<()> {
    let failure = OnceLock::new();
    map(pieces, |piece, scratch| {
        if failure.get().is_none()
            && let Err(error) = work(piece, scratch)
        {
            let _ = failure.set(error);
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

/// Whether `go_on` holds for every piece of the stored bytes, in order. For work that cannot be
/// divided: another thread at least does the reading.
pub fn read_ahead(reader: &dyn ReadAt, mut go_on: impl FnMut(&[u8]) -> bool) -> Result<bool> {
    // Work that cannot be resumed does not start until the text has all arrived.
    if reader.final_size()? <= PIECE as u64 {
        return Ok(go_on(&reader.read_up_to(0, PIECE)?));
    }
    thread::scope(|scope| {
        let ((to_fill, empty), (to_use, filled)) = (mpsc::channel(), mpsc::channel());
        let fill = move || {
            for (offset, mut buffer) in (0..).step_by(PIECE).zip::<mpsc::Receiver<Vec<u8>>>(empty) {
                let read = reader.read_at(offset, &mut buffer);
                let _ = to_use.send(read.map(|length| (buffer, length)));
            }
        };
        if thread::Builder::new().spawn_scoped(scope, fill).is_err() {
            return read_on_this_thread(reader, go_on);
        }
        for _ in 0..3 {
            let _ = to_fill.send(vec![0; PIECE]);
        }
        loop {
            let (buffer, length) = filled.recv().map_err(Error::internal)??;
            let passed = go_on(&buffer[..length]);
            if !passed || length < PIECE {
                return Ok(passed);
            }
            let _ = to_fill.send(buffer);
        }
    })
}

/// As [`read_ahead`], where no thread can be started, as in WebAssembly.
fn read_on_this_thread(reader: &dyn ReadAt, mut go_on: impl FnMut(&[u8]) -> bool) -> Result<bool> {
    let (mut offset, mut buffer) = (0, vec![0; PIECE]);
    loop {
        let length = reader.read_at(offset, &mut buffer)?;
        let passed = go_on(&buffer[..length]);
        if !passed || length < PIECE {
            return Ok(passed);
        }
        offset += PIECE as u64;
    }
}
