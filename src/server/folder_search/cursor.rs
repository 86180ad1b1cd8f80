//! The parameter `after`: where the next page of a search starts.
//!
//! A log may be rotated between two pages. So a cursor knows its file by two hashes of the text, and not by its name.

use std::{fmt, time::UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::{Buf, BufMut};
use twox_hash::XxHash3_64;

use super::{Context, hold::Candidate};
use crate::library::{
    error::{Kind, Result},
    source::Reader,
    text::{ReadAt, Span, saturating_usize},
};

/// In bytes: how much is hashed at the start of the text, and before the end of the line.
const HASHED: u64 = 1024;
/// It makes the first character a letter, so that a command line does not take a cursor for a flag.
const VERSION: u8 = 1;

/// The last matching line of a page.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// The path of its file's group, below the folder that is searched.
    pub(super) group: Vec<u8>,
    /// The name that its file had.
    pub(super) name: Vec<u8>,
    pub(super) line: u64,
    /// The offset of its end.
    end: u64,
    hashes: [u64; 2],
    /// When a log's file was last written, in nanoseconds since 1970.
    pub(super) modified: u64,
}

impl Cursor {
    /// The place after `line`, which is a line of the text that `reader` reads.
    pub(super) fn after(
        context: &Context,
        file: &Candidate,
        reader: &Reader<'_>,
        line: Span,
    ) -> Result<Self> {
        let end = line.end.byte.0;
        let since_1970 =
            file.member.as_ref().and_then(|member| member.modified.duration_since(UNIX_EPOCH).ok());
        Ok(Self {
            group: context.below(&file.group).to_vec(),
            name: file.path.file_name().to_vec(),
            line: line.start.line.0,
            end,
            hashes: [hash_before(reader, end.min(HASHED))?, hash_before(reader, end)?],
            modified: since_1970.unwrap_or_default().as_nanos().try_into().unwrap_or(u64::MAX),
        })
    }

    /// The reverse of its `Display`. It fails with `bad-parameter`.
    pub fn parse(text: &[u8]) -> Result<Self> {
        let fields = |mut bytes: &[u8]| {
            bytes.try_get_u8().ok().filter(|&version| version == VERSION)?;
            let [line, end, first, last, modified] = [(); 5].map(|()| bytes.try_get_u64().ok());
            let (group, name) = bytes.split_at(memchr::memchr(0, bytes)?);
            // No text is this long, and sums of positions cannot overflow.
            let [line, end] = [line, end].map(|number| number.filter(|&number| number < 1 << 62));
            let (group, name) = (group.to_vec(), name[1..].to_vec());
            Some(Self {
                group,
                name,
                line: line?,
                end: end?,
                hashes: [first?, last?],
                modified: modified?,
            })
        };
        BASE64_URL_SAFE_NO_PAD.decode(text).ok().and_then(|bytes| fields(&bytes)).ok_or_else(|| {
            Kind::BadParameter
                .because("after is not a place that a search gave; copy it again, or leave it out")
        })
    }

    /// Whether the text that `reader` reads is the one that this is a place in.
    pub(super) fn is_in(&self, reader: &Reader<'_>) -> Result<bool> {
        Ok(hash_before(reader, self.end.min(HASHED))? == self.hashes[0]
            && hash_before(reader, self.end)? == self.hashes[1])
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = vec![VERSION];
        for number in [self.line, self.end, self.hashes[0], self.hashes[1], self.modified] {
            bytes.put_u64(number);
        }
        bytes.extend([&self.group[..], b"\0", &self.name].concat());
        f.write_str(&BASE64_URL_SAFE_NO_PAD.encode(bytes))
    }
}

fn hash_before(reader: &Reader<'_>, end: u64) -> Result<u64> {
    let length = end.min(HASHED);
    Ok(XxHash3_64::oneshot(&reader.read_up_to(end - length, saturating_usize(length))?))
}
