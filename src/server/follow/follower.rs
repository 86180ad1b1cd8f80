//! One client's place in a followed text.

use std::{sync::Arc, time::Duration};

use tokio::{sync::watch, time::timeout_at};

use super::{
    snapshot::Snapshot,
    unfinished::{self, SentAhead},
    watcher::{Generation, Watcher},
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::{Extent, Selector, Unit},
        notice::Notice,
        source::Io,
        text::{BytePos, Choice, Span, Target, Text},
    },
    server::{
        driver::{self, Driver},
        render::{CHUNK, LineStyle, Pipeline},
        search::{Entries, Search},
        select::Selection,
        times,
    },
};

/// How long a text must stand still before a last line with no ending is sent.
const QUIET: Duration = Duration::from_secs(1);

/// Gives one client the lines of a text as they are appended. The text is watched until this is dropped.
pub struct Follower {
    /// It keeps the text watched.
    _watcher: Arc<Watcher>,
    driver: Driver,
    generation: watch::Receiver<Generation>,
    /// The version that `pipeline`'s spans are in.
    snapshot: Arc<Snapshot>,
    pipeline: Pipeline,
    search: Option<Search>,
    /// The end of what `pipeline` has been given of this generation. `None` before its start has been.
    given_to: Option<BytePos>,
    /// Whether the next step is small enough to be tried on the async worker.
    is_quick: bool,
    sent_ahead: SentAhead,
    /// Whether the unfinished last line of `snapshot` has been looked at.
    is_previewed: bool,
}

/// What is known when following starts.
pub struct Start {
    /// Where it starts, as an open range.
    pub selector: Selector,
    pub charset: Choice,
    pub notices: Vec<Notice>,
}

impl Follower {
    pub(super) async fn start(
        watcher: Arc<Watcher>,
        selection: Selection,
        mut search: Option<Search>,
        times: Option<times::TimeQuery>,
        style: LineStyle,
        driver: Driver,
    ) -> Result<(Self, Start)> {
        let generation = watcher.current().await?;
        let snapshot = generation.borrow().latest.clone();
        let shared = snapshot.clone();
        let work = move |io: &Io| shared.read(io, |text| first_span(text, &shared, &selection));
        let (span, start) = driver.run(driver::Start::Inline, work).await?;
        if let Some((search, times)) = search.as_mut().zip(times) {
            let shared = snapshot.clone();
            let bind = move |io: &Io| shared.read(io, |text| Entries::required(text, &times));
            let is_empty = || {
                Kind::NoTimes.because("this text is still empty, so its times are not known; follow it once it has a line")
            };
            search.entries =
                Some(driver.run(driver::Start::Pooled, bind).await?.ok_or_else(is_empty)?);
        }
        let mut pipeline = Pipeline::filtering(search.clone(), style);
        pipeline.filter_mut().add(span);
        let given_to = Some(span.end.byte);
        Ok((
            Self {
                _watcher: watcher,
                driver,
                generation,
                snapshot,
                pipeline,
                search,
                given_to,
                is_quick: false,
                sent_ahead: SentAhead::default(),
                is_previewed: false,
            },
            start,
        ))
    }

    /// Whether it has given all the lines that it knows of.
    pub fn has_caught_up(&self) -> bool {
        self.pipeline.is_idle()
    }

