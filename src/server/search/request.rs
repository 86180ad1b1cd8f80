//! What a search is asked for.

use std::sync::Arc;

use super::pattern::{Pattern, Query};
use crate::library::error::Result;

/// Which end of a span a search starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Forward,
    Backward,
}

/// A search as a request asks for it, before its pattern has been compiled.
pub type Find = Search<Query>;

/// Which lines to pick, and in which order.
#[derive(Clone, Debug)]
pub struct Search<P = Arc<Pattern>> {
    pub pattern: P,
    pub direction: Direction,
    /// The most lines that are selected.
    pub limit: Option<usize>,
    /// How many lines to give on each side of a match.
    pub around: Option<u64>,
}

impl Find {
    /// Fails as [`Pattern::new`] does.
    pub fn compile(&self) -> Result<Search> {
        let Self { direction, limit, around, .. } = *self;
        Ok(Search { pattern: Arc::new(Pattern::new(&self.pattern)?), direction, limit, around })
    }
}

impl Search {
    /// For the first `limit` lines that `pattern` selects, with no context.
    pub fn first(pattern: Arc<Pattern>, limit: usize) -> Self {
        Self { pattern, direction: Direction::Forward, limit: Some(limit), around: None }
    }
}
