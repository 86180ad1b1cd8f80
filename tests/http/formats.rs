//! Where a fragment comes from, and the formats that answer it.

use serde_json::json;

use crate::support::*;

#[test]
fn every_way_to_pass_a_fragment_gives_the_same_slice() {
    let server = Server::with(THREE);
    for query in [
        "line=1,2",
        "fragment=line=1,2",
        "fragment=line%3D1%2C2",
        "line%3D1%2C2",
        "L2",
        "length=14&char=4,8&L10n=de",
    ] {
        assert_eq!(server.get(&format!("/a.txt?{query}")).ok(), "two\n", "{query}");
    }
    assert_eq!(server.get_with("/a.txt?L2", &["Text-Fragment: line=1,2"]).ok(), "two\n");
    assert_eq!(server.get_with("/a.txt?length=4", &["Text-Fragment: line=1,2"]).status, 412);
}

#[test]
fn several_ranges_come_back_in_the_order_asked() {
    let reply = Server::with(THREE).get("/a.txt?line=2,9&char=0,3&L2");
    assert_eq!((reply.ok(), reply.fragment()), ("three\nonetwo\n", "line=2,3&char=0,3&line=1,2"));
}

#[test]
fn a_request_that_could_be_misread_is_refused_with_a_hint() {
    let server = Server::with(THREE);
    for (target, code, hint) in [
        ("/a.txt?lines=1,2", "bad-parameter", "did you mean line="),
        ("/a.txt?%23line%3D1,2", "bad-parameter", "did you mean line="),
        ("/a.txt?line:1,2", "bad-parameter", "did you mean line="),
        ("/a.txt?l2-l3", "bad-parameter", "did you mean line="),
        ("/a.txt?LINE=1,2", "bad-parameter", "did you mean line="),
        ("/a.txt?format=text&amp;line=1,2", "bad-parameter", "did you mean line="),
        ("/a.txt?format=xml", "bad-parameter", "one of text, raw"),
        ("/a.txt?eol=lf&eol=any", "bad-parameter", "twice"),
        ("/a.txt?url=http://a.test/", "bad-parameter", "/?url="),
        ("/?line=1,2", "bad-parameter", "folder"),
        ("/a.txt?fragment=", "fragment-syntax", "offset 0"),
        ("/a.txt?length=14", "fragment-syntax", "offset 0"),
        ("/a.txt?line=1%252Cx", "fragment-syntax", "offset 6"),
        ("/a.txt?line=1%0A", "fragment-syntax", "\\n"),
        ("/a.txt?line=1&tail=1", "fragment-conflict", "only one"),
        ("/?url=http://a.test/%23line=1&line=2", "fragment-conflict", "only one"),
    ] {
        let reply = server.get(target);
        assert_eq!(reply.error(), (400, code), "{target}");
        assert!(
            reply.text().contains(hint) && reply.text().lines().count() == 1,
            "{}",
            reply.text()
        );
    }
}

#[test]
fn json_gives_all_three_coordinates() {
    let reply = Server::with("\u{FEFF}é\r\n\"…\\\n").get("/a.txt?line=1,2&format=json");
    let (start, end) =
        (json!({"byte": 7, "char": 2, "line": 1}), json!({"byte": 13, "char": 6, "line": 2}));
    let slice = json!({"fragment": "line=1,2", "text": "\"…\\\n", "start": start, "end": end});
    assert_eq!(reply.json(), json!({"charset": "UTF-8", "integrity": null, "slices": [slice]}));
}

#[test]
fn long_json_is_streamed_whole_up_to_its_limit() {
    let server = Server::with("\"é\t\n".repeat(50_000));
    assert_eq!(
        server.get("/a.txt?format=json").json()["slices"][0]["text"],
        "\"é\t\n".repeat(50_000)
    );
    let too_much = server.get(&format!("/a.txt?{}format=json", "line=0,&".repeat(64)));
    assert_eq!(too_much.status, 200);
    server.append("a.txt", "x".repeat(20_000));
    assert_eq!(
        server.get(&format!("/a.txt?{}format=json", "line=0,&".repeat(64))).json()["code"],
        "too-large"
    );
}

#[test]
fn info_describes_the_whole_text() {
    let expected =
        json!({"bytes": 14, "chars": 14, "lines": 3, "md5": THREE_MD5, "charset": "US-ASCII"});
    assert_eq!(Server::with(THREE).get("/a.txt?format=info").json(), expected);
}

#[test]
fn raw_is_labelled_so_that_it_decodes_by_itself() {
    let stored = utf16le("\u{FEFF}a\nb");
    let server = Server::with(&stored);
    for (query, body, label) in [
        ("", &stored[..], "UTF-16"),
        ("line=1,&format=raw", b"b\0", "UTF-16LE"),
        ("format=text", b"a\nb", "utf-8"),
    ] {
        let reply = server.get(&format!("/a.txt?{query}"));
        assert_eq!(
            (&reply.body[..], reply.header("content-type")),
            (body, Some(&*format!("text/plain; charset={label}")))
        );
    }
}

#[test]
fn accept_chooses_the_format_and_text_wins_a_tie() {
    let server = Server::with(THREE);
    for (accept, media_type) in [
        ("*/*", "text/plain"),
        ("image/png", "text/plain"),
        ("application/json, text/plain", "text/plain"),
        ("application/json, */*;q=0.5", "application/json"),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", "text/html"),
        ("text/plain;q=0, text/*", "text/html"),
    ] {
        let reply = server.get_with("/a.txt?L1", &[&format!("Accept: {accept}")]);
        assert!(reply.header("content-type").unwrap().starts_with(media_type), "{accept}");
    }
}

#[test]
fn pinned_links_verify_and_then_notice_or_follow_an_edit() {
    let server = Server::with(THREE);
    let [version, passage] = ["version", "passage"]
        .map(|pin| server.get(&format!("/a.txt?L2&pin={pin}")).fragment().to_owned());
    assert_eq!(version, format!("line=1,2;length=14;md5={THREE_MD5}"));
    server.put("a.txt", utf16le("\u{FEFF}zero\r\none\r\ntwo\r\nthree\r\n"));
    assert_eq!(server.get(&format!("/a.txt?{version}")).error(), (412, "text-changed"));
    let moved = server.get(&format!("/a.txt?{passage}"));
    assert_eq!(
        (moved.ok(), moved.fragment(), moved.header("text-integrity")),
        ("two\r\n", "line=2,3", Some("moved"))
    );
    assert_eq!(server.get(&format!("/a.txt?{passage};length=14")).status, 412);
}
