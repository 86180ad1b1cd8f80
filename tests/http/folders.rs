//! Searches of a folder. `http/model_test/rotation.rs` rotates a log under them.

use std::{fs, io::Read, os::unix::fs::symlink};

use serde_json::json;

use crate::support::*;

/// All the pages of a search in turn. `between` is called after each that has a next.
fn pages(server: &Server, query: &str, mut between: impl FnMut()) -> Vec<String> {
    let (mut next, mut pages) = (Some(query.to_owned()), Vec::new());
    while let Some(query) = next {
        let reply = server.get(&format!("/{query}"));
        pages.push(reply.ok().to_owned());
        next = reply.header("link").map(|link| link[1..link.find('>').unwrap()].to_owned());
        next.iter().for_each(|_| between());
    }
    pages
}

fn labelled(name: &str, text: &str) -> String {
    text.lines().map(|line| format!("{name}:{line}\n")).collect()
}

#[test]
fn the_output_is_greps_however_each_file_was_saved() {
    let server = Server::start(&[]);
    let text = "one\nthe café\nthree\nfour\nthe end";
    server.put("d/a.txt", text);
    server.put("d/a/utf16.txt", [&b"\xFF\xFE"[..], &utf16le(text)].concat());
    server.put("d/b\n.zst", zstd(text));
    server.put("d/empty", "");
    server.put("d/image", b"\x89PNG\r\nthe");
    server.put("d/image.gz", gzip(b"\x7FELF\0the"));
    server.put("outside", "the outside\n");
    symlink("a.txt", server.path("d/link")).unwrap();
    symlink("/etc/passwd", server.path("d/escape")).unwrap();
    let names = ["a.txt", "a/utf16.txt", "b\\n.zst", "link"];
    let each = |lines: &str| names.map(|name| lines.replace('@', name));
    // A file is read in another way once it has settled.
    for _ in 0..2 {
        let reply = server.get("/d/?regex=the|root");
        assert_eq!(
            (reply.ok(), reply.header("text-notice")),
            (&*each("@:the café\n@:the end\n").concat(), None)
        );
        server.wait_until_settled("d");
    }
    for limit in ["100", "all"] {
        let get = |query: &str| server.get(&format!("/d/?{query}&limit={limit}")).ok().to_owned();
        assert_eq!(
            get("find=CAF%C3%89&icase=1&around=1&numbers=1"),
            each("@-1-one\n@:2:the café\n@-3-three\n").join("--\n")
        );
        assert_eq!(get("find=e&invert=1"), each("@:four\n").concat());
        assert_eq!(get("find=the&count=1"), each("@:2\n").concat());
        assert_eq!(get("find=the&glob=/*.txt&reverse=1"), "a.txt:the end\na.txt:the café\n");
        assert_eq!(get("find=nowhere"), "");
    }
    let counts = server.get("/d/?find=the&count=1&glob=a/*&format=json").json();
    assert_eq!(
        counts,
        json!({ "count": 2, "files": [{ "path": "/d/a/utf16.txt", "count": 2 }], "skipped": [] })
    );
    let found = server.get("/d/?find=end&glob=b*&format=json").json();
    let slice = &found["slices"][0];
    assert_eq!(
        json!([slice["path"], slice["fragment"], slice["text"], found["next"]]),
        json!(["/d/b%0A.zst", "line=4,5", "the end", null])
    );
}

#[test]
fn pages_of_any_size_add_up_to_the_whole_both_ways() {
    let server = Server::start(&[]);
    for (name, first) in
        [("a.log.2", 1), ("a.log.1", 4), ("a.log", 7), ("b/c.txt", 10), ("z.txt", 13)]
    {
        server.put(name, lines(first..=first + 2));
    }
    for order in ["", "&reverse=1"] {
        let whole = server.get(&format!("/?find=line&limit=all{order}")).ok().to_owned();
        assert_eq!(whole.lines().count(), 15);
        for limit in [1, 2, 3, 7, 15] {
            let pages = pages(&server, &format!("?find=line&limit={limit}{order}"), || ());
            assert_eq!(
                (pages.concat(), pages.len()),
                (whole.clone(), 15usize.div_ceil(limit)),
                "{limit}{order}"
            );
        }
    }
    let first = server.get("/?find=line&limit=14&format=json").json();
    let last = server.get(&format!("/{}", first["next"].as_str().unwrap())).json();
    assert_eq!((&last["slices"][0]["text"], &last["next"]), (&json!("line 15\n"), &json!(null)));
}

