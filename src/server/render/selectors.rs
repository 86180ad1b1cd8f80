//! The JSON formats that hold W3C selectors: `format=selectors`, and the answer to a batch.
//!
//! There is one resource for each range, or for each of up to 1,000 lines that a search finds. `pin` adds its
//! checks to the fragment, except after a search.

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
    server::select::{ItemOutcome, MOST_ITEMS, RFC_5147, Resolved},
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

/// The [`Results`], likewise.
pub fn results(text: &Text<'_>, resolved: &Resolved, charset: Choice) -> Result<Vec<Segment>> {
    let [opening, closing] =
        json::around_list(&Results { charset: charset.charset.name, results: Vec::new() })?;
    let mut segments = vec![Segment::literal(opening)];
    for (index, result) in each_result(text, resolved)?.into_iter().enumerate() {
        segments.extend((index > 0).then(|| Segment::literal(",")));
        segments.extend(result);
    }
    segments.push(Segment::literal(closing));
    Ok(segments)
}

/// The segments of each element of those [`Results`].
pub fn each_result(text: &Text<'_>, resolved: &Resolved) -> Result<Vec<Vec<Segment>>> {
    let slices = resolved.slices.as_deref().unwrap_or_default();
    let (mut found, mut results) = (slices.iter().zip(describe(text, slices)?), Vec::new());
    for outcome in resolved.items.iter().flatten() {
        results.push(match outcome {
            ItemOutcome::Elsewhere(result) => vec![Segment::literal(result.clone())],
            ItemOutcome::Failed(error) => {
                let suggestion = error.suggestion.clone().map(String::from);
                let (code, detail) = (error.code(), error.to_string());
                json::element(&ItemResult::Failed { code, detail, suggestion }, true, &[])?
            }
            ItemOutcome::Found => {
                let (slice, description) =
                    found.next().ok_or_else(|| Error::internal("an item has no slice"))?;
                let result = ItemResult::Found {
                    slice: SliceJson::of(slice, resolved.path.as_deref(), false),
                    selector: selectors(description),
                    ambiguous: slice.is_ambiguous.then_some(true),
                };
                json::element(&result, true, &[slice.span; 2])?
            }
        });
    }
    Ok(results)
}

fn selectors(Description { part, prefix, suffix, position }: Description) -> Vec<Selector> {
    vec![
        Selector::Fragment { conforms_to: RFC_5147, value: part.to_string() },
        Selector::TextQuote { exact: PLACEHOLDER, prefix, suffix },
        Selector::TextPosition { start: position.start, end: position.end },
    ]
}
