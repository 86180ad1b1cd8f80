//! The one way from a text to a body: ranges, a filter on their lines if there is one, and a printer.
//!
//! | For | The ranges are | The filter runs |
//! |---|---|---|
//! | A plain slice | The slices, whose bytes pass through without a copy | Not at all |
//! | A search with a limit | The slices | In `resolve`, since the headers say where to go on |
//! | `limit=all` | Spans of one version, each counted and confirmed just before it is searched | As the body is sent |
//! | `follow=1` | What each snapshot of the text adds | As the body is sent |

use std::{
    hash::{Hash, Hasher},
    ops::Range,
    sync::Arc,
};

use bytes::Bytes;

use super::{
    dedent::{Indentation, IndentationFinder},
    each_line::EachLine,
    printer::{LineStyle, Printer},
    segment::{CHUNK, Segment, decode_chunk, split_off_last_lines},
};
use crate::{
    library::{
        error::{Error, Result},
        text::{Point, Span, Text},
    },
    server::search::{Filter, LineRun, Lines, Search, lines_within},
};

/// What is left to send of a body, which it gives a chunk at a time.
///
/// A step that fails leaves it unfit to go on. Work that may be run again takes its steps on a clone,
/// which is cheap.
#[derive(Clone, Default)]
pub struct Pipeline {
    /// Picks the next segments whenever the last have been printed. Without it, all are known at the start.
    filter: Option<Box<Filter>>,
    segments: Arc<Vec<Segment>>,
    /// How many of them have been begun.
    begun: usize,
    /// What is left of the latest, with what comes next at the end.
    unfinished: Vec<Segment>,
    printer: Printer,
    /// If it is set, the filter's lines go through it.
    pub(super) each_line: Option<EachLine>,
    /// What follows the last line.
    pub(super) closing: Bytes,
}

impl Pipeline {
    /// Prints these segments in order.
    pub fn new(segments: Vec<Segment>, printer: Printer) -> Self {
        Self { segments: Arc::new(segments), printer, ..Self::default() }
    }

    /// Prints the lines that `search` picks, or with none every line, of the ranges that it will be given.
    /// Each line gets an ending.
    pub fn filtering(search: Option<Search>, style: LineStyle) -> Self {
        let printer = Printer::new(LineStyle { ends_lines: true, ..style }, search.as_ref());
        Self { filter: Some(Box::new(Filter::new(search))), printer, ..Self::default() }
    }

    /// Makes each line start with a name, if there is one.
    pub(super) fn labelled(mut self, label: &Option<Arc<str>>) -> Self {
        self.printer.label.clone_from(label);
        self
    }

    /// Makes it go on, after its segments, with the lines that `search` picks in these ranges.
    pub(super) fn then_search(&mut self, search: &Search, ranges: &[Span]) {
        let filter = self.filter.insert(Box::new(Filter::new(Some(search.clone()))));
        for &range in ranges {
            filter.add(range);
        }
    }

    /// Whether its steps match a pattern, which can take long however little they read.
    pub fn is_costly(&self) -> bool {
        self.filter.is_some() || self.each_line.is_some()
    }

    /// The filter, if its output is found only as it is sent. The facts of a body below then know nothing of it.
    pub fn filter(&self) -> Option<&Filter> {
        self.filter.as_deref()
    }

    /// The filter, to add ranges to. If there was none, it now has one that picks every line.
    pub fn filter_mut(&mut self) -> &mut Filter {
        self.filter.get_or_insert_with(|| Box::new(Filter::new(None)))
    }

    /// Says, once it is idle, that the line numbers of the next range have nothing to do with the last. It gives
    /// what is to be printed there.
    pub fn start_another_text(&mut self) -> Option<Vec<u8>> {
        self.printer.end_group();
        self.printer.style.marks_restarts.then(|| b"==\n".to_vec())
    }

    /// Drops what its filter has yet to search after `end`, and gives the ends of the rest. It fails with
    /// [`Error::changed`] if it has picked lines beyond that.
    pub(super) fn end_at(&mut self, end: Point) -> Result<Vec<Point>> {
        let mut unprinted = self.segments[self.begun..].iter().chain(&self.unfinished);
        if unprinted.any(|segment| segment.stored().end > end.byte.0) {
            return Err(Error::changed());
        }
        Ok(self.filter.as_mut().map(|filter| filter.end_at(end)).unwrap_or_default())
    }

    pub fn strips_ansi(&self) -> bool {
        self.printer.style.strips_ansi
    }

    /// Whether it has printed all that it was given.
    pub fn is_idle(&self) -> bool {
        self.has_printed_its_segments() && self.filter().is_none_or(Filter::is_idle)
    }

    /// Whether it would print nothing more, whatever it was given.
    pub fn has_reached_its_limit(&self) -> bool {
        self.has_printed_its_segments() && self.filter().is_some_and(Filter::has_reached_its_limit)
    }

    fn has_printed_its_segments(&self) -> bool {
        self.unfinished.is_empty() && self.begun == self.segments.len()
    }

    /// Does a bounded amount of work, and gives what that printed, which may be nothing.
    pub fn step(&mut self, text: &Text<'_>) -> Result<Vec<u8>> {
        let mut output =
            if self.has_printed_its_segments() { self.pick(text)? } else { Vec::new() };
        while output.len() < CHUNK
            && let Some(segment) = self.next_segment()
        {
            let bytes = self.print_chunk(text, segment)?;
            if output.is_empty() {
                output = bytes;
            } else {
                output.extend(bytes);
            }
        }
        if self.is_idle() {
            output.extend(std::mem::take(&mut self.closing));
        }
        Ok(output)
    }

