//! What the first pass over a gzipped text finds out.

use std::{borrow::Cow, fs::File, os::unix::fs::FileExt, sync::Arc};

use twox_hash::XxHash3_64;

use crate::library::{
    source::compression::{FoundPoint, ResumePoint},
    text::saturating_usize,
};

/// In bytes of text. Half of it is what a slice costs, on average.
const LEAST_SPACING: u64 = if cfg!(test) { 200 } else { 2 * 1024 * 1024 };
/// After a point come at least so many bytes of text for each byte of its window. So windows take at most 0.3% of
/// a text, even of one that hardly compresses.
const TEXT_PER_WINDOW_BYTE: u64 = if cfg!(test) { 0 } else { 320 };

#[derive(Clone, Default)]
pub struct Table {
    /// How many bytes the text is known to have.
    pub size: u64,
    /// `None` until a pass has reached the end of the input.
    pub end: Option<End>,
    /// In the order of the text. Its start needs none.
    pub points: Vec<Entry>,
    /// Of the windows that are in memory.
    pub held_bytes: usize,
    /// Of each block of the input that has been read, from the first. The input's last block may be short.
    pub checksums: Vec<u64>,
}

#[derive(Clone, Copy)]
pub struct End {
    /// Whether the input stops in mid-member, or has stray bytes.
    pub is_unfinished: bool,
    /// Of all the input's checksums.
    pub hash: u64,
}

/// A point, and its place in the text.
#[derive(Clone)]
pub struct Entry {
    pub offset: u64,
    pub point: ResumePoint,
    pub window: Window,
}

/// A point's window, in compressed form.
#[derive(Clone)]
pub enum Window {
    Held(Arc<[u8]>),
    /// In a saved index. They are most of it, so each is read only when it is needed.
    Saved {
        file: Arc<File>,
        offset: u64,
        length: u64,
        checksum: u64,
    },
}

impl Window {
    /// In bytes.
    pub fn length(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::Saved { length, .. } => *length,
        }
    }

    pub fn checksum(&self) -> u64 {
        match self {
            Self::Held(bytes) => XxHash3_64::oneshot(bytes),
            Self::Saved { checksum, .. } => *checksum,
        }
    }

    /// `None` if its file has been damaged. It may block.
    pub fn bytes(&self) -> Option<Cow<'_, [u8]>> {
        match self {
            Self::Held(bytes) => Some(Cow::Borrowed(bytes)),
            Self::Saved { file, offset, length, checksum } => {
                let mut bytes = vec![0; saturating_usize(*length)];
                file.read_exact_at(&mut bytes, *offset).ok()?;
                (XxHash3_64::oneshot(&bytes) == *checksum).then_some(Cow::Owned(bytes))
            }
        }
    }
}

impl Table {
    /// The last point at or before an offset in the text. With none, inflating starts at the top.
    pub fn point_before(&self, offset: u64) -> Option<&Entry> {
        self.points[..self.points.partition_point(|entry| entry.offset <= offset)].last()
    }

    /// The offset from which the next point is wanted.
    pub fn next_point_is_due_at(&self) -> u64 {
        let (offset, window) =
            self.points.last().map_or((0, 0), |entry| (entry.offset, entry.window.length()));
        offset + LEAST_SPACING.max(TEXT_PER_WINDOW_BYTE * window)
    }

    /// Adds a point at `offset` in the text, unless another reader has added one close by.
    pub fn add_point(&mut self, offset: u64, FoundPoint { point, window }: FoundPoint) {
        if offset >= self.next_point_is_due_at() {
            self.held_bytes += window.len();
            self.points.push(Entry { offset, point, window: Window::Held(window.into()) });
        }
    }

    /// Frees each window that a saved table has too.
    pub fn use_the_windows_of(&mut self, saved: Self) {
        for (entry, Entry { window, .. }) in self.points.iter_mut().zip(saved.points) {
            if entry.window.checksum() == window.checksum() {
                if let Window::Held(bytes) = &entry.window {
                    self.held_bytes -= bytes.len();
                }
                entry.window = window;
            }
        }
    }

    /// Whether a block of the input is as it was when it was first read, which may be now.
    pub fn check_or_add(&mut self, block: u64, checksum: u64) -> bool {
        if block == self.checksums.len() as u64 {
            self.checksums.push(checksum);
        }
        self.checksums.get(saturating_usize(block)) == Some(&checksum)
    }

    /// Notes that the text has no more than is known.
    pub fn finish(&mut self, is_unfinished: bool) {
        let bytes = Vec::from_iter(self.checksums.iter().flat_map(|sum| sum.to_le_bytes()));
        self.end = Some(End { is_unfinished, hash: XxHash3_64::oneshot(&bytes) });
    }
}
