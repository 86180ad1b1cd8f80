//! A compiled `find` or `regex`, and how it is matched against lines that fit in memory.

use std::{borrow::Cow, ops::Range};

use regex::{Regex, RegexBuilder};
use regex_syntax::{
    ParserBuilder,
    hir::{Hir, HirKind},
};

use super::{lines::Lines, prefilter::LinePrefilter};
use crate::{
    library::error::{Error, Kind, Result},
    server::ansi,
};

/// In bytes.
const LONGEST_PATTERN: usize = 4096;
/// The most matches that are highlighted in one line.
const MOST_IN_A_LINE: usize = 200;
/// In bytes, of a compiled pattern.
const SIZE_LIMIT: usize = 4 * 1024 * 1024;
/// At worst, matching visits every position of the pattern for every byte. This many visits take about a second.
const VISITS: usize = 100_000_000;

/// What to look for: the value of `find`, or of `regex`.
#[derive(Clone, Debug, Hash, PartialEq, Eq)]
pub enum Needle {
    Literal(String),
    Regex(String),
    /// Neither, so that every line matches, and only its time decides.
    Any,
}

impl Needle {
    /// The parameter that gives it, and its value.
    pub fn as_parameter(&self) -> (&'static str, &str) {
        match self {
            Self::Literal(text) => ("find", text),
            Self::Regex(pattern) => ("regex", pattern),
            Self::Any => ("find", ""),
        }
    }
}

/// Which lines a search selects.
#[derive(Clone, Debug, Hash)]
pub struct Query {
    pub needle: Needle,
    pub ignores_case: bool,
    /// Whether it is those that do not match.
    pub is_inverted: bool,
    /// Whether lines are matched without their escape sequences.
    pub strips_ansi: bool,
}

impl From<Needle> for Query {
    fn from(needle: Needle) -> Self {
        Self { needle, ignores_case: false, is_inverted: false, strips_ansi: false }
    }
}

/// A [`Query`], compiled.
pub struct Pattern {
    pub query: Query,
    pub(super) regex: Regex,
    pub(super) syntax: Hir,
    prefilter: LinePrefilter,
    /// The most bytes to match at once, since that cannot be interrupted.
    pub(super) longest_haystack: usize,
}

/// Some lines as they are searched. Each ends in LF, but perhaps the last.
pub(super) struct Haystack<'a> {
    pub text: Cow<'a, str>,
    /// Whether a CR before an LF belongs to the ending.
    has_crlfs: bool,
}

impl Pattern {
    /// It fails with `bad-parameter` if the needle is empty, too long, more than one line,
    /// malformed, or too large once it is compiled.
    pub fn new(query: &Query) -> Result<Self> {
        let (name, given, pattern) = match &query.needle {
            Needle::Literal(text) => ("find", text, &regex::escape(text)),
            Needle::Regex(text) => ("regex", text, text),
            Needle::Any => return Self::compile("find", "", query.clone()),
        };
        let bad = |problem: &str| Kind::BadParameter.because(format!("{name} {problem}"));
        if given.is_empty() || given.len() > LONGEST_PATTERN {
            return Err(bad(&format!("must be from 1 to {LONGEST_PATTERN} bytes long")));
        }
        if given.contains('\n') {
            return Err(bad("is matched within one line at a time; leave the line ending out"));
        }
        Self::compile(name, pattern, query.clone())
    }

    /// A regular expression of our own making, which may be of any length.
    pub fn trusted(regex: &str) -> Result<Self> {
        Self::compile("regex", regex, Needle::Regex(regex.into()).into())
    }

    /// `name` is the parameter that an error blames.
    fn compile(name: &str, pattern: &str, query: Query) -> Result<Self> {
        let ignore_case = query.ignores_case;
        let mut parser =
            ParserBuilder::new().multi_line(true).case_insensitive(ignore_case).build();
        let syntax = parser.parse(pattern).map_err(|error| invalid(&error))?;
        let too_large = || {
            Kind::BadParameter.because(format!(
                "{name} compiles to more than 4 MiB; use smaller repetition counts"
            ))
        };
        let regex = RegexBuilder::new(pattern)
            .multi_line(true)
            .case_insensitive(ignore_case)
            .size_limit(SIZE_LIMIT)
            .build()
            .map_err(|_| too_large())?;
        let prefilter = LinePrefilter::new(&syntax, SIZE_LIMIT).ok_or_else(too_large)?;
        Ok(Self {
            query,
            regex,
            prefilter,
            longest_haystack: VISITS / positions(&syntax).max(1),
            syntax,
        })
    }

    /// Whether matching so many bytes takes no more than a millisecond or so, at worst.
    pub fn is_quick_for(&self, bytes: u64) -> bool {
        bytes <= self.longest_haystack as u64 / 500
    }

