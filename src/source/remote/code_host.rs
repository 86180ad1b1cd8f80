//! From a code host's page of a file to that file's raw text. Pure functions of the URL.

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
