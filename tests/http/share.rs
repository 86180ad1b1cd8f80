//! Share links.

use std::{fs, time::Duration};

use crate::support::*;

const OWNER: &str = "Authorization: Bearer sesame";
const BROWSER: &str = "Accept: text/html,application/xhtml+xml,*/*;q=0.8";
const SHARED: &str = "the shared words\n";

/// All that is not to be shared has the word "private" in it.
fn notes() -> String {
    let others = |word: &str| (1..=30).map(|n| format!("private {word} {n}\n")).collect::<String>();
    others("start") + SHARED + &others("end")
}

fn private(keys: &str, flags: &[&str]) -> Server {
    let server = Server::prepared(|folder, command| {
        let keys: String = keys.chars().map(|key| key.to_string().repeat(32) + "\r\n").collect();
        fs::write(folder.path().join("token"), "sesame").unwrap();
        fs::write(
            folder.path().join("keys"),
            format!("\u{FEFF}# a comment that is as long as a secret\r\n{keys}\r\n"),
        )
        .unwrap();
        command.args(["--token-file", "token", "--share-key-file", "keys", "--log-level", "debug"]);
        command.args(flags);
    });
    server.put("notes.txt", notes());
    server
}

/// The path of a new link.
fn share(server: &Server, target: &str) -> String {
    let reply = server.get_with(&format!("{target}&format=share"), &[OWNER]);
    let link = reply.ok().strip_prefix(&format!("http://{}", server.address)).unwrap();
    link.strip_suffix('\n').unwrap().to_owned()
}

#[track_caller]
fn assert_keeps_the_rest(reply: &Reply, what: &str) {
    let all = reply.head.replace("private, no-store", "") + reply.text();
    assert!(!all.contains("private"), "{what}: {all}");
}

