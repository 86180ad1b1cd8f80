//! Lists the files of one log in a folder on disk.

use std::os::unix::ffi::OsStrExt;

use super::Folder;
use crate::{
    library::{
        error::Result,
        source::{Io, change::Stamp},
    },
    server::{
        paths::RelativePath,
        series::{self, Member, Name},
    },
};

impl Folder<'_> {
    /// The files in it that are [in the series](Name::in_series) of `log`, oldest first.
    pub fn series(&self, log: &[u8], with_dashed_numbers: bool, io: &Io) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        self.each_name(|name, _| {
            if let Some(parts) = Name::in_series(name.as_bytes(), log, with_dashed_numbers)
                && let Some(stamp) = self.stamp_of(&name)
            {
                members.push(member(self.relative.sibling(name.as_bytes()), parts, stamp));
            }
            io.before_waiting()
        })?;
        series::sort(&mut members);
        Ok(members)
    }
}

/// A file as a member of its series.
pub fn member(path: RelativePath, name: Name, stamp: Stamp) -> Member {
    Member {
        path,
        name,
        size: stamp.size,
        modified: stamp.modified_at(),
        identity: Some(stamp.identity),
    }
}