    /// All that is left of the output, which the caller knows to be small.
    pub fn finish(mut self, text: &Text<'_>) -> Result<Vec<u8>> {
        let mut output = self.step(text)?;
        while !self.is_idle() {
            output.extend(self.step(text)?);
        }
        Ok(output)
    }

    /// Takes a step of the filter, whose lines become the segments. It gives those that were printed at once.
    fn pick(&mut self, text: &Text<'_>) -> Result<Vec<u8>> {
        let Self { filter: Some(filter), printer, each_line, .. } = self else {
            return Ok(Vec::new());
        };
        let sink = |lines: Lines<'_>, runs: &[Range<u64>], output: &mut String| {
            printer.clone().print_runs(lines, runs, output);
        };
        let found = filter.step(text, each_line.is_none().then_some(&sink))?;
        let mut segments = Vec::new();
        for LineRun { lines, is_context } in found.runs {
            let mut span = text.without_holes(lines_within(text, found.within, lines)?)?;
            while printer.reverses(is_context) && !span.is_empty() {
                segments.push(Segment::Lines {
                    span: split_off_last_lines(text, &mut span)?,
                    is_context,
                });
            }
            match each_line {
                _ if span.is_empty() => {}
                Some(_) => segments.push(Segment::Each { span, is_context }),
                None => segments.push(Segment::Lines { span, is_context }),
            }
        }
        (self.segments, self.begun) = (Arc::new(segments), 0);
        Ok(found.printed.into_bytes())
    }

    fn next_segment(&mut self) -> Option<Segment> {
        if !self.unfinished.is_empty() {
            return self.unfinished.pop();
        }
        let segment = self.segments.get(self.begun)?.clone();
        self.begun += 1;
        Some(segment)
    }

    /// The output of a segment's first chunk. The rest of it becomes `unfinished`.
    fn print_chunk(&mut self, text: &Text<'_>, segment: Segment) -> Result<Vec<u8>> {
        let span = match segment {
            Segment::Literal(bytes) => return Ok(bytes.to_vec()),
            Segment::Raw(range) => {
                let (mut bytes, end) = (Vec::new(), range.end.min(range.start + CHUNK as u64));
                text.reader().read_range(range.start..end, &mut bytes)?;
                self.unfinished.extend((end < range.end).then_some(Segment::Raw(end..range.end)));
                return Ok(bytes);
            }
            Segment::Lines { span, is_context } => {
                self.printer.begin(span, is_context);
                span
            }
            Segment::Each { span, is_context } => {
                if let Some(each_line) = &mut self.each_line {
                    self.unfinished
                        .extend(each_line.split(text, span, is_context)?.into_iter().rev());
                }
                return Ok(Vec::new());
            }
            Segment::Rest(span) => span,
        };
        let (decoded, rest) = decode_chunk(text, span)?;
        self.unfinished.extend(rest.map(Segment::Rest));
        self.printer.print(decoded, rest.is_none(), text.eol())
    }

    /// The indentation of all the lines that it would print. It goes through them until it meets one with none.
    pub fn shared_indentation(&self, text: &Text<'_>) -> Result<Indentation> {
        let mut lines = Self { printer: self.printer.for_bare_lines(), ..self.clone() };
        let mut finder = IndentationFinder::default();
        while !lines.is_idle() && !finder.is_settled() {
            finder.add(&text.eol().normalise(String::from_utf8_lossy(&lines.step(text)?)));
        }
        Ok(finder.finish())
    }

    /// Makes it remove the [shared indentation](Pipeline::shared_indentation). It must have all its ranges.
    pub fn dedent(&mut self, text: &Text<'_>) -> Result<()> {
        self.printer.indentation = Some(self.shared_indentation(text)?);
        Ok(())
    }
}

/// The facts of a body that has not been begun.
impl Pipeline {
    /// Whether it takes so little of the text that it is best read at once.
    pub fn is_small(&self) -> bool {
        self.stored().map(|range| range.end - range.start).sum::<u64>() <= CHUNK as u64
    }

    /// The bytes that sending it takes from the text.
    pub fn stored(&self) -> impl Iterator<Item = Range<u64>> {
        self.segments.iter().map(Segment::stored)
    }

    /// Makes sure that the bytes which it takes from the text are of the version that was counted.
    /// Sending it then gives exactly those bytes, or fails.
    pub fn verify(&self, text: &Text<'_>) -> Result<()> {
        self.stored().try_for_each(|range| text.reader().verify(range))
    }

    /// The length in bytes, if that is known without decoding.
    pub fn length(&self) -> Option<u64> {
        self.segments.iter().map(Segment::length).chain([Some(self.closing.len() as u64)]).sum()
    }

    /// Feeds `hasher` what, beside the text itself, decides its bytes.
    pub fn hash_layout(&self, hasher: &mut impl Hasher) {
        for segment in self.segments.iter() {
            match segment {
                Segment::Literal(bytes) => bytes.hash(hasher),
                Segment::Lines { span, is_context } if !self.printer.is_plain() => {
                    (span.stored(), span.start.line.0, is_context, &self.printer).hash(hasher);
                }
                Segment::Each { span, is_context } => {
                    (span.stored(), span.start.line.0, span.start.char.0, is_context).hash(hasher);
                    (&self.printer, &self.each_line).hash(hasher);
                }
                _ => segment.stored().hash(hasher),
            }
        }
        hasher.write(&self.closing);
    }
}
