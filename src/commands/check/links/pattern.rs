//! Compiles the patterns that are written into the search for links.

use regex::Regex;

/// It panics if `pattern` is malformed. To go on without it would let `--fix` rewrite what is no link.
#[expect(clippy::expect_used, reason = "the patterns are literals, and the tests use each")]
pub fn built_in(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a built-in pattern")
}
