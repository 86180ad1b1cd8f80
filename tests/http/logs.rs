//! `tail`, `find` and `regex`.

use crate::support::*;

const LOG: &str = "start\nERROR one\nok\nerror two\nERROR a.c";

#[test]
fn tail_reports_a_fragment_that_lasts() {
    let server = Server::with(LOG);
    for (count, text, fragment) in [
        ("2", "error two\nERROR a.c", "line=3,5"),
        ("0", "", "line=5,5"),
        ("99999999999999999999", LOG, "line=0,5"),
    ] {
        let reply = server.get(&format!("/a.txt?tail={count}"));
        assert_eq!((reply.ok(), reply.fragment()), (text, fragment));
    }
    assert_eq!(server.get("/a.txt?tail=-1").error(), (400, "bad-parameter"));
}

#[test]
fn a_search_gives_the_matching_lines_within_its_range() {
    let server = Server::with(utf16le(&LOG.replace('\n', "\r\n")));
    for (query, expected) in [
        ("find=ERROR", "ERROR one\r\nERROR a.c"),
        ("find=error+t", "error two\r\n"),
        ("find=ERROR&icase=1&line=2,4", "error two\r\n"),
        ("find=ERROR&tail=2", "ERROR a.c"),
        ("find=o.e", ""),
        ("regex=r+or\\s", "error two\r\n"),
        ("regex=o.e%24", "ERROR one\r\n"),
        ("find=o&reverse=1&limit=2", "error two\r\nok\r\n"),
        ("find=o&char=12,17", "one\r\no"),
    ] {
        assert_eq!(server.get(&format!("/a.txt?{query}")).ok(), expected, "{query}");
    }
    let hit = &server.get("/a.txt?find=a.c&format=json").json()["slices"][0];
    assert_eq!((&hit["fragment"], &hit["match"]), (&"line=4,5".into(), &"char=35,38".into()));
    for query in [
        "regex=(",
        "find=",
        "find=a&regex=a",
        "find=a&limit=0",
        "find=a&limit=1001",
        "find=%FF",
        "find=a&icase=yes",
    ] {
        assert_eq!(
            server.get(&format!("/a.txt?{query}")).error(),
            (400, "bad-parameter"),
            "{query}"
        );
    }
}

#[test]
fn pages_of_a_search_join_up_in_either_direction() {
    let server = Server::with(lines(1..=500));
    for reverse in [0, 1] {
        let (mut found, mut next) = (Vec::new(), Some("line=400,&line=0,100".to_owned()));
        while let Some(fragment) = next {
            let reply =
                server.get(&format!("/a.txt?{fragment}&regex=7%24&limit=3&reverse={reverse}"));
            found.extend(reply.ok().lines().map(str::to_owned));
            next = reply.header("text-next").map(str::to_owned);
        }
        let mut expected: Vec<_> = (407..500)
            .step_by(10)
            .chain((7..100).step_by(10))
            .map(|n| format!("line {n}"))
            .collect();
        if reverse == 1 {
            expected.reverse();
        }
        assert_eq!(found, expected);
    }
}
