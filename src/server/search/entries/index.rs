//! Makes the [`TimeIndex`] of a log: the least and the greatest time of each block of entries. Nothing is assumed of their
//! order. Of a log that has grown, only the new lines are read.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::starts::{Start, Starts};
use crate::{
    library::{
        error::{Kind, Result},
        text::{Span, Target, Text, TimeBlock, TimeIndex, parallel, saturating_usize},
    },
    server::{search::pieces::Pieces, times::month_of},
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
    starts: &Starts,
    earlier: Option<&TimeIndex>,
) -> Result<Vec<TimeBlock>> {
    let (end, mut blocks, mut from) = (text.end()?, Vec::new(), 0);
    if let Some(earlier) = earlier {
        // The last block that both versions have may go on differently, or end in half a time.
        let shared =
            earlier.blocks.partition_point(|block| block.line < end.line.0.min(earlier.last_line));
        if let Some((last, others)) = earlier.blocks[..shared].split_last() {
            (blocks, from) = (others.to_vec(), last.line);
        }
    }
    let pieces = Pieces::new(text, Span::new(text.locate(Target::line(from))?, end)?, None)?;
    let most =
        MOST_EXTRA_BLOCKS + saturating_usize(2 * BLOCKS_IN_A_PIECE * text.piece_count()? as u64);
    for first in (0..pieces.count()).step_by(saturating_usize(PIECES_AT_ONCE)) {
        let count = saturating_usize(PIECES_AT_ONCE.min(pieces.count() - first));
        let total = AtomicUsize::new(blocks.len());
        let has_too_many = || total.load(Relaxed) > most;
        let results = parallel::map_until(count, has_too_many, |index, buffer| {
            let own = of_piece(&pieces, first + index as u64, starts, buffer);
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
    starts: &Starts,
    buffer: &mut Vec<u8>,
) -> Result<Vec<TimeBlock>> {
    let (mut blocks, has_years) = (Vec::<TimeBlock>::new(), starts.layout.format.has_a_year());
    pieces.visit(number, buffer, &mut |lines| {
        let positions = lines.positions();
        let parts = BLOCKS_IN_A_PIECE * lines.span.stored_len() / pieces.text.piece_size() as u64;
        let lines_in_a_block = (positions.end - positions.start).div_ceil(parts.max(1));
        starts.each_among(pieces.text, lines, &mut |Start { line, time }| {
            let Some(time) = time else { return };
            let (seconds, utc) = (time.seconds, time.seconds - i64::from(time.offset.unwrap_or(0)));
            let is_in_its_month = |block: &TimeBlock| {
                has_years
                    || (block.written[0]..=block.written[1]).contains(&seconds)
                    || month_of(seconds) == month_of(block.written[0])
            };
            let (has_zones, lacks_zones) = (time.offset.is_some(), time.offset.is_none());
            match blocks.last_mut() {
                Some(block) if line < block.line + lines_in_a_block && is_in_its_month(block) => {
                    block.written = [block.written[0].min(seconds), block.written[1].max(seconds)];
                    block.utc = [block.utc[0].min(utc), block.utc[1].max(utc)];
                    block.has_zones |= has_zones;
                    block.lacks_zones |= lacks_zones;
                }
                _ => blocks.push(TimeBlock {
                    line,
                    written: [seconds; 2],
                    utc: [utc; 2],
                    has_zones,
                    lacks_zones,
                }),
            }
        })
    })?;
    Ok(blocks)
}
