//! What stops the filling of a spool: a limit on its size, and nobody wanting it any more.

use std::{
    io::{self, Read},
    sync::Arc,
    time::Duration,
};

use super::{file::SpoolFile, pool::Discardable};
use crate::library::source::Limit;

/// So many of the input's last bytes are kept, to tell later whether it has only grown.
const OVERLAP: usize = 16 * 1024;
/// How long a text goes on arriving with nobody reading it, in case the next request wants it.
const KEEP_UNREAD: Duration = Duration::from_secs(10);
/// The same, after a client has left without its answer. A page that is reloaded asks again sooner.
const KEEP_ABANDONED: Duration = Duration::from_millis(300);

pub type Stream = Box<dyn Read + Send>;

/// Reads at most `room` bytes. If there is no room and yet a byte comes, it fails.
pub fn read_within(
    input: &mut impl Read,
    buffer: &mut [u8],
    room: u64,
    limit: &Limit,
) -> io::Result<usize> {
    match input.take(room.max(1)).read(buffer)? {
        1.. if room == 0 => Err(io::Error::other(limit.error.clone())),
        length => Ok(length),
    }
}

/// Limits what goes into a decoder: compressed data can be endless, and yet inflate to nothing.
pub struct Counted<R> {
    pub inner: R,
    limit: Limit,
    pub size: u64,
    pub last_bytes: Vec<u8>,
}

impl<R> Counted<R> {
    pub fn new(inner: R, limit: &Limit) -> Self {
        Self { inner, limit: limit.clone(), size: 0, last_bytes: Vec::new() }
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = self.limit.bytes.saturating_sub(self.size);
        let length = read_within(&mut self.inner, buffer, room, &self.limit)?;
        self.size += length as u64;
        let new = &buffer[length.saturating_sub(OVERLAP)..length];
        self.last_bytes.drain(..(self.last_bytes.len() + new.len()).saturating_sub(OVERLAP));
        self.last_bytes.extend(new);
        Ok(length)
    }
}

/// Stops an input that nobody wants any more, even while it has nothing to give.
pub struct StopWhenIdle {
    pub input: Stream,
    pub file: Arc<SpoolFile>,
}

impl Read for StopWhenIdle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.input.read(buffer) {
                Ok(0) => return Ok(0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                    stop_if_idle(&self.file)?;
                }
                read => return stop_if_idle(&self.file).and(read),
            }
        }
    }
}

pub fn stop_if_idle(file: &SpoolFile) -> io::Result<()> {
    let keep = if file.is_abandoned() { KEEP_ABANDONED } else { KEEP_UNREAD };
    if file.idle_for().is_some_and(|idle| idle > keep || !file.pool.may_fill_unread()) {
        file.discard_if_idle();
    }
    file.size().map(drop).map_err(io::Error::other)
}
