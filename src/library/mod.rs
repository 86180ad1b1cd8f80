//! The library: reads a text, and resolves fragments in it. It is synchronous, and does no
//! networking. Other crates see only what `lib.rs` exports, most of which is in `api`.
//!
//! The server's limits reach it through the traits `Throttle` and `FillLimit`.

// Some of what is here is called only by the server. The default build still finds all dead code.
#![cfg_attr(not(feature = "application"), allow(dead_code, unused_imports))]

// A module imports only from its own group and those above it.
pub mod error;
pub mod lfs;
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
