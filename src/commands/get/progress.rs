//! A line on the terminal that shows how far a long download or pass has got.

use std::{
    io::{self, IsTerminal, Write},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use bytesize::ByteSize;
use parking_lot::Mutex;

use super::is_dumb_terminal;
use crate::library::source::Progress;

/// Work that is done sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(125);
/// Goes to the start of the line, and erases it.
const ERASE: &str = "\r\x1B[K";

/// The line is erased when this is dropped.
pub struct ProgressLine {
    pub progress: Arc<Mutex<Progress>>,
    painter: Option<Painter>,
}

/// The thread that redraws the line.
struct Painter {
    /// Dropping it ends the thread.
    stop: Sender<()>,
    thread: JoinHandle<()>,
}

impl ProgressLine {
    /// `None` unless standard error is a terminal that can redraw a line.
    pub fn start() -> Option<Self> {
        if !io::stderr().is_terminal() || is_dumb_terminal() {
            return None;
        }
        let progress = Arc::new(Mutex::new(Progress::default()));
        let (stop, stopped) = mpsc::channel();
        let watched = progress.clone();
        let paint = move || {
            let mut pause = DELAY;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let line = describe(*watched.lock());
                let _ = io::stderr().write_all(format!("{ERASE}textslice: {line}").as_bytes());
                pause = INTERVAL;
            }
            if pause == INTERVAL {
                let _ = io::stderr().write_all(ERASE.as_bytes());
            }
        };
        let thread = thread::Builder::new().spawn(paint).ok()?;
        Some(Self { progress, painter: Some(Painter { stop, thread }) })
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Some(Painter { stop, thread }) = self.painter.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn describe(Progress { position, size }: Progress) -> String {
    match size.filter(|&size| size >= position) {
        _ if position == 0 => "waiting for the text".to_owned(),
        Some(size) => {
            let percent = u128::from(position) * 100 / u128::from(size);
            format!("read {} of {} ({percent}%)", ByteSize(position), ByteSize(size))
        }
        None => format!("read {}", ByteSize(position)),
    }
}
