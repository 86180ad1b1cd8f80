//! Says whether a text is still the same.
//!
//! There is one rule, [`compare`]: a text that has changed is counted anew, unless it is large, has
//! grown, and is *append-only*: its name or its user promises that it is only appended to.
//!
//! | Evidence | Shows |
//! |---|---|
//! | A [`Version`], such as a [`Stamp`] | That a text has changed, at the cost of a `stat` or a request, but not how. |
//! | [`Checksums`] | That bytes which are read again are the ones that were read before. |
//!
//! Even an append-only text is counted anew when it is replaced or truncated, when it changes without growing, and
//! when any byte that a request reads is not the one that was counted.
//!
//! | During a request, the file | The response |
//! |---|---|
//! | Grows, or is renamed or deleted | Is completed. A growing file that is not append-only is read twice for that. |
//! | Is rewritten before the response starts | Is made from the new text, or is `busy` after six tries. |
//! | Is rewritten while a long body is sent | Is reset at the first byte that is no longer the same. |

mod checksums;
mod stamp;

pub use checksums::{BLOCK, Checksum, Checksums};
pub use stamp::{Identity, Stamp};

/// A text of up to this many bytes takes about a millisecond to count, so nothing is risked to save
/// that. Unit tests shrink it, so that small files take the path of large ones.
pub const SMALL_TEXT: u64 = if cfg!(test) { 512 } else { 4 * 1024 * 1024 };

/// What has become of a text between two stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// All that is known of it holds.
    Unchanged,
    /// Its index may be kept, but whatever is read of it must be checked against its checksums.
    Appended,
    /// Nothing that is known of it holds.
    Replaced,
}

/// What a file system or an origin says of a text. Two are equal if the text is unchanged.
pub trait Version: PartialEq {
    /// In bytes, as stored.
    fn size(&self) -> u64;

    /// Whether it is the same text, and longer. That does not show that it was only appended to.
    fn has_grown_from(&self, before: &Self) -> bool {
        self.size() > before.size()
    }
}

/// What has become of a text between two versions. `is_append_only` says whether it is larger than
/// [`SMALL_TEXT`], and append-only.
pub fn compare<V: Version>(before: &V, now: &V, is_append_only: bool) -> Change {
    if now == before {
        Change::Unchanged
    } else if is_append_only && now.has_grown_from(before) {
        Change::Appended
    } else {
        Change::Replaced
    }
}
