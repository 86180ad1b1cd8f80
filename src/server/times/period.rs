//! A span of time as it applies to one log: which entries are in it, and which blocks may have some.

use jiff::tz::TimeZone;

use super::{
    DAY, During, LogTime, NANOS,
    ends::LogClock,
    repeated_hour::{DISORDER, RepeatedHour, offsets_of},
    years::{Years, timestamp},
};
use crate::library::{error::Result, text::TimeBlock};

/// The clock by which an end of the span is told.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clock {
    /// The log's own, whatever its zone.
    AsWritten,
    /// That of `tz`.
    Local,
    Utc,
}

#[derive(Clone, Copy)]
struct Bound {
    clock: Clock,
    /// Since 1970 on that clock.
    nanos: i128,
    /// In seconds: the least and the greatest offset that the zone has in the days around it.
    offsets: [i64; 2],
}

/// A span of time for one log.
#[derive(Clone)]
pub struct Period {
    start: Option<Bound>,
    end: Option<Bound>,
    /// That of the times which name none.
    zone: TimeZone,
    /// `None` if the log writes them.
    years: Option<Years>,
    /// When the log was last written.
    modified: i64,
    /// The repeated hours that an end cuts, if the log names no zones. Each must be [given](RepeatedHour::add) its entries.
    pub repeated_hours: Vec<RepeatedHour>,
}

impl Period {
    /// For the log that has these blocks, and was last written at `modified`, in seconds since 1970. A time of day is looked
    /// for up to `now` if that is given, and else up to the newest entry. It fails if the span ends before it starts.
    pub fn new(
        during: &During,
        zone: Option<&TimeZone>,
        (blocks, has_years): (&[TimeBlock], bool),
        modified: i64,
        now: Option<i64>,
    ) -> Result<Self> {
        let mut period = Self {
            start: None,
            end: None,
            zone: zone.cloned().unwrap_or_else(TimeZone::system),
            years: (!has_years).then(|| Years::new(blocks, modified)),
            modified,
            repeated_hours: Vec::new(),
        };
        let newest =
            blocks.iter().map(|block| period.dated(block)).max_by_key(|block| block.utc[1]);
        let clock = if zone.is_some() { Clock::Local } else { Clock::AsWritten };
        let ends = LogClock::new(zone, newest, now).ends(during)?;
        [period.start, period.end] = ends.map(|end| end.map(|end| period.bound(end, clock)));
        for Bound { clock, nanos, offsets } in [period.start, period.end].into_iter().flatten() {
            if clock == Clock::Utc && blocks.iter().any(|block| block.lacks_zones) {
                let utc = i64::try_from(nanos / NANOS).ok();
                period
                    .repeated_hours
                    .extend(utc.and_then(|utc| RepeatedHour::at(&period.zone, utc, offsets)));
            }
        }
        Ok(period)
    }

    /// The same span for lines that are written from now on, in this file or its successor.
    pub fn for_new_lines(&self) -> Self {
        let years = self.years.as_ref().map(|_| Years::default());
        Self { years, modified: i64::MAX, repeated_hours: Vec::new(), ..self.clone() }
    }

    /// Whether the entry that starts at this line position, with this time, is in the span.
    pub fn contains(&self, line: u64, time: LogTime) -> bool {
        let time = LogTime { seconds: self.with_year(line, time.seconds), ..time };
        let is_within = |offset: i64| {
            let on = |clock: Clock| {
                let utc = time.seconds - offset;
                let seconds = match clock {
                    Clock::Local if time.offset.is_some() => {
                        utc + i64::from(self.zone.to_offset(timestamp(utc)).seconds())
                    }
                    Clock::AsWritten | Clock::Local => time.seconds,
                    Clock::Utc => utc,
                };
                LogTime { seconds, ..time }.in_nanos()
            };
            self.start.is_none_or(|start| on(start.clock) >= start.nanos)
                && self.end.is_none_or(|end| on(end.clock) < end.nanos)
        };
        let needs_a_zone =
            [self.start, self.end].iter().flatten().any(|bound| bound.clock == Clock::Utc);
        match time.offset {
            Some(offset) => is_within(offset.into()),
            None if needs_a_zone => {
                self.possible_offsets(line, time.seconds).into_iter().any(is_within)
            }
            None => is_within(0),
        }
    }

    /// Whether a block may have entries in the span. `false` is certain.
    pub fn may_overlap(&self, block: &TimeBlock) -> bool {
        let block = self.dated(block);
        // The least and the greatest second that the block's entries can have on the clock of a bound.
        let extent = |Bound { clock, offsets: [least, greatest], .. }: Bound| match clock {
            Clock::Local if block.has_zones => {
                let (least, greatest) = if block.lacks_zones {
                    (least.min(0), greatest.max(0))
                } else {
                    (least, greatest)
                };
                [block.utc[0] + least, block.utc[1] + greatest]
            }
            Clock::Utc if block.lacks_zones => {
                let (least, greatest) = if block.has_zones {
                    (least.min(0), greatest.max(0))
                } else {
                    (least, greatest)
                };
                [block.utc[0] - greatest, block.utc[1] - least]
            }
            Clock::Utc => block.utc,
            Clock::AsWritten | Clock::Local => block.written,
        };
        self.start.is_none_or(|start| i128::from(extent(start)[1] + 1) * NANOS > start.nanos)
            && self.end.is_none_or(|end| i128::from(extent(end)[0]) * NANOS < end.nanos)
    }

    /// A time of the entry at this line position, with a year if it has none.
    pub fn with_year(&self, line: u64, seconds: i64) -> i64 {
        self.years.as_ref().map_or(seconds, |years| years.complete(line, seconds))
    }

    /// The block with its years. If it has two, it takes in all that lies between.
    pub fn dated(&self, block: &TimeBlock) -> TimeBlock {
        let [first, last] =
            block.written.map(|seconds| self.with_year(block.line, seconds) - seconds);
        let shift =
            |[least, greatest]: [i64; 2]| [least + first.min(last), greatest + first.max(last)];
        TimeBlock { written: shift(block.written), utc: shift(block.utc), ..*block }
    }

    fn bound(&self, time: LogTime, clock: Clock) -> Bound {
        let near = [-2 * DAY, 0, 2 * DAY].map(|days| {
            self.zone.to_offset(timestamp(time.seconds.saturating_add(days))).seconds()
        });
        let offsets =
            [near[0].min(near[1]).min(near[2]).into(), near[0].max(near[1]).max(near[2]).into()];
        match time.offset {
            Some(offset) => Bound {
                clock: Clock::Utc,
                nanos: time.in_nanos() - i128::from(offset) * NANOS,
                offsets,
            },
            None => Bound { clock, nanos: time.in_nanos(), offsets },
        }
    }

    /// The offsets that a time with no zone can have. They differ only in a repeated hour whose order does not tell.
    fn possible_offsets(&self, line: u64, seconds: i64) -> [i64; 2] {
        let offsets @ [first, second] = offsets_of(&self.zone, seconds);
        match self.repeated_hours.iter().find_map(|repeat| repeat.pass_of(line, seconds)) {
            Some(pass) => [offsets[pass]; 2],
            // The second pass had not come when the log was last written.
            None if (seconds - first - DISORDER..seconds - second - DISORDER)
                .contains(&self.modified) =>
            {
                [first; 2]
            }
            None => offsets,
        }
    }
}
