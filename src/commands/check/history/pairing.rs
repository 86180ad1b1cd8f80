//! Which link in one version of a doc is which in the version before.
//!
//! Equal numbers do not prove that: fixing `L4` and `L6` may make them `L6` and `L8`. So links are first
//! paired by the text around them, and only the rest by their numbers.

use std::{
    collections::HashMap,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash},
    ops::Range,
    path::{Path, PathBuf},
};

use crate::commands::check::{
    links::{self, Link, REACH, Resolver, labels},
    version::LineCounter,
};

/// A link, reduced to what it is paired by.
#[derive(Clone)]
pub struct LinkSummary {
    /// As [`links::Link::at`].
    pub at: usize,
    pub path: PathBuf,
    /// A hash of its ranges.
    pub numbers: u64,
    /// A hash of any comment that says that it was checked.
    pub checked: Option<u64>,
    /// The start of its first range.
    start: u64,
    /// Hashes of its label, of its line, and of that with the lines beside it. None takes in white space, a
    /// link, or what a label repeats of one.
    label: u64,
    line: u64,
    surroundings: u64,
}

/// The links in the part of a doc that differs between two versions.
pub struct Side {
    pub range: Range<usize>,
    pub links: Vec<LinkSummary>,
    /// A hash of the text of that part, made as those of [`LinkSummary`] are.
    text: u64,
}

/// The old and the new side of a change to the doc at `doc`. Outside them, the texts are the same.
pub fn sides(old: &str, new: &str, doc: &Path, resolver: &Resolver) -> [Side; 2] {
    let (before, after) = (old.as_bytes(), new.as_bytes());
    let prefix = shared_length(before.chunks(64), after.chunks(64));
    let suffix = shared_length(before[prefix..].rchunks(64), after[prefix..].rchunks(64));
    let start = memchr::memrchr_iter(b'\n', &after[..prefix]).nth(REACH + 1).map_or(0, |at| at + 1);
    let tail = &after[after.len() - suffix..];
    let kept = memchr::memchr_iter(b'\n', tail).nth(REACH + 1).map_or(0, |at| suffix - at - 1);
    [old, new].map(|text| Side::new(text, start..text.len() - kept, doc, resolver))
}

fn shared_length<'a>(
    one: impl Iterator<Item = &'a [u8]>,
    other: impl Iterator<Item = &'a [u8]>,
) -> usize {
    one.zip(other).take_while(|(one, other)| one == other).map(|(chunk, _)| chunk.len()).sum()
}

/// A part of a doc without its links, and without what their labels repeat of them.
fn without_links(text: &str, part: Range<usize>, links: &[Link]) -> String {
    let mut cuts = Vec::new();
    for link in links {
        cuts.extend(link.parts());
        cuts.extend(labels::repeats(text, link).into_iter().map(|repeat| repeat.at));
    }
    cuts.sort_by_key(|cut| cut.start);
    let (mut kept, mut copied) = (String::new(), part.start);
    for cut in cuts {
        if copied <= cut.start && cut.end <= part.end {
            kept += &text[copied..cut.start];
            copied = cut.end;
        }
    }
    kept + &text[copied..part.end]
}

impl Side {
    fn new(text: &str, range: Range<usize>, doc: &Path, resolver: &Resolver) -> Self {
        let links = links::scan(text, range.clone(), doc, resolver);
        if links.is_empty() {
            return Self { range, links: Vec::new(), text: 0 };
        }
        let blanked = without_links(text, range.clone(), &links);
        let lines: Vec<_> = blanked.split('\n').map(|line| hash(without_spaces(line))).collect();
        let has_text = |line: &&u64| **line != hash(without_spaces(""));
        let mut summaries = Vec::new();
        let mut counter = LineCounter::new(text, range.start);
        for link in links {
            let line = counter.line_at(link.at());
            let above = lines[..line].iter().rev().find(has_text);
            let below = lines[line + 1..].iter().find(has_text);
            let ranges = link.parsed.ranges.iter();
            let ranges: Vec<_> = ranges
                .map(|range| (range.unit, range.positions, &text[range.checks_at.clone()]))
                .collect();
            summaries.push(LinkSummary {
                at: link.at(),
                numbers: hash(&ranges),
                checked: links::comment_for(text, link.at())
                    .filter(|says| says.starts_with("checked"))
                    .map(hash),
                label: hash(link.parsed.labels.first().map(|label| {
                    without_spaces(
                        &text[label.clone()].replace(|char: char| char.is_ascii_digit(), ""),
                    )
                })),
                start: ranges.first().map_or(0, |range| range.1.start),
                line: lines[line],
                surroundings: hash((above, lines[line], below)),
                path: link.file.path,
            });
        }
        Self { range, links: summaries, text: hash(without_spaces(&blanked)) }
    }

