//! The two functions that other Rust programs can call.

use std::path::Path;

use crate::{
    library::{
        error::{Error, Result},
        fragment::Fragment,
        source::{SpoolLimits, SpoolPool, file, run_blocking},
        text::{Reading, Text, TextCache},
    },
    server::select::{Selection, SliceRequest, resolve},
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
    slice(&Text::open(&bytes, &TextCache::default(), Reading::default(), None)?, fragment)
}

/// As [`slice_bytes`], for a file, which may be compressed. Only the slice is held in memory.
///
/// # Errors
///
/// Also `not-found` and `unreadable`, and `busy` if the file is rewritten too often to be read.
pub fn slice_file(path: impl AsRef<Path>, fragment: &Fragment) -> Result<String, Error> {
    let limits = SpoolLimits {
        folder: std::env::temp_dir(),
        largest: 2 << 30,
        budget: u64::MAX,
        fills: None,
    };
    let spools = SpoolPool::new(limits);
    run_blocking(None, |io| {
        let source = file::open_anywhere(path.as_ref(), false, &spools, io)?;
        source.read(io, |reader| slice(&reader.text(Reading::default())?, fragment))
    })
}

fn slice(text: &Text<'_>, fragment: &Fragment) -> Result<String> {
    let request = SliceRequest {
        selection: Selection::Fragment(fragment.clone()),
        ..SliceRequest::default()
    };
    let mut joined = String::new();
    for slice in resolve(text, &request)?.slices_or_whole(text)?.iter() {
        joined += &text.decode(slice.span)?;
    }
    Ok(joined)
}
