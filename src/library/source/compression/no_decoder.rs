//! Stands in for `decoder.rs` when the feature `compression` is off.

use std::io;

use super::{ResumePoint, Step, format::Format};
use crate::library::error::Kind;

/// There can be none.
pub enum Decoder {}

impl Decoder {
    /// Fails with `not-text`, and names the feature.
    pub fn new(format: Format) -> io::Result<Self> {
        Err(io::Error::other(Kind::NotText.because(format!(
            "this is compressed with {}; decompress it, or build textslice with its feature \"compression\"",
            format.name()
        ))))
    }

    pub fn resume(_point: ResumePoint, _window: &[u8]) -> io::Result<Self> {
        Self::new(Format::Gzip)
    }

    pub fn format(&self) -> Format {
        match *self {}
    }

    pub fn decode(&mut self, _: &[u8], _: &mut [u8], _: bool) -> io::Result<Step> {
        match *self {}
    }
}
