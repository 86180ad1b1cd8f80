//! One range of a link: which positions it names, and the form in which it is written.

use std::ops::Range;

use super::range_of;
use crate::library::{
    error::Kind,
    fragment::{self, Check, Columns, Unit},
};

/// Positions count from zero, as in RFC 5147, whatever the form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Positions {
    pub start: u64,
    /// `None` for the end of the file.
    pub end: Option<u64>,
    pub columns: Option<Columns>,
}

/// One range of a link, such as `L10-L20` or `2:10`.
#[derive(Clone, Debug)]
pub struct LinkRange {
    /// Where it stands in the doc, without any checks.
    pub at: Range<usize>,
    /// Where its checks stand, each with its `;`. It starts where `at` ends, and may be empty.
    pub checks_at: Range<usize>,
    pub unit: Unit,
    pub positions: Positions,
    pub checks: Vec<Check>,
    /// What stands before the first number, and between the two.
    prefix: &'static str,
    separator: &'static str,
    /// What follows the first number if there is no end.
    open_end: &'static str,
    has_one_number: bool,
    omits_start: bool,
}

impl LinkRange {
    /// The ranges of a URL's fragment, which is a slice of `text`. `None` if it is some other anchor.
    pub fn of_fragment(text: &str, fragment: &str) -> Option<Vec<Self>> {
        let parts = fragment.split('&').map(|part| part.strip_prefix("amp;").unwrap_or(part));
        parts.map(|part| Self::of_part(text, part)).collect()
    }

    fn of_part(text: &str, written: &str) -> Option<Self> {
        let selector = written.split(';').next()?;
        let (prefix, separator) = match selector.as_bytes() {
            [b'l', ..] => ("line=", ","),
            [b'c', ..] => ("char=", ","),
            _ if selector.contains('-') && !selector.contains("-L") => ("L", "-"),
            _ => ("L", "-L"),
        };
        let (unit, positions, checks) = match fragment::parse(written) {
            Ok(mut fragment) => {
                let part = fragment.parts.pop()?;
                let positions =
                    Positions { start: part.start(), end: part.end(), columns: part.columns };
                (part.unit(), positions, part.checks)
            }
            // It is meant as a range, so it is worth a finding.
            Err(error) if error.kind == Kind::FragmentOrder => {
                (Unit::Line, Positions { start: 1, end: Some(0), columns: None }, Vec::new())
            }
            Err(_) => return None,
        };
        Some(Self {
            at: range_of(text, selector),
            checks_at: range_of(text, &written[selector.len()..]),
            unit,
            positions,
            checks,
            prefix,
            separator,
            open_end: separator,
            has_one_number: !selector.contains(['-', ',']),
            omits_start: selector.contains("=,"),
        })
    }

    /// Lines of an include, such as `2:10`, `2:`, `:10` or `2`. `written` is a slice of `text`. One number
    /// is one line, unless `one_is_open` makes it all from there on.
    pub fn of_include(
        text: &str,
        written: &str,
        separator: &'static str,
        one_is_open: bool,
    ) -> Option<Self> {
        let number = |digits: &str| digits.trim().parse::<u64>().ok().filter(|&line| line > 0);
        let (first, last) = written
            .split_once(separator)
            .map_or((written, None), |(first, last)| (first, Some(last)));
        // mdBook and PyMdown take 0 for the first line.
        let start = if first.is_empty() && last.is_some_and(|last| !last.is_empty())
            || first == "0" && separator == ":"
        {
            0
        } else {
            number(first)? - 1
        };
        let (end, open_end) = match last {
            None => ((!one_is_open).then_some(start + 1), ""),
            Some("") => (None, separator),
            Some("-1") if separator == ".." => (None, "..-1"),
            Some(last) => (Some(number(last)?), ""),
        };
        let at = range_of(text, written);
        Some(Self {
            checks_at: at.end..at.end,
            at,
            unit: Unit::Line,
            positions: Positions { start, end, columns: None },
            checks: Vec::new(),
            prefix: "",
            separator,
            open_end,
            has_one_number: last.is_none(),
            omits_start: first.is_empty(),
        })
    }

    /// Whether it is one of RFC 5147's own forms, and so writes positions and not the numbers of lines.
    pub fn is_zero_based(&self) -> bool {
        self.prefix.ends_with('=')
    }

    /// Whether it may end beyond its file. RFC 5147 and includes allow that.
    pub fn may_overshoot(&self) -> bool {
        self.prefix != "L"
    }

    /// Other positions, in the form in which these are written.
    pub fn print(&self, Positions { start, end, columns }: Positions) -> String {
        let first = start + u64::from(!self.is_zero_based());
        let column = |column: Option<u64>| column.map(|at| format!("C{at}")).unwrap_or_default();
        let [first_column, last_column] =
            columns.map_or([None; 2], |both| [both.first, both.last]).map(column);
        let head = match start {
            0 if self.omits_start => self.prefix.to_owned(),
            _ => format!("{}{first}{first_column}", self.prefix),
        };
        match end {
            None => head + self.open_end,
            Some(end) if self.has_one_number && end == first && first_column == last_column => head,
            Some(end) => format!("{head}{}{end}{last_column}", self.separator),
        }
    }
}
