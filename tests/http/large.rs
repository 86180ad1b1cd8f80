//! What requests cost, in bytes read and memory held, as the kernel counts them.
#![cfg(target_os = "linux")]

use std::thread;

use crate::support::*;

const LINES: usize = 800_000;

fn log() -> (Server, u64) {
    let text = lines(1..=LINES);
    (Server::with(&text), text.len() as u64)
}

/// The bytes that the server reads while `work` runs.
fn cost(server: &Server, work: impl FnOnce()) -> u64 {
    let before = server.counter("io", "rchar:");
    work();
    server.counter("io", "rchar:") - before
}

#[test]
fn only_the_first_request_for_the_end_costs_a_pass() {
    let (server, size) = log();
    let ask = |query: &str, expected: String| {
        cost(&server, || assert_eq!(server.get(&format!("/a.txt?{query}")).ok(), expected))
    };
    assert!(ask("line=0,50", lines(1..=50)) < size / 20);
    assert!(ask("tail=50", lines(LINES - 49..=LINES)) > size / 2);
    assert!(ask("line=400000,400050", lines(400_001..=400_050)) < 32 * 1024);
    server.append("a.txt", lines(0..=0));
    assert!(ask("tail=1", lines(0..=0)) < size / 20);
}

#[test]
fn concurrent_requests_share_one_pass_and_one_digest() {
    let (server, size) = log();
    let ask = || assert_eq!(server.get("/a.txt?format=info").json()["lines"], LINES);
    let read = cost(&server, || thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(ask))));
    assert!(read < size * 5 / 2, "{read} of {size}");
}

#[test]
fn passages_in_place_cost_no_pass_and_moved_ones_share_one() {
    let text =
        "padding that is the same on every one of the lines\n".repeat(100_000) + &lines(1..=100);
    let (server, size) = (Server::with(&text), text.len() as u64);
    let ranges: Vec<_> = (100_010..100_018).map(|line| format!("L{line}")).collect();
    let link = format!(
        "/a.txt?{}",
        server.get(&format!("/a.txt?{}&pin=passage", ranges.join("&"))).fragment()
    );
    let follow = || assert_eq!(server.get(&link).ok(), lines(10..=17));
    assert!(cost(&server, follow) < size / 10);
    server.put("a.txt", format!("new\n{text}"));
    server.get("/a.txt?tail=1");
    assert!(cost(&server, follow) < size * 3 / 2);
}

#[test]
fn one_huge_line_is_never_held_in_memory() {
    let server = Server::with("é".repeat(20 << 20) + "needle");
    server.put("small.txt", "x");
    server.get("/small.txt?regex=x&format=html");
    let before = server.counter("status", "VmHWM:");
    assert_eq!(server.get("/a.txt?L1").body.len(), (40 << 20) + 6);
    assert_eq!(server.get(&format!("/a.txt?char={},", 20 << 20)).ok(), "needle");
    let page = server.get("/a.txt?find=needle&format=html");
    assert!(page.body.len() < 1 << 20 && page.marked().ends_with("needle"));
    assert!(server.counter("status", "VmHWM:") - before < 20 * 1024);
}

#[test]
fn a_search_stops_when_its_client_leaves() {
    let (server, size) = log();
    server.get("/a.txt?tail=1");
    let before = server.counter("io", "rchar:");
    let read = || server.counter("io", "rchar:") - before;
    let stream =
        server.send("GET", &format!("/a.txt?{}regex=%5CA%5Cw%2B%5Cz", "line=0,&".repeat(64)), &[]);
    eventually("the search starts", || read() > 1 << 20);
    drop(stream);
    let mut last = 0;
    eventually("the search stops", || {
        thread::sleep(std::time::Duration::from_millis(500));
        std::mem::replace(&mut last, read()) == last
    });
    assert!(last < 32 * size);
}
