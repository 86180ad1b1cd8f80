//! The cache of remote texts, and its spool.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::support::*;

#[test]
fn a_text_is_reused_only_while_http_allows() {
    for (header, fetches, caching) in [
        ("X-None: 1", 1, "no-cache"),
        ("Cache-Control: max-age=60", 1, "no-cache"),
        ("Cache-Control: max-age=0", 3, "no-cache"),
        ("Cache-Control: private, max-age=60", 3, "private, no-cache"),
        ("Cache-Control: no-store", 3, "no-store"),
    ] {
        let origin = Origin::fixed(response(200, &[header], THREE));
        let server = origin.server(&[]);
        (0..3).for_each(|_| {
            assert_eq!(server.fetch(&origin.url("/"), "L1").header("cache-control"), Some(caching))
        });
        assert_eq!(origin.seen().len(), fetches, "{header}");
    }
}

#[test]
fn a_stale_text_is_revalidated_and_replaced_once_it_changes() {
    for (validator, condition) in [
        ("ETag: \"1\"", "if-none-match: \"1\""),
        ("ETag: \"1-gzip\"", "if-none-match: \"1-gzip\", \"1\""),
        ("Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT", "if-modified-since: mon"),
    ] {
        let count = AtomicUsize::new(0);
        let origin = Origin::start(move |request, out| {
            out.write_all(&match (count.fetch_add(1, Relaxed), request.contains(condition)) {
                (0, _) => response(200, &["Cache-Control: no-cache", validator], "old\n"),
                (1, true) => head(304, &[validator]),
                _ => response(200, &[], "new\n"),
            })
        });
        let server = origin.server(&[]);
        assert_eq!(
            [(); 3].map(|()| server.fetch(&origin.url("/"), "L1").ok().to_owned()),
            ["old\n", "old\n", "new\n"]
        );
    }
}

#[test]
fn a_text_that_goes_back_to_an_older_version_is_replaced() {
    let dates = [
        "Last-Modified: Tue, 02 Jan 2024 00:00:00 GMT",
        "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT",
    ];
    let tags = ["ETag: \"2\"", "ETag: W/\"1\""];
    for (validators, is_in_a_304, requests) in
        [(dates, true, 5), (dates, false, 5), (tags, true, 5)]
    {
        let version = std::sync::Arc::new(AtomicUsize::new(0));
        let present = version.clone();
        let origin = Origin::start(move |request, out| {
            let version = present.load(Relaxed);
            let headers = ["Cache-Control: no-cache", validators[version]];
            out.write_all(&if request.contains("\nif-") {
                head(304, if is_in_a_304 { &headers } else { &[] })
            } else {
                response(200, &headers, ["newer\n", "older\n"][version])
            })
        });
        let server = origin.server(&[]);
        for (now, text) in [(0, "newer\n"), (0, "newer\n"), (1, "older\n"), (1, "older\n")] {
            version.store(now, Relaxed);
            assert_eq!(server.fetch(&origin.url("/"), "L1").ok(), text, "{validators:?}");
        }
        assert_eq!(origin.seen().len(), requests);
    }
}

#[test]
fn a_short_lived_redirect_is_not_outlived_by_its_target() {
    let count = AtomicUsize::new(0);
    let origin = Origin::start(move |request, out| match request.split(' ').nth(1).unwrap() {
        "/latest" => out.write_all(&response(
            302,
            &["Cache-Control: no-cache", &format!("Location: /v{}", count.fetch_add(1, Relaxed))],
            "",
        )),
        path => out.write_all(&response(200, &["Cache-Control: max-age=9999"], path)),
    });
    let server = origin.server(&[]);
    assert_eq!(
        [(); 2].map(|()| server.fetch(&origin.url("/latest"), "").ok().to_owned()),
        ["/v0", "/v1"]
    );
}

#[test]
fn concurrent_requests_share_one_download() {
    let origin = Origin::held(Vec::new(), response(200, &[], THREE));
    let server = origin.server(&[]);
    let target = format!("/?url={}&L2", origin.url("/"));
    let requests = [(); 12].map(|()| server.send("GET", &target, &[]));
    server.wait_until_idle();
    origin.release();
    for request in requests {
        assert_eq!(Reply::read(request).ok(), "two\n");
    }
    assert_eq!(origin.seen().len(), 1);
}

#[test]
fn the_spool_keeps_to_its_budget_by_dropping_the_idlest_text() {
    let origin = Origin::fixed(response(200, &["Cache-Control: max-age=600"], "x".repeat(400_000)));
    let server = origin.server(&["--spool-size", "1MB"]);
    for (path, fetches) in [("/a", 1), ("/b", 2), ("/a", 2), ("/c", 3), ("/a", 3), ("/b", 4)] {
        assert_eq!(server.fetch(&origin.url(path), "format=info").json()["bytes"], 400_000);
        assert_eq!(origin.seen().len(), fetches, "{path}");
    }
    eventually("the gauge shows two texts", || server.metric("spool_bytes") == 800_000);
}

#[test]
fn a_spool_that_cannot_be_written_is_a_clear_error_that_recovers() {
    let origin = Origin::fixed(response(200, &[], THREE));
    let folder = tempfile::tempdir().unwrap();
    let server = origin.server(&["--spool-dir", folder.path().to_str().unwrap()]);
    std::fs::remove_dir(&folder).unwrap();
    let reply = server.fetch(&origin.url("/"), "L1");
    assert!(reply.error() == (503, "busy") && reply.text().contains("spool-dir"), "{reply:?}");
    std::fs::create_dir(&folder).unwrap();
    assert_eq!(server.fetch(&origin.url("/"), "L1").ok(), "one\n");
}

#[test]
fn a_stalled_download_that_nobody_reads_gives_way_and_is_not_served_stale() {
    let count = AtomicUsize::new(0);
    let origin = Origin::start(move |_, out| {
        let text = format!("v{}\n", count.fetch_add(1, Relaxed)).repeat(5000);
        out.write_all(
            &[head(200, &["Cache-Control: no-cache", "Content-Length: 999999"]), text.into()]
                .concat(),
        )?;
        stall()
    });
    let server = origin.server(&["--max-downloads", "1"]);
    server.put("a.gz", gzip(THREE));
    assert_eq!(server.fetch(&origin.url("/"), "L1").ok(), "v0\n");
    assert_eq!(server.get("/a.gz?L1").ok(), "one\n");
    let server = origin.server(&[]);
    assert_eq!(server.fetch(&origin.url("/"), "L1").ok(), "v1\n");
    eventually("it is fetched again", || server.fetch(&origin.url("/"), "L1").ok() == "v2\n");
}

#[test]
fn polls_for_progress_start_no_download_of_their_own() {
    let origin = Origin::start(|_, out| {
        out.write_all(&[head(200, &["Cache-Control: no-store"]), lines(1..=2000).into()].concat())?;
        stall()
    });
    let server = origin.server(&[]);
    let fetches = |path: &str| origin.seen().iter().filter(|head| head.contains(path)).count();
    let _waiting = server.send("GET", &format!("/?url={}&tail=1", origin.url("/polled")), &[]);
    eventually("the download starts", || fetches("/polled") == 1);
    // Any request shares a download that has only just begun. A later download shows when that is over.
    eventually("an ordinary request starts a download of its own", || {
        assert_eq!(server.fetch(&origin.url("/later"), "L1").ok(), "line 1\n");
        fetches("/later") == 2
    });
    for _ in 0..4 {
        assert!(server.fetch(&origin.url("/polled"), "format=progress").json()["bytes"].is_null());
    }
    assert_eq!(fetches("/polled"), 1);
}
