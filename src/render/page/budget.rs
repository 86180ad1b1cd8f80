//! How much a window may hold, so that a page stays small whatever its text.

use super::{MOST_ROWS, row::Row};

/// What a window may hold. Its first row always fits.
#[derive(Clone, Copy)]
pub struct Budget {
    pub rows: u64,
    pub chars: u64,
    nodes: usize,
}

impl Budget {
    pub const FULL: Self = Self { rows: MOST_ROWS, chars: 80 * 1024, nodes: 7000 };
    /// Before a range near the top, enough to start from the top.
    pub const LONG_LEAD: Self = Self { rows: 400, chars: 32 * 1024, nodes: 2400 };
    /// Before any other, so little that the range is in view even without scripts.
    pub const SHORT_LEAD: Self = Self { rows: 8, ..Self::LONG_LEAD };

    pub fn shared_by(self, count: usize) -> Self {
        let count = count.max(1);
        Self {
            rows: self.rows / count as u64,
            chars: self.chars / count as u64,
            nodes: self.nodes / count,
        }
    }

    /// Takes the row's share, if there is that much left.
    pub fn spend(&mut self, row: &Row) -> bool {
        let chars = row.shown;
        let fits = self.rows > 0 && chars <= self.chars && row.nodes <= self.nodes;
        *self = match fits {
            true => Self {
                rows: self.rows - 1,
                chars: self.chars - chars,
                nodes: self.nodes - row.nodes,
            },
            false => Self { rows: 0, chars: 0, nodes: 0 },
        };
        fits
    }
}
