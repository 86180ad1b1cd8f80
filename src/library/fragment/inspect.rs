//! The public ways to look into a fragment.

use super::{Check, Extent, Fragment, Part, Unit};

impl Fragment {
    /// Its ranges, in order. There is at least one.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }
}

impl Part {
    /// What [`start`](Self::start) and [`end`](Self::end) count.
    pub fn unit(&self) -> Unit {
        self.selector.unit
    }

    /// The position at which it starts, from 0. A number too large for 64 bits is `u64::MAX`.
    pub fn start(&self) -> u64 {
        self.selector.bounds().0
    }

    /// The position at which it ends, or `None` if it runs to the end of the text.
    pub fn end(&self) -> Option<u64> {
        match self.selector.extent {
            Extent::Position(end) | Extent::Range(_, end) => Some(end),
            Extent::From(_) => None,
        }
    }

    /// Whether it is written with one number, as `line=10` is. It then ends where it starts.
    pub fn is_position(&self) -> bool {
        matches!(self.selector.extent, Extent::Position(_))
    }

    /// The 5 of `L11C5-L20C3`: where it starts in its first line. As on GitHub, columns count UTF-16
    /// code units, from 1.
    pub fn start_column(&self) -> Option<u64> {
        self.columns?.first
    }

    /// The 3 of `L11C5-L20C3`: the column in its last line before which it ends.
    pub fn end_column(&self) -> Option<u64> {
        self.columns?.last
    }

    /// Its checks, as written.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }
}
