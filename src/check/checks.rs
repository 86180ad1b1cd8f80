//! Links that have integrity checks: what those say of a file, and the checks for a link's new place.

use std::ops::Range;

use super::{Status, links::Numbers, version::Version};
use crate::{
    error::Result,
    fragment::{Check, Fragment},
    resolve::{Integrity, OnEdited, Pin, Resolved, Selection, SliceRequest, resolve},
    text::{Reading, Text, TextCache, saturating_usize},
};

/// Whether a range has a check that can fail.
pub fn has_any(numbers: &Numbers) -> bool {
    numbers.checks.iter().any(|check| !matches!(check, Check::Unknown { .. }))
}

/// Whether a range has a check of the whole file.
pub fn is_for_a_version(numbers: &Numbers) -> bool {
    numbers.checks.iter().any(|check| matches!(check, Check::Length { .. } | Check::Md5 { .. }))
}

/// Where the server would find a range with checks, and whether it is intact (`Moved`) or `Edited`.
/// `None` if it would refuse it. `version` is `bytes`, decoded.
pub fn resolve_in(
    written: &str,
    bytes: &[u8],
    version: &Version,
) -> Option<(Status, Range<usize>)> {
    let slice = resolved(written.parse().ok()?, bytes, None).ok()?.slices?.pop()?;
    let offset = |chars: u64| {
        version
            .text
            .char_indices()
            .nth(saturating_usize(chars))
            .map_or(version.text.len(), |(at, _)| at)
    };
    let status =
        if slice.integrity == Some(Integrity::Edited) { Status::Edited } else { Status::Moved };
    Some((status, offset(slice.span.start.char.0)..offset(slice.span.end.char.0)))
}

/// The checks of `numbers`, each with its `;`, as they are for the range `printed` in a file.
pub fn renewed(numbers: &Numbers, printed: &str, bytes: &[u8]) -> Option<String> {
    let mut all = String::new();
    for check in &numbers.checks {
        let pin = match check {
            Check::Unknown { .. } => {
                all += &format!(";{check}");
                continue;
            }
            Check::Passage { .. } => Pin::Passage,
            Check::Length { .. } | Check::Md5 { .. } => Pin::Version,
        };
        let fresh =
            resolved(printed.parse().ok()?, bytes, Some(pin)).ok()?.fragment?.parts.pop()?.checks;
        all += &format!(
            ";{}",
            fresh
                .iter()
                .find(|fresh| std::mem::discriminant(*fresh) == std::mem::discriminant(check))?
        );
    }
    Some(all)
}

fn resolved(fragment: Fragment, bytes: &[u8], pin: Option<Pin>) -> Result<Resolved> {
    let cache = TextCache::default();
    let request = SliceRequest {
        selection: Selection::Fragment(fragment),
        on_edited: OnEdited::Show,
        pin,
        ..SliceRequest::default()
    };
    resolve(&Text::open(&bytes, &cache, Reading::default(), None)?, &request)
}
