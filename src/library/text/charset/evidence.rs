//! What the bytes above 0x7F say of a text's charset: UTF-8, or else which legacy one.

use std::collections::HashSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, KOI8_R, WINDOWS_1252};
use twox_hash::XxHash3_64;

use super::{
    Charset,
    signs::{has_other_script, is_latin, is_surely_utf8},
    western,
};
use crate::library::text::codec::has_high_byte;

/// chardetng reads only a few MB a second, so it gets this much, of the words that tell.
const SAMPLE: usize = 6 * 1024;
/// A text that has repeated its words so often is unlikely to bring new ones.
const MANY_REPEATS: usize = 2000;
/// ASCII bytes kept on each side of the others, for the letter pairs that chardetng scores.
pub const MARGIN: usize = 12;
/// With fewer bytes above 0x7F than this in distinct words, a legacy charset is only a guess.
const AMPLE: usize = 16;
/// The charsets that chardetng never gives, and so cannot speak against.
const UNKNOWN_TO_CHARDETNG: [&str; 7] = [
    "ISO-8859-3",
    "ISO-8859-10",
    "ISO-8859-14",
    "ISO-8859-16",
    "macintosh",
    "x-mac-cyrillic",
    "x-user-defined",
];

/// What has been gathered from some stretches of a text.
#[derive(Clone, Default)]
pub struct Evidence {
    /// Sequences beyond ASCII that are well-formed UTF-8, and those that are not.
    valid: usize,
    malformed: usize,
    /// The same for whole runs of bytes above 0x7F. Legacy CJK text holds many valid sequences by
    /// chance, but few valid runs.
    valid_runs: usize,
    malformed_runs: usize,
    /// Whether the first line with such bytes is surely UTF-8. If so, what is appended to it later
    /// in another charset does not change how it reads.
    starts_as_utf8: bool,
    /// Each word with such bytes once, since a repeated one is no further evidence.
    sample: Vec<u8>,
    /// The hashes of those words, without their digits.
    words: HashSet<u64>,
    repeats: usize,
}

/// Whether a byte is part of no sequence in any charset.
fn ends_a_word(byte: u8) -> bool {
    byte < b'0'
}

impl Evidence {
    /// `bytes` must start and end between two characters, as far as that can be told.
    pub fn add(&mut self, bytes: &[u8]) {
        if !has_high_byte(bytes) {
            return;
        }
        if self.valid + self.malformed == 0 {
            let mut lines = bytes.split(|byte| b"\n\r".contains(byte));
            let first = lines.find(|line| has_high_byte(line)).unwrap_or_default();
            self.starts_as_utf8 = str::from_utf8(first).is_ok_and(is_surely_utf8);
        }
        let (mut at, mut sampled, mut word_end, mut is_new) = (0, 0, 0, false);
        loop {
            let start = at + Encoding::ascii_valid_up_to(&bytes[at..]);
            at = start + bytes[start..].iter().take_while(|byte| !byte.is_ascii()).count();
            if start == at {
                return;
            }
            self.add_run(&bytes[start..at]);
            if self.sample.len() >= SAMPLE {
                continue;
            }
            if start >= word_end {
                let before = bytes[..start].iter().rev().take_while(|&&byte| !ends_a_word(byte));
                word_end = at + bytes[at..].iter().take_while(|&&byte| !ends_a_word(byte)).count();
                is_new = self.add_word(&bytes[start - before.count()..word_end]);
            }
            if is_new {
                let lead =
                    bytes[..start].iter().rev().take(MARGIN).take_while(|byte| byte.is_ascii());
                let from = (start - lead.count()).max(sampled);
                if from > sampled {
                    self.sample.push(b' ');
                }
                let after = bytes[at..].iter().take(MARGIN).take_while(|byte| byte.is_ascii());
                sampled = at + after.count();
                self.sample.extend(&bytes[from..sampled]);
            }
        }
    }

    fn add_run(&mut self, run: &[u8]) {
        let before = self.malformed;
        for chunk in run.utf8_chunks() {
            self.valid += chunk.valid().chars().count();
            self.malformed += usize::from(!chunk.invalid().is_empty());
        }
        if self.malformed == before {
            self.valid_runs += 1;
        } else {
            self.malformed_runs += 1;
        }
    }

    /// Whether the word is new.
    fn add_word(&mut self, word: &[u8]) -> bool {
        let letters: Vec<_> = word.iter().copied().filter(|byte| !byte.is_ascii_digit()).collect();
        let is_new = self.words.insert(XxHash3_64::oneshot(&letters));
        self.repeats += usize::from(!is_new);
        is_new
    }

