//! The lines of a decoded text, with their endings as stored.

use super::{Eol, kernel::nth_lf};
use crate::library::text::saturating_usize;

impl Eol {
    /// Whether `text` ends in a line ending.
    pub(crate) fn ends(self, text: &str) -> bool {
        text.ends_with('\n') || self == Self::Any && text.ends_with(['\r', '\u{85}'])
    }

    /// Each line with its ending. The last may have none.
    pub(crate) fn lines(self, mut text: &str) -> impl Iterator<Item = &str> {
        std::iter::from_fn(move || {
            let line;
            (line, text) = text.split_at(self.first_line_length(text));
            (!line.is_empty()).then_some(line)
        })
    }

    fn first_line_length(self, text: &str) -> usize {
        let bytes = text.as_bytes();
        for at in memchr::memchr3_iter(b'\n', b'\r', 0xC2, bytes) {
            match (self, &bytes[at..]) {
                (Self::Any, [b'\r', 0xC2, 0x85, ..]) => return at + 3,
                (_, [b'\r', b'\n', ..]) | (Self::Any, [0xC2, 0x85, ..]) => return at + 2,
                (_, [b'\n', ..]) | (Self::Any, [b'\r', ..]) => return at + 1,
                _ => {}
            }
        }
        text.len()
    }
}

/// The offset after the first `count` LFs of `text`, or its length if it has fewer.
pub fn after_lfs(text: &str, count: u64) -> usize {
    let Some(before_the_last) = count.checked_sub(1) else { return 0 };
    nth_lf(text.as_bytes(), saturating_usize(before_the_last)).map_or(text.len(), |at| at + 1)
}
