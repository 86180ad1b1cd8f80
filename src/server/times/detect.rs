//! Finds a log's layout from a sample of its lines. A misread time would be a wrong slice, so any doubt is a refusal.

use std::sync::{Arc, LazyLock};

use regex::bytes::Regex;

use super::{
    Layout, TimeFormat,
    forms::{FORMS, Form, Trust},
    keys::{self, FIRST_WEAK_KEY, KEYS},
    layout::{self, Field, GIVEN, Place},
    no_times,
};
use crate::library::error::Error;

/// A time with more fields before it is taken to be a part of a message.
const MOST_FIELDS: u8 = 10;
/// So many layouts are told apart. A text with more is no log.
const MOST_CANDIDATES: usize = 200;
const EXAMPLE: &str = "%d/%m/%Y %H:%M:%S";

/// What may be a time or a date in a form that is not known.
static ANY_TIME: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    Regex::new(
        r"(?-u)(^|[^\w:])\d{1,2}:\d\d\b|\d\d:\d\d:\d\d([^\w:]|$)|\b\d{1,4}[/-]\d\d?[/-]\d{1,4}|^\W*(\d{6,}|\d+\.\d{3,})[\s\]]",
    )
});
/// A line that starts with a date in any form, and a time of day.
static DATED: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    Regex::new(
        r#"(?-u)^([^\s="]{1,20}?( +[^\s="]{0,10}){0,3}?)?\d\S{0,4}[ T_:,-]+\d\d?:\d\d?:\d\d?"#,
    )
});

/// What a sample shows.
pub enum Detection {
    Found(Layout),
    /// Its dates can all be read with the day first, and with the month first.
    EitherOrder([Layout; 2]),
    /// It seems to have times that cannot be read for certain. This is a `no-times` error.
    Doubtful(Error),
    Nothing,
}

/// A layout that some lines of the sample have.
struct Candidate {
    layout: Layout,
    trust: Trust,
    /// The numbers of those lines in the sample, in order.
    lines: Vec<usize>,
    /// The lengths of their times together.
    bytes: usize,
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
    let mut tally = Tally {
        forms: only.as_ref().map_or(&FORMS[..], |only| only),
        is_given: given.is_some(),
        ..Tally::default()
    };
    for (number, line) in sample.iter().enumerate() {
        tally.add_line(number, layout::head(line, true).as_bytes());
    }
    let Some(best) = tally.best() else {
        return match given {
            Some(format) => Detection::Doubtful(no_times(
                &format!("no line has a time like {:?}", format.pattern),
                EXAMPLE,
            )),
            None if 5 * sample.iter().filter(|line| has_a_clock(line)).count()
                > 2 * tally.unindented.len().max(1) =>
            {
                Detection::Doubtful(no_times(
                    "this text's times are in a form that is not known",
                    EXAMPLE,
                ))
            }
            None => Detection::Nothing,
        };
    };
    if given.is_some() {
        return Detection::Found(best.layout.clone());
    }
    if let Some(cause) = tally.doubt_about(best, sample) {
        return Detection::Doubtful(no_times(
            cause,
            &best.layout.format.pattern.replace("%!", "I"),
        ));
    }
    match tally.twin_of(best) {
        Some(twin) if twin.lines == best.lines => {
            Detection::EitherOrder([best.layout.clone(), twin.layout.clone()])
        }
        _ => Detection::Found(best.layout.clone()),
    }
}

#[derive(Default)]
struct Tally<'a> {
    forms: &'a [Form],
    is_given: bool,
    candidates: Vec<Candidate>,
    /// The numbers of the lines that are neither blank nor indented.
    unindented: Vec<usize>,
    /// Of those that start with a time in no known form.
    unknown: Vec<usize>,
}

