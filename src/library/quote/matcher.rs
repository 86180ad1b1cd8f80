//! Finds many needles at once in a window of folded text.
//!
//! An automaton looks for a short *key* of each needle, and the rest is compared where that is found.
//! Whole needles could make an automaton of gigabytes.

use std::{cell::LazyCell, collections::BTreeMap};

use aho_corasick::{AhoCorasick, AhoCorasickKind};

use super::{
    fold::Folded,
    needle::{Hit, Hits, Needle},
    prefilter::Prefilter,
    words::{REACH, cuts_a_word, is_inside_a_word, splits_a_letter},
};
use crate::library::error::{Error, Result};

/// In bytes: the length of all keys together, but for the limits on each.
const ALL_KEYS: usize = 1024;
const SHORTEST_KEY: usize = 16;
const LONGEST_KEY: usize = 256;
/// To prefilter a piece for more needles than this takes longer than to search it.
const MOST_PREFILTERS: usize = 4;
/// Work is counted in looks at a place, each of some 20 ns. The needles share so many for each byte.
const WORK_PER_BYTE: usize = 32;
const WORK_OF_ANY_WINDOW: usize = 1 << 20;

pub struct Matcher<'a> {
    needles: Vec<&'a Needle>,
    automaton: AhoCorasick,
    /// For each of the automaton's patterns.
    keys: Vec<Key>,
    /// For each needle, if there are few.
    prefilters: Option<Vec<Prefilter<'a>>>,
    /// In bytes: how much two windows must share, so that one of them shows each match with all around it.
    pub overlap: usize,
}

/// The needles that have the same key at the same offset.
struct Key {
    offset: usize,
    needles: Vec<usize>,
    /// Whether any of them has a context before it, by which it could start inside a word.
    may_cut_a_word: bool,
}

/// Some folded text, and whether nothing that matters comes before it and after it.
pub struct Window<'a> {
    pub folded: &'a Folded,
    pub is_first: bool,
    pub is_last: bool,
    /// The character positions between which a match must lie.
    pub within: (u64, u64),
}

impl<'a> Matcher<'a> {
    /// `needles` must not be empty.
    pub fn new(needles: Vec<&'a Needle>) -> Result<Self> {
        let longest = (ALL_KEYS / needles.len()).clamp(SHORTEST_KEY, LONGEST_KEY);
        let mut by_key = BTreeMap::<_, Vec<usize>>::new();
        for (index, distinct_from) in first_differences(&needles).into_iter().enumerate() {
            let words = &needles[index].words.bytes;
            let end = (distinct_from + longest / 2).max(longest).min(words.len());
            let offset = end.saturating_sub(longest);
            by_key.entry((&words[offset..end], offset)).or_default().push(index);
        }
        let automaton = AhoCorasick::builder()
            .kind(Some(AhoCorasickKind::DFA))
            .build(by_key.keys().map(|(key, _)| key))
            .map_err(Error::internal)?;
        let mut keys = Vec::new();
        for ((_, offset), indexes) in by_key {
            let may_cut_a_word = indexes.iter().any(|&index| !needles[index].before.is_empty());
            keys.push(Key { offset, needles: indexes, may_cut_a_word });
        }
        let length =
            |needle: &&Needle| needle.before.len() + needle.words.bytes.len() + needle.after.len();
        let overlap = needles.iter().map(length).max().unwrap_or_default() + 2 * REACH;
        let prefilters = (needles.len() <= MOST_PREFILTERS)
            .then(|| needles.iter().copied().map(Prefilter::new).collect());
        Ok(Self { needles, automaton, keys, prefilters, overlap })
    }

    /// False only if no needle is in this text, which is not folded.
    pub fn may_match(&self, text: &str) -> bool {
        self.prefilters
            .as_ref()
            .is_none_or(|prefilters| prefilters.iter().any(|prefilter| prefilter.may_be_in(text)))
    }

    /// An empty list of hits for each needle.
    pub fn no_hits(&self) -> Vec<Hits> {
        vec![Hits::default(); self.needles.len()]
    }

