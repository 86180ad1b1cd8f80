//! Searches a text and prints what it finds, a step at a time, so that the output can be of any length.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use super::{
    CHUNK, Content, Cursor, Segment,
    printer::{LineStyle, Printer, SEPARATOR},
};
use crate::{
    error::Result,
    resolve::{Search, SliceRequest},
    search::{self, Groups, LineRun, Lines, Pieces},
    text::{Point, Span, Target, Text, after_lfs, parallel, saturating_usize},
};

/// Each step may search this many times as many pieces as the last. The first lines thus come early, and
/// the threads seldom have to wait for each other.
const BATCH_GROWTH: usize = 4;
/// The most pieces that one step searches.
const LARGEST_BATCH: usize = 1024;
/// A step begins no further piece once its results take this many bytes.
const ENOUGH_BYTES: usize = 4 * CHUNK;
/// Past this, it drops the results of those that other threads had begun, since a slow client would hold them.
const MOST_BYTES: usize = 2 * ENOUGH_BYTES;
/// What a run of lines takes, once it is queued.
const BYTES_OF_A_RUN: usize = 256;
/// One piece of very short lines can have many more runs. The next step finds those again.
const MOST_RUNS: usize = MOST_BYTES / BYTES_OF_A_RUN;

/// Where a search of some spans has got to. A step that fails leaves it unfit to go on, so work that
/// may be run again takes its steps on a clone.
#[derive(Clone)]
pub struct Scan {
    /// `None` selects every line.
    search: Option<Search>,
    style: LineStyle,
    /// How many more lines may match. `u64::MAX` is no limit.
    matches_left: u64,
    spans: VecDeque<PendingSpan>,
    /// Context reaches back no further than this.
    start: Point,
    groups: Groups,
    /// The line position after the last line that was printed.
    printed_to: Option<u64>,
    /// What has been found, and has yet to be read and printed.
    queued: Option<Queued>,
    /// The most pieces that the next step searches.
    batch: usize,
}

/// A span that has yet to be searched.
#[derive(Clone)]
struct PendingSpan {
    span: Span,
    /// Whether it goes on from the one before, so that context reaches across.
    is_continuation: bool,
}

/// Lines to read again and print, and how far that has got.
#[derive(Clone)]
struct Queued {
    content: Arc<Content>,
    cursor: Cursor,
}

/// What one piece gave.
#[derive(Default)]
struct Found {
    /// Selected lines that were printed while they were in memory.
    printed: String,
    /// Selected lines that come after those. They are read again to be printed.
    runs: Vec<Range<u64>>,
}

impl Found {
    fn memory(&self) -> usize {
        self.printed.len() + self.runs.len() * BYTES_OF_A_RUN
    }
}

impl Scan {
    /// It has nothing to search until it is given spans. `limit` is the most lines that may match.
    pub fn new(search: Option<Search>, style: LineStyle, limit: Option<usize>) -> Self {
        Self {
            search,
            style: LineStyle { ends_lines: true, ..style },
            matches_left: limit.map_or(u64::MAX, |limit| limit as u64),
            spans: VecDeque::new(),
            start: Point::default(),
            groups: Groups::new(0, 0),
            printed_to: None,
            queued: None,
            batch: 1,
        }
    }

    /// For the search of a request, if it has one.
    pub fn of(request: &SliceRequest, style: LineStyle) -> Result<Self> {
        let find = request.find.as_ref();
        Ok(Self::new(find.map(Search::new).transpose()?, style, find.and_then(|find| find.limit)))
    }

    /// Adds a span that is searched by itself.
    pub fn add(&mut self, span: Span) {
        self.spans.push_back(PendingSpan { span, is_continuation: false });
    }

    /// As [`Scan::add`], once it is idle, for a span whose line numbers have nothing to do with the last.
    pub fn add_from_another_text(&mut self, span: Span) {
        if self.printed_to.is_some() {
            // No line is next to this position, so the next group gets a separator.
            self.printed_to = Some(u64::MAX);
        }
        self.add(span);
    }

    /// Adds a span that starts a line, where the last one ended. Context reaches from one to the other.
    pub fn add_continuation(&mut self, span: Span) {
        self.spans.push_back(PendingSpan { span, is_continuation: true });
    }

    /// Whether it has printed all that it was given.
    pub fn is_idle(&self) -> bool {
        self.queued.is_none() && (self.spans.is_empty() || self.has_reached_its_limit())
    }

    /// How many stored bytes it has yet to search.
    pub fn bytes_left(&self) -> u64 {
        self.spans.iter().map(|pending| pending.span.stored_len()).sum()
    }

    /// Whether it would print nothing more, whatever it was given.
    pub fn has_reached_its_limit(&self) -> bool {
        self.matches_left == 0 && !self.groups.owes_context() && self.queued.is_none()
    }

    /// Whether searching so many bytes is sure to be quick.
    pub fn is_quick_for(&self, bytes: u64) -> bool {
        self.search.as_ref().is_none_or(|search| search.pattern.is_quick_for(bytes))
    }

