//! Changes a file in every way that programs do, and keeps each version that it has had.

use std::{
    fs::{self, File},
    os::unix::fs::FileExt,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use crate::testing::Random;

/// A file stays within one page of memory, so that its size changes once for each write.
const LARGEST: usize = 3600;

#[derive(Clone, Debug)]
pub struct Version {
    /// `None` while there is no such file.
    pub text: Option<Arc<str>>,
    /// Whether it is the version before with something added.
    pub is_append: bool,
    /// Whether an edit in place has changed the counts, and may not have been read yet.
    pub may_be_miscounted: bool,
}

#[derive(Default)]
pub struct History {
    /// A version is added before it is written, and counted in `written` afterwards.
    versions: Mutex<Vec<Version>>,
    written: AtomicUsize,
}

impl History {
    /// The index of the latest version that is certainly on disk, or has been.
    pub fn latest_written(&self) -> usize {
        self.written.load(SeqCst) - 1
    }

    /// Adds a version, which `write` puts on disk.
    pub fn add(&self, version: Version, write: impl FnOnce()) {
        self.versions.lock().push(version);
        write();
        self.written.fetch_add(1, SeqCst);
    }

    /// That version, and all that may have been on disk since.
    pub fn since(&self, index: usize) -> Vec<Version> {
        self.versions.lock()[index..].to_vec()
    }
}

pub struct Writer<'a> {
    path: PathBuf,
    history: &'a History,
    random: Random,
    text: String,
    may_be_miscounted: bool,
}

impl<'a> Writer<'a> {
    pub fn new(path: PathBuf, history: &'a History, random: Random) -> Self {
        let mut writer =
            Self { path, history, random, text: String::new(), may_be_miscounted: false };
        let text = lines(&mut writer.random, 100);
        writer.write_again(text);
        writer
    }

    /// Makes one change, with or without growth. `read_all` must have the whole text read.
    pub fn change(&mut self, read_all: impl Fn()) {
        let count = 30 + self.random.below(120);
        let other = lines(&mut self.random, count);
        match self.random.below(14) {
            _ if self.text.len() > LARGEST => self.truncate(),
            0 => self.truncate(),
            1 => self.write_again(other),
            2 => self.rename_over(other),
            3 => {
                self.record(None, false, |path| fs::remove_file(path).unwrap());
                self.write_again(other);
            }
            4 => self.overwrite(other),
            5 | 6 => {
                let edited = self.with_other_digits();
                self.edit_in_place(edited);
            }
            choice @ 7..=9 => {
                self.may_be_miscounted = true;
                let edited = self.with_other_counts();
                if choice == 7 { self.write_again(edited) } else { self.edit_in_place(edited) }
            }
            _ => self.append(),
        }
        if self.random.below(2) == 0 {
            self.append();
        }
        // Mostly the next change comes during a request, and sometimes after the stamp has settled.
        let pause = if self.random.below(25) == 0 { 25_000 } else { self.random.below(3000) };
        thread::sleep(Duration::from_micros(pause as u64));
        if self.may_be_miscounted {
            read_all();
            self.may_be_miscounted = false;
            self.record(Some(self.text.clone()), true, |_| {});
        }
    }

    fn append(&mut self) {
        let (offset, count) = (self.text.len() as u64, 1 + self.random.below(8));
        let more = lines(&mut self.random, count);
        self.record(Some(self.text.clone() + &more), true, |path| {
            open(path).write_all_at(more.as_bytes(), offset).unwrap()
        });
    }

    fn truncate(&mut self) {
        let length = self.text.floor_char_boundary(self.random.below(self.text.len() + 1));
        let text = self.text[..length].to_owned();
        self.record(Some(text), false, |path| open(path).set_len(length as u64).unwrap());
    }

    /// As a shell's `>` does.
    fn write_again(&mut self, text: String) {
        self.record(Some(String::new()), false, |path| drop(File::create(path).unwrap()));
        self.edit_in_place(text);
    }

    fn rename_over(&mut self, text: String) {
        let next = self.path.with_extension("next");
        fs::write(&next, &text).unwrap();
        self.record(Some(text), false, |path| fs::rename(&next, path).unwrap());
    }

    /// Other text from the first byte on, without truncating.
    fn overwrite(&mut self, mut text: String) {
        while text.len() < self.text.len() {
            text += &lines(&mut self.random, 1);
        }
        self.edit_in_place(text);
    }

    fn edit_in_place(&mut self, text: String) {
        self.record(Some(text.clone()), false, |path| {
            open(path).write_all_at(text.as_bytes(), 0).unwrap()
        });
    }

    /// An edit that moves nothing and changes no count.
    fn with_other_digits(&mut self) -> String {
        let (before, middle, after) = self.parts();
        [before, middle.replace('1', "7").replace('2', "1"), after].concat()
    }

    /// An edit that leaves the bytes after it where they were, but changes their positions.
    fn with_other_counts(&mut self) -> String {
        let (before, middle, after) = self.parts();
        let middle = match self.random.below(3) {
            0 => middle.replace(' ', "\n"),
            1 => middle.replace('é', "ee"),
            _ => "\n".repeat(middle.len()),
        };
        [before, middle, after].concat()
    }

    fn parts(&mut self) -> (String, String, String) {
        let start = self.text.floor_char_boundary(self.random.below(self.text.len() + 1));
        let end = self.text.floor_char_boundary(start + self.random.below(300));
        (self.text[..start].into(), self.text[start..end].into(), self.text[end..].into())
    }

    fn record(&mut self, text: Option<String>, is_append: bool, write: impl FnOnce(&PathBuf)) {
        let may_be_miscounted = self.may_be_miscounted;
        let version =
            Version { text: text.as_deref().map(Arc::from), is_append, may_be_miscounted };
        self.history.add(version, || write(&self.path));
        self.text = text.unwrap_or_default();
    }
}

pub fn lines(random: &mut Random, count: usize) -> String {
    let mut text = String::new();
    for _ in 0..count {
        let word = ["open", "café", "cancelled", ""][random.below(4)];
        let ending = ["\n", "\n", "\r\n"][random.below(3)];
        text += &format!("{} {word}{ending}", random.below(100_000_000));
    }
    text
}

pub fn open(path: &PathBuf) -> File {
    File::options().write(true).open(path).unwrap()
}
