//! Makes the [`TimeIndex`] of a log: the least and the greatest time of each block of entries. Nothing is assumed of their
//! order. Of a log that has grown, only the new lines are read.
//!
//! A block has 60 KiB or so, which makes the index 0.08% of the text. It starts with an entry, so none is split.
//! The layout is found again for each version, so that no answer depends on what was asked before. `entries=1` by
//! itself needs no index.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::starts::each_head;
use crate::{
    library::{
        error::{Kind, Result},
        text::{Span, Target, Text, TimeBlock, TimeIndex, parallel, saturating_usize},
    },
    server::{
        search::pieces::Pieces,
        times::{Layout, LineReader, month_of},
    },
};

/// A piece is divided into about so many blocks.
const BLOCKS_IN_A_PIECE: u64 = 4;
/// The pieces whose blocks are held beside the index.
const PIECES_AT_ONCE: u64 = 512;
/// A log without years needs another block wherever its month changes. It may have so many of those.
const MOST_EXTRA_BLOCKS: usize = 100_000;

/// The blocks of all of `text`. `earlier` may be of a shorter or a longer version, and must have the same layout.
pub fn blocks(
    text: &Text<'_>,
    layout: &Layout,
    earlier: Option<&TimeIndex>,
) -> Result<Vec<TimeBlock>> {
    let (end, mut kept, mut from) = (text.end()?, &[][..], 0);
    if let Some(earlier) = earlier {
        // The last block that both versions have may go on differently, or end in half a time.
        let shared =
            earlier.blocks.partition_point(|block| block.line < end.line.0.min(earlier.last_line));
        if let Some((last, others)) = earlier.blocks[..shared].split_last() {
            (kept, from) = (others, last.line);
        }
    }
    let pieces = Pieces::new(text, Span::new(text.locate(Target::line(from))?, end)?, None)?;
    let mut blocks =
        Vec::with_capacity(kept.len() + saturating_usize(BLOCKS_IN_A_PIECE * pieces.count()));
    blocks.extend(kept);
    let most =
        MOST_EXTRA_BLOCKS + saturating_usize(2 * BLOCKS_IN_A_PIECE * text.piece_count()? as u64);
    for first in (0..pieces.count()).step_by(saturating_usize(PIECES_AT_ONCE)) {
        let count = saturating_usize(PIECES_AT_ONCE.min(pieces.count() - first));
        let total = AtomicUsize::new(blocks.len());
        let has_too_many = || total.load(Relaxed) > most;
        let results = parallel::map_until(count, has_too_many, |index, buffer| {
            let own = of_piece(&pieces, first + index as u64, layout, buffer);
            total.fetch_add(own.as_ref().map_or(most + 1, Vec::len), Relaxed);
            own
        });
        for own in results {
            blocks.extend(own?);
        }
        if has_too_many() {
            return Err(Kind::TooLarge.because(
                "this log has no years, and its month changes too often to tell them; sort it",
            ));
        }
    }
    blocks.shrink_to_fit();
    Ok(blocks)
}

fn of_piece(
    pieces: &Pieces<'_>,
    number: u64,
    layout: &Layout,
    buffer: &mut Vec<u8>,
) -> Result<Vec<TimeBlock>> {
    let (mut blocks, half_a_piece) = (Vec::new(), pieces.text.piece_size() as u64 / 2);
    pieces.visit(number, buffer, &mut |lines| {
        let parts =
            (BLOCKS_IN_A_PIECE * lines.span.stored_len() + half_a_piece) / (2 * half_a_piece);
        let length = (lines.positions().end - lines.positions().start).div_ceil(parts.max(1));
        let mut builder =
            Builder { layout, reader: layout.reader(), blocks: &mut blocks, length, end: 0 };
        each_head(pieces.text, lines, |line, head| {
            if line >= builder.end || !builder.reader.has_read_its_second(head) {
                builder.add(line, head);
            }
        })
    })?;
    Ok(blocks)
}

/// Makes the blocks of some lines in a row.
struct Builder<'a> {
    layout: &'a Layout,
    /// It has read only lines of the last block.
    reader: LineReader<'a>,
    blocks: &'a mut Vec<TimeBlock>,
    /// In lines: the length of a block, and the position from which an entry starts the next.
    length: u64,
    end: u64,
}

impl Builder<'_> {
    /// It is kept out of the loop over the lines, most of which have a second that has been read.
    #[inline(never)]
    fn add(&mut self, line: u64, head: &str) {
        let Some(time) = self.reader.time_of(head) else { return };
        let (seconds, utc) = (time.seconds, time.seconds - i64::from(time.offset.unwrap_or(0)));
        let (has_zones, lacks_zones) = (time.offset.is_some(), time.offset.is_none());
        let is_in_its_month = |block: &TimeBlock| {
            (block.written[0]..=block.written[1]).contains(&seconds)
                || self.layout.format.has_a_year()
                || month_of(seconds) == month_of(block.written[0])
        };
        match self.blocks.last_mut() {
            Some(block) if line < self.end && is_in_its_month(block) => {
                block.written = [block.written[0].min(seconds), block.written[1].max(seconds)];
                block.utc = [block.utc[0].min(utc), block.utc[1].max(utc)];
                block.has_zones |= has_zones;
                block.lacks_zones |= lacks_zones;
            }
            _ => {
                self.blocks.push(TimeBlock {
                    line,
                    written: [seconds; 2],
                    utc: [utc; 2],
                    has_zones,
                    lacks_zones,
                });
                (self.reader, self.end) = (self.layout.reader(), line + self.length);
            }
        }
    }
}
