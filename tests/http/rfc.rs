//! RFC 5147, clause by clause. `docs/conformance.md` points here.

use crate::support::*;

#[test]
fn example_char_100_is_the_position_after_the_100th_character() {
    let server = Server::with("é".repeat(150));
    let slice = &server.get("/a.txt?char=100&format=json").json()["slices"][0];
    assert_eq!((&slice["text"], &slice["start"]["byte"]), (&"".into(), &200.into()));
    server.put("a.txt", "short");
    assert_eq!(server.get("/a.txt?char=100").fragment(), "char=5");
}

#[test]
fn example_line_10_20_is_lines_11_to_20_or_as_many_as_there_are() {
    let server = Server::start(&[]);
    for (count, expected, fragment) in [
        (30, lines(11..=20), "line=10,20"),
        (15, lines(11..=15), "line=10,15"),
        (7, String::new(), "line=7,7"),
    ] {
        server.put("a.txt", lines(1..=count));
        let reply = server.get("/a.txt?line=10,20");
        assert_eq!((reply.ok(), reply.fragment()), (expected.as_str(), fragment));
    }
}

#[test]
fn example_line_comma_1_is_the_first_line_over_https() {
    let (origin, authority) = Origin::secure(response(200, &[], THREE));
    let server = Server::prepared(|folder, command| {
        std::fs::write(folder.path().join("ca.pem"), authority).unwrap();
        command.args(["--ca-file", "ca.pem", "--allow-private", &origin.address]);
    });
    assert_eq!(
        server.fetch(&format!("https://localhost:{}/text.txt#line=,1", origin.port()), "").ok(),
        "one\n"
    );
    // The certificate is for the name, and not for the address.
    assert_eq!(
        server.fetch(&format!("https://{}/text.txt", origin.address), "").error(),
        (502, "origin-failed")
    );
}

#[test]
fn example_ftp_with_a_length_check() {
    for (length, status, verdict) in [(9876, 200, "verified"), (9877, 412, "failed")] {
        let ftp = FtpServer::start(format!("{:é<length$}", lines(1..=30)), &[]);
        let reply = ftp.server().fetch(&ftp.url("/text.txt#line=10,20;length=9876,UTF-8"), "");
        assert_eq!((reply.status, reply.header("text-integrity")), (status, Some(verdict)));
        assert_eq!(reply.text() == lines(11..=20), status == 200);
        assert_eq!(ftp.commands()[0], "USER anonymous");
    }
}

#[test]
fn example_length_9876_applies_only_to_utf8() {
    let text = format!("{:é<9876}", lines(1..=30));
    let verdict = |charset: &str, body: Vec<u8>| {
        let origin = Origin::fixed(response(
            200,
            &[&format!("Content-Type: text/plain; charset={charset}")],
            body,
        ));
        let reply =
            origin.server(&[]).fetch(&origin.url("/text.txt#line=10,20;length=9876,UTF-8"), "");
        (reply.text() == lines(11..=20), reply.header("text-integrity").unwrap().to_owned())
    };
    assert_eq!(verdict("utf-8", text.clone().into()), (true, "verified".into()));
    assert_eq!(verdict("utf-8", format!("{text}!").into()), (false, "failed".into()));
    assert_eq!(verdict("utf-16le", utf16le(&format!("{text}!"))), (true, "skipped".into()));
}

#[test]
fn characters_are_code_points_and_a_bom_is_not_one() {
    let server = Server::start(&[]);
    for bytes in ["\u{FEFF}a😀e\u{301}z".into(), utf16le("\u{FEFF}a😀e\u{301}z")] {
        server.put("a.txt", bytes);
        assert_eq!(server.get("/a.txt?char=1,3;length=5").ok(), "😀e");
    }
}

#[test]
fn each_line_ending_is_one_character_and_belongs_to_its_line() {
    let server = Server::start(&[]);
    for ending in ["\r\n", "\n", "\r", "\u{85}", "\r\u{85}"] {
        server.put("a.txt", format!("a{ending}b\u{C}\u{B}\u{2028}{ending}c"));
        assert_eq!(server.get("/a.txt?char=1,2;length=8").ok(), ending);
        assert_eq!(server.get("/a.txt?line=1,2").ok(), format!("b\u{C}\u{B}\u{2028}{ending}"));
    }
}

