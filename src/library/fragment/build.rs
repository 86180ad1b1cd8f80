//! The public ways to make a fragment. They go through the parser, so that they keep its rules.

use std::ops::{Bound, RangeBounds};

use super::{Extent, Fragment, Part, Selector, Unit};
use crate::library::error::{Kind, public::Error, quoted};

impl Fragment {
    /// A range of lines, counted from 0.
    ///
    /// ```
    /// # use textslice::Fragment;
    /// assert_eq!(Fragment::lines(10..20)?.to_string(), "line=10,20");
    /// assert_eq!(Fragment::lines(10..)?.to_string(), "line=10,");
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`FragmentOrder`](crate::ErrorKind::FragmentOrder) if it starts after it ends.
    pub fn lines(range: impl RangeBounds<u64>) -> Result<Self, Error> {
        Self::range(Unit::Line, range)
    }

    /// A range of [characters](Unit::Char), counted from 0.
    ///
    /// These are neither byte offsets nor positions in [`str::chars`], since a CRLF is one character.
    /// For a place that you have found in a string, use [`Slice::fragment_for`](crate::Slice::fragment_for).
    ///
    /// # Errors
    ///
    /// [`FragmentOrder`](crate::ErrorKind::FragmentOrder) if it starts after it ends.
    pub fn chars(range: impl RangeBounds<u64>) -> Result<Self, Error> {
        Self::range(Unit::Char, range)
    }

    /// The place after so many lines or characters, such as `line=10`. Its text is empty.
    pub fn position(unit: Unit, position: u64) -> Self {
        Self::plain([Selector { unit, extent: Extent::Position(position) }])
    }

    /// Adds one check to the last range. `check` is written as in a fragment, without its `;`.
    ///
    /// ```
    /// # use textslice::Fragment;
    /// let fragment = Fragment::chars(5..9)?.with_check("length=14,UTF-8")?;
    /// assert_eq!(fragment.to_string(), "char=5,9;length=14,UTF-8");
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`FragmentSyntax`](crate::ErrorKind::FragmentSyntax) if it is not one valid check, or the
    /// range already has 16.
    pub fn with_check(&self, check: &str) -> Result<Self, Error> {
        if check.contains([';', '&']) {
            let message = format!("{} is not one check; leave out any ; and &", quoted(check));
            return Err(Kind::FragmentSyntax.because(message).into());
        }
        format!("{self};{check}").parse()
    }

    /// The same ranges, with no checks: they name whatever stands there now.
    #[must_use]
    pub fn without_checks(&self) -> Self {
        let parts = self.parts.iter().map(|part| Part { checks: Vec::new(), ..*part });
        Self { parts: parts.collect() }
    }

    /// These ranges, and then those of `other`.
    ///
    /// # Errors
    ///
    /// [`FragmentSyntax`](crate::ErrorKind::FragmentSyntax) if that makes more than 64.
    pub fn join(&self, other: &Self) -> Result<Self, Error> {
        format!("{self}&{other}").parse()
    }

    fn range(unit: Unit, range: impl RangeBounds<u64>) -> Result<Self, Error> {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let extent = match range.end_bound() {
            Bound::Included(last) => Extent::Range(start, last.saturating_add(1)),
            Bound::Excluded(&end) => Extent::Range(start, end),
            Bound::Unbounded => Extent::From(start),
        };
        Selector { unit, extent }.to_string().parse()
    }
}

impl From<Part> for Fragment {
    fn from(part: Part) -> Self {
        Self { parts: vec![part] }
    }
}
