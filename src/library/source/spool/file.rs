//! An unlinked temporary file that counts against the pool's budget, and that the pool may close
//! whenever nobody has a lease on it.

use std::{
    ops::Deref,
    os::unix::fs::FileExt,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rustix::process::{Resource, getrlimit};

use super::pool::{Discardable, SpoolPool};
use crate::library::{
    error::{Error, Kind, Result},
    source::{Io, disk::DiskFile},
};

pub struct SpoolFile {
    pub(super) pool: Arc<SpoolPool>,
    state: Mutex<State>,
}

struct State {
    /// The file, or why its bytes are gone. It is closed then, once no read is under way.
    disk: Result<Arc<DiskFile>>,
    size: u64,
    leases: usize,
    last_used: Instant,
    /// Whether the last who wanted it has left without waiting for it.
    is_abandoned: bool,
}

/// A hold on a [`SpoolFile`], which is not discarded while there is one.
pub struct FileLease(Arc<SpoolFile>);

impl SpoolFile {
    /// A new, empty file. It may block.
    pub fn create(pool: &Arc<SpoolPool>) -> Result<FileLease> {
        let disk = pool.retry_if_disk_full(|| tempfile::tempfile_in(&pool.limits.folder))?;
        let (disk, last_used) = (Ok(Arc::new(DiskFile::new(disk))), Instant::now());
        let state = State { disk, size: 0, leases: 1, last_used, is_abandoned: false };
        let file = Arc::new(Self { pool: pool.clone(), state: Mutex::new(state) });
        pool.register(Arc::<Self>::downgrade(&file));
        Ok(FileLease(file))
    }

    /// It fails if the bytes are gone.
    pub fn lease(self: &Arc<Self>) -> Result<FileLease> {
        let mut state = self.state.lock();
        state.size()?;
        state.leases += 1;
        state.is_abandoned = false;
        Ok(FileLease(self.clone()))
    }

    /// In bytes. It fails if they are gone.
    pub fn size(&self) -> Result<u64> {
        self.state.lock().size()
    }

    /// Adds bytes at the end, and gives their offset. Only one thread at a time may write.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let (offset, length) = (self.size()?, bytes.len() as u64);
        // A write past this limit would end the process with SIGXFSZ.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| offset + length > limit) {
            let message = "the text does not fit in a temporary file; raise the limit on a file's size, ulimit -f";
            return Err(Kind::Busy.because(message));
        }
        self.pool.reserve(length)?;
        let written = self.overwrite(offset, bytes);
        let mut state = self.state.lock();
        let kept = state.size().and(written);
        match kept {
            Ok(()) => state.size += length,
            Err(_) => self.pool.release(length),
        }
        kept.map(|()| offset)
    }

    /// Replaces bytes that have been appended.
    pub fn overwrite(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let disk = self.disk()?;
        self.pool.retry_if_disk_full(|| disk.file.write_all_at(bytes, offset))
    }

    /// Fills `buffer` with bytes that have been appended.
    pub fn read_exact_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<()> {
        self.disk()?.read_exact_at(offset, buffer, io)
    }

    fn disk(&self) -> Result<Arc<DiskFile>> {
        self.state.lock().disk.clone()
    }

    /// Says that someone has given up waiting for it. The next lease takes that back.
    pub(super) fn abandon(&self) {
        self.state.lock().is_abandoned = true;
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.state.lock().is_abandoned
    }

    /// Gives up the bytes. Every later use gives the first such error.
    pub(super) fn fail(&self, error: Error) {
        self.empty(&mut self.state.lock(), error);
    }

    fn empty(&self, state: &mut State, error: Error) {
        if state.disk.is_ok() {
            state.disk = Err(error);
        }
        self.pool.release(std::mem::take(&mut state.size));
    }
}

impl State {
    fn size(&self) -> Result<u64> {
        self.disk.as_ref().map(|_| self.size).map_err(Error::clone)
    }
}

impl Discardable for SpoolFile {
    fn is_open(&self) -> bool {
        self.state.lock().disk.is_ok()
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
        let State { disk, size, .. } = self.state.get_mut();
        // Freeing a large file takes a while, and this may be an async worker.
        if *size > 16 << 20
            && let Ok(disk) = disk.clone()
        {
            let _ = std::thread::Builder::new().spawn(move || disk.file.set_len(0));
        }
        self.pool.release(*size);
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
