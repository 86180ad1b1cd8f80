//! A gzipped text as a [`Store`](super::Store) over the store of its compressed bytes, the *input*. It takes no disk.
//!
//! The first pass over the text notes points from which inflating can be resumed. A read then inflates only from
//! the point before it. Nothing runs ahead of the readers, so a pass stops when they leave.
//!
//! | Module | Job |
//! |---|---|
//! | `store`, `input` | The store itself, and the compressed bytes. |
//! | `index`, `table` | What is known of one version, and when that also holds for another. |
//! | `read`, `cursor` | Which thread inflates what; inflating from a point on. |
//! | `pool`, `chunks` | What all texts share: their limit, and the latest inflated bytes. |
//! | `saving`, `saved`, `folder` | When an index is saved; its file; the folder of such files. |
//!
//! gzip goes to a spool instead if it comes from a URL or a pipe, if it holds another compressed file, or if its
//! store offers no ranges. The latest inflated bytes of all texts are kept in memory, 8.5 MiB for each core.

mod chunks;
mod cursor;
mod folder;
mod index;
mod input;
mod pool;
mod read;
mod saved;
mod saving;
mod store;
mod table;

pub use folder::IndexFolder;
pub use index::GzipIndex;
pub use input::Input;
pub use pool::GzipPool;
pub use store::GzipStore;

/// In bytes. The text is inflated and kept in parts of this size, which are numbered from 0. Unit tests shrink all
/// these sizes, so that small files take the path of large ones.
const CHUNK: u64 = if cfg!(test) { 128 } else { 256 * 1024 };
/// In bytes. The input is read in blocks of this size, and each has a checksum. A bucket takes a read that is this
/// long for a part of a pass, and so fetches enough for a slice in one request.
const INPUT_BLOCK: u64 = if cfg!(test) { 96 } else { 192 * 1024 };
