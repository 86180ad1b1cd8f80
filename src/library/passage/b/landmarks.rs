//! Chooses a text's landmarks: lines that show later that a text is still the same document.
//!
//! They are the lines with the least hashes, which is a random choice that needs no memory, and
//! whose hashes take few bits however many lines there are. How they are chosen among those is not
//! part of the token's format.

use std::{collections::BTreeMap, ops::Range};

use twox_hash::XxHash3_64;

use super::{
    rings::REACH,
    skeleton::{LF, Skeleton},
    token::{LANDMARKS, Landmarks},
};
use crate::library::passage::logs::{MANY_DIGITS, has_a_time, is_log_with_times};

/// Bytes of skeleton. A shorter line could be in any text.
const SHORTEST_LINE: usize = 12;
const SAMPLE_SIZE: usize = 64;

/// The least hex digits that are taken for a checksum, as SHA-1 has. A request's id is seldom so
/// long.
const SHORTEST_HASH: usize = 40;

/// Calls `visit` with the place and hash of each line that could be a landmark, and starts in the
/// skeleton's own stretch.
pub fn each_line(skeleton: &Skeleton, mut visit: impl FnMut(Range<usize>, u64)) {
    let from = skeleton.own.start;
    let mut breaks = memchr::memchr_iter(LF, &skeleton.line_breaks[from..]).map(|at| from + at);
    let mut start = breaks.next().unwrap_or(usize::MAX);
    while start < skeleton.own.end
        && let Some(end) = breaks.next()
    {
        if (SHORTEST_LINE..=REACH).contains(&(end - start)) {
            visit(start..end, XxHash3_64::oneshot(&skeleton.bytes[start..end]));
        }
        start = end;
    }
}

#[derive(Clone, Copy)]
struct Line {
    is_unique: bool,
    digits: usize,
    has_a_time: bool,
    /// Its offset in the skeleton.
    offset: u64,
}

/// The digits of a checksum say nothing of when a line was written.
fn without_hashes(line: &[u8]) -> Vec<u8> {
    let mut rest = Vec::new();
    for run in line.chunk_by(|a, b| a.is_ascii_hexdigit() == b.is_ascii_hexdigit()) {
        let letters = run.iter().filter(|byte| matches!(byte, b'a'..=b'f')).count();
        if !run[0].is_ascii_hexdigit() || run.len() < SHORTEST_HASH || letters < run.len() / 6 {
            rest.extend(run);
        }
    }
    rest
}

/// Versions such as `1.2.3` do not count, so that a list of dependencies is not taken for a log.
fn digits_outside_versions(line: &[u8]) -> usize {
    let mut digits = 0;
    for number in line.split(|&byte| !byte.is_ascii_digit() && byte != b'.') {
        let parts = || number.split(|&byte| byte == b'.').filter(|part| !part.is_empty());
        let is_version = parts().count() == 3 && parts().all(|part| part.len() <= 3);
        if !is_version {
            digits += parts().map(<[u8]>::len).sum::<usize>();
        }
    }
    digits
}

/// The distinct lines with the least hashes so far.
#[derive(Default)]
pub struct Sample(BTreeMap<u64, Line>);

impl Sample {
    /// Samples the lines that start in the skeleton's own stretch, with offsets from there.
    pub fn of(skeleton: &Skeleton) -> Self {
        let (mut sample, mut greatest) = (Self::default(), u64::MAX);
        each_line(skeleton, |line, hash| {
            if hash <= greatest {
                let bytes = &skeleton.bytes[line.clone()];
                let bytes = &without_hashes(bytes);
                let line = Line {
                    is_unique: true,
                    digits: digits_outside_versions(bytes),
                    has_a_time: has_a_time(bytes),
                    offset: (line.start - skeleton.own.start) as u64,
                };
                greatest = sample.add(hash, line).unwrap_or(greatest);
            }
        });
        sample
    }

    /// Takes in the sample of a stretch that starts at `offset`.
    pub fn merge(&mut self, other: Self, offset: u64) {
        for (hash, line) in other.0 {
            self.add(hash, Line { offset: offset + line.offset, ..line });
        }
    }

    /// Gives the hash that was left out to make room, if any.
    fn add(&mut self, hash: u64, line: Line) -> Option<u64> {
        self.0.entry(hash).and_modify(|known| known.is_unique = false).or_insert(line);
        if self.0.len() > SAMPLE_SIZE { self.0.pop_last().map(|(hash, _)| hash) } else { None }
    }

    /// Landmarks for the passage at these offsets. Its own lines are left out, since they would be in
    /// any text that has it. In a log, so are the lines that could recur.
    pub fn choose(&self, passage: Range<u64>) -> Landmarks {
        let mut lines: Vec<_> = self.0.iter().map(|(&hash, &line)| (hash, line)).collect();
        lines.retain(|(_, line)| line.is_unique && !passage.contains(&line.offset));
        let first = self.0.values().min_by_key(|line| line.offset);
        let log = LogKind::of(&lines, first.is_some_and(|line| line.has_a_time));
        if let Some(log) = log {
            lines.retain(|(_, line)| log.is_marked(line));
        }
        let hashes: Vec<_> = lines.iter().take(LANDMARKS).map(|&(hash, _)| hash).collect();
        Landmarks::new(&hashes, log.is_some())
    }
}

/// What marks the lines of a log that do not recur.
#[derive(Clone, Copy)]
enum LogKind {
    Times,
    Ids,
    Numbers,
}

impl LogKind {
    /// `None` if these lines, each with its hash, do not look like a log's.
    fn of(lines: &[(u64, Line)], starts_with_a_time: bool) -> Option<Self> {
        let all = lines.len();
        let count = |kind: Self| lines.iter().filter(|(_, line)| kind.is_marked(line)).count();
        if is_log_with_times(count(Self::Times), all / 4, starts_with_a_time) {
            Some(Self::Times)
        } else if count(Self::Ids) >= LANDMARKS.max(all / 3) {
            Some(Self::Ids)
        } else if count(Self::Numbers) >= LANDMARKS.max(all * 3 / 4) {
            Some(Self::Numbers)
        } else {
            None
        }
    }

    fn is_marked(self, line: &Line) -> bool {
        match self {
            Self::Times => line.has_a_time,
            Self::Ids => line.digits >= MANY_DIGITS,
            Self::Numbers => line.digits > 0,
        }
    }
}
