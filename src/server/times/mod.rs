//! The times in a log's lines, and the spans that are asked of them. Nothing here reads a text: `search::entries` does.
//!
//! | Question | Module |
//! |---|---|
//! | What does this time say? | `format`, `item`, `suffix`, `fields`, `shape` |
//! | Where in a line is it? | `layout`, `keys` |
//! | Which form and place does this log use? | `forms`, `candidates`, `detect` |
//! | What does `during` say? | `during`, `ends` |
//! | Is this entry in that span? | `period`, `years`, `repeated_hour` |
//! | What does the config say of this file? | `rules` |
//!
//! A time is kept *as written*: in seconds since 1970, as if its clock showed UTC. Its zone and any missing year are
//! applied for each request.
//!
//! Saved gzip indexes hold what this module reads. If that changes, raise `FORMAT` in `library/source/gzip/saved.rs`.

mod candidates;
mod detect;
mod during;
mod ends;
mod fields;
mod format;
mod forms;
mod item;
mod keys;
mod layout;
mod period;
mod repeated_hour;
mod rules;
mod shape;
mod suffix;
#[cfg(test)]
mod tests;
mod years;

use std::sync::Arc;

pub use detect::{Detection, detect};
pub use during::During;
pub use format::{LogTime, TimeFormat};
use jiff::tz::TimeZone;
pub use layout::{LONGEST_HEAD, Layout, LineReader};
pub use period::Period;
pub use repeated_hour::RepeatedHour;
pub use rules::{Rule, Rules, zone};
pub use years::month_of;

use crate::library::error::{Error, Kind};

/// What an error suggests for `time-format`, if it knows no better.
pub const EXAMPLE_FORMAT: &str = "%d/%m/%Y %H:%M:%S";
const NANOS: i128 = 1_000_000_000;
const DAY: i64 = 24 * 3600;

/// What a request asks of a log's entries. It has a span, or whole entries, or both.
#[derive(Clone, Debug, Default)]
pub struct TimeQuery {
    pub during: Option<During>,
    /// Whether a search takes whole entries for lines.
    pub wants_entries: bool,
    /// `None` leaves the form to detection.
    pub format: Option<Arc<TimeFormat>>,
    /// The zone of times that name none.
    pub zone: Option<TimeZone>,
}

/// A `no-times` error, with an example of its cure.
pub fn no_times(cause: &str, example: &str) -> Error {
    Kind::NoTimes.because(format!("{cause}; give their form, as in time-format={example}"))
}
