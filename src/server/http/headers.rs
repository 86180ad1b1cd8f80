//! The names of our own headers, and a way to pick some headers out. `docs/http.md` says what each
//! of ours holds.

use axum::http::{HeaderMap, HeaderName};

pub const TEXT_FRAGMENT: HeaderName = HeaderName::from_static("text-fragment");
pub const TEXT_INTEGRITY: HeaderName = HeaderName::from_static("text-integrity");
pub const TEXT_CHARSET: HeaderName = HeaderName::from_static("text-charset");
pub const TEXT_ERROR: HeaderName = HeaderName::from_static("text-error");
pub const TEXT_EXPIRES: HeaderName = HeaderName::from_static("text-expires");
pub const TEXT_LOCATION: HeaderName = HeaderName::from_static("text-location");
pub const TEXT_NEXT: HeaderName = HeaderName::from_static("text-next");
pub const TEXT_NOTICE: HeaderName = HeaderName::from_static("text-notice");
pub const TEXT_OPTIONS: HeaderName = HeaderName::from_static("text-options");
pub const TEXT_SUGGESTION: HeaderName = HeaderName::from_static("text-suggestion");
pub const OWN_HEADERS: [HeaderName; 10] = [
    TEXT_FRAGMENT,
    TEXT_INTEGRITY,
    TEXT_CHARSET,
    TEXT_ERROR,
    TEXT_EXPIRES,
    TEXT_LOCATION,
    TEXT_NEXT,
    TEXT_NOTICE,
    TEXT_OPTIONS,
    TEXT_SUGGESTION,
];

/// A copy of the headers that have one of these names, with all their values.
pub fn only(headers: &HeaderMap, names: impl IntoIterator<Item = HeaderName>) -> HeaderMap {
    let mut kept = HeaderMap::new();
    for name in names {
        for value in headers.get_all(&name) {
            kept.append(&name, value.clone());
        }
    }
    kept
}
