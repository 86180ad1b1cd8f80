//! Chooses a log's layout among the candidates of a sample. A misread time would be a wrong slice, so doubt is a refusal.
//!
//! The layout of the first entry is the log's, since the dates in messages come after that. Another takes its place only if
//! that first line looks like a banner. The choice is in doubt if other lines look like entries too.
//!
//! That takes 2% of the entries. Fewer count as parts of the entries above them, as does a single line that is out
//! of order.

use std::sync::{Arc, LazyLock};

use regex::bytes::Regex;

use super::{
    DAY, EXAMPLE_FORMAT, Layout, LogTime, TimeFormat,
    candidates::{Candidate, Tally},
    forms::{FORMS, Form, Trust},
    keys::{FIRST_WEAK_KEY, KEYS},
    layout::{Field, LONGEST_PREFIX, Place},
    no_times,
    years::without_its_year,
};
use crate::library::error::Error;

/// A candidate that has so many times the lines of an earlier one dwarfs it.
const DWARFING: usize = 20;
/// One stray line in so many entries raises no doubt.
const ENTRIES_FOR_A_STRAY: usize = 50;
/// A time that is no further into its line than this many fields may follow a level, a thread or a process.
const FIELDS_OF_A_HEADER: u8 = 3;
/// So many lines with a time in one place are no accident, however far into them that is.
const MANY_LINES: usize = 10;

/// A line that starts with a date of numbers and a time of day, and one that starts with a month in any language.
static DATED: LazyLock<Result<[Regex; 2], regex::Error>> = LazyLock::new(|| {
    let clock = r"[ T_:,-]+\d\d?:\d\d?:\d\d?";
    Ok([
        Regex::new(&format!(r"(?-u)^\[?\d[\d./-]{{4,9}}{clock}"))?,
        Regex::new(&format!(r"(?-u)^\[?(\S{{2,7}} +){{1,2}}\d\d?,?( \d{{4}})?{clock}"))?,
    ])
});

/// What a sample shows.
#[derive(Clone)]
pub enum Detection {
    Found(Layout),
    /// Its dates can all be read with the day first, and with the month first.
    EitherOrder([Layout; 2]),
    /// It seems to have times that cannot be read for certain. This is a `no-times` error.
    Doubtful(Error),
    Nothing,
}

/// The layout of the log from which these lines were taken, in order. With a `given` form, only the place is looked for.
pub fn detect(sample: &[&str], given: Option<&Arc<TimeFormat>>) -> Detection {
    let only = given.map(|format| {
        let is_marked = format.opening().any(|byte| byte.is_ascii_alphabetic());
        [Form {
            format: format.clone(),
            trust: if is_marked { Trust::Anywhere } else { Trust::Always },
        }]
    });
    let tally = Tally::of(sample, only.as_ref().map_or(&FORMS[..], |only| only), given.is_some());
    let Some(best) = best(&tally, given.is_some()) else {
        let clocks = tally.unindented.iter().filter(|&&line| has_a_clock(sample[line])).count();
        return match given {
            Some(format) => Detection::Doubtful(no_times(
                &format!("no line has a time like {:?}", format.pattern),
                EXAMPLE_FORMAT,
            )),
            // Some logs give each entry two lines.
            None if 5 * clocks > 2 * tally.unindented.len() => Detection::Doubtful(no_times(
                "this text's times are in a form that is not known",
                EXAMPLE_FORMAT,
            )),
            None => Detection::Nothing,
        };
    };
    let twin = twin_of(best, &tally);
    let cause = if tally.candidates.iter().any(|other| is_a_rival_key(best, other)) {
        "this text's lines have several times, and it is not clear which is their own"
    } else if best.trust == Trust::Never {
        "this text's years have two digits, so its dates can be read in several ways"
    } else if twin.is_some_and(|twin| twin.lines.iter().any(|&(line, _)| !has_line(best, line))) {
        "some of this text's dates have the day first, and others the month"
    } else if given.is_none() && has_other_entries(best, &tally, sample) {
        "this text has times in several forms or places"
    } else if let Some(twin) = twin.filter(|twin| twin.lines.len() == best.lines.len()) {
        return Detection::EitherOrder([best.narrowed(), twin.narrowed()]);
    } else {
        return Detection::Found(best.narrowed());
    };
    Detection::Doubtful(no_times(cause, &example(&best.layout)))
}

