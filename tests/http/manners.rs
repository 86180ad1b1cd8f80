//! Validators, ranges, compression, logs, metrics and the OpenAPI document.

use std::collections::HashSet;

use crate::support::*;

fn tag(reply: &Reply) -> String {
    reply.header("etag").unwrap().to_owned()
}

#[test]
fn each_slice_and_format_has_its_own_tag_which_replicas_share() {
    let (server, replica) = (Server::with(lines(1..=20_000)), Server::with(lines(1..=20_000)));
    let queries = [
        "",
        "L1",
        "L2",
        "L2&format=json",
        "L2&format=raw",
        "line=1,",
        "line=2,",
        "line=2,&format=json",
        "format=info",
    ];
    let tags = queries.map(|query| tag(&server.get(&format!("/a.txt?{query}"))));
    assert_eq!(tags.iter().collect::<HashSet<_>>().len(), tags.len());
    let revalidate = |query, tag: &str| {
        replica.get_with(
            &format!("/a.txt?{query}"),
            &[&format!("If-None-Match: \"x\", W/{}", tag.trim_start_matches("W/"))],
        )
    };
    for (query, tag) in queries.iter().zip(&tags) {
        let reply = revalidate(query, tag);
        assert_eq!(
            (reply.status, reply.body.len(), reply.header("etag")),
            (304, 0, Some(tag.as_str())),
            "{query}"
        );
    }
    replica.put("a.txt", lines(1..=20_000).replace("line", "LINE"));
    queries
        .iter()
        .zip(&tags)
        .for_each(|(query, tag)| assert_eq!(revalidate(query, tag).status, 200, "{query}"));
}

#[test]
fn replicas_agree_on_copies_of_a_large_file() {
    let text = "0123456789abcde\n".repeat(300_000);
    let (server, replica) = (Server::with(&text), Server::with(&text));
    for target in ["/a.txt", "/a.txt?line=9,"] {
        let tags =
            [&server, &replica].map(|server| tag(&Reply::read(server.send("HEAD", target, &[]))));
        assert_eq!(tags[0], tags[1], "{target}");
    }
}

#[test]
fn byte_ranges_apply_to_a_whole_raw_text() {
    let server = Server::with(THREE);
    let current = format!("If-Range: {}", tag(&server.get("/a.txt")));
    for (headers, status, body, content_range) in [
        (&["Range: bytes=4-6", &current][..], 206, "two", Some("bytes 4-6/14")),
        (&["Range: bytes=8-99"], 206, "three\n", Some("bytes 8-13/14")),
        (&["Range: bytes=-2"], 206, "e\n", Some("bytes 12-13/14")),
        (&["Range: bytes=4-6", "If-Range: \"old\""], 200, THREE, None),
        (&["Range: bytes=6-4"], 200, THREE, None),
        (&["Range: bytes=0-1,4-6"], 200, THREE, None),
        (&["Range: bytes=0-1", "Text-Fragment: L2"], 200, "two\n", None),
    ] {
        let reply = server.get_with("/a.txt", headers);
        assert_eq!(
            (reply.status, reply.text(), reply.header("content-range")),
            (status, body, content_range)
        );
    }
    let beyond = server.get_with("/a.txt", &["Range: bytes=14-"]);
    assert_eq!((beyond.status, beyond.header("content-range")), (416, Some("bytes */14")));
}

#[test]
fn if_match_needs_the_current_tag_and_with_a_range_its_strong_form() {
    let server = Server::with(THREE);
    for target in ["/a.txt", "/a.txt?L2", "/"] {
        let current = tag(&server.get(target));
        for (given, status) in [
            (&*current, 200),
            ("*", 200),
            (&format!("\"x\", {current}"), 200),
            ("\"x\"", 412),
            (&format!("W/{current}"), 200),
        ] {
            assert_eq!(
                server.get_with(target, &[&format!("If-Match: {given}")]).status,
                status,
                "{target} {given}"
            );
        }
    }
    let weak = format!("If-Match: W/{}", tag(&server.get("/a.txt")));
    assert_eq!(server.get_with("/a.txt", &[&weak, "Range: bytes=4-"]).status, 412);
    for range in ["Range: bytes=4-", "Range: bytes=99-"] {
        let refusal = server.get_with("/a.txt", &["If-Match: \"x\"", range]);
        assert_eq!(
            (refusal.error(), refusal.header("text-integrity")),
            ((412, "text-changed"), None)
        );
    }
}

