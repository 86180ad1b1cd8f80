//! The texts that have been coloured, or are being. A result serves only a text with the very same
//! lines, so it needs no notion of a version.

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};

use super::{Class, LONGEST_WAIT, Language, process};

/// In bytes, for the texts and their classes together.
const MEMORY: usize = 16 * 1024 * 1024;
const MOST_TEXTS: usize = 4096;
/// When a text is tried again whose worker was stopped, or could not start. The machine may only
/// have been busy.
const RETRY_STOPPED: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(25);

/// The most recently used comes last.
static CACHE: Mutex<Vec<Arc<Colouring>>> = Mutex::new(Vec::new());

/// Some whole lines from the start of a text, and the classes that its worker has sent so far.
pub struct Colouring {
    name: String,
    language: Language,
    lines: String,
    started: Instant,
    progress: Mutex<Progress>,
    has_progressed: Condvar,
}

#[derive(Default)]
struct Progress {
    /// One for each character.
    classes: Vec<Class>,
    outcome: Option<process::Outcome>,
}

/// The colouring of a text that starts with these whole lines, if there is one.
pub fn find(name: &str, language: Language, lines: &str) -> Option<Arc<Colouring>> {
    find_in(&mut CACHE.lock(), name, language, lines)
}

/// An entry that no longer serves is dropped.
fn find_in(
    cache: &mut Vec<Arc<Colouring>>,
    name: &str,
    language: Language,
    lines: &str,
) -> Option<Arc<Colouring>> {
    let at = cache.iter().rposition(|known| known.name == name && known.language == language)?;
    let colouring = Some(cache.remove(at)).filter(|known| known.serves(lines))?;
    cache.push(colouring.clone());
    Some(colouring)
}

/// Starts to colour these whole lines, unless another request has just done so.
pub fn start(name: &str, language: Language, lines: &str) -> Arc<Colouring> {
    let mut cache = CACHE.lock();
    if let Some(colouring) = find_in(&mut cache, name, language, lines) {
        return colouring;
    }
    let colouring = Arc::new(Colouring {
        name: name.to_owned(),
        language,
        lines: lines.to_owned(),
        started: Instant::now(),
        progress: Mutex::default(),
        has_progressed: Condvar::new(),
    });
    cache.push(colouring.clone());
    let memory = |known: &Arc<Colouring>| known.name.len() + 2 * known.lines.len();
    while cache.len() > MOST_TEXTS || cache.iter().map(memory).sum::<usize>() > MEMORY {
        cache.remove(0);
    }
    drop(cache);

    let shared = colouring.clone();
    let run = move || {
        let outcome = process::run(language, &shared.lines, |classes| shared.add(classes));
        shared.finish(outcome);
    };
    if std::thread::Builder::new().spawn(run).is_err() {
        colouring.finish(process::Outcome::NoRoom);
    }
    colouring
}

impl Colouring {
    /// The classes at these positions, as far as they have come. It waits for them while `may_wait`
    /// holds, but not for a worker that has kept others waiting for long enough.
    pub fn wait_for(&self, chars: Range<usize>, may_wait: impl Fn() -> bool) -> Vec<Class> {
        let mut progress = self.progress.lock();
        while progress.classes.len() < chars.end
            && progress.outcome.is_none()
            && self.started.elapsed() < LONGEST_WAIT
            && may_wait()
        {
            self.has_progressed.wait_for(&mut progress, POLL);
        }
        let end = chars.end.min(progress.classes.len());
        progress.classes[chars.start.min(end)..end].to_vec()
    }

    fn serves(&self, lines: &str) -> bool {
        let outcome = self.progress.lock().outcome;
        let is_worth_another_try = match outcome {
            None | Some(process::Outcome::Finished) => false,
            Some(process::Outcome::Stopped) => self.started.elapsed() > RETRY_STOPPED,
            Some(process::Outcome::NoRoom) => true,
        };
        !is_worth_another_try && self.lines.starts_with(lines)
    }

    fn add(&self, classes: &[Class]) {
        self.progress.lock().classes.extend_from_slice(classes);
        self.has_progressed.notify_all();
    }

    fn finish(&self, outcome: process::Outcome) {
        let mut progress = self.progress.lock();
        progress.outcome = Some(outcome);
        progress.classes.shrink_to_fit();
        self.has_progressed.notify_all();
    }
}
