//! Searches a text for marker lines.

use std::{ops::Range, sync::Arc};

use crate::{
    library::{
        error::Result,
        text::{Span, Target, Text},
    },
    server::search::{self, LineRun, Pattern, Search, first_runs},
};

/// The lines that match a regular expression. All numbers are line positions.
pub struct Lines(Arc<Pattern>);

impl Lines {
    pub fn matching(regex: &str) -> Result<Self> {
        Ok(Self(Arc::new(Pattern::trusted(regex)?)))
    }

    /// The first `limit` of them `within` these lines.
    pub fn first(&self, text: &Text<'_>, within: Range<u64>, limit: usize) -> Result<Vec<u64>> {
        let search = Search::first(self.0.clone(), limit);
        Ok(LineRun::matches(&first_runs(text, lines(text, within)?, &search)?))
    }

    /// How many there are in the whole text.
    pub fn count(&self, text: &Text<'_>) -> Result<u64> {
        search::count_lines(text, lines(text, 0..u64::MAX)?, &self.0)
    }

    /// Those of the `candidates` that match.
    pub fn among(&self, text: &Text<'_>, candidates: &[u64]) -> Result<Vec<u64>> {
        let mut found = Vec::new();
        for &line in candidates {
            found.extend(self.first(text, line..line + 1, 1)?);
        }
        Ok(found)
    }
}

fn lines(text: &Text<'_>, positions: Range<u64>) -> Result<Span> {
    text.span(Target::line(positions.start), Target::line(positions.end))
}
