//! The grammar of §3, plus `&` between ranges and the `L11-L20` forms of code hosts. It never trims or guesses.

use super::{Check, Columns, Extent, Fragment, MOST_RANGES, Part, Selector, Unit, text_directive};
use crate::library::error::{Error, Kind, Result, quoted};

const MOST_CHECKS: usize = 16;
const LONGEST_TOKEN: usize = 64;
const ONE_BASED_HINT: &str = "write L11 or L11-L20, where L1 is the first line";

/// Parses a percent-decoded fragment, without its `#`. The error is `fragment-syntax`, or
/// `fragment-order` for a range that starts after it ends.
pub fn fragment(text: &str) -> Result<Fragment> {
    if let Some((_, directive)) = text.split_once(":~:text=") {
        return Err(text_directive::error(directive));
    }
    let mut parser = Parser { text, at: 0, order_error: None };
    let mut parts = vec![parser.part()?];
    while parser.eat("&") {
        if parts.len() == MOST_RANGES {
            return Err(too_many(MOST_RANGES, "ranges in a fragment"));
        }
        parts.push(parser.part()?);
    }
    match parser.order_error {
        Some(error) => Err(error),
        None => Ok(Fragment { parts }),
    }
}

fn too_many(most: usize, what: &str) -> Error {
    Kind::FragmentSyntax.because(format!("there may be at most {most} {what}; use fewer"))
}

/// A number of any length, without its leading zeros.
#[derive(Clone, Copy)]
struct Number<'a>(&'a str);

impl Number<'_> {
    fn value(self) -> u64 {
        self.0.parse().unwrap_or(u64::MAX)
    }

    fn exceeds(self, other: Self) -> bool {
        (self.0.len(), self.0) > (other.0.len(), other.0)
    }
}

struct Parser<'a> {
    text: &'a str,
    /// Only ASCII is ever consumed, so this counts bytes and characters alike.
    at: usize,
    /// Held back until the end, since a syntax error anywhere comes first.
    order_error: Option<Error>,
}

impl<'a> Parser<'a> {
    fn part(&mut self) -> Result<Part> {
        let (selector, columns) = self.selector()?;
        let mut checks = Vec::new();
        while self.eat(";") {
            if checks.len() == MOST_CHECKS {
                return Err(too_many(MOST_CHECKS, "checks on a range"));
            }
            checks.push(self.check()?);
        }
        Ok(Part { selector, columns, checks })
    }

    fn selector(&mut self) -> Result<(Selector, Option<Columns>)> {
        if self.eat("line=") {
            Ok((Selector { unit: Unit::Line, extent: self.extent()? }, None))
        } else if self.eat("char=") {
            Ok((Selector { unit: Unit::Char, extent: self.extent()? }, None))
        } else if self.rest().starts_with('L') && !self.rest()[1..].starts_with(char::is_alphabetic)
        {
            self.one_based_lines()
        } else if self.rest().starts_with('#') {
            Err(self.expected("\"line=\" or \"char=\"", "leave out the #"))
        } else {
            Err(self
                .expected("\"line=\" or \"char=\", in lower case", "write line=10,20 or char=5,9"))
        }
    }

    fn extent(&mut self) -> Result<Extent> {
        const HINT: &str = "write a position (line=10) or a range (line=10,20)";
        let start = self.number();
        if !self.eat(",") {
            let at = start.ok_or_else(|| self.expected("a number", HINT))?;
            self.expect_end(
                "a comma",
                "write line=10,20 (zero-based), or L10-L20 for lines 10 to 20",
            )?;
            return Ok(Extent::Position(at.value()));
        }
        let extent = match (start, self.number()) {
            (None, None) => return Err(self.expected("a number", HINT)),
            (Some(start), None) => Extent::From(start.value()),
            (None, Some(end)) => Extent::Range(0, end.value()),
            (Some(start), Some(end)) => {
                self.check_order(start, end);
                Extent::Range(start.value(), end.value())
            }
        };
        self.expect_end("a digit, \";\", \"&\" or the end", HINT)?;
        Ok(extent)
    }

    /// `L11` and `L11-L20`, GitLab's `L11-20`, and GitHub's `L11C5-L20C3`.
    fn one_based_lines(&mut self) -> Result<(Selector, Option<Columns>)> {
        self.eat("L");
        let (first, first_column) = self.line_and_column()?;
        let (mut last, mut last_column) = (first, first_column);
        if self.eat("-") {
            self.eat("L");
            (last, last_column) = self.line_and_column()?;
        }
        self.expect_end("\"-L\" or the end", ONE_BASED_HINT)?;
        self.check_order(first, last);
        if first.0 == last.0
            && let (Some(start), Some(end)) = (first_column, last_column)
        {
            self.check_order(start, end);
        }
        let columns = Columns {
            first: first_column.map(Number::value),
            last: last_column.map(Number::value),
        };
        let selector = Selector::range(Unit::Line, first.value() - 1, last.value());
        let has_columns = columns.first.is_some() || columns.last.is_some();
        Ok((selector, has_columns.then_some(columns)))
    }

