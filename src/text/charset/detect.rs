//! Guesses the charset of an undeclared text, from its first byte that is not plain ASCII onward.
//!
//! The guess depends on the bytes alone, never on which slice was asked for.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{KOI8_R, WINDOWS_1252};

use super::{Charset, signs::is_surely_utf8};
use crate::{
    error::Result,
    text::{
        ReadAt,
        codec::{ESC, has_high_byte},
    },
};

const STEP: usize = 64 * 1024;
/// How far to look for more evidence when accents are rare.
const REACH: u64 = 32 * 1024 * 1024;
/// chardetng reads only a few MB a second, so it gets this much, of the words that tell.
const SAMPLE: usize = 6 * 1024;
/// ASCII bytes kept on each side of the others, for the letter pairs that chardetng scores.
const MARGIN: usize = 12;
/// Fewer accents than this are too few to tell one Latin charset from another.
const SCANT: usize = 4;

#[derive(Clone, Copy)]
pub struct Guess {
    /// `None` if the control code was only a terminal's, which leaves the text ASCII so far.
    pub charset: Option<Charset>,
    /// The text ended before the evidence was enough, so more text could change the guess.
    pub provisional: bool,
}

/// Guesses for one text. If the text grows it can be asked again, and reads only what is new.
#[derive(Clone)]
pub struct Detector {
    /// The offset of the byte that calls for a guess.
    pub from: u64,
    /// What the bytes before `read_to` have shown.
    evidence: Evidence,
    read_to: u64,
}

impl Detector {
    /// `from` is the offset of the text's first ESC, SO or SI, or of its first byte above 0x7F.
    pub fn new(from: u64) -> Self {
        Self { from, evidence: Evidence::default(), read_to: from.saturating_sub(MARGIN as u64) }
    }

    /// Reads on until the evidence is enough or the text ends, but not much beyond [`REACH`] bytes.
    pub fn guess(&mut self, reader: &dyn ReadAt) -> Result<Guess> {
        match reader.read_up_to(self.from, 2)?[..] {
            [ESC] | [ESC, b'$' | b'('] => iso_2022_jp(reader, self.from),
            [0..0x80, ..] => Ok(Guess { charset: None, provisional: false }),
            _ => self.eight_bit(reader),
        }
    }

    fn eight_bit(&mut self, reader: &dyn ReadAt) -> Result<Guess> {
        loop {
            let bytes = reader.read_up_to(self.read_to, STEP)?;
            if bytes.len() < STEP {
                // This last step is not kept, since a longer text would have more in it.
                let mut evidence = self.evidence.clone();
                evidence.add(without_cut_off_char(&bytes, evidence.valid > 0));
                return Ok(Guess { charset: Some(evidence.charset()), provisional: true });
            }
            // Stop after a byte that is part of no sequence in any charset, or else of none in UTF-8.
            let whole = bytes.iter().rposition(|&byte| byte < b'0').filter(|&at| at > STEP / 2);
            let whole = whole.map_or_else(|| without_cut_off_char(&bytes, true).len(), |at| at + 1);
            self.evidence.add(&bytes[..whole]);
            self.read_to += whole as u64;
            let bytes_seen = self.read_to - self.from;
            if self.evidence.is_enough(bytes_seen) || bytes_seen > REACH {
                return Ok(Guess { charset: Some(self.evidence.charset()), provisional: false });
            }
        }
    }
}

/// A terminal log has `ESC ( B` too, but never shifts to a Japanese set and back without a fault.
fn iso_2022_jp(reader: &dyn ReadAt, from: u64) -> Result<Guess> {
    let bytes = reader.read_up_to(from, STEP)?;
    let text = encoding_rs::ISO_2022_JP.decode_without_bom_handling(&bytes).0;
    let faults = text.trim_end_matches(['\u{FFFD}', '$', '(']).matches('\u{FFFD}').count();
    let japanese = text.chars().filter(|&char| !char.is_ascii() && char != '\u{FFFD}').count();
    let charset = (japanese > 20 * faults).then(|| Charset::of(encoding_rs::ISO_2022_JP));
    Ok(Guess { charset, provisional: bytes.len() < STEP })
}

/// Drops a UTF-8 character that a writer is in the middle of. One last byte is more often a
/// legacy letter (`café`), unless the text is UTF-8 so far or the byte is a common UTF-8 lead.
fn without_cut_off_char(bytes: &[u8], utf8_so_far: bool) -> &[u8] {
    let end = &bytes[bytes.len().saturating_sub(4)..];
    let cut_off = end.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
    let rest = &bytes[..bytes.len() - cut_off.len()];
    let unfinished = str::from_utf8(cut_off).is_err_and(|error| error.error_len().is_none());
    let likely = !matches!(cut_off, [lead] if !b"\xC2\xC3\xC5\xD0\xD1\xE2\xF0".contains(lead));
    let clean = || str::from_utf8(rest).is_ok() && (likely || !rest.is_ascii());
    if unfinished && (utf8_so_far || clean()) { rest } else { bytes }
}

