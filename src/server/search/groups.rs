//! Adds the lines around matches, as `grep -C` does. It works on line positions alone.

use std::ops::Range;

/// Lines in a row that are all matches, or all context.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LineRun {
    pub lines: Range<u64>,
    pub is_context: bool,
}

impl LineRun {
    /// The positions of the lines of `runs` that are not only context.
    pub fn matches(runs: &[Self]) -> Vec<u64> {
        runs.iter().filter(|run| !run.is_context).flat_map(|run| run.lines.clone()).collect()
    }
}

/// Takes matches in order, and gives the runs to show. No line is given twice.
#[derive(Clone)]
pub struct Groups {
    around: u64,
    /// No line before this one is given any more.
    given_to: u64,
    /// Where the context after the latest match ends.
    context_end: u64,
}

impl Groups {
    /// For lines from the position `first` on, with `around` lines of context on each side of a
    /// match.
    pub fn new(around: u64, first: u64) -> Self {
        Self { around, given_to: first, context_end: first }
    }

    /// Adds these matches to `runs`, with the context that comes before them.
    pub fn add(&mut self, matches: Range<u64>, runs: &mut Vec<LineRun>) {
        self.add_context_up_to(matches.start, runs);
        let before = matches.start.saturating_sub(self.around).max(self.given_to)..matches.start;
        if !before.is_empty() {
            runs.push(LineRun { lines: before, is_context: true });
        }
        (self.given_to, self.context_end) = (matches.end, matches.end.saturating_add(self.around));
        runs.push(LineRun { lines: matches, is_context: false });
    }

    /// Adds the context after the latest match, as far as it lies before the position `end`.
    pub fn add_context_up_to(&mut self, end: u64, runs: &mut Vec<LineRun>) {
        let after = self.given_to..self.context_end.min(end);
        if !after.is_empty() {
            self.given_to = after.end;
            runs.push(LineRun { lines: after, is_context: true });
        }
    }

    /// No line before this position is given any more.
    pub fn given_to(&self) -> u64 {
        self.given_to
    }

    /// The context after the latest match that has not been given yet.
    pub fn owed_context(&self) -> Range<u64> {
        self.given_to..self.context_end
    }
}
