//! Copies a stream into a spool, removing gzip on the way.

use std::{
    hash::Hasher,
    io::{self, BufRead, BufReader, Read},
    os::unix::fs::FileExt,
    time::Duration,
};

use flate2::bufread::GzDecoder;
use twox_hash::XxHash3_64;

use super::{Feed, Spool, Status};
use crate::error::{Error, Kind, Result};

pub const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";
/// A `.gz` file may be gzipped once more in transit.
const MOST_LAYERS: usize = 2;
const BUFFER: usize = 64 * 1024;
/// How long a text goes on arriving with nobody reading it, in case the next request wants it.
const LINGER: Duration = Duration::from_secs(10);

pub fn run(spool: &Spool, input: impl Read) {
    let damage = if spool.feed == Feed::Origin { Kind::OriginFailed } else { Kind::NotText };
    let copied = copy(spool, input).map_err(|error| match error.downcast::<Error>() {
        Ok(ours) => ours,
        Err(error) if error.raw_os_error().is_some() => error.into(),
        Err(error) => damage.because(format!(
            "the gzip data is damaged or cut off ({error}); get a whole copy of the file"
        )),
    });
    let mut state = spool.state.lock();
    match (copied, &state.status) {
        (Ok(hash), Status::Arriving) => state.status = Status::Complete(hash),
        (Ok(_), _) => {}
        (Err(error), _) => spool.fail(&mut state, error),
    }
    spool.announce();
}

/// Gives the hash of all that it copied.
fn copy<'a>(spool: &'a Spool, input: impl Read + 'a) -> io::Result<u64> {
    let mut input: Box<dyn Read + 'a> = Box::new(Guarded { input, spool, size: 0 });
    for _ in 0..MOST_LAYERS {
        let mut start = Vec::new();
        input.by_ref().take(GZIP_MAGIC.len() as u64).read_to_end(&mut start)?;
        let is_gzip = start == GZIP_MAGIC;
        input = Box::new(io::Cursor::new(start).chain(input));
        if is_gzip {
            let members = Members(Some(GzDecoder::new(BufReader::with_capacity(BUFFER, input))));
            input = Box::new(Guarded { input: members, spool, size: 0 });
        }
    }
    let (mut hasher, mut buffer, mut offset) = (XxHash3_64::new(), vec![0; BUFFER], 0);
    loop {
        let length = input.read(&mut buffer)?;
        if length == 0 {
            return Ok(hasher.finish());
        }
        append(spool, offset, &buffer[..length]).map_err(io::Error::other)?;
        hasher.write(&buffer[..length]);
        offset += length as u64;
    }
}

fn append(spool: &Spool, offset: u64, bytes: &[u8]) -> Result<()> {
    let (space, length) = (&spool.space, bytes.len() as u64);
    space.reserve(length)?;
    let written = space.with_room(|| spool.disk.file.write_all_at(bytes, offset));
    let mut state = spool.state.lock();
    let kept = match &state.status {
        Status::Failed(error) => Err(error.clone()),
        _ => written,
    };
    match kept {
        Ok(()) => state.written += length,
        Err(_) => space.release(length),
    }
    spool.announce();
    kept
}

/// Stops a stream that is too large, or that nobody wants any more. Every layer has one, since
/// gzip can be endless and yet inflate to nothing.
struct Guarded<'a, R> {
    input: R,
    spool: &'a Spool,
    size: u64,
}

impl<R: Read> Read for Guarded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let space = &self.spool.space;
        loop {
            let read = self.input.read(buffer);
            let is_unwanted =
                self.spool.idle_for().is_some_and(|idle| idle > LINGER || space.is_crowded());
            if is_unwanted && !matches!(read, Ok(0)) {
                self.spool.discard_if_idle();
            }
            match (read, self.spool.failure()) {
                (_, Some(error)) => return Err(io::Error::other(error)),
                (Err(error), _) if error.kind() == io::ErrorKind::Interrupted => {}
                (read, _) => {
                    let length = read?;
                    self.size += length as u64;
                    return space.admit(self.size).map(|()| length).map_err(io::Error::other);
                }
            }
        }
    }
}

/// Inflates one gzip member after another. Like gzip itself, it allows padding with NULs.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(length);
            }
            let mut rest = member.into_inner();
            loop {
                let padding = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
                if padding == 0 {
                    break;
                }
                rest.consume(padding);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}
