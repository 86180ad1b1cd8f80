//! RFC 5147 fragments as values, and how they are printed. No I/O.

mod parse;
#[cfg(test)]
mod tests;

use std::{fmt, str::FromStr};

use crate::library::error::Error;

/// The most ranges in one fragment.
pub(crate) const MOST_RANGES: usize = 64;

/// A parsed RFC 5147 fragment: one or more ranges, each with its integrity checks.
///
/// ```
/// let fragment: textslice::Fragment = "L11-L20".parse()?;
/// assert_eq!(fragment.to_string(), "line=10,20");
/// # Ok::<(), textslice::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    pub(crate) parts: Vec<Part>,
}

/// One `text-fragment` of §3. Several are joined with `&`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    pub selector: Selector,
    /// Narrows a range of lines, as in `L10C5-L12C3`.
    pub columns: Option<Columns>,
    pub checks: Vec<Check>,
}

/// Columns in the first and the last line of a range, as GitHub counts them: from 1, in UTF-16 code
/// units. The range ends before its `last` column. `None` leaves that end of the range as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Columns {
    pub first: Option<u64>,
    pub last: Option<u64>,
}

impl Part {
    /// A selector with no columns and no checks.
    pub fn plain(selector: Selector) -> Self {
        Self { selector, columns: None, checks: Vec::new() }
    }
}

/// A position or a range, such as `line=10,20`. Positions count from 0 and lie between characters
/// or lines (§2.1), so that range is the 11th to the 20th line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selector {
    pub unit: Unit,
    pub extent: Extent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unit {
    Char,
    Line,
}

/// Numbers too large for 64 bits are held as `u64::MAX`, which clamps alike (§4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    /// `line=10`
    Position(u64),
    /// `line=10,`
    From(u64),
    /// `line=10,20`, or `line=,20` with a start of 0. The start is not after the end.
    Range(u64, u64),
}

/// What follows a `;`. A `charset` is the label that the check was made in, as written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Check {
    /// The digits have no leading zeros.
    Length {
        digits: String,
        charset: Option<String>,
    },
    /// The digits are in lower case.
    Md5 {
        hex: String,
        charset: Option<String>,
    },
    Passage {
        token: String,
    },
    /// §3.1: kept for printing, and otherwise ignored.
    Unknown {
        name: String,
        value: String,
    },
}

impl Selector {
    pub const WHOLE: Self = Self { unit: Unit::Line, extent: Extent::From(0) };

    pub fn range(unit: Unit, start: u64, end: u64) -> Self {
        Self { unit, extent: Extent::Range(start, end) }
    }

    /// The start and the end, before clamping. An open end is `u64::MAX`.
    pub fn bounds(self) -> (u64, u64) {
        match self.extent {
            Extent::Position(at) => (at, at),
            Extent::From(start) => (start, u64::MAX),
            Extent::Range(start, end) => (start, end),
        }
    }

    /// A selector of the same unit at other positions. It stays a position if it can, and is
    /// otherwise a range with both ends given.
    pub fn at(self, start: u64, end: u64) -> Self {
        match self.extent {
            Extent::Position(_) if start == end => Self { extent: Extent::Position(start), ..self },
            _ => Self::range(self.unit, start, end),
        }
    }
}

impl Fragment {
    /// Selectors without checks.
    pub(crate) fn plain(selectors: impl IntoIterator<Item = Selector>) -> Self {
        Self { parts: selectors.into_iter().map(Part::plain).collect() }
    }
}

impl FromStr for Fragment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        parse::fragment(text)
    }
}

impl fmt::Display for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, part) in self.parts.iter().enumerate() {
            if index > 0 {
                f.write_str("&")?;
            }
            part.fmt(f)?;
        }
        Ok(())
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.columns {
            None => self.selector.fmt(f)?,
            Some(Columns { first, last }) => {
                let column =
                    |column: Option<u64>| column.map(|at| format!("C{at}")).unwrap_or_default();
                let (start, end) = self.selector.bounds();
                write!(f, "L{}{}-L{end}{}", start + 1, column(first), column(last))?;
            }
        }
        for check in &self.checks {
            write!(f, ";{check}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.unit {
            Unit::Char => "char=",
            Unit::Line => "line=",
        })?;
        match self.extent {
            Extent::Position(at) => write!(f, "{at}"),
            Extent::From(start) => write!(f, "{start},"),
            Extent::Range(start, end) => write!(f, "{start},{end}"),
        }
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, value, charset) = match self {
            Self::Length { digits, charset } => ("length", digits, charset),
            Self::Md5 { hex, charset } => ("md5", hex, charset),
            Self::Passage { token } => ("passage", token, &None),
            Self::Unknown { name, value } => (name.as_str(), value, &None),
        };
        write!(f, "{name}={value}")?;
        if let Some(charset) = charset {
            write!(f, ",{charset}")?;
        }
        Ok(())
    }
}
