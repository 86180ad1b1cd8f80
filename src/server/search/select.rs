//! What a whole search selects, with its pattern and its times: in one piece, or as a count.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{
    lines::Lines,
    matching::{self, selected},
    pieces::{Pieces, lines_within},
    request::Search,
};
use crate::library::{
    error::Result,
    text::{Span, Text, parallel, saturating_usize},
};

/// Takes runs of selected lines, with the lines that they are among if those are in memory. A whole entry is one run.
type Visit<'a> = &'a mut dyn FnMut(Option<Lines<'_>>, Vec<Range<u64>>);

/// Gives `visit` what `search` selects in a piece, in order, or with no search every line. It may stop after the first `most`.
pub fn in_piece(
    pieces: &Pieces<'_>,
    number: u64,
    search: Option<&Search>,
    most: usize,
    buffer: &mut Vec<u8>,
    visit: Visit<'_>,
) -> Result<()> {
    if let Some(search) = search
        && let Some(entries) = search.whole_entries()
    {
        visit(None, entries.select_whole(pieces, number, &search.pattern, buffer)?);
        return Ok(());
    }
    let text = pieces.text;
    pieces.visit(number, buffer, &mut |lines| {
        let runs = match search {
            Some(Search { pattern, entries: Some(entries), .. }) => entries.within_the_period(
                text,
                lines,
                &selected(text, lines, pattern, usize::MAX)?,
            )?,
            Some(search) => selected(text, lines, &search.pattern, most)?,
            None => vec![lines.positions()],
        };
        visit(lines.text.is_some().then_some(lines), runs);
        Ok(())
    })
}

impl Search {
    /// How many lines within a span it selects, or how many whole entries that reach into the span.
    pub fn count(&self, text: &Text<'_>, within: Span) -> Result<u64> {
        let Some(entries) = self.entries.as_ref().filter(|_| !within.is_empty()) else {
            return matching::count_lines(text, within, &self.pattern);
        };
        let total = AtomicU64::new(0);
        for lines in entries.lines_to_read(within.start.line.0..text.last_line(within)? + 1) {
            let pieces =
                Pieces::new(text, lines_within(text, within, lines)?, Some(&self.pattern))?;
            parallel::try_each(saturating_usize(pieces.count()), |number, buffer| {
                in_piece(&pieces, number as u64, Some(self), usize::MAX, buffer, &mut |_, runs| {
                    total.fetch_add(runs.iter().map(|run| self.hits_in(run)).sum(), Relaxed);
                })
            })?;
        }
        Ok(total.into_inner())
    }

    /// The character positions of the first match in a line or a whole entry that it has selected, if it has one.
    pub fn first_match(&self, text: &Text<'_>, mut hit: Span) -> Result<Option<[u64; 2]>> {
        if self.whole_entries().is_some() {
            let pieces = Pieces::new(text, hit, Some(&self.pattern))?;
            let first = matching::first_selected(&pieces, &self.pattern, &mut Vec::new())?;
            let Some(line) = first else { return Ok(None) };
            hit = text.without_holes(lines_within(text, hit, line..line + 1)?)?;
        }
        matching::first_match(text, hit, &self.pattern)
    }
}