impl Tally<'_> {
    /// Only a line's first time counts, since a later one is a part of its message.
    fn add_line(&mut self, number: usize, line: &[u8]) {
        if line.first().is_some_and(|first| !first.is_ascii_whitespace()) {
            self.unindented.push(number);
        }
        let is_json = line.starts_with(b"{");
        let pairs: Vec<_> =
            if is_json { keys::of_json(line).collect() } else { keys::of_logfmt(line).collect() };
        let mut has_a_key = false;
        for (name, value) in pairs {
            if let Some(key) = KEYS
                .iter()
                .position(|key| key.as_bytes() == name)
                .and_then(|key| key.try_into().ok())
            {
                has_a_key |= self.add_times(
                    number,
                    value,
                    if is_json { Place::Json(key) } else { Place::Logfmt(key) },
                );
            }
        }
        if has_a_key || is_json && !self.is_given {
            return;
        }
        let line = &line[..line.len().min(1024)];
        let is_preceded = |at: usize| ANY_TIME.as_ref().is_ok_and(|any| any.is_match(&line[..at]));
        let mut found = None;
        for (at, field) in layout::fields(line).take_while(|(_, field)| field.index <= MOST_FIELDS)
        {
            if self.fits_any(&line[at..], field) {
                found = Some((at, field));
                break;
            }
        }
        let marked =
            self.first_marked(line).filter(|&at| found.is_none_or(|(other, _)| at <= other));
        match (marked, found) {
            (Some(at), _) => {
                self.add_times(number, &line[at..], Place::Anywhere);
            }
            (_, Some((at, field))) if self.is_given || !is_preceded(at) => {
                self.add_times(number, &line[at..], Place::Field(field));
            }
            _ if DATED.as_ref().is_ok_and(|dated| dated.is_match(line)) => {
                self.unknown.push(number)
            }
            _ => {}
        }
    }

    fn fits_any(&self, bytes: &[u8], field: Field) -> bool {
        self.forms.iter().any(|form| length_of(form, bytes, Place::Field(field)).is_some())
    }

    /// The offset of the first time whose form has no fixed place.
    fn first_marked(&self, line: &[u8]) -> Option<usize> {
        let marked = self.forms.iter().filter(|form| form.trust == Trust::Anywhere);
        let first = |form: &Form| {
            memchr::memchr_iter(form.format.opening().next()?, line)
                .find(|&at| form.format.parse(&line[at..]).is_some())
        };
        marked.filter_map(first).min()
    }

    /// Counts each form that `bytes` start with, and says whether there was any.
    fn add_times(&mut self, line: usize, bytes: &[u8], place: Place) -> bool {
        let mut has_any = false;
        for (index, form) in self.forms.iter().enumerate() {
            let Some(length) = length_of(form, bytes, place) else { continue };
            let index = if self.is_given { GIVEN } else { index };
            let is_same =
                |other: &Candidate| (other.layout.form, other.layout.place) == (index, place);
            if !self.candidates.iter().any(is_same) && self.candidates.len() < MOST_CANDIDATES {
                let layout = Layout { format: form.format.clone(), form: index, place };
                self.candidates.push(Candidate {
                    layout,
                    trust: form.trust,
                    lines: Vec::new(),
                    bytes: 0,
                });
            }
            if let Some(candidate) = self.candidates.iter_mut().find(|other| is_same(other)) {
                candidate.lines.push(line);
                candidate.bytes += length;
            }
            has_any = true;
        }
        has_any
    }

    /// The most frequent place, with the form that reads the most there.
    fn best(&self) -> Option<&Candidate> {
        let credible =
            || self.candidates.iter().rev().filter(|candidate| self.is_credible(candidate));
        let most = credible().max_by_key(|candidate| {
            (
                candidate.lines.len(),
                !candidate.has_a_weak_key(),
                candidate.layout.place == Place::Json(0),
            )
        })?;
        // Each entry may have several lines that hold dates, but the entry comes first.
        let leads = |other: &&Candidate| {
            other.is_at_the_start()
                && other.lines[0] < most.lines[0]
                && 20 * other.lines.len() >= most.lines.len()
        };
        let leading = credible().filter(leads).max_by_key(|other| other.lines.len());
        let place = leading.filter(|_| !most.is_at_the_start()).unwrap_or(most).layout.place;
        credible().filter(|other| other.layout.place == place).max_by_key(|other| other.bytes)
    }

    /// Any prose may hold a few dates within its lines.
    fn is_credible(&self, candidate: &Candidate) -> bool {
        let count = candidate.lines.len();
        let is_on_the_first_line =
            self.unindented.first().is_none_or(|&first| candidate.lines[0] <= first);
        self.is_given
            || candidate.is_at_the_start()
            || 3 * count >= self.unindented.len()
            || is_on_the_first_line && count > 1
    }

    fn twin_of(&self, candidate: &Candidate) -> Option<&Candidate> {
        let form = match candidate.trust {
            Trust::DayFirst => candidate.layout.form + 1,
            Trust::MonthFirst => candidate.layout.form - 1,
            _ => return None,
        };
        self.candidates
            .iter()
            .find(|other| (other.layout.form, other.layout.place) == (form, candidate.layout.place))
    }

    fn doubt_about(&self, best: &Candidate, sample: &[&str]) -> Option<&'static str> {
        let lacks = |line: &&usize| best.lines.binary_search(line).is_err();
        if best.trust == Trust::Never {
            return Some(
                "this text's years have two digits, so its dates can be read in several ways",
            );
        }
        if self.twin_of(best).is_some_and(|twin| twin.lines.iter().any(|line| lacks(&line))) {
            return Some("some of this text's dates have the day first, and others the month");
        }
        let mut others = self.unknown.clone();
        for other in &self.candidates {
            let have_keys = other.key().is_some() && best.key().is_some();
            if other.is_at_the_start() && best.key().is_none() || have_keys {
                others.extend(other.lines.iter().filter(lacks));
            }
            let is_as_likely = have_keys
                && other.lines == best.lines
                && other.has_a_weak_key() == best.has_a_weak_key();
            if is_as_likely && best.layout.place != Place::Json(0) && disagree(best, other, sample)
            {
                return Some(
                    "this text's lines have several times, and it is not clear which is their own",
                );
            }
        }
        others.sort_unstable();
        others.dedup();
        (others.len() > 1 && 50 * others.len() >= best.lines.len())
            .then_some("this text has times in several forms")
    }
}

