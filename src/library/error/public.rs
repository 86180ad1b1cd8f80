//! The error that other crates see. It has only the kinds that the library can give.

use std::{borrow::Cow, fmt, io};

use super::Kind;

/// Why a fragment could not be parsed, or a text not be sliced.
///
/// It displays as one line for people, whose wording may change. Programs match on [`Error::kind`].
///
/// ```
/// use textslice::{ErrorKind, Fragment};
///
/// let error = "line=20,10".parse::<Fragment>().unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::FragmentOrder);
/// assert_eq!(error.code(), "fragment-order");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: Cow<'static, str>,
}

/// What an [`Error`] is about. The doc of each kind starts with its [code](Error::code).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// `fragment-syntax`: the fragment is malformed, has too many ranges or checks, or has a garbled
    /// passage token.
    FragmentSyntax,
    /// `fragment-order`: a range starts after it ends.
    FragmentOrder,
    /// `text-changed`: a check failed. The text is not the version that was pinned, or the passage
    /// is gone, has been edited, or cannot be told from text that looks the same.
    TextChanged,
    /// `quote-not-found`: the text does not have the words. If it has a good part of them, the message
    /// says where they stop matching.
    QuoteNotFound,
    /// `bad-parameter`: a quote is blank or longer than 8 KiB, or no selector is given.
    BadParameter,
    /// `not-found`: the file cannot be opened, usually because there is none at that path.
    NotFound,
    /// `unreadable`: permission to read the file is denied.
    Unreadable,
    /// `not-text`: it is binary data or a folder, or it is compressed and cannot be decompressed.
    NotText,
    /// `unknown-charset`: the charset that was named is not supported.
    UnknownCharset,
    /// `too-large`: a slice, the passages to pin or a decompressed text go past their limit.
    TooLarge,
    /// `busy`: the file was rewritten during each of several attempts to read it, or the system is
    /// short of descriptors, memory or temporary space. A later call may succeed.
    Busy,
    /// `internal`: any other I/O error, or a fault in this crate. The message has the cause.
    Other,
}

/// Each public kind but [`ErrorKind::Other`], with the kind that it stands for.
const KINDS: [(ErrorKind, Kind); 11] = [
    (ErrorKind::FragmentSyntax, Kind::FragmentSyntax),
    (ErrorKind::FragmentOrder, Kind::FragmentOrder),
    (ErrorKind::TextChanged, Kind::TextChanged),
    (ErrorKind::QuoteNotFound, Kind::QuoteNotFound),
    (ErrorKind::BadParameter, Kind::BadParameter),
    (ErrorKind::NotFound, Kind::NotFound),
    (ErrorKind::Unreadable, Kind::Unreadable),
    (ErrorKind::NotText, Kind::NotText),
    (ErrorKind::UnknownCharset, Kind::UnknownCharset),
    (ErrorKind::TooLarge, Kind::TooLarge),
    (ErrorKind::Busy, Kind::Busy),
];

impl Error {
    /// What went wrong, to match on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The kind's lasting name, such as `fragment-syntax`. The `textslice` server uses the same names.
    pub fn code(&self) -> &'static str {
        let row = KINDS.iter().find(|(public, _)| *public == self.kind);
        row.map_or(Kind::Internal, |&(_, kind)| kind).code()
    }
}

#[doc(hidden)]
impl From<super::Error> for Error {
    fn from(error: super::Error) -> Self {
        let row = KINDS.iter().find(|(_, kind)| *kind == error.kind);
        Self {
            kind: row.map_or(ErrorKind::Other, |&(public, _)| public),
            message: error
                .library_message
                .map_or(error.message, |message| message.into_string().into()),
        }
    }
}

/// From a [`std::io::Error`], so that `?` works on your own reads. For the other way, use
/// [`io::Error::other`].
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            Some(ours) => ours.clone(),
            None => super::Error::from(error).into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
