//! Doubts about a text, from its source and from samples of its bytes.

use super::{Basis, Choice, Span, Text, charset::Signs, saturating_usize};
use crate::{error::Result, notice::Notice};

/// In bytes: how much of the text's start is looked at, and of the start of a slice.
const START: u64 = 64 * 1024;
const OF_A_SLICE: u64 = 8 * 1024;
const MOST_SLICES: usize = 4;
const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/v1";
/// Git LFS's own limit.
const LARGEST_LFS_POINTER: u64 = 1024;

/// What the start of a text shows.
#[derive(Clone, Copy)]
pub struct StartSigns {
    signs: Signs,
    is_lfs_pointer: bool,
}

impl Text<'_> {
    /// What a user should know of these spans, which are read as `choice` says. It is to be asked
    /// after they have been found, and it waits for no bytes that are still to arrive.
    pub fn notices(
        &self,
        choice: Choice,
        spans: impl Iterator<Item = Span>,
    ) -> Result<Vec<Notice>> {
        let StartSigns { mut signs, is_lfs_pointer } = self.start_signs()?;
        for span in spans.take(MOST_SLICES).filter(|span| span.end.byte.0 > START) {
            let stored = span.stored();
            let sample = stored.start..stored.end.min(stored.start + OF_A_SLICE);
            signs = signs + self.with_bytes(sample, |bytes| Signs::when_read_as(choice, bytes))?;
        }
        let is_label_disproved = self.is_labelled_ascii && choice.basis == Basis::Detected;
        let of_charset =
            if is_label_disproved { Some(Notice::CharsetConflict) } else { signs.notice(choice) };
        let all = [self.reader.notice()?, of_charset, is_lfs_pointer.then_some(Notice::LfsPointer)];
        Ok(all.into_iter().flatten().collect())
    }

    fn start_signs(&self) -> Result<StartSigns> {
        if let Some(&known) = self.cache.start_signs.get() {
            return Ok(known);
        }
        let size = self.reader.size();
        let bytes = self.reader.read_up_to(0, saturating_usize(size.available().min(START)))?;
        let is_small = size.known().is_some_and(|size| size < LARGEST_LFS_POINTER);
        let start = StartSigns {
            signs: Signs::of(&bytes),
            is_lfs_pointer: is_small && bytes.starts_with(LFS_POINTER),
        };
        if size.known().is_some() || size.available() >= START {
            let _ = self.cache.start_signs.set(start);
        }
        Ok(start)
    }
}
