//! Version B of the token: what it records of a passage, and its 64 characters.
//!
//! Links outlive releases. Every constant, hash and bit in this file is part of the format, which
//! `docs/passage-tokens.md` describes and golden tests pin. A change needs a new version.
//!
//! Lengths and distances are in bytes of the text's [skeleton](super::skeleton).

use twox_hash::XxHash3_64;

use crate::{
    passage::{Hold, bits::Bits},
    text::saturating_usize,
};

/// The first character, `B`, as six bits.
const VERSION: u64 = 1;

/// The text beside each end of a passage is hashed in *rings*, between these distances from it.
pub const EDGES: [usize; OUTER_RINGS + 1] = [0, 8, 24, 64, 200, REACH];
pub const OUTER_RINGS: usize = 5;
pub const INNER_RINGS: usize = 3;
pub const REACH: usize = 1023;
/// Of the first ring, whose hash is the one that a search looks for, and of the others.
const FIRST_RING_BITS: u32 = 12;
const RING_BITS: u32 = 10;

/// A passage up to this long has a hash of its whole skeleton.
pub const SHORT: u64 = 1023;
/// The most lines or characters that are counted between a passage's end and its skeleton.
pub const LONGEST_MARGIN: u64 = 63;
pub const LANDMARKS: usize = 3;
const LANDMARK_BITS: u32 = 17;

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

    pub fn count(&self) -> usize {
        EDGES.iter().filter(|&&edge| edge < self.reach).count()
    }

    /// How many rings in a row, from the inside out, match beside the place `at`: its *depth*.
    #[inline]
    pub fn depth(&self, skeleton: &[u8], at: usize) -> usize {
        let mut depth = 0;
        while EDGES[depth] < self.reach && self.matches(skeleton, at, depth) {
            depth += 1;
        }
        depth
    }

    /// Whether one ring, which must exist, matches beside the place `at`.
    #[inline]
    pub fn matches(&self, skeleton: &[u8], at: usize, ring: usize) -> bool {
        self.hash(skeleton, at, ring) == Some(self.hashes[ring])
    }

    /// The bytes that match at a depth.
    pub fn bytes(&self, depth: usize) -> usize {
        EDGES[depth].min(self.reach)
    }

    #[inline(always)]
    fn hash(&self, skeleton: &[u8], at: usize, ring: usize) -> Option<u64> {
        let (inner, outer) = (EDGES[ring], self.bytes(ring + 1));
        let bytes = skeleton.get(if self.look_back {
            at.checked_sub(outer)?..at - inner
        } else {
            at + inner..at + outer
        })?;
        Some(match bytes.first_chunk() {
            _ if ring > 0 => XxHash3_64::oneshot(bytes) % (1 << RING_BITS),
            Some(&window) => first_ring_hash(window),
            None => {
                first_ring_hash(std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)))
            }
        })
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

pub fn skeleton_hash(skeleton: &[u8]) -> u64 {
    XxHash3_64::oneshot(skeleton) & 0xFFFF
}

/// A length as a token keeps it: cut down to its 12 highest bits.
pub fn rounded(length: u64) -> u64 {
    length >> length_shift(length) << length_shift(length)
}

fn length_shift(length: u64) -> u32 {
    (64 - length.leading_zeros()).saturating_sub(12)
}

/// How well other places matched when the passage was pinned, each by two depths. Entry `n` is 0 if
/// no place had a first depth of `n` or more, and else 1 + the greatest second depth among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rivals<const N: usize>([usize; N]);

impl<const N: usize> Rivals<N> {
    pub const NONE: Self = Self([0; N]);

    pub fn add(&mut self, first: usize, second: usize) {
        for entry in &mut self.0[..=first] {
            *entry = (second + 1).max(*entry);
        }
    }

    /// Whether some rival matched at least as well in both ways, so that a place may be that rival.
    pub fn include(self, first: usize, second: usize) -> bool {
        self.0[first] > second
    }
}

/// One end of a passage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    /// Away from the passage.
    pub outer: Rings,
    /// Into the passage, and on beyond a short one.
    pub inner: Rings,
    /// By inner and outer depth.
    pub rivals: Rivals<{ INNER_RINGS + 1 }>,
    /// Line endings, or characters, between this end and the nearest of the skeleton inward.
    pub margin: u64,
}

/// A few lines from anywhere in the text, whose presence shows that it is the same document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Landmarks {
    /// Whether the text looked like a log, in which passages recur with their surroundings.
    pub is_log: bool,
    /// Their hashes all start with this many zero bits, which are not kept.
    pub zeros: u32,
    /// 0 for none.
    pub hashes: [u64; LANDMARKS],
}

impl Landmarks {
    /// From the full hashes of up to three lines.
    pub fn new(lines: &[u64], is_log: bool) -> Self {
        let zeros = lines.iter().map(|hash| hash.leading_zeros()).min().unwrap_or(0).min(31);
        let mut landmarks = Self { is_log, zeros, hashes: [0; LANDMARKS] };
        for (slot, line) in landmarks.hashes.iter_mut().zip(lines) {
            *slot = line >> (64 - zeros - LANDMARK_BITS);
        }
        landmarks
    }

    pub fn exist(&self) -> bool {
        self.hashes != [0; LANDMARKS]
    }

