//! Tells versions of a text apart by their content, so that replicas agree and need no state.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use crate::{
    error::Result,
    text::{ReadAt, hash_ranges},
};

/// Up to this size every byte is hashed. Beyond it, only samples are.
pub const HASHED_WHOLE: u64 = 4 * 1024 * 1024;
const SAMPLES: u64 = 16;
const SAMPLE: u64 = 1024;
/// Covers the index's last block.
const ENDS: u64 = 16 * 1024;

/// The hash of the first `size` bytes of a text: all of them, or both ends and samples between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    pub size: u64,
    pub hash: u64,
}

impl Fingerprint {
    pub fn take(reader: &dyn ReadAt, size: u64) -> Result<Self> {
        let mut hasher = XxHash3_64::new();
        if size <= HASHED_WHOLE {
            hash_ranges(reader, std::iter::once(0..size), &mut hasher)?;
        } else {
            let samples =
                (1..SAMPLES).map(|n| size / SAMPLES * n).map(|start| start..start + SAMPLE);
            hash_ranges(reader, samples.chain([0..ENDS, size - ENDS..size]), &mut hasher)?;
        }
        Ok(Self { size, hash: hasher.finish() })
    }

    pub fn is_exact(self) -> bool {
        self.size <= HASHED_WHOLE
    }

    /// Whether `reader`'s text starts with the bytes that this was taken from.
    pub fn starts(self, reader: &dyn ReadAt) -> Result<bool> {
        let is_long_enough = self.size == 0 || reader.read_up_to(self.size - 1, 1)?.len() == 1;
        Ok(is_long_enough && Self::take(reader, self.size)? == self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub fingerprint: Fingerprint,
    /// What tells apart two texts that the samples cannot, or 0 if there is nothing to add.
    pub tiebreak: u64,
}