    fn sample(&self) -> &[u8] {
        &self.sample[..self.sample.len().min(SAMPLE)]
    }

    /// Whether any sequence so far is well-formed UTF-8.
    pub fn has_utf8(&self) -> bool {
        self.valid > 0
    }

    /// Whether more bytes need not be looked at. A burst of bad bytes early in a log must not settle
    /// the matter on its own.
    pub fn is_enough(&self, bytes_seen: u64) -> bool {
        let is_ample = self.malformed > 4096 || bytes_seen > 1024 * 1024;
        let has_its_words = self.sample.len() >= SAMPLE || self.repeats >= MANY_REPEATS;
        self.valid > 16 * self.malformed || has_its_words && is_ample
    }

    /// The likeliest charset, and whether another would fit as well. `declared` is the one that the
    /// text names for itself, which holds unless the bytes disprove it.
    pub fn charset(&self, declared: Option<Charset>) -> (Charset, bool) {
        if !self.is_clearly_utf8()
            && let Some(declared) = declared
            && !self.disproves(declared)
        {
            // Checks compare names, so ISO-8859-1 keeps the one that detection alone would give.
            (declared.under_its_decoders_name(), false)
        } else if self.favours_utf8() {
            (Charset::UTF_8, false)
        } else {
            (self.legacy_charset(), self.is_scant())
        }
    }

    fn is_clearly_utf8(&self) -> bool {
        self.starts_as_utf8 || self.valid >= 3 * self.malformed
    }

    /// Whether UTF-8 is likelier than any legacy charset. That is so for plain ASCII.
    pub fn favours_utf8(&self) -> bool {
        self.is_clearly_utf8()
            || self.valid_runs >= self.malformed_runs
            || self.valid_runs > 0 && self.malformed <= 3
    }

    fn is_scant(&self) -> bool {
        self.sample.iter().filter(|byte| !byte.is_ascii()).count() < AMPLE
    }

    /// Whether bytes that are not UTF-8 are faulty in `charset`, or are clearly in another.
    pub fn disproves(&self, charset: Charset) -> bool {
        if charset.codec == Charset::UTF_8.codec || !charset.codec.is_ascii_transparent() {
            return true;
        }
        let text = charset.decode(self.sample());
        let is_fault =
            |char: &char| matches!(char, '\u{80}'..='\u{84}' | '\u{86}'..='\u{9F}' | '\u{FFFD}');
        let beyond_ascii = text.chars().filter(|char| !char.is_ascii()).count();
        if text.chars().filter(is_fault).count() * 20 > beyond_ascii {
            return true;
        }
        if is_latin(charset) && has_other_script(self.sample(), 4) {
            return true;
        }
        let decoder = charset.under_its_decoders_name().name;
        let is_known = Encoding::for_label(decoder.as_bytes()).is_some();
        if self.is_scant() || !is_known || UNKNOWN_TO_CHARDETNG.contains(&decoder) {
            return false;
        }
        let other = self.legacy_charset();
        // That is chardetng's answer for ISO-8859-15 too.
        if decoder == "ISO-8859-15" && other == Charset::of(WINDOWS_1252) {
            return false;
        }
        let other = other.decode(self.sample());
        text.chars().zip(other.chars()).filter(|(one, other)| one != other).count() * 4
            > beyond_ascii
    }

    fn legacy_charset(&self) -> Charset {
        let sample = self.sample();
        let guess = by_chardetng(sample);
        let is_western = || match western::without_signs(sample, !guess.is_single_byte()) {
            Some(rest) if western::has_few_accents(&rest) => true,
            // chardetng takes `£` and `°` for letters of other charsets.
            Some(rest) => rest != sample && by_chardetng(&rest) == WINDOWS_1252,
            None => false,
        };
        // chardetng never says KOI8-R, which differs from KOI8-U only in lacking these letters.
        let is_ukrainian = |byte: &u8| b"\xA4\xA6\xA7\xAD\xAE\xB4\xB6\xB7\xBD\xBE".contains(byte);
        Charset::of(match guess.name() {
            _ if guess == WINDOWS_1252 || is_western() => WINDOWS_1252,
            "KOI8-U" if !sample.iter().any(is_ukrainian) => KOI8_R,
            _ => guess,
        })
    }
}

fn by_chardetng(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // Never `last`: a sample cut in mid-character would rule the right charset out.
    detector.feed(sample, false);
    if sample.len() < SAMPLE && sample.last().is_some_and(u8::is_ascii) {
        detector.feed(b" ", false);
    }
    detector.guess(None, Utf8Detection::Deny)
}
