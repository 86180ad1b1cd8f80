//! Follows the symbols of a block with deflate's fixed codes (RFC 1951 §3.2.6), to tell where each starts.
//!
//! At its fastest level, zlib-ng writes a whole file as one such block. That has no other place to resume from.

/// The three bits with which such a block starts, without the lowest, which marks the last block.
pub const HEAD: u8 = 0b010;

#[derive(Clone, Copy)]
pub struct FixedBlock {
    /// Its first three bits.
    pub head: u8,
    /// The bits that have come of the next symbol, from the lowest, and how many those are.
    pub pending: u64,
    pub bits: u8,
    /// Whether the head, and no symbol, comes next.
    pub is_at_the_head: bool,
}

impl FixedBlock {
    /// The block that starts with this byte, if it has the fixed codes. That byte has yet to be passed.
    pub fn starting_with(byte: u8) -> Option<Self> {
        let block = Self { head: byte & 0b111, pending: 0, bits: 0, is_at_the_head: true };
        (byte & 0b110 == HEAD).then_some(block)
    }

    /// The block after these further bytes. `None` if it ends within them.
    pub fn pass(mut self, bytes: &[u8]) -> Option<Self> {
        // Fewer than 32 bits are ever left over.
        for four in bytes.chunks(4) {
            for &byte in four {
                self.pending |= u64::from(byte) << self.bits;
                self.bits += 8;
            }
            if std::mem::take(&mut self.is_at_the_head) {
                (self.pending, self.bits) = (self.pending >> 3, self.bits - 3);
            }
            while let (length, is_the_end) = first_symbol(self.pending)
                && length <= self.bits
            {
                if is_the_end {
                    return None;
                }
                (self.pending, self.bits) = (self.pending >> length, self.bits - length);
            }
        }
        Some(self)
    }
}

/// How many of these bits the first symbol takes, with a match's distance, and whether it ends the block.
fn first_symbol(bits: u64) -> (u8, bool) {
    // A code has its highest bit first.
    let code = |skipped: u8| (bits >> skipped).to_le_bytes()[0].reverse_bits();
    // The symbols of matches are counted from 256, which is the end.
    let (length, symbol) = match code(0) {
        0..=1 => return (7, true),
        code @ 2..=47 => (7, code / 2),
        48..=191 => return (8, false),
        code @ 192..=199 => (8, code - 168),
        200.. => return (9, false),
    };
    let length = length + if (9..=28).contains(&symbol) { (symbol - 5) / 4 } else { 0 };
    let distance = code(length) >> 3;
    (length + 5 + (distance.min(29) / 2).saturating_sub(1), false)
}
