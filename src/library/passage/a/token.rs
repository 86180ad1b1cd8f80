//! Version A of the token: what it records of a passage, and its 64 characters.
//!
//! Links outlive releases. Every constant, hash and bit in this file is version A of the format,
//! which `docs/tokens.md` describes and golden tests pin. A change needs a new version.

use std::array::from_fn;

use twox_hash::XxHash3_64;

use crate::library::{
    passage::{LinkKind, bits::Bits, rivals::Rivals},
    text::saturating_usize,
};

/// A passage is recognised by this much of its start. The rest is checked once it has been found.
pub const CORE: usize = 1024;
/// The surroundings are hashed in rings, between these distances in bytes from the core.
pub const RING_EDGES: [usize; RINGS + 1] = [0, 8, 24, 64, 160, 512, REACH];
pub const RINGS: usize = 6;
pub const REACH: usize = 2048;
pub const ANCHOR_BITS: u32 = 14;

/// How many rings in a row, from the inside out, match on each side of a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Depth {
    pub before: usize,
    pub after: usize,
}

impl Depth {
    pub const PERFECT: Self = Self { before: RINGS, after: RINGS };
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    pub kind: LinkKind,
    /// Bytes of normalised UTF-8, from 1 up.
    pub length: usize,
    /// The hash of the core.
    pub core: u64,
    /// The hash of the whole passage, or 0 for a position.
    pub whole: u64,
    /// Where in the core its rarest few bytes are, and their hash. A search looks for those.
    pub anchor_at: usize,
    pub anchor: usize,
    /// How many bytes there were before and after the core, up to [`REACH`].
    pub reach: [usize; 2],
    /// By their depths before and after.
    pub twins: Rivals<{ RINGS + 1 }>,
    /// The hash of the position and of the text before it. Only this can verify a passage that has
    /// a perfect twin.
    pub lead_in: u64,
    /// The hashes of the rings before and after the core, innermost first.
    pub rings: [[u64; RINGS]; 2],
}

pub fn core_hash(core: &[u8]) -> u64 {
    XxHash3_64::oneshot(core) & ((1 << 36) - 1)
}

pub fn whole_hash(hasher: &XxHash3_64) -> u64 {
    std::hash::Hasher::finish(hasher) >> 32
}

pub fn lead_in_hash(hasher: &XxHash3_64) -> u64 {
    std::hash::Hasher::finish(hasher) >> 45
}

pub fn ring_hash(ring: &[u8]) -> u64 {
    XxHash3_64::oneshot(ring) & 0xFFFF
}

/// Of a window of 1, 2, 4 or 8 bytes.
#[inline(always)]
pub fn anchor_hash(window: &[u8]) -> usize {
    let mut bytes = [0; 8];
    bytes[..window.len()].copy_from_slice(window);
    saturating_usize(
        u64::from_le_bytes(bytes).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - ANCHOR_BITS),
    )
}

/// The width of the anchor of a passage of `length` bytes.
pub fn anchor_width(length: usize) -> usize {
    1 << length.clamp(1, 8).ilog2()
}

impl Token {
    /// Whether some twin matched at least as well on both sides, so that a place with this depth may be that twin.
    pub fn may_be_a_twin(&self, depth: Depth) -> bool {
        self.twins.covers(depth.before, depth.after)
    }

    pub fn core_length(&self) -> usize {
        self.length.min(CORE)
    }

    pub fn print(&self) -> String {
        let mut bits = Bits::new();
        bits.put(6, 0);
        bits.put(2, self.kind as u64);
        bits.put(28, self.length as u64);
        bits.put(36, self.core);
        bits.put(32, self.whole);
        bits.put(10, self.anchor_at as u64);
        bits.put(ANCHOR_BITS, self.anchor as u64);
        for reach in self.reach {
            bits.put(12, reach as u64);
        }
        for entry in self.twins.0 {
            bits.put(3, entry as u64);
        }
        bits.put(19, self.lead_in);
        for &ring in self.rings.as_flattened() {
            bits.put(16, ring);
        }
        bits.print()
    }

    /// `None` if it is damaged.
    pub fn parse(text: &str) -> Option<Self> {
        let mut bits = Bits::parse(text)?;
        if bits.take(6) != 0 {
            return None;
        }
        let token = Self {
            kind: *LinkKind::ALL.get(bits.take_usize(2))?,
            length: bits.take_usize(28),
            core: bits.take(36),
            whole: bits.take(32),
            anchor_at: bits.take_usize(10),
            anchor: bits.take_usize(ANCHOR_BITS),
            reach: from_fn(|_| bits.take_usize(12)),
            twins: Rivals(from_fn(|_| bits.take_usize(3))),
            lead_in: bits.take(19),
            rings: from_fn(|_| from_fn(|_| bits.take(16))),
        };
        let coherent = token.anchor_at + anchor_width(token.length) <= token.core_length()
            && token.reach.iter().all(|&reach| reach <= REACH)
            && token.twins.0.is_sorted_by(|a, b| a >= b)
            && (token.kind == LinkKind::Range || token.length <= CORE);
        coherent.then_some(token)
    }
}
