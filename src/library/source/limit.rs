//! How far into a downloaded or inflated text may be read.

use bytesize::ByteSize;

use crate::library::error::{Error, Kind};

#[derive(Clone)]
pub struct Limit {
    pub bytes: u64,
    /// What a read beyond it gives.
    pub error: Error,
}

impl Limit {
    /// One whose error names the setting that would raise it.
    pub fn set_by(setting: &str, bytes: u64) -> Self {
        let message = format!(
            "the downloaded or inflated text is larger than {}, and only that much of it can be \
             read; ask for a slice near its start",
            ByteSize(bytes)
        );
        let error =
            Kind::TooLarge.because(format!("{message}, or raise {setting}")).in_library(message);
        Self { bytes, error }
    }
}
