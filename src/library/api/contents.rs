//! Where a document's bytes are, and how work gets one version of them.

use std::fmt;

#[cfg(unix)]
use crate::library::source::{SpoolPool, file::NamedFile, run_blocking};
use crate::library::{
    error::Result,
    text::{Reading, Text, TextCache},
};

/// A text's bytes, with its index.
pub enum Contents {
    Bytes(Vec<u8>, Box<TextCache>),
    #[cfg(unix)]
    File(Box<NamedFile>),
}

impl Contents {
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes, Box::default())
    }

    #[cfg(unix)]
    pub fn of_file(path: &std::path::Path, is_append_only: bool) -> Self {
        Self::File(Box::new(NamedFile::new(path, is_append_only, SpoolPool::with_defaults())))
    }

    /// Runs `work` on the text as it is now. If that changes meanwhile, `work` is run again.
    pub fn read<T>(&self, reading: Reading, work: impl Fn(&Text<'_>) -> Result<T>) -> Result<T> {
        match self {
            Self::Bytes(bytes, cache) => {
                work(&Text::open(&bytes.as_slice(), cache, reading, None)?)
            }
            #[cfg(unix)]
            Self::File(file) => run_blocking(None, |io| {
                file.source(io)?.read(io, |reader| work(&reader.text(reading)?))
            }),
        }
    }
}

impl fmt::Debug for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(bytes, _) => write!(f, "{} bytes", bytes.len()),
            #[cfg(unix)]
            Self::File(file) => file.name.fmt(f),
        }
    }
}
