//! The checkpoints themselves, in seven bytes each.

use crate::text::{
    Point, Span, Target,
    codec::{Shift, Tally},
    narrow,
};

/// Every so many blocks, a whole point is kept. The rest are sums from there.
const GROUP: usize = 32;

/// The tally of the text between two checkpoints, a few KiB apart.
#[derive(Clone, Copy)]
pub struct Block([u8; 6]);

/// Bits for each of a block's three counts. Its shift takes the rest.
const BITS: u32 = 14;

impl From<Tally> for Block {
    fn from(Tally { bytes, chars, lines, shift }: Tally) -> Self {
        debug_assert!(bytes.max(chars) < 1 << BITS);
        let shift = Shift::ALL.iter().position(|&other| other == shift).unwrap_or_default();
        let packed =
            [shift, lines, chars, bytes].iter().fold(0, |all, &field| all << BITS | field as u64);
        let [low @ .., _, _] = packed.to_le_bytes();
        Self(low)
    }
}

impl From<Block> for Tally {
    fn from(Block([a, b, c, d, e, f]): Block) -> Self {
        let packed = u64::from_le_bytes([a, b, c, d, e, f, 0, 0]);
        let [bytes, chars, lines, shift] =
            [0, 1, 2, 3].map(|n| narrow(packed >> (n * BITS) & ((1 << BITS) - 1)));
        Self { bytes, chars, lines, shift: Shift::ALL.get(shift).copied().unwrap_or_default() }
    }
}

#[derive(Clone)]
pub struct Table {
    blocks: Vec<Block>,
    /// The start of each group of blocks. Never empty.
    groups: Vec<Point>,
    end: Point,
}

impl Table {
    pub fn new(start: Point) -> Self {
        Self { blocks: Vec::new(), groups: vec![start], end: start }
    }

    pub fn start(&self) -> Point {
        self.groups[0]
    }

    /// The last checkpoint.
    pub fn end(&self) -> Point {
        self.end
    }

    pub fn push(&mut self, block: Block) {
        self.blocks.push(block);
        self.end = self.end.after(block.into());
        if self.blocks.len().is_multiple_of(GROUP) {
            self.groups.push(self.end);
        }
    }

    /// The block in which `target` is first reached: the last block if it never is.
    pub fn block(&self, target: Target) -> Span {
        self.find(target).1
    }

    /// Forgets the block in which `target` is first reached, and all after it.
    pub fn truncate(&mut self, target: Target) {
        let (index, block) = self.find(target);
        self.blocks.truncate(index);
        self.groups.truncate(index / GROUP + 1);
        self.end = block.start;
    }

    pub fn memory(&self) -> usize {
        size_of_val(&*self.blocks) + size_of_val(&*self.groups)
    }

    fn find(&self, target: Target) -> (usize, Span) {
        let later = &self.groups[1..self.blocks.len().div_ceil(GROUP).max(1)];
        let group = later.partition_point(|start| !target.reached_by(start));
        let start = self.groups[group];
        let mut found = (0, Span { start, end: start });
        for (index, &block) in self.blocks.iter().enumerate().skip(group * GROUP) {
            let start = found.1.end;
            found = (index, Span { start, end: start.after(block.into()) });
            if target.reached_by(&found.1.end) {
                break;
            }
        }
        found
    }
}
