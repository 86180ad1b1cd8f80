//! Passage links through edits, and links in the forms that people paste.

use std::thread;

use crate::support::*;

fn pinned(server: &Server, ranges: &str) -> String {
    format!("/a.txt?{}", server.get(&format!("/a.txt?{ranges}&pin=passage")).fragment())
}

fn edited_text() -> String {
    format!("a title\n{}", lines(1..=60).replace("line 31\n", "line thirty-one\n"))
}

const PRESENT: &str = "line 30\nline thirty-one\nline 32\n";

#[test]
fn a_script_is_told_where_an_edited_passage_is_and_gets_it_only_if_it_asks() {
    let server = Server::with(lines(1..=60));
    let link = pinned(&server, "L30-L32");
    server.put("a.txt", edited_text());

    let refused = server.get(&link);
    assert_eq!(refused.error(), (412, "text-changed"));
    assert_eq!(refused.header("text-suggestion"), Some("line=30,33"));
    assert!(refused.text().contains("line=30,33") && !refused.text().contains("thirty"));
    assert_eq!(server.get(&format!("{link}&format=json")).json()["suggestion"], "line=30,33");
    assert_eq!(server.get(&format!("{link}&edited=maybe")).error(), (400, "bad-parameter"));

    let shown = server.get(&format!("{link}&edited=show"));
    assert_eq!((shown.ok(), shown.fragment()), (PRESENT, "line=30,33"));
    assert_eq!(shown.header("text-integrity"), Some("edited"));

    server.put("a.txt", lines(1..=29) + &lines(33..=60));
    let deleted = server.get(&format!("{link}&edited=show"));
    assert_eq!((deleted.error(), deleted.header("text-suggestion")), ((412, "text-changed"), None));
}

#[test]
fn pages_show_an_edited_passage_unless_told_to_fail() {
    let server = Server::with(lines(1..=60));
    let link = pinned(&server, "L30-L32");
    server.put("a.txt", edited_text());
    for format in ["html", "embed"] {
        let page = server.get(&format!("{link}&format={format}"));
        assert_eq!(
            (page.marked().as_str(), page.header("text-integrity")),
            (PRESENT, Some("edited"))
        );
        assert_eq!(server.get(&format!("{link}&format={format}&edited=fail")).marked(), "");
    }
}

#[test]
fn each_range_has_its_own_verdict() {
    let server = Server::with(lines(1..=60));
    let link = pinned(&server, "L30-L32&L50");
    server.put("a.txt", edited_text());
    let answer = server.get(&format!("{link}&L1&edited=show&format=json")).json();
    let verdicts = [0, 1, 2].map(|index| answer["slices"][index]["integrity"].as_str());
    assert_eq!(verdicts, [Some("edited"), Some("moved"), Some("skipped")]);
    assert_eq!(answer["integrity"], "edited");
}

#[test]
fn an_edited_passage_is_found_in_another_charset_and_compressed() {
    let server = Server::with(lines(1..=60));
    let link = pinned(&server, "L30-L32") + "&edited=show";
    let text = edited_text();
    for bytes in [utf16le(&format!("\u{feff}{text}")), gzip(&text)] {
        server.put("a.txt", bytes);
        assert_eq!(server.get(&link).ok(), PRESENT);
    }
}

#[test]
fn readers_of_a_text_that_is_edited_back_and_forth_get_the_verdict_of_what_they_are_sent() {
    let versions = [lines(1..=60), edited_text(), format!("a title\n{}", lines(1..=60))];
    let server = Server::with(&versions[0]);
    let link = pinned(&server, "L30-L32") + "&edited=show";
    let read = || {
        for _ in 0..100 {
            let reply = server.get(&link);
            let expected = match reply.header("text-integrity") {
                Some("verified") => (lines(30..=32), "line=29,32"),
                Some("moved") => (lines(30..=32), "line=30,33"),
                _ => (PRESENT.to_owned(), "line=30,33"),
            };
            assert_eq!((reply.ok().to_owned(), reply.fragment()), expected);
        }
    };
    thread::scope(|scope| {
        let readers = [scope.spawn(read), scope.spawn(read)];
        for version in versions.iter().cycle() {
            if readers.iter().all(|reader| reader.is_finished()) {
                break;
            }
            server.put("next.txt", version);
            std::fs::rename(server.path("next.txt"), server.path("a.txt")).unwrap();
            server.get(&link);
        }
    });
}

#[test]
fn the_forms_of_gitlab_and_github_are_fragments() {
    let server = Server::with("one\nt😀wo more\nthree\n");
    for (fragment, slice) in [
        ("L2-3", "t😀wo more\nthree\n"),
        ("L1C2-L1C4", "ne"),
        // GitHub counts UTF-16 code units.
        ("L2C4-L3C3", "wo more\nth"),
        ("L2C7-L3", "more\nthree\n"),
        ("L1C2-L1C99", "ne"),
    ] {
        assert_eq!(server.get(&format!("/a.txt?{fragment}")).ok(), slice, "{fragment}");
    }
    for fragment in ["L1C0-L1C2", "L1C3-L1C2", "line=1-2"] {
        assert_eq!(server.get(&format!("/a.txt?fragment={fragment}")).status, 400, "{fragment}");
    }
}

#[test]
fn a_link_that_was_encoded_on_its_way_still_gives_its_slice() {
    let server = Server::with(THREE);
    let checked = pinned(&server, "L2").replace('?', "%23").replace('=', "%3D").replace(';', "%3B");
    for target in [
        "/a.txt%23L2",
        "/a.txt%3Fline=1,2",
        "/a.txt%23line%3D1%2C2",
        "/a.txt?fragment=line%253D1%252C2",
        "/a.txt?L2%E2%80%93L2",
        &checked,
    ] {
        assert_eq!(server.get(target).ok(), "two\n", "{target}");
    }
    let page = server.get_with("/a.txt%23L2", &["Accept: text/html"]);
    assert_eq!((page.status, page.header("location")), (307, Some("./a.txt?line=1,2")));

    server.put("a.txt#L2", "a file of that name\n");
    assert_eq!(server.get("/a.txt%23L2").ok(), "a file of that name\n");
}

#[test]
fn the_form_of_bitbucket_gets_a_hint() {
    let reply = Server::with(THREE).get("/a.txt?lines-10:12");
    assert_eq!(reply.error(), (400, "bad-parameter"));
    assert!(reply.text().contains("L10-L12"), "{}", reply.text());
}
