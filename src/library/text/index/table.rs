//! The checkpoints themselves, in seven bytes each.

use crate::library::text::{
    Point, Span, Target,
    codec::{Shift, Tally},
    saturating_usize,
};

/// Every so many blocks, a whole point is kept. The rest are sums from there.
const GROUP: usize = 32;
/// So many blocks are walked to a slice's end before it is searched for.
const NEARBY: usize = 8;

/// The tally of one block.
#[derive(Clone, Copy)]
pub struct PackedTally([u8; PACKED]);

/// In bytes.
const PACKED: usize = 6;
/// Bits for each of a block's three counts. Its shift takes the rest.
const BITS: u32 = 14;

impl From<Tally> for PackedTally {
    fn from(Tally { bytes, chars, lines, shift }: Tally) -> Self {
        debug_assert!(bytes.max(chars) < 1 << BITS);
        let shift = Shift::ALL.iter().position(|&other| other == shift).unwrap_or_default();
        let packed =
            [shift, lines, chars, bytes].iter().fold(0, |all, &field| all << BITS | field as u64);
        let [low @ .., _, _] = packed.to_le_bytes();
        Self(low)
    }
}

impl From<PackedTally> for Tally {
    fn from(PackedTally([a, b, c, d, e, f]): PackedTally) -> Self {
        let packed = u64::from_le_bytes([a, b, c, d, e, f, 0, 0]);
        let [bytes, chars, lines, shift] =
            [0, 1, 2, 3].map(|n| saturating_usize(packed >> (n * BITS) & ((1 << BITS) - 1)));
        Self { bytes, chars, lines, shift: Shift::ALL.get(shift).copied().unwrap_or_default() }
    }
}

/// A block, and its place in the table.
#[derive(Clone, Copy)]
struct Entry {
    index: usize,
    span: Span,
}

/// The blocks of a text from its start, with no gaps.
#[derive(Clone)]
pub struct Table {
    /// The bytes of each block's [`PackedTally`].
    blocks: Vec<u8>,
    /// The start of each group of blocks. Never empty.
    groups: Vec<Point>,
    end: Point,
}

impl Table {
    pub fn new(start: Point) -> Self {
        Self { blocks: Vec::new(), groups: vec![start], end: start }
    }

    /// A table whose blocks are what [`Table::as_bytes`] gave.
    pub fn from_bytes(start: Point, bytes: Vec<u8>) -> Self {
        let mut table = Self::new(start);
        for group in bytes.as_chunks().0.chunks(GROUP) {
            let mut sum = Tally::default();
            for &block in group {
                sum = sum + PackedTally(block).into();
            }
            table.end = table.end.after(sum);
            table.groups.extend((group.len() == GROUP).then_some(table.end));
        }
        Self { blocks: bytes, ..table }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.blocks
    }

    fn packed(&self) -> &[[u8; PACKED]] {
        self.blocks.as_chunks().0
    }

    pub fn start(&self) -> Point {
        self.groups[0]
    }

    /// The last checkpoint.
    pub fn end(&self) -> Point {
        self.end
    }

    /// Adds the block that starts at the last checkpoint.
    pub fn push(&mut self, block: PackedTally) {
        self.blocks.extend(block.0);
        self.end = self.end.after(block.into());
        if self.packed().len().is_multiple_of(GROUP) {
            self.groups.push(self.end);
        }
    }

    /// The blocks in which two targets, in order, are first reached: the last block if one never is.
    pub fn blocks(&self, start: Target, end: Target) -> [Span; 2] {
        let first = self.find(start);
        let nearby = self.walk(first, end, NEARBY);
        let last = if end.reached_by(&nearby.span.end) { nearby } else { self.find(end) };
        [first.span, last.span]
    }

    /// Forgets the block in which `target` is first reached, and all after it.
    pub fn truncate(&mut self, target: Target) {
        let Entry { index, span } = self.find(target);
        self.blocks.truncate(index * PACKED);
        self.groups.truncate(index / GROUP + 1);
        self.end = span.start;
    }

    /// In bytes.
    pub fn memory(&self) -> usize {
        size_of_val(&*self.blocks) + size_of_val(&*self.groups)
    }

    /// The block in which `target` is first reached, or else the last one.
    fn find(&self, target: Target) -> Entry {
        let later = &self.groups[1..self.packed().len().div_ceil(GROUP).max(1)];
        let is_before = |start: &Point| !target.reached_by(start);
        // Each step of a binary search is a cache miss. Most texts are even enough to guess.
        let guess = saturating_usize(
            target.interpolate(Span { start: self.start(), end: self.end }, later.len() as u64),
        );
        let (low, high) = (guess.saturating_sub(2), later.len().min(guess + 2));
        let is_near =
            later[..low].last().is_none_or(is_before) && !later.get(high).is_some_and(is_before);
        let (low, high) = if is_near { (low, high) } else { (0, later.len()) };
        let group = low + later[low..high].partition_point(is_before);

        let (index, start) = (group * GROUP, self.groups[group]);
        let end =
            self.packed().get(index).map_or(start, |&block| start.after(PackedTally(block).into()));
        self.walk(Entry { index, span: Span { start, end } }, target, GROUP)
    }

    /// Goes on from a block, by at most `steps`, to the one in which `target` is reached.
    fn walk(&self, from: Entry, target: Target, steps: usize) -> Entry {
        let Entry { mut index, mut span } = from;
        for &block in self.packed().iter().skip(index + 1).take(steps) {
            if target.reached_by(&span.end) {
                break;
            }
            index += 1;
            span = Span { start: span.end, end: span.end.after(PackedTally(block).into()) };
        }
        Entry { index, span }
    }
}
