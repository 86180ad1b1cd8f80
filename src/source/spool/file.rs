//! An unlinked temporary file that counts against the pool's budget, and that the pool may empty
//! whenever nobody has a lease on it.

use std::{
    ops::Deref,
    os::unix::fs::FileExt,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::pool::{Discardable, SpoolPool};
use crate::{
    error::{Error, Kind, Result},
    source::{Io, disk::DiskFile},
};

pub struct SpoolFile {
    disk: DiskFile,
    pub(super) pool: Arc<SpoolPool>,
    state: Mutex<State>,
}

struct State {
    size: u64,
    leases: usize,
    last_used: Instant,
    /// Why its bytes are gone.
    failure: Option<Error>,
}

/// A hold on a [`SpoolFile`], which is not discarded while there is one.
pub struct FileLease(Arc<SpoolFile>);

impl SpoolFile {
    /// A new, empty file. It may block.
    pub fn create(pool: &Arc<SpoolPool>) -> Result<FileLease> {
        let disk =
            DiskFile::new(pool.retry_if_disk_full(|| tempfile::tempfile_in(&pool.limits.folder))?);
        let state = State { size: 0, leases: 1, last_used: Instant::now(), failure: None };
        let file = Arc::new(Self { disk, pool: pool.clone(), state: Mutex::new(state) });
        pool.register(Arc::<Self>::downgrade(&file));
        Ok(FileLease(file))
    }

    /// It fails if the bytes are gone.
    pub fn lease(self: &Arc<Self>) -> Result<FileLease> {
        let mut state = self.state.lock();
        if let Some(error) = &state.failure {
            return Err(error.clone());
        }
        state.leases += 1;
        Ok(FileLease(self.clone()))
    }

    /// In bytes. It fails if they are gone.
    pub fn size(&self) -> Result<u64> {
        let state = self.state.lock();
        state.failure.clone().map_or(Ok(state.size), Err)
    }

    /// Adds bytes at the end, and gives their offset. Only one thread at a time may write.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let (offset, length) = (self.size()?, bytes.len() as u64);
        self.pool.reserve(length)?;
        let written = self.overwrite(offset, bytes);
        let mut state = self.state.lock();
        let kept = state.failure.clone().map_or(written, Err);
        match kept {
            Ok(()) => state.size += length,
            Err(_) => self.pool.release(length),
        }
        kept.map(|()| offset)
    }

    /// Replaces bytes that have been appended.
    pub fn overwrite(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.pool.retry_if_disk_full(|| self.disk.file.write_all_at(bytes, offset))
    }

    /// Fills `buffer` with bytes that have been appended.
    pub fn read_exact_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<()> {
        self.disk
            .read_exact_at(offset, buffer, io)
            .map_err(|error| self.size().err().unwrap_or(error))
    }

    /// Gives up the bytes. Every later use gives the first such error.
    pub(super) fn fail(&self, error: Error) {
        self.empty(&mut self.state.lock(), error);
    }

    fn empty(&self, state: &mut State, error: Error) {
        state.failure.get_or_insert(error);
        let _ = self.disk.file.set_len(0);
        self.pool.release(std::mem::take(&mut state.size));
    }
}

impl Discardable for SpoolFile {
    fn holds_bytes(&self) -> bool {
        self.state.lock().size > 0
    }

    fn idle_for(&self) -> Option<Duration> {
        let state = self.state.lock();
        (state.leases == 0).then(|| state.last_used.elapsed())
    }

    fn discard_if_idle(&self) {
        let mut state = self.state.lock();
        if state.leases == 0 {
            let error = Kind::Busy.because("the text was dropped from the spool; try again");
            self.empty(&mut state, error);
        }
    }
}

impl Drop for SpoolFile {
    fn drop(&mut self) {
        let size = self.state.get_mut().size;
        // Freeing a large file takes a while, and this may be an async worker.
        if size > 16 << 20
            && let Ok(file) = self.disk.file.try_clone()
        {
            let _ = std::thread::Builder::new().spawn(move || file.set_len(0));
        }
        self.pool.release(size);
    }
}

impl Deref for FileLease {
    type Target = Arc<SpoolFile>;

    fn deref(&self) -> &Arc<SpoolFile> {
        &self.0
    }
}

impl Drop for FileLease {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.leases -= 1;
        state.last_used = Instant::now();
    }
}
