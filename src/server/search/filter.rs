//! Goes through some ranges of a text, and picks the lines that a search selects and those around
//! them. It works a step at a time, so that its output can be of any length.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use super::{
    groups::{Groups, LineRun},
    lines::Lines,
    pieces::{Pieces, lines_within},
    request::{Direction, Search},
    select,
};
use crate::library::{
    error::Result,
    text::{Point, Span, Target, Text, parallel, saturating_usize},
};

/// Each step may search this many times as many pieces as the last. The first lines thus come early, and
/// the threads seldom have to wait for each other.
const BATCH_GROWTH: usize = 4;
/// The most pieces that one step searches.
const MOST_PIECES_IN_A_STEP: usize = if cfg!(test) { 16 } else { 1024 };
/// A step begins no further piece once its results take this many bytes.
const ENOUGH_BYTES: usize = if cfg!(test) { 1024 } else { 224 * 1024 };
/// Past this, it drops the results of those that other threads had begun, since a slow client would hold them.
const MOST_BYTES: usize = 2 * ENOUGH_BYTES;
/// What a run of lines takes while it waits to be printed.
const BYTES_OF_A_RUN: usize = 256;
/// One piece of very short lines can have many more runs. The next step finds those again.
const MOST_RUNS: usize = MOST_BYTES / BYTES_OF_A_RUN;
const NO_LIMIT: u64 = u64::MAX;

