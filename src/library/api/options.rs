//! What a caller may know of a text before it is opened.

use super::{contents::Contents, document::Document};
use crate::library::{
    error::{Result, public::Error},
    text::{Charset, Eol, Reading},
};

/// Opens a [`Document`] whose charset or line endings you know.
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
}

impl OpenOptions {
    /// Options that detect the charset, and take every kind of line ending.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the text in this charset, whatever its BOM says, and even if it looks binary.
    ///
    /// The label is one that browsers know, such as `UTF-8`, `UTF-16LE`, `latin1` or `Shift_JIS`, or
    /// else `UTF-32`, `IBM037` or a DOS code page such as `cp437`. Case does not matter. With any
    /// other, opening fails with [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    pub fn charset(&mut self, label: &str) -> &mut Self {
        self.charset = Some(label.to_owned());
        self
    }

    /// Sets which characters end a line.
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

    /// As [`Document::from_bytes`], with these options.
    ///
    /// # Errors
    ///
    /// Also [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    pub fn open_bytes(&self, bytes: impl Into<Vec<u8>>) -> Result<Document, Error> {
        Document::new(Contents::of_bytes(bytes.into()), self.reading()?)
    }

    /// As [`Document::open`], with these options. On Unix only.
    ///
    /// # Errors
    ///
    /// Also [`UnknownCharset`](crate::ErrorKind::UnknownCharset).
    #[cfg(unix)]
    pub fn open(&self, path: impl AsRef<std::path::Path>) -> Result<Document, Error> {
        let reading = self.reading()?;
        Document::new(Contents::of_file(path.as_ref(), self.is_append_only)?, reading)
    }

    fn reading(&self) -> Result<Reading> {
        let charset = self.charset.as_deref().map(Charset::named).transpose()?;
        Ok(Reading { charset, eol: self.eol })
    }
}