#[test]
fn the_next_page_finds_its_file_after_a_rotation_and_says_if_another_was_edited() {
    let server = Server::start(&[]);
    server.put("a.log.1", lines(1..=4));
    server.put("a.log", lines(5..=6));
    let mut is_due = true;
    let pages = pages(&server, "?find=line&limit=3", || {
        if std::mem::take(&mut is_due) {
            server.put("a.log.2.gz", gzip(lines(1..=4)));
            fs::rename(server.path("a.log"), server.path("a.log.1")).unwrap();
            server.put("a.log", lines(7..=7));
        }
    });
    assert_eq!(
        pages[1..],
        ["a.log.2.gz:line 4\na.log.1:line 5\na.log.1:line 6\n", "a.log:line 7\n"]
    );

    server.put("notes.txt", lines(1..=4));
    let next = server.get("/?find=line&glob=*.txt&limit=2&format=json").json()["next"].clone();
    server.put("notes.txt", lines(0..=4));
    let page = server.get(&format!("/{}", next.as_str().unwrap())).json();
    assert_eq!(
        (&page["slices"], &page["skipped"][0]["code"]),
        (&json!([]), &json!("text-changed"))
    );
}

#[test]
fn a_copy_that_a_rotation_is_making_is_left_out_but_no_file_that_only_looks_like_one() {
    let banner = "a banner that each start of the program prints\n".repeat(200);
    let (today, packed) = (lines(1..=900), gzip(lines(1..=900)));
    let other_day = format!("{banner}line of yesterday\n");
    for (files, expected) in [
        ([("a.log.1", today[..3000].into()), ("a.log", today.clone().into())], "a.log:900\n"),
        (
            [("a.log.1", today.clone().into()), ("a.log.1.gz", packed[..900].into())],
            "a.log.1:900\n",
        ),
        (
            [("a.log.1", b"line\n".into()), ("a.log.1.gz", packed.clone())],
            "a.log.1.gz:900\na.log.1:1\n",
        ),
        ([("a.log.1", b"line\n".into()), ("a.log", b"line\n".into())], "a.log.1:1\na.log:1\n"),
        (
            [("a.log.1", other_day.clone().into()), ("a.log", (banner.clone() + &today).into())],
            "a.log.1:1\na.log:900\n",
        ),
        ([("a.log.1", other_day.clone().into()), ("a.log", banner.clone().into())], "a.log.1:1\n"),
    ] {
        let server = Server::start(&[]);
        files.iter().for_each(|(name, bytes): &(_, Vec<u8>)| server.put(name, bytes));
        let reply = server.get("/?find=line&count=1");
        assert_eq!((reply.ok(), reply.header("text-notice")), (expected, None));
    }
}

#[test]
fn a_log_that_is_truncated_under_a_slow_client_goes_on_from_its_copy() {
    let server = Server::start(&[]);
    let (old, live) = (lines(1..=600_000), lines(600_001..=2_000_000));
    server.put("a.log.1", &old);
    server.put("a.log", &live);
    let expected = labelled("a.log.1", &old) + &labelled("a.log", &live);
    // One client is within the live log, and the other has not reached it.
    let clients = [expected.len() / 2, 1].map(|length| {
        let (mut stream, mut start) =
            (server.send("GET", "/?find=line&limit=all", &[UNCOMPRESSED]), vec![0; length]);
        stream.read_exact(&mut start).unwrap();
        (start, stream)
    });
    fs::rename(server.path("a.log.1"), server.path("a.log.2")).unwrap();
    server.put("a.log.1", &live);
    server.put("a.log", "line of the next day\n");
    fs::remove_file(server.path("a.log.2")).unwrap();
    for (start, stream) in clients {
        assert!(Reply::read(start.chain(stream)).ok() == expected);
    }
}

