//! The one error type: a closed set of codes, and a line that names the cause and the cure.

use std::{borrow::Cow, fmt, io};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a text could not be sliced. It displays as one line that names the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub(crate) kind: Kind,
    // Clients see this, so it never holds a server path or a secret.
    message: Cow<'static, str>,
    /// Set if the work may succeed when it is run again. Should nobody do that, it is `busy`.
    pub(crate) interrupt: Option<Interrupt>,
    /// If a passage was edited, the fragment of what stands in its place.
    pub(crate) suggestion: Option<Box<str>>,
    /// The seconds for which an origin has asked to be left alone.
    pub(crate) retry_after: Option<u32>,
    /// Whether the text was read, and only the `region` that was asked for is missing or unclear.
    pub(crate) is_region_error: bool,
}

/// Why work stopped although nothing is wrong with the request. It travels up inside an [`Error`]
/// to the `driver` module, which is the only one that runs work again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interrupt {
    /// It has to wait, and may not on this thread.
    WouldBlock,
    /// It needs bytes that are still being downloaded.
    Downloading,
    /// The version that it was reading is no longer there.
    Changed,
}

/// Makes [`Kind`] from a table, whose rows are a kind, its code and its HTTP status.
macro_rules! kinds {
    ($($kind:ident = $code:literal, $status:literal;)*) => {
        /// The error codes that clients see.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind { $($kind),* }

        impl Kind {
            /// In the order of their statuses.
            pub(crate) const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its name in `Text-Error` and in JSON. Clients depend on these.
            pub(crate) fn code(self) -> &'static str {
                match self { $(Self::$kind => $code),* }
            }

            /// The status of a response with this error.
            pub(crate) fn status(self) -> u16 {
                match self { $(Self::$kind => $status),* }
            }
        }
    };
}

kinds! {
    FragmentSyntax = "fragment-syntax", 400;
    FragmentOrder = "fragment-order", 400;
    FragmentConflict = "fragment-conflict", 400;
    BadParameter = "bad-parameter", 400;
    Unauthorized = "unauthorized", 401;
    RemoteDenied = "remote-denied", 403;
    HostDenied = "host-denied", 403;
    CrossSite = "cross-site", 403;
    ShareInvalid = "share-invalid", 403;
    Unreadable = "unreadable", 403;
    NotFound = "not-found", 404;
    MethodNotAllowed = "method-not-allowed", 405;
    ShareExpired = "share-expired", 410;
    TextChanged = "text-changed", 412;
    TargetTooLong = "target-too-long", 414;
    NotText = "not-text", 415;
    UnknownCharset = "unknown-charset", 415;
    RangeNotSatisfiable = "range-not-satisfiable", 416;
    TooLarge = "too-large", 422;
    HeadTooLarge = "head-too-large", 431;
    Internal = "internal", 500;
    NotImplemented = "not-implemented", 501;
    OriginFailed = "origin-failed", 502;
    Busy = "busy", 503;
    OriginTimeout = "origin-timeout", 504;
}

impl Kind {
    /// An error of this kind. `message` is one line for the client, in the form "cause; cure".
    pub(crate) fn because(self, message: impl Into<Cow<'static, str>>) -> Error {
        Error {
            kind: self,
            message: message.into(),
            interrupt: None,
            suggestion: None,
            retry_after: None,
            is_region_error: false,
        }
    }
}

impl Error {
    /// The error's lasting name, such as `fragment-syntax` or `text-changed`.
    pub fn code(&self) -> &'static str {
        self.kind.code()
    }

    /// Whether this is a reason to ignore the fragment (§4.2–4.4), with the text itself intact.
    pub(crate) fn is_unusable_fragment(&self) -> bool {
        matches!(self.kind, Kind::FragmentSyntax | Kind::FragmentOrder | Kind::TextChanged)
    }

    /// Adds the fragment of what stands in an edited passage's place.
    pub(crate) fn suggesting(self, fragment: String) -> Self {
        Self { suggestion: Some(fragment.into()), ..self }
    }

    /// Adds the wait that an origin asked for, if it did, to the message and for `Retry-After`.
    pub(crate) fn with_retry_after(self, seconds: Option<u32>) -> Self {
        let Some(wait) = seconds else { return self };
        let message = format!("{} (it asks for a wait of {wait} s)", self.message).into();
        Self { message, retry_after: seconds, ..self }
    }

    /// The same message under another code.
    pub(crate) fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Marks it as being only about a `region`, so that its page can still link to the text.
    pub(crate) fn into_region_error(self) -> Self {
        Self { is_region_error: true, ..self }
    }

    /// See [`Interrupt::WouldBlock`].
    pub(crate) fn would_block() -> Self {
        Self::interrupted(
            Interrupt::WouldBlock,
            "too much long work is under way; try again shortly",
        )
    }

    /// See [`Interrupt::Downloading`].
    pub(crate) fn downloading() -> Self {
        Self::interrupted(Interrupt::Downloading, "the text is still arriving; try again")
    }

    /// See [`Interrupt::Changed`].
    pub(crate) fn changed() -> Self {
        Self::interrupted(
            Interrupt::Changed,
            "the text was rewritten while it was being read; try again",
        )
    }

    fn interrupted(interrupt: Interrupt, message: &'static str) -> Self {
        Self { interrupt: Some(interrupt), ..Kind::Busy.because(message) }
    }

    /// A fault of the server's own. The cause goes to the log only.
    pub(crate) fn internal(cause: impl fmt::Display) -> Self {
        tracing::error!(%cause, "internal error");
        Kind::Internal.because("the server failed; its log has the cause")
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use rustix::io::Errno;
        // One of ours that travelled through an `io::Read`.
        if let Some(ours) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return ours.clone();
        }
        match Errno::from_io_error(&error) {
            Some(Errno::ACCESS | Errno::PERM) => Kind::Unreadable
                .because("permission to read this is denied; change the file's permissions"),
            Some(Errno::MFILE | Errno::NFILE | Errno::NOMEM) => {
                Kind::Busy.because("the server is out of file descriptors or memory; try again")
            }
            _ => Self::internal(error),
        }
    }
}

/// A user's text made fit for a one-line message: in quotes, escaped, and cut when long.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut shown: String = text.chars().take(LONGEST).collect();
    if shown.len() < text.len() {
        shown.push('…');
    }
    format!("{shown:?}")
}
