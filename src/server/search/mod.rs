//! Finds the lines that a pattern selects, in any charset and in bounded memory.
//!
//! A line *matches* if the pattern is found in it. It is *selected* if it matches, or in an inverted
//! search if it does not. Every search is a [`Filter`]: `pieces` divides its ranges among threads,
//! `prefilter` skips the lines that cannot match, and `long_line` takes those that do not fit in memory.
//! `entries` keeps it to a span of time, or makes it take whole entries. Lines are given by their line positions, so the first is 0.
//!
//! A line that a `char=` range cuts is searched and returned as cut.

mod entries;
mod filter;
mod groups;
mod lines;
mod long_line;
mod matching;
mod pattern;
mod pieces;
mod prefilter;
mod request;
mod select;
#[cfg(test)]
mod tests;

pub use entries::{Entries, Scope, seems_to_have_times};
pub use filter::{Filter, first_runs};
pub use groups::LineRun;
pub use lines::Lines;
pub use matching::{count_lines, first_match};
pub use pattern::{Needle, Pattern, Query};
pub use pieces::lines_within;
pub use request::{Direction, Find, Search};