impl Candidate {
    fn is_at_the_start(&self) -> bool {
        matches!(
            self.layout.place,
            Place::Field(Field { follows_text: false, .. }) | Place::Anywhere
        )
    }

    fn key(&self) -> Option<usize> {
        match self.layout.place {
            Place::Json(key) | Place::Logfmt(key) => Some(key.into()),
            Place::Field(_) | Place::Anywhere => None,
        }
    }

    fn has_a_weak_key(&self) -> bool {
        self.key().is_some_and(|key| key >= FIRST_WEAK_KEY)
    }
}

/// Whether a line that is not indented has something like `2:05:07`.
fn has_a_clock(line: &str) -> bool {
    let is_one = |bytes: &[u8]| {
        matches!(
            bytes,
            [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']
        )
    };
    !line.starts_with([' ', '\t']) && line.as_bytes().windows(7).take(1024).any(is_one)
}

/// The length of the time that `bytes` start with, if `form` reads one and is trusted in that place.
fn length_of(form: &Form, bytes: &[u8], place: Place) -> Option<usize> {
    let is_first = matches!(place, Place::Field(Field { follows_text: false, .. }));
    let is_trusted = match (form.trust, place) {
        (Trust::Anywhere, place) => place == Place::Anywhere,
        (_, Place::Anywhere) => false,
        (_, Place::Json(_) | Place::Logfmt(_)) => true,
        (Trust::Number, Place::Field(field)) => {
            is_first && (field.lead == b'[' || bytes.iter().take(11).any(|&byte| byte == b'.'))
        }
        (Trust::AtTheStart, _) => is_first,
        _ => true,
    };
    Some(is_trusted.then(|| form.format.parse(bytes))??.length)
}

/// Whether two keys of the same lines hold times that are more than a minute apart.
fn disagree(one: &Candidate, other: &Candidate, sample: &[&str]) -> bool {
    let (mut first, mut second) = (one.layout.reader(), other.layout.reader());
    one.layout.place != other.layout.place
        && one.lines.iter().any(|&line| {
            let [one, other] = [&mut first, &mut second].map(|reader| {
                reader
                    .time_of(sample[line])
                    .map_or(0, |time| time.seconds - i64::from(time.offset.unwrap_or(0)))
            });
            one.abs_diff(other) > 60
        })
}
