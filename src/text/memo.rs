//! All that is remembered about one version of a text: its head, its indexes and its digest.

use std::sync::{Arc, OnceLock};

use md5::{Digest, Md5};
use parking_lot::Mutex;

use super::{
    BytePos, Charset, Eol, PATIENCE, ReadAt,
    charset::Head,
    codec::has_high_byte,
    index::{Grain, Index},
    parallel::read_ahead,
};
use crate::error::Result;

/// One index for each way in which the text is read. Clients choose those, so they are capped.
const MOST_INDEXES: usize = 4;

#[derive(Default)]
pub struct Memo {
    grain: Grain,
    head: OnceLock<Head>,
    /// The most recently used comes last.
    indexes: Mutex<Vec<Arc<Index>>>,
    md5: Shared<String>,
    ascii: Shared<bool>,
}

impl Memo {
    #[cfg(any(test, fuzzing))]
    pub fn with_grain(block: usize, piece: usize) -> Self {
        Self { grain: Grain { block, piece }, ..Self::default() }
    }

    /// What still holds once bytes have been appended. The digest is not carried over: it must
    /// notice the very edits that a look at a few samples can miss.
    pub fn grown(&self) -> Self {
        let indexes = self.indexes.lock().iter().map(|index| Arc::new(index.grown())).collect();
        Self { grain: self.grain, indexes: Mutex::new(indexes), ..Self::default() }
    }

    /// Bytes held by the indexes.
    pub fn memory(&self) -> usize {
        self.indexes.lock().iter().map(|index| index.memory()).sum()
    }

    pub(super) fn head(&self, reader: &dyn ReadAt) -> Result<&Head> {
        if let Some(head) = self.head.get() {
            return Ok(head);
        }
        let head = Head::read(reader)?;
        Ok(self.head.get_or_init(|| head))
    }

    pub(super) fn index(&self, given: Option<Charset>, eol: Eol, start: BytePos) -> Arc<Index> {
        let mut indexes = self.indexes.lock();
        let suits = |index: &Arc<Index>| {
            (index.given, index.eol) == (given, eol) && index.start().byte == start
        };
        let index = match indexes.iter().position(suits) {
            Some(at) => indexes.remove(at),
            None => Arc::new(Index::new(given, eol, start, self.grain)),
        };
        if indexes.len() == MOST_INDEXES {
            indexes.remove(0);
        }
        indexes.push(index.clone());
        index
    }

    /// Puts a new index in the place of an inherited one.
    pub(super) fn recount(&self, inherited: &Arc<Index>) -> Arc<Index> {
        self.indexes.lock().retain(|index| !Arc::ptr_eq(index, inherited));
        self.index(inherited.given, inherited.eol, inherited.start().byte)
    }

    /// In lower-case hex.
    pub(super) fn md5(&self, reader: &dyn ReadAt) -> Result<String> {
        self.md5.get(reader, || {
            let mut md5 = Md5::new();
            read_ahead(reader, |piece| {
                md5.update(piece);
                true
            })?;
            Ok(format!("{:032x}", u128::from_be_bytes(md5.finalize().into())))
        })
    }

    pub(super) fn is_ascii(&self, reader: &dyn ReadAt) -> Result<bool> {
        self.ascii.get(reader, || read_ahead(reader, |piece| !has_high_byte(piece)))
    }
}

/// The result of a long pass, which the first caller makes while the others wait.
#[derive(Default)]
struct Shared<T> {
    value: OnceLock<T>,
    turn: Mutex<()>,
}

impl<T: Clone> Shared<T> {
    fn get(&self, reader: &dyn ReadAt, compute: impl Fn() -> Result<T>) -> Result<T> {
        loop {
            if let Some(value) = self.value.get() {
                return Ok(value.clone());
            }
            reader.may_wait()?;
            if let Some(_turn) = self.turn.try_lock_for(PATIENCE)
                && self.value.get().is_none()
            {
                let _ = self.value.set(compute()?);
            }
        }
    }
}
