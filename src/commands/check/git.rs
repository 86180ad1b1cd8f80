//! Runs `git`. Paths reach it only as literal pathspecs after `--`, or on its standard input.

use std::{
    ffi::OsStr,
    io::{self, BufRead, BufReader, Read, Write},
    os::unix::ffi::OsStrExt,
    path::{Component, Path, PathBuf},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
};

use super::{Failure, Result, version::LARGEST};

/// The hexadecimal name of a commit or a blob.
pub type ObjectId = String;

/// A file that differs between two versions of the tree.
#[derive(Clone)]
pub struct Change {
    pub path: PathBuf,
    /// `None` if it was added.
    pub old: Option<ObjectId>,
    /// `None` if it was deleted, or is only in the work tree.
    pub new: Option<ObjectId>,
    /// Only where renames were asked for.
    pub renamed_to: Option<PathBuf>,
}

/// A git repository, in which commands are run.
pub struct Repository {
    /// The work tree, with no symlink in its path.
    pub root: PathBuf,
    /// Its own folder, which is usually `.git` in the root.
    git_dir: PathBuf,
}

impl Repository {
    /// The one that git takes for the current folder, or that `GIT_DIR` names.
    pub fn find() -> Result<Self> {
        let named = Self::as_seen_by(git(&[]));
        let is_set = |name| std::env::var_os(name).is_some();
        if !is_set("GIT_DIR") || is_set("GIT_WORK_TREE") {
            return named;
        }
        // Hooks are given `GIT_DIR` alone, which makes git take the current folder for the root.
        let mut without_it = git(&[]);
        without_it.env_remove("GIT_DIR");
        match (named, Self::as_seen_by(without_it)) {
            (Ok(named), Ok(around)) if named.git_dir == around.git_dir => Ok(around),
            (Err(_), Ok(around)) => Ok(around),
            (named, _) => named,
        }
    }

    /// The one in which `command`, which has no arguments yet, would work.
    fn as_seen_by(mut command: Command) -> Result<Self> {
        command.args(["rev-parse", "--absolute-git-dir", "--show-toplevel"]);
        let output = output_of(command).map_err(|Failure(said)| {
            let is_outside = said.contains("not a git repository") || said.contains("work tree");
            let cure = "this folder is not in a git work tree; run check inside one, or set GIT_DIR and GIT_WORK_TREE";
            Failure(if is_outside { cure.into() } else { said })
        })?;
        // Both paths start with a slash, and may have line breaks of their own.
        let between = memchr::memmem::find(&output, b"\n/").ok_or_else(stopped)?;
        Ok(Self {
            git_dir: path_of(&output[..between]).canonicalize()?,
            root: path_of(&output[between + 1..output.len() - 1]).canonicalize()?,
        })
    }

    /// A git command that runs at the root, takes paths literally, and never uses the network.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = git(arguments);
        command.current_dir(&self.root).env("GIT_DIR", &self.git_dir);
        command.env("GIT_WORK_TREE", &self.root);
        command
    }

    /// The output of a command that must succeed.
    pub fn run(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        output_of(self.command(arguments))
    }

    /// The lines that a command prints, or none if it fails.
    pub fn lines(&self, arguments: &[&str]) -> Vec<String> {
        let output = self.run(arguments).unwrap_or_default();
        String::from_utf8_lossy(&output).lines().map(str::to_owned).collect()
    }

    /// A path within the repository's own folder, which is usually `.git`.
    pub fn git_path(&self, name: &str) -> PathBuf {
        self.root.join(self.lines(&["rev-parse", "--git-path", name]).concat())
    }

    /// What `git ls-files` lists with these options.
    pub fn files(&self, options: &[&str]) -> Result<Vec<PathBuf>> {
        let output = self.run(&[&["ls-files", "-z"], options].concat())?;
        let mut paths: Vec<_> = fields(&output).map(path_of).collect();
        // A file with a conflict is listed once for each side.
        paths.dedup();
        Ok(paths)
    }

    /// How the work tree's tracked files differ from a commit. Some that are listed may be the same.
    pub fn uncommitted(&self, commit: &str, options: &[&str]) -> Result<Vec<Change>> {
        let output = self.run(&[&["diff-index", "-z"], options, &[commit, "--"]].concat())?;
        Ok(read_changes(&mut &output[..])?)
    }
}

