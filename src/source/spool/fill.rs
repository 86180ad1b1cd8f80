//! Copies a stream into a spool, removing any compression on the way.

use std::{
    hash::Hasher,
    io::{self, Read},
    os::unix::fs::FileExt,
    time::Duration,
};

use twox_hash::XxHash3_64;

use super::{Feed, Spool, Status};
use crate::{
    error::{Error, Kind, Result},
    source::compression,
};

const BUFFER: usize = 64 * 1024;
/// How long a text goes on arriving with nobody reading it, in case the next request wants it.
const KEEP_UNREAD: Duration = Duration::from_secs(10);

/// Fills `spool` to its end or its failure. It blocks, and takes a thread of its own.
pub fn run(spool: &Spool, input: impl Read) {
    let damage = if spool.feed == Feed::Origin { Kind::OriginFailed } else { Kind::NotText };
    let copied = copy(spool, input).map_err(|error| match error.downcast::<Error>() {
        Ok(ours) => ours,
        Err(error) if error.raw_os_error().is_some() => error.into(),
        Err(error) => damage.because(compression::describe_damage(&error)),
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
    let mut input =
        compression::inflate(Box::new(input), |input| Box::new(Guarded { input, spool, size: 0 }))?;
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
    let (pool, length) = (&spool.pool, bytes.len() as u64);
    pool.reserve(length)?;
    let written = pool.with_room(|| spool.disk.file.write_all_at(bytes, offset));
    let mut state = spool.state.lock();
    let kept = match &state.status {
        Status::Failed(error) => Err(error.clone()),
        _ => written,
    };
    match kept {
        Ok(()) => state.written += length,
        Err(_) => pool.release(length),
    }
    spool.announce();
    kept
}

/// Stops a stream that is too large, or that nobody wants any more.
struct Guarded<'a, R> {
    input: R,
    spool: &'a Spool,
    size: u64,
}

impl<R: Read> Read for Guarded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let pool = &self.spool.pool;
        loop {
            let read = self.input.read(buffer);
            let is_unwanted =
                self.spool.idle_for().is_some_and(|idle| idle > KEEP_UNREAD || pool.is_crowded());
            if is_unwanted && !matches!(read, Ok(0)) {
                self.spool.discard_if_idle();
            }
            match (read, self.spool.failure()) {
                (_, Some(error)) => return Err(io::Error::other(error)),
                (Err(error), _) if error.kind() == io::ErrorKind::Interrupted => {}
                (read, _) => {
                    let length = read?;
                    self.size += length as u64;
                    return pool.check_size(self.size).map(|()| length).map_err(io::Error::other);
                }
            }
        }
    }
}
