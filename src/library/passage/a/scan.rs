//! The one pass that finds every place where any of a link's passages stands.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{
    token::{self, ANCHOR_BITS, Depth, RING_EDGES, RINGS, Token},
    view::View,
};
use crate::library::{
    error::Result,
    fragment::Unit,
    passage::{MAX_PASSAGES_WITHOUT_PERMIT, period},
    text::{Point, Text, parallel},
};

/// Pieces whose findings are held at once.
const BATCH: usize = 64;

/// Where a passage starts: so many bytes of normalised text after a point.
#[derive(Clone, Copy)]
pub struct Offset {
    pub from: Point,
    pub bytes: u64,
}

/// The places whose surroundings match to one depth.
#[derive(Clone, Copy)]
pub struct Group {
    pub depth: Depth,
    pub count: u64,
    pub first: Offset,
}

/// All the places where one passage stands. `None` if there were too many to look at.
pub type Findings = Option<Vec<Group>>;

/// The findings for each of `sought`, in order. It costs one pass.
pub fn scan(text: &Text<'_>, sought: &[(&Token, Unit)]) -> Result<Vec<Findings>> {
    let end = text.end()?;
    // Work is counted in nanoseconds, roughly. A link's passages share what one pass may cost.
    let budget = (1_500_000_000 + 2 * end.byte.0) / sought.len().max(1) as u64;
    if sought.len() > MAX_PASSAGES_WITHOUT_PERMIT {
        text.reader().acquire_scan_permit()?;
    }
    let scanner = Scanner::new(sought, budget);
    let pieces = text.piece_count()?;

    let mut found = vec![Vec::new(); sought.len()];
    for batch in (0..pieces).step_by(BATCH) {
        if (0..sought.len()).all(|index| scanner.is_over_budget(index)) {
            break;
        }
        let results = parallel::map(BATCH.min(pieces - batch), |piece, buffer| -> Result<_> {
            let span = text.nth_piece(batch + piece)?;
            let mut view = View::read(text, span, buffer)?;
            if batch + piece + 1 == pieces {
                view.own.end = view.text.len();
            }
            Ok(scanner.piece(&view, span.start))
        });
        for result in results {
            for (all, groups) in found.iter_mut().zip(result?) {
                for group in groups {
                    merge(all, group);
                }
            }
        }
    }
    let findings = found.into_iter().enumerate();
    Ok(findings.map(|(index, groups)| (!scanner.is_over_budget(index)).then_some(groups)).collect())
}

#[inline]
fn merge(groups: &mut Vec<Group>, new: Group) {
    match groups.iter_mut().find(|group| group.depth == new.depth) {
        Some(group) => group.count += new.count,
        None => groups.push(new),
    }
}

/// The anchor of one passage. They sort by width, and then by hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Anchor {
    width: usize,
    hash: usize,
    /// The passage's index among those that are sought.
    passage: usize,
}

struct Scanner<'a> {
    sought: &'a [(&'a Token, Unit)],
    /// For each hash of a window, whether it is some passage's anchor.
    is_anchor: Box<[bool; 1 << ANCHOR_BITS]>,
    /// Sorted.
    anchors: Vec<Anchor>,
    /// The work so far for each passage, and the most that each may take, in rough nanoseconds.
    spent: Vec<AtomicU64>,
    budget: u64,
}

impl<'a> Scanner<'a> {
    fn new(sought: &'a [(&'a Token, Unit)], budget: u64) -> Self {
        let mut is_anchor = Box::new([false; 1 << ANCHOR_BITS]);
        let mut anchors = Vec::new();
        for (index, (token, _)) in sought.iter().enumerate() {
            is_anchor[token.anchor] = true;
            let width = token::anchor_width(token.length);
            anchors.push(Anchor { width, hash: token.anchor, passage: index });
        }
        anchors.sort_unstable();
        let spent = sought.iter().map(|_| AtomicU64::new(0)).collect();
        Self { sought, is_anchor, anchors, spent, budget }
    }

    fn is_over_budget(&self, index: usize) -> bool {
        self.spent[index].load(Relaxed) > self.budget
    }

    /// For each passage, the places in the view's own stretch, which starts at `from`.
    fn piece(&self, view: &View<'_>, from: Point) -> Vec<Vec<Group>> {
        let bytes = view.text.as_bytes();
        // Where a piece only repeats itself, one period stands for them all.
        let period =
            period(bytes).filter(|&period| view.is_interior && 2 * period <= view.own.len());
        let starts = view.own.start..view.own.start + period.unwrap_or(view.own.len());
        let count = period.map_or(1, |period| (view.own.len() / period) as u64);

        let mut found = vec![Vec::new(); self.sought.len()];
        let mut spent = vec![0; self.sought.len()];
        let before: Vec<_> = self.spent.iter().map(|spent| spent.load(Relaxed)).collect();
        for anchors in self.anchors.chunk_by(|a, b| a.width == b.width) {
            let mut anchors = anchors.to_vec();
            anchors.retain(|anchor| before[anchor.passage] <= self.budget);
            let Some(&Anchor { width, .. }) = anchors.first() else { continue };
            let reach = bytes.len().min(starts.end + token::CORE);
            self.each_anchor(width, &bytes[starts.start..reach], |offset, hash| {
                let first = anchors.partition_point(|anchor| anchor.hash < hash);
                for anchor in anchors[first..].iter().take_while(|anchor| anchor.hash == hash) {
                    let index = anchor.passage;
                    let (token, unit) = self.sought[index];
                    let Some(offset) = offset.checked_sub(token.anchor_at) else { continue };
                    if offset >= starts.len() || before[index] + spent[index] > self.budget {
                        continue;
                    }
                    spent[index] += 8 + token.core_length() as u64 / 16;
                    if let Some(depth) = view.match_at(token, unit, starts.start + offset) {
                        spent[index] += ring_cost(depth.before) + ring_cost(depth.after);
                        let first = Offset { from, bytes: offset as u64 };
                        merge(&mut found[index], Group { depth, count, first });
                    }
                }
            });
        }
        for (total, spent) in self.spent.iter().zip(spent) {
            total.fetch_add(spent, Relaxed);
        }
        found
    }

    /// Calls `hit` with the offset and hash of each window that hashes like an anchor.
    fn each_anchor(&self, width: usize, bytes: &[u8], mut hit: impl FnMut(usize, usize)) {
        match width {
            1 => self.each_anchor_of::<1>(bytes, &mut hit),
            2 => self.each_anchor_of::<2>(bytes, &mut hit),
            4 => self.each_anchor_of::<4>(bytes, &mut hit),
            _ => self.each_anchor_of::<8>(bytes, &mut hit),
        }
    }

    #[inline(never)]
    fn each_anchor_of<const WIDTH: usize>(&self, bytes: &[u8], hit: &mut dyn FnMut(usize, usize)) {
        let is_anchor = &*self.is_anchor;
        for (offset, window) in bytes.array_windows::<WIDTH>().enumerate() {
            let hash = token::anchor_hash(window) % is_anchor.len();
            if is_anchor[hash] {
                std::hint::cold_path();
                hit(offset, hash);
            }
        }
    }
}

/// The cost of hashing the rings that matched, and the first that did not.
fn ring_cost(depth: usize) -> u64 {
    let hashed = RINGS.min(depth + 1);
    (4 * hashed + RING_EDGES[hashed] / 16) as u64
}
