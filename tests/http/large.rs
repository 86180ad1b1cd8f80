//! What requests cost, in bytes read and memory held, as the kernel counts them.
#![cfg(target_os = "linux")]

use std::{fs, sync::mpsc, thread, time::Duration};

use crate::support::*;

const LINES: usize = 800_000;

fn log() -> (Server, u64) {
    let text = lines(1..=LINES);
    let server = Server::start(&[]);
    server.put("a.log", &text);
    (server, text.len() as u64)
}

/// Appends a line every 2 ms while `work` runs.
fn while_growing(server: &Server, name: &str, work: impl FnOnce()) {
    let (stop, stopped) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            while stopped.recv_timeout(Duration::from_millis(2))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                server.append(name, "more\n");
            }
        });
        work();
        drop(stop);
    });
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
        cost(&server, || assert_eq!(server.get(&format!("/a.log?{query}")).ok(), expected))
    };
    assert!(ask("line=0,50", lines(1..=50)) < size / 20);
    assert!(ask("tail=50", lines(LINES - 49..=LINES)) > size / 2);
    assert!(ask("line=400000,400050", lines(400_001..=400_050)) < 32 * 1024);
    server.append("a.log", lines(0..=0));
    assert!(ask("tail=1", lines(0..=0)) < size / 20);
}

#[test]
fn concurrent_requests_share_one_pass_and_one_digest() {
    let (server, size) = log();
    let ask = || assert_eq!(server.get("/a.log?format=info").json()["lines"], LINES);
    let read = cost(&server, || thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(ask))));
    assert!(read < size * 5 / 2, "{read} of {size}");
}

#[test]
fn a_live_log_is_counted_once_for_all_its_readers_and_their_stale_links() {
    let (server, _) = log();
    server.append("a.log", "more\n".repeat(4_000_000));
    let size = fs::metadata(server.path("a.log")).unwrap().len();
    let ask = || {
        for _ in 0..3 {
            assert_eq!(server.get("/a.log?tail=1").ok(), "more\n");
            assert_eq!(server.get("/a.log?L1").ok(), "line 1\n");
            assert_eq!(server.get("/a.log?L1;length=20000000").error(), (412, "text-changed"));
        }
    };
    let read = cost(&server, || {
        while_growing(&server, "a.log", || {
            thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(ask)))
        });
    });
    assert!(read < size * 3 / 2, "{read} of {size}");
}

#[test]
fn a_stray_byte_in_a_live_log_does_not_have_the_rest_counted_again() {
    let (server, size) = log();
    server.edit("a.log", 2, b"\xE9");
    server.get("/a.log?tail=1");
    server.append("a.log", "more\n");
    assert!(cost(&server, || assert_eq!(server.get("/a.log?tail=1").ok(), "more\n")) < size / 20);
}

#[test]
fn a_growing_file_of_any_name_is_sent_whole_for_a_few_passes_and_its_start_for_none() {
    let server = Server::start(&[]);
    for (name, count) in [("small.log", 330_000), ("large.log", LINES), ("large.txt", LINES)] {
        let text = lines(1..=count);
        server.put(name, &text);
        while_growing(&server, name, || {
            for query in ["", "line=0,"] {
                let read = cost(&server, || {
                    let reply = server.get(&format!("/{name}?{query}"));
                    assert!(
                        reply.ok().strip_prefix(&text).unwrap().lines().all(|line| line == "more")
                    );
                });
                assert!(read < 5 * text.len() as u64, "{name}?{query}: {read}");
            }
            let read =
                cost(&server, || assert_eq!(server.get(&format!("/{name}?L1")).ok(), "line 1\n"));
            assert!(read < 256 * 1024, "{name}: {read}");
        });
    }
}

#[test]
fn the_setting_append_only_replaces_the_usual_names() {
    let (server, text) =
        (Server::start(&["--append-only", "*.{csv,tsv},feeds/*"]), lines(1..=500_000));
    for (name, keeps_its_index) in
        [("x/a.tsv", true), ("feeds/a", true), ("x/feeds/a", false), ("a.log", false)]
    {
        server.put(name, &text);
        server.get(&format!("/{name}?tail=1"));
        server.append(name, "more\n");
        let read =
            cost(&server, || assert_eq!(server.get(&format!("/{name}?tail=1")).ok(), "more\n"));
        assert_eq!(read < text.len() as u64, keeps_its_index, "{name}");
    }
}

#[test]
fn many_tiny_files_do_not_evict_a_large_index() {
    let (server, size) = log();
    server.get("/a.log?tail=1");
    for number in 0..1400 {
        server.put(&format!("{number}.txt"), THREE);
        server.get(&format!("/{number}.txt?L1"));
    }
    // While the log is open, it keeps its index in any case.
    eventually("the log is closed", || {
        let open = fs::read_dir(format!("/proc/{}/fd", server.process.id())).unwrap().flatten();
        !open.flat_map(|file| fs::read_link(file.path())).any(|path| path.ends_with("a.log"))
    });
    assert!(cost(&server, || _ = server.get("/a.log?tail=1")) < size / 20);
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
    server.wait_until_settled("a.txt");
    server.get("/a.txt?tail=1");
    // Each passage that is found also costs a few pieces of the text, to turn offsets into positions.
    let first = cost(&server, follow);
    assert!(first < size * 5 / 2, "{first} bytes were read of {size}");
    assert!(cost(&server, follow) < size / 10, "the same version is not searched twice");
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