#[test]
fn a_file_that_cannot_be_read_is_named_and_no_answer_hides_that() {
    let server = Server::start(&[]);
    let mut damaged = gzip(lines(1..=9));
    damaged[12] ^= 0xFF;
    server.put("a.txt", "line a\n");
    server.put("b.gz", damaged);
    server.put("c.txt", "line c\n");
    for query in
        ["", "&limit=all", "&count=1", "&format=json", "&count=1&format=json", "&format=html"]
    {
        let reply = server.get(&format!("/?find=line{query}"));
        // The headers of a search with no limit wait only so long, which a busy machine may exceed.
        if reply.is_complete {
            assert_eq!(reply.header("text-notice"), Some("skipped"), "{query}");
            assert!(
                reply.text().contains("c.txt")
                    && reply.text().contains("b.gz") == query.contains("format"),
                "{query}"
            );
        }
        assert!(reply.is_complete || query == "&limit=all" || query == "&count=1");
    }
    let (status, printed, said) = server.run_get(&[".", "--find", "line"]);
    assert_eq!((status, &*printed), (1, "a.txt:line a\nc.txt:line c\n"));
    assert!(said.contains("b.gz: "), "{said}");

    server.put("a.txt", lines(1..=100_000));
    let reply = server.get_with("/?find=line&limit=all", &[UNCOMPRESSED]);
    assert!(reply.header("text-notice").is_none() && !reply.is_complete);
    assert!(reply.text().ends_with("a.txt:line 100000\nc.txt:line c\n"));
}

#[test]
fn what_a_folder_cannot_give_is_refused() {
    let server = Server::start(&["--max-folder-files", "2"]);
    ["a.log", "a.log.1", "b.txt"].iter().for_each(|name| server.put(name, "x\n"));
    assert_eq!(server.get("/?find=x").error(), (422, "too-large"));
    assert_eq!(server.get("/?find=x&glob=*.txt").ok(), "b.txt:x\n");
    for query in [
        "follow=1",
        "L1",
        "tail=1",
        "quote=x",
        "pin=passage",
        "format=raw",
        "glob=%5B",
        "after=a.log",
        "dedent=1",
    ] {
        assert_eq!(
            server.get(&format!("/?find=x&{query}")).error(),
            (400, "bad-parameter"),
            "{query}"
        );
    }
    assert_eq!(server.get("/missing/?find=x").error(), (404, "not-found"));
    assert_eq!(server.run_get(&["b.txt", "--find", "x", "--glob", "*"]).0, 2);

    let off = Server::start(&["--max-folder-files", "0"]);
    assert_eq!(off.get("/?find=x").error(), (400, "bad-parameter"));
    assert!(!off.get("/?format=html").ok().contains("folder-search"));
}

#[test]
fn get_searches_a_folder_and_says_how_to_go_on() {
    let server = Server::start(&[]);
    server.put("d/a.log", lines(1..=2));
    server.put("d/e/b.log.gz", gzip(lines(3..=3)));
    let (status, printed, said) = server.run_get(&["d", "--find", "line", "-n", "-m2"]);
    assert_eq!((status, &*printed), (0, "a.log:1:line 1\na.log:2:line 2\n"), "{said}");
    let after = said.rsplit("--after ").next().unwrap().trim();
    let rest = server.run_get(&["d", "--find", "line", "--after", after]);
    assert_eq!(rest, (0, "e/b.log.gz:line 3\n".into(), String::new()));
}

#[test]
fn a_search_holds_few_files_open_and_none_once_its_client_has_left() {
    let server = Server::start(&[]);
    let (text, compressed) = (lines(1..=9000), gzip(lines(1..=9000)));
    for number in 1..=300 {
        server.put(&format!("a.log.{number}.gz"), &compressed);
        server.put(&format!("b{number}.txt"), &text);
    }
    let open_files = || {
        let links = fs::read_dir(format!("/proc/{}/fd", server.process.id()))
            .into_iter()
            .flatten()
            .flatten();
        links
            .filter(|link| {
                link.path().read_link().is_ok_and(|file| file.starts_with(server.path("")))
            })
            .count()
    };
    let mut client = server.send("GET", "/?find=line&limit=all", &[UNCOMPRESSED]);
    client.read_exact(&mut [0; 100]).unwrap();
    server.wait_until_idle();
    assert!(open_files() <= 200, "{}", open_files());
    assert_eq!(server.get("/?find=line+9000&count=1").ok().lines().count(), 600);
    drop(client);
    eventually("the files are closed", || open_files() == 0);
}

