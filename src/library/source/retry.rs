//! Runs work again when its text has changed under it.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;

use super::{Io, IoMode, Progress};
use crate::library::error::{Interrupt, Result};

/// The pauses, in milliseconds, before a file that was rewritten is opened again. After the last,
/// the answer is `busy`.
const PAUSES_AFTER_A_CHANGE: [u64; 5] = [0, 2, 8, 30, 100];

/// Runs `work` on the caller's own thread, where only a change can interrupt it. `progress` is kept
/// up to date, if there is one.
///
/// Work is an ordinary function of an [`Io`]. Any read can end it with an [`Interrupt`], and it is
/// then run again from its start. So work must tolerate that:
///
/// - It has no effect but its result, apart from filling caches such as an index.
/// - It opens its file itself, so that the next attempt gets the next version.
/// - It passes errors up unchanged, since an interrupt travels inside one.
/// - Each of its loops reads or waits through the [`Io`], which is how it is cancelled.
pub fn run_blocking<T>(
    progress: Option<&Arc<Mutex<Progress>>>,
    work: impl Fn(&Io) -> Result<T>,
) -> Result<T> {
    let mut pauses = pauses_after_a_change();
    loop {
        let outcome = work(&Io::new(IoMode::Blocking).reporting_to(progress.cloned()));
        match pauses.next() {
            Some(pause) if interrupt_of(&outcome) == Some(Interrupt::Changed) => {
                std::thread::sleep(pause)
            }
            _ => return outcome,
        }
    }
}

/// Why work stopped, if it may succeed when it is run again.
pub fn interrupt_of<T>(outcome: &Result<T>) -> Option<Interrupt> {
    outcome.as_ref().err()?.interrupt
}

/// How long to wait before each further attempt on a text that has changed.
pub fn pauses_after_a_change() -> impl Iterator<Item = Duration> {
    PAUSES_AFTER_A_CHANGE.into_iter().map(Duration::from_millis)
}
