//! The JSON formats that hold W3C selectors: `format=selectors`, and the answer to a batch.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    json::{self, PLACEHOLDER, SliceJson},
    segment::Segment,
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        resolve::{Description, Slice, describe},
        text::{Choice, Text},
    },
    server::select::{MOST_ITEMS, RFC_5147},
};

/// A range of a text, as in the W3C's Web Annotation Data Model.
#[derive(Serialize, ToSchema)]
pub struct SpecificResource {
    #[serde(rename = "type")]
    kind: &'static str,
    /// The text's address. It is percent-encoded.
    source: String,
    selector: Vec<Selector>,
}

/// One way to name a range.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type")]
pub enum Selector {
    #[serde(rename = "FragmentSelector")]
    Fragment {
        #[serde(rename = "conformsTo")]
        #[schema(required = false)]
        conforms_to: &'static str,
        value: String,
    },
    #[serde(rename = "TextQuoteSelector")]
    TextQuote {
        exact: &'static str,
        #[schema(required = false)]
        prefix: String,
        #[schema(required = false)]
        suffix: String,
    },
    /// In code points, of which a CRLF is two.
    #[serde(rename = "TextPositionSelector")]
    TextPosition { start: u64, end: u64 },
}

/// The answer to a batch.
#[derive(Serialize, ToSchema)]
pub struct Results {
    charset: &'static str,
    /// One for each item, in order.
    results: Vec<ItemResult>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum ItemResult {
    Found {
        #[serde(flatten)]
        slice: SliceJson,
        selector: Vec<Selector>,
        /// Only if another place would do as well.
        #[serde(skip_serializing_if = "Option::is_none")]
        ambiguous: Option<bool>,
    },
    Failed {
        code: &'static str,
        detail: String,
        /// Only if a passage was edited: the fragment of what stands in its place.
        #[serde(skip_serializing_if = "Option::is_none")]
        suggestion: Option<String>,
    },
}

/// A [`SpecificResource`] for each slice that is not only context, as segments for a printer that escapes
/// JSON. It fails with `too-large` for more than a batch could take back.
pub fn resources(text: &Text<'_>, slices: &[Slice], source: &str) -> Result<Vec<Segment>> {
    let slices = Vec::from_iter(slices.iter().filter(|slice| !slice.is_context).cloned());
    json::check_size(&slices)?;
    if slices.len() > MOST_ITEMS {
        return Err(
            Kind::TooLarge.because("selectors are given for at most 1,000 lines; lower limit")
        );
    }
    let mut segments = vec![Segment::literal("[")];
    for (index, (slice, description)) in slices.iter().zip(describe(text, &slices)?).enumerate() {
        let selector = selectors(description);
        let resource =
            SpecificResource { kind: "SpecificResource", source: source.into(), selector };
        segments.extend(json::element(&resource, index == 0, &[slice.span])?);
    }
    segments.push(Segment::literal("]\n"));
    Ok(segments)
}

/// The [`Results`], likewise. There is a slice for each item that has no error.
pub fn results(
    text: &Text<'_>,
    slices: &[Slice],
    errors: &[Option<Error>],
    charset: Choice,
) -> Result<Vec<Segment>> {
    let [opening, closing] =
        json::around_list(&Results { charset: charset.charset.name, results: Vec::new() })?;
    let mut segments = vec![Segment::literal(opening)];
    let mut found = slices.iter().zip(describe(text, slices)?);
    for (index, error) in errors.iter().enumerate() {
        if let Some(error) = error {
            let suggestion = error.suggestion.clone().map(String::from);
            let result =
                ItemResult::Failed { code: error.code(), detail: error.to_string(), suggestion };
            segments.extend(json::element(&result, index == 0, &[])?);
        } else if let Some((slice, description)) = found.next() {
            let result = ItemResult::Found {
                slice: SliceJson::of(slice, false),
                selector: selectors(description),
                ambiguous: slice.is_ambiguous.then_some(true),
            };
            segments.extend(json::element(&result, index == 0, &[slice.span; 2])?);
        }
    }
    segments.push(Segment::literal(closing));
    Ok(segments)
}

fn selectors(Description { part, prefix, suffix, position }: Description) -> Vec<Selector> {
    vec![
        Selector::Fragment { conforms_to: RFC_5147, value: part.to_string() },
        Selector::TextQuote { exact: PLACEHOLDER, prefix, suffix },
        Selector::TextPosition { start: position.start, end: position.end },
    ]
}
