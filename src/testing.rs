//! What the property tests share.

use proptest::{prelude::*, sample::select, test_runner::RngSeed};

/// A fixed seed, so that a run can be repeated. `PROPTEST_CASES` asks for a longer one.
pub fn seeded(cases: u32) -> ProptestConfig {
    let asked = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok());
    let cases = asked.unwrap_or(cases);
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(5147),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Up to `most` of these pieces in a row. A tiny alphabet makes the edge cases common.
pub fn text_of(pieces: &'static [&'static str], most: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(select(pieces), 0..=most).prop_map(|pieces| pieces.concat())
}

/// A block size and a piece size, mostly so small that every boundary is hit.
pub fn chunk_sizes() -> impl Strategy<Value = (usize, usize)> {
    (prop_oneof![4 => 1usize..12, 1 => 100usize..3000], 1usize..24)
        .prop_map(|(block, n)| (block, 4 * n * (block / 8 + 1)))
}

/// Numbers that depend on the seed alone, for tests that proptest cannot drive.
pub struct Random {
    seed: u64,
    count: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { seed, count: 0 }
    }

    /// A number from 0 up to, but not including, `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.count += 1;
        let hash = twox_hash::XxHash3_64::oneshot_with_seed(self.seed, &self.count.to_le_bytes());
        crate::library::text::saturating_usize(hash % bound as u64)
    }
}
