//! Slices plain text by [RFC 5147](https://www.rfc-editor.org/rfc/rfc5147) fragment.
//!
//! This crate is mainly the `textslice` server and command. As a library it offers [`Fragment`],
//! and [`slice_bytes`] and [`slice_file`] to resolve one.

// Each part imports only those above it.
mod library;

mod server;

mod commands;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use commands::main;
pub use library::{
    api::{slice_bytes, slice_file},
    error::Error,
    fragment::Fragment,
};
