//! From a link's address to a path in this repository.

use std::{
    ops::Range,
    path::{Component, Path, PathBuf},
};

use percent_encoding::percent_decode_str;

use super::{LinkedFile, Markup, ParsedLink, Syntax, range_of};
use crate::check::git::{Repository, path_of};

/// What stands between a repository and a branch in the URL of a file, on GitHub, GitLab, and Gitea or Forgejo.
const FILE_PAGES: [&str; 8] =
    ["blob/", "blame/branch/", "blame/", "tree/", "-/blob/", "-/blame/", "-/tree/", "src/branch/"];

/// What is known of the repository that decides where addresses lead.
#[derive(Default)]
pub struct Resolver {
    pub root: PathBuf,
    /// As `host/owner/name`, in lower case.
    pub remotes: Vec<String>,
    /// The branches that the work tree stands for: the current one, and the default one that it will join.
    pub own_branches: Vec<String>,
    /// The name of each other branch, and its ref.
    pub other_branches: Vec<(String, String)>,
}

/// A file on a code host such as GitHub.
struct HostedFile<'a> {
    /// The part of the URL that is its path from the repository's root.
    path: &'a str,
    /// As [`LinkedFile::other_branch`].
    other_branch: Option<String>,
}

impl Resolver {
    /// Asks git for the remotes and the branches.
    pub fn of(repository: &Repository) -> Self {
        let mut resolver = Self { root: repository.root.clone(), ..Self::default() };
        for line in repository.lines(&["remote", "-v"]) {
            resolver.remotes.extend(line.split_whitespace().nth(1).and_then(remote_name));
        }
        resolver.own_branches.extend(["HEAD", "main", "master"].map(str::to_owned));
        if resolver.remotes.is_empty() {
            return resolver;
        }
        let format = "--format=%(HEAD) %(refname) %(symref)";
        for line in repository.lines(&["for-each-ref", format, "refs/heads", "refs/remotes"]) {
            let Some(full_name) = line[1..].split_whitespace().last() else { continue };
            let skipped = if full_name.starts_with("refs/heads/") { 2 } else { 3 };
            let Some(name) = full_name.splitn(skipped + 1, '/').nth(skipped) else { continue };
            if line.starts_with('*') || line.contains("/HEAD ") {
                resolver.own_branches.push(name.to_owned());
            } else {
                resolver.other_branches.push((name.to_owned(), full_name.to_owned()));
            }
        }
        resolver
    }

    /// `None` if the link leads elsewhere, names a commit or a tag, or is made by a template.
    pub(super) fn resolve(
        &self,
        text: &str,
        parsed: &ParsedLink,
        doc: &Path,
    ) -> Option<LinkedFile> {
        let (address, folder) = (&text[parsed.address.clone()], doc.parent().unwrap_or(doc));
        let first_name = address.split('/').next().unwrap_or(address);
        if address.is_empty() || address.contains(['{', '}']) || address.starts_with("//") {
            return None;
        }
        // GitHub shows a doc under `/blob/BRANCH/`, so a link can climb out of that and back in.
        let climbed = address.get(3 * (folder.iter().count() + 2)..).filter(|rest| {
            rest.starts_with("blob/")
                && address[..address.len() - rest.len()]
                    .split_terminator('/')
                    .all(|name| name == "..")
        });
        let (path, base, other_branch) = if let Some(page) = climbed {
            let file = self.on_file_page(page)?;
            (file.path, PathBuf::new(), file.other_branch)
        } else if first_name.contains(':') {
            let file = self.on_code_host(address)?;
            (file.path, PathBuf::new(), file.other_branch)
        } else {
            let (path, base) = match (parsed.syntax, address.strip_prefix('/')) {
                (Syntax::Sphinx, Some(path)) => (path, self.nearest_with("conf.py", folder)),
                (Syntax::InlineUrl | Syntax::Url, Some(path)) => (path, PathBuf::new()),
                (Syntax::Snippet, None) => (address, self.base_of_snippet(address, folder)),
                _ => (address, folder.to_owned()),
            };
            (path, base, None)
        };
        let decoded = if parsed.syntax.is_url() { unescaped(path) } else { path.into() };
        // One page's link to another names an element there.
        if [doc, &decoded].iter().all(|path| Markup::of(path) == Some(Markup::Html))
            && !first_name.contains(':')
        {
            return None;
        }
        let at: Range<usize> = range_of(text, path);
        Some(LinkedFile { path: normalised(&base.join(decoded)), at, base, other_branch })
    }

