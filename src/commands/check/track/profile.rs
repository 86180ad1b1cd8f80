//! A text's lines as they are compared: without white space, and as words and trigrams.

use std::{cell::OnceCell, collections::HashMap};

use twox_hash::XxHash3_64;

use crate::commands::check::version::Version;

/// Of a longer line, only so many bytes count towards its similarity.
const LONGEST_COMPARED: usize = 600;

/// The lines of a text that are not blank. An *index* counts only these.
pub struct Profile<'a> {
    pub version: &'a Version,
    pub lines: Vec<Line>,
    rarity: OnceCell<Rarity>,
}

pub struct Line {
    /// In the text, from zero.
    pub number: usize,
    /// Of the line without its white space.
    pub hash: u64,
    /// See [`weight`].
    pub weight: usize,
    sketch: OnceCell<Box<Sketch>>,
    features: OnceCell<Box<Features>>,
}

/// How much a text says, and so how far finding it proves anything: its letters and digits, in bytes.
pub fn weight(text: &str) -> usize {
    text.bytes().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii()).count()
}

impl<'a> Profile<'a> {
    pub fn new(version: &'a Version) -> Self {
        let (mut lines, mut bare) = (Vec::new(), Vec::new());
        for number in 0..version.line_count() {
            let line = version.line(number).trim_ascii();
            if !line.is_empty() {
                bare.clear();
                bare.extend(line.bytes().filter(|byte| !byte.is_ascii_whitespace()));
                let hash = XxHash3_64::oneshot(&bare);
                lines.push(Line {
                    number,
                    hash,
                    weight: weight(line),
                    sketch: OnceCell::new(),
                    features: OnceCell::new(),
                });
            }
        }
        Self { version, lines, rarity: OnceCell::new() }
    }

    /// The line with this index, without its ending.
    pub fn text(&self, index: usize) -> &'a str {
        self.version.line(self.lines[index].number)
    }

    /// The index of the first line that is not blank, from the line `number` on.
    pub fn index_from(&self, number: usize) -> usize {
        self.lines.partition_point(|line| line.number < number)
    }

    pub fn sketch(&self, index: usize) -> &Sketch {
        self.lines[index].sketch.get_or_init(|| Box::new(Sketch::new(self.text(index))))
    }

    /// `rarity` must be the same in every call.
    pub fn features(&self, index: usize, rarity: &Rarity) -> &Features {
        self.lines[index].features.get_or_init(|| Box::new(Features::new(self.text(index), rarity)))
    }

    pub fn rarity(&self) -> &Rarity {
        self.rarity.get_or_init(|| {
            let mut counts = HashMap::new();
            for index in 0..self.lines.len() {
                for word in words(self.text(index)) {
                    *counts.entry(word).or_default() += 1.0;
                }
            }
            Rarity { counts, lines: self.lines.len() as f32 }
        })
    }
}

/// How often each word stands in a text. Two lines that share a rare one are more alike.
pub struct Rarity {
    counts: HashMap<u64, f32>,
    lines: f32,
}

impl Rarity {
    fn of(&self, word: u64) -> f32 {
        let count = self.counts.get(&word).copied().unwrap_or(1.0);
        (2.0 + (self.lines + 20.0) / (count + 1.0)).ln()
    }
}

/// A bit for each trigram of a line. It is much quicker to make and to compare than [`Features`].
pub struct Sketch {
    bits: [u64; 16],
    count: u32,
}

impl Sketch {
    fn new(text: &str) -> Self {
        let mut bits = [0u64; 16];
        for trigram in trigrams(text) {
            let hash = trigram.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54;
            bits[(hash / 64) as usize] |= 1 << (hash % 64);
        }
        Self { bits, count: bits.iter().map(|word| word.count_ones()).sum() }
    }

    /// An estimate of [`Features::similarity`].
    pub fn similarity(&self, other: &Self) -> f32 {
        overlap(self.shared(other), self.count as f32, other.count as f32)
    }

