//! A git repository that cleans itself up, for `textslice check`.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Output},
};

use tempfile::TempDir;

use super::binary;

pub struct Repository(pub TempDir);

impl Repository {
    /// With these files committed.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let repository = Self(TempDir::new().unwrap());
        repository.git("init --initial-branch=main");
        repository.commit(files);
        repository
    }

    /// A clone of another, made with these options.
    pub fn clone_of(other: &Self, options: &str) -> Self {
        let repository = Self(TempDir::new().unwrap());
        repository.git(&format!("clone {options} file://{} .", other.0.path().display()));
        repository
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `arguments` are split at spaces.
    pub fn git(&self, arguments: &str) {
        let mut git = Command::new("git");
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(&self.0);
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.org"]);
        let output = git.args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{arguments}: {output:?}");
    }

    pub fn put(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes these files, and commits all that has changed.
    pub fn commit(&self, files: &[(&str, &str)]) {
        for (name, content) in files {
            self.put(name, content);
        }
        self.git("add --all");
        self.git("commit --allow-empty --message=Change");
    }

    pub fn command(&self) -> Command {
        let mut command = binary();
        command.env("PATH", std::env::var_os("PATH").unwrap()).current_dir(&self.0).arg("check");
        command
    }

    pub fn check(&self, arguments: &[&str]) -> Output {
        self.command().args(arguments).output().unwrap()
    }

    pub fn status(&self, arguments: &[&str]) -> i32 {
        self.check(arguments).status.code().unwrap()
    }

    pub fn report(&self, arguments: &[&str]) -> String {
        String::from_utf8(self.check(arguments).stdout).unwrap()
    }

    /// Each link's status, and its target if it has one.
    pub fn links(&self) -> Vec<String> {
        let output = self.check(&["--format", "json"]);
        let document: serde_json::Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        let describe = |link: &serde_json::Value| {
            [&link["status"], &link["target"]]
                .iter()
                .filter_map(|field| field.as_str())
                .collect::<Vec<_>>()
                .join(" ")
        };
        document["links"].as_array().unwrap().iter().map(describe).collect()
    }
}

/// Functions of three lines each, of which the last is blank.
pub fn code(numbers: std::ops::Range<usize>) -> String {
    numbers
        .map(|n| format!("def step_{n}(order):\n    return order.total * {n} + shipping_{n}\n\n"))
        .collect()
}
