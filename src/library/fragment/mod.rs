//! RFC 5147 fragments as values, and how they are printed. No I/O.

mod build;
mod inspect;
mod parse;
#[cfg(test)]
mod tests;
mod text_directive;

use std::{fmt, str::FromStr};

pub use parse::fragment as parse;

use crate::library::error::public::Error;

/// The most ranges in one fragment.
pub(crate) const MOST_RANGES: usize = 64;

/// A part of a text, as a link names it after its `#`: a range, with any integrity checks.
///
/// Positions count from 0, and lie *between* characters or lines. So `line=10,20` is the 11th to the
/// 20th line, like `lines[10..20]`.
///
/// | Fragment | Names |
/// |---|---|
/// | `line=10,20`, `char=5,9` | A range of lines or characters |
/// | `line=10,`, `line=,20` | A range to the end, or from the start |
/// | `line=10`, `char=5` | A position, whose text is empty |
/// | `line=10,20;length=9876`, `…;md5=…,UTF-8` | A range in one version of the text |
///
/// These forms go beyond RFC 5147:
///
/// | Fragment | Names |
/// |---|---|
/// | `L11-L20`, `L11`, `L11C5-L20C3` | Lines and columns as code hosts number them, from 1 |
/// | `line=10,20;passage=…` | A passage, wherever it has moved to |
/// | `line=1,2&line=5,9` | Up to 64 ranges, each a [`Part`] |
///
/// Parse one from a string that has no `#` and is percent-decoded, or build it. To store it, print it.
///
/// ```
/// use textslice::{Fragment, Unit};
///
/// let fragment: Fragment = "L11-L20".parse()?;
/// assert_eq!(fragment, Fragment::lines(10..20)?);
/// assert_eq!(fragment.to_string(), "line=10,20");
///
/// let part = &fragment.parts()[0];
/// assert_eq!((part.unit(), part.start(), part.end()), (Unit::Line, 10, Some(20)));
/// # Ok::<(), textslice::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fragment {
    pub(crate) parts: Vec<Part>,
}

/// One range or position of a [`Fragment`], with its checks. Several are joined with `&`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub(crate) selector: Selector,
    /// Narrows a range of lines, as in `L10C5-L12C3`.
    pub(crate) columns: Option<Columns>,
    pub(crate) checks: Vec<Check>,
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
    pub(crate) fn plain(selector: Selector) -> Self {
        Self { selector, columns: None, checks: Vec::new() }
    }

    /// Whether any of its checks is a `passage`, of whatever version.
    pub(crate) fn has_passage_check(&self) -> bool {
        self.checks.iter().any(|check| matches!(check, Check::Passage { .. }))
    }
}

/// A position or a range, such as `line=10,20`. Positions count from 0 and lie between characters
/// or lines (§2.1), so that range is the 11th to the 20th line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selector {
    pub unit: Unit,
    pub extent: Extent,
}

/// What the numbers of a [`Part`] count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    /// `char=`: Unicode code points. A line ending is one, also if it is CRLF, and a BOM is none.
    Char,
    /// `line=`: lines, each with its line ending.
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

/// An integrity check: what follows a `;` in a [`Fragment`].
///
/// A check that names a charset is skipped in a text that is in another. [`Fragment::with_check`]
/// adds a check that you have, and a [`Document`](crate::Document) makes new ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Check {
    /// `length=9876`: the number of characters in the whole text.
    #[non_exhaustive]
    Length {
        /// In decimal, with no leading zeros. RFC 5147 allows a number of any size.
        digits: String,
        /// The charset that the check was made in, as written.
        charset: Option<String>,
    },
    /// `md5=…`: the digest of the whole text's bytes.
    #[non_exhaustive]
    Md5 {
        /// 32 digits, in lower case.
        hex: String,
        /// The charset that the check was made in, as written.
        charset: Option<String>,
    },
    /// `passage=…`: hashes of the range's text and its surroundings, by which it is found again.
    #[non_exhaustive]
    Passage {
        /// Up to 64 characters, which need no escaping in a URL. Treat them as opaque.
        token: String,
    },
    /// Any other check. It is kept and printed, and otherwise ignored (RFC 5147 §3.1).
    #[non_exhaustive]
    Unknown {
        /// What stands before the `=`.
        name: String,
        /// What stands after it.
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
        Ok(parse(text)?)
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
