//! The library as another crate sees it, with any set of features. All but `files` also runs as WebAssembly.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers fail the test")]

mod bytes;
#[cfg(unix)]
mod files;
mod fragments;

use std::ops::Range;

use textslice::{Error, ErrorKind, Fragment};

fn fragment(text: &str) -> Fragment {
    text.parse().unwrap()
}

fn kind<T>(outcome: Result<T, Error>) -> Option<ErrorKind> {
    outcome.err().map(|error| error.kind())
}

fn numbered(lines: Range<u64>) -> String {
    lines.map(|n| format!("this is line {n} of the text\n")).collect()
}
