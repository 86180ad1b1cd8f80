//! `quote=`, `format=selectors` and batches, over HTTP and in `get`.

use std::{
    fs,
    io::Write,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use serde_json::{Value, json};

use crate::support::*;

const LEASE: &str = "Rules\r\nThe tenant shall pay\r\n  the rent of 10,000.\r\nThe buyer shall pay the price… 😀\r\n";

fn results(server: &Server, target: &str, items: Value) -> Vec<Value> {
    let reply = server.post(target, &[], items.to_string());
    reply.ok();
    reply.json()["results"].as_array().unwrap().clone()
}

/// Each result's code, or else its range and any verdict or doubt.
fn outcomes(server: &Server, target: &str, items: Value) -> Vec<String> {
    let outcome = |result: Value| {
        let words = ["code", "fragment", "integrity"].map(|name| result[name].as_str());
        let doubt = result.get("ambiguous").map(|_| "ambiguous");
        Vec::from_iter(words.into_iter().chain([doubt]).flatten()).join(" ")
    };
    results(server, target, items).into_iter().map(outcome).collect()
}

fn quote(exact: &str, prefix: &str, suffix: &str) -> Value {
    json!({ "type": "TextQuoteSelector", "exact": exact, "prefix": prefix, "suffix": suffix })
}

fn position(start: u64, end: u64) -> Value {
    json!({ "type": "TextPositionSelector", "start": start, "end": end })
}

fn link(value: impl Into<Value>) -> Value {
    json!({ "type": "FragmentSelector", "value": value.into() })
}

#[test]
fn a_quote_is_found_in_every_charset_and_source() {
    let server = Server::start(&["--allow-private", "127.0.0.1"]);
    let text = "前置き\r\n家賃は毎月\r\n一日に、shall pay\r\n the rent とある。\r\n".repeat(2);
    let [sjis, jis] = [encoding_rs::SHIFT_JIS, encoding_rs::ISO_2022_JP]
        .map(|charset| charset.encode(&text).0.into_owned());
    let words = format!("quote={}", escaped("毎月一日に、SHALL pay the rent"));
    for (charset, bytes) in [
        ("utf-16le", utf16le(&text)),
        ("shift_jis", sjis),
        ("iso-2022-jp", jis),
        ("utf-8", gzip(&text)),
    ] {
        server.put("a.txt", &bytes);
        let origin = Origin::fixed(response(200, &[], &bytes));
        let query = format!("{words}&charset={charset}");
        for reply in
            [server.get(&format!("/a.txt?{query}")), server.fetch(&origin.url("/a.txt"), &query)]
        {
            assert_eq!(reply.ok(), "毎月\r\n一日に、shall pay\r\n the rent", "{charset}");
            assert_eq!(
                (reply.fragment(), reply.header("text-notice")),
                ("char=7,33", Some("ambiguous"))
            );
        }
    }
}

#[test]
fn a_fragment_says_where_to_look_and_cuts_no_word() {
    let server = Server::with(LEASE);
    let ask = |query: &str| server.get(&format!("/a.txt?{query}"));
    assert_eq!(ask("L4&L2&quote=shall+pay").fragment(), "char=59,68");
    assert_eq!(ask("L4&L2&quote=shall+pay").header("text-notice"), Some("ambiguous"));
    assert_eq!(ask("L4&L4&quote=shall+pay").header("text-notice"), None);
    assert_eq!(ask("tail=1&quote=shall+pay").fragment(), "char=59,68");
    assert_eq!(ask("line=0,;length=82&quote=rules").header("text-integrity"), Some("verified"));
    for query in ["char=0,43&quote=rent+of+10", "L2&quote=pay+the+rent", "quote=rent%2Bof"] {
        assert_eq!(ask(query).error(), (404, "quote-not-found"), "{query}");
    }
    assert_eq!(ask("line=0,1;length=3&invalid=ignore&quote=rules").status, 412);
    let long = format!("quote={}", "a".repeat(8193));
    for query in ["quote=", "quote=+%0A", &long, "quotes=rent", "quote=rent&follow=1", "quote=%FF"]
    {
        assert_eq!(ask(query).error(), (400, "bad-parameter"), "{query}");
    }
    for query in ["fragment=:~:text=The-,shall%20pay,%20or,rent,-of", ":~:text=shall%20pay,%20or"] {
        assert!(ask(query).text().ends_with("use quote=shall%20pay%2C%20or\n"), "{query}");
    }
}

#[test]
fn a_second_place_counts_only_within_16_mib() {
    let filler = |mebibytes: usize| "some other words, in 32 bytes.\r\n".repeat(mebibytes << 15);
    let server = Server::with(["far", "near", &filler(15), "near", &filler(2), "far"].join(" "));
    assert_eq!(
        outcomes(&server, "/a.txt", json!(["far", "near"])),
        ["char=0,3", "char=4,8 ambiguous"]
    );
    let too_much = json!([link("char=0,9000000"), link("char=0,9000000"), "far"]);
    assert_eq!(outcomes(&server, "/a.txt", too_much), ["char=0,9000000", "too-large", "char=0,3"]);
}

#[test]
fn contexts_and_positions_only_choose_among_matches() {
    let server = Server::with(LEASE);
    let cases = [
        (quote("shall pay", "buyer ", ""), "char=59,68"),
        (quote("shall pay", "nobody ", " at all"), "char=17,26 ambiguous"),
        (quote("shall pay", "", " the price, and more"), "char=59,68 ambiguous"),
        (json!([quote("shall pay", "", ""), position(62, 71)]), "char=59,68"),
        (json!([quote("shall pay", "", ""), position(70, 79)]), "char=59,68 ambiguous"),
        (json!([quote("shall pay", "tenant ", ""), position(62, 71)]), "char=17,26"),
        (
            json!([quote("shall pay", "", ""), link("char=59,68"), { "type": "CssSelector" }]),
            "char=59,68",
        ),
        (json!([quote("may pay", "", ""), position(62, 71)]), "quote-not-found"),
        (quote("enan", "The t", "t shall"), "char=11,15"),
        (quote("enan", "The t", ""), "quote-not-found"),
        (json!([quote("of 10", "rent ", ""), link("char=38,43")]), "quote-not-found"),
        (quote("Rules\n", "", ""), "char=0,6"),
        (position(6, 9999), "char=6,82"),
        (position(2, 1), "fragment-order"),
        (json!([position(0, 5), link("line=0,1;length=1")]), "text-changed"),
        (json!([position(0, 5), link("line=0,1;passage=")]), "fragment-syntax"),
        (link("L1&L2"), "fragment-syntax"),
    ];
    for (item, expected) in cases {
        assert_eq!(outcomes(&server, "/a.txt", json!([item])), [expected], "{item}");
    }
    let refined = json!({ "type": "FragmentSelector", "value": "L2", "refinedBy": position(0, 3) });
    let wrong = json!([1, null, "", [], {}, { "type": "CssSelector" }, refined, link(2), ["rent"]]);
    assert_eq!(outcomes(&server, "/a.txt", wrong), ["bad-parameter"; 9]);
    // JavaScript may cut a context in the middle of an emoji.
    let halved = r#"[{"type": "TextQuoteSelector", "exact": "pric", "suffix": "e… \ud83d"}, "\\ud83d", "\ud83d\ude00"]"#;
    let texts = server.post("/a.txt", &[], halved).json()["results"].take();
    assert_eq!(
        [&texts[0]["text"], &texts[1]["code"], &texts[2]["text"]],
        ["pric", "quote-not-found", "😀"]
    );
}

#[test]
fn positions_allow_for_crlf_and_for_big5_pairs() {
    let server = Server::with("x\r\n\r\n\r\n\r\nfoo foo\r\n");
    let item = json!([[quote("\r\n\r\n\r\n\r\nfoo", "", ""), position(1, 12)]]);
    assert_eq!(outcomes(&server, "/a.txt", item), ["char=1,8"]);
    server.put("a.txt", b"abc\r\n\x88\x62xy");
    assert_eq!(outcomes(&server, "/a.txt?charset=big5", json!([position(6, 7)])), ["char=5,6"]);
}

#[test]
fn items_that_would_be_compared_everywhere_are_given_up() {
    let server = Server::with("a ".repeat(20_000) + &"a".repeat(40_000));
    let alike = Vec::from_iter((1..=500).map(|n| "b".repeat(n) + &"a".repeat(20)));
    let unlike = Vec::from_iter((1..=500).map(|n| "b".repeat(n) + "aaaaaaaac"));
    let common = vec![quote("a", &format!("x {}", "a ".repeat(200)), ""); 1000];
    for items in [json!([alike, unlike].concat()), json!(common)] {
        assert_eq!(outcomes(&server, "/a.txt", items), ["too-large"; 1000]);
    }
    let objects = json!([vec![json!({ "": 0 }); 20_001]]).to_string();
    assert_eq!(server.post("/a.txt", &[], objects).error(), (422, "too-large"));
}

#[test]
fn selectors_come_back_whatever_they_name() {
    let text = format!("{LEASE}\r\n{}", lines(1..=2000));
    let server = Server::with(&text);
    let ranges = "L4&L5&char=12,14&char=3&line=10,1900";
    let resources = server.get(&format!("/a.txt?{ranges}&pin=passage&format=selectors")).json();
    assert_eq!(resources[0]["source"], format!("http://{}/a.txt", server.address));
    assert_eq!(resources[0]["selector"][1]["exact"], "The buyer shall pay the price… 😀\r\n");
    let texts =
        |results: &[Value]| Vec::from_iter(results.iter().map(|result| result["text"].clone()));
    let expected = texts(
        server.get(&format!("/a.txt?{ranges}&format=json")).json()["slices"].as_array().unwrap(),
    );
    assert_eq!(texts(&results(&server, "/a.txt", resources.clone())), expected);
    server.put("a.txt", format!("Title\n{text}"));
    assert_eq!(texts(&results(&server, "/a.txt", resources)), expected);
    let found = server.get("/a.txt?find=shall&around=1&format=selectors").json();
    assert_eq!(found.as_array().unwrap().len(), 2);
    assert_eq!(
        server.get("/a.txt?find=line&limit=all&format=selectors").error(),
        (422, "too-large")
    );
}

#[test]
fn a_check_beside_a_quote_vouches_for_its_place_or_puts_it_in_doubt() {
    let [own, other] = [
        "The tenant shall pay the rent on the first day.\n",
        "No guarantor shall pay the rent of others.\n",
    ];
    let text = format!("{}{own}{}{other}", lines(1..=20), lines(21..=40));
    let server = Server::with(&text);
    let stored = json!(results(&server, "/a.txt?pin=passage", json!(["shall pay the rent"])));
    server.put("a.txt", text.replace("first day", "last day"));
    assert_eq!(outcomes(&server, "/a.txt", stored.clone()), ["char=162,180 verified"]);
    server.put("a.txt", text.replace(own, ""));
    assert_eq!(outcomes(&server, "/a.txt", stored), ["char=324,342 ambiguous"]);
}

#[test]
fn links_that_are_pinned_and_followed_together_are_those_of_each_alone() {
    let sentence =
        |n: usize| format!("Clause {n} binds party {} until day {}.", n * 7919 % 1000, n * 31);
    let text: String = (0..9000).map(|n| sentence(n) + "\n").collect();
    let server = Server::with(&text);
    let quotes = Vec::from_iter((1..=30).map(|n| sentence(n * 290)));
    let mut links = Vec::new();
    for (words, result) in quotes.iter().zip(results(&server, "/a.txt?pin=passage", json!(quotes)))
    {
        let alone = server.get(&format!("/a.txt?pin=passage&quote={}", escaped(words)));
        assert_eq!(result["fragment"], alone.fragment());
        links.push(link(alone.fragment()));
    }
    let edited =
        text.replace("Clause 290 binds", "Clause 290 frees").replace(&(sentence(580) + "\n"), "");
    server.put("a.txt", format!("Title\n{edited}"));
    let followed = results(&server, "/a.txt", json!(links));
    assert!(followed[0]["suggestion"].is_string() && followed[1]["code"] == "text-changed");
    for (words, result) in quotes.iter().zip(&followed).skip(2) {
        assert_eq!([&result["text"], &result["integrity"]], [words, "moved"]);
    }
    assert_eq!(results(&server, "/a.txt?edited=show", json!(links))[0]["integrity"], "edited");
}

#[test]
fn a_batch_is_answered_from_one_version_of_a_text_that_keeps_changing() {
    let version = |word: &str| format!("first {word}\n{}last {word}\n", lines(1..=60_000));
    let (server, is_done) = (Server::with(version("old")), AtomicBool::new(false));
    let client = || {
        for _ in 0..15 {
            let reply =
                server.post("/a.txt", &[], r#"["first old", "last old", "first new", "last new"]"#);
            if reply.error() != (503, "busy") {
                let is_found = [0, 1, 2, 3].map(|n| reply.json()["results"][n]["text"].is_string());
                assert!(
                    matches!(is_found, [true, true, false, false] | [false, false, true, true]),
                    "{}",
                    reply.text()
                );
            }
        }
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            for word in
                ["new", "old"].into_iter().cycle().take(5000).take_while(|_| !is_done.load(Relaxed))
            {
                server.put("next", version(word));
                fs::rename(server.path("next"), server.path("a.txt")).unwrap();
            }
        });
        let outcomes =
            [scope.spawn(client), scope.spawn(client)].map(|client| client.join().is_ok());
        is_done.store(true, Relaxed);
        assert_eq!(outcomes, [true; 2]);
    });

    server.put("a.log", lines(1..=60_000) + "paid 10");
    assert_eq!(server.get("/a.log?quote=paid+10").ok(), "paid 10");
    server.append("a.log", "0\n");
    assert_eq!(server.get("/a.log?quote=paid+10").error(), (404, "quote-not-found"));
}

