//! Gives years to the times of a log that writes none.
//!
//! Lines of one month in a row share a year: the latest that puts them before the file was last written, and no more than
//! some months after the lines below. So a log may run for years, and yet step back.

use jiff::{
    Timestamp, ToSpan,
    civil::{Date, DateTime},
    tz::Offset,
};

use super::{DAY, format::midnight};
use crate::library::text::TimeBlock;

/// In seconds. A log's clock may be ahead of its file's by a zone, and somewhat more.
const CLOCK_MARGIN: i64 = 2 * DAY;
/// A step back by more months than this is a step forward, into the next year.
const MOST_MONTHS_BACK: i64 = 8;

/// The years of a log's lines.
#[derive(Clone, Default)]
pub struct Years {
    /// Each is a line position, and the last time of the month that starts there. If there are none, the log is being written now.
    limits: Vec<(u64, i64)>,
}

impl Years {
    /// For a log that was last written at `modified`. Each of its blocks must keep to one month.
    pub fn new(blocks: &[TimeBlock], modified: i64) -> Self {
        let (mut limits, mut limit) = (Vec::new(), modified + CLOCK_MARGIN);
        let is_one_month = |one: &TimeBlock, next: &TimeBlock| {
            month_of(one.written[0]) == month_of(next.written[0])
        };
        for month in blocks.chunk_by(is_one_month).rev() {
            let last =
                latest(month.iter().map(|block| block.written[1]).max().unwrap_or_default(), limit);
            limits.push((month[0].line, last));
            let too_late =
                civil(last).date().first_of_month().saturating_add((MOST_MONTHS_BACK + 1).months());
            limit = (midnight(too_late) - 1).min(modified + CLOCK_MARGIN);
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

/// The month of a time as written, from 1.
pub fn month_of(seconds: i64) -> i8 {
    civil(seconds).month()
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
