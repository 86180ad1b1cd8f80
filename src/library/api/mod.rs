//! The types and functions that other crates call. Each is a thin layer over
//! `source`, `text` and `resolve`, which the server and `get` use too.

mod contents;
mod document;
mod functions;
mod options;
mod slice;

pub use document::Document;
pub use functions::slice_bytes;
#[cfg(unix)]
pub use functions::slice_file;
pub use options::OpenOptions;
pub use slice::{Slice, Verdict};
