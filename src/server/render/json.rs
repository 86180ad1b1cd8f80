//! The JSON formats: slices, facts about a whole text, and how far it has been counted.

use serde::Serialize;
use utoipa::ToSchema;

use super::segment::Segment;
use crate::{
    library::{
        error::{Error, Kind, Result},
        resolve::{Integrity, Slice},
        text::{Choice, Point, Span, Text},
    },
    server::select::{LARGEST_JSON_TEXT, MOST_SLICES, Resolved, too_many_lines},
};

/// Stands in a serialised element where a slice's text goes. No string before the last of those is a user's.
pub(super) const PLACEHOLDER: &str = "…";

/// The slices of a text.
#[derive(Serialize, ToSchema)]
pub struct Slices {
    charset: &'static str,
    /// `verified`, `moved`, `edited`, `skipped` or `failed`; null if the fragment has no checks.
    integrity: Option<&'static str>,
    slices: Vec<SliceJson>,
    /// Only with a search: the fragment to go on from, or null if nothing is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    next: Option<Option<String>>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Slice)]
pub struct SliceJson {
    /// Only for a folder, or a passage that has been rotated away: its file, as a percent-encoded path below the root.
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<String>,
    fragment: String,
    text: &'static str,
    start: PointJson,
    end: PointJson,
    /// Only if a check covers this slice: its own verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    integrity: Option<&'static str>,
    /// Only with a search: the line's first match, as a `char=` fragment.
    #[serde(rename = "match", skip_serializing_if = "Option::is_none")]
    first_match: Option<String>,
    /// Only with `around`: whether the line is there only for standing near a match.
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<bool>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Point)]
struct PointJson {
    /// An offset into the stored bytes.
    byte: u64,
    char: u64,
    /// The number of line endings before the point.
    line: u64,
}

impl From<Point> for PointJson {
    fn from(point: Point) -> Self {
        Self { byte: point.byte.0, char: point.char.0, line: point.line.0 }
    }
}

/// Facts about a whole text.
#[derive(Serialize, ToSchema)]
pub struct Info {
    bytes: u64,
    chars: u64,
    lines: u64,
    md5: String,
    charset: &'static str,
}

/// How many lines match.
#[derive(Serialize, ToSchema)]
pub struct Count {
    pub count: u64,
}

/// How far a text has been indexed.
#[derive(Serialize, ToSchema)]
pub struct Progress {
    indexed: u64,
    /// Null while the text is still arriving.
    bytes: Option<u64>,
    /// In place of `bytes`, during the first pass over a gzipped text: about how many it will have.
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<u64>,
}

/// Fails with `too-large` if these slices hold too much text for one document.
pub(super) fn check_size(slices: &[Slice]) -> Result<()> {
    if slices.iter().map(|slice| slice.span.stored_len()).sum::<u64>() > LARGEST_JSON_TEXT {
        let message = "JSON holds at most 16 MiB of text; ask for less, or use format=text";
        return Err(Kind::TooLarge.because(message));
    }
    Ok(())
}

/// What stands before the `slices` of the [`Slices`] document, and what stands after them. It fails with `too-large`
/// if they hold too much text, or are a search's and have too many lines.
pub fn frame(slices: &[Slice], resolved: &Resolved, charset: Choice) -> Result<[String; 2]> {
    check_size(slices)?;
    let lines = slices.iter().map(|slice| (slice.span.end.line.0 - slice.span.start.line.0).max(1));
    if resolved.has_hits() && lines.sum::<u64>() > MOST_SLICES as u64 {
        return Err(too_many_lines());
    }
    around_list(&Slices {
        charset: charset.charset.name,
        integrity: resolved.verdict(),
        slices: Vec::new(),
        next: resolved.has_hits().then(|| resolved.next.as_ref().map(ToString::to_string)),
    })
}

/// A document whose first list is empty, in two parts, between which that list's elements go.
pub fn around_list(value: &impl Serialize) -> Result<[String; 2]> {
    let document = document(value)?;
    // That list comes before any text of a user's.
    let (opening, closing) = document.split_once("[]").unwrap_or_default();
    Ok([format!("{opening}["), format!("]{closing}")])
}

impl SliceJson {
    pub(super) fn of(slice: &Slice, path: Option<&str>, has_context: bool) -> Self {
        Self {
            path: path.map(str::to_owned),
            fragment: slice.part.to_string(),
            text: PLACEHOLDER,
            start: slice.span.start.into(),
            end: slice.span.end.into(),
            integrity: slice.integrity.map(Integrity::name),
            first_match: slice.first_match.as_ref().map(ToString::to_string),
            context: has_context.then_some(slice.is_context),
        }
    }
}

/// One element of a list, as segments for a printer that escapes JSON. Each span's text takes the place of a [`PLACEHOLDER`].
pub(super) fn element(
    value: &impl Serialize,
    is_first: bool,
    texts: &[Span],
) -> Result<Vec<Segment>> {
    let comma = if is_first { "" } else { "," };
    let element = format!("{comma}{}", serde_json::to_string(value).map_err(Error::internal)?);
    let mut segments = Vec::new();
    for (index, part) in element.splitn(texts.len() + 1, PLACEHOLDER).enumerate() {
        segments.push(Segment::literal(part.to_owned()));
        segments.extend(texts.get(index).copied().map(Segment::lines));
    }
    Ok(segments)
}

/// The [`Info`] document. It counts and hashes the whole text.
pub fn info(text: &Text<'_>, charset: Choice) -> Result<String> {
    let end = text.end()?;
    let (lines, md5) = (text.line_count()?, text.md5()?);
    document(&Info {
        bytes: end.byte.0,
        chars: end.char.0,
        lines,
        md5,
        charset: charset.charset.name,
    })
}

/// The [`Progress`] document, whose numbers are in stored bytes. It counts nothing itself.
pub fn progress(text: &Text<'_>) -> Result<String> {
    let bytes = text.reader().size().known();
    let estimate = text.reader().expected_size().filter(|_| bytes.is_none());
    document(&Progress { indexed: text.counted_bytes(), bytes, estimate })
}

/// A value as one line of JSON, with a line feed after it.
pub fn document(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(value).map_err(Error::internal)? + "\n")
}
