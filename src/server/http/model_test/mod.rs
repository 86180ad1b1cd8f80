//! Changes a file at random under several readers, and holds each answer against the naive resolver.
//!
//! In unit tests the thresholds are shrunk (`SMALL_TEXT`, `BLOCK`, `CHUNK`), so these files of a few
//! KiB take the path of large ones. The changes and the requests are seeded, but how they interleave
//! is up to the machine.

mod archive;
mod question;
mod rotation;
mod writer;

use std::{
    io::Read,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use axum::{body::Body, extract::Request};
use clap::{Args, FromArgMatches};
use futures_util::StreamExt;
use question::{Answer, Question};
use tokio::runtime::Runtime;
use writer::{History, Version, Writer};

use super::{App, Service};
use crate::{
    server::config::{File, Flags},
    testing::Random,
};

const READERS: u64 = 4;
const CHANGES: usize = 600;

struct Client {
    runtime: Runtime,
    app: Arc<App>,
    service: Arc<Service>,
    name: &'static str,
}

impl Client {
    fn new(root: &Path, name: &'static str, flags: &[&str]) -> Self {
        let command = Flags::augment_args(clap::Command::new("")).mut_args(|arg| arg.env(None));
        let arguments = ["", root.to_str().unwrap()].into_iter().chain(flags.iter().copied());
        let flags = Flags::from_arg_matches(&command.get_matches_from(arguments)).unwrap();
        let app = App::new(&flags, &File::default()).unwrap();
        let service = Arc::new(Service::new(app.clone(), &[]));
        Self { runtime: Runtime::new().unwrap(), app, service, name }
    }

    fn ask(&self, question: Question) -> Answer {
        let request = Request::get(format!("/{}?{}", self.name, question.query()))
            .header("host", "localhost");
        let request =
            request.header("accept-encoding", "gzip, deflate, br, zstd").body(Body::empty());
        let response = self.runtime.block_on(self.service.clone().call(request.unwrap())).unwrap();
        let (head, body) = response.into_parts();
        // The next chunk is not made until the last has been dropped.
        let (mut chunks, mut body) = (body.into_data_stream(), Vec::new());
        while let Some(chunk) = self.runtime.block_on(chunks.next()) {
            let Ok(chunk) = chunk else { return Answer::Reset };
            body.extend(chunk);
        }
        let mut text = String::new();
        if head.headers.contains_key("content-encoding") {
            flate2::read::GzDecoder::new(&body[..]).read_to_string(&mut text).unwrap();
        } else {
            text = String::from_utf8_lossy(&body).into_owned();
        }
        let fragment = head.headers.get("text-fragment").map(|value| value.to_str().unwrap());
        match head.status.as_u16() {
            200 => question.answer(text, fragment),
            404 => Answer::NotFound,
            503 => Answer::Busy,
            status => panic!("{question:?} gave {status}: {text}"),
        }
    }
}

/// Whether an answer is right for a request during which the file went through these versions.
fn is_right(question: Question, answer: &Answer, versions: &[Version], is_log: bool) -> bool {
    let texts: Vec<&str> = versions.iter().filter_map(|version| version.text.as_deref()).collect();
    match answer {
        Answer::NotFound => texts.len() < versions.len(),
        // A file that only grew must be answered.
        Answer::Busy | Answer::Reset => versions[1..].iter().any(|version| !version.is_append),
        _ if texts.iter().any(|text| question.expected(text) == *answer) => true,
        _ => is_log && is_within_the_exception(question, answer, versions, &texts),
    }
}

/// What goes unseen is an edit in place to an append-only file that also grows.
fn is_within_the_exception(
    question: Question,
    answer: &Answer,
    versions: &[Version],
    texts: &[&str],
) -> bool {
    // Made during the request, it can show in an answer that lacks what was appended before it.
    for (index, text) in texts.iter().enumerate() {
        let mut starts = texts[..index].iter().filter_map(|earlier| text.get(..earlier.len()));
        if starts.any(|start| question.expected(start) == *answer) {
            return true;
        }
    }
    // If it changes the counts, positions can be off. The text must still be the file's own.
    let Answer::Text { body, .. } = answer else { return false };
    versions.iter().any(|version| version.may_be_miscounted)
        && question.depends_on_counts()
        && texts.iter().any(|text| text.contains(body.as_str()))
}

/// Calls `change` so many times, while several readers `ask`, each with its own number. If `is_log`, answers may lie
/// within the exception for append-only files.
fn change_under_readers(
    history: &History,
    is_log: bool,
    ask: impl Fn(u64, Question) -> Answer + Sync,
    mut change: impl FnMut() + Send,
) {
    let (done, answered) = (AtomicBool::new(false), AtomicUsize::new(0));
    let read = |reader| {
        let mut random = Random::new(seed() + reader);
        while !done.load(SeqCst) {
            let (question, first) = (Question::random(&mut random), history.latest_written());
            let answer = ask(reader, question);
            let versions = history.since(first);
            assert!(
                is_right(question, &answer, &versions, is_log),
                "{question:?} gave {answer:?}\n{versions:#?}"
            );
            let has_text = !matches!(answer, Answer::NotFound | Answer::Busy | Answer::Reset);
            answered.fetch_add(has_text.into(), SeqCst);
        }
    };
    thread::scope(|scope| {
        for reader in 1..=READERS {
            scope.spawn(move || read(reader));
        }
        let written = scope.spawn(|| (0..CHANGES).for_each(|_| change())).join();
        done.store(true, SeqCst);
        written.unwrap();
    });
    let answered = answered.into_inner();
    assert!(answered > CHANGES / 2, "only {answered} requests got a text");
}

fn seed() -> u64 {
    std::env::var("MODEL_SEED").map_or(5147, |seed| seed.parse().unwrap())
}

fn change_a_plain_file(name: &'static str) {
    let root = tempfile::tempdir().unwrap();
    let (client, history) = (Client::new(root.path(), name, &[]), History::default());
    let mut writer = Writer::new(root.path().join(name), &history, Random::new(seed()));
    // A request that reads the whole text sees any edit, so that ends the exception.
    let change = || writer.change(|| _ = client.ask(Question::Info));
    change_under_readers(&history, name.ends_with(".log"), |_, asked| client.ask(asked), change);
}

#[test]
fn every_answer_from_an_ordinary_file_is_that_of_one_version() {
    change_a_plain_file("export.csv");
}

#[test]
fn every_answer_from_an_append_only_file_is_that_of_one_version_but_for_unread_edits() {
    change_a_plain_file("app.log");
}
