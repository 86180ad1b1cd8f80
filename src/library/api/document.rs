//! A text that is opened once, and asked for many fragments.

use std::fmt;

use super::{contents::Contents, slice::Slice};
use crate::library::{
    error::{Kind, public::Error},
    fragment::Fragment,
    resolve::{self, OnEdited, Pin, locate},
    text::Reading,
};

/// A plain text, in memory or in a file, in which fragments are resolved.
///
/// It keeps an index of its lines and characters. That is built only as far as a call needs, on
/// several threads if the text is large. After that, a slice costs little more than its own bytes,
/// wherever it is.
///
/// A `Document` is `Send` and `Sync`: share it by reference or in an [`Arc`](std::sync::Arc), and all
/// threads use one index. Its methods block.
///
/// # Files that change
///
/// Each call reads the file that is at the path *at that time*, so there is no need to open it again
/// after an edit. The index is kept for as long as the file is unchanged. No call mixes two versions:
/// if the file changes under it, it starts again.
///
/// Any call can therefore fail as [`Document::open`] does.
pub struct Document {
    contents: Contents,
    reading: Reading,
}

impl Document {
    /// A text in memory. A `Vec<u8>` or a `String` is moved in, and anything borrowed is copied.
    ///
    /// The charset is taken from a BOM, or else detected. [`OpenOptions`](crate::OpenOptions) can name it.
    ///
    /// # Errors
    ///
    /// [`NotText`](crate::ErrorKind::NotText) for binary or compressed data.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Self::new(Contents::of_bytes(bytes.into()), Reading::default())
    }

    /// A file of any size, which is not held in memory. The charset is chosen as by
    /// [`Document::from_bytes`]. On Unix only: elsewhere, read the file and use that function.
    ///
    /// With the feature `compression`, a file in gzip, zstd, xz or bzip2 is decompressed into a
    /// temporary file, and its first 2 GiB can be read. A pipe is copied into one likewise.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), [`Unreadable`](crate::ErrorKind::Unreadable) and
    /// [`NotText`](crate::ErrorKind::NotText), and [`Busy`](crate::ErrorKind::Busy) if the file is
    /// rewritten too often to be read.
    #[cfg(unix)]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
        Self::new(Contents::of_file(path.as_ref(), false)?, Reading::default())
    }

    /// Fails unless the contents can be read as text now.
    pub(super) fn new(contents: Contents, reading: Reading) -> Result<Self, Error> {
        contents.read(reading, |_| Ok(()))?;
        Ok(Self { contents, reading })
    }

    /// The slice that a fragment names, if its checks pass. A pinned passage is found wherever it
    /// has moved to, so long as its text is the same.
    ///
    /// A position beyond the text stands for its end, so the slice may be shorter than was asked.
    ///
    /// ```
    /// let document = textslice::Document::from_bytes("one\ntwo\nthree\n")?;
    /// let slice = document.resolve(&"line=1,9".parse()?)?;
    /// assert_eq!(slice.text(), "two\nthree\n");
    /// assert_eq!(slice.fragment().to_string(), "line=1,3");
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`TextChanged`](crate::ErrorKind::TextChanged) if a check fails. That includes a passage that
    ///   has been edited, which [`Document::follow`] accepts.
    /// - [`FragmentSyntax`](crate::ErrorKind::FragmentSyntax) for a garbled passage token, and for
    ///   several ranges, which [`Document::resolve_all`] accepts.
    pub fn resolve(&self, fragment: &Fragment) -> Result<Slice, Error> {
        require_one_range(fragment, "resolve_all")?;
        Ok(self.resolve_all(fragment)?.remove(0))
    }

    /// As [`Document::resolve`], with a slice for each of the fragment's ranges, in order. All are of
    /// one version of the text.
    ///
    /// # Errors
    ///
    /// If one range fails, the whole call does.
    pub fn resolve_all(&self, fragment: &Fragment) -> Result<Vec<Slice>, Error> {
        self.slices(fragment, OnEdited::Fail)
    }

    /// As [`Document::resolve`], but a pinned passage that has been edited is no error. The slice is
    /// then what stands in its place, with the verdict [`Edited`](crate::Verdict::Edited).
    ///
    /// # Errors
    ///
    /// [`TextChanged`](crate::ErrorKind::TextChanged) if the passage is gone or in doubt, or if a
    /// version was pinned and the text is another. Otherwise as [`Document::resolve`].
    pub fn follow(&self, fragment: &Fragment) -> Result<Slice, Error> {
        require_one_range(fragment, "follow_all")?;
        Ok(self.follow_all(fragment)?.remove(0))
    }

    /// As [`Document::follow`], with a slice for each of the fragment's ranges, in order. All are of
    /// one version of the text.
    ///
    /// # Errors
    ///
    /// If one range fails, the whole call does.
    pub fn follow_all(&self, fragment: &Fragment) -> Result<Vec<Slice>, Error> {
        self.slices(fragment, OnEdited::Show)
    }

    /// The same ranges, each with a `passage` check, by which it is found again after the text has
    /// been edited, or saved with another charset or other line endings.
    ///
    /// Any checks that the fragment has are applied as by [`Document::resolve_all`], and then
    /// replaced. The [crate's front page](crate#pin-a-passage-and-follow-it) has an example.
    ///
    /// # Errors
    ///
    /// Those of [`Document::resolve_all`], and [`TooLarge`](crate::ErrorKind::TooLarge) for more than
    /// 256 MiB of passages.
    pub fn pin_passage(&self, fragment: &Fragment) -> Result<Fragment, Error> {
        self.pin(fragment, Pin::Passage)
    }

    /// The same ranges, each with RFC 5147's `length` and `md5` checks, which fail after any change
    /// to the text. It reads all of the text.
    ///
    /// Any checks that the fragment has are applied as by [`Document::resolve_all`], and then replaced.
    ///
    /// ```
    /// use textslice::{Document, ErrorKind, Verdict};
    ///
    /// let document = Document::from_bytes("one\ntwo\n")?;
    /// let link = document.pin_version(&"line=1,2".parse()?)?;
    /// assert_eq!(link.to_string(), "line=1,2;length=8;md5=2094b601daac3d68f5aed51d3c20f7cd");
    /// assert_eq!(document.resolve(&link)?.verdict(), Verdict::Verified);
    ///
    /// let longer = Document::from_bytes("one\ntwo\nthree\n")?;
    /// assert_eq!(longer.resolve(&link).unwrap_err().kind(), ErrorKind::TextChanged);
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Document::resolve_all`].
    pub fn pin_version(&self, fragment: &Fragment) -> Result<Fragment, Error> {
        self.pin(fragment, Pin::Version)
    }

    fn slices(&self, fragment: &Fragment, on_edited: OnEdited) -> Result<Vec<Slice>, Error> {
        Ok(self.contents.read(self.reading, |text| {
            let mut slices = Vec::new();
            for located in locate(text, fragment, on_edited, false)?.slices {
                slices.push(Slice::read(text, located)?);
            }
            Ok(slices)
        })?)
    }

    fn pin(&self, fragment: &Fragment, pin: Pin) -> Result<Fragment, Error> {
        Ok(self.contents.read(self.reading, |text| {
            let mut slices = locate(text, fragment, OnEdited::Fail, false)?.slices;
            resolve::pin(text, &mut slices, pin)?;
            Ok(Fragment { parts: slices.into_iter().map(|slice| slice.part).collect() })
        })?)
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Document").field(&self.contents).finish()
    }
}

/// `other_method` is the one that takes several.
fn require_one_range(fragment: &Fragment, other_method: &str) -> Result<(), Error> {
    let count = fragment.parts.len();
    if count > 1 {
        let message =
            format!("the fragment has {count} ranges; give one, or use Document::{other_method}");
        return Err(Kind::FragmentSyntax.because(message).into());
    }
    Ok(())
}