/// Prints the selected runs of some lines that are in memory, which saves reading them again.
pub type Sink<'a> = &'a (dyn Fn(Lines<'_>, &[Range<u64>], &mut String) + Sync);

/// Where a search has got to. A step that fails leaves it unfit to go on, so work that may be run
/// again takes its steps on a clone.
#[derive(Clone)]
pub struct Filter {
    /// `None` selects every line.
    search: Option<Search>,
    is_forward: bool,
    /// How many more lines, or whole entries, may be selected.
    matches_left: u64,
    /// Where the latest whole entry starts. It counts once, although a followed text may add to it.
    latest_entry: Option<u64>,
    /// In the order in which they are searched.
    ranges: VecDeque<PendingRange>,
    /// The present range, with all that has continued it. Context stays within this.
    within: Span,
    /// It is given [mirrored](Filter::mirrored) positions.
    groups: Groups,
    /// The most pieces that the next step searches.
    batch: usize,
}

#[derive(Clone)]
struct PendingRange {
    span: Span,
    /// Whether it goes on from the one before, so that context reaches across.
    is_continuation: bool,
}

/// What a [`Filter`] picked in one range, in the order of the search.
#[derive(Default)]
pub struct Picked {
    /// What a [`Sink`] printed. It comes before the runs.
    pub printed: String,
    pub runs: Vec<LineRun>,
    /// The range, whose ends may cut the first and the last line.
    pub within: Span,
}

/// The selected lines of some pieces: first those that a [`Sink`] printed, and then the others.
#[derive(Default)]
struct Selected {
    printed: String,
    runs: Vec<Range<u64>>,
}

impl Selected {
    fn memory(&self) -> usize {
        self.printed.len() + self.runs.len() * BYTES_OF_A_RUN
    }
}

/// The lines that `search` picks within a span, in the order of the text. It must have a limit, or the span be short.
pub fn first_runs(text: &Text<'_>, within: Span, search: &Search) -> Result<Vec<LineRun>> {
    let (mut filter, mut runs) = (Filter::new(Some(search.clone())), Vec::new());
    filter.add(within);
    while !filter.is_idle() {
        runs.extend(filter.step(text, None)?.runs);
    }
    if search.direction == Direction::Backward {
        runs.reverse();
    }
    Ok(runs)
}

impl Filter {
    /// It has nothing to do until it is given ranges. With no search, it picks every line.
    pub fn new(search: Option<Search>) -> Self {
        let limit = search.as_ref().and_then(|search| search.limit);
        Self {
            is_forward: search.as_ref().is_none_or(|search| search.direction == Direction::Forward),
            search,
            matches_left: limit.map_or(NO_LIMIT, |limit| limit as u64),
            latest_entry: None,
            ranges: VecDeque::new(),
            within: Span::default(),
            groups: Groups::new(0, 0),
            batch: 1,
        }
    }

    /// Adds a range that is searched by itself. A backward search starts with the one that was added last.
    pub fn add(&mut self, span: Span) {
        let range = PendingRange { span, is_continuation: false };
        if self.is_forward { self.ranges.push_back(range) } else { self.ranges.push_front(range) }
    }

    /// For a forward search: adds the lines that follow the last range, so that context reaches from
    /// one to the other.
    pub fn add_continuation(&mut self, span: Span) {
        self.ranges.push_back(PendingRange { span, is_continuation: true });
    }

    /// Says that further ranges are of lines that were not there when its search was bound to a text.
    pub fn expect_new_lines(&mut self) {
        if let Some(Search { entries: Some(entries), .. }) = &mut self.search {
            *entries = entries.for_new_lines().into();
        }
    }

    /// Drops all that lies after `end`, and gives the ends of the ranges that are left.
    pub fn end_at(&mut self, end: Point) -> Vec<Point> {
        let ranges = self.ranges.iter_mut().map(|range| &mut range.span);
        for span in ranges.chain([&mut self.within]) {
            for point in [&mut span.start, &mut span.end] {
                if point.byte > end.byte {
                    *point = end;
                }
            }
        }
        self.ranges.iter().flat_map(|range| [range.span.start, range.span.end]).collect()
    }

    /// Whether it has picked all that it will of the ranges that it has.
    pub fn is_idle(&self) -> bool {
        self.ranges.is_empty() || self.has_reached_its_limit()
    }

    /// Whether it would pick nothing more, whatever it was given.
    pub fn has_reached_its_limit(&self) -> bool {
        self.matches_left == 0 && self.groups.owed_context().is_empty()
    }

    /// How many stored bytes it has yet to search.
    pub fn bytes_left(&self) -> u64 {
        self.ranges.iter().map(|range| range.span.stored_len()).sum()
    }

    /// Whether searching so many bytes is sure to be quick.
    pub fn is_quick_for(&self, bytes: u64) -> bool {
        self.search
            .as_ref()
            .is_none_or(|search| search.entries.is_none() && search.pattern.is_quick_for(bytes))
    }

    /// Does a bounded amount of work, which may find nothing. `sink` is used where that keeps the order.
    pub fn step(&mut self, text: &Text<'_>, sink: Option<Sink<'_>>) -> Result<Picked> {
        let Some(PendingRange { span, is_continuation }) = self.ranges.pop_front() else {
            return Ok(Picked::default());
        };
        let around = self.search.as_ref().and_then(|search| search.around);
        if !is_continuation {
            let lines = self.mirrored(span.start.line.0..span.end.line.0 + 1);
            (self.within, self.groups) = (span, Groups::new(around.unwrap_or(0), lines.start));
            self.latest_entry = None;
        } else if self.is_forward {
            self.within.end = span.end;
        }
        let (mut found, mut searched) = (Picked { within: self.within, ..Picked::default() }, span);
        let mut is_all = true;
        if self.matches_left > 0 {
            // Context and a limit depend on other pieces, so with those, printing has to wait.
            let may_print = self.is_forward && around.is_none() && self.matches_left == NO_LIMIT;
            let rest = self.search_batch(text, span, sink.filter(|_| may_print), &mut found)?;
            if !rest.is_empty() {
                self.ranges.push_front(PendingRange { span: rest, is_continuation: true });
                is_all = self.matches_left == 0;
            }
            match self.is_forward {
                _ if is_all => {}
                true => searched.end = rest.start,
                false => searched.start = rest.end,
            }
        }
        self.add_last_context(text, searched, is_all, &mut found.runs)?;
        for run in &mut found.runs {
            run.lines = self.mirrored(run.lines.clone());
        }
        Ok(found)
    }

    /// Line positions that rise as the search goes on. Doing it twice undoes it.
    fn mirrored(&self, lines: Range<u64>) -> Range<u64> {
        if self.is_forward { lines } else { u64::MAX - lines.end..u64::MAX - lines.start }
    }

    /// Adds the context after the latest match, as far as it lies within `searched`. Unless that `is_all`
    /// there is for now, context that goes further waits, so that runs do not depend on the size of a batch.
    fn add_last_context(
        &mut self,
        text: &Text<'_>,
        searched: Span,
        is_all: bool,
        runs: &mut Vec<LineRun>,
    ) -> Result<()> {
        let owed = self.groups.owed_context();
        if !owed.is_empty() {
            let Span { start, end } = searched;
            let ends_in_a_line = text.locate(Target::Line(end.line))?.char < end.char;
            let lines = self.mirrored(start.line.0..end.line.0 + u64::from(ends_in_a_line));
            if is_all || owed.end <= lines.end {
                self.groups.add_context_up_to(lines.end, runs);
            }
        }
        Ok(())
    }

    /// Searches a batch of pieces at the near end of a span, and gives what is left of the span.
    fn search_batch(
        &mut self,
        text: &Text<'_>,
        span: Span,
        sink: Option<Sink<'_>>,
        found: &mut Picked,
    ) -> Result<Span> {
        // Of a span of time, only the blocks that may hold some of it are read.
        let (mut near, mut part) = (0..u64::MAX, span);
        if let Some(Search { entries: Some(entries), .. }) = &self.search {
            let mut runs = entries.lines_to_read(span.start.line.0..text.last_line(span)? + 1);
            let nearest = if self.is_forward { runs.next() } else { runs.next_back() };
            let Some(lines) = nearest.filter(|_| !span.is_empty()) else {
                return Ok(Span { start: span.end, ..span });
            };
            (near, part) = (lines.clone(), lines_within(text, span, lines)?);
        }
        let pieces = Pieces::new(text, part, self.search.as_ref().map(|search| &*search.pattern))?;
        let (all, taken) = self.select_in_batch(&pieces, sink)?;
        let first_piece_left = if self.is_forward { taken } else { pieces.count() - taken };
        let edge = match self.search.as_ref().and_then(Search::whole_entries) {
            Some(entries) => entries.first_line(&pieces, first_piece_left)?,
            None => pieces.first_line(first_piece_left)?,
        };
        let edge = edge.min(near.end);

        found.printed = all.printed;
        // The first line, mirrored, that is left to the next step.
        let left_from = self
            .add_runs(all.runs, near, &mut found.runs)
            .unwrap_or(self.mirrored(edge..edge).start);
        let rest = lines_within(text, span, self.mirrored(left_from..u64::MAX))?;
        // The pieces within a long line are empty, so going backward it may take any number to reach its start.
        let largest = if rest == span { usize::MAX } else { MOST_PIECES_IN_A_STEP };
        self.batch = largest.min(self.batch.saturating_mul(BATCH_GROWTH));
        Ok(rest)
    }

    /// Adds selected runs, which are among the lines `near`, to `found` with their context. If it stops before the
    /// last, it gives the first line, mirrored, that is left.
    fn add_runs(
        &mut self,
        runs: Vec<Range<u64>>,
        near: Range<u64>,
        found: &mut Vec<LineRun>,
    ) -> Option<u64> {
        let takes_entries = self.search.as_ref().and_then(Search::whole_entries).is_some();
        let near = self.mirrored(near);
        for (index, lines) in runs.into_iter().enumerate() {
            let Range { mut start, mut end } = self.mirrored(lines.clone());
            let mut hits = (end - start).min(self.matches_left);
            if takes_entries {
                // An entry may reach out of the span. If a followed one has only now come to match, its top is still owed.
                (start, end) = (start.max(self.groups.given_to()), end.min(near.end));
                hits = u64::from(self.latest_entry.replace(lines.start) != Some(lines.start));
            } else {
                end = start + hits;
            }
            if start < end {
                self.groups.add(start..end, found);
            }
            if self.matches_left != NO_LIMIT {
                self.matches_left -= hits;
            }
            if self.matches_left == 0 || index + 1 == MOST_RUNS {
                return Some(end);
            }
        }
        None
    }

    /// The selected lines of the first pieces that the search meets, and how many pieces those were.
    fn select_in_batch(
        &self,
        pieces: &Pieces<'_>,
        sink: Option<Sink<'_>>,
    ) -> Result<(Selected, u64)> {
        let (bytes, lines) = (AtomicUsize::new(0), AtomicU64::new(0));
        let has_enough =
            || bytes.load(Relaxed) >= ENOUGH_BYTES || lines.load(Relaxed) >= self.matches_left;
        let count = self.batch.min(saturating_usize(pieces.count()));
        let results = parallel::map_until(count, has_enough, |index, buffer| {
            let index = index as u64;
            let number = if self.is_forward { index } else { pieces.count() - 1 - index };
            let result = self.select_in_piece(pieces, number, sink, buffer);
            bytes.fetch_add(result.as_ref().map_or(ENOUGH_BYTES, Selected::memory), Relaxed);
            lines.fetch_add(result.as_ref().map_or(0, |selected| self.hits_in(selected)), Relaxed);
            result
        });
        let (mut all, mut line_count, mut taken) = (Selected::default(), 0, 0);
        for result in results {
            if all.memory() >= MOST_BYTES || line_count >= self.matches_left {
                break;
            }
            let next = result?;
            // All of `printed` is sent before any of `runs`, so stop where that would reorder lines.
            if !all.runs.is_empty() && !next.printed.is_empty() {
                break;
            }
            line_count += self.hits_in(&next);
            all.printed += &next.printed;
            all.runs.extend(next.runs);
            taken += 1;
        }
        Ok((all, taken))
    }

    fn hits_in(&self, selected: &Selected) -> u64 {
        let hits = |run: &Range<u64>| {
            self.search.as_ref().map_or(run.end - run.start, |search| search.hits_in(run))
        };
        selected.runs.iter().map(hits).sum()
    }

    fn select_in_piece(
        &self,
        pieces: &Pieces<'_>,
        number: u64,
        sink: Option<Sink<'_>>,
        buffer: &mut Vec<u8>,
    ) -> Result<Selected> {
        let most = if self.is_forward { saturating_usize(self.matches_left) } else { usize::MAX };
        let mut all = Selected::default();
        select::in_piece(
            pieces,
            number,
            self.search.as_ref(),
            most,
            buffer,
            &mut |lines, runs| match sink.zip(lines) {
                Some((sink, lines)) if all.runs.is_empty() => sink(lines, &runs, &mut all.printed),
                _ => all.runs.extend(runs.into_iter().filter(|run| !run.is_empty())),
            },
        )?;
        if !self.is_forward {
            all.runs.reverse();
        }
        Ok(all)
    }
}
