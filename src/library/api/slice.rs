//! What a fragment's range turned out to be: its text, its place and its verdict.

use std::{fmt, ops::Range};

use crate::library::{
    error::{Error, Result},
    fragment::Fragment,
    notice::Notice,
    resolve::{self, Integrity},
    text::{Eol, Text},
};

/// One range of a text, as it was when it was resolved. It owns its text, and borrows nothing.
///
/// All its ranges count from 0, and leave out their end.
///
/// ```
/// let document = textslice::Document::from_bytes("café\r\nthé vert\r\n")?;
/// let slice = document.resolve(&"char=5,8".parse()?)?;
/// assert_eq!(slice.text(), "thé");
/// assert_eq!(slice.byte_range(), 7..11);
/// assert_eq!(slice.char_range(), 5..8);
/// assert_eq!(slice.line_range(), 1..2);
/// # Ok::<(), textslice::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slice {
    text: String,
    fragment: Fragment,
    bytes: Range<u64>,
    chars: Range<u64>,
    lines: Range<u64>,
    verdict: Verdict,
    is_ambiguous: bool,
    charset: &'static str,
    eol: Eol,
    notices: Vec<&'static str>,
}

/// What the checks of a fragment say of a [`Slice`]. A check that fails has no verdict: it is a
/// [`TextChanged`](crate::ErrorKind::TextChanged) error.
///
/// It displays as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing vouches for it: it is whatever stands at the fragment's numbers. The fragment has no
    /// check, or only checks that are unknown or were made in another charset. See also
    /// [`OpenOptions::eol`](crate::OpenOptions::eol).
    Unchecked,
    /// It is the text that was pinned, and is where the fragment says.
    Verified,
    /// It is the passage that was pinned, but is now at [`Slice::fragment`].
    Moved,
    /// It stands in the pinned passage's place, but its text differs. A passage of a line or two may
    /// have nothing left of the original. Only [`Document::follow`](crate::Document::follow) and
    /// `follow_all` give this.
    Edited,
}

impl Slice {
    /// Decodes what has been located in `text`.
    pub(super) fn read(text: &Text<'_>, located: resolve::Slice) -> Result<Self> {
        let resolve::Slice { part, span, integrity, is_ambiguous, .. } = located;
        let verdict = match integrity {
            None | Some(Integrity::Skipped) => Verdict::Unchecked,
            Some(Integrity::Verified) => Verdict::Verified,
            Some(Integrity::Moved) => Verdict::Moved,
            Some(Integrity::Edited) => Verdict::Edited,
        };
        let lines = span.start.line.0..text.last_line(span)? + u64::from(!span.is_empty());
        let choice = text.charset(span.end.byte)?;
        let notices = text.notices(choice, [span.stored()].into_iter())?;
        Ok(Self {
            text: String::from_utf8(text.take_decoded(span)?).map_err(Error::internal)?,
            fragment: part.into(),
            bytes: span.stored(),
            chars: span.start.char.0..span.end.char.0,
            lines,
            verdict,
            is_ambiguous,
            charset: choice.charset.name,
            eol: text.eol(),
            notices: notices.into_iter().map(Notice::name).collect(),
        })
    }

    /// The text, with its line endings as stored. Bytes that are malformed in its charset are U+FFFD.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// As [`Slice::text`], without a copy.
    pub fn into_text(self) -> String {
        self.text
    }

    /// Where it is now: within the text, with both its ends, and with no checks. Pin this to renew a
    /// link whose passage has moved or been edited.
    pub fn fragment(&self) -> &Fragment {
        &self.fragment
    }

    /// The `char=` fragment for a range of bytes in [`Slice::text`], such as [`str::find`], a regex or
    /// a parser gives. It allows for the charset, a BOM and CRLFs, which counting by hand gets wrong.
    ///
    /// It is `None` where [`str::get`] would be. An offset inside a CRLF stands for its end.
    ///
    /// ```
    /// use textslice::{Document, Fragment};
    ///
    /// let document = Document::from_bytes("\u{FEFF}Café Müller\r\nshall pay the rent.\r\n")?;
    /// let whole = document.resolve(&Fragment::chars(..)?)?;
    /// let words = "pay the rent";
    /// let start = whole.text().find(words).unwrap();
    /// let fragment = whole.fragment_for(start..start + words.len()).unwrap();
    /// assert_eq!(fragment.to_string(), "char=18,30");
    /// assert_eq!(document.resolve(&fragment)?.text(), words);
    /// # Ok::<(), textslice::Error>(())
    /// ```
    pub fn fragment_for(&self, bytes: Range<usize>) -> Option<Fragment> {
        let position = |offset: usize| {
            let before = self.eol.normalise(self.text.get(..offset)?.into());
            Some(self.chars.start + before.chars().count() as u64)
        };
        // This refuses a range that is inverted, too long, or inside a character.
        self.text.get(bytes.clone())?;
        Fragment::chars(position(bytes.start)?..position(bytes.end)?).ok()
    }

    /// What the fragment's checks say of it.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether it was found by its words, and another place would have done as well. For a quote with no
    /// context or position, that is if they stand again within the next 16 MiB.
    pub fn is_ambiguous(&self) -> bool {
        self.is_ambiguous
    }

    /// Its offsets in the stored bytes, BOM included. In a compressed file they are those of the
    /// decompressed bytes.
    pub fn byte_range(&self) -> Range<u64> {
        self.bytes.clone()
    }

    /// Its positions in [characters](crate::Unit::Char). A CRLF is one, so these need not be positions in
    /// [`str::chars`].
    pub fn char_range(&self) -> Range<u64> {
        self.chars.clone()
    }

    /// The lines that it has any part of. An editor numbers them `start + 1` to `end`. An empty slice
    /// has an empty range, which starts at the line that it is in.
    pub fn line_range(&self) -> Range<u64> {
        self.lines.clone()
    }

    /// The name of the charset in which it was read, such as `UTF-8`. If none was named, and there is
    /// nothing but ASCII up to its end, that may be `US-ASCII`.
    pub fn charset(&self) -> &'static str {
        self.charset
    }

    /// The names of any doubts about the text, which was read all the same. Usually there are none,
    /// and a later version may add others.
    ///
    /// | Name | Means |
    /// |---|---|
    /// | `charset-guessed` | The charset was detected from so few bytes that another would fit as well. |
    /// | `mixed-charsets` | Some lines are in another charset, or damaged. |
    /// | `unfinished` | A compressed file is cut off, or still being written. Text may be missing. |
    /// | `unchecked` | A compressed file's checksum has not been reached yet. |
    /// | `lfs-pointer` | It is a Git LFS pointer, and not the file that it stands for. |
    pub fn notices(&self) -> &[&'static str] {
        &self.notices
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unchecked => "unchecked",
            Self::Verified => "verified",
            Self::Moved => "moved",
            Self::Edited => "edited",
        })
    }
}
