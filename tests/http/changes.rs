//! Files that change between requests, and in the middle of one.

use std::{
    fs,
    io::Read,
    os::unix::fs::{FileExt, symlink},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use crate::support::*;

/// Asks until the file's stamp has settled and the server answers from its open descriptor.
fn warm(server: &Server, target: &str) {
    thread::sleep(Duration::from_millis(30));
    (0..2).for_each(|_| _ = server.get(target).ok());
}

#[test]
fn a_rewrite_of_the_same_size_and_time_is_seen() {
    for padding in [0, 5 << 20] {
        let server = Server::with("x".repeat(padding / 3) + "aa\nbb\n" + &"x".repeat(padding));
        let file = fs::File::options().write(true).open(server.path("a.txt")).unwrap();
        let modified = file.metadata().unwrap().modified().unwrap();
        warm(&server, "/a.txt?L2");
        for (text, second) in [("a\nbbb\n", "bbb\n"), ("aaa\nb\n", "b\n")].repeat(3) {
            file.write_all_at(text.as_bytes(), padding as u64 / 3).unwrap();
            file.set_modified(modified).unwrap();
            assert_eq!(server.get("/a.txt?L2").ok(), second);
        }
    }
}

#[test]
fn truncation_rotation_deletion_and_a_new_link_target_are_seen_at_once() {
    let server = Server::start(&[]);
    server.put("v1/a.log", THREE);
    server.put("v2/a.log", "other\n");
    symlink("v1", server.path("current")).unwrap();
    let changes: [(&dyn Fn(), &str); 3] = [
        (&|| server.put("v1/a.log", "short\n"), "short\n"),
        (
            &|| {
                _ = (
                    fs::rename(server.path("v1/a.log"), server.path("v1/a.log.1")),
                    server.put("v1/a.log", "fresh\n"),
                )
            },
            "fresh\n",
        ),
        (
            &|| {
                _ = (fs::remove_file(server.path("current")), symlink("v2", server.path("current")))
            },
            "other\n",
        ),
    ];
    for (change, expected) in changes {
        warm(&server, "/current/a.log?L1");
        change();
        assert_eq!(server.get("/current/a.log?L1").ok(), expected);
    }
    warm(&server, "/current/a.log?L1");
    fs::remove_file(server.path("v2/a.log")).unwrap();
    assert_eq!(server.get("/current/a.log?L1").status, 404);
}

#[test]
fn an_append_can_finish_a_line_ending_or_a_character() {
    let server = Server::with("0123456789abcde\n".repeat(300_000) + "end\r");
    assert_eq!(server.get("/a.txt?tail=1").ok(), "end\r");
    server.append("a.txt", b"\ncaf\xC3");
    assert_eq!(server.get("/a.txt?line=300000,").ok(), "end\r\ncaf\u{FFFD}");
    server.append("a.txt", b"\xA9\n");
    assert_eq!(server.get("/a.txt?line=300001,").ok(), "café\n");
}

#[test]
fn a_large_file_that_grew_by_an_insertion_is_counted_again() {
    let server = Server::with(lines(1..=400_000));
    assert_eq!(server.get("/a.txt?L399999").ok(), "line 399999\n");
    server.put("a.txt", lines(1..=390_000) + "inserted\n" + &lines(390_001..=400_000));
    assert_eq!(server.get("/a.txt?L399999").ok(), "line 399998\n");
}

#[test]
fn a_response_survives_appends_and_deletion_but_is_cut_off_by_a_rewrite() {
    let text = "0123456789abcde\n".repeat(1 << 20);
    let server = Server::start(&[]);
    let changes: [(&dyn Fn(), bool); 4] = [
        (&|| server.append("a.txt", "more\n"), true),
        (&|| fs::remove_file(server.path("a.txt")).unwrap(), true),
        (&|| server.put("a.txt", "short\n"), false),
        (&|| server.put("a.txt", text.to_uppercase()), false),
    ];
    for (index, (change, survives)) in changes.into_iter().enumerate() {
        server.put("a.txt", &text);
        let mut stream = server.send("GET", ["/a.txt", "/a.txt?line=0,"][index % 2], &[]);
        let mut start = [0; 4096];
        stream.read_exact(&mut start).unwrap();
        change();
        let reply = Reply::read(start.chain(stream));
        assert_eq!(
            (reply.is_complete, reply.body.len() == text.len()),
            (survives, survives),
            "change {index}"
        );
        assert!(text.as_bytes().starts_with(&reply.body), "change {index}");
    }
    assert_eq!(server.metric("broken_bodies_total"), 2);
}

#[test]
fn readers_see_one_version_or_another_while_a_file_is_replaced_again_and_again() {
    let versions = ["a\n".repeat(9000), "bbb\n".repeat(4500)];
    let (server, done) = (Server::with(&versions[0]), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            for version in versions.iter().cycle().take(20_000).take_while(|_| !done.load(Relaxed))
            {
                server.put("next", version);
                fs::rename(server.path("next"), server.path("a.txt")).unwrap();
            }
        });
        for _ in 0..150 {
            let reply = server.get("/a.txt?line=4000,4002");
            assert!(["a\na\n", "bbb\nbbb\n"].contains(&reply.ok()), "{reply:?}");
        }
        done.store(true, Relaxed);
    });
}

#[test]
fn an_edit_that_the_samples_miss_is_seen_by_a_digest_and_by_the_tag() {
    let server = Server::with(lines(1..=500_000));
    let tag = || server.get("/a.txt?line=0,9000").header("etag").unwrap().to_owned();
    let (before, _) = (tag(), server.get("/a.txt?tail=1"));
    let file = fs::File::options().write(true).open(server.path("a.txt")).unwrap();
    file.write_all_at(b"\n", lines(1..=5000).len() as u64 + 4).unwrap();
    server.append("a.txt", "more\n");
    assert_eq!(server.get("/a.txt?L400000&pin=version").ok(), "line 399999\n");
    assert_ne!(tag(), before);
}
