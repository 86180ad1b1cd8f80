//! The token, the `Host` check and CORS.

use crate::support::*;

fn with_token(flags: &[&str]) -> Server {
    Server::prepared(|folder, command| {
        std::fs::write(folder.path().join("token"), "\u{FEFF}s3:cret\r\n").unwrap();
        std::fs::write(folder.path().join("root/a.txt"), THREE).unwrap();
        command.args(["--token-file", "token", "--log-level", "debug"]).args(flags);
    })
}

#[test]
fn a_token_guards_everything_but_health() {
    let server = with_token(&[]);
    for target in
        ["/a.txt", "/missing", "/", "/-/metrics", "/-/openapi.json", "/-/health/../../a.txt"]
    {
        for headers in [
            &[][..],
            &["Authorization: Bearer s3:cre"],
            &["Authorization: Basic !"],
            &["Accept-Encoding: gzip"],
        ] {
            let reply = server.get_with(target, headers);
            assert!(
                reply.error() == (401, "unauthorized")
                    && reply.header("www-authenticate").is_some(),
                "{target}"
            );
        }
    }
    assert_eq!(server.get("/-/health").ok(), "ok\n");
    for header in ["Authorization: Bearer s3:cret", "Authorization: basic YW55OnMzOmNyZXQ="] {
        let reply = server.get_with("/a.txt", &[header]);
        assert_eq!((reply.ok(), reply.header("cache-control")), (THREE, Some("private, no-cache")));
    }
    assert!(!server.log().contains("s3:cre"));
}

#[test]
fn a_loopback_listener_answers_only_to_its_own_names() {
    let server = Server::start(&["--public-url", "https://text.example.org/"]);
    for (hosts, status) in [
        ("localhost LOCALHOST:80 app.localhost 127.0.0.1:9 [::1] [::1]:8080 text.example.org", 200),
        ("evil.example localhost.evil.example 127.0.0.1.evil.example:80 example.org 10.0.0.1", 403),
    ] {
        hosts.split(' ').for_each(|host| {
            assert_eq!(server.get_with("/", &[&format!("Host: {host}")]).status, status, "{host}")
        });
    }
}

#[test]
fn a_listener_on_every_address_checks_the_host_if_it_is_told_to() {
    for (flags, status) in
        [(&["--listen", "0.0.0.0:0"][..], 200), (&["--listen", "0.0.0.0:0", "--check-host"], 403)]
    {
        let server = Server::start(flags);
        assert_eq!(server.get_with("/", &["Host: localhost:8080"]).status, 200);
        assert_eq!(server.get_with("/", &["Host: evil.example:8080"]).status, status);
    }
}

#[test]
fn a_request_needs_exactly_one_host_unless_it_is_of_http_1_0() {
    use std::io::Write;
    let server = Server::start(&[]);
    for (rest, status) in
        [("1.1", 400), ("1.0", 200), ("1.1\r\nHost: localhost\r\nHost: localhost", 400)]
    {
        let mut stream = server.connect();
        write!(stream, "GET /-/health HTTP/{rest}\r\nConnection: close\r\n\r\n").unwrap();
        assert_eq!(Reply::read(stream).status, status, "{rest}");
    }
}

#[test]
fn cors_is_for_listed_origins_only_and_exposes_the_text_headers() {
    let server = with_token(&["--cors-origin", "https://docs.example.org/"]);
    let from = |origin: &str| {
        server
            .get_with("/a.txt?L1", &[&format!("Origin: {origin}"), "Authorization: Bearer s3:cret"])
    };
    let allowed = from("https://docs.example.org");
    assert_eq!(allowed.header("access-control-allow-origin"), Some("https://docs.example.org"));
    assert!(
        allowed
            .header("access-control-expose-headers")
            .unwrap()
            .contains("text-fragment,text-integrity")
    );
    let vary: Vec<_> = allowed.head.lines().filter(|line| line.starts_with("vary")).collect();
    assert_eq!(vary, ["vary: Accept, Text-Fragment, Accept-Encoding, origin"]);
    assert_eq!(from("https://evil.example").header("access-control-allow-origin"), None);

    let asking = ["Origin: https://docs.example.org", "Access-Control-Request-Method: GET"];
    let preflight = Reply::read(server.send("OPTIONS", "/a.txt", &asking));
    assert!(
        preflight.status == 200
            && preflight.header("access-control-allow-headers").unwrap().contains("text-fragment")
    );
    assert!(!Server::with(THREE).get_with("/a.txt", &asking).head.contains("access-control"));
}

#[test]
fn a_wildcard_in_a_cors_origin_stands_for_subdomains() {
    let server = Server::start(&["--cors-origin", "https://*.example.org"]);
    for (origins, is_allowed) in [
        ("https://docs.example.org https://a.b.example.org", true),
        ("https://example.org http://docs.example.org https://docs.example.org:8443", false),
        (
            "https://badexample.org https://a.example.org.evil.test https://evil.test/.example.org",
            false,
        ),
    ] {
        for origin in origins.split(' ') {
            let reply = server.get_with("/", &[&format!("Origin: {origin}")]);
            assert_eq!(reply.header("access-control-allow-origin"), is_allowed.then_some(origin));
        }
    }
}
