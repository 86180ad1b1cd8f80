//! Share links, which open one passage to someone who has no other access.
//!
//! A [`Share`] holds all that decides which text is shown. [`Keys`] seals it into a token, and opens
//! that again. `docs/tokens.md` has the token's format.

mod keys;
mod payload;
#[cfg(test)]
mod tests;

use std::time::SystemTime;

use aws_lc_rs::digest::{Context, SHA256};
pub use keys::Keys;
use url::Url;

use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::Fragment,
        passage,
        text::{Reading, Text},
    },
    server::select::{Resolved, Selection, SliceRequest},
};

/// What a share link's path starts with, below the service's root.
pub const ROUTE: &str = "-/s/";

/// The first bytes of a SHA-256 digest.
type Digest = [u8; 16];

/// Which text a passage is in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SharedText {
    /// Below the root, and not percent-encoded.
    Path(Vec<u8>),
    Url(Url),
}

/// What a share link grants: some ranges of one text, for as long as they read the same.
#[derive(Clone, Debug)]
pub struct Share {
    pub text: SharedText,
    /// `None` for never.
    pub expires: Option<SystemTime>,
    /// Whether its passage is followed into a log's rotated files. Links that lack this are revoked by a rotation.
    pub follows_rotation: bool,
    reading: Reading,
    /// Each range has a passage check, by which it is found after it has moved.
    fragment: Fragment,
    /// A passage check is too short a hash to keep a secret, so this decides what may be shown.
    digest: Digest,
}

impl Share {
    /// For the slices of `resolved`, which must have been pinned as passages. It fails if any is empty.
    pub fn new(
        place: SharedText,
        expires: Option<SystemTime>,
        reading: Reading,
        text: &Text<'_>,
        resolved: &Resolved,
    ) -> Result<Self> {
        let has_text = resolved.spans().all(|span| !span.is_empty());
        let Some(fragment) = resolved.fragment.clone().filter(|_| has_text) else {
            return Err(Kind::BadParameter.because(
                "a range is empty or lies past the end, so it has no text to share; give one such as L10-L20",
            ));
        };
        let digest = digest(text, resolved)?;
        Ok(Self { text: place, expires, follows_rotation: false, reading, fragment, digest })
    }

    /// The request that finds the passage wherever it has moved, and fails if it has been edited. Its result
    /// must pass [`Share::check`] before any of it is shown.
    pub fn request(&self) -> SliceRequest {
        SliceRequest {
            reading: self.reading,
            selection: Selection::Fragment(self.fragment.clone()),
            ..SliceRequest::default()
        }
    }

    /// Fails unless the slices hold the very text that was shared, but for its charset and line endings.
    pub fn check(&self, text: &Text<'_>, resolved: &Resolved) -> Result<()> {
        if digest(text, resolved)? == self.digest { Ok(()) } else { Err(changed()) }
    }

    /// Fails once the link has expired.
    pub fn check_expiry(&self, now: SystemTime) -> Result<()> {
        match self.expires {
            Some(expires) if expires <= now => Err(Kind::ShareExpired.because(format!(
                "this link expired at {}; ask whoever sent it for a new one",
                humantime::format_rfc3339_seconds(expires)
            ))),
            _ => Ok(()),
        }
    }
}

/// The token in a request's path, not yet checked. `None` if the path is not that of a share link.
pub fn token_in(path: &str) -> Option<&str> {
    path.strip_prefix('/')?.strip_prefix(ROUTE)
}

/// An error from opening or reading a shared text, as a recipient may see it. The original may name a
/// path, a URL or a place in the text.
pub fn for_recipient(error: Error) -> Error {
    let message = match error.kind {
        _ if error.has_aged_out => {
            "this passage has aged out of its log, or has changed, so it is not shown; ask whoever sent this link"
        }
        Kind::TextChanged | Kind::NotText | Kind::UnknownCharset => return changed(),
        Kind::NotFound => {
            "the shared text is no longer there; ask whoever sent this link for a new one"
        }
        Kind::Busy | Kind::OriginFailed | Kind::OriginTimeout => {
            "the shared text cannot be read at the moment; try again shortly, or tell whoever sent this link"
        }
        Kind::TooLarge => "the shared text is too large to be shown in this way; try format=text",
        _ => "the server can no longer read the shared text; tell whoever sent this link",
    };
    error.kind.because(message)
}

fn changed() -> Error {
    Kind::TextChanged.because(
        "this passage has changed since it was shared, so it is not shown; ask whoever sent this link for a new one",
    )
}

fn invalid() -> Error {
    Kind::ShareInvalid.because(
        "this link is cut short, altered or revoked; copy the whole of it again, or ask for a new one",
    )
}

/// A hash of the slices' text, with line endings normalised. It is part of the token's format, so it must
/// never change.
fn digest(text: &Text<'_>, resolved: &Resolved) -> Result<Digest> {
    let mut hasher = Context::new(&SHA256);
    for span in resolved.spans() {
        if span.stored_len() > text.piece_size() as u64 {
            text.reader().acquire_scan_permit()?;
        }
        let mut ends_a_line = false;
        passage::each_piece(text, span, |piece| {
            hasher.update(piece.as_bytes());
            ends_a_line = piece.ends_with('\n');
        })?;
        // So a link survives its last line being given an ending. No UTF-8 has the byte FF.
        hasher.update(if ends_a_line { b"\xFF" } else { b"\n\xFF" });
    }
    hasher.finish().as_ref().first_chunk().copied().ok_or_else(|| Error::internal("a short digest"))
}

/// Any bytes as a token, and as what is sealed in one. Panics if it finds a fault.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let keys = Keys::parse(&"k".repeat(32)).unwrap_or_default();
    assert_eq!(keys.open(&String::from_utf8_lossy(bytes)).err(), Some(invalid()));
    let Some(share) = payload::decode(bytes) else { return };
    let _ = share.check_expiry(SystemTime::now());
    if let Ok(token) = keys.seal(&share) {
        assert_eq!(
            keys.open(&token).map(|opened| payload::encode(&opened)),
            Ok(payload::encode(&share))
        );
    }
}
