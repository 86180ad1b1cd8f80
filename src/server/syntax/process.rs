//! Runs a grammar in a process of its own.
//!
//! Nothing can interrupt a grammar within a line, and its regular expressions are run by a C library. A
//! process can be ended, takes its memory with it, and crashes without the server.
//!
//! That library is Oniguruma. syntect's pure Rust engine took 2 to 13 times as long, and up to ten times the
//! memory.

use std::{
    io::{self, Read, Write},
    net::Shutdown,
    os::{fd::OwnedFd, unix::net::UnixStream},
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};

use super::{Class, Language, worker};

const MOST_WORKERS: usize = 8;
/// Texts that may wait for a worker, each with a thread, and for how long.
const MOST_QUEUED: usize = 64;
const LONGEST_QUEUE: Duration = Duration::from_secs(1);
/// If no worker ends in this time, they all have long texts, and it is no use to wait for one.
const LONGEST_STANDSTILL: Duration = Duration::from_millis(250);
/// A worker keeps to its own budget. These times on the clock are for one that is stopped or starved.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
const LONGEST_RUN: Duration = Duration::from_secs(30);

static COUNTS: Mutex<Counts> = Mutex::new(Counts { running: 0, queued: 0 });
static HAS_ENDED: Condvar = Condvar::new();

struct Counts {
    running: usize,
    queued: usize,
}

/// How a worker ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// All that can be coloured within the budget has been.
    Finished,
    /// The worker hung, crashed, or could not be started.
    Stopped,
    /// Too many others were running.
    NoRoom,
}

/// Colours `lines`, which must end in LF, and gives `receive` a class for each character, in order
/// and as they come. It returns once the worker has ended.
pub fn run(language: Language, lines: &str, receive: impl Fn(&[Class])) -> Outcome {
    if !wait_for_room() {
        return Outcome::NoRoom;
    }
    let has_finished = run_worker(language, lines, receive).unwrap_or_else(|error| {
        tracing::warn!(%error, "cannot start a process for syntax colouring");
        false
    });
    COUNTS.lock().running -= 1;
    HAS_ENDED.notify_all();
    if has_finished { Outcome::Finished } else { Outcome::Stopped }
}

/// Counts one more worker as running, unless the queue is full or moves too slowly.
fn wait_for_room() -> bool {
    let (mut counts, deadline) = (COUNTS.lock(), Instant::now() + LONGEST_QUEUE);
    let mut may_wait = counts.queued < MOST_QUEUED;
    counts.queued += 1;
    while may_wait && counts.running == MOST_WORKERS {
        let until = deadline.min(Instant::now() + LONGEST_STANDSTILL);
        may_wait = !HAS_ENDED.wait_until(&mut counts, until).timed_out();
    }
    let has_room = counts.running < MOST_WORKERS;
    counts.running += usize::from(has_room);
    counts.queued -= 1;
    has_room
}

/// Whether the worker finished well. It fails if none can be started.
fn run_worker(language: Language, lines: &str, receive: impl Fn(&[Class])) -> io::Result<bool> {
    let (mut child, socket) = spawn(language)?;
    let exchanged = exchange(socket, lines, receive);
    if exchanged.is_err() {
        let _ = child.kill();
    }
    Ok(child.wait().is_ok_and(|status| status.success()) && exchanged.is_ok())
}

/// The socket is the worker's standard input and output. Unlike a pipe, it can have a time limit.
fn spawn(language: Language) -> io::Result<(Child, UnixStream)> {
    // On Linux this is the running program even after an upgrade has replaced its file.
    let running = PathBuf::from("/proc/self/exe");
    let program = if running.exists() { running } else { std::env::current_exe()? };
    let (ours, theirs) = UnixStream::pair()?;
    let mut command = Command::new(program);
    command.args([worker::COMMAND, language.grammar()]).env_clear();
    // The dynamic loader may need this, and nothing else is the worker's business.
    command.envs(std::env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)));
    command.stdin(OwnedFd::from(theirs.try_clone()?)).stdout(OwnedFd::from(theirs));
    // A panic's message could quote the text.
    Ok((command.stderr(Stdio::null()).spawn()?, ours))
}

fn exchange(mut socket: UnixStream, lines: &str, receive: impl Fn(&[Class])) -> io::Result<()> {
    let started = Instant::now();
    socket.set_write_timeout(Some(LONGEST_SILENCE))?;
    socket.set_read_timeout(Some(LONGEST_SILENCE))?;
    socket.write_all(lines.as_bytes())?;
    socket.shutdown(Shutdown::Write)?;

    let (mut bytes, mut total) = (vec![0; 64 * 1024], 0);
    while started.elapsed() < LONGEST_RUN {
        let length = match socket.read(&mut bytes) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            length => length?,
        };
        total += length;
        let classes: Option<Vec<_>> =
            bytes[..length].iter().copied().map(Class::from_byte).collect();
        match classes {
            Some(classes) if total <= lines.len() => receive(&classes),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        }
    }
    Err(io::ErrorKind::TimedOut.into())
}
