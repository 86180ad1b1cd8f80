//! Recognises compressed bytes, and inflates them. No other module has a decoder.
//!
//! Every member, frame or stream is read. Damaged data is `not-text`, or `origin-failed` in a remote text. A local
//! file is inflated to its end, or to 16 MiB, before any of it is served. A slice that is served before the
//! checksum has been reached has the notice `unchecked`.

#[cfg_attr(not(feature = "compression"), path = "no_decoder.rs")]
mod decoder;
#[cfg(feature = "compression")]
mod fixed_block;
mod format;
#[cfg(feature = "compression")]
mod gzip;
#[cfg(feature = "compression")]
#[cfg(test)]
mod tests;

use std::{
    io::{self, Read},
    ops::Range,
};

use decoder::Decoder;
use format::Format;
pub use format::MAGIC_LENGTH;

/// A compressed file's checksum comes last. Up to this size, nothing is served before it is seen.
pub const INFLATED_FIRST: u64 = if cfg!(test) { 1024 } else { 16 * 1024 * 1024 };
const BUFFER: usize = 128 * 1024;
/// It serves until the input has turned out to be compressed. Other input needs no buffer after that.
const FIRST_BUFFER: usize = 4 * 1024;

/// Whether a stream that starts with these bytes is in a format that an [`Inflater`] removes.
pub fn is_compressed(start: &[u8]) -> bool {
    Format::of(start).is_some()
}

/// How many of a stream's first bytes [`is_resumable`] should be given.
pub const START_LENGTH: usize = 4 * 1024;

/// Whether a stream that starts with these bytes has [`ResumePoint`]s: it is gzip, and what it holds
/// is not compressed once more.
pub fn is_resumable(start: &[u8]) -> bool {
    if Format::of(start) != Some(Format::Gzip) {
        return false;
    }
    let mut inner = Vec::new();
    let read = Inflater::new(start).take(MAGIC_LENGTH as u64).read_to_end(&mut inner);
    read.is_ok() && !is_compressed(&inner)
}

/// A place in a gzip member from which it can be inflated, given the *window*: the last 32 KiB of
/// the member's text before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct ResumePoint {
    /// The offset of the first byte of the input that lies wholly after it.
    pub input: u64,
    /// The bits between it and that byte, from the lowest, and how many those are: up to 30.
    pub pending: u64,
    pub bits: u8,
    /// 0 between two blocks. Inside one, which must have the fixed codes, the three bits that it starts with.
    pub head: u8,
    /// The CRC-32 and the size of the member's text before it.
    pub crc: u32,
    pub size: u64,
}

/// A point, and its window in compressed form.
pub struct FoundPoint {
    pub point: ResumePoint,
    pub window: Vec<u8>,
}

/// Reads its input as `zcat -f` would: every stream in it is inflated, NULs between streams and
/// stray bytes after the last are skipped, and input that is not compressed is passed on.
///
/// When the input ends it gives what it has, even in mid-stream. If the input then grows, reading
/// goes on from there. Damaged data is an error of the kind `InvalidData`.
pub struct Inflater<R> {
    pub input: R,
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// The offset in the input at which the unread bytes end.
    received: u64,
    phase: Phase,
    /// Of the streams so far, the last one's.
    format: Option<Format>,
}

/// What one call of [`Decoder::decode`] did.
struct Step {
    read: usize,
    written: usize,
    /// Whether the stream has ended, with its checksum right and all its bytes written.
    has_ended: bool,
    /// One at the start of the step, with an `input` of 0. Only a step that writes has one.
    point: Option<FoundPoint>,
}

enum Phase {
    /// At the start, or after a stream.
    Between,
    Inside {
        decoder: Decoder,
        written: u64,
    },
    /// The input is not compressed.
    Plain,
    /// What follows the last stream is no stream, and is skipped.
    Stray,
}

impl<R: Read> Inflater<R> {
    pub fn new(input: R) -> Self {
        let (buffer, phase) = (Vec::new(), Phase::Between);
        Self { input, buffer, unread: 0..0, received: 0, phase, format: None }
    }

    /// For an input that [`is_resumable`], even if none of it has come yet.
    pub fn of_gzip(input: R) -> Self {
        Self { format: Some(Format::Gzip), ..Self::new(input) }
    }

