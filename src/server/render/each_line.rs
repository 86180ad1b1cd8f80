//! A search's lines as JSON or as stored bytes. Each is described only as it is sent, since a slow client would
//! otherwise hold the descriptions of them all.

use std::hash::{Hash, Hasher};

use super::{
    json::{self, SliceJson},
    segment::Segment,
};
use crate::{
    library::{
        error::Result,
        text::{Span, Text},
    },
    server::{
        search::{Direction, Search, lines_within},
        select::found_line,
    },
};

/// Takes each [`Segment::Each`] of one body apart, in order.
#[derive(Clone)]
pub struct EachLine {
    search: Search,
    is_json: bool,
    /// For each element of JSON.
    pub path: Option<String>,
    /// Whether no element of JSON comes before the next.
    pub is_first: bool,
}

impl EachLine {
    /// If it is not for JSON, the text's bytes must mean the same wherever they stand.
    pub fn new(search: Search, is_json: bool) -> Self {
        Self { search, is_json, path: None, is_first: true }
    }

    /// The segments for the line or whole entry of `span` that comes first in the search, and then one for the rest of `span`.
    pub fn split(&mut self, text: &Text<'_>, span: Span, is_context: bool) -> Result<Vec<Segment>> {
        let (mut line, mut rest) = (span, span);
        if !is_context && self.search.whole_entries().is_some() {
            rest.start = rest.end;
        } else if self.search.direction == Direction::Forward {
            line = lines_within(text, span, 0..span.start.line.0 + 1)?;
            rest.start = line.end;
        } else {
            let last = text.last_line(span)?;
            line.start = lines_within(text, span, last..u64::MAX)?.start;
            rest.end = line.start;
        }
        let line = if is_context { line } else { text.without_holes(line)? };
        let mut segments = Vec::new();
        if !self.is_json {
            segments.push(Segment::Raw(line.stored()));
        } else if !line.is_empty() {
            let slice = found_line(text, line, is_context, Some(&self.search))?;
            let is_first = std::mem::take(&mut self.is_first);
            let element = SliceJson::of(&slice, self.path.as_deref(), self.search.around.is_some());
            segments.extend(json::element(&element, is_first, &[line])?);
        }
        segments.extend((!rest.is_empty()).then_some(Segment::Each { span: rest, is_context }));
        Ok(segments)
    }
}

impl Hash for EachLine {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.search.pattern.query, self.search.around.is_some()).hash(hasher);
    }
}