    /// Waits for more output. `None` once a limit on matches is reached. It fails if lines that it has
    /// yet to give are gone, and never leaves one out. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        while !self.pipeline.has_reached_its_limit() {
            let printed = if self.pipeline.is_idle() {
                self.wait_for_lines().await
            } else {
                self.step().await
            };
            let printed = printed.map_err(explained)?;
            if !printed.is_empty() {
                return Ok(Some(printed));
            }
        }
        Ok(None)
    }

    /// Gives `pipeline` the next lines if there are any, or else moves to the next generation, or else waits for a
    /// change. It has output only if the text stays quiet within a line, or a restart is marked.
    async fn wait_for_lines(&mut self) -> Result<Vec<u8>> {
        let Generation { latest, next } = self.generation.borrow_and_update().clone();
        if latest.end.byte < self.snapshot.end.byte {
            self.sent_ahead.take_back();
        }
        self.is_previewed &= Arc::ptr_eq(&latest, &self.snapshot);
        // A last line will never be finished now, so it is given as it is.
        let end = if next.is_some() { latest.end } else { latest.lines_end };
        if self.given_to.is_none_or(|given_to| given_to < end.byte) {
            let snapshot = latest.clone();
            let from = Target::Byte(self.given_to.unwrap_or_default());
            let work = move |io: &Io| snapshot.read(io, |text| Span::new(text.locate(from)?, end));
            let span = self.driver.run(driver::Start::Inline, work).await?;
            self.pipeline.filter_mut().expect_new_lines();
            match self.given_to.replace(end.byte) {
                Some(_) => self.pipeline.filter_mut().add_continuation(span),
                None => self.pipeline.filter_mut().add(span),
            }
            let (bytes, filter) = (span.stored_len(), self.pipeline.filter());
            self.is_quick =
                bytes <= CHUNK as u64 && filter.is_none_or(|filter| filter.is_quick_for(bytes));
            self.snapshot = latest;
        } else if let Some(next) = next {
            self.generation = next?;
            self.given_to = None;
            if let Some(mark) = self.pipeline.start_another_text() {
                return Ok(self.sent_ahead.pass(mark));
            }
        } else {
            self.snapshot = latest;
            return self.wait_for_a_change().await;
        }
        Ok(Vec::new())
    }

    /// If the text stays quiet within a line, this gives what can be sent of that line.
    async fn wait_for_a_change(&mut self) -> Result<Vec<u8>> {
        let Snapshot { lines_end, end, quiet_since, .. } = *self.snapshot;
        let change = self.generation.changed();
        let changed = match lines_end == end || self.is_previewed {
            true => Ok(change.await),
            false => timeout_at(quiet_since + QUIET, change).await,
        };
        if let Ok(changed) = changed {
            return changed.map(|()| Vec::new()).map_err(Error::internal);
        }
        let (snapshot, pipeline) = (self.snapshot.clone(), self.pipeline.clone());
        let (search, line) = (self.search.clone(), Span::new(lines_end, end)?);
        let work = move |io: &Io| {
            snapshot
                .read(io, |text| unfinished::preview(text, line, pipeline.clone(), search.as_ref()))
        };
        // Nothing is lost by a failure, since the line is printed again once it is whole.
        let preview = self.driver.run(driver::Start::Pooled, work).await.unwrap_or_default();
        self.is_previewed = true;
        Ok(self.sent_ahead.advance(preview))
    }

    /// Prints the next part of what `pipeline` has been given, which may come to nothing. It works on a copy, so
    /// that an interrupted step can be repeated.
    async fn step(&mut self) -> Result<Vec<u8>> {
        let (snapshot, pipeline) = (self.snapshot.clone(), self.pipeline.clone());
        let work = move |io: &Io| {
            let mut pipeline = pipeline.clone();
            snapshot.read(io, |text| pipeline.step(text)).map(|printed| (printed, pipeline))
        };
        let thread = if self.is_quick { driver::Start::Inline } else { driver::Start::Pooled };
        let (printed, pipeline) = self.driver.run(thread, work).await?;
        self.pipeline = pipeline;
        Ok(self.sent_ahead.pass(printed))
    }
}

/// The whole lines that there already are to give.
fn first_span(
    text: &Text<'_>,
    snapshot: &Snapshot,
    selection: &Selection,
) -> Result<(Span, Start)> {
    let Snapshot { lines_end, end, .. } = *snapshot;
    let target = match selection {
        Selection::Fragment(fragment) => {
            let selector = fragment.parts.first().map_or(Selector::WHOLE, |part| part.selector);
            Target::in_unit(selector.unit, selector.bounds().0)
        }
        // As for tail, a line that is not finished counts.
        Selection::Tail(lines) => {
            Target::line((lines_end.line.0 + u64::from(end != lines_end)).saturating_sub(*lines))
        }
        _ => Target::line(0),
    };
    let from = if target.reached_by(&lines_end) { text.locate(target)? } else { lines_end };
    let span = Span::new(from, lines_end)?;
    let (unit, position) = match text.line_position(from)? {
        Some(line) => (Unit::Line, line),
        None => (Unit::Char, from.char.0),
    };
    let selector = Selector { extent: Extent::From(position), ..Selector::range(unit, 0, 0) };
    let charset = text.charset(end.byte)?;
    let notices = text.notices(charset, std::iter::once(span.stored()))?;
    Ok((span, Start { selector, charset, notices }))
}

/// Turns a change under the follower, which it cannot retry, into an error for the client.
fn explained(error: Error) -> Error {
    if !error.is_a_change() {
        return error;
    }
    Kind::Busy.because(
        "the text was truncated or rewritten before all its lines were sent; follow it again",
    )
}
