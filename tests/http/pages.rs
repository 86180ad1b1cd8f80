//! The HTML as the server sends it. `tests/browser` covers what scripts make of it.

use crate::support::*;

fn link(page: &Reply, relation: &str) -> Option<String> {
    let href = page.ok().split(&format!("rel=\"{relation}\" href=\"")).nth(1)?.split('"').next()?;
    Some(format!("/a.txt{}", href.replace("&#38;", "&")))
}

#[test]
fn paging_links_cover_the_text_exactly_once_in_both_directions() {
    let text = lines(1..=2500)
        + &"é".repeat(200_000)
        + "\n\n"
        + &"\x1b[1mx\x1b[0m\x01".repeat(4000)
        + "\nend";
    let server = Server::with(&text);
    for (first, relation) in [("", "next"), ("&window=end", "prev")] {
        let (mut windows, mut target) = (Vec::new(), Some(format!("/a.txt?format=html{first}")));
        while let Some(page) = target.map(|target| server.get(&target)) {
            windows.insert(if relation == "next" { windows.len() } else { 0 }, page.shown());
            target = link(&page, relation);
        }
        assert!(windows.len() > 5 && windows.concat() == text, "{relation}");
    }
}

#[test]
fn a_page_is_bounded_whatever_the_text() {
    let server = Server::start(&[]);
    for piece in ["\n", "&", "\x01\x02", "\x1b[31ma\x1b[32mb", "\u{202E}a"] {
        server.put("a.txt", piece.repeat(100_000));
        for query in
            ["line=0,&format=html", "char=30000,&format=html", "char=9,&format=embed&context=999"]
        {
            let page = server.get(&format!("/a.txt?{query}&charset=utf-8"));
            // An element has two tags, and at most one text node follows each.
            let nodes = page.ok().matches("</").count()
                + page.ok().split('>').filter(|after| !after.starts_with('<')).count();
            assert!(
                page.body.len() < 1 << 20 && nodes < 20_000,
                "{piece:?} {query}: {} bytes, {nodes} nodes",
                page.body.len()
            );
            assert!(!page.marked().is_empty(), "{piece:?} {query}");
        }
    }
}

#[test]
fn contents_names_and_fragments_stay_text() {
    let server = Server::start(&[]);
    let name = "<blink>\"'.txt";
    server.put(name, "<blink>&amp;\"'");
    for query in [
        "L1",
        "fragment=%22%3E%3Cblink%3E",
        "char=0;x=%22%3E%3Cblink%3E",
        "find=%22%3E%3Cblink%3E",
        "charset=%3Cblink%3E",
    ] {
        for format in ["html", "embed"] {
            assert!(
                !server
                    .get(&format!("/{}?{query}&format={format}", escaped(name)))
                    .text()
                    .contains("<blink"),
                "{query}"
            );
        }
    }
    assert_eq!(
        server.get(&format!("/{}?L1&format=html", escaped(name))).marked(),
        "&lt;blink&gt;&amp;amp;\"'"
    );
}

#[test]
fn overlapping_highlights_merge() {
    let page = Server::with(THREE).get("/a.txt?char=0,2&char=1,3&char=3,6&format=html");
    assert_eq!((page.marked().as_str(), page.ok().matches("<mark>").count()), ("one\ntw", 2));
}

#[test]
fn an_embed_shows_only_its_ranges_and_always_names_its_source() {
    let server = Server::with(lines(1..=50));
    let page = server.get("/a.txt?L30&L10-L11&format=embed&context=1");
    assert_eq!(page.shown(), lines(9..=12) + &lines(29..=31));
    for part in
        [">a.txt</span></h1>", "lines 9–12, lines 29–31", "Whole text", "role=\"separator\""]
    {
        assert!(page.ok().contains(part), "{part}");
    }
    assert_eq!(server.get("/a.txt?char=5,9&format=embed").shown(), "1\nli");
    assert_eq!(server.get("/a.txt?char=9&format=embed").shown(), "line 2\n");
}

#[test]
fn a_link_unfurls_under_a_path_prefix() {
    let server = Server::start(&["--public-url", "https://example.org/text"]);
    server.put("docs/a b.txt", THREE);
    let page = server.get("/docs/a%20b.txt?L2&format=html");
    assert!(page.ok().contains(r#"property="og:description" content="two""#));
    assert!(page.ok().contains(r#"href="https://example.org/text/-/oembed?"#));
    assert!(!page.ok().contains("href=\"/") && !page.ok().contains("src=\"/"));

    let oembed =
        |url: &str, more: &str| server.get(&format!("/-/oembed?url={}{more}", escaped(url)));
    let rich =
        oembed("https://example.org/text/docs/a%20b.txt?line=0,1#L2-L3", "&maxwidth=300").json();
    assert_eq!(
        (&rich["type"], &rich["width"], &rich["height"]),
        (&"rich".into(), &300.into(), &94.into())
    );
    assert!(
        rich["html"]
            .as_str()
            .unwrap()
            .contains("src=\"https://example.org/text/docs/a%20b.txt?L2-L3&#38;format=embed\"")
    );
    for url in [
        "https://other.example/text/docs/a%20b.txt",
        "https://example.org/text/missing",
        "https://example.org/text/docs/",
    ] {
        assert_eq!(oembed(url, "").status, 404, "{url}");
    }
    assert_eq!(oembed("https://example.org/text/docs/a%20b.txt", "&format=xml").status, 501);
}

#[test]
fn assets_are_versioned_and_framing_can_be_limited() {
    let server =
        Server::start(&["--frame-ancestor", "self", "--frame-ancestor", "https://*.example.org"]);
    let page = server.get("/?format=html");
    let policy = page.header("content-security-policy").unwrap();
    assert!(
        policy.ends_with("frame-ancestors 'self' https://*.example.org")
            && !policy.contains("unsafe")
    );
    let asset =
        regex::Regex::new(r"/-/static/\w+/page.css").unwrap().find(page.ok()).unwrap().as_str();
    assert!(server.get(asset).header("cache-control").unwrap().contains("immutable"));
    assert_eq!(server.get("/-/static/0ld/page.css").header("cache-control"), Some("no-cache"));
    assert!(!Server::start(&[]).get("/?format=html").head.contains("frame-ancestors"));
}

#[test]
fn assets_total_under_60_kib_as_a_browser_gets_them() {
    let (server, mut total) = (Server::start(&[]), 0);
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/static")).unwrap() {
        let reply = server.get(&format!("/-/static/{}", file.unwrap().file_name().display()));
        assert_eq!(reply.status, 200);
        total += reply.header("content-length").unwrap().parse::<usize>().unwrap();
    }
    assert!(total < 60 * 1024, "{total} bytes");
}
