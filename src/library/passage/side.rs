//! The two sides of a passage, as an index into anything that is kept for each.

use std::ops::{Index, IndexMut};

/// Indexes a pair: `place[Start]` is where a place starts, and `depths[End]` is how well the text
/// after it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The passage's start, and the text before it.
    Start,
    /// The passage's end, and the text after it.
    End,
}

impl Side {
    /// In the order of a pair.
    pub const BOTH: [Self; 2] = [Self::Start, Self::End];

    pub fn opposite(self) -> Self {
        match self {
            Self::Start => Self::End,
            Self::End => Self::Start,
        }
    }
}

impl<T> Index<Side> for [T; 2] {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> IndexMut<Side> for [T; 2] {
    #[inline]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}
