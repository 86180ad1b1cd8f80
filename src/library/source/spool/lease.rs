//! A spool as a store.

use std::{
    hash::Hasher,
    ops::{Deref, Range},
    sync::{Arc, atomic::Ordering::SeqCst},
};

use super::{End, FileLease, Spool};
use crate::library::{
    error::{Error, Result},
    notice::Notice,
    source::{Io, Store},
    text::{Size, TextCache, saturating_usize},
};

/// A hold on a spool, which is not discarded while there is one.
pub struct Lease {
    pub(super) spool: Arc<Spool>,
    pub(super) _file: FileLease,
}

impl Store for Lease {
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize> {
        let arrived = self.wait_within_limit(offset.saturating_add(buffer.len() as u64), io)?;
        let length = buffer.len().min(saturating_usize(arrived.saturating_sub(offset)));
        if length > 0 {
            self.file.read_exact_at(offset, &mut buffer[..length], io)?;
        }
        Ok(length)
    }

    fn size(&self) -> Size {
        let so_far = self.file.size().unwrap_or_default();
        match self.end.get() {
            Some(End::Complete { size, .. }) => Size::Final(*size),
            _ => Size::SoFar(so_far),
        }
    }

    fn final_size(&self, io: &Io) -> Result<u64> {
        self.check_end_is_readable()?;
        self.wait_within_limit(u64::MAX, io)
    }

    fn check_end_is_readable(&self) -> Result<()> {
        match self.end.get() {
            Some(End::Limited(error)) => Err(error.clone()),
            None if self.announced_size.is_some_and(|size| size > self.limit.bytes) => {
                Err(self.limit.error.clone())
            }
            _ => Ok(()),
        }
    }

    fn abandon(&self) {
        if matches!(self.kind, super::InputKind::File) {
            self.file.abandon();
        }
    }

    fn cache(&self) -> &TextCache {
        &self.spool.cache
    }

    fn is_stale(&self) -> bool {
        let is_change = |error: &Error| error.is_a_change();
        matches!(self.end.get(), Some(End::Limited(error)) if is_change(error))
    }

    fn notice(&self) -> Result<Option<Notice>> {
        self.file.size()?;
        Ok(match self.end.get() {
            Some(End::Complete { is_unfinished, .. }) => {
                is_unfinished.then_some(Notice::Unfinished)
            }
            _ => self.is_compressed.load(SeqCst).then_some(Notice::Unchecked),
        })
    }

    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.hash_bytes_or_whole(range, self.hash().unwrap_or(self.id), hasher, io)
    }

    fn validator(&self) -> u64 {
        self.hash().unwrap_or_default()
    }
}

impl Deref for Lease {
    type Target = Arc<Spool>;

    fn deref(&self) -> &Arc<Spool> {
        &self.spool
    }
}
