//! A text's *skeleton*: its UTF-8 bytes without those that formatters and re-wrapping add, remove or
//! exchange. Version B finds places by the skeleton, and then compares the text itself.

use std::ops::Range;

use super::{rings::REACH, token::SHORT};
use crate::library::{
    error::Result,
    passage::side::Side::{End, Start},
    text::{Point, Span, Target, Text},
};

/// White space, separators, quotes, and what starts each line of a comment or a quotation. This is
/// part of the token's format.
const LEFT_OUT: &[u8] = b" \t\n\x0B\x0C\r,;'\"`\\/#*>";

pub const LF: u8 = b'\n';

const IS_KEPT: [bool; 256] = {
    let (mut table, mut index) = ([true; 256], 0);
    while index < LEFT_OUT.len() {
        table[LEFT_OUT[index] as usize] = false;
        index += 1;
    }
    table
};

/// Bytes of skeleton that are wanted on each side of a stretch: a short passage, and its rings.
const MARGIN: usize = 2 * REACH + 1;
const _: () = assert!(SHORT <= REACH as u64);
/// How many characters are read to get them, in turn. White space can make any number too few.
const MARGIN_CHARS: [u64; 3] = [4096, 32 * 1024, 256 * 1024];

/// Whether a byte of the text is in its skeleton.
pub fn is_kept(byte: u8) -> bool {
    IS_KEPT[usize::from(byte)]
}

/// The skeleton of one stretch of a text, with a margin on each side. It can be reused.
#[derive(Default)]
pub struct Skeleton {
    pub bytes: Vec<u8>,
    /// For each place in `bytes`, and for its end: LF if a line ends there, or the text does, else 0.
    pub line_breaks: Vec<u8>,
    /// Where the stretch itself lies in `bytes`. The rest is margin.
    pub own: Range<usize>,
    /// Whether `bytes` starts where the text does, and whether it ends where the text does.
    pub reaches_edge: [bool; 2],
    buffer: Vec<u8>,
}

impl Skeleton {
    /// The skeleton around one place, which is `own.start`.
    pub fn around(text: &Text<'_>, point: Point) -> Result<Self> {
        let mut skeleton = Self::default();
        skeleton.read(text, Span { start: point, end: point })?;
        Ok(skeleton)
    }

    /// Replaces the contents with the skeleton of `span`, which must be of bounded size.
    pub fn read(&mut self, text: &Text<'_>, span: Span) -> Result<()> {
        for chars in MARGIN_CHARS {
            let start = text.locate(Target::char(span.start.char.0.saturating_sub(chars)))?;
            self.reaches_edge[Start] = start.char.0 == 0;
            self.bytes.clear();
            self.line_breaks.clear();
            self.line_breaks.push(if self.reaches_edge[Start] { LF } else { 0 });
            self.push(text, Span::new(start, span.start)?)?;
            if self.bytes.len() >= MARGIN || self.reaches_edge[Start] {
                break;
            }
        }
        let own_start = self.bytes.len();
        self.push(text, span)?;
        self.own = own_start..self.bytes.len();

        let mut read_to = span.end;
        for chars in MARGIN_CHARS {
            let end = text.locate(Target::char(span.end.char.0 + chars))?;
            self.reaches_edge[End] = end.char.0 < span.end.char.0 + chars;
            self.push(text, Span::new(read_to, end)?)?;
            read_to = end;
            if self.bytes.len() - self.own.end >= MARGIN || self.reaches_edge[End] {
                break;
            }
        }
        if self.reaches_edge[End] {
            self.line_breaks[self.bytes.len()] = LF;
        }
        Ok(())
    }

    pub fn is_line_break(&self, at: usize) -> bool {
        self.line_breaks.get(at) == Some(&LF)
    }

    /// The inner loop sees every byte of a text in a search, so it has no branch, and one store. Each
    /// byte is written where the next kept one belongs, and is written over unless it is kept. An LF
    /// goes to the same place of a second row.
    fn push(&mut self, text: &Text<'_>, span: Span) -> Result<()> {
        let plain = text.normalised(span, &mut self.buffer)?;
        let mut rows = [[0; 256]; 2];
        for chunk in plain.as_bytes().chunks(248) {
            let mut length = 0u8;
            rows[1] = [0; 256];
            rows[1][0] = self.line_breaks.pop().unwrap_or_default();
            let mut write = |byte: u8| {
                rows[usize::from(byte == LF)][usize::from(length)] = byte;
                length = length.wrapping_add(is_kept(byte).into());
            };
            let (groups, rest) = chunk.as_chunks::<8>();
            for group in groups {
                group.iter().copied().for_each(&mut write);
            }
            rest.iter().copied().for_each(write);
            self.bytes.extend_from_slice(&rows[0][..usize::from(length)]);
            self.line_breaks.extend_from_slice(&rows[1][..=usize::from(length)]);
        }
        Ok(())
    }
}
