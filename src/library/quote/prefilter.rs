//! Tells cheaply that a piece cannot hold a needle, so that it need not be folded.

use std::cmp::Reverse;

use multiversion::multiversion;

use super::{needle::Needle, words::splits_a_letter};

/// Shorter words are in every piece.
const SHORTEST_WORD: usize = 4;
const MOST_WORDS: usize = 3;
/// In bytes: how much is compared before the result is looked at.
const CHUNK: usize = if cfg!(test) { 8 } else { 512 };

/// The longest runs of ASCII letters and digits in a needle, which are likely to be its rarest.
pub struct Prefilter<'a>(Vec<&'a [u8]>);

impl<'a> Prefilter<'a> {
    pub fn new(needle: &'a Needle) -> Self {
        let (bytes, mut words, mut end) = (&needle.words.bytes, Vec::new(), 0);
        for run in
            bytes.chunk_by(|one, next| one.is_ascii_alphanumeric() && next.is_ascii_alphanumeric())
        {
            end += run.len();
            // The text may have a letter and its accent as one character.
            words.push(&run[..run.len() - usize::from(splits_a_letter(bytes, end))]);
        }
        words.retain(|word| word.len() >= SHORTEST_WORD);
        words.sort_by_key(|word| Reverse(word.len()));
        words.truncate(MOST_WORDS);
        Self(words)
    }

    /// False only if the needle is not in this text.
    pub fn may_be_in(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        self.0.iter().all(|word| may_have(bytes, word)) || may_fold_to_ascii(bytes)
    }
}

/// Compares six of the word's letters at each place. The inner loop has no branch, so that the compiler vectorises it.
#[multiversion(targets("x86_64+avx2"))]
fn may_have(bytes: &[u8], word: &[u8]) -> bool {
    let Some(last) = (bytes.len() + 1).checked_sub(word.len() + CHUNK) else { return true };
    'chunks: for start in (0..last).step_by(CHUNK).chain([last]) {
        let mut differences = [0; CHUNK];
        // Half of the letters rule out most chunks.
        for half in [[0, 3, 5], [1, 2, 4]] {
            for offset in half.map(|sample| sample * (word.len() - 1) / 5) {
                let row = &bytes[start + offset..][..CHUNK];
                for (difference, byte) in differences.iter_mut().zip(row) {
                    // This bit is that of lower case.
                    *difference |= (byte | 0x20) ^ word[offset];
                }
            }
            if differences.iter().fold(u8::MAX, |least, &next| least.min(next)) > 0 {
                continue 'chunks;
            }
        }
        return true;
    }
    false
}

/// Whether the text may have a character such as `ß` or `ﬁ`, which is folded to ASCII letters with no accent.
#[multiversion(targets("x86_64+avx2"))]
pub fn may_fold_to_ascii(bytes: &[u8]) -> bool {
    let mut found = false;
    for (&first, &second) in bytes.iter().zip(bytes.get(1..).unwrap_or_default()) {
        found |= (first | 1 == 0xC5) | (first == 0xE1) | (first == 0xEF);
        found |= (first == 0xC3) & (second == 0x9F) | (first == 0xE2) & (second == 0x84);
    }
    found
}