    /// Whether it selects one line, which has no ending.
    pub fn selects(&self, line: &str) -> bool {
        self.regex.is_match(&self.searched_text(line)) != self.query.is_inverted
    }

    /// Whether it may select a line among these stored bytes, in which ASCII text must be stored as
    /// ASCII. `false` is certain.
    pub fn may_select_in(&self, bytes: &[u8]) -> bool {
        self.query.is_inverted
            || self.prefilter.may_be_in(bytes)
            || self.query.strips_ansi && ansi::may_have_sequences(bytes)
    }

    /// The text as the pattern sees it: without its escape sequences, if those are stripped.
    pub(super) fn searched_text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if self.query.strips_ansi { ansi::strip(text) } else { text.into() }
    }

    /// How many matches may be looked for in a line of so many bytes, to stay within a fraction of
    /// a second at worst. Finding each further match can cost as much as the first.
    pub fn affordable_searches(&self, bytes: usize) -> usize {
        (self.longest_haystack / 4 / bytes.max(1)).min(MOST_IN_A_LINE)
    }

    /// Where its first `most` matches are in one line, which has no ending, in bytes. Empty ones are left out.
    pub fn matches_in(&self, line: &str, most: usize) -> Vec<Range<usize>> {
        let searched = self.searched_text(line);
        let found = self.regex.find_iter(&searched).take(most).filter(|found| !found.is_empty());
        found.map(|found| self.in_stored_line(line, found.range())).collect()
    }

    /// What is searched of `lines`, whose text is `stored`. It has as many lines, and is seldom a copy.
    pub(super) fn haystack<'a>(&self, lines: Lines<'_>, stored: &'a str) -> Haystack<'a> {
        let is_stripped = self.query.strips_ansi && ansi::may_have_sequences(stored.as_bytes());
        if !is_stripped && lines.ends_in_lfs {
            return Haystack { text: stored.into(), has_crlfs: true };
        }
        let mut text = lines.eol.normalise(stored.into());
        if is_stripped {
            // A last line must not vanish with its sequences.
            let ending = if text.ends_with('\n') { "" } else { "\n" };
            text = (ansi::strip(&text).into_owned() + ending).into();
        }
        Haystack { text, has_crlfs: false }
    }

    /// Turns offsets into the [searched text](Pattern::searched_text) of the first of `lines` into
    /// offsets into that line itself.
    pub(super) fn in_stored_line(&self, lines: &str, bytes: Range<usize>) -> Range<usize> {
        if !self.query.strips_ansi {
            return bytes;
        }
        ansi::unstripped(lines.split('\n').next().unwrap_or(lines), bytes)
    }

    /// The offsets of each line that has a match, without its ending, whether or not the query is inverted.
    pub(super) fn matching_lines<'a>(
        &'a self,
        haystack: &'a Haystack<'_>,
    ) -> impl Iterator<Item = Range<usize>> {
        let (text, bytes, mut from) = (&*haystack.text, haystack.text.as_bytes(), 0);
        std::iter::from_fn(move || {
            while from < text.len() {
                let at = self.prefilter.find(text, from)?;
                let start =
                    memchr::memrchr(b'\n', &bytes[from..at]).map_or(from, |lf| from + lf + 1);
                if start == text.len() {
                    break;
                }
                let mut end = memchr::memchr(b'\n', &bytes[at..]).map_or(text.len(), |lf| at + lf);
                from = end + 1;
                if haystack.has_crlfs && end < text.len() && bytes[start..end].ends_with(b"\r") {
                    end -= 1;
                }
                if self.prefilter.is_exact() && at <= end || self.regex.is_match(&text[start..end])
                {
                    return Some(start..end);
                }
            }
            None
        })
    }
}

/// How many places in a pattern a match can have got to, with its repetitions written out.
fn positions(syntax: &Hir) -> usize {
    let inner = syntax.kind().subs().iter().map(positions).fold(0, usize::saturating_add);
    match syntax.kind() {
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Repetition(repeat) => {
            inner.saturating_mul(repeat.max.unwrap_or(repeat.min).max(1) as usize)
        }
        _ => inner.saturating_add(1),
    }
}

fn invalid(error: &regex_syntax::Error) -> Error {
    let (problem, offset) = match error {
        regex_syntax::Error::Parse(error) => (error.kind().to_string(), error.span().start.offset),
        regex_syntax::Error::Translate(error) => {
            (error.kind().to_string(), error.span().start.offset)
        }
        _ => ("it is not understood".to_owned(), 0),
    };
    Kind::BadParameter.because(format!(
        "regex breaks at offset {offset}: {problem}; mend it, or use find= for plain text"
    ))
}
