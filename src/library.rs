//! The two functions that other Rust programs can call.

use std::path::Path;

use crate::{
    error::{Error, Result},
    fragment::Fragment,
    resolve::{Query, Selection, resolve},
    source::{Pace, Space, SpaceLimits, local},
    text::{Memo, Reading, Text},
};

/// The text that `fragment` names in `bytes`, with its line endings as stored.
///
/// The charset is taken from a BOM, or else detected. Several ranges are joined in order.
///
/// ```
/// let fragment = "line=1,2;length=14".parse()?;
/// assert_eq!(textslice::slice_bytes(b"one\r\ntwo\r\nthree\r\n", &fragment)?, "two\r\n");
/// # Ok::<(), textslice::Error>(())
/// ```
///
/// # Errors
///
/// `text-changed` if a check fails, and `not-text` for binary data.
pub fn slice_bytes(bytes: &[u8], fragment: &Fragment) -> Result<String, Error> {
    slice(&Text::open(&bytes, &Memo::default(), Reading::default(), None)?, fragment)
}

/// As [`slice_bytes`], for a file, which may be gzipped. Only the slice is held in memory.
///
/// # Errors
///
/// Also `not-found` and `unreadable`, and `busy` if the file is rewritten while it is read.
pub fn slice_file(path: impl AsRef<Path>, fragment: &Fragment) -> Result<String, Error> {
    let limits = SpaceLimits {
        folder: std::env::temp_dir(),
        largest: 2 << 30,
        budget: u64::MAX,
        inflows: 1,
    };
    let source = local::open_anywhere(path.as_ref(), &Space::new(limits))?;
    let reader = source.reader(&Pace::Unlimited);
    let sliced = reader.text(Reading::default()).and_then(|text| slice(&text, fragment));
    reader.confirm().and(sliced)
}

fn slice(text: &Text<'_>, fragment: &Fragment) -> Result<String> {
    let query = Query { selection: Selection::Fragment(fragment.clone()), ..Query::default() };
    resolve(text, &query)?
        .slices_or_whole(text)?
        .iter()
        .map(|slice| text.decode(slice.span))
        .collect()
}
