//! The folder of saved indexes. Several processes share it, and anyone may empty it at any time.
//!
//! A file gets its name only when it is whole. Its mtime says when it was last used.

use std::{
    fs::{self, DirBuilder, File},
    io::{self, BufWriter, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::PathBuf,
    time::SystemTime,
};

use rustix::{
    fs::{Mode, OFlags},
    process::{Resource, geteuid, getrlimit},
};

/// The folder may hold other files too. Only those that end like this are ever removed.
const ENDING: &str = ".textslice-index";

pub struct IndexFolder {
    /// It is made when the first file is written.
    pub path: PathBuf,
    /// In bytes, for all files together.
    pub budget: u64,
}

impl IndexFolder {
    /// The file of this key, which now counts as used. Another user's does not serve, since it decides answers.
    pub(super) fn open(&self, key: u64) -> Option<File> {
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        let file = File::from(rustix::fs::open(self.path_of(key), flags, Mode::empty()).ok()?);
        file.metadata()
            .ok()
            .filter(|facts| facts.is_file() && facts.uid() == geteuid().as_raw())?;
        let _ = file.set_modified(SystemTime::now());
        Some(file)
    }

    /// Replaces the file of this key with one of `size` bytes, which `fill` writes. If that cannot be done, it logs why.
    pub(super) fn write(
        &self,
        key: u64,
        size: u64,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) {
        let write = || -> io::Result<()> {
            // A write beyond `ulimit -f` would end the process with a signal.
            if size > self.budget.min(getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX)) {
                return Err(io::Error::other(
                    "it is larger than cache-size, or than a file may be",
                ));
            }
            DirBuilder::new().recursive(true).mode(0o700).create(&self.path)?;
            self.trim(self.budget - size, key)?;
            let file = tempfile::Builder::new().suffix(ENDING).tempfile_in(&self.path)?;
            let mut file = BufWriter::with_capacity(256 * 1024, file);
            fill(&mut file)?;
            let file = file.into_inner()?.persist(self.path_of(key))?;
            // The kernel's own clock for files is coarser, and would put it before one that was used earlier.
            file.set_modified(SystemTime::now())
        };
        if let Err(_error) = write() {
            #[cfg(feature = "application")]
            tracing::warn!(error = %_error, folder = ?self.path, "cannot save an index in cache-dir");
        }
    }

    /// In bytes: that of the file of this key, or 0 if there is none.
    pub(super) fn size_of(&self, key: u64) -> u64 {
        self.path_of(key).symlink_metadata().map_or(0, |facts| facts.len())
    }

    pub(super) fn remove(&self, key: u64) {
        let _ = fs::remove_file(self.path_of(key));
    }

    /// Removes the files that were used least recently, down to `room` bytes beside the file of `key`. That takes in
    /// any that a process was writing when it was killed.
    fn trim(&self, room: u64, key: u64) -> io::Result<()> {
        let (mut files, mut total, replaced) = (Vec::new(), 0, self.path_of(key));
        for entry in fs::read_dir(&self.path)? {
            let path = entry?.path();
            if path != replaced
                && path.as_os_str().as_encoded_bytes().ends_with(ENDING.as_bytes())
                && let Ok(facts) = path.symlink_metadata()
            {
                files.push((facts.modified()?, facts.len(), path));
            }
        }
        files.sort();
        for (_, size, path) in files.iter().rev() {
            total += size;
            if total > room {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }

    fn path_of(&self, key: u64) -> PathBuf {
        self.path.join(format!("{key:016x}{ENDING}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys_in(folder: &IndexFolder) -> Vec<u64> {
        (0..9).filter(|&key| folder.path_of(key).exists()).collect()
    }

    #[test]
    fn the_least_recently_used_go_first_and_other_files_stay() {
        let parent = tempfile::tempdir().unwrap();
        let folder = IndexFolder { path: parent.path().join("a/b"), budget: 30 };
        let write = |key| folder.write(key, 10, |file| file.write_all(&[0; 10]));
        (1..=3).for_each(write);
        fs::write(folder.path.join("notes.txt"), [0; 100]).unwrap();
        folder.open(1).unwrap();
        write(4);
        write(4);
        folder.write(5, 31, |file| file.write_all(&[0; 31]));
        assert_eq!(keys_in(&folder), [1, 3, 4]);
        assert!(folder.path.join("notes.txt").exists());
    }

    #[test]
    fn a_disk_that_fills_up_in_mid_write_leaves_only_the_earlier_file() {
        let parent = tempfile::tempdir().unwrap();
        let folder = IndexFolder { path: parent.path().into(), budget: u64::MAX };
        folder.write(1, 7, |file| file.write_all(b"earlier"));
        folder.write(1, 10, |file| {
            file.write_all(b"later").and_then(|()| file.flush())?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(fs::read(folder.path_of(1)).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(&folder.path).unwrap().count(), 1);
    }
}
