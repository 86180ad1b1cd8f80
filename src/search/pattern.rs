//! A compiled `find` or `regex`, and how it is matched against lines that fit in memory.

use std::ops::Range;

use regex::{Regex, RegexBuilder};
use regex_syntax::{
    ParserBuilder,
    hir::{Hir, HirKind},
};

use crate::error::{Error, Kind, Result};

const LONGEST_PATTERN: usize = 4096;
const SIZE_LIMIT: usize = 4 * 1024 * 1024;
/// At worst, matching visits every position of the pattern for every byte. This many visits take about a second.
const VISITS: usize = 100_000_000;

#[derive(Clone, Debug)]
pub enum Needle {
    Literal(String),
    Regex(String),
}

pub struct Pattern {
    pub(super) regex: Regex,
    pub(super) syntax: Hir,
    /// The most bytes to match at once, since that cannot be interrupted.
    pub(super) stretch: usize,
}

impl Pattern {
    pub fn new(needle: &Needle, ignore_case: bool) -> Result<Self> {
        let (name, given, pattern) = match needle {
            Needle::Literal(text) => ("find", text, &regex::escape(text)),
            Needle::Regex(text) => ("regex", text, text),
        };
        let bad = |problem: &str| Kind::BadParameter.because(format!("{name} {problem}"));
        if given.is_empty() || given.len() > LONGEST_PATTERN {
            return Err(bad(&format!("must be from 1 to {LONGEST_PATTERN} bytes long")));
        }
        if given.contains('\n') {
            return Err(bad("is matched within one line at a time; leave the line ending out"));
        }
        Self::compile(name, pattern, ignore_case)
    }

    /// A regular expression of our own making, which may be of any length.
    pub fn trusted(regex: &str) -> Result<Self> {
        Self::compile("regex", regex, false)
    }

    /// `name` is the parameter that an error blames.
    fn compile(name: &str, pattern: &str, ignore_case: bool) -> Result<Self> {
        let mut parser =
            ParserBuilder::new().multi_line(true).case_insensitive(ignore_case).build();
        let syntax = parser.parse(pattern).map_err(|error| invalid(&error))?;
        let regex = RegexBuilder::new(pattern)
            .multi_line(true)
            .case_insensitive(ignore_case)
            .size_limit(SIZE_LIMIT)
            .build();
        let regex = regex.map_err(|_| {
            Kind::BadParameter.because(format!(
                "{name} compiles to more than 4 MiB; use smaller repetition counts"
            ))
        })?;
        Ok(Self { regex, stretch: VISITS / positions(&syntax).max(1), syntax })
    }

    /// For each matching line of `lines`, where it starts and where its first match lies, in bytes.
    /// Every line ends in LF but perhaps the last, and no match includes one.
    pub(super) fn matching_lines<'a>(
        &'a self,
        lines: &'a str,
    ) -> impl Iterator<Item = (usize, Range<usize>)> + 'a {
        // Searching many lines at once is far faster, but `\A` and `\z` would miss most of them.
        let mut one_by_one = self.syntax.properties().look_set().contains_anchor_haystack();
        let mut from = 0;
        std::iter::from_fn(move || {
            while from < lines.len() {
                let mut start = from;
                if !one_by_one {
                    let found = self.regex.find_at(lines, from)?;
                    start = lines[..found.start()].rfind('\n').map_or(0, |at| at + 1);
                    // A pattern that runs across lines would go over the same text again and again.
                    one_by_one = found.as_str().contains('\n');
                }
                let line = lines[start..].split_terminator('\n').next()?;
                from = start + line.len() + 1;
                if let Some(found) = self.regex.find(line) {
                    return Some((start, start + found.start()..start + found.end()));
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
