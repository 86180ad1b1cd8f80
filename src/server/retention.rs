//! Which cached texts are worth keeping.
//!
//! Beside the budget for their indexes, at most 1,024 local files or 256 objects, and 256 fetched texts, are
//! remembered. Idle ones are closed sooner when half of the process's descriptors are in use.

use std::time::Instant;

/// Ranks cached texts for eviction, where the lowest goes first. It is the work that the index
/// would take to make again, estimated by its `memory`, divided by the time since it was last used.
pub fn retention_score(memory: usize, last_used: Instant) -> f64 {
    (memory + 1) as f64 / last_used.elapsed().as_secs_f64().max(1e-6)
}
