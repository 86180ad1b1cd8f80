//! `textslice get` and `textslice health`.

use std::{io::Write, process::Stdio};

use crate::support::*;

/// The exit status, the output and the messages.
fn get(server: &Server, arguments: &[&str]) -> (i32, String, String) {
    let output = binary().arg("get").args(arguments).current_dir(server.path("")).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn get_prints_the_slice_and_its_status_says_what_went_wrong() {
    let (server, origin) = (Server::with(THREE), Origin::fixed(response(200, &[], THREE)));
    server.put("a#b.gz", gzip("x\ry\n"));
    server.put("a.rs", "// ANCHOR: b\n  b\n// ANCHOR_END: b\n");
    for (arguments, status, output) in [
        (&["a.txt#line=1,2"][..], 0, "two\n"),
        (&["../root/a.txt#L3&L1"], 0, "three\none\n"),
        (&["a#b.gz"], 0, "x\ry\n"),
        (&["a#b.gz#L1", "--eol", "lf"], 0, "x\ry\n"),
        (&["a.txt", "--tail", "2", "--find", "TW", "--icase"], 0, "two\n"),
        (&[&origin.url("/a#L2")], 0, "two\n"),
        (&["a.rs", "--region", "b", "--dedent"], 0, "b\n"),
        (&["a.rs", "--region", "c"], 1, ""),
        (&["a.rs#L1", "--region", "b"], 2, ""),
        (&["a.rs", "--lang", "klingon"], 2, ""),
        (&["missing#L1"], 1, ""),
        (&["."], 1, ""),
        (&["a.txt#line=1-2"], 2, ""),
        (&["a.txt#"], 2, ""),
        (&["--bogus"], 2, ""),
        (&["a.txt", "--charset", "klingon"], 2, ""),
        (&["ftp://a.test/a#L1"], 2, ""),
        (&["a.txt#L1;length=1"], 3, ""),
    ] {
        let (code, out, messages) = get(&server, arguments);
        assert_eq!(
            (code, out.as_str(), messages.is_empty()),
            (status, output, status == 0),
            "{arguments:?}"
        );
    }
    let page = get(&server, &["a.txt#L2", "--format", "html"]).1;
    assert!(page.contains("<mark>two") && page.contains("<style>") && !page.contains("<script"));
}

#[test]
fn get_pins_and_follows_a_passage() {
    let server = Server::with(THREE);
    let link = get(&server, &["a.txt#L2", "--pin", "passage"]).2;
    server.put("a.txt", format!("zero\n{THREE}"));
    let (status, output, messages) = get(&server, &[&format!("a.txt#{}", link.trim())]);
    assert_eq!(
        (status, output.as_str(), messages.contains("moved to line=2,3")),
        (0, "two\n", true)
    );
}

#[test]
fn get_prints_an_edited_passage_only_if_asked_to() {
    let server = Server::with(lines(1..=60));
    let link = format!("a.txt#{}", get(&server, &["a.txt#L30-32", "--pin", "passage"]).2.trim());
    server.put("a.txt", format!("zero\n{}", lines(1..=60).replace("line 31", "changed")));
    let (status, output, messages) = get(&server, &[&link]);
    assert_eq!((status, output.as_str(), messages.contains("line=30,33")), (3, "", true));
    let (status, output, messages) = get(&server, &[&link, "--edited", "show"]);
    assert_eq!((status, output.as_str()), (0, "line 30\nchanged\nline 32\n"));
    assert!(messages.contains("edited"), "{messages}");
}

#[test]
fn get_reads_a_pipe() {
    let mut child = binary()
        .args(["get", "/dev/stdin#L2"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(THREE.as_bytes()).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"two\n");
}

#[test]
fn health_succeeds_only_while_the_server_answers() {
    let is_healthy = |address: &str| {
        binary().arg("health").env("TEXTSLICE_LISTEN", address).output().unwrap().status.success()
    };
    let (server, sick) = (Server::start(&[]), Origin::fixed(response(503, &[], "")));
    assert_eq!((is_healthy(&server.address), is_healthy(&sick.address)), (true, false));
}

#[test]
fn get_makes_a_coloured_embed_that_needs_no_server() {
    let server = Server::with("def a(): pass\n");
    let (_, page, _) = get(&server, &["a.txt#L1", "--format=embed", "--lang=python", "--wrap=1"]);
    assert!(page.contains(r#"<span class="hl-keyword">def</span>"#) && page.contains("<style>"));
    assert!(page.contains(r#"class="all-marked code""#) && !page.contains("<script"));
}

#[test]
fn the_licences_of_the_grammars_can_be_printed() {
    let output = binary().arg("licenses").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("TypeScript") && text.contains("Permission is hereby granted"));
}