    /// Adds each needle's matches to its hits, but for those that are too near an edge to be judged.
    pub fn search(&self, window: &Window<'_>, hits: &mut [Hits]) {
        let bytes = &window.folded.bytes;
        let budget = WORK_OF_ANY_WINDOW + WORK_PER_BYTE * bytes.len();
        let (mut work, mut all_work) = (vec![0; hits.len()], 0);
        for (count, found) in self.automaton.find_overlapping_iter(bytes).enumerate() {
            // Keys that are found everywhere cannot be taken out of the automaton.
            if count > 2 * budget {
                for hits in hits {
                    hits.is_cut_short = true;
                }
                return;
            }
            let key = &self.keys[found.pattern()];
            let Some(start) = found.start().checked_sub(key.offset) else { continue };
            let starts_in_a_word = cuts_a_word(window.folded, start);
            if starts_in_a_word && !key.may_cut_a_word || splits_a_letter(bytes, start) {
                continue;
            }
            let position = LazyCell::new(|| window.folded.start_position(start));
            for &index in &key.needles {
                let (needle, hits) = (self.needles[index], &mut hits[index]);
                if hits.is_final(needle) {
                    continue;
                }
                let place = Place { window, start, starts_in_a_word };
                let cost = place.judge(needle, || *position, hits);
                (work[index], all_work) = (work[index] + cost, all_work + cost);
                hits.is_cut_short = all_work > budget && work[index] > budget / work.len();
            }
        }
    }
}

/// Where a needle's words may start.
struct Place<'a> {
    window: &'a Window<'a>,
    start: usize,
    starts_in_a_word: bool,
}

impl Place<'_> {
    /// Adds the match to `hits` if there is one, and gives the work that this took.
    fn judge(&self, needle: &Needle, position: impl Fn() -> Option<u64>, hits: &mut Hits) -> usize {
        let Self { window: &Window { folded, is_first, is_last, within }, start, starts_in_a_word } =
            *self;
        let (bytes, length) = (&folded.bytes[..], needle.words.bytes.len());
        let end = start + length;
        let is_in_view = (is_first || start >= needle.before.len() + REACH)
            && (is_last || end + needle.after.len() + REACH <= bytes.len());
        if !is_in_view || !bytes[start..].starts_with(&needle.words.bytes) {
            return 1 + length / 1024;
        }
        let before = common_suffix(&bytes[..start], &needle.before);
        let after = common_prefix(&bytes[end..], &needle.after);
        let work = 1 + (length + after) / 1024 + before / 32;
        let is_vouched_for = |context: &[u8], equal: usize| equal > 0 && equal == context.len();
        if starts_in_a_word && !is_vouched_for(&needle.before, before)
            || cuts_a_word(folded, end) && !is_vouched_for(&needle.after, after)
            || splits_a_letter(bytes, end)
        {
            return work;
        }
        let Some(first) = position().filter(|&first| first >= within.0) else { return work };
        let rank = needle.rank(first, before, after);
        if !hits.wants(rank) {
            return work;
        }
        if let Some(last) = folded.end_position(end).filter(|&last| last <= within.1)
            && folded.agrees(start, &needle.words)
        {
            hits.add(Hit {
                chars: first..last,
                rank,
                agreeing: self.agreeing(needle, after, last),
            });
        }
        work + 4 + (length + after) / 8
    }

    /// See [`Hit::agreeing`]. `equal` bytes agree after the words, which end at the position `last`.
    fn agreeing(&self, needle: &Needle, equal: usize, last: u64) -> (usize, u64) {
        let (folded, end) = (self.window.folded, self.start + needle.words.bytes.len());
        for length in (1..=equal).rev() {
            if !is_inside_a_word(&needle.after, length)
                && !cuts_a_word(folded, end + length)
                && str::from_utf8(&needle.after[..length]).is_ok()
                && let Some(position) = folded.end_position(end + length)
            {
                return (length, position);
            }
        }
        (0, last)
    }
}

/// For each needle, the last offset at which it parts from another. Its key is taken from there, so that
/// needles which start alike, as a log's lines do, are not all compared at each line.
fn first_differences(needles: &[&Needle]) -> Vec<usize> {
    let words = |index: usize| &needles[index].words.bytes[..];
    let mut sorted = Vec::from_iter(0..needles.len());
    sorted.sort_by_key(|&index| words(index));
    let mut differences = vec![0; needles.len()];
    for &[one, next] in sorted.array_windows() {
        let shared = common_prefix(words(one), words(next));
        if shared < words(one).len() {
            differences[one] = differences[one].max(shared);
            differences[next] = shared;
        }
    }
    differences
}

/// How many bytes at their starts are equal.
fn common_prefix(one: &[u8], other: &[u8]) -> usize {
    let blocks = one.as_chunks::<32>().0.iter().zip(other.as_chunks::<32>().0);
    let whole = 32 * blocks.take_while(|(one, other)| one == other).count();
    whole + one[whole..].iter().zip(&other[whole..]).take_while(|(one, other)| one == other).count()
}

fn common_suffix(one: &[u8], other: &[u8]) -> usize {
    one.iter().rev().zip(other.iter().rev()).take_while(|(one, other)| one == other).count()
}