#[test]
fn a_truncated_log_is_found_after_many_rotations_or_else_is_said_to_be_missing() {
    for has_a_copy in [true, false] {
        let server = Server::start(&[]);
        let (old, live) = (lines(1..=1_000_000), lines(1_000_001..=1_200_000));
        server.put("a.log.1", &old);
        server.put("a.log", &live);
        let (mut stream, mut start) =
            (server.send("GET", "/?find=line&limit=all", &[UNCOMPRESSED]), [0; 500]);
        stream.read_exact(&mut start).unwrap();
        server.wait_until_idle();
        // It holds the log's version, and has searched only the start of that.
        server.put(if has_a_copy { "a.log.9" } else { "old/a.log.1" }, &live);
        (2..9).for_each(|age| server.put(&format!("a.log.{age}"), "another day\n"));
        server.put("a.log", "line of today\n");
        let reply = Reply::read(start.chain(stream));
        assert_eq!(
            (reply.is_complete, reply.text().ends_with(":line 1200000\n")),
            (has_a_copy, has_a_copy)
        );
    }
}

#[test]
fn a_page_goes_on_in_a_file_that_has_left_the_glob_and_says_if_a_log_was_edited() {
    let server = Server::start(&[]);
    server.put("a.log", lines(1..=3));
    let next = |query: &str| {
        format!(
            "/{}",
            server.get(query).json()["next"].as_str().unwrap().replace("format=json", "")
        )
    };
    let (forward, backward) = (
        next("/?find=line&limit=2&glob=*.log&format=json"),
        next("/?find=line&limit=2&reverse=1&format=json"),
    );
    assert_eq!(server.get(&format!("{forward}&count=1")).ok(), "a.log:1\n");
    fs::rename(server.path("a.log"), server.path("a.log.1")).unwrap();
    server.put("a.log", lines(4..=4));
    assert_eq!(server.get(&forward).ok(), "a.log.1:line 3\na.log:line 4\n");
    server.edit("a.log.1", 0, "LINE");
    for page in [forward, backward] {
        assert_eq!(server.get(&page).header("text-notice"), Some("skipped"));
    }
}

#[test]
fn neither_a_link_to_the_newest_file_nor_a_half_made_copy_with_no_match_is_searched() {
    let server = Server::start(&[]);
    server.put("a-2026-03-02.log", "today\n");
    symlink("a-2026-03-02.log", server.path("a.log")).unwrap();
    server.put("b.log.1", lines(1..=900));
    server.put("b.log.1.gz", &gzip(lines(1..=900))[..900]);
    server.wait_until_settled("b.log.1.gz");
    let reply = server.get("/?find=today");
    assert_eq!((reply.ok(), reply.header("text-notice")), ("a-2026-03-02.log:today\n", None));
}

#[test]
fn lines_that_are_too_long_for_one_page_of_json_take_several() {
    let server = Server::start(&[]);
    server.put("a.txt", format!("x{}\n", ".".repeat(3 << 20)).repeat(6));
    let count = |page: &String| page.matches(r#""path":"/a.txt""#).count();
    let counts = Vec::from_iter(pages(&server, "?find=x&format=json", || ()).iter().map(count));
    assert!(counts.len() > 1 && counts.iter().sum::<usize>() == 6, "{counts:?}");
}

#[test]
fn a_page_with_a_count_and_no_limit_is_one_page_of_matching_lines() {
    let server = Server::with("alpha\nbeta\n");
    server.put("b.txt", "alpha two\n");
    for target in ["/?format=html", "/a.txt?format=embed"] {
        let page = server.get(&format!("{target}&find=alpha&count=1&limit=all"));
        assert!(page.header("content-type").unwrap().starts_with("text/html"));
        assert_eq!(page.ok().matches("<html").count(), 1);
        assert!(page.ok().contains("alpha") && !page.ok().contains("beta"), "{target}");
    }
}
