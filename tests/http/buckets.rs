//! A store's refusals, from a mock. `scripts/check_bucket.py` tries all else on real servers.

use crate::support::*;

fn serve(store: &Origin) -> Server {
    let endpoint = store.url("");
    let variables = [
        ("AWS_ENDPOINT_URL", &*endpoint),
        ("AWS_ACCESS_KEY_ID", "id"),
        ("AWS_SECRET_ACCESS_KEY", "hush"),
    ];
    Server::of_root("s3://texts/public", |_, command| _ = command.envs(variables))
}

#[test]
fn each_refusal_names_its_cause() {
    for (status, header, code, error, cause) in [
        (
            301,
            "x-amz-bucket-region: eu-west-1",
            "PermanentRedirect",
            (502, "origin-failed"),
            "AWS_REGION to eu-west-1",
        ),
        (
            400,
            "X: y",
            "AuthorizationHeaderMalformed",
            (502, "origin-failed"),
            "AWS_REGION to ap-south-1",
        ),
        (403, "X: y", "AccessDenied", (403, "unreadable"), "s3:GetObject"),
        (403, "X: y", "SignatureDoesNotMatch", (502, "origin-failed"), "AWS_SECRET_ACCESS_KEY"),
        (404, "X: y", "NoSuchBucket", (502, "origin-failed"), "no such bucket"),
        (503, "Retry-After: 7", "SlowDown", (503, "busy"), "throttling"),
    ] {
        let body = format!("<Error><Code>{code}</Code><Region>ap-south-1</Region></Error>");
        let store = Origin::fixed(response(status, &[header], body));
        let server = serve(&store);
        for target in ["/a.txt?L1", "/folder/"] {
            let reply = server.get(target);
            assert!(reply.error() == error && reply.text().contains(cause), "{reply:?}");
            assert_eq!(reply.header("retry-after"), (status == 503).then_some("7"));
        }
        assert!(!server.log().contains("hush"));
    }
}

#[test]
fn a_transfer_that_is_cut_off_is_no_short_slice() {
    let headers =
        ["Content-Length: 99", "ETag: \"1\"", "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT"];
    let store = Origin::fixed([head(200, &headers), THREE.into()].concat());
    let reply = serve(&store).get("/a.txt?tail=1");
    assert!(reply.error() == (502, "origin-failed") && reply.text().contains("cut"), "{reply:?}");
}

#[test]
fn no_path_and_no_url_leads_outside_the_prefix() {
    let store = Origin::fixed(response(404, &[], ""));
    let server = serve(&store);
    for target in [
        "/../a",
        "/%2e%2e/a",
        "/..%2Fa",
        "//a",
        "/a//b",
        "/.env",
        "/a%00",
        "/a%0A",
        "/%FF",
        "/a/./",
    ] {
        assert_eq!(server.get(target).error(), (404, "not-found"), "{target}");
    }
    assert_eq!(server.fetch("s3://texts/private/a", "").error(), (400, "bad-parameter"));
    assert_eq!(store.seen().len(), 0);
    for target in ["/%252e%252e/a", "/%5C..%5Ca", "/a%3Facl", "/a%23b"] {
        server.get(target);
    }
    let keys = ["%252e%252e/a ", "%5c..%5ca ", "a%3facl ", "a%23b "];
    let objects: Vec<_> =
        store.seen().into_iter().filter(|request| !request.contains("list-type")).collect();
    assert_eq!(objects.len(), keys.len());
    for (request, key) in objects.iter().zip(keys) {
        assert!(request.starts_with(&format!("get /texts/public/{key}")), "{request}");
    }
}

#[test]
fn an_object_is_downloaded_whole_from_a_store_that_ignores_ranges() {
    let headers = ["ETag: \"1\"", "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT"];
    let store = Origin::fixed(response(200, &headers, lines(1..=500_000)));
    let server = serve(&store);
    assert_eq!(server.get("/a.log?L2").ok(), "line 2\n");
    assert_eq!(server.get("/a.log?tail=1").ok(), "line 500000\n");
    assert!(store.seen().iter().any(|request| request.contains("range: bytes")));
}

#[test]
fn an_object_without_years_takes_them_from_its_date() {
    let headers = ["ETag: \"a\"", "Last-Modified: Fri, 06 Jun 2014 00:00:00 GMT"];
    let store = Origin::fixed(response(200, &headers, "Jun  5 12:00:00 host a\n"));
    assert_eq!(serve(&store).get("/syslog?during=2014-06-05&count=1").ok(), "1\n");
}
