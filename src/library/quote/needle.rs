//! A quote made ready to be searched for, and the choice among its matches.

use std::{cmp::Reverse, ops::Range};

use super::fold::Folded;

/// Characters of a prefix or a suffix that are compared. Any further ones are ignored.
const LONGEST_CONTEXT: usize = 1024;
/// In bytes. Less of a context than this agrees by chance.
const TELLING_CONTEXT: usize = 8;

/// What is looked for.
pub struct Needle {
    /// Not empty, and with no white space at its ends.
    pub words: Folded,
    /// The folded bytes that are expected before and after the words. Either may be empty.
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    /// The character position at which the words are expected to start.
    pub position: Option<u64>,
}

impl Needle {
    /// `words` must not be blank, and each of its line endings is one character. White space at its ends counts as context.
    pub fn new(prefix: &str, words: &str, suffix: &str, position: Option<u64>) -> Self {
        let skipped = prefix.chars().count().saturating_sub(LONGEST_CONTEXT);
        let prefix: String = prefix.chars().skip(skipped).collect();
        let suffix: String = suffix.chars().take(LONGEST_CONTEXT).collect();
        // Folding depends on what stands beside a character, so each context is folded with the words.
        let mut before = Folded::of(&[prefix.trim_start(), words.trim_end()].concat()).bytes;
        let mut after = Folded::of(&[words.trim_start(), suffix.trim_end()].concat()).bytes;
        let leading = words.chars().take_while(|char| char.is_whitespace()).count();
        let words = Folded::of(words.trim());
        before.truncate(before.len().saturating_sub(words.bytes.len()));
        after.drain(..words.bytes.len().min(after.len()));
        let position = position.map(|position| position.saturating_add(leading as u64));
        Self { words, before, after, position }
    }

    /// Whether a match of this rank has all of a context that is given.
    pub fn has_context(&self, rank: Rank) -> bool {
        rank.whole_contexts > u8::from(self.before.is_empty()) + u8::from(self.after.is_empty())
    }

    /// How good a match is that starts at this position, and of whose contexts so many bytes agree.
    pub fn rank(&self, start: u64, before: usize, after: usize) -> Rank {
        Rank {
            whole_contexts: u8::from(before == self.before.len())
                + u8::from(after == self.after.len()),
            is_in_place: self.position == Some(start),
            context: (before + after) / TELLING_CONTEXT,
            nearness: Reverse(self.position.map_or(0, |position| position.abs_diff(start))),
            exact_context: before + after,
            start: Reverse(start),
        }
    }
}

/// The greater is the better match. Each field counts only if those above it are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// One that is not given counts as whole.
    whole_contexts: u8,
    /// Whether it starts at the expected position.
    is_in_place: bool,
    context: usize,
    nearness: Reverse<u64>,
    exact_context: usize,
    start: Reverse<u64>,
}

impl Rank {
    /// Whether all the context agrees.
    pub fn is_perfect(self) -> bool {
        self.whole_contexts == 2
    }

    /// Whether the evidence for it, nearness apart, is clearly better than for a match that ranks lower.
    pub fn is_clearly_above(self, other: Self) -> bool {
        self.is_in_place
            || self.whole_contexts > other.whole_contexts
            || self.context > other.context + 1
    }
}

/// A match.
#[derive(Clone, Debug)]
pub struct Hit {
    pub chars: Range<u64>,
    pub rank: Rank,
    /// How many bytes of the needle's `after` agree, in whole words, and the position after them.
    pub agreeing: (usize, u64),
}

/// The best two matches of a needle so far.
#[derive(Clone, Default)]
pub struct Hits {
    /// The best comes first.
    pub best: Vec<Hit>,
    /// Whether the search gave up after these, since too many places had to be looked at.
    pub is_cut_short: bool,
}

impl Hits {
    /// Whether a match of this rank would be kept.
    pub fn wants(&self, rank: Rank) -> bool {
        self.best.get(1).is_none_or(|second| rank > second.rank)
    }

    /// The same place may be added twice.
    pub fn add(&mut self, hit: Hit) {
        self.best.push(hit);
        self.best.sort_by_key(|hit| Reverse(hit.rank));
        self.best.dedup_by_key(|hit| hit.chars.start);
        self.best.truncate(2);
    }

    /// Whether no match further on could change the outcome.
    pub fn is_final(&self, needle: &Needle) -> bool {
        match &self.best[..] {
            _ if self.is_cut_short => true,
            [best, ..] if needle.position.is_some() => {
                best.rank.is_perfect() && best.rank.is_in_place
            }
            [_, second] => second.rank.is_perfect(),
            _ => false,
        }
    }
}
