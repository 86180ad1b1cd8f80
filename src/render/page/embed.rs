//! The embed: only the ranges, inside a border that names their source. That border is the defence
//! that §7 asks for against quoting out of context, so no parameter removes it.

use std::ops::Range;

use askama::Template;

use super::{
    Common, Options,
    row::merged,
    window::{Budget, Window, Windows},
    words,
};
use crate::{
    error::{Error, Result},
    resolve::Slice,
    text::{Choice, Target, Text},
};

#[derive(Template)]
#[template(path = "embed.html")]
struct Embed<'a> {
    page: &'a Common<'a>,
    /// Each with whether its range goes on beyond what fitted.
    sections: Vec<(Window, bool)>,
    /// Whether whole ranges were left out.
    is_short: bool,
    /// Whether anything unmarked is shown, from which the marks must stand out.
    has_context: bool,
}

pub fn render(
    windows: &Windows<'_>,
    page: &Common<'_>,
    options: &Options,
) -> Result<(String, Choice)> {
    let text = windows.text;
    let wanted = match page.resolved.slices {
        Some(_) => page.slices.iter().map(|slice| shown(text, slice, options.context)).collect(),
        None => Ok(std::iter::once(0..u64::MAX).collect()),
    };
    let wanted = merged(wanted?);

    let (mut sections, mut left) = (Vec::new(), Budget::FULL);
    for range in &wanted {
        let start = text.locate(Target::char(range.start))?;
        let rows = windows.forward(start, range.end, Budget::FULL.shared_by(wanted.len()))?;
        if !rows.iter().all(|row| left.spend(row)) && !sections.is_empty() {
            break;
        }
        let window = windows.window(rows, range.start)?;
        let is_cut = window.span.end.char.0 < range.end && !window.reaches_end;
        sections.push((window, is_cut));
    }
    let charset =
        text.charset(sections.last().map(|(window, _)| window.span.end.byte).unwrap_or_default())?;
    let (is_short, has_context) = (sections.len() < wanted.len(), wanted != windows.marks.ranges);
    let embed = Embed { page, sections, is_short, has_context };
    Ok((embed.render().map_err(Error::internal)?, charset))
}

/// The characters to show for a slice. A position is shown in its line.
fn shown(text: &Text<'_>, slice: &Slice, context: u64) -> Result<Range<u64>> {
    let (start, end) = (slice.span.start, slice.span.end);
    if context == 0 && !slice.span.is_empty() {
        return Ok(start.char.0..end.char.0);
    }
    let last = text.locate(Target::char(end.char.0.saturating_sub(1).max(start.char.0)))?;
    let lines = [start.line.0.saturating_sub(context), last.line.0 + 1 + context];
    let span = text.span(Target::line(lines[0]), Target::line(lines[1]))?;
    // In very long lines, the context must not crowd the range itself out.
    let lead = 1024 * (context + 1).min(16);
    Ok(span.start.char.0.max(start.char.0.saturating_sub(lead))..span.end.char.0)
}

impl Embed<'_> {
    fn lines_shown(&self) -> String {
        let lines = self.sections.iter().filter_map(|(window, _)| {
            let (first, last) = (window.rows.first()?, window.rows.last()?);
            Some(match window.span.is_empty() && first.line > 0 {
                true => format!("after line {}", words::grouped(first.line)),
                false => words::numbered("line", first.line + 1, last.line + 1),
            })
        });
        lines.collect::<Vec<_>>().join(", ")
    }
}