#[test]
fn it_opens_its_passage_in_three_formats_with_no_token() {
    let server = private("a", &[]);
    let link = share(&server, "/notes.txt?L31");
    let text = server.get(&format!("{link}?utm_source=chat&fbclid=1&s=20&Lines=2"));
    assert_eq!((text.ok(), text.fragment()), (SHARED, "line=30,31"));
    assert_eq!(server.get(&format!("{link}?format=json")).json()["slices"][0]["text"], SHARED);
    assert_eq!(server.get(&format!("{link}?numbers=1")).ok(), format!("31:{SHARED}"));

    let page = server.get_with(&format!("{link}?lang=en"), &[BROWSER]);
    assert_eq!(page.shown(), SHARED);
    assert!([">notes.txt<", ">line 31<", ">excerpt<"].iter().all(|part| page.ok().contains(part)));
    let assets = regex::Regex::new(r#""\./\.\./\.\.(/-/static/[^"]+)""#).unwrap();
    let statuses: Vec<_> =
        assets.captures_iter(page.ok()).map(|asset| server.get(&asset[1]).status).collect();
    assert_eq!(statuses, [200; 5]);

    for reply in [text, page, server.get("/-/s/x")] {
        let headers = ["cache-control", "x-robots-tag", "referrer-policy"]
            .map(|name| reply.header(name).unwrap());
        assert_eq!(headers, ["private, no-store", "noindex, nofollow", "no-referrer"]);
    }
}

#[test]
fn no_parameter_or_header_shows_any_other_text() {
    let server = private("a", &[]);
    server.put("one line.txt", "\x1b]8;;private\x07private start, the shared words, private end\n");
    let document = server.get_with("/-/openapi.json", &[OWNER]).json();
    let mut asked = vec!["window=end".to_owned(), "window=from:0".into(), "L1-L99".into()];
    for path in document["paths"].as_object().unwrap().values() {
        for parameter in path["get"]["parameters"].as_array().into_iter().flatten() {
            let listed = parameter["schema"]["enum"].as_array().into_iter().flatten();
            let usual =
                ["1", "50", "0,999", "line=0,99", "priv.te", "rivate", "all", "UTF-16", "rust"];
            let values = listed.flat_map(|value| value.as_str()).chain(usual);
            asked.extend(
                values.map(|value| format!("{}={value}", parameter["name"].as_str().unwrap())),
            );
        }
    }
    asked.sort();
    asked.dedup();
    assert!(asked.len() > 300 && asked.contains(&"context=50".into()));

    for link in [share(&server, "/notes.txt?L31"), share(&server, "/one%20line.txt?char=28,44")] {
        let mut shown = 0;
        for query in &asked {
            for accept in ["Accept: */*", "Accept: application/json", BROWSER] {
                let reply = server.get_with(&format!("{link}?{query}"), &[accept]);
                assert_keeps_the_rest(&reply, query);
                assert_eq!(
                    reply.status == 200,
                    reply.text().contains("the shared words"),
                    "{query}"
                );
                shown += usize::from(reply.status == 200);
            }
            let url = escaped(&format!("http://{}{link}?{query}", server.address));
            assert_keeps_the_rest(&server.get(&format!("/-/oembed?url={url}")), query);
        }
        assert!(shown > 30);
        for header in ["Range: bytes=0-999", "Text-Fragment: L1-L99", "If-Match: \"1\"", OWNER] {
            assert_keeps_the_rest(&server.get_with(&link, &[header]), header);
        }
    }
}

#[test]
fn nothing_else_is_opened_to_outsiders() {
    let server = private("a", &[]);
    let (link, base) = (share(&server, "/notes.txt?L31"), format!("http://{}", server.address));
    let oembed =
        |url: &str| server.get(&format!("/-/oembed?url={}", escaped(&format!("{base}{url}"))));
    assert!(
        oembed(&format!("{link}#L1")).json()["html"]
            .as_str()
            .unwrap()
            .contains(&format!("{link}?format=embed"))
    );
    assert_eq!(oembed("/notes.txt?L1&x=/-/s/").status, 401);
    assert_eq!(oembed("/-/s/../../notes.txt").status, 401);
    assert_eq!(oembed("/notes.txt/-/s/").status, 403);
    for (target, status) in [
        ("/notes.txt?L31&format=share", 401),
        ("/-/metrics", 401),
        ("/-/s/", 403),
        ("/-/s/../../notes.txt", 403),
        ("/-/static/", 404),
        ("/-/static/?url=http://127.0.0.1/", 404),
        ("/-/static/../../notes.txt", 404),
    ] {
        assert_eq!(server.get(target).status, status, "{target}");
    }
    fs::remove_file(server.path("notes.txt")).unwrap();
    server.put("notes.txt/private.txt", "");
    let reply = server.get(&link);
    assert_keeps_the_rest(&reply, "a folder in its place");
    assert_eq!(reply.error(), (404, "not-found"));
}

#[test]
fn it_follows_its_passage_until_that_changes() {
    let server = private("a", &[]);
    let link = share(&server, "/notes.txt?L31");
    server.put("notes.txt", utf16le(&format!("\u{FEFF}private title\n{}", notes())));
    assert_eq!((server.get(&link).ok(), server.get(&link).fragment()), (SHARED, "line=31,32"));
    for now in [notes().replace("shared", "private"), "private\n".repeat(99), "\0\x01".repeat(999)]
    {
        server.put("notes.txt", now);
        for query in ["", "edited=show", "invalid=ignore", "format=embed", "format=json"] {
            let reply = server.get(&format!("{link}?{query}"));
            assert_keeps_the_rest(&reply, query);
            assert_eq!(
                (reply.error(), reply.header("text-suggestion")),
                ((412, "text-changed"), None)
            );
        }
    }
}

#[test]
fn two_readers_get_only_the_passage_of_a_log_that_grows_and_is_rotated() {
    let server = private("a", &[]);
    server.put("app.log", notes());
    let link = share(&server, "/app.log?L31");
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for _ in 0..100 {
                    let reply = server.get(&link);
                    assert!(
                        reply.text() == SHARED || matches!(reply.status, 404 | 412 | 503),
                        "{reply:?}"
                    );
                }
            });
        }
        for round in 0..40 {
            server.append("app.log", "private more\n");
            fs::rename(server.path("app.log"), server.path("app.log.1")).unwrap();
            server.put("app.log", notes().replace("shared", ["private", "shared"][round % 2]));
        }
    });
    assert_eq!(server.get(&link).ok(), SHARED);
}

#[test]
fn the_end_of_a_log_stays_where_it_was_and_a_large_passage_streams() {
    let server = private("a", &[]);
    server.put("app.log", lines(1..=600_000));
    let (end, most) = (share(&server, "/app.log?tail=2"), share(&server, "/app.log?line=1,"));
    server.append("app.log", "private\n");
    assert_eq!(server.get(&end).ok(), lines(599_999..=600_000));
    let reply = server.get(&most);
    assert!(reply.ok() == lines(2..=600_000) && reply.header("etag").is_none());
}

#[test]
fn it_expires_and_any_replica_with_its_key_opens_it() {
    let server = private("a", &[]);
    let link = share(&server, "/notes.txt?L31");
    let expires =
        humantime::parse_rfc3339(server.get(&link).header("text-expires").unwrap()).unwrap();
    let left = expires.duration_since(std::time::SystemTime::now()).unwrap();
    assert!(Duration::from_secs(7 * 24 * 3600) - left < Duration::from_secs(600));

    let rotated = private("ba", &[]);
    assert_eq!(rotated.get(&link).ok(), SHARED);
    assert_eq!(server.get(&share(&rotated, "/notes.txt?L31")).error(), (403, "share-invalid"));
    assert_eq!(Server::start(&[]).get(&link).error(), (403, "share-invalid"));
    let brief = share(&server, "/notes.txt?L31&expires=50ms");
    eventually("it expires", || server.get(&brief).error() == (410, "share-expired"));
}

