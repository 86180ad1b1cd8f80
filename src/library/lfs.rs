//! Git LFS's pointers, which a repository has in place of its large files.

/// In bytes. A pointer is shorter than this.
pub const LONGEST_POINTER: usize = 1024;

/// Whether these bytes only stand in for a file.
pub fn is_a_pointer(bytes: &[u8]) -> bool {
    bytes.len() < LONGEST_POINTER && bytes.starts_with(b"version https://git-lfs.github.com/spec/")
}
