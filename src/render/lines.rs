//! The bodies that grep would print.

use super::{
    Format, JSON, LineStyle, Matches, PLAIN, Rendered, Scan, Segment, json,
    printer::{Printer, SEPARATOR},
};
use crate::{
    error::Result,
    resolve::{Resolved, Slice},
    search::Direction,
    source::Reader,
    text::{BytePos, Span, Target, Text},
};

/// The number of selected lines in the slices, as `grep -c` prints it or as JSON. With no search,
/// every line that a slice reaches into counts.
pub fn count(text: &Text<'_>, resolved: &Resolved, format: Format) -> Result<Rendered> {
    let (mut count, mut furthest) = (0, BytePos(0));
    for &Slice { span, .. } in resolved.slices_or_whole(text)?.iter() {
        furthest = furthest.max(span.end.byte);
        count += match &resolved.search {
            Some(search) => search.count(text, [span])?,
            None if span.is_empty() => 0,
            None => text.locate(Target::char(span.end.char.0 - 1))?.line.0 + 1 - span.start.line.0,
        };
    }
    let charset = text.charset(furthest)?;
    Ok(match format {
        Format::Json => Rendered::literal(json::document(&json::Count { count })?, JSON, charset),
        _ => Rendered::literal(format!("{count}\n"), PLAIN, charset),
    })
}

/// The lines of `resolved`'s search, with no limit.
pub fn all_matches(
    reader: &Reader<'_>,
    text: &Text<'_>,
    resolved: &Resolved,
    style: LineStyle,
) -> Result<Rendered> {
    let spans = resolved.slices.is_some().then(|| resolved.spans().collect());
    let matches = Matches::new(
        reader.source.clone(),
        text,
        Scan::new(resolved.search.clone(), style, None),
        spans,
    )?;
    let charset = text.charset(matches.counted_to())?;
    Ok(match matches.output_if_small(text)? {
        Some(output) => Rendered::literal(output, PLAIN, charset),
        None => Rendered { matches: Some(matches), ..Rendered::literal("", PLAIN, charset) },
    })
}

/// Slices in a style, with a separator between the groups of a search with context.
pub fn printed(slices: &[Slice], resolved: &Resolved, style: LineStyle) -> Vec<Segment> {
    let find =
        resolved.search.as_ref().map(|search| &search.find).filter(|find| find.around.is_some());
    let (mut segments, mut previous) = (Vec::new(), None::<Span>);
    for &Slice { span, is_context, .. } in slices {
        if let Some((find, previous)) = find.zip(previous) {
            let (upper, lower) = if find.direction == Direction::Forward {
                (previous, span)
            } else {
                (span, previous)
            };
            let is_adjacent =
                upper.end.line == lower.start.line && upper.start.line < lower.start.line;
            if !is_adjacent {
                segments.push(Segment::literal(SEPARATOR));
            }
        }
        segments.push(Segment::Printed(span, Printer::new(style, span.start.line.0, is_context)));
        previous = Some(span);
    }
    segments
}
