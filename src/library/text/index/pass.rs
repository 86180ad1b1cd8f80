//! One round of counting: reads on from the last checkpoint, on every core, and makes blocks.

use parking_lot::Mutex;

use super::table::PackedTally;
use crate::library::{
    error::Result,
    text::{
        Point, ReadAt, Target,
        codec::{self, Codec, Eol, LONGEST_CHAR, Run, Shift, Tally},
        parallel, saturating_usize,
    },
};

/// Read on each side of a piece, so that it can find its own edges.
const BEHIND: usize = 4;
const AHEAD: usize = Run::CUT_REACH + 2 * LONGEST_CHAR;

/// How finely a text is divided. Tests shrink it, so that every boundary is hit.
#[derive(Clone, Copy)]
pub struct ChunkSizes {
    /// Bytes between two checkpoints, roughly. At most 15 KiB.
    pub block: usize,
    /// Bytes that a thread reads at once. It fits a core's own cache, and is a multiple of four.
    pub piece: usize,
}

impl Default for ChunkSizes {
    fn default() -> Self {
        Self { block: 5 * 1024, piece: 240 * 1024 }
    }
}

/// Bytes that an undeclared text must not be counted past until its charset is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    HighBytesAndEscapes,
    HighBytes,
}

impl Watch {
    fn find(self, bytes: &[u8]) -> Option<usize> {
        let test = match self {
            Self::HighBytesAndEscapes => codec::has_high_byte_or_escape,
            Self::HighBytes => codec::has_high_byte,
        };
        test(bytes).then(|| bytes.chunks(1).position(test)).flatten()
    }
}

/// Why a round ended.
#[derive(Clone, Copy)]
pub enum Stop {
    Paused,
    EndOfText,
    /// A watched byte is at this offset.
    Watched(u64),
}

/// What a round needs: how to read the text, and the point to go on from.
pub struct Pass<'a> {
    pub reader: &'a dyn ReadAt,
    pub codec: Codec,
    pub eol: Eol,
    pub watch: Option<Watch>,
    pub chunk_sizes: ChunkSizes,
    pub from: Point,
}

struct Piece {
    start: u64,
    tally: Tally,
    blocks: Vec<PackedTally>,
    stop: Stop,
}

impl Pass<'_> {
    /// Counts about `wanted` bytes, or those at hand if the text is still arriving, but not much
    /// further than `goal`.
    pub fn round(&self, wanted: u64, goal: Target) -> Result<(Vec<PackedTally>, Stop)> {
        let available = self.reader.size().available().saturating_sub(self.from.byte.0);
        let available = match self.reader.size().known() {
            Some(_) => available,
            None => available.saturating_sub(AHEAD as u64).max(AHEAD as u64) & !3,
        };
        let length = saturating_usize(wanted.min(available)).max(1).next_multiple_of(4);
        let size = length.min(self.chunk_sizes.piece);
        let count = if self.codec == Codec::Iso2022Jp { 1 } else { length / size };
        // Tallies add up in any order, so the threads can tell when they have done enough.
        // It becomes `None` once a piece has ended the round.
        let reached = Mutex::new(Some(self.from));
        let pieces = parallel::map(count, |index, buffer| {
            if index > 0 && reached.lock().is_none_or(|reached| goal.reached_by(&reached)) {
                return Ok(None);
            }
            let piece = self.piece(index, size, buffer);
            let mut reached = reached.lock();
            *reached = match &piece {
                Ok(Some(Piece { tally, stop: Stop::Paused, .. })) => {
                    reached.map(|point| point.after(*tally))
                }
                _ => None,
            };
            piece
        });

        let (mut blocks, mut end) = (Vec::new(), self.from.byte.0);
        for piece in pieces {
            // A piece that found no edge, or not the last one's, is left for the next round.
            let Some(piece) = piece?.filter(|piece| piece.start == end) else { break };
            blocks.extend(piece.blocks);
            end += piece.tally.bytes as u64;
            if !matches!(piece.stop, Stop::Paused) {
                return Ok((blocks, piece.stop));
            }
        }
        Ok((blocks, Stop::Paused))
    }

    /// Counts the piece with this index in a round whose pieces have `size` bytes. `None` if it
    /// finds no character boundary to start from, which the first piece always has.
    fn piece(&self, index: usize, size: usize, buffer: &mut Vec<u8>) -> Result<Option<Piece>> {
        let behind = if index == 0 { 0 } else { BEHIND };
        let offset = self.from.byte.0 + (index * size - behind) as u64;
        let bytes = self.reader.read_aligned(offset, behind + size + AHEAD, buffer)?;
        let filled = bytes.len();
        let all = Run {
            codec: self.codec,
            eol: self.eol,
            bytes,
            shift: if index == 0 { self.from.shift } else { Shift::None },
            is_last: filled < behind + size + AHEAD,
        };
        let Some(start) = (if index == 0 { Some(0) } else { all.cut(behind) }) else {
            return Ok(None);
        };

        let mut rest = all.skip(Tally { bytes: start, shift: all.shift, ..Tally::default() });
        let mut blocks = Vec::with_capacity(size / self.chunk_sizes.block + 1);
        let mut total = Tally::default();
        let stop = loop {
            let at = filled - rest.bytes.len();
            if rest.is_last && rest.bytes.is_empty() {
                break Stop::EndOfText;
            }
            if at >= behind + size {
                break Stop::Paused;
            }
            let tally = rest.count_to(self.chunk_sizes.block.min(behind + size - at));
            // One byte more, since it may turn out to be a NEL that belongs to a last CR.
            let watched = &rest.bytes[..rest.bytes.len().min(tally.bytes + 1)];
            if let Some(found) = self.watch.and_then(|watch| watch.find(watched)) {
                break Stop::Watched(offset + (at + found) as u64);
            }
            blocks.push(tally.into());
            (rest, total) = (rest.skip(tally), total + tally);
        };
        Ok(Some(Piece { start: offset + start as u64, tally: total, blocks, stop }))
    }
}
