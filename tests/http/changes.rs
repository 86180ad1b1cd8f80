//! Files that change between requests, and in the middle of one.

use std::{
    fs,
    io::Read,
    os::unix::fs::{FileExt, symlink},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use crate::support::*;

/// Has the server answer from its open descriptor, which it does once the file has settled.
fn warm(server: &Server, target: &str) {
    server.wait_until_settled(target[1..].split('?').next().unwrap());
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
    let server = Server::start(&[]);
    server.put("a.log", "0123456789abcde\n".repeat(300_000) + "end\r");
    assert_eq!(server.get("/a.log?tail=1").ok(), "end\r");
    server.append("a.log", b"\ncaf\xC3");
    assert_eq!(server.get("/a.log?line=300000,").ok(), "end\r\ncaf\u{FFFD}");
    server.append("a.log", b"\xA9\n");
    assert_eq!(server.get("/a.log?line=300001,").ok(), "café\n");
}

#[test]
fn a_large_file_that_grew_by_an_insertion_is_counted_again() {
    let server = Server::with(lines(1..=400_000));
    assert_eq!(server.get("/a.txt?L399999").ok(), "line 399999\n");
    server.put("a.txt", lines(1..=390_000) + "inserted\n" + &lines(390_001..=400_000));
    assert_eq!(server.get("/a.txt?L399999").ok(), "line 399998\n");
}

#[test]
fn a_response_survives_appends_and_deletion_but_is_cut_off_by_an_edit() {
    let text = "0123456789abcde\n".repeat(1 << 20);
    let server = Server::start(&[]);
    for name in ["a.txt", "a.log"] {
        let edit_and_append = || {
            server.edit(name, 16, "X");
            server.edit(name, 15 << 20, "X");
            server.append(name, "more\n");
        };
        let changes: [(&dyn Fn(), bool); 6] = [
            (&|| server.append(name, "more\n"), true),
            (&|| fs::remove_file(server.path(name)).unwrap(), true),
            (&|| server.put(name, "short\n"), false),
            (&|| server.put(name, text.to_uppercase()), false),
            (&edit_and_append, false),
            (&edit_and_append, false),
        ];
        for (index, (change, survives)) in changes.into_iter().enumerate() {
            server.put(name, &text);
            let target = format!("/{name}{}", ["", "?line=0,"][index % 2]);
            let mut stream = server.send("GET", &target, &[UNCOMPRESSED]);
            let mut start = [0; 4096];
            stream.read_exact(&mut start).unwrap();
            change();
            let reply = Reply::read(start.chain(stream));
            let is_whole = reply.body.len() == text.len();
            assert_eq!(
                (reply.is_complete, is_whole),
                (survives, survives),
                "{name}, change {index}"
            );
            assert!(text.as_bytes().starts_with(&reply.body), "{name}, change {index}");
        }
    }
    assert_eq!(server.metric("broken_bodies_total"), 8);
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

/// A row for each number, of which one is wider than the others.
fn export(rows: usize, cancelled: usize) -> String {
    (1..=rows)
        .map(|row| format!("{row},{}\n", if row == cancelled { "cancelled" } else { "open" }))
        .collect()
}

#[test]
fn an_export_that_is_written_again_is_counted_again() {
    let (server, old, new) =
        (Server::start(&[]), export(500_000, 305_000), export(500_001, 300_000));
    for (name, is_removed_first) in
        [("a.csv", false), ("b.csv", true), ("a.log", false), ("b.log", true)]
    {
        server.put(name, &old);
        warm(&server, &format!("/{name}?tail=1"));
        if is_removed_first {
            fs::remove_file(server.path(name)).unwrap();
        }
        server.put(name, &new);
        for row in (300_100..305_000).step_by(700) {
            assert_eq!(
                server.get(&format!("/{name}?L{row}")).ok(),
                format!("{row},open\n"),
                "{name}"
            );
        }
    }
}

/// A log that has been counted, then has its line 5001 split in two in place, and then grows.
fn log_with_a_split_line(name: &str) -> Server {
    let server = Server::start(&[]);
    server.put(name, lines(1..=500_000));
    warm(&server, &format!("/{name}?tail=1"));
    server.edit(name, lines(1..=5000).len() + 4, "\n");
    server.append(name, "more\n");
    server
}

#[test]
fn an_edit_that_moves_no_byte_is_seen_at_once_in_a_file_that_is_not_append_only() {
    assert_eq!(log_with_a_split_line("a.txt").get("/a.txt?L400000").ok(), "line 399999\n");
}

#[test]
fn a_link_with_another_name_does_not_inherit_the_trust_that_a_log_has() {
    let server = log_with_a_split_line("a.log");
    symlink("a.log", server.path("a.txt")).unwrap();
    server.get("/a.log?L400000");
    assert_eq!(server.get("/a.txt?L400000").ok(), "line 399999\n");
}

#[test]
fn an_edit_in_a_growing_log_is_seen_by_any_request_that_reads_it_or_vouches_for_it() {
    let length = lines(1..=500_000).len() + 5;
    for (query, start) in [
        ("L5002", "5001\n"),
        ("line=0,400000", "line 1\n"),
        ("find=line+399999", "line 399999\n"),
        ("L400000&pin=version", "line 399999\n"),
        (&format!("L400000;length={length}"), "line 399999\n"),
        ("", "line 1\n"),
    ] {
        let server = log_with_a_split_line("a.log");
        assert!(server.get(&format!("/a.log?{query}")).ok().starts_with(start), "{query}");
        assert_eq!(server.get("/a.log?L400000").ok(), "line 399999\n", "{query}");
    }
}

#[test]
fn a_log_that_is_overwritten_with_other_characters_is_searched_rightly() {
    let server = Server::start(&[]);
    server.put("a.log", "é\n".to_owned() + &lines(1..=500_000));
    warm(&server, "/a.log?tail=1");
    server.edit("a.log", 3 + lines(1..=200_000).len(), "😀\n".repeat(24_000));
    server.append("a.log", "more\n");
    assert_eq!(server.get("/a.log?line=200100,200150&regex=.").ok(), "😀\n".repeat(50));
}

#[test]
#[cfg(target_os = "linux")]
fn a_request_in_the_middle_of_one_long_write_leaves_no_wrong_index() {
    let (old, new) = ("aaaaaaa\n".repeat(12 << 20), "bbb\n".repeat(24 << 20));
    let server = Server::with(&old);
    let file = fs::File::open(server.path("a.txt")).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| server.edit("a.txt", 0, &new));
        let mut first = [0];
        while file.read_exact_at(&mut first, 0).is_ok() && first == *b"a" {
            thread::yield_now();
        }
        let last = server.get_with("/a.txt", &["Range: bytes=-4"]);
        assert_eq!(last.text(), "bbb\n");
    });
    assert_eq!(
        server.get("/a.txt?tail=1").fragment(),
        format!("line={},{}", (24 << 20) - 1, 24 << 20)
    );
}

