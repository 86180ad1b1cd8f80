//! What the file system says of a file, and when that can be trusted to show every change.

use std::{
    fs::Metadata,
    hash::{Hash, Hasher},
    os::unix::fs::MetadataExt,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use twox_hash::XxHash3_64;

use super::Version;

const NANOS: i128 = 1_000_000_000;

/// Which file it is, under whatever name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    device: u64,
    inode: u64,
    /// ext4 gives a deleted file's inode to the next. Some file systems keep no such time.
    created: Option<SystemTime>,
}

/// What `stat` says of a file. A stamp has *settled* once the file system's clock has ticked, and
/// from then on any write changes it (see [`Stamp::unsettled_for`]).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    pub identity: Identity,
    pub size: u64,
    /// The mtime, in nanoseconds since 1970. Programs can set it, and copies can keep it.
    pub modified: i128,
    /// The ctime, likewise. Only the kernel sets it.
    pub changed: i128,
}

impl From<Metadata> for Stamp {
    fn from(file: Metadata) -> Self {
        Self {
            identity: Identity {
                device: file.dev(),
                inode: file.ino(),
                created: file.created().ok(),
            },
            size: file.len(),
            modified: i128::from(file.mtime()) * NANOS + i128::from(file.mtime_nsec()),
            changed: i128::from(file.ctime()) * NANOS + i128::from(file.ctime_nsec()),
        }
    }
}

impl Version for Stamp {
    fn size(&self) -> u64 {
        self.size
    }

    fn has_grown_from(&self, before: &Self) -> bool {
        self.identity == before.identity && self.size > before.size
    }
}

impl Stamp {
    pub fn of(file: &std::fs::File) -> std::io::Result<Self> {
        file.metadata().map(Self::from)
    }

    /// The mtime. One before 1970 counts as that year's start.
    pub fn modified_at(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_nanos(self.modified.try_into().unwrap_or_default())
    }

    /// A number that stands for it, in every process of the same program.
    pub fn as_number(&self) -> u64 {
        let mut hasher = XxHash3_64::new();
        self.hash(&mut hasher);
        hasher.finish()
    }

    /// How much longer another write could leave this stamp as it is, because the file system's
    /// clock has not ticked since the last one. Git distrusts such "racy" stamps too.
    pub fn unsettled_for(self) -> Duration {
        // Whole seconds suggest a file system that keeps no finer times, and FAT keeps only even ones.
        let tick = if self.changed % NANOS == 0 { 2 * NANOS } else { NANOS / 50 };
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let age = i128::try_from(now.as_nanos()).unwrap_or(i128::MAX) - self.changed;
        // A stamp from the future comes from another clock, so its age is not known.
        Duration::from_nanos((tick - age).clamp(0, tick).try_into().unwrap_or_default())
    }
}
