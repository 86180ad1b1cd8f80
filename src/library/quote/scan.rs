//! The one pass that finds the best matches of many needles. It ends as soon as the rest cannot matter.
//!
//! Threads take the text in pieces. Each reads on into the next piece, so as to see the matches that cross
//! the edge. White space can make a match of any length, so a piece that holds too few other characters
//! is left to the thread before it.

use super::{
    chars::{Class, FoldedChar},
    fold::Folded,
    matcher::{Matcher, Window},
    needle::{Hits, Needle},
    words::REACH,
};
use crate::library::{
    error::Result,
    text::{Point, Span, Target, Text, parallel, saturating_usize},
};

/// In stored bytes: how far after a match the search goes on, to see whether it is the only one.
pub const HORIZON: u64 = 16 * 1024 * 1024;
/// In bytes: what is folded before it is searched, so that it is still in the processor's cache.
const STEP: usize = if cfg!(test) { 24 } else { 32 * 1024 };
/// The pieces of the first round, and of the largest. Needles that are settled take no part in the next.
const FEWEST_PIECES: usize = 8;
const MOST_PIECES: usize = 64;
/// More than so many can take long even in a short text.
const MOST_NEEDLES_WITHOUT_PERMIT: usize = 8;

/// What is searched. A word that crosses one of its ends is still seen to be a word.
#[derive(Clone, Copy)]
struct Scope<'a> {
    text: &'a Text<'a>,
    /// The character positions between which a match must lie.
    within: (u64, u64),
    /// Those, with a margin on each side.
    start: Point,
    end: Target,
}

#[derive(Default)]
struct Scratch {
    folded: Folded,
    buffer: Vec<u8>,
}

/// The hits of each needle `within` a span, or else in the whole text, which is counted only as far as it is read.
pub fn scan(text: &Text<'_>, needles: &[&Needle], within: Option<Span>) -> Result<Vec<Hits>> {
    let mut hits = vec![Hits::default(); needles.len()];
    if needles.is_empty() {
        return Ok(hits);
    }
    if needles.len() > MOST_NEEDLES_WITHOUT_PERMIT {
        text.reader().acquire_scan_permit()?;
    }
    let (scope, end) = Scope::new(text, within)?;
    let pieces = (end - scope.start.byte.0).div_ceil(text.piece_size() as u64);
    let (pieces, mut done) = (saturating_usize(pieces), 0);
    let mut sought = Vec::from_iter(0..needles.len());
    let mut matcher = Matcher::new(needles.to_vec())?;
    while done < pieces {
        let count = done.clamp(FEWEST_PIECES, MOST_PIECES).min(pieces - done);
        // This counts the round's text on every core, where its threads would take turns.
        let reached = text.piece_start(scope.start, scope.end, done + count)?;
        let found = parallel::map(count, |piece, scratch: &mut Scratch| {
            scope.search_piece(done + piece, &matcher, scratch)
        });
        for of_piece in found {
            for (&index, found) in sought.iter().zip(of_piece?) {
                let hits = &mut hits[index];
                if !hits.is_final(needles[index]) {
                    for hit in found.best {
                        hits.add(hit);
                    }
                    hits.is_cut_short = found.is_cut_short && !hits.is_final(needles[index]);
                }
            }
        }
        done += count;

        let mut still_sought = Vec::new();
        for &index in &sought {
            if !is_settled(text, needles[index], &hits[index], reached)? {
                still_sought.push(index);
            }
        }
        if still_sought.is_empty() {
            break;
        } else if still_sought.len() < sought.len() && done < pieces {
            sought = still_sought;
            matcher = Matcher::new(sought.iter().map(|&index| needles[index]).collect())?;
        }
    }
    Ok(hits)
}

/// Whether the text from `reached` on can be left unread.
fn is_settled(text: &Text<'_>, needle: &Needle, hits: &Hits, reached: Point) -> Result<bool> {
    if hits.is_final(needle) {
        return Ok(true);
    }
    let Some(best) = hits.best.first().filter(|best| best.rank.is_perfect()) else {
        return Ok(false);
    };
    let could_be_nearer = needle.position.is_some_and(|position| {
        reached.char.0 <= position.saturating_add(position.abs_diff(best.chars.start))
    });
    // A character takes at least a byte, so this test spares most look-ups.
    Ok(!could_be_nearer
        && reached.byte.0 > best.chars.end + HORIZON
        && reached.byte.0 > text.locate(Target::char(best.chars.end))?.byte.0 + HORIZON)
}