#[test]
fn an_edit_with_the_mtime_restored_changes_every_tag() {
    // The largest is sparse, and past the size up to which a whole file is tagged by its content.
    for (size, target) in [(6 << 20, "/a.txt"), (6 << 20, "/a.txt?line=1,"), (300 << 20, "/a.txt")]
    {
        let server = Server::with("é\n".repeat(2 << 20));
        let file = fs::File::options().write(true).open(server.path("a.txt")).unwrap();
        file.set_len(size).unwrap();
        let modified = file.metadata().unwrap().modified().unwrap();
        let head = |headers: &[&str]| {
            Reply::read(server.send("HEAD", target, &[headers, &[UNCOMPRESSED]].concat()))
        };
        let tag = head(&[]).header("etag").unwrap().to_owned();
        assert_eq!(head(&[&format!("If-None-Match: {tag}")]).status, 304);

        server.edit("a.txt", 300_000, "è");
        file.set_modified(modified).unwrap();
        assert_eq!(head(&[&format!("If-None-Match: {tag}")]).status, 200, "{size} {target}");
        assert_eq!(head(&[&format!("If-Range: {tag}"), "Range: bytes=9-"]).status, 200);
    }
}

#[test]
fn a_root_that_is_made_again_or_is_a_moved_symlink_is_served_at_once() {
    let server = Server::with("one\n");
    let [root, two, three] = ["root", "two", "three"].map(|name| server.folder.path().join(name));
    warm(&server, "/a.txt?L1");
    fs::remove_dir_all(&root).unwrap();
    assert!(server.get("/a.txt?L1").text().contains("folder that this server serves is missing"));
    for folder in [two, three] {
        let text = format!("{}\n", folder.display());
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("a.txt"), &text).unwrap();
        let _ = fs::remove_file(&root);
        symlink(folder, &root).unwrap();
        assert_eq!(server.get("/a.txt?L1").ok(), text);
        warm(&server, "/a.txt?L1");
    }
}

