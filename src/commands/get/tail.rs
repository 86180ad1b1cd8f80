//! `--tail` without a pass over the text, where no position is printed.
//!
//! Only the start and the end of a plain file are read, also with `--follow` or a search. The lines between are
//! counted for `--numbers`, a pin, a quote, JSON, a page, a search that reaches its limit, and `--follow` with
//! `--around`. If the charset is undeclared and the last lines are not plain ASCII, the text is read from its start
//! to the first bytes that show the charset.

use crate::{
    library::{error::Result, source::Reader},
    server::{
        render::{Format, Output, Renderer},
        select::{Selection, SliceRequest},
    },
};

/// If the request is for the last lines and nothing but their text, this has the rest left out of the count.
pub fn skip_to(
    reader: &Reader<'_>,
    slices: &SliceRequest,
    output: &Output,
    follows: bool,
) -> Result<()> {
    let is_bare = matches!(output.format, Format::Plain | Format::Text | Format::Raw)
        && !output.style.has_numbers;
    // Context is kept by line position, and a later version of the file may be counted from the top.
    if follows && slices.find.as_ref().is_some_and(|find| find.around.is_some()) {
        return Ok(());
    }
    // The time of a line may stand far above it.
    if slices.find.as_ref().is_some_and(|find| find.times.is_some()) {
        return Ok(());
    }
    match slices.selection {
        // `--link` always has a pin.
        Selection::Tail(lines) if is_bare && slices.pin.is_none() && slices.quote.is_none() => {
            reader.text(slices.reading)?.leave_out_all_but_the_last(lines)
        }
        _ => Ok(()),
    }
}

/// As [`Renderer::new`], after [`skip_to`]. Its fragment must be shown only if it was pinned.
pub fn renderer<'a>(
    reader: &'a Reader<'a>,
    slices: &SliceRequest,
    output: &'a Output,
) -> Result<Renderer<'a>> {
    skip_to(reader, slices, output, false)?;
    let renderer = Renderer::new(reader, slices, output)?;
    if renderer.text.is_whole() || renderer.resolved.next.is_none() {
        return Ok(renderer);
    }
    // A search that reaches its limit says where to go on.
    reader.source.store.cache().drop_indexes();
    Renderer::new(reader, slices, output)
}
