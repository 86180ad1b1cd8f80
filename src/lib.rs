//! Cite any part of a plain text by an [RFC 5147] fragment such as `line=10,20`, and find it again
//! when the text has changed.
//!
//! This package is also the `textslice` server and command. To build the library alone, turn off the
//! default feature:
//!
//! ```toml
//! [dependencies]
//! textslice = { path = "../textslice", default-features = false }
//! ```
//!
//! # Resolve a fragment
//!
//! Open a [`Document`] once, and resolve any number of [`Fragment`]s in it, from any thread. Each gives
//! a [`Slice`]. Positions count from 0, as in a Rust range.
//!
//! ```
//! use textslice::{Document, Fragment};
//!
//! let document = Document::from_bytes("one\ntwo\nthree\n")?;
//!
//! let slice = document.resolve(&"line=1,2".parse()?)?;
//! assert_eq!(slice.text(), "two\n");
//! assert_eq!(slice.byte_range(), 4..8);
//!
//! let slice = document.resolve(&Fragment::chars(8..11)?)?;
//! assert_eq!(slice.text(), "thr");
//! assert_eq!(slice.line_range(), 2..3);
//! # Ok::<(), textslice::Error>(())
//! ```
//!
//! The text may be in UTF-8, UTF-16, UTF-32 or a legacy charset, with any line endings. [`OpenOptions`]
//! takes those if you know them. To name words that you have found in the text, use
//! [`Slice::fragment_for`]. For a single slice, [`slice_bytes`] and [`slice_file`] are shorter.
//!
//! # Find a quotation
//!
//! ```
//! use textslice::{Document, ErrorKind};
//!
//! let document = Document::from_bytes("The tenant shall pay\n  the landlord’s rent of 10,000.\n")?;
//! let slice = document.find("Pay the landlord's rent")?;
//! assert_eq!(slice.fragment().to_string(), "char=17,42");
//! assert_eq!(document.find("rent of 10").unwrap_err().kind(), ErrorKind::QuoteNotFound);
//! # Ok::<(), textslice::Error>(())
//! ```
//!
//! These do not matter: case; canonical Unicode normalisation and Latin ligatures; typographic against plain
//! quotes and dashes; the kind and length of a run of white space; a line break after a hyphen, or in a script
//! without spaces. All else does, and a match never starts or ends inside a word or a number.
//!
//! [`Document::find_each`] takes a whole list, also of W3C [`Selectors`], and [`Document::selectors`] makes those.
//!
//! # Pin a passage, and follow it
//!
//! Plain numbers name whatever stands there now. To *pin* a fragment is to add a check, so that it
//! gives the text that you meant, or an error.
//!
//! | Method | After the text is edited, the fragment |
//! |---|---|
//! | [`Document::pin_passage`] | Finds its passage again, and gives a [`Verdict`]. When in doubt it fails, and does not guess. |
//! | [`Document::pin_version`] | Fails, whatever the edit. These are the RFC's own checks. |
//!
//! A pinned fragment is all that you need to store. It works in later versions of this crate, and in
//! the server's links. One that has lost its check still resolves, as [`Verdict::Unchecked`], so look at
//! the verdict.
//!
//! ```
//! # #[cfg(unix)] {
//! use std::fs;
//! use textslice::{Document, ErrorKind, Fragment, Verdict};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("lease.txt");
//! let lease = "The flat is let for one year.\n\
//!              The tenant shall pay the rent on the first day of each month.\n\
//!              Either side may give three months' notice.\n";
//! fs::write(&path, lease)?;
//! let document = Document::open(&path)?;
//! let stored = document.pin_passage(&Fragment::lines(1..2)?)?.to_string();
//! assert!(stored.starts_with("line=1,2;passage="));
//!
//! // A title is added. The document sees that by itself.
//! fs::write(&path, format!("LEASE\n\n{lease}"))?;
//! let link: Fragment = stored.parse()?;
//! let slice = document.follow(&link)?;
//! assert_eq!(slice.verdict(), Verdict::Moved);
//! assert_eq!(slice.line_range(), 3..4);
//!
//! // The passage is edited. `resolve` refuses it, and `follow` shows what stands in its place.
//! fs::write(&path, lease.replace("first", "last"))?;
//! assert_eq!(document.resolve(&link).unwrap_err().kind(), ErrorKind::TextChanged);
//! let slice = document.follow(&link)?;
//! assert_eq!(slice.verdict(), Verdict::Edited);
//! assert!(slice.text().contains("the last day"));
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features and platforms
//!
//! | Feature | Adds | Needs a C compiler |
//! |---|---|---|
//! | None | All that is documented here | No |
//! | `compression` | Files in gzip, zstd, xz and bzip2. Without it, they are [`ErrorKind::NotText`]. | Yes |
//! | `application` (default) | The `textslice` binary, and `compression` | Yes |
//!
//! Files are opened on Unix only. With no features, everything else also builds for Windows and for
//! `wasm32-unknown-unknown`.
//!
//! [RFC 5147]: https://www.rfc-editor.org/rfc/rfc5147

// Each part imports only those above it.
mod library;

#[cfg(feature = "application")]
mod server;

#[cfg(feature = "application")]
mod commands;

#[cfg(all(fuzzing, feature = "application"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

#[cfg(feature = "application")]
#[doc(hidden)]
pub use commands::main;
#[cfg(unix)]
pub use library::api::slice_file;
pub use library::{
    api::{Document, OpenOptions, Slice, Verdict, slice_bytes},
    error::public::{Error, ErrorKind},
    fragment::{Check, Fragment, Part, Unit},
    quote::TextQuote,
    resolve::Selectors,
    text::Eol,
};
