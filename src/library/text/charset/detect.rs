//! Guesses the charset of an undeclared text, from its first byte that is not plain ASCII onward.
//!
//! The guess depends on the bytes alone, never on which slice was asked for.
//!
//! `head` has already looked for UTF-16 and UTF-32 in the first 4 KiB. The other charsets are tried in this order:
//!
//! 1. An escape sequence that leads into well-formed Japanese means ISO-2022-JP.
//! 2. Evidence is gathered, from up to 32 MiB if accents are rare. UTF-8 wins if the first such line is surely
//!    UTF-8, or unless most of the evidence is malformed.
//! 3. The text's own declaration counts, if it is within the first 1 KiB and the bytes do not disprove it.
//! 4. chardetng chooses a legacy charset, from each distinct word once. Signs such as `°` and `£`, and fewer than
//!    four accents that suit a Western language, are taken for windows-1252.
//!
//! Detection misses UTF-16 that has no spaces, line endings or alphabetic text, and ISO-2022-JP after a terminal's
//! escape codes. It also runs if an origin says `us-ascii` and the bytes disprove that.

use super::{
    Charset, declaration,
    evidence::{Evidence, MARGIN},
};
use crate::library::{
    error::Result,
    text::{ReadAt, codec::ESC},
};

const STEP: usize = 64 * 1024;
/// How far to look for more evidence when accents are rare.
const REACH: u64 = 32 * 1024 * 1024;

#[derive(Clone, Copy)]
pub struct Guess {
    /// `None` if the control code was only a terminal's, which leaves the text ASCII so far.
    pub charset: Option<Charset>,
    /// The text ended before the evidence was enough, so more text could change the guess.
    pub provisional: bool,
    /// Another charset would fit the evidence as well.
    pub is_doubtful: bool,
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
            [0..0x80, ..] => Ok(Guess { charset: None, provisional: false, is_doubtful: false }),
            _ => self.eight_bit(reader),
        }
    }

    fn eight_bit(&mut self, reader: &dyn ReadAt) -> Result<Guess> {
        let declared = declaration::find(&reader.read_up_to(0, declaration::REACH)?);
        let guess = |evidence: &Evidence, provisional| {
            let (charset, is_doubtful) = evidence.charset(declared);
            Ok(Guess { charset: Some(charset), provisional, is_doubtful })
        };
        loop {
            let bytes = reader.read_up_to(self.read_to, STEP)?;
            if bytes.len() < STEP {
                // This last step is not kept, since a longer text would have more in it.
                let mut evidence = self.evidence.clone();
                evidence.add(without_cut_off_char(&bytes, evidence.has_utf8()));
                return guess(&evidence, true);
            }
            // Stop after a byte that is part of no sequence in any charset, or else of none in UTF-8.
            let whole = bytes.iter().rposition(|&byte| byte < b'0').filter(|&at| at > STEP / 2);
            let whole = whole.map_or_else(|| without_cut_off_char(&bytes, true).len(), |at| at + 1);
            self.evidence.add(&bytes[..whole]);
            self.read_to += whole as u64;
            let bytes_seen = self.read_to - self.from;
            if self.evidence.is_enough(bytes_seen) || bytes_seen > REACH {
                return guess(&self.evidence, false);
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
    Ok(Guess { charset, provisional: bytes.len() < STEP, is_doubtful: false })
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
