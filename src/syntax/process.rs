//! Runs a grammar in a process of its own.
//!
//! Nothing can interrupt a grammar within a line, and its regular expressions are run by a C library. A
//! process can be ended, takes its memory with it, and crashes without the server.

use std::{
    io::{self, Read, Write},
    net::Shutdown,
    os::{fd::OwnedFd, unix::net::UnixStream},
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use tokio::sync::{Semaphore, SemaphorePermit};

use super::{Class, Language, worker};

static WORKERS: Semaphore = Semaphore::const_new(8);
/// Texts that may wait for a worker, each with a thread, and for how long.
static QUEUE: Semaphore = Semaphore::const_new(64);
const LONGEST_QUEUE: Duration = Duration::from_secs(1);
/// If no worker ends in this time, they all have long texts, and it is no use to wait for one.
const LONGEST_STANDSTILL: Duration = Duration::from_millis(250);
/// How many workers have ended so far.
static ENDED: AtomicU64 = AtomicU64::new(0);
/// A worker keeps to its own budget. These times on the clock are for one that is stopped or starved.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
const LONGEST_RUN: Duration = Duration::from_secs(30);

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
    let Some(_permit) = wait_for_room() else { return Outcome::NoRoom };
    let (mut child, socket) = match spawn(language) {
        Ok(started) => started,
        Err(error) => {
            tracing::warn!(%error, "cannot start a process for syntax colouring");
            return Outcome::Stopped;
        }
    };
    let exchanged = exchange(socket, lines, receive);
    if exchanged.is_err() {
        let _ = child.kill();
    }
    let has_succeeded = child.wait().is_ok_and(|status| status.success());
    ENDED.fetch_add(1, Relaxed);
    if exchanged.is_ok() && has_succeeded { Outcome::Finished } else { Outcome::Stopped }
}

/// Waits for a permit to run a worker. `None` if the queue is full, or moves too slowly.
fn wait_for_room() -> Option<SemaphorePermit<'static>> {
    let (_place, queued) = (QUEUE.try_acquire().ok()?, Instant::now());
    let (mut ended, mut last_end) = (ENDED.load(Relaxed), queued);
    while queued.elapsed() < LONGEST_QUEUE && last_end.elapsed() < LONGEST_STANDSTILL {
        if let Ok(permit) = WORKERS.try_acquire() {
            return Some(permit);
        }
        if ENDED.load(Relaxed) != ended {
            ended = ENDED.load(Relaxed);
            last_end = Instant::now();
        }
        thread::sleep(Duration::from_millis(5));
    }
    None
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