#[test]
fn a_wrong_slow_or_oversized_batch_is_refused() {
    let server = Server::with(LEASE);
    for body in [&b""[..], b"{}", b"[\"a\"", b"[\"\xFF\"]", &[b'['; 9000]] {
        assert_eq!(server.post("/a.txt", &[], body).error(), (400, "bad-parameter"));
    }
    for target in ["/a.txt?L1", "/a.txt?find=a", "/a.txt?quote=a", "/a.txt?format=html", "/"] {
        assert_eq!(server.post(target, &[], "[]").error(), (400, "bad-parameter"), "{target}");
    }
    assert_eq!(server.post("/-/s/token", &[], "[]").status, 405);
    // The client reads nothing until it has sent all.
    assert_eq!(server.post("/a.txt", &[], " ".repeat(8 << 20)).error(), (422, "too-large"));
    let mut chunked = server.send("POST", "/a.txt", &["Transfer-Encoding: chunked"]);
    write!(chunked, "200000\r\n{}", " ".repeat(2 << 20)).unwrap();
    assert_eq!(Reply::read(chunked).error(), (422, "too-large"));

    let saved = [&[0xFF, 0xFE][..], &utf16le("[\"rules\"]\r\n")].concat();
    let reply = server.post("/a.txt", &["Accept: text/html", "If-None-Match: *"], saved);
    assert_eq!(reply.json()["results"][0]["text"], "Rules");
    assert_eq!((reply.header("etag"), reply.header("cache-control")), (None, Some("no-store")));

    let impatient = Server::start(&["--header-timeout", "2s"]);
    let slow = impatient.send("POST", "/a.txt", &["Content-Length: 10"]);
    assert_eq!(Reply::read(slow).error(), (408, "body-timeout"));
}

