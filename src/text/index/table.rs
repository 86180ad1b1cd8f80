//! The checkpoints themselves, in nine bytes each.

use crate::text::{
    Point, Span, Target,
    codec::{Shift, Tally},
};

/// Every so many blocks, a whole point is kept. The rest are sums from there.
const GROUP: usize = 32;

/// The tally of the text between two checkpoints, a few KiB apart.
#[derive(Clone, Copy)]
pub struct Block {
    bytes: u16,
    chars: u16,
    lines: u16,
    shift: Shift,
}

impl From<Tally> for Block {
    fn from(tally: Tally) -> Self {
        debug_assert!(tally.bytes < usize::from(u16::MAX));
        let short = |count| u16::try_from(count).unwrap_or(u16::MAX);
        let Tally { bytes, chars, lines, shift } = tally;
        Self { bytes: short(bytes), chars: short(chars), lines: short(lines), shift }
    }
}

impl From<Block> for Tally {
    fn from(Block { bytes, chars, lines, shift }: Block) -> Self {
        Self { bytes: bytes.into(), chars: chars.into(), lines: lines.into(), shift }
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