    /// Whether this line may be a part of a longer one.
    pub fn may_be_part_of(&self, longer: &Self) -> bool {
        self.count < longer.count && self.shared(longer) >= 0.5 * self.count as f32
    }

    fn shared(&self, other: &Self) -> f32 {
        let both = self.bits.iter().zip(&other.bits).map(|(one, other)| (one & other).count_ones());
        both.sum::<u32>() as f32
    }
}

/// What some text is made of. Each list is sorted, and has a weight for each hash.
pub struct Features {
    words: Vec<(u64, f32)>,
    trigrams: Vec<(u64, f32)>,
    word_total: f32,
    trigram_total: f32,
}

impl Features {
    pub fn new(text: &str, rarity: &Rarity) -> Self {
        let mut words: Vec<_> =
            words(text).into_iter().map(|word| (word, rarity.of(word))).collect();
        let mut trigrams: Vec<_> = trigrams(text).map(|trigram| (trigram, 1.0)).collect();
        let [word_total, trigram_total] = [&mut words, &mut trigrams].map(|list| {
            list.sort_unstable_by_key(|entry| entry.0);
            list.iter().map(|entry| entry.1).sum()
        });
        Self { words, trigrams, word_total, trigram_total }
    }

    /// From 0, for nothing in common, to 1.
    pub fn similarity(&self, other: &Self) -> f32 {
        let words = overlap(shared(&self.words, &other.words), self.word_total, other.word_total);
        let trigrams = overlap(
            shared(&self.trigrams, &other.trigrams),
            self.trigram_total,
            other.trigram_total,
        );
        (words + trigrams) / 2.0
    }
}

/// Mostly Dice's coefficient. The rest favours a line that has only been lengthened or cut.
fn overlap(shared: f32, one: f32, other: f32) -> f32 {
    let least = one.min(other);
    if least <= 0.0 {
        return 0.0;
    }
    let dice = 2.0 * shared / (one + other);
    0.75 * dice + 0.25 * shared / least
}

/// The total weight of the hashes that two sorted lists both have.
fn shared(one: &[(u64, f32)], other: &[(u64, f32)]) -> f32 {
    let (mut here, mut there, mut total) = (0, 0, 0.0);
    while let (Some(this), Some(that)) = (one.get(here), other.get(there)) {
        total += if this.0 == that.0 { this.1 } else { 0.0 };
        here += usize::from(this.0 <= that.0);
        there += usize::from(that.0 <= this.0);
    }
    total
}

/// Each three bytes in a row, in lower case and without white space.
fn trigrams(text: &str) -> impl Iterator<Item = u64> {
    let bytes = text.bytes().take(LONGEST_COMPARED).filter(|byte| !byte.is_ascii_whitespace());
    bytes.chain([0]).scan(0, |window, byte| {
        let byte = if byte == b'\'' { b'"' } else { byte.to_ascii_lowercase() };
        *window = (*window << 8 | u64::from(byte)) & 0xFF_FFFF;
        Some(*window)
    })
}

/// A hash of each word, in lower case, and of each sign. `parseURL` and `parse_url` are the same two words.
fn words(text: &str) -> Vec<u64> {
    let (mut words, mut previous) = (Vec::<u64>::new(), ' ');
    for char in text.chars().take(LONGEST_COMPARED) {
        let goes_on = char.is_alphanumeric()
            && previous.is_alphanumeric()
            && !(char.is_uppercase() && previous.is_lowercase())
            // Chinese and Japanese have no spaces between their words.
            && char < '\u{2E80}';
        let code = u64::from(if char == '\'' { '"' } else { char.to_ascii_lowercase() });
        match words.last_mut() {
            Some(word) if goes_on => *word = word.wrapping_mul(0x100_0000_01B3) ^ code,
            _ if char.is_whitespace() || char == '_' => {}
            _ => words.push(code),
        }
        previous = char;
    }
    words
}
