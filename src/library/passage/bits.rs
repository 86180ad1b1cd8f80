//! A token's 384 bits, as its 64 characters and as a cursor over its fields.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

use crate::library::text::saturating_usize;

pub const BYTES: usize = 48;

/// Fields are written and read in order, most significant bit first.
pub struct Bits {
    pub bytes: [u8; BYTES],
    at: usize,
}

impl Bits {
    pub fn new() -> Self {
        Self { bytes: [0; BYTES], at: 0 }
    }

    /// `None` unless `text` is 64 characters of base64url.
    pub fn parse(text: &str) -> Option<Self> {
        Some(Self { bytes: URL_SAFE_NO_PAD.decode(text).ok()?.try_into().ok()?, at: 0 })
    }

    pub fn print(&self) -> String {
        URL_SAFE_NO_PAD.encode(self.bytes)
    }

    /// Writes the low `width` bits of `value`.
    pub fn put(&mut self, width: u32, value: u64) {
        for bit in (0..width).rev() {
            self.bytes[self.at / 8] |= u8::from(value >> bit & 1 == 1) << (7 - self.at % 8);
            self.at += 1;
        }
    }

    /// Reads the next `width` bits. The fields must add up to at most 384.
    pub fn take(&mut self, width: u32) -> u64 {
        let mut value = 0;
        for _ in 0..width {
            value = value << 1 | u64::from(self.bytes[self.at / 8] >> (7 - self.at % 8) & 1);
            self.at += 1;
        }
        value
    }

    pub fn take_usize(&mut self, width: u32) -> usize {
        saturating_usize(self.take(width))
    }
}
