//! Rotates a log of numbered lines step by step, as logrotate does, under readers that search its folder and open links.
//!
//! A seed decides the steps. Some are taken between the chunks of a reader's answer, or between its pages, and so
//! always fall there. Others come from a second thread, wherever the machine lets them.

use std::{
    fs,
    io::Write,
    path::PathBuf,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    thread,
};

use axum::{body::Body, extract::Request, http::HeaderMap};
use flate2::{Compression, write::GzEncoder};
use futures_util::StreamExt;
use parking_lot::Mutex;

use super::{Client, seed};
use crate::testing::Random;

/// What a rotation does next.
#[derive(Clone, Copy)]
enum Step {
    /// Gives the file of this number the next.
    Shift(u64),
    Rename,
    CopyHalf,
    CopyAll,
    Truncate,
    CompressHalf,
    CompressAll,
    DeletePlain,
}

struct Log {
    folder: PathBuf,
    random: Random,
    /// The last comes first.
    steps: Vec<Step>,
    rotations: u64,
    lines: u64,
}

/// Every fifth is the same error, with no time or number of its own.
fn line(number: u64) -> String {
    match number % 5 {
        4 => "TimeoutError: the bank did not answer\n".into(),
        _ => {
            format!("2026-03-01T10:{:02}:{:02}Z #{number} shipped\n", number / 60 % 60, number % 60)
        }
    }
}

impl Log {
    fn path(&self, suffix: &str) -> PathBuf {
        self.folder.join(format!("app.log{suffix}"))
    }

    /// Appends some lines, or takes the next step of a rotation. No line is ever lost from the disk.
    fn change(&mut self) {
        let is_being_copied = matches!(self.steps.last(), Some(Step::Truncate));
        if self.random.below(3) == 0 && !is_being_copied || self.lines == 0 {
            let count = 1 + self.random.below(40) as u64;
            let text: String = (self.lines..self.lines + count).map(line).collect();
            let file = fs::File::options().append(true).create(true).open(self.path(""));
            file.unwrap().write_all(text.as_bytes()).unwrap();
            self.lines += count;
        } else if let Some(step) = self.steps.pop() {
            self.take(step);
        } else if self.rotations < 20 && self.path("").metadata().is_ok_and(|log| log.len() > 1500)
        {
            self.plan();
        }
    }

    fn plan(&mut self) {
        use Step::*;
        self.steps = (1..=self.rotations).rev().map(Shift).collect();
        let copies = self.random.below(2) == 0;
        self.steps.extend(if copies { &[CopyHalf, CopyAll, Truncate][..] } else { &[Rename] });
        if self.random.below(2) == 0 {
            self.steps.extend([CompressHalf, CompressAll, DeletePlain]);
        }
        self.steps.reverse();
        self.rotations += 1;
    }

    fn take(&self, step: Step) {
        let (live, plain, compressed) = (self.path(""), self.path(".1"), self.path(".1.gz"));
        let gzip = || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(&fs::read(&plain).unwrap()).unwrap();
            encoder.finish().unwrap()
        };
        let write_up_to = |path: &PathBuf, bytes: Vec<u8>, halves: usize| {
            let mut file = fs::File::options().append(true).create(true).open(path).unwrap();
            let written = usize::try_from(file.metadata().unwrap().len()).unwrap();
            file.write_all(&bytes[written..bytes.len() * halves / 2]).unwrap();
        };
        match step {
            Step::Shift(number) => {
                for ending in ["", ".gz"] {
                    let [old, new] =
                        [number, number + 1].map(|n| self.path(&format!(".{n}{ending}")));
                    let _ = fs::rename(old, new);
                }
            }
            Step::Rename => fs::rename(live, plain).unwrap(),
            Step::CopyHalf => write_up_to(&plain, fs::read(live).unwrap(), 1),
            Step::CopyAll => write_up_to(&plain, fs::read(live).unwrap(), 2),
            Step::Truncate => fs::write(live, "").unwrap(),
            Step::CompressHalf => write_up_to(&compressed, gzip(), 1),
            Step::CompressAll => write_up_to(&compressed, gzip(), 2),
            Step::DeletePlain => fs::remove_file(plain).unwrap(),
        }
    }
}

struct Model {
    client: Client,
    log: Mutex<Log>,
    answered: AtomicU64,
}