fn best<'a>(tally: &'a Tally<'_>, is_given: bool) -> Option<&'a Candidate> {
    let credible = Vec::from_iter(
        tally.candidates.iter().filter(|candidate| is_given || is_credible(candidate, tally)),
    );
    // Of equals, `max_by_key` gives the last.
    let most_frequent = |is_wanted: &dyn Fn(&Candidate) -> bool| {
        let rank = |candidate: &&Candidate| {
            (candidate.lines.len(), !has_a_weak_key(candidate), is_standard_key(candidate))
        };
        credible.iter().rev().copied().filter(|candidate| is_wanted(candidate)).max_by_key(rank)
    };
    let first_line = credible.first()?.lines[0].0;
    let first = most_frequent(&|candidate| candidate.lines[0].0 == first_line)?;
    let place = most_frequent(&|other| displaces(other, first)).unwrap_or(first).layout.place;
    credible
        .iter()
        .rev()
        .copied()
        .filter(|other| other.layout.place == place)
        .max_by_key(|other| other.bytes)
}

/// Any prose may hold a few dates within its lines.
fn is_credible(candidate: &Candidate, tally: &Tally<'_>) -> bool {
    let count = candidate.lines.len();
    let is_in_a_header =
        matches!(candidate.layout.place, Place::Field(field) if field.index <= FIELDS_OF_A_HEADER);
    let is_on_the_first_line =
        tally.unindented.first().is_none_or(|&first| candidate.lines[0].0 <= first);
    is_prominent(candidate)
        || count >= MANY_LINES
        || 3 * count >= tally.unindented.len()
        || is_in_a_header && (count > 1 || is_on_the_first_line)
}

/// Whether the lines of `first` are more likely a banner, or strays, before the entries of `other`.
fn displaces(other: &Candidate, first: &Candidate) -> bool {
    let dwarfs = other.lines.len() > DWARFING * first.lines.len();
    let is_near =
        seconds_between((first, first.lines[0].1), (other, other.lines[0].1)).abs() < 2 * DAY;
    if is_prominent(other) {
        return other.lines.len() > first.lines.len() && (is_near || dwarfs);
    }
    let signs = [is_near, !is_prominent(first), first.lines.len() == 1];
    dwarfs && signs.into_iter().filter(|&sign| sign).count() >= 2
}

/// Whether it stands where messages seldom have a time.
fn is_prominent(candidate: &Candidate) -> bool {
    starts_its_line(candidate) || key_of(candidate).is_some()
}

fn starts_its_line(candidate: &Candidate) -> bool {
    matches!(
        candidate.layout.place,
        Place::Field(Field { follows_text: false, lead: 0 | b'[', .. }) | Place::Anywhere
    )
}

/// Whether enough lines that `best` cannot read look like entries. They would get the times of others.
fn has_other_entries(best: &Candidate, tally: &Tally<'_>, sample: &[&str]) -> bool {
    let has_month_names = best.layout.format.pattern.contains("%b");
    let is_dated = |line: &[u8]| {
        DATED.as_ref().is_ok_and(|[numbers, names]| {
            numbers.is_match(line) || has_month_names && names.is_match(line)
        })
    };
    let mut strays = Vec::from_iter(
        tally.unread.iter().copied().filter(|&line| is_dated(sample[line].as_bytes())),
    );
    let mut is_any_in_order = false;
    for other in &tally.candidates {
        // After a header of fields, a time can be pushed along by one of them.
        let may_be_own =
            is_prominent(other) || !is_prominent(best) && other.layout.form == best.layout.form;
        for &(line, time) in
            other.lines.iter().filter(|&&(line, _)| may_be_own && !has_line(best, line))
        {
            let is_in_order = is_in_order(best, other, line, time);
            is_any_in_order |= is_in_order;
            let have_keys = key_of(best).is_some() && key_of(other).is_some();
            strays.extend((is_in_order || starts_its_line(other) || have_keys).then_some(line));
        }
    }
    strays.sort_unstable();
    strays.dedup();
    (is_any_in_order || strays.len() > 1) && ENTRIES_FOR_A_STRAY * strays.len() >= best.lines.len()
}

