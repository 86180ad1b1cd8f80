//! Syntax colouring, in the HTML as the server sends it.

use std::{fs, thread};

use crate::support::*;

/// The class of the element that holds `word`, in the page's rows.
fn class_of(page: &Reply, word: &str) -> Option<String> {
    let rows = page.ok().split_once(r#"<span class="text">"#).unwrap().1;
    let (_, tag) = rows[..rows.find(word).unwrap()].rsplit_once('<')?;
    Some(tag.strip_prefix(r#"span class="hl-"#)?.split('"').next()?.to_owned())
}

fn is_coloured(page: &Reply) -> bool {
    page.ok().contains(r#"class="hl-"#)
}

/// The ids of the server's worker processes, as Linux lists them.
fn workers(server: &Server) -> String {
    server.thread_files("children")
}

/// A page of a long text, once its worker has ended. The first page waits for its colours only for a while.
fn after_colouring(server: &Server, target: &str) -> Reply {
    server.get(target).ok();
    eventually("the worker ends", || workers(server).is_empty());
    server.get(target)
}

#[test]
fn sixty_common_languages_are_coloured_by_their_file_names() {
    let sample = "<!-- a -->\n# b\n// c\n-- d\n; e\n% f\n(* g *)\n+h\n[i]\nkey = \"j\" 12\n";
    let server = Server::start(&[]);
    let names = "c cpp cs java kt scala groovy go rs swift m dart zig nim d py rb php pl lua r jl js \
        jsx ts tsx vue svelte html xml css scss less sh fish ps1 bat sql hs ml fs ex erl clj lisp elm \
        json yaml toml ini properties tf nix proto graphql cmake dockerfile make diff md tex asm vim";
    for extension in names.split_whitespace() {
        let name = format!("a.{extension}");
        server.put(&name, sample);
        let page = server.get(&format!("/{name}?format=embed"));
        assert!(is_coloured(&page), "{name}");
        assert_eq!(page.shown(), sample.replace('<', "&lt;").replace('>', "&gt;"), "{name}");
    }
}

#[test]
fn the_language_comes_from_the_parameter_then_the_name_then_the_first_line() {
    let (server, script) = (
        Server::start(&["--allow-private", "127.0.0.1"]),
        "#!/usr/bin/env python3\ndef a(): pass // b\n",
    );
    let origin = Origin::fixed(response(200, &[], "fn a() {}\n"));
    for name in ["a.js", "tool", "a.log"] {
        server.put(name, script);
    }
    for (target, def, b) in [
        ("tool?", Some("keyword"), None),
        ("a.js?", None, Some("comment")),
        ("a.js?lang=Python&", Some("keyword"), None),
        ("a.js?lang=.py&", Some("keyword"), None),
        ("a.js?lang=none&", None, None),
        ("a.log?", None, None),
    ] {
        let page = server.get(&format!("/{target}L2&format=embed"));
        let classes = [class_of(&page, "def"), class_of(&page, " b")];
        assert_eq!([classes[0].as_deref(), classes[1].as_deref()], [def, b], "{target}");
    }
    assert!(is_coloured(&server.fetch(&origin.url("/src/a.rs?ref=main"), "format=html")));
}

#[test]
fn an_unknown_language_is_refused_with_the_nearest_names() {
    let server = Server::with(THREE);
    for (asked, meant) in
        [("rsut", "rust"), ("pyt", "python"), ("pyhton", "python"), ("javscript", "javascript")]
    {
        let reply = server.get(&format!("/a.txt?format=html&lang={asked}"));
        assert_eq!(reply.error(), (400, "bad-parameter"));
        assert!(
            reply.text().split("the nearest are ").nth(1).unwrap().contains(meant),
            "{}",
            reply.text()
        );
    }
    // A site's own `lang` on a link to plain text does no harm.
    assert_eq!(server.get("/a.txt?L1&lang=en").ok(), "one\n");
}

#[test]
fn a_part_that_starts_inside_a_comment_is_a_comment_in_any_charset() {
    let text = format!(
        "let é = 1;\r\n/*\r\n{}fn inside() {{}}\r\n*/\r\nfn after() {{}}",
        "😀\r\n".repeat(3000)
    );
    let server = Server::start(&[]);
    for bytes in [text.clone().into_bytes(), utf16le(&format!("\u{FEFF}{text}")), gzip(&text)] {
        server.put("a.rs", bytes);
        for query in ["L3003-L3005&format=embed", "format=html&window=line:3002"] {
            let page = after_colouring(&server, &format!("/a.rs?{query}"));
            assert_eq!(class_of(&page, "inside").unwrap(), "comment", "{query}");
            assert_eq!(class_of(&page, "after").unwrap(), "function", "{query}");
        }
    }
}

#[test]
fn colours_change_neither_the_marks_nor_the_lines_that_a_page_holds() {
    let server = Server::start(&[]);
    server.put("a.js", "let a = [1, \"ü😀\", 3]; // b\n".repeat(3000));
    for query in ["char=13,15&format=embed", "line=0,&format=embed", "char=40000,40033&format=html"]
    {
        let [coloured, plain] = ["js", "none"]
            .map(|lang| after_colouring(&server, &format!("/a.js?{query}&lang={lang}")));
        assert!(is_coloured(&coloured) && !is_coloured(&plain), "{query}");
        assert_eq!(
            (coloured.marked(), coloured.shown()),
            (plain.marked(), plain.shown()),
            "{query}"
        );
    }
}

#[test]
fn each_version_of_a_file_has_its_own_colours_for_every_client() {
    let server = Server::start(&[]);
    let versions =
        ["/*", "//"].map(|first| format!("{first}\n{}fn name() {{}}\n", "\n".repeat(200)));
    server.put("a.rs", &versions[0]);
    // Each client replaces the file while the other is being answered.
    let ask = |draft: &str| {
        for version in versions.iter().cycle().take(25) {
            server.put(draft, version);
            fs::rename(server.path(draft), server.path("a.rs")).unwrap();
            for _ in 0..2 {
                let page = server.get("/a.rs?L1&L202&format=embed");
                let class = if page.shown().starts_with("/*") { "comment" } else { "function" };
                assert_eq!(class_of(&page, "name").unwrap(), class);
            }
        }
    };
    thread::scope(|scope| {
        scope.spawn(|| ask("one"));
        scope.spawn(|| ask("other"));
    });
    server.put("a.rs", "fn a() {}\nlet b = \"");
    assert_eq!(class_of(&server.get("/a.rs?L2&format=embed"), "let").unwrap(), "keyword");
    server.append("a.rs", "fn c\";\n");
    assert_eq!(class_of(&server.get("/a.rs?L2&format=embed"), "fn c").unwrap(), "string");
}

#[test]
fn a_text_past_a_limit_is_plain_and_whole() {
    let server = Server::start(&[]);
    server.put("large.rs", "fn a() {}\n".repeat(110_000));
    let page = server.get("/large.rs?L1&format=embed");
    assert_eq!((is_coloured(&page), page.shown().as_str()), (false, "fn a() {}\n"));

    // The grammar's time for each of these lines grows with the square of its length.
    server.put("slow.js", format!("x = {}\n", "a".repeat(1990)).repeat(500) + "let b\n");
    let page = server.get("/slow.js?tail=1&format=embed");
    assert_eq!((is_coloured(&page), page.shown().as_str()), (false, "let b\n"));

    server.put("dense.js", format!("{}\n", "1,".repeat(100)).repeat(2000));
    let elements = after_colouring(&server, "/dense.js?format=html").ok().matches("<span").count();
    assert!((10_000..20_000).contains(&elements), "{elements}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_worker_that_hangs_or_dies_leaves_its_text_plain_and_others_coloured() {
    let server = Server::start(&[]);
    server.put("small.rs", "fn a() {}\n");
    for (name, signal) in [("hangs.ts", "-STOP"), ("dies.ts", "-KILL")] {
        server.put(name, "const a: B<C> = (d) => e(f);\n".repeat(30_000));
        let waiting = server.send("GET", &format!("/{name}?tail=1&format=embed"), &[]);
        let mut worker = String::new();
        eventually("a worker starts", || {
            worker = workers(&server);
            // Until it has become a worker, stopping it would stop the thread that starts it.
            fs::read_to_string(format!("/proc/{}/cmdline", worker.trim()))
                .is_ok_and(|command| !worker.is_empty() && command.contains("TypeScript"))
        });
        let kill = format!("kill {signal} {worker}");
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert!(is_coloured(&server.get("/small.rs?format=embed")));
        let page = Reply::read(waiting);
        assert!(!is_coloured(&page) && page.shown().starts_with("const a"));
        eventually("the worker is ended", || workers(&server).is_empty());
    }
}
