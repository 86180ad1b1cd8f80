//! Caps, timeouts and stopping.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use crate::support::*;

const LARGE: usize = 16 << 20;

#[test]
fn a_long_target_is_refused() {
    let server = Server::with(THREE);
    assert_eq!(server.get(&format!("/a.txt?line={}", "0".repeat(16_000))).status, 200);
    assert_eq!(
        server.get(&format!("/a.txt?line={}", "0".repeat(17_000))).error(),
        (414, "target-too-long")
    );
    assert_eq!(server.get(&format!("/a.txt?line={}", "0".repeat(100_000))).status, 414);
}

#[test]
fn a_large_head_is_refused_however_it_arrives() {
    let server = Server::with(THREE);
    let status = |size| server.get_with("/a.txt", &[&format!("X: {}", "x".repeat(size))]).status;
    assert_eq!([130_000, 132_000, 200_000].map(status), [200, 431, 431]);
}

#[cfg(target_os = "linux")]
fn set_limit(server: &Server, resource: rustix::process::Resource, most: u64) {
    let limit = rustix::process::Rlimit { current: Some(most), maximum: Some(most) };
    rustix::process::prlimit(
        Some(rustix::process::Pid::from_child(&server.process)),
        resource,
        limit,
    )
    .unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn idle_texts_give_up_their_descriptors() {
    let origin = Origin::fixed(response(200, &["ETag: \"1\""], THREE));
    let server = origin.server(&[]);
    set_limit(&server, rustix::process::Resource::Nofile, 64);
    for number in 0..100 {
        server.put(&format!("{number}.zst"), zstd(if number % 2 == 0 { THREE } else { "" }));
        server.put(&format!("{number}.txt"), THREE);
    }
    server.wait_until_settled("99.txt");
    for target in ["/N.zst", "/N.txt", &format!("/?url={}", origin.url("/N")), "/N.zst"] {
        for number in 0..100 {
            assert_eq!(
                server.get(&target.replace('N', &number.to_string())).status,
                200,
                "{target}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_size_of_files_is_an_error_and_does_not_end_the_server() {
    let server = Server::with(THREE);
    server.put("a.zst", zstd(&lines(1..=50_000)));
    // The log is past it too.
    set_limit(&server, rustix::process::Resource::Fsize, 10);
    let reply = server.get("/a.zst?tail=1");
    assert!(reply.error() == (503, "busy") && reply.text().contains("ulimit -f"), "{reply:?}");
    assert_eq!(server.get("/a.txt").ok(), THREE);
}

#[test]
fn idle_texts_give_up_their_room_in_the_spool_at_once() {
    let server = Server::start(&["--spool-size", "100KiB"]);
    for number in 0..15 {
        server.put(&format!("{number}.zst"), zstd(&lines(1..=1000)));
    }
    server.wait_until_settled("14.zst");
    for number in (0..15).chain(0..15) {
        assert_eq!(server.get(&format!("/{number}.zst?tail=1")).ok(), "line 1000\n");
    }
}

#[test]
fn a_text_past_the_size_limit_is_refused_however_it_arrives() {
    let big = "x\n".repeat(600_000);
    for answer in [
        response(200, &[], &big),
        [head(200, &[]), big.clone().into()].concat(),
        response(200, &[], gzip(&big)),
        response(200, &[], gzip("").repeat(60_000)),
    ] {
        let origin = Origin::fixed(answer);
        let reply =
            origin.server(&["--max-remote-size", "1MiB"]).fetch(&origin.url("/"), "format=info");
        assert!(
            reply.error() == (422, "too-large") && reply.text().contains("1.0 MiB"),
            "{reply:?}"
        );
    }
    let server = Server::start(&["--max-remote-size", "1MiB"]);
    server.put("bomb.gz", gzip(big.repeat(2)));
    assert_eq!(server.get("/bomb.gz?tail=1").error(), (422, "too-large"));
    assert_eq!(server.get("/bomb.gz?L1").header("text-notice"), Some("unchecked"));
}

/// Returns once the server has closed a new connection, whose request never ends.
fn stall_in_a_head(server: &Server) {
    let mut stream = send_at_once(server, "GET / HTTP/1.1\r\n");
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
}

/// The server is stopped meanwhile, so none of its `header-timeout` passes before the bytes are there.
fn send_at_once(server: &Server, bytes: &str) -> TcpStream {
    server.signal("-STOP");
    let mut stream = server.connect();
    stream.write_all(bytes.as_bytes()).unwrap();
    server.signal("-CONT");
    stream
}

#[test]
fn a_client_that_stalls_in_its_request_is_dropped() {
    stall_in_a_head(&Server::start(&["--header-timeout", "300ms", "--keep-alive-timeout", "1h"]));
}

#[test]
fn a_client_that_stops_reading_is_dropped() {
    let server = Server::start(&["--write-timeout", "300ms"]);
    server.put("a.txt", "x".repeat(LARGE));
    let not_reading = server.send("GET", "/a.txt", &[UNCOMPRESSED]);
    not_reading.peek(&mut [0]).unwrap();
    eventually("only the asking connection is open", || server.metric("connections") == 1);
    assert!(!Reply::read(not_reading).is_complete);
}

#[test]
fn an_idle_connection_has_its_own_timeout_until_a_request_starts() {
    const REQUEST: &str = "HEAD /-/health HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let received = |stream: &mut TcpStream| stream.read(&mut [0; 4096]).unwrap();
    let server = Server::start(&["--header-timeout", "300ms", "--keep-alive-timeout", "1h"]);
    let mut stream = send_at_once(&server, REQUEST);
    assert!(received(&mut stream) > 0);
    stall_in_a_head(&server);
    stream.write_all(REQUEST.as_bytes()).unwrap();
    assert!(received(&mut stream) > 0);
    stream.write_all(b"HEAD /-/hea").unwrap();
    assert_eq!(received(&mut stream), 0);

    let server = Server::start(&["--header-timeout", "1h", "--keep-alive-timeout", "300ms"]);
    let mut stream = send_at_once(&server, REQUEST);
    assert!(received(&mut stream) > 0);
    assert_eq!(received(&mut stream), 0);
}

#[test]
fn connections_past_the_cap_get_503_until_one_closes() {
    let server = Server::start(&["--max-connections", "2"]);
    let held = [server.connect(), server.connect()];
    let reply = server.get("/");
    assert!(reply.error() == (503, "busy") && reply.header("retry-after").is_some());
    drop(held);
    eventually("a request is answered", || server.get("/").status == 200);
}

#[test]
fn downloads_past_the_cap_get_503_while_local_files_are_served() {
    let origin = Origin::held(Vec::new(), response(200, &[], THREE));
    let server = origin.server(&["--max-downloads", "1"]);
    server.put("a.txt", THREE);
    let first = server.send("GET", &format!("/?url={}", origin.url("/first")), &[]);
    eventually("the first download starts", || origin.seen().len() == 1);
    assert_eq!(server.fetch(&origin.url("/second"), "").error(), (503, "busy"));
    assert_eq!(server.get("/a.txt").ok(), THREE);
    origin.release();
    assert_eq!(Reply::read(first).ok(), THREE);
    assert_eq!(server.fetch(&origin.url("/second"), "").ok(), THREE);
}

#[test]
fn indexes_are_trimmed_to_their_budget() {
    let server = Server::start(&["--index-memory", "4KiB"]);
    for name in ["a", "b", "c", "d", "e", "f"] {
        server.put(name, "0123456789abcde\n".repeat(65_536));
        server.get(&format!("/{name}?tail=1"));
    }
    eventually("two indexes are left", || (2500..4096).contains(&server.metric("index_bytes")));
}

#[test]
fn a_signal_lets_responses_finish_but_not_for_ever() {
    for (signal, is_read) in [("-TERM", true), ("-INT", false)] {
        let mut server = Server::start(&[
            "--shutdown-timeout",
            if is_read { "60s" } else { "200ms" },
            "--header-timeout",
            "60s",
        ]);
        server.put("a.txt", "x".repeat(LARGE));
        let mut half_sent = server.connect();
        half_sent.write_all(b"GET / HT").unwrap();
        let (mut stream, mut start) = (server.send("GET", "/a.txt", &[UNCOMPRESSED]), [0; 1024]);
        stream.read_exact(&mut start).unwrap();
        server.signal(signal);
        if is_read {
            assert_eq!(Reply::read(start.chain(&stream)).ok().len(), LARGE);
        }
        eventually("the server exits with 0", || {
            server.process.try_wait().unwrap().is_some_and(|status| status.success())
        });
    }
}

#[test]
fn a_body_that_the_end_of_the_process_cuts_off_ends_in_a_reset() {
    for signal in ["-TERM", "-KILL"] {
        let mut server = Server::start(&["--shutdown-timeout", "100ms"]);
        server.put("a.txt", "x".repeat(LARGE));
        let mut stream = server.connect();
        stream.write_all(b"GET /a.txt?line=0, HTTP/1.0\r\n\r\n").unwrap();
        stream.read_exact(&mut [0; 1024]).unwrap();
        server.signal(signal);
        server.process.wait().unwrap();
        let ending = stream.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
        assert_eq!(ending, Err(std::io::ErrorKind::ConnectionReset), "{signal}");
    }
}

/// Letters in no order, which some patterns are very slow to search.
fn noise(length: u32) -> String {
    let letter =
        |n: u32| if n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 31 == 0 { 'a' } else { 'b' };
    (0..length).map(letter).collect()
}

#[test]
fn costly_searches_do_not_hold_up_cheap_requests() {
    let server = Server::start(&["--max-passes", "1"]);
    server.put("noise.txt", noise(700_000));
    server.put("a.txt", THREE);
    let costly = format!("/noise.txt?regex={}", escaped("(?:[ab]*a[ab]{300}){9}[^ab]"));
    let searches: Vec<_> = (0..20).map(|_| server.send("GET", &costly, &[])).collect();
    assert_eq!(server.get("/a.txt?L1&format=html").marked(), "one\n");
    for search in searches {
        search.set_nonblocking(true).unwrap();
        assert!(search.peek(&mut [0]).is_err(), "a search ended first");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_search_stops_when_its_client_leaves() {
    // The first line matches. The search would then go on for far longer than any test waits.
    let server =
        Server::with(format!("{}c\n", "a".repeat(31)) + &(noise(100_000) + "\n").repeat(200));
    server.get("/a.txt?tail=1");
    let costly = format!("/a.txt?{}regex={}", "line=0,&".repeat(64), escaped("a[ab]{30}[^ab\\n]"));
    for (is_first_request, limit) in [(true, "100"), (false, "100"), (true, "all")] {
        let mut stream = server.connect();
        if !is_first_request {
            stream.write_all(b"HEAD /-/health HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
            assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        }
        let before = server.counter("io", "rchar:");
        stream
            .write_all(
                format!("GET {costly}&limit={limit} HTTP/1.1\r\nHost: localhost\r\n\r\n")
                    .as_bytes(),
            )
            .unwrap();
        // With anything unread, closing would be a reset, which leaves the server in no doubt.
        let mut received = Vec::new();
        while limit == "all" && !received.ends_with(b"c\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte).unwrap();
            received.extend(byte);
        }
        eventually("the search starts", || server.counter("io", "rchar:") - before > 700_000);
        drop(stream);
        server.wait_until_idle();
    }
}