/// Whether a line of `other` has a time between those of the entries around it, as an entry would.
fn is_in_order(best: &Candidate, other: &Candidate, line: usize, time: LogTime) -> bool {
    let next = best.lines.partition_point(|&(entry, _)| entry < line);
    let since =
        |index: usize| Some(seconds_between((best, best.lines.get(index)?.1), (other, time)));
    match (next.checked_sub(1).and_then(since), since(next)) {
        (Some(before), Some(after)) => before >= 0 && after <= 0,
        (Some(before), None) => is_prominent(other) && (0..DAY).contains(&before),
        (None, _) => false,
    }
}

/// From one time to another, as far as their forms let them be compared.
fn seconds_between(from: (&Candidate, LogTime), to: (&Candidate, LogTime)) -> i64 {
    let zones = from.1.offset.zip(to.1.offset).map_or(0, |(from, to)| to - from);
    let have_years = from.0.layout.format.has_a_year() && to.0.layout.format.has_a_year();
    let [from, to] = [from.1.seconds, to.1.seconds]
        .map(|seconds| if have_years { seconds } else { without_its_year(seconds) });
    to - from - i64::from(zones)
}

/// Whether `other` is as likely a key, on the same lines, with times that are more than a minute away.
fn is_a_rival_key(best: &Candidate, other: &Candidate) -> bool {
    let is_as_likely = key_of(best).zip(key_of(other)).is_some_and(|(own, key)| own != key)
        && !is_standard_key(best)
        && has_a_weak_key(best) == has_a_weak_key(other)
        && best.lines.len() == other.lines.len();
    let disagree = |(&(line, own), &(other_line, time)): (&(usize, LogTime), &(usize, LogTime))| {
        line == other_line && seconds_between((best, own), (other, time)).abs() > 60
    };
    is_as_likely && best.lines.iter().zip(&other.lines).any(disagree)
}

fn twin_of<'a>(candidate: &Candidate, tally: &'a Tally<'_>) -> Option<&'a Candidate> {
    let form = match candidate.trust {
        Trust::DayFirst => candidate.layout.form + 1,
        Trust::MonthFirst => candidate.layout.form - 1,
        _ => return None,
    };
    tally
        .candidates
        .iter()
        .find(|other| (other.layout.form, other.layout.place) == (form, candidate.layout.place))
}

fn has_line(candidate: &Candidate, line: usize) -> bool {
    candidate.lines.binary_search_by_key(&line, |&(line, _)| line).is_ok()
}

fn key_of(candidate: &Candidate) -> Option<usize> {
    match candidate.layout.place {
        Place::Json(key) | Place::Logfmt(key) => Some(key.into()),
        Place::Field(_) | Place::Anywhere => None,
    }
}

/// `@timestamp` is never anything but an entry's own time.
fn is_standard_key(candidate: &Candidate) -> bool {
    key_of(candidate) == Some(0)
}

fn has_a_weak_key(candidate: &Candidate) -> bool {
    key_of(candidate).is_some_and(|key| key >= FIRST_WEAK_KEY)
}

/// A `time-format` for a layout.
fn example(layout: &Layout) -> String {
    let pattern = layout.format.pattern.replace("%!", "I");
    let quote = if pattern == "%s" { "" } else { "\"" };
    match layout.place {
        Place::Json(key) => format!("\"{}\":{quote}{pattern}", KEYS[usize::from(key)]),
        Place::Logfmt(key) => format!("{}={pattern}", KEYS[usize::from(key)]),
        Place::Field(_) | Place::Anywhere => pattern,
    }
}

/// Whether a line has something like `2:05:07` near its start.
fn has_a_clock(line: &str) -> bool {
    let is_one = |bytes: &[u8]| {
        matches!(
            bytes,
            [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']
        )
    };
    line.as_bytes().windows(7).take(LONGEST_PREFIX).any(is_one)
}
