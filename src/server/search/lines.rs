//! The lines that a search takes at one time.

use std::ops::Range;

use crate::library::text::{Eol, Span, count_lfs};

/// Some lines in a row.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub span: Span,
    pub eol: Eol,
    /// With their endings as stored. `None` for one line that is too long to hold in memory.
    pub text: Option<&'a str>,
    /// Whether each ending is an LF or a CRLF.
    pub ends_in_lfs: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(span: Span, eol: Eol, text: Option<&'a str>) -> Self {
        let has_only_lfs =
            |text: &str| count_lfs(text.as_bytes()) as u64 == span.end.line.0 - span.start.line.0;
        Self { span, eol, text, ends_in_lfs: eol == Eol::Lf || text.is_some_and(has_only_lfs) }
    }

    /// Their line positions.
    pub fn positions(&self) -> Range<u64> {
        let (first, last) = (self.span.start.line.0, self.span.end.line.0);
        match self.text {
            None => first..first + 1,
            Some(text) => first..last + u64::from(!text.is_empty() && !self.eol.ends(text)),
        }
    }
}
