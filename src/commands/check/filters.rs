//! Files that git converts on their way into the repository, so that an old version lacks what the work tree showed.

use std::{
    borrow::Cow,
    collections::{BTreeSet, HashSet},
    path::{Path, PathBuf},
    sync::LazyLock,
};

use regex::bytes::{NoExpand, Regex};

use super::{Result, Workspace, git::output_of};

/// The most paths in one command line.
const BATCH: usize = 200;

static EXPANDED_ID: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"\$Id: [0-9a-f]{40,64} \$").ok());
static BARE_ID: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"\$Id\$").ok());

/// Those of `paths` that pass through a filter in this clone, as the files in Git LFS do.
pub fn filtered<'a>(
    workspace: &Workspace,
    paths: impl Iterator<Item = &'a Path>,
) -> Result<HashSet<PathBuf>> {
    let repository = &workspace.repository;
    let pattern = r"^filter\..*\.(clean|smudge|process)$";
    let keys = repository.lines(&["config", "--name-only", "--get-regexp", pattern]);
    let is_set_up = |name: &[u8]| {
        let start = format!("filter.{}.", String::from_utf8_lossy(name));
        keys.iter().any(|key| key.starts_with(&start))
    };
    // Each path, and the one that git knows its file by. A file that is gone has no other.
    let mut pairs = Vec::new();
    for path in paths.filter(|_| !keys.is_empty()).collect::<BTreeSet<_>>() {
        pairs.extend(workspace.real_path(path).ok().map(|real| (path, real)));
    }
    let mut filtered = HashSet::new();
    for batch in pairs.chunks(BATCH) {
        let mut command = repository.command(&["check-attr", "-z", "filter", "--"]);
        command.args(batch.iter().map(|(_, real)| Path::new(".").join(real)));
        let output = output_of(command)?;
        // Three fields for each: its path, `filter`, and the filter's name.
        let names = output.split(|&byte| byte == 0).skip(2).step_by(3);
        for ((path, _), name) in batch.iter().zip(names) {
            if is_set_up(name) {
                filtered.insert(path.to_path_buf());
            }
        }
    }
    Ok(filtered)
}

/// Whether git sees no change between a commit's file at `old` and the work tree's at `new`, after its filter.
pub fn is_unchanged(workspace: &Workspace, commit: &str, old: &Path, new: &Path) -> bool {
    let real = |path: &Path| workspace.real_path(path).unwrap_or(path.to_owned());
    let mut name = std::ffi::OsString::from(format!("{commit}:"));
    name.push(real(old));
    let mut then = workspace.repository.command(&["rev-parse"]);
    then.arg(name);
    let mut now = workspace.repository.command(&["hash-object", "--"]);
    now.arg(real(new));
    matches!((output_of(then), output_of(now)), (Ok(then), Ok(now)) if then == now)
}

/// An `old` version from the history, with each `$Id$` as the attribute `ident` has expanded it in the `new` one.
pub fn with_ident(old: Vec<u8>, new: &[u8]) -> Vec<u8> {
    if memchr::memmem::find(&old, b"$Id$").is_some()
        && let (Some(expanded), Some(bare)) = (&*EXPANDED_ID, &*BARE_ID)
        && let Some(id) = expanded.find(new)
        && let Cow::Owned(replaced) = bare.replace_all(&old, NoExpand(id.as_bytes()))
    {
        return replaced;
    }
    old
}
