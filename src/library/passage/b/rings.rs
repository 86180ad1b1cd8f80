//! The hashes of the text beside one end of a passage, and how well a place matches them.
//!
//! Like [`token`](super::token), all of this is part of the format. Distances are in bytes of the
//! text's [skeleton](super::skeleton).

use twox_hash::XxHash3_64;

/// The text beside each end of a passage is hashed in *rings*, between these distances from it.
pub const RING_EDGES: [usize; OUTER_RINGS + 1] = [0, 8, 24, 64, 200, REACH];
pub const OUTER_RINGS: usize = 5;
pub const INNER_RINGS: usize = 3;
/// The furthest that any ring goes.
pub const REACH: usize = 1023;
/// The width of the first ring's hash, which is the one that a search looks for, and of the others.
pub const FIRST_RING_BITS: u32 = 12;
const RING_BITS: u32 = 10;

/// The hashes of the rings on one side of one end, innermost first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rings {
    pub hashes: [u64; OUTER_RINGS],
    /// How far they go. Near an end of the text, the last is cut short and the rest are missing.
    pub reach: usize,
    /// Whether they lie before the place, and not after it.
    pub look_back: bool,
}

impl Rings {
    /// The rings beside the place `at` in `skeleton`, which must have `reach` bytes on that side.
    pub fn new(skeleton: &[u8], at: usize, reach: usize, look_back: bool) -> Self {
        let mut rings = Self { hashes: [0; OUTER_RINGS], reach, look_back };
        for ring in 0..rings.count() {
            rings.hashes[ring] = rings.hash(skeleton, at, ring).unwrap_or_default();
        }
        rings
    }

    /// How many rings there are.
    pub fn count(&self) -> usize {
        RING_EDGES.iter().filter(|&&edge| edge < self.reach).count()
    }

    /// How many rings in a row, from the inside out, match beside the place `at`: its *depth*.
    #[inline]
    pub fn depth(&self, skeleton: &[u8], at: usize) -> usize {
        let mut depth = 0;
        while RING_EDGES[depth] < self.reach && self.matches(skeleton, at, depth) {
            depth += 1;
        }
        depth
    }

    /// Whether one ring, which must exist, matches beside the place `at`.
    #[inline]
    pub fn matches(&self, skeleton: &[u8], at: usize, ring: usize) -> bool {
        self.hash(skeleton, at, ring) == Some(self.hashes[ring])
    }

    /// How many bytes match at a depth.
    pub fn bytes(&self, depth: usize) -> usize {
        RING_EDGES[depth].min(self.reach)
    }

    /// The bytes of one ring beside the place `at`, if the skeleton has them all.
    #[inline(always)]
    pub fn of<'a>(&self, skeleton: &'a [u8], at: usize, ring: usize) -> Option<&'a [u8]> {
        let (inner, outer) = (RING_EDGES[ring], self.bytes(ring + 1));
        skeleton.get(if self.look_back {
            at.checked_sub(outer)?..at - inner
        } else {
            at + inner..at + outer
        })
    }

    #[inline(always)]
    fn hash(&self, skeleton: &[u8], at: usize, ring: usize) -> Option<u64> {
        let bytes = self.of(skeleton, at, ring)?;
        if ring > 0 {
            return Some(XxHash3_64::oneshot(bytes) % (1 << RING_BITS));
        }
        let window = match bytes.first_chunk() {
            Some(&window) => window,
            None => std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)),
        };
        Some(first_ring_hash(window))
    }
}

fn first_ring_hash(window: [u8; 8]) -> u64 {
    hash_of_pairs(window.as_chunks().0).into()
}

/// The first ring's hash, from its bytes two by two. A search takes it of every place in a text, so it
/// is made of 16-bit steps, of which a processor does many at once. Any one changed byte changes it.
#[inline(always)]
pub fn hash_of_pairs(pairs: &[[u8; 2]]) -> u16 {
    let mut sum = 0u16;
    for (index, factor) in [0x9E3D, 0x79B9, 0x7F53, 0x2545].into_iter().enumerate() {
        sum = sum.wrapping_add(u16::from_le_bytes(pairs[index]).wrapping_mul(factor));
    }
    sum >> (16 - FIRST_RING_BITS)
}

/// The width of a ring's hash in a token.
pub fn ring_bits(ring: usize) -> u32 {
    if ring == 0 { FIRST_RING_BITS } else { RING_BITS }
}