impl Model {
    /// `None` if the server is busy, or the answer breaks off. The log changes a few times after each chunk.
    fn get(&self, target: &str, random: &mut Random) -> Option<(u16, HeaderMap, String)> {
        let Client { runtime, service, .. } = &self.client;
        let request = Request::get(target).header("host", "localhost").body(Body::empty());
        let (head, body) =
            runtime.block_on(service.clone().call(request.unwrap())).unwrap().into_parts();
        let (mut chunks, mut body) = (body.into_data_stream(), Vec::new());
        while let Some(chunk) = runtime.block_on(chunks.next()) {
            body.extend(chunk.ok()?);
            if random.below(8) == 0 {
                (0..random.below(8)).for_each(|_| self.log.lock().change());
            }
        }
        let status = head.status.as_u16();
        (status != 503).then(|| (status, head.headers, String::from_utf8(body).unwrap()))
    }

    /// Every line that was there at the start must come once, in order, unless the answer says that it is incomplete.
    fn search(&self, random: &mut Random) -> Option<()> {
        let before = self.log.lock().lines;
        let options =
            ["limit=all", "limit=all", "limit=37", "limit=150&reverse=1"][random.below(4)];
        let (mut next, mut found) = (Some(format!("?regex=.&{options}")), Vec::new());
        while let Some(query) = next {
            let (status, headers, body) = self.get(&format!("/{query}"), random)?;
            assert_eq!((status, headers.get("text-notice")), (200, None), "{body}");
            found.extend(body.lines().map(|line| format!("{}\n", line.split_once(':').unwrap().1)));
            let link = headers.get("link").map(|link| link.to_str().unwrap());
            next = link.map(|link| link[1..link.find('>').unwrap()].to_owned());
        }
        if options.contains("reverse") {
            found.reverse();
        }
        assert!(found.len() as u64 >= before, "{options}: {} lines of {before}", found.len());
        for (number, text) in (0..).zip(found) {
            assert_eq!(text, line(number), "{options}: line {number} of {before}");
        }
        Some(())
    }

    /// A link to one of the last errors, with the line before it. All links must lead to their own.
    fn link(&self, links: &mut Vec<(String, String)>, random: &mut Random) -> Option<()> {
        let (status, headers, body) = self.get("/app.log?tail=3&pin=passage", random)?;
        if status == 200 && body.lines().count() == 3 {
            links.push((headers["text-fragment"].to_str().unwrap().to_owned(), body));
        }
        let (fragment, passage) = links.get(random.below(links.len().max(1)))?;
        let (status, _, body) = self.get(&format!("/app.log?{fragment}"), random)?;
        assert_eq!((status, &body), (200, passage));
        Some(())
    }

    fn read(&self, reader: u64, until: impl Fn() -> bool) {
        let (mut random, mut links) = (Random::new(seed() + reader), Vec::new());
        while !until() {
            let outcomes = [self.search(&mut random), self.link(&mut links, &mut random)];
            self.answered.fetch_add(outcomes.iter().flatten().count() as u64, SeqCst);
            self.log.lock().change();
        }
    }
}

/// It gives how many searches and links were answered.
fn rotate_under_readers(round: u64, readers: u64) -> u64 {
    let root = tempfile::tempdir().unwrap();
    let random = Random::new(seed() + 100 * round);
    let log = Log { folder: root.path().into(), random, steps: Vec::new(), rotations: 0, lines: 0 };
    let client = Client::new(root.path(), "app.log", &["--cache-size", "0"]);
    let model = Model { client, log: Mutex::new(log), answered: AtomicU64::new(0) };
    let has_failed = AtomicBool::new(false);
    let is_over = || has_failed.load(SeqCst) || model.log.lock().rotations >= 12;
    thread::scope(|scope| {
        let read = |reader| model.read(100 * round + reader, is_over);
        for thread in Vec::from_iter((1..=readers).map(|reader| scope.spawn(move || read(reader))))
        {
            has_failed.fetch_or(thread.join().is_err(), SeqCst);
        }
    });
    assert!(!has_failed.into_inner());
    model.answered.into_inner()
}

#[test]
fn a_rotation_between_two_chunks_or_pages_loses_no_line_and_repeats_none() {
    let answered: u64 = (0..6).map(|round| rotate_under_readers(round, 1)).sum();
    assert!(answered > 60, "only {answered} requests were answered");
}

#[test]
fn nor_does_one_that_other_readers_drive_on_meanwhile() {
    let answered: u64 = (0..6).map(|round| rotate_under_readers(round, 4)).sum();
    assert!(answered > 60, "only {answered} requests were answered");
}
