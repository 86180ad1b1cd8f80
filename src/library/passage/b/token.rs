//! Version B of the token: what it records of a passage, and its 64 characters.
//!
//! Links outlive releases. Every constant, hash and bit in this file is part of the format, which
//! `docs/tokens.md` describes and golden tests pin. A change needs a new version.
//!
//! Lengths and distances are in bytes of the text's [skeleton](super::skeleton).

use twox_hash::XxHash3_64;

use super::rings::{INNER_RINGS, OUTER_RINGS, RING_EDGES, Rings, ring_bits};
use crate::library::{
    passage::{
        LinkKind,
        bits::Bits,
        rivals::Rivals,
        side::Side::{self, End, Start},
    },
    text::saturating_usize,
};

/// The first character, `B`, as six bits.
const VERSION: u64 = 1;

/// A passage up to this long has a hash of its whole skeleton.
pub const SHORT: u64 = 1023;
/// The most lines or characters that are counted between a passage's end and its skeleton.
pub const LONGEST_MARGIN: u64 = 63;
pub const LANDMARKS: usize = 3;
const LANDMARK_BITS: u32 = 17;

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

/// One end of a passage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PassageEnd {
    /// Away from the passage.
    pub outer: Rings,
    /// Into the passage, and on beyond a short one.
    pub inner: Rings,
    /// By inner and outer depth.
    pub rivals: Rivals<{ INNER_RINGS + 1 }>,
    /// The line endings, or the characters, between this end and the nearest byte inward that the
    /// skeleton keeps.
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

    /// Whether a line with this full hash is one of them.
    pub fn contains(&self, line_hash: u64) -> bool {
        let kept = line_hash >> (64 - self.zeros - LANDMARK_BITS);
        kept != 0 && self.hashes.contains(&kept)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    pub kind: LinkKind,
    /// Whether the passage is whole lines.
    pub by_lines: bool,
    /// The hash of the text itself, which tells an intact passage from an edited one.
    pub exact_hash: u64,
    /// The length of the passage's skeleton, [rounded]. It is 0 for a passage of nothing but white
    /// space and the like.
    pub length: u64,
    /// 0 unless the passage is [`SHORT`].
    pub skeleton_hash: u64,
    /// The start, and then the end.
    pub ends: [PassageEnd; 2],
    /// The other places that had the same skeleton, by their outer depths before and after.
    pub twins: Rivals<{ OUTER_RINGS + 1 }>,
    /// A passage that has a perfect twin cannot be followed, and so needs no landmarks. Their first
    /// hash is then its [`lead_in`](super::exact::lead_in), by which it can still be verified in
    /// place.
    pub landmarks: Landmarks,
}

impl Token {
    /// Whether some other place had the same skeleton, and all the same rings.
    pub fn has_perfect_twin(&self) -> bool {
        let [before, after] = self.full_depths();
        self.twins.covers(before, after)
    }

    /// Whether the pass that pinned it gave up. It then claims a perfect twin, but none of the rivals that a real one
    /// would be.
    pub fn was_not_searched(&self) -> bool {
        self.has_perfect_twin() && self.ends.iter().all(|end| end.rivals == Rivals::NONE)
    }

    /// The outer depths, before and after, of a place where all the surroundings match.
    pub fn full_depths(&self) -> [usize; 2] {
        self.ends.map(|end| end.outer.count())
    }

    /// The bytes that match before and after, at these outer depths.
    pub fn context(&self, depths: [usize; 2]) -> [usize; 2] {
        Side::BOTH.map(|side| self.ends[side].outer.bytes(depths[side]))
    }

    /// How far the inner rings of the start and of the end reach.
    pub fn inner_reaches(length: u64, [before, after]: [usize; 2]) -> [usize; 2] {
        [after, before].map(|beyond| {
            saturating_usize(length).saturating_add(beyond).min(RING_EDGES[INNER_RINGS])
        })
    }

    /// The 64 characters that stand in a link.
    pub fn print(&self) -> String {
        let mut bits = Bits::new();
        bits.put(6, VERSION);
        bits.put(2, self.kind as u64);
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
        let kind = *LinkKind::ALL.get(bits.take_usize(2))?;
        let (by_lines, exact_hash) = (bits.take(1) == 1, bits.take(32));
        let shift = bits.take(5);
        let (length, skeleton_hash) = (bits.take(12) << shift, bits.take(16));
        let reaches = [bits.take_usize(10), bits.take_usize(10)];
        let inner_reaches = Self::inner_reaches(length, reaches);
        let ends = Side::BOTH.map(|side| PassageEnd {
            outer: take_rings(&mut bits, OUTER_RINGS, reaches[side], side == Start),
            inner: take_rings(&mut bits, INNER_RINGS, inner_reaches[side], side == End),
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
            Self { kind, by_lines, exact_hash, length, skeleton_hash, ends, twins, landmarks };
        // Printing makes the check anew, so this compares it too.
        (token.print() == text).then_some(token)
    }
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