#[test]
fn get_takes_quotes_and_batches() {
    let server = Server::with(LEASE);
    let (status, link, _) = server.run_get(&["a.txt", "--quote", "pay the rent", "--link"]);
    assert!(status == 0 && link.starts_with("a.txt#char=23,37;passage=B"), "{link}");
    server.put("batch.json", r#"["rules", "a dog"]"#);
    for text in ["a.txt".to_owned(), format!("http://{}/a.txt", server.address)] {
        let (status, output, message) = server.run_get(&[&text, "--quote", "shall pay"]);
        assert!((status, &*output) == (0, "shall pay") && message.contains("ambiguous"));
        assert_eq!(server.run_get(&[&text, "--quote", "a dog"]).0, 3);
        let (status, output, _) = server.run_get(&[&text, "--batch", "batch.json"]);
        assert_eq!(
            (status, &*output),
            (3, server.post("/a.txt", &[], r#"["rules", "a dog"]"#).ok())
        );
        let output = server.run_get(&[&format!("{text}#L1"), "--format", "selectors"]).1;
        assert_eq!(serde_json::from_str::<Value>(&output).unwrap()[0]["source"], text);
    }
    for arguments in
        [["-", "--batch", "-"], ["a.txt", "--batch", "none"], ["a.txt#L1", "--batch", "batch.json"]]
    {
        assert_eq!(server.run_get(&arguments).0, 2, "{arguments:?}");
    }
}
