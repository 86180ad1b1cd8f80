//! Steps through a run one character at a time, to find an exact place in it.

use encoding_rs::{DecoderResult, Encoding};

use super::{CR, Codec, Eol, LF, NEL, NEL_IN_UTF8, Run, Shift, Tally, iso2022jp};

/// All that counting needs to know of a code point.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Cr,
    Lf,
    Nel,
    Other,
}

impl Class {
    fn of(code: impl Into<u32>) -> Self {
        match u8::try_from(code.into()) {
            Ok(CR) => Self::Cr,
            Ok(LF) => Self::Lf,
            Ok(NEL) => Self::Nel,
            _ => Self::Other,
        }
    }
}

/// A code point: its class, the bytes that it takes, and the state after it.
type Step = (Class, usize, Shift);

impl Run<'_> {
    /// The tally up to the first place where `arrived` holds, or of the whole run.
    /// Once it holds, it must go on holding.
    pub fn seek(self, arrived: impl Fn(&Tally) -> bool) -> Tally {
        let mut done = Tally { shift: self.shift, ..Tally::default() };
        // Counting is far cheaper than stepping, so close in by ever shorter strides.
        for stride in [1024, 256, 68] {
            while let Some(at) = self.skip(done).cut(stride) {
                let next = done + self.skip(done).take(at).count();
                if arrived(&next) {
                    break;
                }
                done = next;
            }
        }
        done + self.skip(done).step_until(|&tally| arrived(&(done + tally)))
    }

    /// As [`Run::seek`], by single steps.
    pub(super) fn step_until(self, arrived: impl Fn(&Tally) -> bool) -> Tally {
        let mut done = Tally { shift: self.shift, ..Tally::default() };
        while !arrived(&done) {
            let Some((class, bytes, shift)) = self.skip(done).first() else {
                // Only an escape sequence, which is no character, can be left.
                return Tally { bytes: self.bytes.len(), ..done };
            };
            done = done + Tally { bytes, chars: 1, lines: 0, shift };
            let mut ends_line = self.ends_line(class);
            // §4.1: CRLF and CR+NEL are one character, so never stop between the two parts.
            if class == Class::Cr
                && let Some((next @ (Class::Lf | Class::Nel), bytes, shift)) =
                    self.skip(done).first()
                && self.ends_line(next)
            {
                done = done + Tally { bytes, shift, ..Tally::default() };
                ends_line = true;
            }
            done.lines += usize::from(ends_line);
        }
        done
    }

    fn ends_line(self, class: Class) -> bool {
        class == Class::Lf || class != Class::Other && self.eol == Eol::Any
    }

    #[inline(always)]
    fn first(self) -> Option<Step> {
        let bytes = self.bytes;
        let &byte = bytes.first()?;
        let (class, length) = match self.codec {
            Codec::Utf8 | Codec::Multi(_) if byte.is_ascii() => (Class::of(byte), 1),
            Codec::Utf8 if bytes.starts_with(&NEL_IN_UTF8) => (Class::Nel, 2),
            Codec::Utf8 => {
                let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next()?;
                let first = chunk.valid().chars().next();
                (Class::Other, first.map_or(chunk.invalid().len(), char::len_utf8))
            }
            Codec::Single(table) => match table.endings() {
                endings if byte == endings.lf => (Class::Lf, 1),
                endings if byte == endings.cr => (Class::Cr, 1),
                endings if Some(byte) == endings.nel => (Class::Nel, 1),
                _ => (Class::Other, 1),
            },
            Codec::Utf16(endian) => {
                let mut units = bytes.as_chunks().0.iter().map(|&unit| endian.u16(unit));
                match (units.next(), units.next()) {
                    (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => (Class::Other, 4),
                    (Some(0xD800..=0xDBFF), None) | (None, _) => (Class::Other, bytes.len()),
                    (Some(unit), _) => (Class::of(unit), 2),
                }
            }
            Codec::Utf32(endian) => match bytes.first_chunk() {
                Some(&unit) => (Class::of(endian.u32(unit)), 4),
                None => (Class::Other, bytes.len()),
            },
            Codec::Multi(encoding) => return Some(self.first_sequence(encoding)),
            Codec::Iso2022Jp => {
                let (char, length, shift) = iso2022jp::first(bytes, self.shift)?;
                return Some((Class::of(char), length, shift));
            }
        };
        Some((class, length, Shift::None))
    }

    /// Feeds a new decoder byte by byte until it gives something. Re-encoding would not do: many
    /// pairs do not round-trip.
    fn first_sequence(self, encoding: &'static Encoding) -> Step {
        if self.shift == Shift::InsidePair {
            return (Class::Other, self.bytes.len().min(2), Shift::None);
        }
        let mut decoder = encoding.new_decoder_without_bom_handling();
        let mut units = [0; 4];
        // A space stands in for the text beyond the run, which cannot finish a sequence either.
        let fed = self.bytes.iter().chain((!self.is_last).then_some(&b' '));
        for (length, &byte) in (1..).zip(fed) {
            match decoder.decode_to_utf16_without_replacement(&[byte], &mut units, false) {
                (DecoderResult::Malformed(bad, _), ..) => {
                    return (Class::Other, bad.into(), Shift::None);
                }
                (_, _, 0) => {}
                (_, _, 2) if !(0xD800..=0xDBFF).contains(&units[0]) => {
                    return (Class::Other, 0, Shift::InsidePair);
                }
                _ => return (Class::of(units[0]), length, Shift::None),
            }
        }
        (Class::Other, self.bytes.len(), Shift::None)
    }
}
