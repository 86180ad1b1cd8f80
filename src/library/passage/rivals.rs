//! What both versions of the token record of a passage's lookalikes.

/// How well other places matched when the passage was pinned, each by two depths. Entry `n` is 0 if
/// no place had a first depth of `n` or more, and else 1 + the greatest second depth among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rivals<const N: usize>(pub [usize; N]);

impl<const N: usize> Rivals<N> {
    pub const NONE: Self = Self([0; N]);

    /// Records a place with these two depths.
    pub fn add(&mut self, first: usize, second: usize) {
        for entry in &mut self.0[..=first] {
            *entry = (second + 1).max(*entry);
        }
    }

    /// Whether some rival matched at least as well in both ways, so that a place may be that rival.
    pub fn covers(self, first: usize, second: usize) -> bool {
        self.0[first] > second
    }
}