    /// The file that a URL names, if that is on a branch of one of the remotes.
    fn on_code_host<'a>(&self, url: &'a str) -> Option<HostedFile<'a>> {
        let (authority, path) =
            url.strip_prefix("https://").or(url.strip_prefix("http://"))?.split_once('/')?;
        let host = host_name(authority);
        let rest = self.remotes.iter().find_map(|remote| {
            let name = remote.strip_prefix(&host)?.strip_prefix('/')?;
            path.get(name.len()..)?
                .strip_prefix('/')
                .filter(|_| path[..name.len()].eq_ignore_ascii_case(name))
        })?;
        self.on_file_page(rest)
    }

    /// The same, from the part of the URL that follows the repository.
    fn on_file_page<'a>(&self, rest: &'a str) -> Option<HostedFile<'a>> {
        let rest = FILE_PAGES.iter().find_map(|page| rest.strip_prefix(page))?;
        let rest = rest.strip_prefix("refs/heads/").unwrap_or(rest);
        let after = |branch: &str| rest.strip_prefix(branch)?.strip_prefix('/');
        if let Some(path) = self.own_branches.iter().find_map(|name| after(name)) {
            return Some(HostedFile { path, other_branch: None });
        }
        for (name, full_name) in &self.other_branches {
            if let Some(path) = after(name) {
                return Some(HostedFile { path, other_branch: Some(full_name.clone()) });
            }
        }
        None
    }

    /// PyMdown's `base_path` is a setting, so the usual ones are tried.
    fn base_of_snippet(&self, path: &str, folder: &Path) -> PathBuf {
        let project = self.nearest_with("mkdocs.yml", folder);
        let bases = [project.clone(), project.join("docs"), folder.to_owned(), PathBuf::new()];
        bases.into_iter().find(|base| self.root.join(base).join(path).is_file()).unwrap_or(project)
    }

    /// The nearest of a folder and those above it that has a file of this name, or else the root.
    fn nearest_with(&self, name: &str, folder: &Path) -> PathBuf {
        let found = folder.ancestors().find(|folder| self.root.join(folder).join(name).is_file());
        found.map(Path::to_owned).unwrap_or_default()
    }
}

/// The relative path from `folder` to `path`. Both must start from the same folder, and have no `..`.
pub fn relative(folder: &Path, path: &Path) -> PathBuf {
    let shared = folder.iter().zip(path).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    up.chain(path.iter().skip(shared)).collect()
}

/// From any of git's forms, such as `https://host/owner/name.git` and `git@host:owner/name`.
pub(super) fn remote_name(url: &str) -> Option<String> {
    let (authority, path) = match url.split_once("://") {
        Some((_, rest)) => rest.split_once('/')?,
        None => url.split_once(':')?,
    };
    let path = path.trim_matches('/');
    Some(format!(
        "{}/{}",
        host_name(authority),
        path.strip_suffix(".git").unwrap_or(path).to_lowercase()
    ))
}

/// Without a port, since a host has one for its pages and another for SSH.
fn host_name(authority: &str) -> String {
    let host =
        authority.rsplit('@').next().and_then(|host| host.split(':').next()).unwrap_or_default();
    host.to_lowercase().trim_start_matches("www.").trim_start_matches("ssh.").to_owned()
}

fn unescaped(path: &str) -> PathBuf {
    if !path.contains(['\\', '&', '%']) {
        return path.into();
    }
    let plain = path.replace('\\', "").replace("&amp;", "&");
    path_of(&percent_decode_str(&plain).collect::<Vec<_>>())
}

/// Without `.`, and with `..` only at its start, where it also stands for the file system's root.
fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => normal.push(name),
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            _ => normal.push(".."),
        }
    }
    normal
}