#[test]
fn positions_beyond_the_text_clamp_and_open_ranges_reach_its_ends() {
    let server = Server::start(&[]);
    for (text, asked, expected, resolved) in [
        ("a\nb", "line=1,99", "b", "line=1,2"),
        ("a\nb\n", "line=1,", "b\n", "line=1,2"),
        ("a\nb", "line=2", "", "line=2"),
        ("a\nb", "char=,99999999999999999999999", "a\nb", "char=0,3"),
        ("", "line=0,5", "", "line=0,1"),
    ] {
        server.put("a.txt", text);
        let reply = server.get(&format!("/a.txt?{asked}"));
        assert_eq!((reply.ok(), reply.fragment()), (expected, resolved));
    }
}

#[test]
fn an_unusable_fragment_is_never_interpreted() {
    let server = Server::with(THREE);
    for (fragment, error) in [
        ("line=1-2", (400, "fragment-syntax")),
        ("line=2,1", (400, "fragment-order")),
        ("line=1,2;length=4", (412, "text-changed")),
    ] {
        assert_eq!(server.get(&format!("/a.txt?{fragment}")).error(), error);
        let whole = server.get(&format!("/a.txt?{fragment}&invalid=ignore"));
        assert_eq!((whole.ok(), whole.error().1, whole.fragment()), (THREE, error.1, ""));
        let page = server.get(&format!("/a.txt?{fragment}&format=html"));
        assert!(
            page.marked().is_empty()
                && page.ok().contains("role=\"alert\"")
                && page.ok().contains("three")
        );
    }
}

#[test]
fn a_check_in_another_charset_is_not_used() {
    let server = Server::start(&[]);
    let latin = &b"caf\xE9"[..];
    for (bytes, query, verdict) in [
        (&b"cafe"[..], "length=4,utf8", "verified"),
        (b"cafe", "length=4,US-ASCII&charset=utf-8", "verified"),
        (b"cafe", "length=9,Shift_JIS", "skipped"),
        ("café".as_bytes(), "length=9,US-ASCII", "skipped"),
        (latin, "length=4,CP1252", "verified"),
        (latin, "length=9,UTF-8", "skipped"),
        (latin, "length=9,windows-1252&charset=latin1", "skipped"),
        (&utf16le("\u{FEFF}café"), "length=4,UTF-16", "verified"),
        (&utf16le("\u{FEFF}café"), "length=9,UTF-16BE", "skipped"),
    ] {
        server.put("a.txt", bytes);
        assert_eq!(
            server.get(&format!("/a.txt?char=0;{query}")).header("text-integrity"),
            Some(verdict),
            "{query}"
        );
    }
}

#[test]
fn unknown_checks_are_ignored_and_all_others_must_pass() {
    let server = Server::with(THREE);
    let verdict = |checks: &str| server.get(&format!("/a.txt?line=1,2;{checks}"));
    assert_eq!(verdict("sha256=abc").header("text-integrity"), Some("skipped"));
    assert_eq!(
        verdict(&format!("sha256=abc;md5={}", THREE_MD5.to_uppercase())).header("text-integrity"),
        Some("verified")
    );
    let failed = verdict(&format!("length=14;md5={:032}", 0));
    assert!(
        failed.status == 412
            && failed.text().contains(THREE_MD5)
            && failed.text().contains("00000000")
    );
}

#[test]
fn checks_apply_after_content_codings_are_removed() {
    let origin = Origin::fixed(response(200, &["Content-Encoding: gzip"], gzip(THREE)));
    assert_eq!(
        origin
            .server(&[])
            .fetch(&origin.url("/"), &format!("line=1,2;length=14;md5={THREE_MD5}"))
            .ok(),
        "two\n"
    );
}

#[test]
fn a_range_is_highlighted_with_its_line_ending_and_a_position_is_a_caret() {
    let server = Server::with(THREE);
    assert_eq!(server.get("/a.txt?line=1,2&format=html").marked(), "two\n");
    for position in ["char=5", "char=4,4", "line=0", "line=3"] {
        let page = server.get(&format!("/a.txt?{position}&format=html"));
        assert_eq!(
            (page.marked().as_str(), page.ok().matches("class=\"caret\"").count()),
            ("", 1),
            "{position}"
        );
    }
}
