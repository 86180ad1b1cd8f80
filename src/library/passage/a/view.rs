//! The text as version A sees it: UTF-8, with each line ending as LF, and an LF added at the end if
//! there is none. So a link survives resaving, and its last line being finished.

use std::{borrow::Cow, hash::Hasher, ops::Range};

use twox_hash::XxHash3_64;

use super::token::{self, CORE, Depth, REACH, RING_EDGES, RINGS, Token};
use crate::library::{
    error::Result,
    fragment::Unit,
    passage::{
        LinkKind,
        side::Side::{self, End, Start},
    },
    text::{CharPos, Point, Span, Target, Text, saturating_usize},
};

/// Characters, and so at least bytes, that are kept on each side of the part of interest.
const MARGIN: u64 = (CORE + REACH + 1) as u64;

/// A stretch of the text with enough around it to judge any passage that starts in it.
pub struct View<'a> {
    pub text: Cow<'a, str>,
    /// Where the stretch itself lies in `text`, in bytes. The rest is margin.
    pub own: Range<usize>,
    /// Whether there is a full margin on both sides.
    pub is_interior: bool,
}

impl<'a> View<'a> {
    /// Reads `own`, which must be of bounded size, and its margins.
    pub fn read(text: &Text<'_>, own: Span, buffer: &'a mut Vec<u8>) -> Result<Self> {
        let start = text.block(Target::char(own.start.char.0.saturating_sub(MARGIN)))?.start;
        let beyond = CharPos(own.end.char.0 + MARGIN);
        let end = text.block(Target::Char(beyond))?.end;
        let mut plain = text.normalised(Span { start, end }, buffer)?;
        let before = saturating_usize(own.start.char.0 - start.char.0);
        let after = saturating_usize(end.char.0 - own.end.char.0);
        let from = plain.char_indices().nth(before).map_or(plain.len(), |(at, _)| at);
        let to = after.checked_sub(1).and_then(|last| plain.char_indices().nth_back(last));
        let own = from..to.map_or(plain.len(), |(at, _)| at).max(from);
        let at_end = end.char < beyond;
        if at_end && !plain.ends_with('\n') {
            plain.to_mut().push('\n');
        }
        Ok(Self { text: plain, is_interior: own.start >= REACH && !at_end, own })
    }

    /// How well the surroundings match, if the token's core is at `at`.
    #[inline]
    pub fn match_at(&self, token: &Token, unit: Unit, at: usize) -> Option<Depth> {
        let bytes = self.text.as_bytes();
        let core = at..at + token.core_length();
        let starts_a_line = at == 0 || bytes.get(at - 1) == Some(&b'\n');
        if unit == Unit::Line && token.kind != LinkKind::PositionAfter && !starts_a_line {
            return None;
        }
        if token::core_hash(bytes.get(core.clone())?) != token.core {
            return None;
        }
        let [before, after] = Side::BOTH.map(|side| self.rings_matched(token, &core, side));
        Some(Depth { before, after })
    }

    /// The depth on one side of `core`.
    #[inline]
    pub fn rings_matched(&self, token: &Token, core: &Range<usize>, side: Side) -> usize {
        (0..RINGS).take_while(|&ring| self.ring_matches(token, core, side, ring)).count()
    }

    #[inline]
    pub fn ring_matches(
        &self,
        token: &Token,
        core: &Range<usize>,
        side: Side,
        ring: usize,
    ) -> bool {
        let bytes = self.ring(core, side, ring, token.reach[side]);
        bytes.is_some_and(|bytes| token::ring_hash(bytes) == token.rings[side][ring])
    }

    /// The bytes of one ring beside a core, cut off at `reach`. `None` if they lie outside the
    /// view.
    #[inline]
    pub fn ring(
        &self,
        core: &Range<usize>,
        side: Side,
        ring: usize,
        reach: usize,
    ) -> Option<&[u8]> {
        let (inner, outer) = (RING_EDGES[ring].min(reach), RING_EDGES[ring + 1].min(reach));
        self.text.as_bytes().get(match side {
            Start => core.start.checked_sub(outer)?..core.start - inner,
            End => core.end + inner..core.end + outer,
        })
    }
}

/// The hash and the size of a stretch of any length, which is read a piece at a time.
#[derive(Default)]
pub struct RunningHash {
    pub hasher: XxHash3_64,
    pub bytes: u64,
    pub chars: u64,
    pub ends_a_line: bool,
}

impl RunningHash {
    /// Hashes the text from `start` up to `end`, or up to `most` bytes of it.
    pub fn add_text(
        &mut self,
        text: &Text<'_>,
        mut start: Point,
        end: Target,
        most: u64,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        while self.bytes < most {
            let left = saturating_usize(most - self.bytes);
            let piece = text.piece(start, end, text.piece_size().min(left))?;
            if piece.start == piece.end {
                break;
            }
            let plain = text.normalised(piece, &mut buffer)?;
            self.add(&plain[..plain.ceil_char_boundary(left.min(plain.len()))]);
            start = piece.end;
        }
        Ok(())
    }

    /// Adds the LF that an unfinished last line is taken to have.
    pub fn finish_line(&mut self) {
        if !self.ends_a_line {
            self.add("\n");
        }
    }

    fn add(&mut self, plain: &str) {
        self.hasher.write(plain.as_bytes());
        self.bytes += plain.len() as u64;
        self.chars += plain.chars().count() as u64;
        self.ends_a_line = plain.ends_with('\n') || plain.is_empty() && self.ends_a_line;
    }
}

/// The hash of a place and of what leads up to it: the text's start, and the stretch just before.
pub fn lead_in(text: &Text<'_>, place: Point) -> Result<u64> {
    const STRETCH: u64 = 256 * 1024;
    let mut hash = RunningHash::default();
    hash.hasher.write(&place.char.0.to_le_bytes());
    hash.hasher.write(&place.line.0.to_le_bytes());
    let head = place.char.0.min(STRETCH);
    hash.add_text(text, text.start(), Target::char(head), u64::MAX)?;
    let near = text.locate(Target::char(place.char.0.saturating_sub(STRETCH).max(head)))?;
    hash.add_text(text, near, Target::Char(place.char), u64::MAX)?;
    Ok(token::lead_in_hash(&hash.hasher))
}