#[test]
fn head_has_the_headers_of_get_and_other_methods_are_refused() {
    let server = Server::with(lines(1..=20_000));
    for target in ["/a.txt", "/a.txt?L2", "/-/health"] {
        let (get, head) = (server.get(target), Reply::read(server.send("HEAD", target, &[])));
        assert_eq!(
            (head.body.len(), head.header("content-length"), tag(&head)),
            (0, get.header("content-length"), tag(&get))
        );
        let refused = Reply::read(server.send("PUT", target, &[]));
        let allowed = if target == "/-/health" { "GET, HEAD" } else { "GET, HEAD, POST" };
        assert_eq!((refused.status, refused.header("allow")), (405, Some(allowed)));
    }
}

#[test]
fn conditions_come_before_a_range_which_only_a_get_has() {
    let server = Server::with(THREE);
    let head = |headers: &[&str]| Reply::read(server.send("HEAD", "/a.txt", headers));
    let known = format!("If-None-Match: {}", tag(&head(&[])));
    for reply in [head(&[&known]), server.get_with("/a.txt", &[&known, "Range: bytes=99-"])] {
        assert_eq!((reply.status, reply.header("content-length")), (304, None));
    }
    for range in ["Range: bytes=0-3", "Range: bytes=99-"] {
        let reply = head(&[range]);
        assert_eq!((reply.status, reply.header("content-length")), (200, Some("14")));
    }
}

#[test]
fn only_bodies_worth_it_are_compressed_and_their_tags_are_weak() {
    let server = Server::with(lines(1..=20_000));
    for (query, expected) in [("line=0,2000", lines(1..=2000)), ("line=0,", lines(1..=20_000))] {
        let reply = server.get(&format!("/a.txt?{query}"));
        assert_eq!(reply.header("content-encoding"), Some("gzip"));
        assert!(reply.ok() == expected && tag(&reply).starts_with("W/"));
    }
    for query in ["line=0,2000", "line=0,&format=json", "find=line&limit=all"] {
        let target = format!("/a.txt?{query}");
        let (get, head) = (server.get(&target), Reply::read(server.send("HEAD", &target, &[])));
        assert_eq!(get.header("content-encoding"), Some("gzip"));
        assert!(get.ok() == server.get_with(&target, &[UNCOMPRESSED]).ok());
        for name in ["content-encoding", "content-length", "etag"] {
            assert_eq!(head.header(name), get.header(name), "{name} of {query}");
        }
    }
    for (target, header) in [
        ("/a.txt?line=0,2000", "Accept-Encoding: gzip;q=0, identity;q=0"),
        ("/a.txt?line=0,1000", "Accept-Encoding: gzip"),
    ] {
        let reply = server.get_with(target, &[header]);
        assert!(reply.ok().starts_with("line 1\n") && reply.header("content-encoding").is_none());
    }
}

#[test]
fn errors_come_in_the_format_that_was_asked_for() {
    let server = Server::with(THREE);
    let problem = server.get_with("/missing", &["Accept: application/json"]);
    assert_eq!(problem.header("content-type"), Some("application/problem+json"));
    assert_eq!(
        (&problem.json()["status"], &problem.json()["code"]),
        (&404.into(), &"not-found".into())
    );
    let page = server.get_with("/missing", &["Accept: text/html"]);
    assert!(page.status == 404 && page.text().contains("role=\"alert\""));
    assert_eq!(page.header("x-content-type-options"), Some("nosniff"));
}

#[test]
fn the_json_log_ties_each_failure_to_its_request_id() {
    let server = Server::start(&["--log-format", "json"]);
    assert_eq!(
        server.get_with("/gone?x=1", &["X-Request-Id: abc-1"]).header("x-request-id"),
        Some("abc-1")
    );
    assert_ne!(server.get_with("/", &["X-Request-Id: a\"b"]).header("x-request-id"), Some("a\"b"));
    let entry: serde_json::Value = serde_json::from_str(&server.log()).unwrap();
    assert_eq!(
        [&entry["request_id"], &entry["path"], &entry["error"]],
        ["abc-1", "/gone", "not-found"]
    );
    assert_eq!(server.metric("requests_total{status=\"404\"}"), 1);
}
