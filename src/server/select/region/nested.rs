//! Finds the end of a region among markers that nest.

use std::ops::Range;

use super::{
    lines::Lines,
    markers::{Nesting, Style},
};
use crate::library::{error::Result, text::Text};

/// Markers that are taken from one search.
const BATCH: usize = 1000;

/// Where a region ends. The numbers are line positions.
pub enum End {
    At(u64),
    Missing,
    /// It depends on whether the comment at this line starts another region.
    Unclear(u64),
}

/// A [`Nesting`], compiled.
pub struct Nested<'a> {
    nesting: &'a Nesting,
    starts: Lines,
    starts_and_ends: Lines,
}

impl<'a> Nested<'a> {
    /// That of the start marker at this line. `None` if its style does not nest.
    pub fn of(text: &Text<'_>, style: &'a Style, line: u64) -> Result<Option<Self>> {
        for nesting in &style.nestings {
            let starts = Lines::matching(&nesting.start)?;
            if !starts.among(text, &[line])?.is_empty() {
                let starts_and_ends =
                    Lines::matching(&format!("{}|{}", nesting.start, nesting.end))?;
                return Ok(Some(Self { nesting, starts, starts_and_ends }));
            }
        }
        Ok(None)
    }

    /// The end of a region whose lines begin `within`, where a comment in it may or may not start
    /// another. All do if the text has an end for every start. If it has one for all but those that
    /// read like a sentence, the others do. Anything else is unclear.
    pub fn unnamed_end(&self, text: &Text<'_>, within: Range<u64>) -> Result<End> {
        let next = self.starts_and_ends.first(text, within.clone(), 1)?;
        let inner_start = self.starts.among(text, &next)?;
        let (Some(prose), &[line]) = (&self.nesting.prose, &inner_start[..]) else {
            return self.end(text, within, None);
        };
        let prose = Lines::matching(prose)?;
        let (starts, sentences) = (self.starts.count(text)?, prose.count(text)?);
        let ends = self.starts_and_ends.count(text)? - starts;
        if starts > ends && starts - ends != sentences {
            return Ok(End::Unclear(line));
        }
        self.end(text, within, (starts > ends).then_some(&prose))
    }

    /// The first end marker `within` these lines that has no start marker of its own there. The
    /// lines of `prose` start nothing.
    pub fn end(
        &self,
        text: &Text<'_>,
        mut within: Range<u64>,
        prose: Option<&Lines>,
    ) -> Result<End> {
        let mut depth = 1u64;
        loop {
            let markers = self.starts_and_ends.first(text, within.clone(), BATCH)?;
            let Some(&last) = markers.last() else { return Ok(End::Missing) };
            let in_batch = |lines: &Lines| lines.first(text, within.start..last + 1, BATCH);
            let starts = in_batch(&self.starts)?;
            let sentences = prose.map(in_batch).transpose()?.unwrap_or_default();
            for marker in markers {
                if starts.binary_search(&marker).is_err() {
                    depth -= 1;
                } else if sentences.binary_search(&marker).is_err() {
                    depth += 1;
                }
                if depth == 0 {
                    return Ok(End::At(marker));
                }
            }
            within.start = last + 1;
        }
    }
}
