//! A span of time as it applies to one log: which entries are in it, and which blocks may have some.

use std::ops::Range;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::{
    DAY, During, LogTime, NANOS,
    during::{Lacks, Moment},
    years::{Years, civil, latest, timestamp},
};
use crate::library::{error::Result, text::TimeBlock};

/// In seconds. Threads write out of order by less, so a larger step back is the clock's.
const DISORDER: i64 = 60;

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

/// An hour that the clocks show twice, as they go back.
#[derive(Clone)]
pub struct Repeat {
    /// As written.
    pub seconds: Range<i64>,
    /// The lines at which the log goes from the first pass to the second, or back. With none, that is not known.
    turns: Vec<u64>,
    previous: Option<i64>,
    is_unclear: bool,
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
    /// The repeated hours that an end cuts, if the log names no zones. Each must be [given](Repeat::add) its entries.
    pub repeats: Vec<Repeat>,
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
            repeats: Vec::new(),
        };
        let newest =
            blocks.iter().map(|block| period.dated(block)).max_by_key(|block| block.utc[1]);
        // Times with no zone are told by the log's own clock, unless `tz` names another.
        let own_offset =
            newest.filter(|block| block.has_zones).map(|block| block.written[1] - block.utc[1]);
        let own_zone = own_offset
            .and_then(|offset| Offset::from_seconds(offset.try_into().ok()?).ok())
            .map(TimeZone::fixed);
        let clock_zone = zone.cloned().or(own_zone).unwrap_or_else(|| period.zone.clone());
        let clock = if zone.is_some() { Clock::Local } else { Clock::AsWritten };
        let shown = |utc: i64| utc + i64::from(clock_zone.to_offset(timestamp(utc)).seconds());
        let latest = match (now, newest) {
            (None, Some(block)) if block.has_zones => shown(block.utc[1]),
            (None, Some(block)) => block.written[1],
            (now, _) => shown(now.unwrap_or(modified)),
        };
        // What one end is on the clock of another.
        let convert = |seconds: i64, from: Option<i32>, to: Option<i32>| match (from, to) {
            (None, None) => seconds,
            (Some(from), None) => shown(seconds - i64::from(from)),
            (Some(from), Some(to)) => seconds + i64::from(to - from),
            (None, Some(to)) => seconds - offsets_of(&clock_zone, seconds)[0] + i64::from(to),
        };

        let up_to_the_latest =
            |moment: Moment| complete(moment, convert(latest, None, moment.time.offset));
        let start = during.start.map(up_to_the_latest);
        let mut end = during.end.map(up_to_the_latest);
        if let Some((start, moment)) = start.zip(during.end) {
            let after = LogTime {
                seconds: convert(start.seconds, start.offset, moment.time.offset),
                ..start
            };
            let next = next_after(moment, after);
            if next.in_nanos() < after.in_nanos() {
                return Err(during.backwards());
            }
            end = Some(next);
        }
        period.start = start.map(|start| period.bound(start, clock));
        period.end = end.map(|end| period.bound(end, clock));
        if let Some(unit) = during.start.and_then(|start| start.unit).filter(|_| during.is_one_unit)
        {
            period.end =
                period.start.map(|start| Bound { nanos: start.nanos + i128::from(unit), ..start });
        }
        if blocks.iter().any(|block| block.lacks_zones) {
            period.repeats = [period.start, period.end]
                .into_iter()
                .flatten()
                .filter_map(|bound| period.repeat_at(bound))
                .collect();
        }
        Ok(period)
    }

    /// The same span for lines that are written from now on, in this file or its successor.
    pub fn for_new_lines(&self) -> Self {
        let years = self.years.as_ref().map(|_| Years::default());
        Self { years, modified: i64::MAX, repeats: Vec::new(), ..self.clone() }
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

    /// The block with its year.
    pub fn dated(&self, block: &TimeBlock) -> TimeBlock {
        let years = self.with_year(block.line, block.written[0]) - block.written[0];
        let shift = |times: [i64; 2]| times.map(|seconds| seconds + years);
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

    fn repeat_at(
        &self,
        Bound { clock, nanos, offsets: [later, earlier] }: Bound,
    ) -> Option<Repeat> {
        let (utc, length) = (i64::try_from(nanos / NANOS).ok()?, earlier - later);
        let change = self.zone.following(timestamp(utc.saturating_sub(length + 1))).next()?;
        let at = change.timestamp().as_second();
        let goes_back = i64::from(change.offset().seconds()) == later && length > 0;
        (clock == Clock::Utc && goes_back && at < utc + length).then(|| Repeat {
            seconds: at + later..at + earlier,
            turns: Vec::new(),
            previous: None,
            is_unclear: false,
        })
    }

    /// The offsets that a time with no zone can have. They differ only in a repeated hour whose order does not tell.
    fn possible_offsets(&self, line: u64, seconds: i64) -> [i64; 2] {
        let [first, second] = offsets_of(&self.zone, seconds);
        match self.repeats.iter().find(|repeat| {
            repeat.seconds.contains(&seconds) && !repeat.is_unclear && !repeat.turns.is_empty()
        }) {
            Some(repeat) => {
                [[first, second][repeat.turns.partition_point(|&turn| turn <= line) % 2]; 2]
            }
            None if (seconds - first - DISORDER..seconds - second - DISORDER)
                .contains(&self.modified) =>
            {
                [first; 2]
            }
            None => [first, second],
        }
    }
}

impl Repeat {
    /// Takes the log's entries in order, with their years. Those outside the hour change nothing.
    pub fn add(&mut self, line: u64, seconds: i64) {
        if !self.seconds.contains(&seconds) || self.is_unclear {
            return;
        }
        let step = seconds - self.previous.replace(seconds).unwrap_or(seconds);
        let is_second_pass = self.turns.len() % 2 == 1;
        // A late line of the first pass is nearly the whole hour ahead of its neighbours.
        let is_late = is_second_pass && step > self.seconds.end - self.seconds.start - DISORDER;
        if step < -DISORDER || is_late {
            self.is_unclear = is_second_pass && !is_late || self.turns.len() > 1000;
            self.turns.push(line);
        }
    }
}

/// The offsets of a time on a zone's clocks, when they first show it and when they last do.
fn offsets_of(zone: &TimeZone, seconds: i64) -> [i64; 2] {
    let offsets = match zone.to_ambiguous_timestamp(civil(seconds)).offset() {
        AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => {
            [offset; 2]
        }
        AmbiguousOffset::Fold { before, after } => [before, after],
    };
    offsets.map(|offset| offset.seconds().into())
}

/// The latest such time up to `limit`, which is on the same clock.
fn complete(Moment { time, lacks, .. }: Moment, limit: i64) -> LogTime {
    let seconds = match lacks {
        Lacks::Nothing => time.seconds,
        // A day that is still to come in the log is more likely meant than that of a year ago.
        Lacks::Year => latest(time.seconds, limit.saturating_add(31 * DAY)),
        Lacks::Date => limit - (limit - time.seconds).rem_euclid(DAY),
    };
    LogTime { seconds, ..time }
}

/// The first such time after `start`, which is on the same clock.
fn next_after(moment: Moment, start: LogTime) -> LogTime {
    match (moment.lacks, complete(moment, start.seconds)) {
        (Lacks::Date, time) if time.in_nanos() <= start.in_nanos() => {
            LogTime { seconds: time.seconds + DAY, ..time }
        }
        (Lacks::Year, _) => complete(moment, start.seconds.saturating_add(300 * DAY)),
        (_, time) => time,
    }
}
