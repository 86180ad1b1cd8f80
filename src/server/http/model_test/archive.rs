//! The same for a gzipped file, under two servers that share a folder of saved indexes. They are stopped and
//! killed, and that folder is damaged.

use std::{
    fs::{self, File},
    io::Write,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use flate2::{Compression, write::GzEncoder};
use parking_lot::RwLock;

use super::{
    CHANGES, Client, change_under_readers, seed,
    writer::{History, Version, lines, open},
};
use crate::testing::Random;

/// A file stays within one page of memory, so that its size changes once for each write.
const LARGEST: usize = 3300;

#[derive(Clone)]
struct Member {
    text: String,
    /// At 0, an edit leaves the size as it is.
    level: u32,
}

impl Member {
    /// It has many blocks.
    fn packed(&self) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(self.level));
        for block in self.text.as_bytes().chunks(150.max(self.text.len() / 12)) {
            encoder.write_all(block).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap()
    }
}

fn packed(members: &[Member]) -> Vec<u8> {
    members.iter().flat_map(Member::packed).collect()
}

struct Site<'a> {
    name: &'static str,
    root: &'a Path,
    cache: PathBuf,
    servers: &'a [RwLock<Option<Client>>; 2],
    history: &'a History,
    random: Random,
    members: Vec<Member>,
    /// How many servers were started with a saved index in the folder.
    warm_starts: usize,
}

impl Site<'_> {
    fn change(&mut self) {
        let servers = self.servers;
        match self.random.below(10) {
            _ if packed(&self.members).len() > LARGEST => self.replace(),
            0 => self.change_the_file(),
            1 | 2 => {
                let mut stopped = servers.each_ref().map(RwLock::write);
                stopped.iter_mut().for_each(|server| self.stop(server));
                if self.random.below(3) > 0 {
                    self.edit_the_middle()
                } else {
                    self.change_the_file()
                }
                stopped.iter_mut().for_each(|server| **server = Some(self.start()));
            }
            3..=5 => {
                let mut server = servers[self.random.below(2)].write();
                self.stop(&mut server);
                *server = Some(self.start());
            }
            6 | 7 => self.damage_the_cache(),
            _ => self.append(),
        }
        // Sometimes the stamp settles.
        let pause = if self.random.below(8) == 0 { 25_000 } else { self.random.below(4000) };
        thread::sleep(Duration::from_micros(pause as u64));
    }

    /// In order, or as by a kill.
    fn stop(&mut self, server: &mut Option<Client>) {
        if let Some(server) = server.take().filter(|_| self.random.below(2) == 0) {
            server.app.save_indexes();
        }
    }

    /// Some find that nothing can be written, as on a full disk.
    fn start(&mut self) -> Client {
        self.warm_starts += usize::from(!self.saved_files().is_empty());
        let room = if self.random.below(6) == 0 { "200" } else { "1MiB" };
        let flags =
            ["--cache-dir", self.cache.to_str().unwrap(), "--cache-size", room, "--no-remote"];
        Client::new(self.root, self.name, &flags)
    }

    fn saved_files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.cache).into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).collect()
    }

    /// The servers write there meanwhile, so any step may fail.
    fn damage_the_cache(&mut self) {
        let files = self.saved_files();
        for path in &files {
            let Ok(mut bytes) = fs::read(path) else { continue };
            let at = self.random.below(bytes.len() + 1);
            let _ = match self.random.below(7) {
                0 => fs::remove_dir_all(&self.cache),
                1 => fs::write(path, &bytes[..at]),
                // What a kill in mid-write leaves.
                2 => fs::write(self.cache.join(".tmp.textslice-index"), &bytes[..at]),
                3 => fs::copy(&files[self.random.below(files.len())], path).map(drop),
                _ => {
                    bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1);
                    fs::write(path, bytes)
                }
            };
        }
    }

    fn change_the_file(&mut self) {
        let (path, away) = (self.root.join(self.name), self.root.join("away"));
        match self.random.below(4) {
            0 => self.replace(),
            1 => {
                self.history.add(version(None, false), || fs::rename(&path, &away).unwrap());
                self.record(false, || fs::rename(&away, &path).unwrap());
            }
            // In a log, that can go unseen if it also grows.
            2 if !self.name.contains(".log") => self.edit_the_middle(),
            _ => {
                self.members.clear();
                self.record(false, || drop(File::create(&path).unwrap()));
                self.members = self.other_members();
                self.record(false, || open(&path).write_all(&packed(&self.members)).unwrap());
            }
        }
    }

    fn replace(&mut self) {
        self.members = self.other_members();
        let next = self.root.join("next");
        fs::write(&next, packed(&self.members)).unwrap();
        self.record(false, || fs::rename(&next, self.root.join(self.name)).unwrap());
    }

    /// It keeps the file's size, both its ends and its mtime, but moves the lines.
    fn edit_the_middle(&mut self) {
        let text = &mut self.members[1].text;
        *text = match text.contains(' ') {
            true => text.replacen(' ', "\n", 3),
            false => text.replacen('\n', " ", 9),
        };
        let file = open(&self.root.join(self.name));
        let modified = file.metadata().unwrap().modified().unwrap();
        self.record(false, || file.write_all_at(&packed(&self.members), 0).unwrap());
        file.set_modified(modified).unwrap();
    }

    fn append(&mut self) {
        let (offset, count) = (packed(&self.members).len() as u64, 1 + self.random.below(12));
        let member = Member { text: lines(&mut self.random, count), level: 6 };
        self.members.push(member.clone());
        let file = open(&self.root.join(self.name));
        self.record(true, || file.write_all_at(&member.packed(), offset).unwrap());
    }

    fn other_members(&mut self) -> Vec<Member> {
        let mut member = |level| {
            let count = 15 + self.random.below(40);
            Member { text: lines(&mut self.random, count), level }
        };
        // Every request reads the first 64 KiB, and so would see any edit there, whatever its index says.
        let start = Member { text: "x".repeat(66_000) + "\n", level: 6 };
        vec![start, member(0), member(6), member(2)]
    }

    /// `write` must put `members` on disk.
    fn record(&self, is_append: bool, write: impl FnOnce()) {
        let text = String::from_iter(self.members.iter().map(|member| &*member.text));
        self.history.add(version(Some(&text), is_append), write);
    }
}

fn version(text: Option<&str>, is_append: bool) -> Version {
    Version { text: text.map(Into::into), is_append, may_be_miscounted: false }
}

fn change_an_archive(name: &'static str) {
    let (root, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (servers, history) = (Default::default(), History::default());
    let mut site = Site {
        name,
        root: root.path(),
        cache: folder.path().join("cache"),
        servers: &servers,
        history: &history,
        random: Random::new(seed()),
        members: Vec::new(),
        warm_starts: 0,
    };
    site.replace();
    servers.iter().for_each(|server| *server.write() = Some(site.start()));
    let ask = |reader: u64, question| {
        servers[usize::from(reader.is_multiple_of(2))].read().as_ref().unwrap().ask(question)
    };
    change_under_readers(&history, false, ask, || site.change());
    assert!(site.warm_starts > CHANGES / 10, "only {} found a saved index", site.warm_starts);
}

#[test]
fn no_saved_index_of_an_ordinary_archive_changes_an_answer() {
    change_an_archive("export.csv.gz");
}

#[test]
fn no_saved_index_of_a_log_that_gains_members_changes_an_answer() {
    change_an_archive("app.log.gz");
}