fn git(arguments: &[&str]) -> Command {
    let mut command = Command::new("git");
    command.args(arguments).stdin(Stdio::null());
    command.envs([("LC_ALL", "C"), ("GIT_LITERAL_PATHSPECS", "1"), ("GIT_OPTIONAL_LOCKS", "0")]);
    for name in ["GIT_GLOB_PATHSPECS", "GIT_NOGLOB_PATHSPECS", "GIT_ICASE_PATHSPECS"] {
        command.env_remove(name);
    }
    // A partial clone would otherwise fetch what it lacks.
    command.envs([("GIT_NO_LAZY_FETCH", "1"), ("GIT_ALLOW_PROTOCOL", "none")]);
    command
}

/// What a git command prints. It must succeed.
pub fn output_of(mut command: Command) -> Result<Vec<u8>> {
    let output = command.output().map_err(cannot_start)?;
    if !output.status.success() {
        let name = command.get_args().next().unwrap_or_default().to_string_lossy();
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Failure(format!("git {name} failed: {}", said.trim())));
    }
    Ok(output.stdout)
}

/// A git process that is written to and read from. It is ended when this is dropped.
pub struct Process {
    child: Child,
    /// Take it to close it.
    pub input: Option<ChildStdin>,
    pub output: BufReader<ChildStdout>,
}

