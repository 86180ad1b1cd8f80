//! The compression formats, and how each starts.

use crate::library::text::is_bzip2;

/// How many of a stream's first bytes [`Format::of`] may need.
pub const MAGIC_LENGTH: usize = 15;
/// A decoder's window may take 2 to this power in bytes, which `zstd --ultra -22` and `--long` use.
/// `xz -9` uses half as much.
pub const WINDOW_LOG: u32 = 27;
pub const LARGEST_WINDOW: u64 = 1 << WINDOW_LOG;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Format {
    /// The format of a stream that starts with these bytes.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, 0x08, ..] => Some(Self::Gzip),
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => is_bzip2(start).then_some(Self::Bzip2),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// The most memory that a decoder takes, in bytes and roughly.
    pub fn most_memory(self) -> u64 {
        match self {
            Self::Gzip => 64 * 1024,
            Self::Bzip2 => 4 * 1024 * 1024,
            Self::Zstd | Self::Xz => LARGEST_WINDOW,
        }
    }
}
