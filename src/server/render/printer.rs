//! Prints lines as grep does: with numbers and separators, and without escape sequences or indentation.
//!
//! If the last line has no ending, it is given an LF only with `invert`, `around`, `numbers`, `ansi=strip` or no
//! limit. `raw` adds neither that nor the `--` between groups.

use std::{fmt::Write, ops::Range, sync::Arc};

use super::dedent::Indentation;
use crate::{
    library::{
        error::{Error, Result},
        text::{Eol, Span, after_lfs, saturating_usize},
    },
    server::{
        ansi::{self, Rejoiner},
        search::{Direction, Lines, Search},
    },
};

/// What stands between two groups of lines that are not next to each other.
pub const SEPARATOR: &str = "--\n";

/// How lines are to look. The default is as they are stored.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LineStyle {
    pub has_numbers: bool,
    pub strips_ansi: bool,
    /// Whether a last line with no ending is given one.
    pub ends_lines: bool,
    /// Whether a line `==` stands where a follower goes on to another text.
    pub marks_restarts: bool,
}

/// Prints spans, each of which it is given chunk by chunk. The default changes nothing.
#[derive(Clone, Default, Hash)]
pub struct Printer {
    pub style: LineStyle,
    /// What is removed from the start of each line, and of each span.
    pub indentation: Option<Indentation>,
    /// The name of the file, which stands before each line and its number.
    pub label: Option<Arc<str>>,
    separates_groups: bool,
    is_reversed: bool,
    /// Whether the lines of each match stay in their order even so.
    keeps_entries: bool,
    /// Whether the output is for the inside of a JSON string.
    escapes_json: bool,

    /// The line positions at which the latest span starts and ends.
    previous: Option<[u64; 2]>,
    owes_separator: bool,
    is_context: bool,
    /// The position of the present line.
    line: u64,
    is_in_a_line: bool,
    /// How much of the indentation the present line has had, or `None` once it has gone past that.
    removed: Option<usize>,
    rejoiner: Rejoiner,
}

impl Printer {
    /// For the lines of `search`, or with none for any slices.
    pub fn new(style: LineStyle, search: Option<&Search>) -> Self {
        Self {
            style,
            separates_groups: search.is_some_and(|search| search.around.is_some()),
            is_reversed: search.is_some_and(|search| search.direction == Direction::Backward),
            keeps_entries: search.is_some_and(|search| search.whole_entries().is_some()),
            ..Self::default()
        }
    }

    /// For the inside of JSON strings.
    pub fn for_json(strips_ansi: bool) -> Self {
        let style = LineStyle { strips_ansi, ..LineStyle::default() };
        Self { style, escapes_json: true, ..Self::default() }
    }

    /// One that prints the same lines, each with an ending, and nothing of its own.
    pub fn for_bare_lines(&self) -> Self {
        Self::new(LineStyle { has_numbers: false, ends_lines: true, ..self.style }, None)
    }

    /// Whether the last line of such a span comes first. It must then be one line, or fit in one chunk.
    pub fn reverses(&self, is_context: bool) -> bool {
        self.is_reversed && (is_context || !self.keeps_entries)
    }

    /// Whether its output is always its input.
    pub fn is_plain(&self) -> bool {
        self.style == LineStyle::default()
            && self.indentation.is_none()
            && self.label.is_none()
            && !(self.separates_groups || self.is_reversed || self.escapes_json)
    }

    /// Starts a span, whose text is then given to [`Printer::print`].
    pub fn begin(&mut self, span: Span, is_context: bool) {
        let lines = [span.start.line.0, span.end.line.0];
        if let Some(previous) = self.previous.replace(lines) {
            let ([upper_start, upper_end], [lower_start, _]) =
                if self.is_reversed { (lines, previous) } else { (previous, lines) };
            let is_adjacent = upper_end == lower_start && upper_start < lower_start;
            self.owes_separator = self.separates_groups && !is_adjacent;
        }
        self.is_context = is_context;
        self.begin_line(span.start.line.0);
    }

    /// Makes the next span start a new group, wherever it is: no span is next to line `u64::MAX`.
    pub fn end_group(&mut self) {
        self.previous = self.previous.and(Some([u64::MAX; 2]));
    }

    fn begin_line(&mut self, position: u64) {
        (self.line, self.is_in_a_line, self.removed) = (position, false, Some(0));
    }

    /// The output for the span's next chunk, which is UTF-8 with its line endings as stored.
    pub fn print(&mut self, chunk: Vec<u8>, is_last: bool, eol: Eol) -> Result<Vec<u8>> {
        if self.is_plain() {
            return Ok(chunk);
        }
        let chunk = simdutf8::basic::from_utf8(&chunk).map_err(Error::internal)?;
        let mut output = String::with_capacity(chunk.len() + chunk.len() / 4);
        if std::mem::take(&mut self.owes_separator) {
            output += SEPARATOR;
        }
        if self.reverses(self.is_context) && is_last && !self.is_in_a_line {
            let (first, lines) = (self.line, Vec::from_iter(eol.lines(chunk)));
            for (index, line) in lines.into_iter().enumerate().rev() {
                self.begin_line(first + index as u64);
                self.print_lines(line, true, eol, &mut output);
            }
        } else {
            self.print_lines(chunk, is_last, eol, &mut output);
        }
        if !self.escapes_json {
            return Ok(output.into_bytes());
        }
        let quoted = serde_json::to_vec(&output).map_err(Error::internal)?;
        Ok(quoted[1..quoted.len() - 1].to_vec())
    }

    /// Prints some runs of lines that are in memory, as matches and with no separators.
    pub fn print_runs(&mut self, lines: Lines<'_>, runs: &[Range<u64>], output: &mut String) {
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
            self.begin_line(run.start);
            self.print_lines(take(run.end - run.start), true, eol, output);
            line = run.end;
        }
    }

    fn print_lines(&mut self, chunk: &str, is_last: bool, eol: Eol, output: &mut String) {
        let has_prefix = self.style.has_numbers || self.label.is_some();
        if has_prefix || self.style.strips_ansi || self.indentation.is_some() {
            for line in eol.lines(chunk) {
                self.print_line(line, eol.ends(line), is_last, output);
            }
        } else if !chunk.is_empty() {
            *output += chunk;
            self.is_in_a_line = !eol.ends(chunk);
        }
        if is_last && self.style.ends_lines && self.is_in_a_line {
            output.push('\n');
        }
    }

    /// Prints a line, or the next part of one.
    fn print_line(&mut self, part: &str, ends: bool, is_last: bool, output: &mut String) {
        if !self.is_in_a_line {
            let mark = if self.is_context { "-" } else { ":" };
            if let Some(label) = &self.label {
                output.extend([label, mark]);
            }
            if self.style.has_numbers {
                let _ = write!(output, "{}{mark}", self.line + 1);
            }
        }
        if self.style.strips_ansi {
            let whole = self.rejoiner.push(part, is_last || ends);
            *output += self.dedented(&ansi::strip(&whole));
        } else {
            *output += self.dedented(part);
        }
        self.is_in_a_line = true;
        if ends {
            self.begin_line(self.line + 1);
        }
    }

    fn dedented<'a>(&mut self, part: &'a str) -> &'a str {
        let (Some(indentation), Some(removed)) = (&self.indentation, self.removed) else {
            return part;
        };
        let width = indentation.width_in(removed, part.chars());
        self.removed = (width == part.len()).then_some(removed + width);
        &part[width..]
    }
}
