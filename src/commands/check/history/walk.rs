//! The commits before some others, newest first, each with how it changed a few files.

use std::{
    io::{BufRead, BufWriter, Write},
    path::Path,
    sync::mpsc::{Receiver, channel},
};

use crate::commands::check::{
    Result,
    git::{Change, ObjectId, Process, Repository, read_changes, read_field, stopped},
};

/// With more paths than this, git is quicker to list every change.
const MOST_PATHS: usize = 200;

pub struct Commit {
    pub id: ObjectId,
    pub parents: Vec<Parent>,
    /// Whether its subject is like those that `git revert` writes.
    pub may_be_a_revert: bool,
}

impl Commit {
    /// From the two lines that `git rev-list` prints: `commit ID PARENT…`, and a colon with the subject in
    /// ASCII. The parents have no changes yet.
    fn parse(ids: &str, subject: &str) -> Self {
        let mut ids = ids.split(' ').skip(1).map(str::to_owned);
        let subject = subject.to_ascii_lowercase();
        Self {
            id: ids.next().unwrap_or_default(),
            parents: ids.map(|id| Parent { id, changes: Vec::new() }).collect(),
            may_be_a_revert: subject.starts_with(":revert") || subject.starts_with(":reapply"),
        }
    }
}

pub struct Parent {
    pub id: ObjectId,
    /// From the parent to the commit.
    pub changes: Vec<Change>,
}

/// Streams commits from `git rev-list`, and their changes from `git diff-tree`. A commit may come before its
/// child, if their clocks disagreed.
pub struct Walk {
    /// Their parents have no changes yet.
    commits: Receiver<Result<Commit>>,
    diffs: Process,
}

impl Walk {
    /// From the commits `starts` back. Changes to other files than `paths` may be listed too.
    pub fn new(repository: &Repository, starts: &[&ObjectId], paths: &[&Path]) -> Result<Self> {
        let mut list = Process::start(
            repository
                .command(&["rev-list", "--parents", "--format=:%f", "--stdin"])
                .env("GIT_FLUSH", "0"),
        )?;
        let mut command = repository.command(&[
            "diff-tree",
            "--stdin",
            "-r",
            "-z",
            "--always",
            "--no-renames",
            "--",
        ]);
        command.args(if paths.len() <= MOST_PATHS { paths } else { &[] }).env("GIT_FLUSH", "0");
        let mut diffs = Process::start(&mut command)?;
        let mut diff_input = diffs.input.take().map(BufWriter::new);
        let mut starts_input = list.input.take();
        for start in starts {
            writeln!(starts_input.as_mut().ok_or_else(stopped)?, "{start}")?;
        }
        drop(starts_input);

        let (sender, commits) = channel();
        std::thread::spawn(move || {
            let mut pass_on = || -> Result<()> {
                let diff_input = diff_input.as_mut().ok_or_else(stopped)?;
                let mut lines = (&mut list.output).lines();
                while let (Some(ids), Some(subject)) = (lines.next(), lines.next()) {
                    let commit = Commit::parse(&ids?, &subject?);
                    let pairs: String = commit
                        .parents
                        .iter()
                        .map(|parent| format!("{} {}\n", commit.id, parent.id))
                        .collect();
                    sender.send(Ok(commit)).map_err(|_| stopped())?;
                    diff_input.write_all(pairs.as_bytes())?;
                }
                Ok(diff_input.flush()?)
            };
            if let Err(failure) = pass_on().and_then(|()| list.finish()) {
                let _ = sender.send(Err(failure));
            }
        });
        Ok(Self { commits, diffs })
    }

    /// `None` after the last.
    pub fn next(&mut self) -> Result<Option<Commit>> {
        let Ok(commit) = self.commits.recv() else { return Ok(None) };
        let mut commit = commit?;
        for parent in &mut commit.parents {
            if read_field(&mut self.diffs.output)? != commit.id.as_bytes() {
                return Err(stopped());
            }
            parent.changes = read_changes(&mut self.diffs.output)?;
        }
        Ok(Some(commit))
    }
}
