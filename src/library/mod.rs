//! The library: reads a text, and resolves fragments in it. It is synchronous, and knows nothing of
//! HTTP. Other crates see only what `lib.rs` exports, most of which is in `api`.

// Each module imports only those above it.
pub mod error;
pub mod notice;

pub mod fragment;
pub mod text;

pub mod passage;

pub mod resolve;
pub mod source;

pub mod api;
