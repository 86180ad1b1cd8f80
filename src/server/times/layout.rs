//! The one form and place in which a log has its times, and the reading of its lines by that.

use std::{borrow::Cow, sync::Arc};

use super::{
    LogTime, TimeFormat,
    fields::Suffixes,
    format::Parsed,
    forms::FORMS,
    keys::{self, KEYS},
    shape::Shape,
};
use crate::server::ansi;

/// In bytes. The rest of a line is never looked at.
pub const LONGEST_HEAD: usize = 1024 * 1024;
/// In bytes. A time that has no key must lie within so much of its line.
pub(super) const LONGEST_PREFIX: usize = 1024;
/// How a layout names the form that `time-format` gave.
pub(super) const GIVEN: usize = 255;

/// Where a line has its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Field(Field),
    /// Wherever the form's literal start first stands.
    Anywhere,
    /// Under the key that has this position in [`KEYS`].
    Json(u8),
    Logfmt(u8),
}

/// A place by what comes before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Field {
    /// How many fields do. Spaces, tabs and `,;|` part them, but not within square brackets.
    pub index: u8,
    /// The last byte before it that is no space: 0 for none, and `a` for any letter or digit.
    pub lead: u8,
    /// Whether any letter or digit does.
    pub follows_text: bool,
}

/// A log's form of times, and their place.
#[derive(Clone, Debug)]
pub struct Layout {
    pub format: Arc<TimeFormat>,
    /// The position of that in [`FORMS`], or [`GIVEN`].
    pub(super) form: usize,
    pub(super) place: Place,
    /// Those that `format` takes.
    pub(super) suffixes: Suffixes,
}

impl Layout {
    /// A number that stands for it, beside any `time-format`.
    pub fn as_number(&self) -> u64 {
        let place = match self.place {
            Place::Field(Field { index, lead, follows_text }) => [follows_text.into(), index, lead],
            Place::Anywhere => [2, 0, 0],
            Place::Json(key) => [3, key, 0],
            Place::Logfmt(key) => [4, key, 0],
        };
        let Suffixes { meridiem, spaced_zone } = self.suffixes;
        u64::from_le_bytes([
            0,
            place[0],
            place[1],
            place[2],
            meridiem.into(),
            spaced_zone.into(),
            0,
            0,
        ]) + self.form as u64
    }

    /// Undoes [`Layout::as_number`].
    pub fn from_number(number: u64, given: Option<&Arc<TimeFormat>>) -> Option<Self> {
        let [form, kind, index, lead, meridiem, spaced_zone, ..] = number.to_le_bytes();
        let place = match kind {
            0 | 1 => Place::Field(Field { index, lead, follows_text: kind == 1 }),
            2 => Place::Anywhere,
            3 => Place::Json(index),
            _ => Place::Logfmt(index),
        };
        let format = given.or_else(|| Some(&FORMS.get(usize::from(form))?.format))?.clone();
        let layout = Self { format, form: form.into(), place, suffixes: Suffixes::ALL };
        Some(layout.with_only(Suffixes { meridiem: meridiem == 1, spaced_zone: spaced_zone == 1 }))
    }

    pub(super) fn with_only(&self, suffixes: Suffixes) -> Self {
        Self { format: self.format.with_only(suffixes).into(), suffixes, ..*self }
    }

    /// For reading any lines of the log, which is quickest in their order.
    pub fn reader(&self) -> LineReader<'_> {
        LineReader {
            layout: self,
            is_at_the_start: self.place == Place::Field(Field::default()),
            shape: None,
        }
    }
}

/// Reads the times of a log's lines.
pub struct LineReader<'a> {
    layout: &'a Layout,
    is_at_the_start: bool,
    /// That of the latest time.
    shape: Option<Shape>,
}

