//! Downloaded and inflated texts, kept in unlinked temporary files and readable while they arrive.

mod fill;
mod pool;

use std::{
    hash::Hasher,
    ops::{Deref, Range},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

use super::{Io, Store, disk::DiskFile};
use crate::{
    error::{Error, Kind, Result},
    text::{POLL_INTERVAL, Size, TextCache, saturating_usize},
};
pub use pool::{SpoolLimits, SpoolPool};

/// A range of up to this size is hashed itself, so that its tag does not change when the download ends.
const HASHED_BY_OWN_BYTES: u64 = 4 * 1024 * 1024;

/// Where a spool's bytes come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    File,
    /// It may be slow, so the server's threads never wait for it.
    Origin,
}

enum Status {
    Arriving,
    /// With the hash of all its bytes.
    Complete(u64),
    /// Its bytes are gone, and every read gives this error: a cut-off text is never served whole.
    Failed(Error),
}

struct State {
    status: Status,
    written: u64,
    leases: usize,
    last_used: Instant,
}

/// One text's bytes on disk. They are only ever added to, so they need no confirming.
pub struct Spool {
    /// Random. It is all that sets a text apart while it is still arriving.
    id: u64,
    pub cache: TextCache,
    disk: DiskFile,
    pool: Arc<SpoolPool>,
    state: Mutex<State>,
    feed: Feed,
    /// Wakes the threads and the tasks that wait for it.
    progress: (Condvar, Notify),
}

impl Spool {
    /// A hold that keeps the bytes from being discarded. `None` if they already have been.
    pub fn lease(self: &Arc<Self>) -> Option<Lease> {
        let mut state = self.state.lock();
        if matches!(state.status, Status::Failed(_)) {
            return None;
        }
        state.leases += 1;
        Some(Lease(self.clone()))
    }

    /// Why its bytes are gone, if they are.
    pub fn failure(&self) -> Option<Error> {
        match &self.state.lock().status {
            Status::Failed(error) => Some(error.clone()),
            _ => None,
        }
    }

    pub fn size(&self) -> Size {
        let state = self.state.lock();
        match state.status {
            Status::Complete(_) => Size::Final(state.written),
            _ => Size::SoFar(state.written),
        }
    }

    /// Of all the bytes, once they have all arrived.
    fn hash(&self) -> Option<u64> {
        match self.state.lock().status {
            Status::Complete(hash) => Some(hash),
            _ => None,
        }
    }

    /// Waits until `size` bytes have arrived, or all have, and gives the number that has.
    pub fn wait_for(self: &Arc<Self>, size: u64, io: &Io) -> Result<u64> {
        let mut state = self.state.lock();
        loop {
            match &state.status {
                Status::Failed(error) => return Err(error.clone()),
                Status::Arriving if state.written < size => {
                    match self.feed {
                        Feed::File => io.before_waiting()?,
                        Feed::Origin => {
                            io.before_waiting_for_origin(Box::pin(self.clone().arrival(size)))?
                        }
                    }
                    self.progress.0.wait_for(&mut state, POLL_INTERVAL);
                }
                _ => return Ok(state.written),
            }
        }
    }

    /// As [`Spool::wait_for`], without a thread. It also returns if the spool fails.
    async fn arrival(self: Arc<Self>, size: u64) {
        loop {
            let progress = self.progress.1.notified();
            if !matches!(*self.state.lock(), State { status: Status::Arriving, written, .. } if written < size)
            {
                return;
            }
            progress.await;
        }
    }

    fn announce(&self) {
        self.progress.0.notify_all();
        self.progress.1.notify_waiters();
    }

    /// How long it has been since anyone had a lease.
    fn idle_for(&self) -> Option<Duration> {
        let state = self.state.lock();
        (state.leases == 0).then(|| state.last_used.elapsed())
    }

    /// Gives up the bytes, unless someone has taken a lease.
    fn discard_if_idle(&self) {
        let mut state = self.state.lock();
        if state.leases == 0 {
            self.fail(
                &mut state,
                Kind::Busy.because("the text was dropped from the spool; try again"),
            );
        }
    }

    fn fail(&self, state: &mut State, error: Error) {
        if !matches!(state.status, Status::Failed(_)) {
            state.status = Status::Failed(error);
        }
        let _ = self.disk.file.set_len(0);
        self.pool.release(std::mem::take(&mut state.written));
        self.announce();
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        let written = self.state.get_mut().written;
        // Freeing a large file takes a while, and this may be an async worker.
        if written > 16 << 20
            && let Ok(file) = self.disk.file.try_clone()
        {
            let _ = std::thread::Builder::new().spawn(move || file.set_len(0));
        }
        self.pool.release(written);
    }
}

/// A hold on a spool, which is not discarded while there is one.
pub struct Lease(Arc<Spool>);

impl Store for Lease {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let written = self.wait_for(offset.saturating_add(buffer.len() as u64), io)?;
        let length = buffer.len().min(saturating_usize(written.saturating_sub(offset)));
        if length == 0 {
            return Ok(0);
        }
        let read = self.disk.read_exact_at(offset, &mut buffer[..length], io);
        read.map(|()| length).map_err(|error| self.failure().unwrap_or(error))
    }

    fn size(&self) -> Size {
        self.0.size()
    }

    fn final_size(&self, io: &Io) -> Result<u64> {
        self.wait_for(u64::MAX, io)
    }

    fn cache(&self) -> &TextCache {
        &self.0.cache
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        if range.end - range.start > HASHED_BY_OWN_BYTES {
            hasher.write_u64(self.hash().unwrap_or(self.id));
            return Ok(());
        }
        let mut buffer = vec![0; saturating_usize(range.end - range.start).min(64 * 1024)];
        for start in range.clone().step_by(buffer.len().max(1)) {
            buffer.truncate(saturating_usize(range.end - start));
            self.read_at(start, &mut buffer, io)?;
            hasher.write(&buffer);
        }
        Ok(())
    }

    fn hash_version(&self, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.final_size(io)?;
        hasher.write_u64(self.validator());
        Ok(())
    }

    fn validator(&self) -> u64 {
        self.hash().unwrap_or_default()
    }
}

impl Deref for Lease {
    type Target = Arc<Spool>;

    fn deref(&self) -> &Arc<Spool> {
        &self.0
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.leases -= 1;
        state.last_used = Instant::now();
    }
}
