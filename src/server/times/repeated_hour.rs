//! The hour that clocks show twice as they go back. In a log that names no zones, only the order of the lines tells the two apart.

use std::ops::Range;

use jiff::tz::{AmbiguousOffset, TimeZone};

use super::years::{civil, timestamp};

/// In seconds. Threads write out of order by less, so a larger step back is the clock's.
pub const DISORDER: i64 = 60;
/// A log that goes to and fro more often says nothing by its order.
const MOST_TURNS: usize = 1000;

/// One such hour of one log.
#[derive(Clone)]
pub struct RepeatedHour {
    /// As written.
    pub seconds: Range<i64>,
    /// The lines at which the log goes from the first pass to the second, or back.
    turns: Vec<u64>,
    previous: Option<i64>,
    is_unclear: bool,
}

impl RepeatedHour {
    /// The one that an instant lies in, if any. `later` and `earlier` are the least and the greatest offset around that.
    pub(super) fn at(zone: &TimeZone, utc: i64, [later, earlier]: [i64; 2]) -> Option<Self> {
        let length = earlier - later;
        let change = zone.following(timestamp(utc.saturating_sub(length + 1))).next()?;
        let at = change.timestamp().as_second();
        let goes_back = i64::from(change.offset().seconds()) == later && length > 0;
        (goes_back && at < utc + length).then(|| Self {
            seconds: at + later..at + earlier,
            turns: Vec::new(),
            previous: None,
            is_unclear: false,
        })
    }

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
            self.is_unclear = is_second_pass && !is_late || self.turns.len() > MOST_TURNS;
            self.turns.push(line);
        }
    }

    /// 0 if an entry is in the first pass, and 1 in the second. `None` if it is in neither, or that is not known.
    pub(super) fn pass_of(&self, line: u64, seconds: i64) -> Option<usize> {
        let is_known =
            self.seconds.contains(&seconds) && !self.is_unclear && !self.turns.is_empty();
        is_known.then(|| self.turns.partition_point(|&turn| turn <= line) % 2)
    }
}

/// The offsets of a time on a zone's clocks, when they first show it and when they last do.
pub fn offsets_of(zone: &TimeZone, seconds: i64) -> [i64; 2] {
    let offsets = match zone.to_ambiguous_timestamp(civil(seconds)).offset() {
        AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => {
            [offset; 2]
        }
        AmbiguousOffset::Fold { before, after } => [before, after],
    };
    offsets.map(|offset| offset.seconds().into())
}