impl LineReader<'_> {
    /// The time of a line, or of its first [`LONGEST_HEAD`] bytes. `None` if it starts no entry.
    #[inline(always)]
    pub fn time_of(&mut self, line: &str) -> Option<LogTime> {
        // Most logs start each line with a bare time, and the search for colours would cost as much as reading that.
        if self.is_at_the_start
            && !line.starts_with(' ')
            && let Some(parsed) = self.parse(line.as_bytes())
            && line.as_bytes().get(parsed.length).is_none_or(|&next| next != 0x1B)
        {
            return Some(parsed.time);
        }
        self.time_in_place(line)
    }

    /// Whether a line has the same second, in the same zone, as one that this has read. `true` is certain, and
    /// much quicker than [`LineReader::time_of`].
    #[inline(always)]
    pub fn has_read_its_second(&self, line: &str) -> bool {
        let (line, Layout { format, place, .. }) = (line.as_bytes(), self.layout);
        let at = match place {
            _ if self.is_at_the_start => Some(0),
            Place::Anywhere => {
                format.opening().next().and_then(|first| memchr::memchr(first, line))
            }
            _ => None,
        };
        at.zip(self.shape.as_ref()).is_some_and(|(at, shape)| shape.has_read(&line[at..]))
    }

    #[inline(always)]
    fn parse(&mut self, bytes: &[u8]) -> Option<Parsed> {
        match self.shape.as_mut().and_then(|shape| shape.read(bytes)) {
            None => self.parse_anew(bytes),
            parsed => parsed,
        }
    }

    fn parse_anew(&mut self, bytes: &[u8]) -> Option<Parsed> {
        let parsed = self.layout.format.parse(bytes)?;
        self.shape = Shape::of(bytes, parsed);
        Some(parsed)
    }

    fn time_in_place(&mut self, line: &str) -> Option<LogTime> {
        let Layout { format, place, .. } = self.layout;
        let line = head(line, matches!(place, Place::Json(_) | Place::Logfmt(_)));
        let line = line.as_bytes();
        let mut parse = |bytes: &[u8]| Some(self.parse(bytes)?.time);
        let has_key = |key: u8| {
            move |(name, _): &(&[u8], &[u8])| {
                KEYS.get(usize::from(key)).map(|key| key.as_bytes()) == Some(name)
            }
        };
        match *place {
            Place::Field(own) => {
                let near = fields(line).take_while(|(_, field)| field.index <= own.index);
                near.filter(|(_, field)| *field == own).find_map(|(at, _)| parse(&line[at..]))
            }
            Place::Anywhere => memchr::memchr_iter(format.opening().next()?, line)
                .find_map(|at| parse(&line[at..])),
            Place::Json(key) => parse(keys::of_json(line).find(has_key(key))?.1),
            Place::Logfmt(key) => parse(keys::of_logfmt(line).find(has_key(key))?.1),
        }
    }
}

/// The part of a line in which a time is looked for, without colours, or the NULs and BOMs that joining files leaves.
pub(super) fn head(line: &str, has_keys: bool) -> Cow<'_, str> {
    let line = if line.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
        line
    } else {
        line.trim_start_matches(['\0', '\u{FEFF}'])
    };
    let head =
        &line[..line.floor_char_boundary(if has_keys { LONGEST_HEAD } else { LONGEST_PREFIX })];
    if ansi::may_have_sequences(head.as_bytes()) { ansi::strip(head) } else { head.into() }
}

/// Each offset in a line at which a time could start, with its place. An indented line has none, unless that only lines
/// up a level or a number, as in ` INFO`.
pub(super) fn fields(line: &[u8]) -> impl Iterator<Item = (usize, Field)> {
    let start = line.iter().take_while(|&&byte| byte == b' ').count();
    let is_usable = match line[start..] {
        [b'\t', ..] => false,
        [b'A'..=b'Z', b'A'..=b'Z', ..] | [b'0'..=b'9', ..] => true,
        [b'a'..=b'z', ..] => start <= 1,
        _ => start == 0,
    };
    let mut bytes =
        line.iter().copied().enumerate().skip(if is_usable { start } else { line.len() });
    let (mut field, mut depth, mut before) = (Field::default(), 0u32, [b' '; 2]);
    let is_separator = |byte: u8| b",;|\t".contains(&byte);
    std::iter::from_fn(move || {
        for (at, byte) in bytes.by_ref() {
            let is_spaced = before[1] == b' ' && field.lead != 0 && !is_separator(field.lead);
            if depth == 0 && byte != b' ' && (is_spaced || is_separator(byte)) {
                field.index = field.index.checked_add(1)?;
            }
            // Not within a word, a number, a path or a `key=value`.
            let is_at_an_edge = match before {
                [earlier, b':'] => !earlier.is_ascii_digit(),
                [_, last] => !last.is_ascii_alphanumeric() && !b"._-/=+".contains(&last),
            };
            let found = (is_at_an_edge && byte != b' ' && (start == 0 || at > start))
                .then_some((at, field));
            before = [before[1], byte];
            match byte {
                b' ' => {}
                _ if byte.is_ascii_alphanumeric() || !byte.is_ascii() => {
                    (field.lead, field.follows_text) = (b'a', true)
                }
                _ => field.lead = byte,
            }
            depth = (depth + u32::from(byte == b'[')).saturating_sub(u32::from(byte == b']'));
            if found.is_some() {
                return found;
            }
        }
        None
    })
}
