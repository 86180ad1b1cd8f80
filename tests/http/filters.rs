//! What grep does, over HTTP. `src/server/render/tests.rs` tries the options in combination.

use std::process::Command;

use crate::support::*;

/// A few MB, with an error in every seventh line, and no ending on its last.
fn log(ending: &str) -> String {
    let line = |number: usize| {
        format!(
            "{number} {} é{}",
            if number.is_multiple_of(7) { "ERROR" } else { "ok" },
            "x".repeat(number % 50)
        )
    };
    (1..=70_000).map(line).collect::<Vec<_>>().join(ending)
}

#[test]
fn the_output_is_that_of_the_grep_on_this_machine() {
    for ending in ["\n", "\r\n"] {
        let server = Server::with(log(ending));
        server.put("wide.gz", gzip(utf16le(&format!("\u{FEFF}{}", log(ending)))));
        for (query, flags) in [
            ("limit=all", &[][..]),
            ("limit=all&numbers=1&around=2", &["-n", "-C2"]),
            ("limit=all&around=0&invert=1", &["-v", "-C0"]),
            ("limit=9&numbers=1&around=1", &["-m9", "-n", "-C1"]),
            ("count=1&limit=1", &["-c"]),
            ("count=1&invert=1", &["-c", "-v"]),
        ] {
            let grep = Command::new("grep")
                .args(flags)
                .arg("ERROR")
                .arg(server.path("a.txt"))
                .output()
                .unwrap();
            for name in ["a.txt", "wide.gz"] {
                let reply = server.get(&format!("/{name}?find=ERROR&{query}"));
                assert!(reply.ok().as_bytes() == grep.stdout, "{name} {query} {ending:?}");
            }
        }
    }
}

#[test]
fn numbers_and_a_count_need_no_search() {
    let server = Server::with("a\r\n\nb");
    assert_eq!(server.get("/a.txt?numbers=1").ok(), "1:a\r\n2:\n3:b\n");
    assert_eq!(server.get("/a.txt?numbers=1&tail=1").ok(), "3:b\n");
    assert_eq!(
        (server.get("/a.txt?count=1").ok(), server.get("/a.txt?count=1&L1-L2").ok()),
        ("3\n", "2\n")
    );
    assert_eq!(server.get("/a.txt?count=1&find=b&format=json").json()["count"], 1);
    assert!(server.get("/a.txt?L1&format=embed&numbers=0").ok().contains("no-numbers"));
}

#[test]
fn json_tells_context_from_matches_and_positions_count_what_is_stored() {
    let server = Server::with("a\nb\n\x1b[31mERROR\x1b[0m: disk\nc\n");
    let json = server.get("/a.txt?find=R:+d&around=2&ansi=strip&format=json").json();
    let slices = json["slices"].as_array().unwrap();
    let lines: Vec<_> = slices
        .iter()
        .map(|slice| (slice["text"].as_str().unwrap(), slice["context"] == true))
        .collect();
    assert_eq!(lines, [("a\n", true), ("b\n", true), ("ERROR: disk\n", false), ("c\n", true)]);
    assert_eq!(
        (&slices[2]["match"], &slices[2]["end"]["char"]),
        (&"char=13,21".into(), &25.into())
    );
}

#[test]
fn a_long_line_is_searched_and_printed_without_its_codes() {
    let server =
        Server::with(format!("a\n{}ER\x1b[1mROR\x1b[0m!\n", "\x1b[32mx\x1b[m".repeat(200_000)));
    assert!(
        server.get("/a.txt?find=xERROR!&ansi=strip&limit=all&numbers=1").ok()
            == format!("2:{}ERROR!\n", "x".repeat(200_000))
    );
    assert_eq!(
        server.get("/a.txt?find=ERROR&ansi=strip&format=json").json()["slices"][0]["match"],
        "char=1800002,1800011"
    );
}

#[test]
fn a_search_that_is_cut_short_does_not_look_complete() {
    let server = Server::with(lines(1..=4_000_000));
    let reading = Follower::start_with(&server, "/a.txt?find=line&limit=all", &[UNCOMPRESSED]);
    assert!(!reading.head.contains("etag"));
    server.put("a.txt", "line\n");
    let (text, is_complete) = reading.rest();
    assert!(!is_complete && lines(1..=4_000_000).starts_with(&text));
}

#[test]
fn the_first_matches_come_before_the_text_has_all_arrived() {
    let origin = Origin::start(|_, out| {
        out.write_all(
            &[head(200, &["Content-Length: 99999999"]), lines(1..=200_000).into()].concat(),
        )?;
        stall()
    });
    let server = origin.server(&["--remote-timeout", "10m"]);
    let target = format!("/?url={}&regex=^line%207$&limit=all", origin.url("/"));
    Follower::start_with(&server, &target, &[UNCOMPRESSED]).gets("line 7\n");
}

