//! From a code host's page of a file to that file's raw text. Pure functions of the URL.
//!
//! On github.com, gitlab.com, gitea.com and codeberg.org, the page is never fetched. On any other host it is tried
//! first, and the raw URL only if the answer is HTML or an error.

use percent_encoding::percent_decode_str;
use url::Url;

/// Where the text is that a page shows.
#[derive(Debug, PartialEq, Eq)]
pub enum RawUrl {
    /// The host is known, so the page need not be fetched.
    Certain(Url),
    /// The path looks like such a page's, but any server may have a plain file there.
    Likely(Url),
}

/// For GitHub, GitLab, and Gitea or Forgejo. `url` has no fragment.
pub fn raw_url(url: &Url) -> Option<RawUrl> {
    let host = url.host_str().filter(|_| url.scheme().starts_with("http"))?;
    let host = host.strip_prefix("www.").unwrap_or(host);
    let is_on = |hosts: &[&str]| url.port().is_none() && hosts.contains(&host);
    let mut parts: Vec<&str> = url.path_segments()?.collect();
    let mut raw = url.clone();
    let is_certain;

    if is_on(&["github.com"]) {
        // /OWNER/REPOSITORY/blob/REF/PATH
        let [_, _, "blob" | "blame" | "raw", _, _, ..] = parts[..] else { return None };
        parts.remove(2);
        raw = Url::parse("https://raw.githubusercontent.com").ok()?;
        is_certain = true;
    } else if let Some(at) = find(&parts, |rest| matches!(rest, ["-", "blob" | "blame", _, _, ..]))
    {
        // /GROUP/…/PROJECT/-/blob/REF/PATH
        parts[at + 1] = "raw";
        is_certain = is_on(&["gitlab.com"]);
    } else if let Some(at) = find(&parts, |rest| {
        matches!(rest, ["src" | "blame", "branch" | "tag" | "commit", _, _, ..])
    }) {
        // /OWNER/REPOSITORY/src/branch/REF/PATH, perhaps under a prefix
        parts[at] = "raw";
        is_certain = is_on(&["codeberg.org", "gitea.com"]) && at == 2;
    } else if let [_, _, "blob", _, _, ..] = parts[..] {
        // GitHub on a company's own host
        parts[2] = "raw";
        is_certain = false;
    } else {
        return None;
    }
    raw.set_path(&parts.join("/"));
    Some(if is_certain { RawUrl::Certain(raw) } else { RawUrl::Likely(raw) })
}

/// Where GitHub, Gitea or Forgejo has the file in Git LFS whose pointer is at the raw URL `raw`. GitLab's raw URL
/// gives the file itself.
pub fn lfs_url(raw: &Url) -> Option<Url> {
    let mut url = raw.clone();
    if raw.host_str() == Some("raw.githubusercontent.com") {
        url.set_host(Some("media.githubusercontent.com")).ok()?;
        url.set_path(&format!("/media{}", raw.path()));
    } else {
        let mut parts: Vec<&str> = raw.path_segments()?.collect();
        let at =
            find(&parts, |rest| matches!(rest, ["raw", "branch" | "tag" | "commit", _, _, ..]))?;
        parts[at] = "media";
        url.set_path(&parts.join("/"));
    }
    Some(url)
}

/// The URLs in GitLab's API that a file's page or raw URL may stand for. There are several, since a branch's name
/// may have slashes too.
pub fn gitlab_api_urls(url: &Url) -> Vec<Url> {
    const MOST_IN_A_REF: usize = 4;
    let parts: Vec<&str> = url.path_segments().into_iter().flatten().collect();
    let at = find(&parts, |rest| matches!(rest, ["-", "blob" | "blame" | "raw", _, _, ..]));
    let Some(at) = at else { return Vec::new() };
    let (project, rest, mut urls) = (parts[..at].join("%2F"), &parts[at + 2..], Vec::new());
    for length in 1..rest.len().min(MOST_IN_A_REF + 1) {
        let (name, path) = (rest[..length].join("/"), rest[length..].join("%2F"));
        let mut api = url.clone();
        api.set_path(&format!("/api/v4/projects/{project}/repository/files/{path}/raw"));
        let name = percent_decode_str(&name).decode_utf8_lossy();
        api.query_pairs_mut().clear().append_pair("ref", &name).append_pair("lfs", "true");
        urls.push(api);
    }
    urls
}

/// The first place after the owner and the repository where the rest of the path `fits`.
fn find(parts: &[&str], fits: impl Fn(&[&str]) -> bool) -> Option<usize> {
    (2..parts.len()).find(|&at| fits(&parts[at..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raw(url: &str) -> Option<RawUrl> {
        raw_url(&url.parse().unwrap())
    }

    #[test]
    fn the_pages_of_known_hosts_lead_straight_to_their_text() {
        for (page, text) in [
            (
                "https://github.com/o/r/blob/main/src/a%20b.rs?plain=1",
                "https://raw.githubusercontent.com/o/r/main/src/a%20b.rs",
            ),
            (
                "http://www.github.com/o/r/blame/fix/x/blob/a.rs",
                "https://raw.githubusercontent.com/o/r/fix/x/blob/a.rs",
            ),
            (
                "https://gitlab.com/g/sub/p/-/blob/v1/-/blob/a.rs?ref_type=tags",
                "https://gitlab.com/g/sub/p/-/raw/v1/-/blob/a.rs?ref_type=tags",
            ),
            (
                "https://codeberg.org/o/r/src/commit/0abc/src/tag/a/b",
                "https://codeberg.org/o/r/raw/commit/0abc/src/tag/a/b",
            ),
        ] {
            assert_eq!(raw(page), Some(RawUrl::Certain(text.parse().unwrap())), "{page}");
        }
    }

    #[test]
    fn on_other_hosts_the_path_is_only_a_hint() {
        for (page, text) in [
            ("https://git.example/g/p/-/blob/main/a", "https://git.example/g/p/-/raw/main/a"),
            ("https://x.example/git/o/r/src/tag/v1/a", "https://x.example/git/o/r/raw/tag/v1/a"),
            ("https://github.com.example/o/r/blob/m/a", "https://github.com.example/o/r/raw/m/a"),
        ] {
            assert_eq!(raw(page), Some(RawUrl::Likely(text.parse().unwrap())), "{page}");
        }
    }

    #[test]
    fn github_keeps_the_files_of_lfs_on_another_host() {
        let raw = "https://raw.githubusercontent.com/o/r/main/a.csv".parse().unwrap();
        let stored = "https://media.githubusercontent.com/media/o/r/main/a.csv";
        assert_eq!(lfs_url(&raw).unwrap().as_str(), stored);
    }

    #[test]
    fn other_urls_are_left_alone() {
        for url in [
            "https://github.com/o/r",
            "https://github.com/o/r/tree/main/src",
            "https://github.com/o/r/blob/main",
            "https://github.com/o/r/releases/download/v1/a.txt",
            "https://gitlab.com/g/p/-/raw/main/a.rs",
            "https://example.org/src/branch/main/a.rs",
            "ftp://example.org/g/p/-/blob/main/a.rs",
        ] {
            assert_eq!(raw(url), None, "{url}");
        }
    }
}
