//! The library: reads a text, and resolves fragments in it. It is synchronous, and knows nothing of
//! HTTP. Other crates see only what `lib.rs` exports, most of which is in `api`.
//!
//! The server's limits reach it through the traits `Throttle` and `FillLimit`.

// Some of what is here is called only by the server. The default build still finds all dead code.
#![cfg_attr(not(feature = "application"), allow(dead_code, unused_imports))]

// Each module imports only those above it.
pub mod error;
pub mod notice;
pub mod record;

pub mod fragment;
pub mod text;

pub mod passage;
pub mod quote;

pub mod resolve;
#[cfg(unix)]
pub mod source;

pub mod api;