    /// For each link of this side, the index of the link of the `old` side that it was.
    pub fn pair_with(&self, old: &Self) -> Vec<Option<usize>> {
        let is_same_or_renamed = |(new, was): (&LinkSummary, &LinkSummary)| {
            new.path == was.path || old.links.iter().all(|other| other.path != new.path)
        };
        let is_only_fixed = self.text == old.text
            && self.links.len() == old.links.len()
            && self.links.iter().zip(&old.links).all(is_same_or_renamed);
        if is_only_fixed {
            (0..self.links.len()).map(Some).collect()
        } else {
            pair(&self.links, &old.links)
        }
    }
}

/// For each of `new`, the index of the one of `old` that it was. Its numbers or its path may have changed.
pub fn pair(new: &[LinkSummary], old: &[LinkSummary]) -> Vec<Option<usize>> {
    let mut pairs =
        Pairs { new, old, found: vec![None; new.len()], is_taken: vec![false; old.len()] };
    pairs.as_fixed(|link| hash((&link.path, link.line, link.label)));
    pairs.as_fixed(|link| hash((&link.path, link.label)));
    pairs.in_order(|link| hash((&link.path, link.numbers, link.surroundings)));
    pairs.in_order(|link| hash((&link.path, link.numbers, link.line)));
    pairs.in_order(|link| hash((&link.path, link.numbers, link.label)));
    pairs.in_order(|link| hash((&link.path, link.numbers)));
    pairs.in_order(|link| hash((link.numbers, link.line)));
    pairs.found
}

struct Pairs<'a> {
    new: &'a [LinkSummary],
    old: &'a [LinkSummary],
    found: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

/// The indexes of the new and of the old links that have one key.
#[derive(Default)]
struct Group {
    new: Vec<usize>,
    old: Vec<usize>,
}

impl Pairs<'_> {
    /// Pairs links with the same key, whatever their numbers, if they look fixed: there are as many on each
    /// side, and they lead through their file in the same order.
    fn as_fixed(&mut self, key: impl Fn(&LinkSummary) -> u64) {
        let order = |links: &[LinkSummary], group: &[usize]| {
            let mut order: Vec<_> = (0..group.len()).collect();
            order.sort_by_key(|&place| links[group[place]].start);
            order
        };
        for Group { new, old } in self.unpaired_by(key) {
            if order(self.new, &new) == order(self.old, &old) {
                self.take(new, old);
            }
        }
    }

    /// Pairs links with the same key, as many as there are.
    fn in_order(&mut self, key: impl Fn(&LinkSummary) -> u64) {
        for Group { new, old } in self.unpaired_by(key) {
            self.take(new, old);
        }
    }

    fn take(&mut self, new: Vec<usize>, old: Vec<usize>) {
        for (new, old) in new.into_iter().zip(old) {
            self.found[new] = Some(old);
            self.is_taken[old] = true;
        }
    }

    /// The links that have no partner yet, grouped by their keys.
    fn unpaired_by(&self, key: impl Fn(&LinkSummary) -> u64) -> Vec<Group> {
        let mut groups = HashMap::<u64, Group>::new();
        for index in (0..self.new.len()).filter(|&index| self.found[index].is_none()) {
            groups.entry(key(&self.new[index])).or_default().new.push(index);
        }
        for index in (0..self.old.len()).filter(|&index| !self.is_taken[index]) {
            groups.entry(key(&self.old[index])).or_default().old.push(index);
        }
        groups.into_values().collect()
    }
}

fn without_spaces(text: &str) -> String {
    text.split_ascii_whitespace().collect()
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
