//! What a client has been shown of a text, and what has become of the text since.

use std::{fmt, ops::Range, str::FromStr};

use twox_hash::XxHash3_64;

use super::version::{Fingerprint, HASHED_WHOLE, Version};
use crate::{
    error::Result,
    text::{ReadAt, narrow},
};

/// What has become of a text since an earlier version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Same,
    Grown,
    Truncated,
    Replaced,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::Grown => "grown",
            Self::Truncated => "truncated",
            Self::Replaced => "replaced",
        }
    }
}

/// A version, and the stretch of it that a client has been shown. The samples could miss an edit
/// there, and the client must not join new text to that stretch if so.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    version: Version,
    start: u64,
    length: u64,
    hash: u64,
}

impl Sighting {
    /// `reader` reads `version`.
    pub fn new(reader: &dyn ReadAt, version: Version, stretch: Range<u64>) -> Result<Self> {
        let (start, length) = (stretch.start, HASHED_WHOLE.min(stretch.end - stretch.start));
        Ok(Self {
            version,
            start,
            length,
            hash: XxHash3_64::oneshot(&reader.read_up_to(start, narrow(length))?),
        })
    }

    /// What has become of the text, which `reader` now reads as `now`.
    pub fn change(self, now: Version, reader: &dyn ReadAt) -> Result<Change> {
        let Version { fingerprint, tiebreak } = self.version;
        let change = if now.fingerprint.size == fingerprint.size {
            let ties = now.tiebreak == tiebreak || now.tiebreak == 0 || tiebreak == 0;
            (now.fingerprint == fingerprint && ties).then_some(Change::Same)
        } else {
            fingerprint.starts(reader)?.then_some(Change::Grown)
        };
        let stretch = self.start..self.start.saturating_add(self.length);
        Ok(match change {
            Some(change) if Self::new(reader, now, stretch)?.hash == self.hash => change,
            _ if now.fingerprint.size < fingerprint.size => Change::Truncated,
            _ => Change::Replaced,
        })
    }
}

impl fmt::Display for Sighting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { version: Version { fingerprint, tiebreak }, start, length, hash } = *self;
        let numbers = [fingerprint.size, fingerprint.hash, tiebreak, start, length, hash];
        f.write_str(&numbers.map(|number| format!("{number:x}")).join("-"))
    }
}

impl FromStr for Sighting {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let numbers: Option<Vec<_>> =
            text.split('-').map(|hex| u64::from_str_radix(hex, 16).ok()).collect();
        let Some(&[size, sampled, tiebreak, start, length, hash]) = numbers.as_deref() else {
            return Err(());
        };
        let version = Version { fingerprint: Fingerprint { size, hash: sampled }, tiebreak };
        Ok(Self { version, start, length, hash })
    }
}