#[test]
fn a_page_is_told_when_an_edit_above_it_has_changed_its_line_numbers() {
    let server = Server::with(lines(1..=500_000));
    let attribute = |page: &Reply, name: &str| {
        page.ok()
            .split(&format!("data-{name}=\""))
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
            .to_owned()
    };
    let version = attribute(&server.get("/a.txt?L400000&format=html"), "version");
    let change = |since: &str| {
        attribute(&server.get(&format!("/a.txt?format=html&since={since}")), "change")
    };
    assert_eq!(change(&version), "same");
    server.append("a.txt", "more\n");
    assert_eq!(change(&version), "grown");
    assert_eq!(change(&version.split('-').take(6).collect::<Vec<_>>().join("-")), "grown");
    server.edit("a.txt", lines(1..=5000).len() + 4, "\n");
    assert_eq!(change(&version), "replaced");
}

#[test]
fn a_fragment_that_is_pinned_with_eol_lf_names_the_same_text_without_it() {
    let server = Server::with("start\n10%\r50%\r100%\ntests passed\nDEPLOY FAILED\n");
    for (line, text, range) in
        [("L1", "start\n", "line=0,1;"), ("L4", "DEPLOY FAILED\n", "char=32,46;")]
    {
        let link = server.get(&format!("/a.txt?{line}&eol=lf&pin=version")).fragment().to_owned();
        assert!(link.starts_with(range), "{link}");
        for eol in ["any", "lf"] {
            assert_eq!(server.get(&format!("/a.txt?{link}&eol={eol}")).ok(), text);
        }
    }
}

#[test]
fn a_version_link_does_not_vouch_for_lines_that_are_counted_in_another_way() {
    for (text, reading) in
        [(&b"one\rtwo\nthree\n"[..], "eol=lf"), (b"wait\x85 one\ntwo\n", "charset=iso-8859-2")]
    {
        let server = Server::with(text);
        let link = server.get("/a.txt?L2&pin=version").fragment().to_owned();
        let [usual, other] = ["", reading].map(|more| server.get(&format!("/a.txt?{link}&{more}")));
        assert_ne!(usual.ok(), other.ok());
        assert_eq!(usual.header("text-integrity"), Some("verified"));
        assert_eq!(other.header("text-integrity"), Some("skipped"), "{reading}");
        let batch = server.post(
            &format!("/a.txt?{reading}"),
            &[],
            format!(r#"[{{"type": "FragmentSelector", "value": "{link}"}}]"#),
        );
        assert_eq!(batch.json()["results"][0]["integrity"], "skipped");

        let pinned = server.get(&format!("/a.txt?L2&pin=version&{reading}"));
        assert_eq!(server.get(&format!("/a.txt?{}", pinned.fragment())).ok(), pinned.ok());
    }
}
