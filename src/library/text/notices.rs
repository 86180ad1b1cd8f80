//! Doubts about a text, from its source and from samples of its bytes.
//!
//! Charsets are judged on the text's first 64 KiB, and on 8 KiB at the start of up to four slices and at the end of
//! a long one. They are not judged if the request names the charset.

use std::ops::Range;

use super::{
    Basis, Charset, Choice, Text,
    charset::{Evidence, Signs},
    saturating_usize,
};
use crate::library::{error::Result, lfs, notice::Notice};

/// In bytes: how much of the text's start is looked at, and of each end of a slice.
const START: u64 = 64 * 1024;
const OF_A_SLICE: u64 = 8 * 1024;
const MOST_SLICES: usize = 4;

/// What the start of a text shows.
#[derive(Clone, Copy)]
pub struct StartSigns {
    signs: Signs,
    is_lfs_pointer: bool,
}

impl Text<'_> {
    /// What a user should know of the slices with these stored bytes, which are read as `choice`
    /// says. It is to be asked after they have been found, and it waits for no bytes that are still
    /// to arrive.
    pub fn notices(
        &self,
        choice: Choice,
        slices: impl Iterator<Item = Range<u64>>,
    ) -> Result<Vec<Notice>> {
        let StartSigns { mut signs, is_lfs_pointer } = self.start_signs()?;
        for slice in slices.take(MOST_SLICES) {
            let end = slice.end.min(self.reader.size().available());
            if end > START && slice.start < end {
                signs = signs + self.signs_in(choice, slice.start..end)?;
            }
        }
        let is_label_disproved = match choice.basis {
            Basis::Detected => self.is_labelled_ascii,
            Basis::Header | Basis::Config => self.start_disproves(choice.charset)?,
            _ => false,
        };
        let of_charset =
            if is_label_disproved { Some(Notice::CharsetConflict) } else { signs.notice(choice) };
        let is_guessed = choice.basis == Basis::Detected && self.index.is_charset_doubtful();
        let all = [
            self.reader.notice()?,
            of_charset.or(is_guessed.then_some(Notice::CharsetGuessed)),
            is_lfs_pointer.then_some(Notice::LfsPointer),
        ];
        Ok(all.into_iter().flatten().collect())
    }

    /// Of the start of a slice, and of the last lines of a long one.
    fn signs_in(&self, choice: Choice, slice: Range<u64>) -> Result<Signs> {
        let first = slice.start..slice.end.min(slice.start + OF_A_SLICE);
        let mut signs = self.with_bytes(first, |bytes| Signs::when_read_as(choice, bytes))?;
        if slice.end - slice.start > START {
            signs = signs
                + self.with_bytes(slice.end - OF_A_SLICE..slice.end, |bytes| {
                    let whole_lines = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |at| at + 1);
                    Signs::when_read_as(choice, &bytes[whole_lines..])
                })?;
        }
        Ok(signs)
    }

    /// Whether the start is in another legacy charset than the one that it is labelled with.
    fn start_disproves(&self, label: Charset) -> Result<bool> {
        if label.codec == Charset::UTF_8.codec || !label.codec.is_ascii_transparent() {
            return Ok(false);
        }
        if let Some(&(known, is_disproved)) = self.cache.label_verdict.get()
            && known == label
        {
            return Ok(is_disproved);
        }
        let (mut evidence, size) = (Evidence::default(), self.reader.size());
        evidence.add(&self.reader.read_up_to(0, saturating_usize(size.available().min(START)))?);
        let is_disproved = !evidence.favours_utf8() && evidence.disproves(label);
        if size.known().is_some() || size.available() >= START {
            let _ = self.cache.label_verdict.set((label, is_disproved));
        }
        Ok(is_disproved)
    }

    fn start_signs(&self) -> Result<StartSigns> {
        if let Some(&known) = self.cache.start_signs.get() {
            return Ok(known);
        }
        let size = self.reader.size();
        let bytes = self.reader.read_up_to(0, saturating_usize(size.available().min(START)))?;
        let start = StartSigns {
            signs: Signs::of(&bytes),
            is_lfs_pointer: size.known().is_some() && lfs::is_a_pointer(&bytes),
        };
        if size.known().is_some() || size.available() >= START {
            let _ = self.cache.start_signs.set(start);
        }
        Ok(start)
    }
}