#[derive(Clone, Default)]
struct Evidence {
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
    sample: Vec<u8>,
}

impl Evidence {
    fn add(&mut self, bytes: &[u8]) {
        if !has_high_byte(bytes) {
            return;
        }
        if self.valid + self.malformed == 0 {
            let mut lines = bytes.split(|byte| b"\n\r".contains(byte));
            let first = lines.find(|line| has_high_byte(line)).unwrap_or_default();
            self.starts_as_utf8 = str::from_utf8(first).is_ok_and(is_surely_utf8);
        }
        let (mut at, mut sampled) = (0, 0);
        loop {
            let start = at + encoding_rs::Encoding::ascii_valid_up_to(&bytes[at..]);
            at = start + bytes[start..].iter().take_while(|byte| !byte.is_ascii()).count();
            if start == at {
                return;
            }
            self.add_run(&bytes[start..at]);
            if self.sample.len() < SAMPLE {
                let from = start.saturating_sub(MARGIN).max(sampled);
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

    /// A burst of bad bytes early in a log must not settle the matter on its own.
    fn is_enough(&self, bytes_seen: u64) -> bool {
        let is_ample = self.malformed > 4096 || bytes_seen > 1024 * 1024;
        self.valid > 16 * self.malformed || self.sample.len() >= SAMPLE && is_ample
    }

    fn charset(&self) -> Charset {
        if self.favours_utf8() { Charset::UTF_8 } else { self.legacy_charset() }
    }

    fn favours_utf8(&self) -> bool {
        self.starts_as_utf8
            || self.valid >= 3 * self.malformed
            || self.valid_runs >= self.malformed_runs
            || self.valid_runs > 0 && self.malformed <= 3
    }

    fn legacy_charset(&self) -> Charset {
        let sample = &self.sample[..self.sample.len().min(SAMPLE)];
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        // Never `last`: a sample cut in mid-character would rule the right charset out.
        detector.feed(sample, false);
        if self.sample.len() < SAMPLE && sample.last().is_some_and(u8::is_ascii) {
            detector.feed(b" ", false);
        }
        let guess = detector.guess(None, Utf8Detection::Deny);
        Charset::of(match guess.name() {
            _ if guess.is_single_byte() && reads_as_western(sample) => WINDOWS_1252,
            // chardetng never says KOI8-R, which differs only in lacking these Ukrainian letters.
            "KOI8-U"
                if !sample
                    .iter()
                    .any(|byte| b"\xA4\xA6\xA7\xAD\xAE\xB4\xB6\xB7\xBD\xBE".contains(byte)) =>
            {
                KOI8_R
            }
            _ => guess,
        })
    }
}

/// Whether windows-1252 gives only signs such as `°` and `£`, and a few accents of one language.
/// On so little the Latin charsets score alike, and most such files are Western.
fn reads_as_western(sample: &[u8]) -> bool {
    const ACCENTS: [&str; 6] =
        ["àâçéèêëîïôùûü", "äöüßåé", "áéíóúñü", "áàâãçéêíóôõú", "æøåé", "àèéíòóùç"];
    let text: Vec<_> =
        WINDOWS_1252.decode_without_bom_handling(sample).0.to_lowercase().chars().collect();
    let is_letter = |at: usize| text.get(at).is_some_and(|char| char.is_alphabetic());
    let is_sign = |at: usize| match text[at] {
        '€' | '…' | '‘'..='”' | '•' | '–' | '—' | '\u{A0}' | '§' | '©' | '®' | '°' | '«' | '»' => {
            true
        }
        '¡' | '¿' | 'µ' => !is_letter(at.wrapping_sub(1)),
        '¢'..='¾' | '×' | '÷' => !is_letter(at.wrapping_sub(1)) && !is_letter(at + 1),
        other => other.is_ascii(),
    };
    let letters: Vec<_> = (0..text.len()).filter(|&at| !is_sign(at)).map(|at| text[at]).collect();
    let has_latin = letters.is_empty() || text.iter().any(char::is_ascii_alphabetic);
    let is_within = |accents: &&str| letters.iter().all(|&letter| accents.contains(letter));
    letters.len() < SCANT && has_latin && ACCENTS.iter().any(is_within)
}
