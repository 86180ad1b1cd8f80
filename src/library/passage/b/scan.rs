//! The one pass that finds where the ends of any of a link's passages could be.
//!
//! It hashes every 8 bytes of the skeleton, and looks closer only where that gives the hash of a first
//! ring. Each end has two of those, so an edit on one side of it does not hide it.

use super::{
    findings::Findings,
    landmarks::{self, Sample},
    offsets::Offsets,
    rings::INNER_RINGS,
    search::PieceSearch,
    skeleton::Skeleton,
    token::{self, SHORT, Token},
};
use crate::library::{
    error::Result,
    passage::{MAX_LINKS_WITH_OWN_LIMIT, MAX_PASSAGES_WITHOUT_PERMIT, period},
    text::{Text, parallel},
};

/// Pieces whose findings are held at once, for one passage.
const BATCH: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Follow,
    /// The pass also samples the lines, to choose landmarks from.
    Pin,
}

/// What a pass has found.
pub struct Scan {
    /// For each passage. `None` if there were too many places to look at.
    pub findings: Vec<Option<Findings>>,
    pub offsets: Offsets,
    /// Empty unless the pass was for pinning.
    pub sample: Sample,
}

/// One pass over the text, for all these passages, which are those of so many `links`.
pub fn scan(text: &Text<'_>, tokens: &[&Token], links: usize, purpose: Purpose) -> Result<Scan> {
    let end = text.end()?;
    if tokens.len() > MAX_PASSAGES_WITHOUT_PERMIT {
        text.reader().acquire_scan_permit()?;
    }
    // Work counts the places that are looked at, each of which takes some 50 ns.
    // However many links there are, no one piece may take longer than the whole pass of one.
    let budget_in_a_piece = (30_000_000 + end.byte.0 / 8) / tokens.len().max(1) as u64;
    let budget = budget_in_a_piece * links.min(tokens.len()).min(MAX_LINKS_WITH_OWN_LIMIT) as u64;
    let pieces = text.piece_count()?;

    let mut findings = vec![Findings::default(); tokens.len()];
    let (mut offsets, mut sample) = (Offsets::new(text.start()), Sample::default());
    let batch = (BATCH / tokens.len().max(1)).max(8);
    let mut next = 0;
    while next < pieces {
        // One piece fills most of what is kept of each passage. Many passages then hold little for the others.
        let count = if next == 0 && links > MAX_LINKS_WITH_OWN_LIMIT {
            1
        } else {
            batch.min(pieces - next)
        };
        let first = next;
        next += count;
        let within_budget: Vec<_> =
            (0..tokens.len()).filter(|&index| findings[index].work <= budget).collect();
        let sought: Vec<_> =
            within_budget.iter().map(|&index| (tokens[index], &findings[index])).collect();
        if sought.is_empty() {
            break;
        }
        let results = parallel::map(count, |piece, skeleton: &mut Skeleton| -> Result<_> {
            let span = text.nth_piece(first + piece)?;
            skeleton.read(text, span)?;
            let found =
                search_piece(&sought, skeleton, first + piece + 1 == pieces, budget_in_a_piece);
            let lines =
                if purpose == Purpose::Pin { Sample::of(skeleton) } else { Sample::default() };
            Ok((found, lines, span.end, skeleton.own.len()))
        });
        for result in results {
            let (found, lines, end, length) = result?;
            for (&index, found) in within_budget.iter().zip(found) {
                findings[index].merge(found, offsets.total());
            }
            sample.merge(lines, offsets.total());
            offsets.push(end, length as u64);
        }
    }
    for (token, found) in tokens.iter().zip(&mut findings) {
        add_long_copies(token, found);
    }
    let findings = findings.into_iter().map(|found| (found.work <= budget).then_some(found));
    Ok(Scan { findings: findings.collect(), offsets, sample })
}

/// A long passage has no hash of its skeleton. Two ends that match inward, and are as far apart as
/// its own were, stand for a copy.
fn add_long_copies(token: &Token, findings: &mut Findings) {
    if token.length <= SHORT {
        return;
    }
    let [starts, ends] = &mut findings.ends;
    for (start, _) in starts.kept.iter_mut().filter(|(start, _)| start.inner == INNER_RINGS) {
        for (end, _) in ends.kept.iter_mut().filter(|(end, _)| end.inner == INNER_RINGS) {
            if end.offset.checked_sub(start.offset).map(token::rounded) == Some(token.length) {
                (start.is_of_copy, end.is_of_copy) = (true, true);
                findings.copies.add([*start, *end], [start.outer, end.outer], 1);
            }
        }
    }
}

/// What is in the skeleton's own stretch, for each passage and what has been found of it so far.
fn search_piece(
    sought: &[(&Token, &Findings)],
    skeleton: &Skeleton,
    is_last: bool,
    budget: u64,
) -> Vec<Findings> {
    let own = &skeleton.own;
    // Where a piece only repeats itself, one period stands for them all.
    let period = skeleton_period(skeleton).filter(|&period| 2 * period <= own.len());
    let places = own.start..own.start + period.unwrap_or(own.len() + usize::from(is_last));
    let times = period.map_or(1, |period| (own.len() / period) as u64);

    let search = |&(token, so_far)| PieceSearch::new(token, so_far, skeleton, times);
    let mut findings =
        PieceSearch::run_all(&Vec::from_iter(sought.iter().map(search)), skeleton, &places, budget);
    let needs_landmarks =
        sought.iter().any(|(token, so_far)| token.landmarks.exist() && !so_far.has_landmark);
    if needs_landmarks && period.is_none() {
        landmarks::each_line(skeleton, |_, hash| {
            for ((token, _), findings) in sought.iter().zip(&mut findings) {
                findings.has_landmark |= token.landmarks.contains(hash);
            }
        });
    }
    findings
}

/// A distance at which both the bytes and the line breaks repeat, away from the ends of the text.
fn skeleton_period(skeleton: &Skeleton) -> Option<usize> {
    let of_bytes = period(&skeleton.bytes).filter(|_| skeleton.reaches_edge == [false; 2])?;
    let of_breaks = period(&skeleton.line_breaks[1..skeleton.bytes.len()])?;
    (1..=of_breaks).map(|times| times * of_bytes).find(|period| period.is_multiple_of(of_breaks))
}
