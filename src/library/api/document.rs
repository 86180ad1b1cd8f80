//! A text that is opened once, and asked for many fragments.

use std::fmt;

use super::{contents::Contents, slice::Slice};
use crate::library::{
    error::{self, Kind, public::Error},
    fragment::Fragment,
    quote::TextQuote,
    resolve::{self, Description, OnEdited, Pin, Selectors, describe, locate},
    text::Reading,
};

/// The default of [`OpenOptions::max_slice_bytes`](crate::OpenOptions::max_slice_bytes).
pub(super) const MAX_SLICE_BYTES: u64 = 1 << 30;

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
    max_slice_bytes: u64,
}

impl Document {
    /// A text in memory. A `Vec<u8>` or a `String` is moved in, and anything borrowed is copied.
    ///
    /// The charset is taken from a BOM, or else detected, also for a `String`.
    /// [`OpenOptions`](crate::OpenOptions) can name it.
    ///
    /// # Errors
    ///
    /// [`NotText`](crate::ErrorKind::NotText) for binary or compressed data. Only files are decompressed.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Self::new(Contents::of_bytes(bytes.into()), Reading::default(), MAX_SLICE_BYTES)
    }

    /// A file of any size, which is not held in memory. The charset is chosen as by
    /// [`Document::from_bytes`]. On Unix only: elsewhere, read the file and use that function.
    ///
    /// With the feature `compression`, a file in gzip, zstd, xz or bzip2 is decompressed into a
    /// temporary file, and its first 2 GiB can be read.
    ///
    /// A pipe is copied into a temporary file too, once, by a thread that lasts until the pipe next
    /// gives bytes or is closed. Calls wait for the bytes that they need.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), [`Unreadable`](crate::ErrorKind::Unreadable) and
    /// [`NotText`](crate::ErrorKind::NotText), and [`Busy`](crate::ErrorKind::Busy) if the file is
    /// rewritten too often to be read. [`TooLarge`](crate::ErrorKind::TooLarge) past those 2 GiB.
    #[cfg(unix)]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
        Self::new(Contents::of_file(path.as_ref(), false), Reading::default(), MAX_SLICE_BYTES)
    }

    /// Fails unless the contents can be read as text now.
    pub(super) fn new(
        contents: Contents,
        reading: Reading,
        max_slice_bytes: u64,
    ) -> Result<Self, Error> {
        contents.read(reading, |_| Ok(()))?;
        Ok(Self { contents, reading, max_slice_bytes })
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
    /// - [`TooLarge`](crate::ErrorKind::TooLarge) for a slice of more than 1 GiB, unless
    ///   [`OpenOptions::max_slice_bytes`](crate::OpenOptions::max_slice_bytes) allows it.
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
    /// If one range fails, the whole call does. For an outcome each, follow
    /// `Fragment::from(part.clone())` for each of [`Fragment::parts`].
    pub fn follow_all(&self, fragment: &Fragment) -> Result<Vec<Slice>, Error> {
        self.slices(fragment, OnEdited::Show)
    }

    /// A fragment for the same text, with a `passage` check on each range. By that it is found again
    /// after the text has been edited, or saved with another charset or other line endings. The
    /// [crate's front page](crate#pin-a-passage-and-follow-it) has an example.
    ///
    /// It pins what [`Document::resolve_all`] would give, under the ranges of [`Slice::fragment`].
    /// So any checks that it has are applied and then replaced, and a range beyond the end of the text
    /// becomes an empty one. An empty range is pinned by the text beside it.
    ///
    /// # Errors
    ///
    /// Those of [`Document::resolve_all`], but [`TooLarge`](crate::ErrorKind::TooLarge) is for more than
    /// 256 MiB of passages.
    pub fn pin_passage(&self, fragment: &Fragment) -> Result<Fragment, Error> {
        self.pin(fragment, Pin::Passage)
    }

    /// As [`Document::pin_passage`], but with RFC 5147's `length` and `md5` checks, which fail after any
    /// change to the text. It reads all of the text.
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
    /// Those of [`Document::resolve_all`], but the ranges may be of any size.
    pub fn pin_version(&self, fragment: &Fragment) -> Result<Fragment, Error> {
        self.pin(fragment, Pin::Version)
    }

    /// The first place where these words stand. The [crate's front page](crate#find-a-quotation) says how
    /// they are compared. It reads the text up to 16 MiB past that place, for [`Slice::is_ambiguous`].
    ///
    /// # Errors
    ///
    /// [`QuoteNotFound`](crate::ErrorKind::QuoteNotFound) if they are not there, and
    /// [`BadParameter`](crate::ErrorKind::BadParameter) if they are blank or longer than 8 KiB.
    pub fn find(&self, words: &str) -> Result<Slice, Error> {
        self.find_each(&[words.into()])?.remove(0)
    }

    /// An outcome for each of many passages, in order. They may be named by their words, by stored
    /// fragments or by positions. All are of one version of the text, and they share their passes over it.
    ///
    /// ```
    /// use textslice::{Document, ErrorKind};
    ///
    /// let document = Document::from_bytes("The tenant shall pay\nthe rent.\n")?;
    /// let outcomes = document.find_each(&["pay the rent".into(), "keep a dog".into()])?;
    /// assert_eq!(outcomes[0].as_ref().unwrap().char_range(), 17..29);
    /// assert_eq!(outcomes[1].as_ref().unwrap_err().kind(), ErrorKind::QuoteNotFound);
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The call fails only if the text cannot be read. A quote fails as in [`Document::find`], and a fragment
    /// as in [`Document::resolve`]. The limit on bytes is for all the slices together.
    pub fn find_each(&self, items: &[Selectors]) -> Result<Vec<Result<Slice, Error>>, Error> {
        Ok(self.contents.read(self.reading, |text| {
            let located = resolve::locate_each(text, &Vec::from_iter(items), OnEdited::Fail)?;
            let (mut outcomes, mut bytes) = (Vec::new(), 0);
            for located in located {
                let located = located.and_then(|slice| {
                    self.check_size(bytes + slice.span.stored_len())?;
                    bytes += slice.span.stored_len();
                    Ok(slice)
                });
                outcomes.push(match located {
                    Ok(slice) => Ok(Slice::read(text, slice)?),
                    Err(error) => Err(error.into()),
                });
            }
            Ok(outcomes)
        })?)
    }

    /// The three W3C selectors of the slice that [`Document::resolve`] would give. The quote has 32
    /// characters on each side, and the fragment is a `char=` range.
    ///
    /// ```
    /// use textslice::{Document, Fragment};
    ///
    /// let selectors = Document::from_bytes("one\r\ntwo\r\n")?.selectors(&Fragment::chars(4..7)?)?;
    /// assert_eq!(selectors.position, Some(5..8));
    ///
    /// let later = Document::from_bytes("zero\r\none\r\ntwo\r\n")?;
    /// assert_eq!(later.find_each(&[selectors])?.remove(0)?.char_range(), 9..12);
    /// # Ok::<(), textslice::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Document::resolve`].
    pub fn selectors(&self, fragment: &Fragment) -> Result<Selectors, Error> {
        require_one_range(fragment, "selectors for each")?;
        Ok(self.contents.read(self.reading, |text| {
            let slices = locate(text, fragment, OnEdited::Fail)?;
            self.check_size(slices[0].span.stored_len())?;
            let Description { part, prefix, suffix, position } = describe(text, &slices)?.remove(0);
            let quote = TextQuote { exact: text.decode(slices[0].span)?, prefix, suffix };
            Ok(Selectors {
                quote: Some(quote),
                fragment: Some(part.into()),
                position: Some(position),
            })
        })?)
    }

    fn check_size(&self, bytes: u64) -> error::Result<()> {
        if bytes > self.max_slice_bytes {
            return Err(Kind::TooLarge.because(format!(
                "{bytes} bytes are asked for, and the limit is {}; ask for less, or raise OpenOptions::max_slice_bytes",
                self.max_slice_bytes
            )));
        }
        Ok(())
    }

    fn slices(&self, fragment: &Fragment, on_edited: OnEdited) -> Result<Vec<Slice>, Error> {
        Ok(self.contents.read(self.reading, |text| {
            let located = locate(text, fragment, on_edited)?;
            self.check_size(located.iter().map(|slice| slice.span.stored_len()).sum())?;
            located.into_iter().map(|slice| Slice::read(text, slice)).collect()
        })?)
    }

    fn pin(&self, fragment: &Fragment, pin: Pin) -> Result<Fragment, Error> {
        Ok(self.contents.read(self.reading, |text| {
            let mut slices = locate(text, fragment, OnEdited::Fail)?;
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