    /// Goes on from a point that was found in the same bytes. `input` must start at `point.input`.
    /// It fails if `window` is damaged.
    pub fn resume(input: R, point: ResumePoint, window: &[u8]) -> io::Result<Self> {
        let phase = Phase::Inside { decoder: Decoder::resume(point, window)?, written: point.size };
        Ok(Self { received: point.input, phase, ..Self::of_gzip(input) })
    }

    /// The name of the input's format, once it has turned out to be compressed.
    pub fn format_name(&self) -> Option<&'static str> {
        self.format.map(Format::name)
    }

    /// At the end of the input: whether that was anywhere but at the end of a stream.
    pub fn is_unfinished(&self) -> bool {
        match self.phase {
            Phase::Between => !self.unread.is_empty(),
            Phase::Inside { .. } | Phase::Stray => true,
            Phase::Plain => false,
        }
    }

    /// At the end of a stream: takes whatever the input gives from now on as not compressed.
    pub fn stop_inflating(&mut self) {
        (self.phase, self.format) = (Phase::Plain, None);
    }

    /// Frees what it can while it waits for its input to grow, and gives the bytes that it still holds.
    pub fn shrink(&mut self) -> u64 {
        self.buffer = self.buffer[self.unread.clone()].to_vec();
        self.unread = 0..self.buffer.len();
        match &self.phase {
            // A window takes up memory only as far as it has been written to.
            Phase::Inside { decoder, written } => decoder.format().most_memory().min(*written),
            _ => 0,
        }
    }

    /// Adds to the unread bytes. False at the end of the input.
    fn read_more(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        self.buffer.resize(if self.format.is_some() { BUFFER } else { FIRST_BUFFER }, 0);
        let length = self.input.read(&mut self.buffer[self.unread.end..])?;
        self.unread.end += length;
        self.received += length as u64;
        Ok(length > 0)
    }

    /// Finds out what comes next. False if the input ends before that is known.
    fn start_next(&mut self) -> io::Result<bool> {
        let is_first = self.format.is_none();
        loop {
            if !is_first {
                let unread = &self.buffer[self.unread.clone()];
                self.unread.start += unread.iter().take_while(|&&byte| byte == 0).count();
            }
            if let Some(format) = Format::of(&self.buffer[self.unread.clone()]) {
                self.phase = Phase::Inside { decoder: Decoder::new(format)?, written: 0 };
                self.format = Some(format);
                return Ok(true);
            }
            if self.unread.len() >= MAGIC_LENGTH || !self.read_more()? {
                break;
            }
        }
        if is_first {
            self.phase = Phase::Plain;
        } else if self.unread.len() >= MAGIC_LENGTH {
            self.phase = Phase::Stray;
        }
        Ok(!matches!(self.phase, Phase::Between))
    }

    /// As [`Read::read`]. While calls in a row have `wants_point`, it looks for a point in gzip, and gives
    /// any that lies just before the bytes that it has written.
    pub fn read_with_point(
        &mut self,
        output: &mut [u8],
        wants_point: bool,
    ) -> io::Result<(usize, Option<FoundPoint>)> {
        let mut can_go_on = !output.is_empty();
        while can_go_on {
            let mut unread = &self.buffer[self.unread.clone()];
            match &mut self.phase {
                Phase::Between => can_go_on = self.start_next()?,
                Phase::Inside { decoder, written } => {
                    let mut step = decoder.decode(unread, output, wants_point)?;
                    if let Some(found) = &mut step.point {
                        found.point.input = self.received - unread.len() as u64;
                    }
                    self.unread.start += step.read;
                    *written += step.written as u64;
                    if step.has_ended {
                        self.phase = Phase::Between;
                    }
                    if step.written > 0 {
                        return Ok((step.written, step.point));
                    }
                    can_go_on = step.has_ended || step.read > 0 || self.read_more()?;
                }
                Phase::Plain if unread.is_empty() => return Ok((self.input.read(output)?, None)),
                Phase::Plain => {
                    let length = unread.read(output)?;
                    self.unread.start += length;
                    return Ok((length, None));
                }
                // They are read all the same, so that a transfer which is cut off shows.
                Phase::Stray => {
                    self.unread = 0..0;
                    can_go_on = self.read_more()?;
                }
            }
        }
        Ok((0, None))
    }
}

impl<R: Read> Read for Inflater<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        self.read_with_point(output, false).map(|(length, _)| length)
    }
}
