//! The error that all work returns: a closed set of codes, and a line that names the cause and the
//! cure. Other crates get a [`public::Error`], which is made from it.

pub mod public;

use std::{borrow::Cow, fmt, io};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a text could not be sliced. It displays as one line that names the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: Kind,
    // Clients see this, so it never holds a server path or a secret.
    message: Cow<'static, str>,
    /// See [`Error::in_library`].
    library_message: Option<Box<str>>,
    /// Set if the work may succeed when it is run again. Should nobody do that, it is `busy`.
    pub interrupt: Option<Interrupt>,
    /// If a passage was edited, the fragment of what stands in its place.
    pub suggestion: Option<Box<str>>,
    /// The seconds for which an origin has asked to be left alone.
    pub retry_after: Option<u32>,
    /// Whether the text was read, and only the `region` that was asked for is missing or unclear.
    pub is_region_error: bool,
    /// Whether a passage was looked for in all of a log's rotated files, and is in none.
    pub has_aged_out: bool,
}

/// Why work stopped although nothing is wrong with the request. It travels up inside an [`Error`]
/// to `run_blocking` or the server's `Driver`, which alone run work again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupt {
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
        pub enum Kind { $($kind),* }

        impl Kind {
            /// In the order of their statuses.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its name in `Text-Error` and in JSON. Clients depend on these.
            pub fn code(self) -> &'static str {
                match self { $(Self::$kind => $code),* }
            }

            /// The status of a response with this error.
            pub fn status(self) -> u16 {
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
    QuoteNotFound = "quote-not-found", 404;
    MethodNotAllowed = "method-not-allowed", 405;
    BodyTimeout = "body-timeout", 408;
    ShareExpired = "share-expired", 410;
    TextChanged = "text-changed", 412;
    TargetTooLong = "target-too-long", 414;
    NotText = "not-text", 415;
    UnknownCharset = "unknown-charset", 415;
    RangeNotSatisfiable = "range-not-satisfiable", 416;
    TooLarge = "too-large", 422;
    NoTimes = "no-times", 422;
    HeadTooLarge = "head-too-large", 431;
    Internal = "internal", 500;
    NotImplemented = "not-implemented", 501;
    OriginFailed = "origin-failed", 502;
    Busy = "busy", 503;
    OriginTimeout = "origin-timeout", 504;
}

impl Kind {
    /// An error of this kind. `message` is one line for the client, in the form "cause; cure".
    pub fn because(self, message: impl Into<Cow<'static, str>>) -> Error {
        Error {
            kind: self,
            message: message.into(),
            library_message: None,
            interrupt: None,
            suggestion: None,
            retry_after: None,
            is_region_error: false,
            has_aged_out: false,
        }
    }
}

impl Error {
    /// The error's lasting name, such as `fragment-syntax` or `text-changed`.
    pub fn code(&self) -> &'static str {
        self.kind.code()
    }

    /// Whether this is a reason to ignore the fragment (§4.2–4.4), with the text itself intact.
    pub fn is_unusable_fragment(&self) -> bool {
        matches!(self.kind, Kind::FragmentSyntax | Kind::FragmentOrder | Kind::TextChanged)
    }

    /// Whether it is [`Error::changed`], so that the text must be opened again.
    pub fn is_a_change(&self) -> bool {
        self.interrupt == Some(Interrupt::Changed)
    }

    /// Adds the fragment of what stands in an edited passage's place.
    pub fn suggesting(self, fragment: String) -> Self {
        Self { suggestion: Some(fragment.into()), ..self }
    }

    /// Adds the wait that an origin asked for, if it did, to the message and for `Retry-After`.
    pub fn with_retry_after(self, seconds: Option<u32>) -> Self {
        let Some(wait) = seconds else { return self };
        let message = format!("{} (it asks for a wait of {wait} s)", self.message).into();
        Self { message, retry_after: seconds, ..self }
    }

    /// Sets what a program that uses the library is told instead. That names no parameter or setting
    /// of the server, and may hold what clients must not see.
    pub fn in_library(self, message: impl fmt::Display) -> Self {
        Self { library_message: Some(message.to_string().into()), ..self }
    }

    /// The same message under another code.
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Marks it as being only about a `region`, so that its page can still link to the text.
    pub fn into_region_error(self) -> Self {
        Self { is_region_error: true, ..self }
    }

    /// Says that its passage is in none of a log's files, which have these `names`, in place of its cure.
    pub fn into_aged_out(self, names: &str) -> Self {
        let cause = self.message.rsplit_once("; ").map_or(&*self.message, |(cause, _)| cause);
        let message = format!(
            "{cause}; no rotated file has the passage, so it seems to have aged out (tried {names})"
        );
        Self { message: message.into(), has_aged_out: true, ..self }
    }

    /// See [`Interrupt::WouldBlock`].
    pub fn would_block() -> Self {
        Self::interrupted(
            Interrupt::WouldBlock,
            "too much long work is under way; try again shortly",
        )
    }

    /// See [`Interrupt::Downloading`].
    pub fn downloading() -> Self {
        Self::interrupted(Interrupt::Downloading, "the text is still arriving; try again")
    }

    /// See [`Interrupt::Changed`].
    pub fn changed() -> Self {
        Self::interrupted(
            Interrupt::Changed,
            "the text was rewritten while it was being read; try again",
        )
    }

    fn interrupted(interrupt: Interrupt, message: &'static str) -> Self {
        Self { interrupt: Some(interrupt), ..Kind::Busy.because(message) }
    }

    /// A fault of our own, or of the system. The server tells the cause to its log only.
    pub fn internal(cause: impl fmt::Display) -> Self {
        #[cfg(feature = "application")]
        tracing::error!(%cause, "internal error");
        Kind::Internal.because("the server failed; its log has the cause").in_library(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // One of ours that travelled through an `io::Read`.
        if let Some(ours) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return ours.clone();
        }
        if error.kind() == io::ErrorKind::PermissionDenied && error.raw_os_error().is_some() {
            Kind::Unreadable
                .because("permission to read this is denied; change the file's permissions")
        } else if is_a_shortage(&error) {
            let message = "the server is out of file descriptors or memory; try again";
            Kind::Busy.because(message).in_library(error)
        } else {
            Self::internal(error)
        }
    }
}

/// Whether descriptors or memory have run out.
pub fn is_a_shortage(error: &io::Error) -> bool {
    #[cfg(unix)]
    if let Some(errno) = rustix::io::Errno::from_io_error(error) {
        return [rustix::io::Errno::MFILE, rustix::io::Errno::NFILE, rustix::io::Errno::NOMEM]
            .contains(&errno);
    }
    error.kind() == io::ErrorKind::OutOfMemory
}

/// A user's text made fit for a one-line message: in quotes, escaped, and cut when long.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut shown: String = text.chars().take(LONGEST).collect();
    if shown.len() < text.len() {
        shown.push('…');
    }
    format!("{shown:?}")
}
