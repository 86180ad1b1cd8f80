//! Spreads the pieces of a long pass over every core.

use std::{
    num::NonZero,
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

/// Beyond this many threads, memory bandwidth is the limit and their buffers only add up.
const MOST_THREADS: usize = 16;
/// Starting a thread costs about as much as a few pieces.
const PIECES_PER_THREAD: usize = 4;

static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS));

/// Calls `work` for each of `0..pieces`, and gives the results in that order.
/// Each thread has one `Scratch` for all its pieces.
pub fn map<Scratch: Default, T: Send>(
    pieces: usize,
    work: impl Fn(usize, &mut Scratch) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let drain = || {
        let mut scratch = Scratch::default();
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&piece| piece < pieces)
            .map(|piece| (piece, work(piece, &mut scratch)))
            .collect::<Vec<_>>()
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
