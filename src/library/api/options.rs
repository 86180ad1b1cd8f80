//! What a caller may know of a text before it is opened.

use super::{
    contents::Contents,
    document::{Document, MAX_SLICE_BYTES},
};
use crate::library::{
    error::public::Error,
    text::{Charset, Eol, Reading},
};

/// Opens a [`Document`] with what you know of it, such as its charset or its line endings.
///
/// ```
/// use textslice::{Eol, OpenOptions};
///
/// let document = OpenOptions::new().charset("latin1").eol(Eol::Lf).open_bytes(b"caf\xE9\rbar\n")?;
/// assert_eq!(document.resolve(&"line=0,1".parse()?)?.text(), "café\rbar\n");
/// # Ok::<(), textslice::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    charset: Option<String>,
    eol: Eol,
    is_append_only: bool,
    max_slice_bytes: Option<u64>,
}

impl OpenOptions {
    /// Options that detect the charset, and take every kind of line ending.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the text in this charset, even if a BOM names another. Plain `UTF-16` takes its byte order
    /// from the text. Only known formats such as PNG are then refused as binary.
    ///
    /// The label is one that browsers know, such as `UTF-8`, `UTF-16LE`, `latin1` or `Shift_JIS`, or
    /// else `UTF-32`, `IBM037` or a DOS code page such as `cp437`. Case does not matter. With any
    /// other, opening fails with [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    pub fn charset(&mut self, label: &str) -> &mut Self {
        self.charset = Some(label.to_owned());
        self
    }

    /// Sets which characters end a line. The default is [`Eol::Any`].
    ///
    /// A fragment does not say how its lines were counted. So if [`Eol::Lf`] makes its numbers name
    /// other text than the default would, `length` and `md5` checks leave it
    /// [`Unchecked`](crate::Verdict::Unchecked). [`Document::pin_version`] gives such a range in characters.
    pub fn eol(&mut self, eol: Eol) -> &mut Self {
        self.eol = eol;
        self
    }

    /// Promises that the file is only ever appended to, as a log is. When a large file has grown,
    /// only its new bytes are then counted, and not all of it again.
    ///
    /// Rotation, truncation and replacement are still noticed. But if the file is edited in its
    /// middle and grows as well, later positions may be wrong.
    pub fn append_only(&mut self, is_append_only: bool) -> &mut Self {
        self.is_append_only = is_append_only;
        self
    }

    /// Sets how many stored bytes the slices of one call may have in all, since they are held in memory.
    /// The default is 1 GiB. Lower it if fragments come from strangers.
    pub fn max_slice_bytes(&mut self, bytes: u64) -> &mut Self {
        self.max_slice_bytes = Some(bytes);
        self
    }

    /// As [`Document::from_bytes`], with these options.
    ///
    /// # Errors
    ///
    /// Also [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    pub fn open_bytes(&self, bytes: impl Into<Vec<u8>>) -> Result<Document, Error> {
        self.document(Contents::of_bytes(bytes.into()))
    }

    /// As [`Document::open`], with these options. On Unix only.
    ///
    /// # Errors
    ///
    /// Also [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    #[cfg(unix)]
    pub fn open(&self, path: impl AsRef<std::path::Path>) -> Result<Document, Error> {
        self.document(Contents::of_file(path.as_ref(), self.is_append_only))
    }

    fn document(&self, contents: Contents) -> Result<Document, Error> {
        let charset = self.charset.as_deref().map(Charset::named).transpose()?;
        let max_slice_bytes = self.max_slice_bytes.unwrap_or(MAX_SLICE_BYTES);
        Document::new(contents, Reading { charset, eol: self.eol }, max_slice_bytes)
    }
}
