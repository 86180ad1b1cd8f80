//! Gives years to the times of a log that writes none.
//!
//! A time is in the latest year that puts it before the file was last written, and no more than half a year after the lines
//! below it. So a log may run for years, and yet step back.
//!
//! A silence of over half a year looks like a step back, so the lines before it get too late a year, unless the log
//! is sorted and has other silences of months. A text with no time of its own is taken to have been written now.

use jiff::{
    Timestamp, ToSpan,
    civil::{Date, DateTime},
    tz::Offset,
};

use super::{
    DAY,
    format::{ANY_YEAR, midnight},
};
use crate::library::text::TimeBlock;

/// In seconds. A log's clock may be ahead of its file's by a zone, and somewhat more.
const CLOCK_MARGIN: i64 = 2 * DAY;
/// A step back by more months than this is a step forward, into the next year.
const MOST_MONTHS_BACK: i64 = 6;

/// The years of a log's lines.
#[derive(Clone, Default)]
pub struct Years {
    /// Each is a line position, and the latest that a time can be from there on. If there are none, the log is being written now.
    limits: Vec<(u64, i64)>,
}

impl Years {
    /// For a log that was last written at `modified`. Each of its blocks must keep to one month.
    pub fn new(blocks: &[TimeBlock], modified: i64) -> Self {
        let is_one_month = |one: &TimeBlock, next: &TimeBlock| {
            month_of(one.written[0]) == month_of(next.written[0])
        };
        let months = Vec::from_iter(blocks.chunk_by(is_one_month));
        let months_back = if is_sparse_and_sorted(&months) { 0 } else { MOST_MONTHS_BACK };
        let written = modified + CLOCK_MARGIN;
        // For each run of lines in one month, from the last: its first time as written, and with its year.
        let (mut limits, mut below) = (Vec::new(), Vec::<[i64; 2]>::new());
        for month in months.into_iter().rev() {
            let first = month.iter().map(|block| block.written[0]).min().unwrap_or_default();
            let last = month.iter().map(|block| block.written[1]).max().unwrap_or_default();
            let limit = match below[..] {
                // A machine with no clock starts in January, and then goes on where it was.
                [.., [resumed, dated], _] if (last - resumed).abs() < 2 * DAY => {
                    end_of_month(dated, 1)
                }
                [.., [_, dated]] => end_of_month(dated, months_back),
                [] => written,
            };
            let dated = latest(first, limit.min(written));
            limits.push((month[0].line, end_of_month(dated, 0).min(written)));
            below.push([first, dated]);
        }
        limits.reverse();
        Self { limits }
    }

    /// A time of this line, with its year.
    pub fn complete(&self, line: u64, seconds: i64) -> i64 {
        let after = self.limits.partition_point(|&(first, _)| first <= line);
        let limit = self.limits.get(after.saturating_sub(1)).map(|&(_, limit)| limit);
        latest(seconds, limit.unwrap_or_else(|| Timestamp::now().as_second() + CLOCK_MARGIN))
    }
}

/// Whether a log is often silent for months, as a package manager's is, and never steps back by a little. What looks like a
/// long step back is then a longer silence.
fn is_sparse_and_sorted(months: &[&[TimeBlock]]) -> bool {
    let mut silences = 0;
    for pair in months.windows(2) {
        match (month_of(pair[1][0].written[0]) - month_of(pair[0][0].written[0])).rem_euclid(12) {
            3..=5 => silences += 1,
            10.. => return false,
            _ => {}
        }
    }
    silences >= 2
}

/// The month of a time as written, from 1.
pub fn month_of(seconds: i64) -> i8 {
    civil(seconds).month()
}

/// The last second of the month that is so many after that of a time.
fn end_of_month(seconds: i64, months_later: i64) -> i64 {
    midnight(civil(seconds).date().first_of_month().saturating_add((months_later + 1).months())) - 1
}

/// A time as a form with no year would have it.
pub(super) fn without_its_year(seconds: i64) -> i64 {
    latest(seconds, midnight(Date::constant(ANY_YEAR + 1, 1, 1)) - 1)
}

/// The same day and time in the latest year that puts it no later than `limit`.
pub(super) fn latest(seconds: i64, limit: i64) -> i64 {
    let (time, last_year) = (civil(seconds), civil(limit).year());
    // The 29th of February may be eight years away.
    for year in (last_year - 8..=last_year).rev() {
        if let Ok(date) = Date::new(year, time.month(), time.day())
            && midnight(date) + seconds.rem_euclid(DAY) <= limit
        {
            return midnight(date) + seconds.rem_euclid(DAY);
        }
    }
    seconds
}

/// A time as written. One beyond the calendar stands for its end.
pub(super) fn civil(seconds: i64) -> DateTime {
    Offset::UTC.to_datetime(timestamp(seconds))
}

/// Likewise, an instant.
pub(super) fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(if seconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
}
