//! What a search is asked for.

use std::{ops::Range, sync::Arc};

use super::{
    entries::Entries,
    pattern::{Pattern, Query},
};
use crate::{
    library::{error::Result, text::Text},
    server::times,
};

/// Which end of a span a search starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Forward,
    Backward,
}

/// A search as a request asks for it. Each field is as in [`Search`].
#[derive(Clone, Debug)]
pub struct Find {
    pub pattern: Query,
    pub direction: Direction,
    pub limit: Option<usize>,
    pub around: Option<u64>,
    /// What it asks of a log's entries.
    pub times: Option<times::TimeQuery>,
}

/// Which lines to pick, and in which order.
#[derive(Clone)]
pub struct Search {
    pub pattern: Arc<Pattern>,
    pub direction: Direction,
    /// The most lines, or whole entries, that are selected.
    pub limit: Option<usize>,
    /// How many lines to give on each side of a match.
    pub around: Option<u64>,
    /// With these, it is a search of one text only.
    pub entries: Option<Arc<Entries>>,
}

impl Find {
    /// The search without its times, which are bound to a text. It fails as [`Pattern::new`] does.
    pub fn compile(&self) -> Result<Search> {
        let Self { direction, limit, around, .. } = *self;
        Ok(Search {
            pattern: Arc::new(Pattern::new(&self.pattern)?),
            direction,
            limit,
            around,
            entries: None,
        })
    }
}

impl Search {
    /// For the first `limit` lines that `pattern` selects, with no context.
    pub fn first(pattern: Arc<Pattern>, limit: usize) -> Self {
        Self {
            pattern,
            direction: Direction::Forward,
            limit: Some(limit),
            around: None,
            entries: None,
        }
    }

    /// The same search, with what is asked of the times in this text. It fails as [`Entries::required`] does.
    pub fn with_times(self, text: &Text<'_>, times: Option<&times::TimeQuery>) -> Result<Self> {
        let entries = times.map(|times| Entries::required(text, times)).transpose()?.flatten();
        Ok(Self { entries, ..self })
    }

    /// Its entries, if it takes those whole.
    pub fn whole_entries(&self) -> Option<&Entries> {
        self.entries.as_deref().filter(|entries| entries.are_whole)
    }

    /// How many lines, or whole entries, a run of its matches is.
    pub fn hits_in(&self, lines: &Range<u64>) -> u64 {
        if self.whole_entries().is_some() { 1 } else { lines.end - lines.start }
    }
}
