//! Clients that close their sending side and wait for the answer, as `nc -N` does.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpStream},
};

use crate::support::*;

fn send_and_close(server: &Server, request: &str) -> TcpStream {
    let mut stream = server.connect();
    stream.write_all(request.as_bytes()).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    stream
}

/// Returns once the server has dropped a new client of this kind that it had nothing to send to. By
/// then it has made up its mind about the earlier ones too.
fn wait_until_a_quiet_follower_is_dropped(server: &Server) {
    server.put("quiet.log", "");
    let mut follower = send_and_close(server, "GET /quiet.log?follow=1 HTTP/1.0\r\n\r\n");
    let ending = follower.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
    assert_eq!(ending, Err(std::io::ErrorKind::ConnectionReset));
}

#[test]
fn the_client_is_answered_and_then_the_connection_is_closed() {
    let server = Server::start(&["--keep-alive-timeout", "1h"]);
    server.put("a.txt", THREE);
    for _ in 0..20 {
        let mut response = String::new();
        let mut stream =
            send_and_close(&server, "GET /a.txt?L1 HTTP/1.1\r\nHost: localhost\r\n\r\n");
        stream.read_to_string(&mut response).unwrap();
        assert_eq!(Reply::read(response.as_bytes()).ok(), "one\n");
    }
}

#[test]
fn the_whole_body_comes_whenever_the_client_closes_and_however_slowly_it_reads() {
    const REQUEST: &str = "GET /a.txt?line=0, HTTP/1.0\r\n\r\n";
    let text = lines(1..=1_000_000);
    let server = Server::with(&text);
    let early = send_and_close(&server, REQUEST);
    let mut late = server.connect();
    late.write_all(REQUEST.as_bytes()).unwrap();
    late.peek(&mut [0]).unwrap();
    late.shutdown(Shutdown::Write).unwrap();

    server.wait_until_idle();
    wait_until_a_quiet_follower_is_dropped(&server);
    for mut stream in [early, late] {
        let mut response = Vec::new();
        stream.read_to_end(&mut response).unwrap();
        assert!(Reply::read(&response[..]).ok() == text);
    }
}

#[test]
fn an_answer_may_be_long_in_coming() {
    for version in ["1.0", "1.1"] {
        let origin = Origin::held(Vec::new(), response(200, &[], THREE));
        let server = origin.server(&[]);
        let request =
            format!("GET /?url={}&L2 HTTP/{version}\r\nHost: localhost\r\n\r\n", origin.url("/"));
        let mut stream = send_and_close(&server, &request);
        // The server sends the start of the status line ahead, to learn whether anybody is there.
        let mut start = [0; "HT".len()];
        stream.read_exact(&mut start).unwrap();
        wait_until_a_quiet_follower_is_dropped(&server);
        origin.release();
        let reply = Reply::read(start.chain(stream));
        assert!(reply.head.starts_with(&format!("HTTP/{version} 200 OK\r\n")), "{reply:?}");
        assert_eq!(reply.ok(), "two\n");
    }
}

#[test]
fn a_client_that_has_waited_and_then_leaves_is_noticed() {
    let origin = Origin::start(|_, _| stall());
    let server = origin.server(&["--remote-timeout", "1h"]);
    let mut stream =
        send_and_close(&server, &format!("GET /?url={} HTTP/1.0\r\n\r\n", origin.url("/")));
    stream.read_exact(&mut [0]).unwrap();
    drop(stream);
    eventually("only the asking connection is open", || server.metric("connections") == 1);
}

#[test]
fn half_a_second_request_does_not_cost_a_client_its_first_response() {
    let text = lines(1..=50_000);
    let server = Server::with(&text);
    let stream = send_and_close(&server, "GET /a.txt HTTP/1.1\r\nHost: localhost\r\n\r\nGET /a");
    wait_until_a_quiet_follower_is_dropped(&server);
    assert_eq!(Reply::read(stream).ok(), text);
}