    /// Does a bounded amount of work, and gives what that printed, which may be nothing.
    pub fn step(&mut self, text: &Text<'_>) -> Result<Vec<u8>> {
        let mut printed = Vec::new();
        if self.queued.is_none()
            && let Some(PendingSpan { span, is_continuation }) = self.spans.pop_front()
        {
            if !is_continuation {
                self.start = span.start;
                self.groups = Groups::new(self.around().unwrap_or(0), span.start.line.0);
            }
            printed = self.search_start_of(text, span)?.into_bytes();
        }
        if let Some(Queued { content, cursor }) = self.queued.take() {
            let (bytes, next) = content.read(text, cursor, CHUNK)?;
            printed.extend(bytes);
            self.queued = next.map(|cursor| Queued { content, cursor });
        }
        Ok(printed)
    }

    fn around(&self) -> Option<u64> {
        self.search.as_ref()?.find.around
    }

    /// Searches a batch of pieces, and puts the rest of the span back. It gives the lines that
    /// could be printed at once, and queues the others.
    fn search_start_of(&mut self, text: &Text<'_>, span: Span) -> Result<String> {
        let pieces = match &self.search {
            Some(search) => search::pieces_for(text, span, &search.pattern)?,
            None => Pieces { text, within: span, pattern: None },
        };
        let count = self.batch.min(saturating_usize(pieces.count()));
        let held = AtomicUsize::new(0);
        let has_enough = || held.load(Relaxed) >= ENOUGH_BYTES;
        let results = parallel::map_until(count, has_enough, |number, buffer| {
            let found = self.search_piece(&pieces, number as u64, buffer);
            held.fetch_add(found.as_ref().map_or(ENOUGH_BYTES, Found::memory), Relaxed);
            found
        });
        let (mut all, mut taken) = (Found::default(), 0u64);
        for result in results {
            let Found { printed, runs } = result?;
            // All of `printed` is sent before any of `runs`, so stop where that would reorder lines.
            if all.memory() >= MOST_BYTES || !all.runs.is_empty() && !printed.is_empty() {
                break;
            }
            all.printed += &printed;
            all.runs.extend(runs);
            taken += 1;
        }
        self.batch = LARGEST_BATCH.min(BATCH_GROWTH * self.batch);

        let rest = match all.runs.get(MOST_RUNS) {
            Some(dropped) => search::lines_within(text, span, dropped.start..u64::MAX)?,
            None => pieces.rest(taken)?,
        };
        all.runs.truncate(MOST_RUNS);
        if !rest.is_empty() {
            self.spans.push_front(PendingSpan { span: rest, is_continuation: true });
        }
        self.queue(text, Span { start: self.start, end: rest.start }, all.runs)?;
        Ok(all.printed)
    }

    fn search_piece(
        &self,
        pieces: &Pieces<'_>,
        number: u64,
        buffer: &mut Vec<u8>,
    ) -> Result<Found> {
        // Context and a limit depend on other pieces, so with those, printing has to wait.
        let stands_alone = self.around().is_none() && self.matches_left == u64::MAX;
        let mut found = Found::default();
        pieces.visit(number, buffer, &mut |lines| {
            let runs = match &self.search {
                Some(search) => search::selected(pieces.text, lines, &search.pattern)?,
                None => vec![lines.positions()],
            };
            if stands_alone && lines.text.is_some() && found.runs.is_empty() {
                self.print_runs(lines, &runs, &mut found.printed);
            } else {
                found.runs.extend(runs.into_iter().filter(|run| !run.is_empty()));
            }
            Ok(())
        })?;
        Ok(found)
    }

    /// Prints some of the lines that are held in memory.
    fn print_runs(&self, lines: Lines<'_>, runs: &[Range<u64>], output: &mut String) {
        let Lines { span, eol, text, ends_in_lfs } = lines;
        let (mut line, mut rest) = (span.start.line.0, text.unwrap_or_default());
        let mut take = |count: u64| {
            let length = if ends_in_lfs {
                after_lfs(rest, count)
            } else {
                eol.lines(rest).take(saturating_usize(count)).map(str::len).sum()
            };
            let taken;
            (taken, rest) = rest.split_at(length);
            taken
        };
        for run in runs {
            let _skipped = take(run.start - line);
            let selected = take(run.end - run.start);
            Printer::new(self.style, run.start, false).print(selected, true, eol, output);
            line = run.end;
        }
    }

    /// Queues these matches with their context, as far as that is within what has been `searched`.
    fn queue(&mut self, text: &Text<'_>, searched: Span, matches: Vec<Range<u64>>) -> Result<()> {
        let mut runs = Vec::new();
        for lines in matches {
            let count = self.matches_left.min(lines.end - lines.start);
            if count > 0 {
                self.groups.add(lines.start..lines.start + count, &mut runs);
            }
            if self.matches_left != u64::MAX {
                self.matches_left -= count;
            }
        }
        if self.groups.owes_context() {
            let is_between_lines =
                text.locate(Target::Line(searched.end.line))?.char == searched.end.char;
            self.groups
                .add_context_up_to(searched.end.line.0 + u64::from(!is_between_lines), &mut runs);
        }
        let mut segments = Vec::new();
        for LineRun { lines, is_context } in runs {
            let span = text.without_holes(search::lines_within(text, searched, lines.clone())?)?;
            if span.is_empty() {
                continue;
            }
            if self.around().is_some() && self.printed_to.is_some_and(|end| end != lines.start) {
                segments.push(Segment::literal(SEPARATOR));
            }
            segments
                .push(Segment::Printed(span, Printer::new(self.style, lines.start, is_context)));
            self.printed_to = Some(lines.end);
        }
        self.queued = (!segments.is_empty())
            .then(|| Queued { content: Arc::new(Content(segments)), cursor: Cursor::default() });
        Ok(())
    }
}
