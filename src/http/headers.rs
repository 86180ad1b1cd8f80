//! The names of our own headers. `docs/http.md` says what each holds.

use axum::http::HeaderName;

pub const TEXT_FRAGMENT: HeaderName = HeaderName::from_static("text-fragment");
pub const TEXT_INTEGRITY: HeaderName = HeaderName::from_static("text-integrity");
pub const TEXT_CHARSET: HeaderName = HeaderName::from_static("text-charset");
pub const TEXT_ERROR: HeaderName = HeaderName::from_static("text-error");
pub const TEXT_EXPIRES: HeaderName = HeaderName::from_static("text-expires");
pub const TEXT_NEXT: HeaderName = HeaderName::from_static("text-next");
pub const TEXT_NOTICE: HeaderName = HeaderName::from_static("text-notice");
pub const TEXT_SUGGESTION: HeaderName = HeaderName::from_static("text-suggestion");
pub const OWN_HEADERS: [HeaderName; 8] = [
    TEXT_FRAGMENT,
    TEXT_INTEGRITY,
    TEXT_CHARSET,
    TEXT_ERROR,
    TEXT_EXPIRES,
    TEXT_NEXT,
    TEXT_NOTICE,
    TEXT_SUGGESTION,
];