    pub fn include(&self, line_hash: u64) -> bool {
        let kept = line_hash >> (64 - self.zeros - LANDMARK_BITS);
        kept != 0 && self.hashes.contains(&kept)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    pub hold: Hold,
    /// Whether the passage is whole lines.
    pub by_lines: bool,
    /// Of the text itself, and so what tells an intact passage from an edited one.
    pub exact_hash: u64,
    /// [Rounded](rounded). It is 0 for a passage of nothing but white space and the like.
    pub length: u64,
    /// 0 unless the passage is [`SHORT`].
    pub skeleton_hash: u64,
    /// The start, and then the end.
    pub ends: [End; 2],
    /// The other places that had the same skeleton, by their outer depths before and after.
    pub twins: Rivals<{ OUTER_RINGS + 1 }>,
    /// With a twin that matches perfectly, nothing could be followed. The first hash is then that of
    /// what leads up to the passage, by which it can at least be verified in its place.
    pub landmarks: Landmarks,
}

impl Token {
    /// Whether some other place had the same skeleton, and all the same rings.
    pub fn has_perfect_twin(&self) -> bool {
        let [before, after] = self.full_depths();
        self.twins.include(before, after)
    }

    /// The outer depths, before and after, of a place where all the surroundings match.
    pub fn full_depths(&self) -> [usize; 2] {
        self.ends.map(|end| end.outer.count())
    }

    /// The bytes that match before and after, at these outer depths.
    pub fn context(&self, depths: [usize; 2]) -> [usize; 2] {
        [0, 1].map(|end| self.ends[end].outer.bytes(depths[end]))
    }

    /// How far the inner rings of the start and of the end reach.
    pub fn inner_reaches(length: u64, [before, after]: [usize; 2]) -> [usize; 2] {
        [after, before].map(|beyond| (saturating_usize(length) + beyond).min(EDGES[INNER_RINGS]))
    }

    pub fn print(&self) -> String {
        let mut bits = Bits::new();
        bits.put(6, VERSION);
        bits.put(2, self.hold as u64);
        bits.put(1, self.by_lines.into());
        bits.put(32, self.exact_hash);
        bits.put(5, length_shift(self.length).into());
        bits.put(12, self.length >> length_shift(self.length));
        bits.put(16, self.skeleton_hash);
        for end in &self.ends {
            bits.put(10, end.outer.reach as u64);
        }
        for end in &self.ends {
            for hashes in [&end.outer.hashes[..], &end.inner.hashes[..INNER_RINGS]] {
                for (ring, &hash) in hashes.iter().enumerate() {
                    bits.put(ring_bits(ring), hash);
                }
            }
            for entry in end.rivals.0 {
                bits.put(3, entry as u64);
            }
            bits.put(6, end.margin);
        }
        for entry in self.twins.0 {
            bits.put(3, entry as u64);
        }
        bits.put(1, self.landmarks.is_log.into());
        bits.put(5, self.landmarks.zeros.into());
        for hash in self.landmarks.hashes {
            bits.put(LANDMARK_BITS, hash);
        }
        bits.put(CHECK_BITS, check(&bits.bytes));
        bits.print()
    }

    /// `None` if it is damaged.
    pub fn parse(text: &str) -> Option<Self> {
        let mut bits = Bits::parse(text)?;
        if bits.take(6) != VERSION {
            return None;
        }
        let hold = *Hold::ALL.get(bits.take_usize(2))?;
        let (by_lines, exact_hash) = (bits.take(1) == 1, bits.take(32));
        let shift = bits.take(5);
        let (length, skeleton_hash) = (bits.take(12) << shift, bits.take(16));
        let reaches = [bits.take_usize(10), bits.take_usize(10)];
        let inner_reaches = Self::inner_reaches(length, reaches);
        let ends = [0, 1].map(|end| End {
            outer: take_rings(&mut bits, OUTER_RINGS, reaches[end], end == 0),
            inner: take_rings(&mut bits, INNER_RINGS, inner_reaches[end], end == 1),
            rivals: Rivals(std::array::from_fn(|_| bits.take_usize(3))),
            margin: bits.take(6),
        });
        let twins = Rivals(std::array::from_fn(|_| bits.take_usize(3)));
        let landmarks = Landmarks {
            is_log: bits.take(1) == 1,
            zeros: bits.take(5).try_into().ok()?,
            hashes: std::array::from_fn(|_| bits.take(LANDMARK_BITS)),
        };
        let token =
            Self { hold, by_lines, exact_hash, length, skeleton_hash, ends, twins, landmarks };
        // Printing makes the check anew, so this compares it too.
        (token.print() == text).then_some(token)
    }
}

fn ring_bits(ring: usize) -> u32 {
    if ring == 0 { FIRST_RING_BITS } else { RING_BITS }
}

fn take_rings(bits: &mut Bits, count: usize, reach: usize, look_back: bool) -> Rings {
    let hashes =
        std::array::from_fn(|ring| if ring < count { bits.take(ring_bits(ring)) } else { 0 });
    Rings { hashes, reach, look_back }
}

const CHECK_BITS: u32 = 11;

/// The token as one number, with zeros for the check itself, modulo a prime. Any one wrong character
/// changes it. Its last character is a letter or a digit, since programs that find links in prose
/// take a `_` or `-` at the end for punctuation.
fn check(bytes: &[u8]) -> u64 {
    let mut remainder = 0;
    for &byte in bytes {
        remainder = (remainder << 8 | u64::from(byte)) % 1979;
    }
    remainder / 62 * 64 + remainder % 62
}