impl Process {
    /// Starts the command with pipes for its input and output. Its errors are discarded.
    pub fn start(command: &mut Command) -> Result<Self> {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = piped.spawn().map_err(cannot_start)?;
        let output = child.stdout.take().ok_or_else(|| Failure("git has no output".into()))?;
        Ok(Self {
            input: child.stdin.take(),
            output: BufReader::with_capacity(1 << 16, output),
            child,
        })
    }

    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.input.as_mut().ok_or_else(stopped)?.write_all(bytes).map_err(|_| stopped())
    }

    /// Waits for its end, which must be a success.
    pub fn finish(mut self) -> Result<()> {
        if self.child.wait()?.success() { Ok(()) } else { Err(stopped()) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Reads any number of files and commits, through two processes.
pub struct Objects {
    blobs: Process,
    trees: Process,
}

impl Objects {
    pub fn new(repository: &Repository) -> Result<Self> {
        let start = |arguments| Process::start(repository.command(arguments).env("GIT_FLUSH", "1"));
        Ok(Self {
            blobs: start(&["cat-file", "--batch", "--follow-symlinks"])?,
            trees: start(&["diff-tree", "--stdin", "-r", "-z", "--no-commit-id", "--no-renames"])?,
        })
    }

    /// A file as a commit has it. `None` if there is none, or it is larger than [`LARGEST`].
    pub fn file(&mut self, commit: &str, path: &Path) -> Result<Option<Vec<u8>>> {
        // git stops at a path that leaves the tree, and would take a line break for the end of the name.
        let is_inside = path.components().all(|part| matches!(part, Component::Normal(_)));
        let path = path.as_os_str().as_bytes();
        if !is_inside || path.iter().any(u8::is_ascii_control) {
            return Ok(None);
        }
        self.blob([commit.as_bytes(), b":", path].concat())
    }

    /// As [`Objects::file`], for any name that git has for a blob.
    pub fn blob(&mut self, name: impl Into<Vec<u8>>) -> Result<Option<Vec<u8>>> {
        self.object(&name.into(), "blob")
    }

    /// If `git revert` made a commit, the first parent of the one that it undid.
    pub fn before_what_it_reverts(&mut self, commit: &str) -> Result<Option<ObjectId>> {
        let Some(reverted) = self.id_in_commit(commit, "This reverts commit ")? else {
            return Ok(None);
        };
        self.id_in_commit(&reverted, "parent ")
    }

    /// The id that follows `start` on the first line of a commit's headers or message that starts so.
    fn id_in_commit(&mut self, commit: &str, start: &str) -> Result<Option<ObjectId>> {
        let bytes = self.object(commit.as_bytes(), "commit")?.unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let rest = text.lines().find_map(|line| line.strip_prefix(start)).unwrap_or_default();
        let id: String = rest.chars().take_while(char::is_ascii_hexdigit).collect();
        Ok((id.len() >= 7).then_some(id))
    }

    fn object(&mut self, name: &[u8], kind: &str) -> Result<Option<Vec<u8>>> {
        self.blobs.send(&[name, b"\n"].concat())?;
        let mut head = Vec::new();
        if self.blobs.output.read_until(b'\n', &mut head)? == 0 {
            return Err(stopped());
        }
        // `ID TYPE SIZE`, or `WHAT SIZE` for a symlink that leads nowhere, or `NAME missing`.
        let head = String::from_utf8_lossy(&head);
        let mut words = head.trim_end().rsplit(' ');
        let Some(size) = words.next().and_then(|size| size.parse::<u64>().ok()) else {
            return Ok(None);
        };
        let mut content = (&mut self.blobs.output).take(size + 1);
        if words.next() != Some(kind) || size > LARGEST {
            io::copy(&mut content, &mut io::sink())?;
            return Ok(None);
        }
        let mut bytes = Vec::with_capacity(crate::library::text::saturating_usize(size + 1));
        content.read_to_end(&mut bytes)?;
        bytes.pop();
        Ok(Some(bytes))
    }

    /// All the files that differ between a commit and its parent.
    pub fn changes(&mut self, commit: &str, parent: &str) -> Result<Vec<Change>> {
        // git repeats a line that names no commit, which shows where its answer ends.
        self.trees.send(format!("{commit} {parent}\n.\n").as_bytes())?;
        let changes = read_changes(&mut self.trees.output)?;
        self.trees.output.read_exact(&mut [0; 2]).map_err(|_| stopped())?;
        Ok(changes)
    }
}

/// Reads entries of git's raw diff format, as `-z` prints them, until something else comes.
pub fn read_changes(output: &mut impl BufRead) -> io::Result<Vec<Change>> {
    let mut changes = Vec::new();
    while output.fill_buf()?.starts_with(b":") {
        // `:MODE MODE ID ID STATUS`
        let head = String::from_utf8_lossy(&read_field(output)?).into_owned();
        let words: Vec<_> = head.split(' ').collect();
        let [_, _, old, new, status] = words[..] else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let id = |id: &str| id.bytes().any(|digit| digit != b'0').then(|| id.to_owned());
        let path = path_of(&read_field(output)?);
        let second = status.starts_with(['R', 'C']).then(|| read_field(output)).transpose()?;
        changes.push(Change {
            path,
            old: id(old),
            new: id(new),
            renamed_to: second.as_deref().map(path_of),
        });
    }
    Ok(changes)
}

/// Reads up to the next NUL, and leaves that out. It is empty at the end of the output.
pub fn read_field(output: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut field = Vec::new();
    output.read_until(0, &mut field)?;
    field.pop();
    Ok(field)
}

/// A path from its bytes, as git prints them with `-z`.
pub fn path_of(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

fn fields(output: &[u8]) -> impl Iterator<Item = &[u8]> {
    output.split(|&byte| byte == 0).filter(|field| !field.is_empty())
}

fn cannot_start(error: io::Error) -> Failure {
    Failure(format!("cannot run git: {error}; install it, and put it on PATH"))
}

/// The error for a git process that ended, or answered out of turn, while it was being read.
pub fn stopped() -> Failure {
    Failure(
        "git stopped while reading the history; try git fsck, or a clone made without --filter"
            .into(),
    )
}
