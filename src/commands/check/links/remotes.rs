//! Which URLs of a code host, such as GitHub, lead to the files of this repository.

use super::Reason;
use crate::commands::check::git::Repository;

/// What stands between a repository and a branch in the URL of a file, on GitHub, GitLab, and Gitea or Forgejo.
const FILE_PAGES: [&str; 8] =
    ["blob/", "blame/branch/", "blame/", "tree/", "-/blob/", "-/blame/", "-/tree/", "src/branch/"];
/// An SSH alias that has one of these in its name stands for no other host.
const KNOWN_HOSTS: [&str; 4] = ["github", "gitlab", "codeberg", "bitbucket"];

/// Where a repository is published, and its branches.
#[derive(Default)]
pub struct Remotes {
    pub(super) remotes: Vec<Remote>,
    /// The branches that the work tree stands for: the current one, and the default one that it will join.
    pub(super) own_branches: Vec<String>,
    /// The name of each other branch, and its ref.
    pub(super) other_branches: Vec<(String, String)>,
}

/// A file on a code host.
pub(super) struct HostedFile<'a> {
    /// The end of the URL that is its path from the repository's root.
    pub path: &'a str,
    /// The ref of its branch, unless the work tree stands for that.
    pub other_branch: Option<String>,
}

impl Remotes {
    /// Asks git.
    pub fn of(repository: &Repository) -> Self {
        let mut known = Self::default();
        known.own_branches.extend(["HEAD", "main", "master"].map(str::to_owned));
        // The first has the URLs as they are written, and the second as `insteadOf` rewrites them.
        for arguments in
            [&["config", "--get-regexp", r"^remote\..*\.(push)?url$"][..], &["remote", "-v"]]
        {
            for line in repository.lines(arguments) {
                known.remotes.extend(line.split_whitespace().nth(1).and_then(Remote::parse));
            }
        }
        if known.remotes.is_empty() {
            return known;
        }
        let format = "--format=%(HEAD) %(refname) %(symref)";
        for line in repository.lines(&["for-each-ref", format, "refs/heads", "refs/remotes"]) {
            let Some(full_name) = line[1..].split_whitespace().last() else { continue };
            let skipped = if full_name.starts_with("refs/heads/") { 2 } else { 3 };
            let Some(name) = full_name.splitn(skipped + 1, '/').nth(skipped) else { continue };
            if line.starts_with('*') || line.contains("/HEAD ") {
                known.own_branches.push(name.to_owned());
            } else {
                known.other_branches.push((name.to_owned(), full_name.to_owned()));
            }
        }
        known
    }

    /// The file that a URL names, if that is on a branch of one of the remotes.
    pub(super) fn file_at<'a>(&self, url: &'a str) -> Result<HostedFile<'a>, Reason> {
        let rest = url.strip_prefix("https://").or(url.strip_prefix("http://"));
        let (authority, path) =
            rest.and_then(|rest| rest.split_once('/')).ok_or(Reason::Elsewhere)?;
        let host = host_name(authority);
        for remote in self.remotes.iter().filter(|remote| remote.is_on(&host)) {
            if let Some((name, rest)) = path.split_at_checked(remote.path.len())
                && name.eq_ignore_ascii_case(&remote.path)
                && let Some(page) = rest.strip_prefix('/')
            {
                return self.file_on_page(page);
            }
        }
        let name = path.split('/').nth(1).map(str::to_lowercase);
        let has_the_name = |remote: &Remote| remote.path.rsplit('/').next() == name.as_deref();
        Err(if self.remotes.iter().any(has_the_name) {
            Reason::Namesake
        } else {
            Reason::Elsewhere
        })
    }

    /// The same, from the part of the URL that follows the repository.
    pub(super) fn file_on_page<'a>(&self, page: &'a str) -> Result<HostedFile<'a>, Reason> {
        let Some(rest) = FILE_PAGES.iter().find_map(|start| page.strip_prefix(start)) else {
            let is_pinned = page.starts_with("src/commit/") || page.starts_with("src/tag/");
            return Err(if is_pinned { Reason::Pinned } else { Reason::Unsupported });
        };
        let rest = rest.strip_prefix("refs/heads/").unwrap_or(rest);
        let after = |branch: &str| rest.strip_prefix(branch)?.strip_prefix('/');
        if let Some(path) = self.own_branches.iter().find_map(|name| after(name)) {
            return Ok(HostedFile { path, other_branch: None });
        }
        for (name, full_name) in &self.other_branches {
            if let Some(path) = after(name) {
                return Ok(HostedFile { path, other_branch: Some(full_name.clone()) });
            }
        }
        Err(Reason::Pinned)
    }
}

/// The URL of a remote, in lower case.
pub(super) struct Remote {
    host: String,
    /// Such as `owner/name`.
    path: String,
    /// SSH takes its host for a name in the user's settings, which a stranger's clone does not have.
    is_ssh: bool,
}

impl Remote {
    /// From any of git's forms, such as `https://host/owner/name.git` and `git@host:owner/name`.
    pub(super) fn parse(url: &str) -> Option<Self> {
        let (scheme, (authority, path)) = match url.split_once("://") {
            Some((scheme, rest)) => (scheme, rest.split_once('/')?),
            None => ("ssh", url.split_once(':')?),
        };
        let path = path.trim_matches('/');
        Some(Self {
            host: host_name(authority),
            path: path.strip_suffix(".git").unwrap_or(path).to_lowercase(),
            is_ssh: scheme.contains("ssh"),
        })
    }

    /// Whether its host is `host`, or an alias for it, such as `work`, `github-work` or `github.com-work`.
    fn is_on(&self, host: &str) -> bool {
        let names_another =
            KNOWN_HOSTS.iter().any(|name| self.host.contains(name) && !host.contains(name));
        let is_an_alias = self.host.contains(host) || !self.host.contains('.') && !names_another;
        self.host == host || self.is_ssh && is_an_alias
    }
}

/// Without a port, since a host has one for its pages and another for SSH.
fn host_name(authority: &str) -> String {
    let host =
        authority.rsplit('@').next().and_then(|host| host.split(':').next()).unwrap_or_default();
    host.to_lowercase().trim_start_matches("www.").trim_start_matches("ssh.").to_owned()
}
