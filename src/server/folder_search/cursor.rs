//! The parameter `after`: where the next page of a search starts.
//!
//! A log may be rotated between two pages. So a cursor knows its file by two hashes of the text, and not by its name.

use std::{
    fmt,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::{Buf, BufMut};
use twox_hash::XxHash3_64;

use super::{Context, file_to_search::FileToSearch};
use crate::library::{
    error::{Kind, Result},
    fragment::{Selector, Unit},
    source::Reader,
    text::{ReadAt, Span, Text, saturating_usize},
};

/// In bytes: how much is hashed at the start of the text, and before the end of the line. The logs of two days may
/// well start with the same lines.
const HASHED: u64 = if cfg!(test) { 256 } else { 16 * 1024 };
/// It makes the first character a letter, so that a command line does not take a cursor for a flag.
const VERSION: u8 = 1;

/// The last matching line of a page.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// The path of its file's group, below the folder that is searched.
    pub(super) group: Vec<u8>,
    /// The name that its file had.
    pub(super) name: Vec<u8>,
    line: u64,
    /// The offsets before which the text is hashed: one near its start, and the end of the line.
    ends: [u64; 2],
    hashes: [u64; 2],
    /// In nanoseconds since 1970.
    modified: u64,
}

impl Cursor {
    /// The place after `line`, which is a line or a whole entry of `text`.
    pub(super) fn after(
        context: &Context,
        file: &FileToSearch,
        text: &Text<'_>,
        line: Span,
    ) -> Result<Self> {
        let reader = text.reader();
        let ends = [reader.size().available().min(HASHED), line.end.byte.0];
        let since_1970 =
            file.member.as_ref().and_then(|member| member.modified.duration_since(UNIX_EPOCH).ok());
        Ok(Self {
            group: context.below(&file.group).to_vec(),
            name: file.path.file_name().to_vec(),
            line: if context.is_reversed() { line.start.line.0 } else { text.last_line(line)? },
            ends,
            hashes: [hash_before(reader, ends[0])?, hash_before(reader, ends[1])?],
            modified: since_1970.unwrap_or_default().as_nanos().try_into().unwrap_or(u64::MAX),
        })
    }

    /// The reverse of its `Display`. It fails with `bad-parameter`.
    pub fn parse(text: &[u8]) -> Result<Self> {
        let fields = |mut bytes: &[u8]| {
            bytes.try_get_u8().ok().filter(|&version| version == VERSION)?;
            let mut numbers = [0; 6];
            for number in &mut numbers {
                *number = bytes.try_get_u64().ok()?;
            }
            let [line, start, end, first, last, modified] = numbers;
            let (group, name) = bytes.split_at(memchr::memchr(0, bytes)?);
            let (group, name) = (group.to_vec(), name[1..].to_vec());
            let cursor =
                Self { group, name, line, ends: [start, end], hashes: [first, last], modified };
            // No text is this long, and sums of positions cannot overflow.
            (line.max(start).max(end) < 1 << 62).then_some(cursor)
        };
        BASE64_URL_SAFE_NO_PAD.decode(text).ok().and_then(|bytes| fields(&bytes)).ok_or_else(|| {
            Kind::BadParameter
                .because("after is not a place that a search gave; copy it again, or leave it out")
        })
    }

    /// The lines of its file that are left to search.
    pub(super) fn rest(&self, context: &Context) -> Selector {
        let (start, end) =
            if context.is_reversed() { (0, self.line) } else { (self.line + 1, u64::MAX) };
        Selector::range(Unit::Line, start, end)
    }

    /// When a log's file was last written.
    pub(super) fn modified(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_nanos(self.modified)
    }

    /// Whether the text that `reader` reads is the one that this is a place in.
    pub(super) fn is_in(&self, reader: &Reader<'_>) -> Result<bool> {
        Ok(hash_before(reader, self.ends[0])? == self.hashes[0]
            && hash_before(reader, self.ends[1])? == self.hashes[1])
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = vec![VERSION];
        for number in [&[self.line][..], &self.ends, &self.hashes, &[self.modified]].concat() {
            bytes.put_u64(number);
        }
        bytes.extend([&self.group[..], b"\0", &self.name].concat());
        f.write_str(&BASE64_URL_SAFE_NO_PAD.encode(bytes))
    }
}

fn hash_before(reader: &dyn ReadAt, end: u64) -> Result<u64> {
    let length = end.min(HASHED);
    Ok(XxHash3_64::oneshot(&reader.read_up_to(end - length, saturating_usize(length))?))
}
