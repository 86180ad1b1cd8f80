//! Inflates a gzipped text from a point on, a chunk at a time.

use std::io;

use super::{CHUNK, INPUT_BLOCK, table::Entry};
use crate::library::{
    source::compression::{FoundPoint, Inflater},
    text::saturating_usize,
};

/// Where in a text a decoder stands. It holds no file, so it can wait for the next reader.
pub struct Cursor {
    /// In the text.
    pub offset: u64,
    /// The offset in the input of the first byte that the decoder has not been given.
    input_offset: u64,
    inflater: Inflater<io::Cursor<Vec<u8>>>,
}

/// What one step of a cursor has found.
pub struct Inflated {
    pub bytes: Vec<u8>,
    /// With its offset in the text.
    pub point: Option<(u64, FoundPoint)>,
    /// At the end of the input: whether that was in mid-member, or after stray bytes.
    pub end: Option<bool>,
}

impl Cursor {
    pub fn at_the_start() -> Self {
        Self { offset: 0, input_offset: 0, inflater: Inflater::of_gzip(io::Cursor::default()) }
    }

    /// `None` if the point's window has been damaged. It may block.
    pub fn at(Entry { offset, point, window }: &Entry) -> Option<Self> {
        let inflater = Inflater::resume(io::Cursor::default(), *point, &window.bytes()?).ok()?;
        Some(Self { offset: *offset, input_offset: point.input, inflater })
    }

    pub fn is_in_gzip(&self) -> bool {
        self.inflater.format_name() == Some("gzip")
    }

    /// Inflates to the end of the chunk that it is in, over `bytes`, and notes the first point at or after the offset
    /// `due`. `read_block` must put the input's block with this number into the buffer, which is empty beyond the last.
    ///
    /// Damaged data is an error of the kind `InvalidData`. After any error, or the end, it cannot go on.
    pub fn step(
        &mut self,
        mut bytes: Vec<u8>,
        due: u64,
        read_block: impl Fn(u64, &mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<Inflated> {
        bytes.reserve_exact(saturating_usize(CHUNK) - bytes.len());
        bytes.resize(saturating_usize(CHUNK - self.offset % CHUNK), 0);
        let (mut filled, mut point, mut end) = (0, None, None);
        while filled < bytes.len() && end.is_none() {
            let wants_point = point.is_none() && self.offset >= due;
            let (length, found) =
                self.inflater.read_with_point(&mut bytes[filled..], wants_point)?;
            point = point.or(found.map(|found| (self.offset, found)));
            filled += length;
            self.offset += length as u64;
            if length == 0 {
                let (input, skipped) = (&mut self.inflater.input, self.input_offset % INPUT_BLOCK);
                read_block(self.input_offset / INPUT_BLOCK, input.get_mut())?;
                input.set_position(skipped);
                let new = (input.get_ref().len() as u64).saturating_sub(skipped);
                self.input_offset += new;
                end = (new == 0).then(|| self.inflater.is_unfinished());
            }
        }
        bytes.truncate(filled);
        Ok(Inflated { bytes, point, end })
    }
}
