//! Links that have integrity checks: what those say of a file, and the checks for a link's new place.
//!
//! A link with `md5` or `length` is to one version of its file, so any change makes it `edited`.

use std::mem::discriminant;

use super::{links::LinkRange, ranges::Location, version::Version};
use crate::library::{
    fragment::Check,
    resolve::{self, Integrity, OnEdited, Pin, Slice, locate},
    text::{Reading, Text, TextCache, saturating_usize},
};

/// Whether a range has a check that can fail.
pub fn has_any(range: &LinkRange) -> bool {
    range.checks.iter().any(|check| !matches!(check, Check::Unknown { .. }))
}

/// Whether a range has a check of the whole file.
pub fn is_for_a_version(range: &LinkRange) -> bool {
    range.checks.iter().any(|check| matches!(check, Check::Length { .. } | Check::Md5 { .. }))
}

/// Where the server would find the range `written`, which includes its checks, in a file. `None` if it would
/// refuse it. `version` is `bytes`, decoded.
pub fn resolve_in(written: &str, bytes: &[u8], version: &Version) -> Option<Location> {
    let slice = last_slice(written, bytes, None)?;
    let offset = |chars: u64| version.offset_of_char(saturating_usize(chars));
    let offsets = offset(slice.span.start.char.0)..offset(slice.span.end.char.0);
    let is_edited = slice.integrity == Some(Integrity::Edited);
    Some(if is_edited { Location::edited(offsets) } else { Location::intact(offsets) })
}

/// The checks of `range`, each with its `;`, as they are for the range `printed` in a file.
pub fn renewed(range: &LinkRange, printed: &str, bytes: &[u8]) -> Option<String> {
    let mut all = String::new();
    for check in &range.checks {
        let pin = match check {
            Check::Unknown { .. } => {
                all += &format!(";{check}");
                continue;
            }
            Check::Passage { .. } => Pin::Passage,
            Check::Length { .. } | Check::Md5 { .. } => Pin::Version,
        };
        let fresh = last_slice(printed, bytes, Some(pin))?.part.checks;
        let same_kind = fresh.iter().find(|fresh| discriminant(*fresh) == discriminant(check))?;
        all += &format!(";{same_kind}");
    }
    Some(all)
}

fn last_slice(fragment: &str, bytes: &[u8], pin: Option<Pin>) -> Option<Slice> {
    let cache = TextCache::default();
    let text = Text::open(&bytes, &cache, Reading::default(), None).ok()?;
    let mut slices = locate(&text, &fragment.parse().ok()?, OnEdited::Show).ok()?;
    if let Some(pin) = pin {
        resolve::pin(&text, &mut slices, pin).ok()?;
    }
    slices.pop()
}
