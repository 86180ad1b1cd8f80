//! What every place that holds a text's bytes must offer.

use std::{hash::Hasher, ops::Range, sync::Arc};

use super::Io;
use crate::library::{
    error::Result,
    notice::Notice,
    text::{Size, TextCache, saturating_usize},
};

/// The outcome of [`Store::confirm`].
pub enum Confirmation<V = Arc<dyn Store>> {
    /// What was read is of one version, so what was made from it may be sent.
    Confirmed,
    /// The text grew while all of it was read, so the work must be done again on this version. That
    /// is cheap, since it shares the index, and needs no further confirmation.
    Superseded(V),
}

/// The bytes of one version of a text, after any compression is removed. A file, a spool, a gzipped
/// text and a remote text that is read by range are stores. The provided methods suit one whose bytes cannot change.
///
/// Reading is repeatable: an offset gives the same byte every time, or [`Error::changed`].
///
/// [`Error::changed`]: crate::library::error::Error::changed
pub trait Store: Send + Sync {
    /// Fills `buffer` from `offset`. It comes up short only at the end of the text.
    fn read_at(&self, offset: u64, buffer: &mut [u8], io: &Io) -> Result<usize>;

    /// In bytes: the final size, or how much can be read so far.
    fn size(&self) -> Size;

    /// See [`ReadAt::expected_size`](crate::library::text::ReadAt::expected_size).
    fn expected_size(&self) -> Option<u64> {
        self.size().known()
    }

    /// The size, once the text has all arrived.
    fn final_size(&self, _io: &Io) -> Result<u64> {
        Ok(self.size().available())
    }

    /// See [`ReadAt::check_end_is_readable`](crate::library::text::ReadAt::check_end_is_readable).
    fn check_end_is_readable(&self) -> Result<()> {
        Ok(())
    }

    /// See [`ReadAt::before_waiting`](crate::library::text::ReadAt::before_waiting).
    fn before_waiting(&self, io: &Io) -> Result<()> {
        io.before_waiting()
    }

    /// Whether a read has shown that the text must be opened again.
    fn is_stale(&self) -> bool;

    /// See [`ReadAt::notice`](crate::library::text::ReadAt::notice).
    fn notice(&self) -> Result<Option<Notice>> {
        Ok(None)
    }

    /// What has been worked out from this version.
    fn cache(&self) -> &TextCache;

    /// Makes the next request count the text anew.
    fn invalidate(&self) {
        self.cache().drop_indexes();
    }

    /// Says that a reader has been cancelled, so that work which runs ahead of it can stop, or be saved.
    fn abandon(&self) {}

    /// See [`ReadAt::verify`](crate::library::text::ReadAt::verify).
    fn verify(&self, _range: Range<u64>, _io: &Io) -> Result<()> {
        Ok(())
    }

    /// See [`ReadAt::refresh`](crate::library::text::ReadAt::refresh).
    fn refresh(&self, _ranges: &mut dyn Iterator<Item = Range<u64>>, _io: &Io) -> Result<()> {
        Ok(())
    }

    /// Requires that all that has been read so far is what the text held at one moment.
    fn confirm(&self, _io: &Io) -> Result<Confirmation> {
        Ok(Confirmation::Confirmed)
    }

    /// Feeds `hasher` something that differs whenever the bytes in `range` do, for an entity tag.
    /// For a long range that has been read, it is much cheaper than hashing the bytes.
    fn hash_range(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()>;

    /// Feeds `hasher` the bytes of `range` themselves, which must exist.
    fn hash_bytes(&self, range: Range<u64>, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        const STEP: usize = 256 * 1024;
        let mut buffer = Vec::new();
        for start in range.clone().step_by(STEP) {
            buffer.resize(saturating_usize(range.end - start).min(STEP), 0);
            self.read_at(start, &mut buffer, io)?;
            hasher.write(&buffer);
        }
        Ok(())
    }

    /// [`Store::hash_range`] for a store that has no checksums of its text, but the number `whole` for all of it. A
    /// short range is hashed itself, so that its tag stays the same when the text has all arrived.
    fn hash_bytes_or_whole(
        &self,
        range: Range<u64>,
        whole: u64,
        hasher: &mut dyn Hasher,
        io: &Io,
    ) -> Result<()> {
        const LONGEST_HASHED: u64 = 4 * 1024 * 1024;
        if range.end - range.start > LONGEST_HASHED {
            hasher.write_u64(whole);
            return Ok(());
        }
        self.hash_bytes(range, hasher, io)
    }

    /// As [`Store::hash_range`] for the whole text, but never at the cost of a long pass. It may
    /// then differ between two calls, if the text has changed in between.
    fn hash_version(&self, hasher: &mut dyn Hasher, io: &Io) -> Result<()> {
        self.final_size(io)?;
        hasher.write_u64(self.validator());
        Ok(())
    }

    /// A number that an edit usually changes, that replicas agree on, and that costs no read. It is
    /// 0 if there is none yet.
    fn validator(&self) -> u64;
}
