//! Finds the files of a series that only repeat another, as some do in the middle of a rotation.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use super::{file_to_search::FileToSearch, unless_busy};
use crate::{
    library::{
        error::Result,
        passage::has_a_time,
        source::{Io, Source, change::Stamp},
        text::{ReadAt, saturating_usize},
    },
    server::series::{Form, Member},
};

/// In bytes: how much of two files is compared, at each end.
pub const COMPARED: u64 = if cfg!(test) { 300 } else { 4096 };
/// In bytes. Fewer, with no time in them, may well have been logged on two days.
const SHORTEST_COPY: usize = 256;

/// The indexes of those files, in order. `files` has one for each of `members`, and they were opened oldest first.
/// `recent` has the indexes of those that [are recent](is_recent).
pub fn among(
    members: &[Member],
    files: &[FileToSearch],
    recent: &[usize],
    io: &Io,
) -> Result<Vec<usize>> {
    let mut copies = Vec::new();
    // The live name may be a link to the newest dated file, as cronolog makes it.
    if let [rotated @ .., live] = members
        && rotated.iter().any(|other| other.identity == live.identity)
    {
        copies.push(rotated.len());
    }
    for (index, member @ Member { name, .. }) in members.iter().enumerate() {
        // It is being compressed, or has just been.
        for (other, Member { name: later, .. }) in members.iter().enumerate() {
            let is_a_later_form = later.form > name.form && later.suffixes == name.suffixes;
            if is_a_later_form
                && !name.suffixes.is_empty()
                && start_of_a_copy(&files[index], &files[other], io)?.is_some()
            {
                copies.push(other);
            }
        }
        // It is being copied to the newest rotated name, and will then be truncated or deleted.
        let is_rotated =
            |&other: &usize| other != index && !members[other].name.suffixes.is_empty();
        if (member.is_live() || name.form == Form::Temporary)
            && !copies.contains(&index)
            && let Some(newest) = (0..members.len()).rfind(is_rotated)
            && recent.contains(&newest)
            && let Some(start) = start_of_a_copy(&files[index], &files[newest], io)?
            && (start.is_empty() || start.len() >= SHORTEST_COPY || has_a_time(&start))
        {
            copies.push(newest);
        }
    }
    copies.sort_unstable();
    copies.dedup();
    Ok(copies)
}

/// Whether a file was made, written or renamed within the last minute.
pub fn is_recent(stamp: Stamp) -> bool {
    let changed = UNIX_EPOCH + Duration::from_nanos(stamp.changed.try_into().unwrap_or_default());
    changed + Duration::from_secs(60) > SystemTime::now()
}

/// The first bytes of `copy`, if all that it holds so far seems to be the start of `original`.
fn start_of_a_copy(
    original: &FileToSearch,
    copy: &FileToSearch,
    io: &Io,
) -> Result<Option<Vec<u8>>> {
    let Some((copy, original)) = copy.access.opener().zip(original.access.opener()) else {
        return Ok(None);
    };
    let compare = || {
        let (copy, original) = (copy(io)?, original(io)?);
        let size = copy.store.size().available();
        let length = size.min(COMPARED);
        let ends = |source: &Arc<Source>| {
            source.read_unconfirmed(io, |reader| {
                let read = |offset| reader.read_up_to(offset, saturating_usize(length));
                Ok((read(0)?, read(size - length)?))
            })
        };
        let own = ends(&copy)?;
        Ok((ends(&original)? == own).then_some(own.0))
    };
    // A file that cannot be read is left for the search to report.
    unless_busy(compare(), |_| None)
}
