//! Whether the process is running short of file descriptors.

use std::{io, os::fd::AsRawFd};

use rustix::process::{Resource, getrlimit};

/// Whether more than half of those that it may have are open. A new one gets the lowest number that is free, so
/// that number tells. Several are taken, since each request leaves a few low numbers free again.
pub fn are_scarce() -> bool {
    let new = [(); 4].map(|()| rustix::io::fcntl_dupfd_cloexec(io::stderr(), 0));
    let [.., Ok(new)] = &new else { return true };
    u64::from(new.as_raw_fd().unsigned_abs()) > limit() / 2
}

/// How many it may have.
pub fn limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}
