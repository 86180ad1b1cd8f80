//! Black-box tests: each starts the real binary, and any origin that it needs, on loopback.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers fail the test")]

mod access;
mod changes;
mod charsets;
mod cli;
mod colours;
mod config;
mod embeds;
mod excerpts;
mod files;
mod formats;
mod large;
mod limits;
mod logs;
mod manners;
mod pages;
mod passages;
mod remote;
mod remote_cache;
mod remote_policy;
mod rfc;
mod support;
