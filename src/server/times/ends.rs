//! Completes the ends of a span that lack a date or a year, from what the log has.

use jiff::tz::{Offset, TimeZone};

use super::{
    DAY, During, LogTime,
    during::{Lacks, Moment},
    repeated_hour::offsets_of,
    years::{latest, timestamp},
};
use crate::library::{error::Result, text::TimeBlock};

/// The clock by which times with no zone are told, and what it showed last.
pub struct LogClock {
    zone: TimeZone,
    latest: i64,
}

impl LogClock {
    /// That of `tz`, or else of the log's `newest` block if that names a zone, or else the machine's. It has got as far as
    /// `now`, which is in seconds since 1970, or without that as far as the block.
    pub fn new(tz: Option<&TimeZone>, newest: Option<TimeBlock>, now: Option<i64>) -> Self {
        let own = newest.filter(|block| block.has_zones).and_then(|block| {
            Offset::from_seconds((block.written[1] - block.utc[1]).try_into().ok()?).ok()
        });
        let mut clock = Self {
            zone: tz.cloned().or(own.map(TimeZone::fixed)).unwrap_or_else(TimeZone::system),
            latest: 0,
        };
        clock.latest = match (now, newest) {
            (None, Some(block)) if !block.has_zones => block.written[1],
            (None, Some(block)) => clock.convert(block.utc[1], Some(0), None),
            (now, _) => clock.convert(now.unwrap_or_default(), Some(0), None),
        };
        clock
    }

    /// The start and the end of a span, each with its date. It fails if the end comes first.
    pub fn ends(&self, during: &During) -> Result<[Option<LogTime>; 2]> {
        let up_to_the_latest =
            |moment: Moment| up_to(moment, self.convert(self.latest, None, moment.time.offset));
        let start = during.start.map(up_to_the_latest);
        let end = match (start, during.start.and_then(|start| start.unit), during.end) {
            (Some(start), Some(unit), _) if during.is_one_unit => Some(start.plus(unit)),
            (Some(start), _, Some(end)) => {
                let start = LogTime {
                    seconds: self.convert(start.seconds, start.offset, end.time.offset),
                    ..start
                };
                Some(
                    Some(after(end, start))
                        .filter(|end| end.in_nanos() >= start.in_nanos())
                        .ok_or_else(|| during.backwards())?,
                )
            }
            (.., end) => end.map(up_to_the_latest),
        };
        Ok([start, end])
    }

    /// A time on the clock with one offset, as that with another shows it. `None` stands for this clock.
    fn convert(&self, seconds: i64, from: Option<i32>, to: Option<i32>) -> i64 {
        if from == to {
            return seconds;
        }
        let utc = seconds - from.map_or_else(|| offsets_of(&self.zone, seconds)[0], i64::from);
        utc + i64::from(to.unwrap_or_else(|| self.zone.to_offset(timestamp(utc)).seconds()))
    }
}

/// The latest such time up to `limit`, which is on the same clock.
fn up_to(Moment { time, lacks, .. }: Moment, limit: i64) -> LogTime {
    let seconds = match lacks {
        Lacks::Nothing => time.seconds,
        // A day that is still to come in the log is more likely meant than that of a year ago.
        Lacks::Year => latest(time.seconds, limit.saturating_add(31 * DAY)),
        Lacks::Date => limit - (limit - time.seconds).rem_euclid(DAY),
    };
    LogTime { seconds, ..time }
}

/// The first such time after `start`, which is on the same clock.
fn after(moment: Moment, start: LogTime) -> LogTime {
    match (moment.lacks, up_to(moment, start.seconds)) {
        (Lacks::Date, time) if time.in_nanos() <= start.in_nanos() => {
            LogTime { seconds: time.seconds + DAY, ..time }
        }
        (Lacks::Year, _) => up_to(moment, start.seconds.saturating_add(300 * DAY)),
        (_, time) => time,
    }
}