#[test]
fn a_remote_text_keeps_its_url_to_itself_and_is_not_fetched_for_a_bad_token() {
    let origin = Origin::fixed(response(200, &["Cache-Control: no-store"], notes()));
    let server = private("a", &["--allow-private", "127.0.0.1"]);
    let url = origin.url("/private-id/notes.txt?key=private#L31").replace("//", "//me:private@");
    let link = share(&server, &format!("/?url={}", escaped(&url)));
    let page = server.get_with(&link, &[BROWSER]);
    assert_keeps_the_rest(&page, "the page");
    assert!(
        page.shown() == SHARED && page.ok().contains(&format!("{}/…/notes.txt", origin.port()))
    );

    let fetches = origin.seen().len();
    assert_eq!(server.get(&link[..link.len() - 1]).error(), (403, "share-invalid"));
    assert_eq!(origin.seen().len(), fetches);
    let denied = private("a", &[]).get(&link);
    assert!(denied.error() == (403, "remote-denied") && !denied.text().contains("127.0.0.1"));
}

#[test]
fn a_request_that_might_share_more_than_it_says_is_refused() {
    let server = private("a", &[]);
    for query in [
        "",
        "L31&find=shared",
        "L31&during=1h",
        "L31&ansi=strip",
        "L31&expire=1h",
        "L31&expires=soon",
        "L31&expires=0s",
        "L31&expires=7",
        "L31&expires=999y",
        "line=5",
        "L999",
        "line=x&invalid=ignore",
        "L1;length=1&invalid=ignore",
    ] {
        let reply = server.get_with(&format!("/notes.txt?{query}&format=share"), &[OWNER]);
        assert!(matches!(reply.status, 400 | 412), "{query}: {reply:?}");
    }
    assert_eq!(Server::with(THREE).get("/a.txt?L1&format=share").error(), (400, "bad-parameter"));
}

#[test]
fn another_site_cannot_make_one() {
    let server = private("a", &["--cors-origin", "*"]);
    let own = format!("Referer: http://{}/notes.txt", server.address);
    for (header, status) in [
        ("Sec-Fetch-Site: cross-site", 403),
        ("Sec-Fetch-Site: same-site", 403),
        ("Origin: https://example.org", 403),
        ("Origin: null", 403),
        ("Referer: https://example.org/", 403),
        ("Sec-Fetch-Site: same-origin", 200),
        (&own, 200),
    ] {
        assert_eq!(
            server.get_with("/notes.txt?L1&format=share", &[OWNER, header]).status,
            status,
            "{header}"
        );
    }
}

#[test]
fn tokens_stay_out_of_the_log_and_the_metrics() {
    let server = private("a", &[]);
    let link = share(&server, "/notes.txt?L31");
    let oembed = format!("/-/oembed?url={}", escaped(&format!("http://{}{link}", server.address)));
    for target in [
        link.clone(),
        format!("{link}x"),
        format!("/text{link}"),
        link.replacen("/s/", "/S/", 1),
        format!("/{}", escaped(&link)),
        oembed,
    ] {
        server.get(&target);
    }
    let all = server.log() + server.get_with("/-/metrics", &[OWNER]).ok();
    let pieces = link.split(['-', '_', '/']).filter(|piece| piece.len() > 12);
    assert!(
        all.contains("/-/s/TOKEN") && pieces.map(|piece| all.contains(piece)).max() == Some(false)
    );
}

#[test]
fn a_bad_key_file_stops_the_start_with_the_cure() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("short"), "k".repeat(32) + "\nhunter2\n").unwrap();
    fs::write(folder.path().join("empty"), "\n").unwrap();
    for (name, cause) in
        [("short", "line 2 has 7 bytes"), ("empty", "no secret"), ("missing", "cannot read")]
    {
        let output = binary()
            .args(["serve", "--listen", "127.0.0.1:0", "--share-key-file", name])
            .current_dir(&folder)
            .output()
            .unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            message.contains(cause)
                && message.contains("openssl rand")
                && !message.contains("hunter2"),
            "{message}"
        );
    }
}

#[test]
fn a_link_is_made_from_a_quote_and_takes_none() {
    let server = private("k", &[]);
    let link = share(&server, "/notes.txt?quote=Shared+words");
    assert_eq!(server.get(&link).ok(), "shared words");
    for query in ["quote=private", "format=selectors", "during=1h", "entries=1"] {
        assert_eq!(server.get(&format!("{link}?{query}")).error(), (400, "bad-parameter"));
    }
    assert_eq!(Reply::read(server.send("POST", "/notes.txt", &[])).status, 401);
    let doubtful = server.get_with("/notes.txt?quote=private&format=share", &[OWNER]);
    assert_eq!(doubtful.header("text-notice"), Some("ambiguous"));
}