#[test]
fn a_hole_is_one_row_and_no_part_of_a_found_line() {
    let hole = vec![0; 20_000_000];
    let server = Server::with([&hole[..], b"first ERROR\nlast\n", &hole].concat());
    let json = server.get("/a.txt?regex=^first&format=json").json();
    assert_eq!(
        (&json["slices"][0]["text"], &json["slices"][0]["start"]["char"]),
        (&"first ERROR\n".into(), &20_000_000.into())
    );
    assert_eq!(server.get("/a.txt?find=ERROR&invert=1&limit=all&numbers=1").ok(), "2:last\n");
    assert_eq!(server.get("/a.txt?find=ERROR&around=5").ok(), "first ERROR\nlast\n");
    for query in ["", "window=end", "window=char:9000000", "L2"] {
        let page = server.get(&format!("/a.txt?format=html&{query}"));
        assert_eq!(
            (page.ok().matches("NUL×20,000,000").count(), &*page.shown()),
            (2, "first ERROR\nlast\n"),
            "{query}"
        );
    }
}

#[test]
fn a_search_gets_past_a_line_that_is_longer_than_it_takes_at_once() {
    let server = Server::with(format!("one ERROR\n{}\ntwo ERROR\n", "x".repeat(40_000_000)));
    assert_eq!(
        server.get("/a.txt?find=ERROR&limit=all&numbers=1").ok(),
        "1:one ERROR\n3:two ERROR\n"
    );
}

#[test]
fn a_page_says_how_many_lines_match_and_where_the_rest_are() {
    let server = Server::with("ERROR\nok\n".repeat(543));
    for format in ["html", "embed"] {
        let page = server.get(&format!("/a.txt?find=ERROR&format={format}"));
        assert!(
            page.ok().contains("543 matching lines")
                && page.ok().contains("find=ERROR&#38;matches=only"),
            "{format}"
        );
    }
}

#[test]
fn a_pattern_that_is_too_costly_to_mark_leaves_a_window_unmarked() {
    let server = Server::with(format!("{}\n", "a".repeat(99)).repeat(800));
    let marks = |regex: &str| {
        let page = server.get(&format!(
            "/a.txt?regex={regex}&format=html&matches=mark&window=from:0&since=0-0-0-0-0-0"
        ));
        page.ok().matches(" match").count()
    };
    let (cheap, costly) = (marks("a{99}"), marks("a{99}|.{2000}"));
    assert!(cheap >= 500 && costly < 10, "{cheap} {costly}");
}

#[test]
fn every_format_takes_limit_all_and_raw_takes_context_and_a_count() {
    let server = Server::with(lines(1..=60_000));
    let get = |query: &str| server.get(&format!("/a.txt?{query}"));
    let json = get("find=7&limit=all&format=json").json();
    let count = get("find=7&count=1&format=raw");
    assert_eq!(format!("{}\n", json["slices"].as_array().unwrap().len()), count.ok());
    assert!(json["next"].is_null() && count.ok() == "20634\n");
    assert_eq!(get("count=1&format=raw").ok(), "60000\n");
    assert_eq!(get("find=55555&around=1&limit=all&format=raw").ok(), lines(55_554..=55_556));
    for format in ["json", "raw"] {
        assert_eq!(
            get(&format!("find=line&limit=all&format={format}")).error(),
            (422, "too-large")
        );
    }
    assert_eq!(get("find=line&limit=all&format=info").json()["lines"], 60_000);
    assert_eq!(get("find=line&limit=all&format=embed").header("text-next"), Some("line=1000,"));
}

#[test]
fn dedent_goes_with_numbers_context_and_a_search_of_any_length() {
    let text = "\x1b[1m    a\n      b\n    c\nd\n".repeat(50_000);
    let server = Server::with(&text);
    let get = |query: &str| server.get(&format!("/a.txt?dedent=1&{query}"));
    assert_eq!(get("L2-L3&numbers=1").ok(), "2:  b\n3:c\n");
    assert_eq!(get("find=b&around=1&ansi=strip&limit=2").ok(), "a\n  b\nc\n--\na\n  b\nc\n");
    assert!(get("regex=b|c&limit=all&reverse=1").ok() == "c\n  b\n".repeat(50_000));
    assert!(get("find=b&format=embed").ok().contains("dedent=1&#38;format=text"));
}

#[test]
fn options_that_contradict_one_another_are_refused() {
    let server = Server::with(THREE);
    for query in [
        "invert=1",
        "around=1",
        "find=o&around=1001",
        "numbers=1&format=raw",
        "follow=1&dedent=1",
        "ansi=yes",
    ] {
        assert_eq!(
            server.get(&format!("/a.txt?{query}")).error(),
            (400, "bad-parameter"),
            "{query}"
        );
    }
}