    fn line_and_column(&mut self) -> Result<(Number<'a>, Option<Number<'a>>)> {
        let line = self.number_from_one("a line number from 1 up")?;
        if !self.eat("C") {
            return Ok((line, None));
        }
        Ok((line, Some(self.number_from_one("a column from 1 up")?)))
    }

    fn number_from_one(&mut self, expected: &str) -> Result<Number<'a>> {
        let before = self.at;
        self.number().filter(|number| number.0 != "0").ok_or_else(|| {
            self.at = before;
            self.expected(expected, ONE_BASED_HINT)
        })
    }

    fn check(&mut self) -> Result<Check> {
        const HINT: &str = "write checks as ;length=9876 or ;md5= and 32 hex digits";
        let name = self.take(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if name.is_empty() || !self.eat("=") {
            return Err(self.expected("a check, as name=value", HINT));
        }
        let check = match name {
            "length" => {
                let digits = self.number().ok_or_else(|| self.expected("a number", HINT))?;
                Check::Length { digits: digits.0.to_owned(), charset: self.charset()? }
            }
            "md5" => {
                let hex = self.take_if_length(32..=32, |byte| byte.is_ascii_hexdigit());
                let hex = hex.ok_or_else(|| self.expected("exactly 32 hex digits", HINT))?;
                Check::Md5 { hex: hex.to_ascii_lowercase(), charset: self.charset()? }
            }
            "passage" => {
                let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
                let token = self.take_if_length(1..=LONGEST_TOKEN, allowed).ok_or_else(|| {
                    self.expected("a token of 1 to 64 of A-Z a-z 0-9 _ -", "copy the link again")
                })?;
                Check::Passage { token: token.to_owned() }
            }
            _ => {
                let allowed = |byte: u8| byte.is_ascii_graphic() && !b";&#".contains(&byte);
                let value = self.take_if_length(1..=usize::MAX, allowed);
                let value = value.ok_or_else(|| self.expected("a value", HINT))?;
                Check::Unknown { name: name.to_owned(), value: value.to_owned() }
            }
        };
        self.expect_end("\";\", \"&\" or the end", HINT)?;
        Ok(check)
    }

    /// RFC 2978's `mime-charset`, less the `&` that joins ranges, plus the `.` and `:` that
    /// registered names such as `ISO_8859-1:1987` hold.
    fn charset(&mut self) -> Result<Option<String>> {
        if !self.eat(",") {
            return Ok(None);
        }
        match self.take(|byte| byte.is_ascii_alphanumeric() || b"!#$%'+-^_`{}~.:".contains(&byte)) {
            "" => Err(self.expected("a charset's name", "write ,UTF-8 or leave the comma out")),
            name => Ok(Some(name.to_owned())),
        }
    }

    /// §2.1.1: the end is not before the start, as written and so before any clamping.
    fn check_order(&mut self, start: Number<'_>, end: Number<'_>) {
        if start.exceeds(end) && self.order_error.is_none() {
            self.order_error = Some(Kind::FragmentOrder.because(format!(
                "a range in {} starts after it ends; put the smaller number first",
                quoted(self.text)
            )));
        }
    }

    fn number(&mut self) -> Option<Number<'a>> {
        let digits = self.take(|byte| byte.is_ascii_digit());
        if digits.is_empty() {
            return None;
        }
        let significant = digits.trim_start_matches('0');
        Some(Number(if significant.is_empty() { "0" } else { significant }))
    }

    /// A run of allowed bytes, consumed only if its length is in `lengths`.
    fn take_if_length(
        &mut self,
        lengths: std::ops::RangeInclusive<usize>,
        allowed: impl Fn(u8) -> bool,
    ) -> Option<&'a str> {
        let run = self.take(allowed);
        if !lengths.contains(&run.len()) {
            self.at -= run.len();
            return None;
        }
        Some(run)
    }

    fn take(&mut self, allowed: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(|&byte| allowed(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// Consumes `literal` if it comes next.
    fn eat(&mut self, literal: &str) -> bool {
        let found = self.rest().starts_with(literal);
        if found {
            self.at += literal.len();
        }
        found
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Requires that a selector or a check ends here.
    fn expect_end(&self, expected: &str, hint: &str) -> Result<()> {
        match self.rest().bytes().next() {
            None | Some(b';' | b'&') => Ok(()),
            Some(_) => Err(self.expected(expected, hint)),
        }
    }

    /// A syntax error at the present offset. `hint` says how to put it right.
    fn expected(&self, what: &str, hint: &str) -> Error {
        let found = if self.rest().is_empty() { "the end".into() } else { quoted(self.rest()) };
        Kind::FragmentSyntax.because(format!(
            "the fragment {} breaks at offset {}: expected {what}, found {found}; {hint}",
            quoted(self.text),
            self.at
        ))
    }
}
