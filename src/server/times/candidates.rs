//! Goes through a sample of lines, and notes each form and place in which some of them have a time.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::{
    Layout, LogTime,
    fields::Suffixes,
    format::Parsed,
    forms::{Form, Trust},
    keys::{self, KEYS},
    layout::{self, Field, GIVEN, LONGEST_PREFIX, Place},
};

/// A time with more fields before it is taken to be a part of a message.
const MOST_FIELDS: u8 = 10;
/// So many layouts are told apart. A text with more is no log.
const MOST_CANDIDATES: usize = 200;

/// What comes before a time that is not its line's own: another time or a date in any form, or the start of a sentence.
static BEFORE_A_MENTION: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let time = r"(^|[^\w:])\d{1,2}:\d\d\b|\d\d:\d\d:\d\d([^\w:]|$)";
    let date = r"\b\d{1,4}[/-]\d\d?[/-]\d{1,4}|^\W*(\d{6,}|\d+\.\d{3,})[\s\]]";
    let sentence = r"^([A-Za-z]+ )*(on|at|since|until|from|to|by|of|before|after) $";
    Regex::new(&format!("(?-u){time}|{date}|{sentence}"))
});

/// A layout that some lines of the sample have.
pub struct Candidate {
    pub layout: Layout,
    pub trust: Trust,
    /// The numbers of those lines in the sample, in order, and their times. There is at least one.
    pub lines: Vec<(usize, LogTime)>,
    /// The lengths of their times together.
    pub bytes: usize,
    /// How many of them have AM or PM, and how many a zone after a space.
    meridiems: usize,
    spaced_zones: usize,
}

impl Candidate {
    /// Its layout, with only the suffixes that its times usually have. In any other log, those words start a message.
    pub fn narrowed(&self) -> Layout {
        let count = self.lines.len();
        self.layout.with_only(Suffixes {
            meridiem: 10 * self.meridiems >= 9 * count,
            spaced_zone: 2 * self.spaced_zones > count,
        })
    }
}

/// The candidates of a sample, in the order in which they first appear.
pub struct Tally<'a> {
    forms: &'a [Form],
    is_given: bool,
    pub candidates: Vec<Candidate>,
    /// The numbers of the lines that are neither blank nor indented, and of those that are no candidate's.
    pub unindented: Vec<usize>,
    pub unread: Vec<usize>,
}

impl<'a> Tally<'a> {
    /// It looks for these forms. If the one form `is_given`, it is trusted anywhere in a line.
    pub fn of(sample: &[&str], forms: &'a [Form], is_given: bool) -> Self {
        let mut tally = Self {
            forms,
            is_given,
            candidates: Vec::new(),
            unindented: Vec::new(),
            unread: Vec::new(),
        };
        for (number, line) in sample.iter().enumerate() {
            let line = layout::head(line, true);
            let has_a_time = tally.add_keys(number, line.as_bytes())
                || tally.add_first_time(number, line.as_bytes());
            if line.starts_with(|first: char| !first.is_whitespace()) {
                tally.unindented.push(number);
                tally.unread.extend((!has_a_time).then_some(number));
            }
        }
        tally
    }

    /// Each of these says whether the line had any time.
    fn add_keys(&mut self, number: usize, line: &[u8]) -> bool {
        let is_json = line.starts_with(b"{");
        let pairs: Vec<_> =
            if is_json { keys::of_json(line).collect() } else { keys::of_logfmt(line).collect() };
        let mut has_any = false;
        for (name, value) in pairs {
            if let Some(key) = (0..)
                .zip(KEYS)
                .find_map(|(position, key)| (key.as_bytes() == name).then_some(position))
            {
                has_any |= self.add_times(
                    number,
                    value,
                    if is_json { Place::Json(key) } else { Place::Logfmt(key) },
                );
            }
        }
        has_any
    }

    /// A later time is a part of the line's message.
    fn add_first_time(&mut self, number: usize, line: &[u8]) -> bool {
        if line.starts_with(b"{") && !self.is_given {
            return false;
        }
        let line = &line[..line.len().min(LONGEST_PREFIX)];
        let fits = |&(at, field): &(usize, Field)| {
            self.forms.iter().any(|form| read(form, &line[at..], Place::Field(field)).is_some())
        };
        let first =
            layout::fields(line).take_while(|(_, field)| field.index <= MOST_FIELDS).find(fits);
        if let Some(at) =
            self.first_marked(line).filter(|&at| first.is_none_or(|(other, _)| at <= other))
        {
            return self.add_times(number, &line[at..], Place::Anywhere);
        }
        let Some((at, field)) = first else { return false };
        let is_a_mention = at > 0
            && !self.is_given
            && BEFORE_A_MENTION.as_ref().is_ok_and(|before| before.is_match(&line[..at]));
        !is_a_mention && self.add_times(number, &line[at..], Place::Field(field))
    }

    /// The offset of the first time whose form has no fixed place.
    fn first_marked(&self, line: &[u8]) -> Option<usize> {
        let first = |form: &Form| {
            memchr::memchr_iter(form.format.opening().next()?, line)
                .find(|&at| form.format.parse(&line[at..]).is_some())
        };
        self.forms.iter().filter(|form| form.trust == Trust::Anywhere).filter_map(first).min()
    }

    /// Counts each form that `bytes` start with.
    fn add_times(&mut self, line: usize, bytes: &[u8], place: Place) -> bool {
        let mut has_any = false;
        for (position, form) in self.forms.iter().enumerate() {
            let Some(parsed) = read(form, bytes, place) else { continue };
            let position = if self.is_given { GIVEN } else { position };
            let is_same =
                |other: &Candidate| (other.layout.form, other.layout.place) == (position, place);
            if !self.candidates.iter().any(is_same) && self.candidates.len() < MOST_CANDIDATES {
                let layout = Layout {
                    format: form.format.clone(),
                    form: position,
                    place,
                    suffixes: Suffixes::ALL,
                };
                self.candidates.push(Candidate {
                    layout,
                    trust: form.trust,
                    lines: Vec::new(),
                    bytes: 0,
                    meridiems: 0,
                    spaced_zones: 0,
                });
            }
            if let Some(candidate) = self.candidates.iter_mut().find(|other| is_same(other)) {
                candidate.lines.push((line, parsed.time));
                candidate.bytes += parsed.length;
                candidate.meridiems += usize::from(parsed.suffixes.meridiem);
                candidate.spaced_zones += usize::from(parsed.suffixes.spaced_zone);
            }
            has_any = true;
        }
        has_any
    }
}

/// The time that `bytes` start with, if `form` reads one and is trusted in that place.
fn read(form: &Form, bytes: &[u8], place: Place) -> Option<Parsed> {
    let is_trusted = match (form.trust, place) {
        (Trust::Anywhere, place) => place == Place::Anywhere,
        (_, Place::Anywhere) => false,
        (Trust::Number, Place::Field(field)) => {
            !field.follows_text
                && (field.lead == b'[' || bytes.iter().take(11).any(|&byte| byte == b'.'))
        }
        (Trust::AtTheStart, Place::Field(field)) => !field.follows_text,
        _ => true,
    };
    is_trusted.then(|| form.format.parse(bytes))?
}
