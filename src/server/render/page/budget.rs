//! How much a window may hold, so that a page stays small whatever its text.

use super::{MOST_ROWS, row::Row};

/// How many more rows, characters and DOM nodes a window may hold. Its first row is shown in any case.
#[derive(Clone, Copy)]
pub struct Budget {
    pub rows: u64,
    pub chars: u64,
    nodes: usize,
}

impl Budget {
    pub const FULL: Self = Self { rows: MOST_ROWS, chars: 80 * 1024, nodes: 7000 };
    /// For the rows before a range near the top: enough to start from the top.
    pub const LONG_LEAD: Self = Self { rows: 400, chars: 32 * 1024, nodes: 2400 };
    /// For the rows before any other range: so few that the range is in view even without scripts.
    pub const SHORT_LEAD: Self = Self { rows: 8, ..Self::LONG_LEAD };

    /// One of `count` equal parts.
    pub fn divided_by(self, count: usize) -> Self {
        let count = count.max(1);
        Self {
            rows: self.rows / count as u64,
            chars: self.chars / count as u64,
            nodes: self.nodes / count,
        }
    }

    /// Subtracts the row's cost, and returns whether it fitted. Once a row has not, no other does.
    pub fn spend(&mut self, row: &Row) -> bool {
        let fits = self.rows > 0 && row.shown <= self.chars && row.nodes <= self.nodes;
        if fits {
            self.rows -= 1;
            self.chars -= row.shown;
            self.nodes -= row.nodes;
        } else {
            *self = Self { rows: 0, chars: 0, nodes: 0 };
        }
        fits
    }
}
