//! Slices a text in one call, and keeps nothing.

use crate::library::{
    error::{Result, public::Error},
    fragment::Fragment,
    resolve::{OnEdited, locate},
    text::{Reading, Text, TextCache},
};

/// The text that `fragment` names in `bytes`, with its line endings as stored.
///
/// The charset is taken from a BOM, or else detected. Several ranges are joined in order. For
/// positions, a verdict or many fragments, use a [`Document`](crate::Document).
///
/// ```
/// let fragment = "line=1,2;length=14".parse()?;
/// assert_eq!(textslice::slice_bytes(b"one\r\ntwo\r\nthree\r\n", &fragment)?, "two\r\n");
/// # Ok::<(), textslice::Error>(())
/// ```
///
/// # Errors
///
/// [`TextChanged`](crate::ErrorKind::TextChanged) if a check fails, and
/// [`NotText`](crate::ErrorKind::NotText) for binary or compressed data.
pub fn slice_bytes(bytes: &[u8], fragment: &Fragment) -> Result<String, Error> {
    Ok(joined(&Text::open(&bytes, &TextCache::default(), Reading::default(), None)?, fragment)?)
}

/// As [`slice_bytes`], for a file, which may be compressed. Only the slice is held in memory. On Unix
/// only.
///
/// # Errors
///
/// Also those of [`Document::open`](crate::Document::open).
#[cfg(unix)]
pub fn slice_file(path: impl AsRef<std::path::Path>, fragment: &Fragment) -> Result<String, Error> {
    use crate::library::source::{SpoolPool, file, run_blocking};

    let spools = SpoolPool::with_defaults();
    Ok(run_blocking(None, |io| {
        let source = file::open_anywhere(path.as_ref(), false, &spools, io)?;
        source.read(io, |reader| joined(&reader.text(Reading::default())?, fragment))
    })?)
}

fn joined(text: &Text<'_>, fragment: &Fragment) -> Result<String> {
    let mut joined = String::new();
    for slice in locate(text, fragment, OnEdited::Fail)? {
        joined += &text.decode(slice.span)?;
    }
    Ok(joined)
}