impl<'a> Scope<'a> {
    /// The scope, and the offset of the stored bytes at which it ends.
    fn new(text: &'a Text<'a>, within: Option<Span>) -> Result<(Self, u64)> {
        let Some(Span { start, end }) = within else {
            // A pass would start again each time that it had to wait for a download.
            let size = text.reader().final_size()?;
            let scope = Self { text, within: (0, u64::MAX), start: text.start(), end: Target::END };
            return Ok((scope, size));
        };
        let (within, margin) = ((start.char.0, end.char.0), REACH as u64);
        let start = text.locate(Target::char(within.0.saturating_sub(margin)))?;
        let end = text.locate(Target::char(within.1 + margin))?;
        Ok((Self { text, within, start, end: Target::Char(end.char) }, end.byte.0))
    }

    /// A point by which the piece has given at least `bytes` of folded text. `None` if all of it may give less.
    fn after_overlap(
        &self,
        piece: Span,
        bytes: usize,
        buffer: &mut Vec<u8>,
    ) -> Result<Option<Point>> {
        let (mut point, mut counted) = (piece.start, 0);
        while counted < bytes {
            let block = self.text.piece(point, Target::Char(piece.end.char), 1)?;
            if block.start == block.end {
                return Ok(None);
            }
            let is_kept =
                |&char: &char| !matches!(FoldedChar::of(char).class, Class::Space | Class::Dash);
            let chars = self.text.decode_in(block, buffer)?;
            counted += chars.chars().filter(is_kept).take(bytes).count();
            point = block.end;
        }
        Ok(Some(point))
    }

    /// What the thread of this piece reads, and whether that reaches the end. `None` if it is left to another.
    fn stretch(
        &self,
        number: usize,
        overlap: usize,
        buffer: &mut Vec<u8>,
    ) -> Result<Option<(Span, bool)>> {
        let start_of = |number| self.text.piece_start(self.start, self.end, number);
        let piece = |number: usize| Span::new(start_of(number)?, start_of(number + 1)?);
        let own = piece(number)?;
        if number > 0 && self.after_overlap(own, overlap, buffer)?.is_none() {
            return Ok(None);
        }
        for later in number + 1.. {
            let later = piece(later)?;
            if let Some(end) = self.after_overlap(later, overlap, buffer)? {
                return Ok(Some((Span { end, ..own }, false)));
            } else if self.end.reached_by(&later.end) || self.text.is_end(later.end)? {
                return Ok(Some((Span { end: later.end, ..own }, true)));
            }
        }
        Ok(None)
    }

    /// The hits of each of the matcher's needles, or no list at all.
    fn search_piece(
        &self,
        number: usize,
        matcher: &Matcher<'_>,
        scratch: &mut Scratch,
    ) -> Result<Vec<Hits>> {
        let Scratch { folded, buffer } = scratch;
        let Some((stretch, is_last)) = self.stretch(number, matcher.overlap, buffer)? else {
            return Ok(Vec::new());
        };
        let (mut hits, mut is_first, within) = (matcher.no_hits(), number == 0, self.within);
        folded.restart(stretch.start.char.0);
        for part in self.text.pieces(stretch, self.text.piece_size() + self.text.piece_size() / 4) {
            let part = part?;
            let decoded = self.text.decode_in(part, buffer)?;
            if part == stretch && !matcher.may_match(&decoded) {
                return Ok(Vec::new());
            }
            let normalised = self.text.eol().normalise(decoded);
            let mut rest = &*normalised;
            while !rest.is_empty() {
                if folded.bytes.len() >= STEP + 4 * matcher.overlap {
                    matcher.search(&Window { folded, is_first, is_last: false, within }, &mut hits);
                    folded.keep_last(matcher.overlap);
                    is_first = false;
                }
                let step;
                (step, rest) = rest.split_at(rest.floor_char_boundary(STEP));
                folded.push(step);
            }
        }
        matcher.search(&Window { folded, is_first, is_last, within }, &mut hits);
        Ok(hits)
    }
}
