//! What the tests of both versions share.

use proptest::{collection::vec, prelude::*, sample::select};

use crate::{
    Error,
    resolve::{OnEdited, Pin, Selection, SliceRequest, resolve},
    text::{Reading, Text, TextCache},
};

fn answer(string: &str, cache: &TextCache, request: &SliceRequest) -> Result<String, Error> {
    let bytes = string.as_bytes();
    let resolved = resolve(&Text::open(&bytes, cache, Reading::default(), None)?, request)?;
    let verdict = resolved.verdict().map(|verdict| verdict.to_owned() + " ").unwrap_or_default();
    Ok(format!("{verdict}{}", resolved.fragment.unwrap()))
}

/// The verdict and the fragment that resolving gives.
pub fn resolved(
    text: &str,
    cache: &TextCache,
    fragment: &str,
    pin: Option<Pin>,
) -> Result<String, Error> {
    let selection = Selection::parse(fragment);
    answer(text, cache, &SliceRequest { selection, pin, ..SliceRequest::default() })
}

/// The same, or else the error's code.
pub fn follow(text: &str, link: &str) -> String {
    resolved(text, &TextCache::default(), link, None)
        .unwrap_or_else(|error| error.code().to_owned())
}

/// The same under `edited=show`.
pub fn show(text: &str, cache: &TextCache, link: &str) -> String {
    let (selection, on_edited) = (Selection::parse(link), OnEdited::Show);
    answer(text, cache, &SliceRequest { selection, on_edited, ..SliceRequest::default() })
        .unwrap_or_else(|error| error.code().to_owned())
}

pub fn numbered(lines: std::ops::Range<usize>) -> String {
    lines.map(|n| format!("this is line {n} of the text\n")).collect()
}

pub const TWINS: &[&str] = &["}\n", "\n", "    return;\n", "    Ok(())\n"];

/// Lines with many twins, between lines that have none.
pub fn code() -> impl Strategy<Value = Vec<String>> {
    vec(prop::option::weighted(0.5, select(TWINS)), 12..60).prop_map(|lines| {
        let line = |(n, twin): (usize, Option<&str>)| {
            twin.map_or(format!("{n}: let value = step({n});\n"), str::to_owned)
        };
        lines.into_iter().enumerate().map(line).collect()
    })
}
