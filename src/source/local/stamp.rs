//! What the file system says of a file, and when that can be trusted to show every change.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustix::fs::Stat;

const NANOS: i128 = 1_000_000_000;

/// The device and the inode.
pub type Identity = (i128, i128);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub identity: Identity,
    pub size: u64,
    /// In nanoseconds since 1970.
    pub modified: i128,
    changed: i128,
}

impl From<Stat> for Stamp {
    fn from(stat: Stat) -> Self {
        Self {
            identity: (stat.st_dev.into(), stat.st_ino.into()),
            size: stat.st_size.try_into().unwrap_or_default(),
            modified: i128::from(stat.st_mtime) * NANOS + i128::from(stat.st_mtime_nsec),
            changed: i128::from(stat.st_ctime) * NANOS + i128::from(stat.st_ctime_nsec),
        }
    }
}

impl Stamp {
    pub fn of(file: &std::fs::File) -> std::io::Result<Self> {
        Ok(rustix::fs::fstat(file)?.into())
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
