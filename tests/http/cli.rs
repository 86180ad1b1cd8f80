//! `textslice get` and `textslice health`.

use std::{io::Write, process::Stdio};

use crate::support::*;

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
        (&["gopher://a.test/a#L1"], 2, ""),
        (&["a.txt#L1;length=1"], 3, ""),
    ] {
        let (code, out, messages) = server.run_get(arguments);
        assert_eq!(
            (code, out.as_str(), messages.is_empty()),
            (status, output, status == 0),
            "{arguments:?}"
        );
    }
    let page = server.run_get(&["a.txt#L2", "--format", "html"]).1;
    assert!(page.contains("<mark>two") && page.contains("<style>") && !page.contains("<script"));
}

#[test]
fn get_takes_the_flags_of_grep_and_the_places_of_compilers() {
    let server = Server::with("a -> b\nc\nA2");
    server.put("a.txt:3", "its own\n");
    server.put("0", "zero\n");
    for (arguments, output) in [
        ("a.txt --find ->", "a -> b\n"),
        ("-e -+> a.txt", "a -> b\n"),
        ("-ni -e a\\d a.txt", "3:A2\n"),
        ("-C1 -m2 -eb a.txt", "a -> b\nc\n"),
        ("-C 1 -vc --find c a.txt", "2\n"),
        ("-ie -#|C -- a.txt", "c\n"),
        ("-C1 -#L1 -ce x", "0\n"),
        ("-n 0", "1:zero\n"),
        ("--wrap a.txt#L2", "c\n"),
        ("--wrap 0 a.txt#L2", "c\n"),
        ("a.txt:2", "c\n"),
        ("a.txt:1-2", "a -> b\nc\n"),
        ("a.txt:2:7:", "c\n"),
        ("a.txt:3", "its own\n"),
        ("a.txt:3:1", "its own\n"),
        ("a.txt --regex [aA] --reverse", "A2\na -> b\n"),
        ("a.txt#char=0,1&char=9,10 -ie a", "a\nA"),
    ] {
        let arguments: Vec<_> = arguments.split(' ').collect();
        assert_eq!(server.run_get(&arguments), (0, output.into(), String::new()), "{arguments:?}");
    }
    let page = |wrap: &[&str]| server.run_get(&[wrap, &["a.txt#L1", "--format=html"]].concat()).1;
    assert!(
        page(&["--wrap", "0"]) == page(&["--wrap=0"]) && page(&["--wrap=0"]) != page(&["--wrap"])
    );
    assert!(server.run_get(&["b.txt:2"]).2.contains("b.txt:2"));
}

#[test]
fn get_has_the_status_of_a_servers_error_also_for_a_link_with_a_query() {
    let server = Server::with(lines(1..=60));
    let link = server.run_get(&["a.txt#L30-32", &format!("--link=http://{}", server.address)]).1;
    server.put("a.txt", THREE);
    let (status, _, said) = server.run_get(&[link.trim()]);
    assert!(status == 3 && said.contains("passage"), "{status} {said}");
    assert_eq!(server.run_get(&[&format!("http://{}/a.txt?line=1-2", server.address)]).0, 2);
}

#[test]
fn get_tells_what_a_server_says_of_a_link_with_a_query() {
    let server = Server::with(lines(1..=60));
    let link = server.run_get(&["a.txt#L30-32", &format!("--link=http://{}", server.address)]).1;
    assert_eq!(server.run_get(&[link.trim()]), (0, lines(30..=32), String::new()));
    server.put("a.txt", lines(0..=60));
    let said = "textslice: the passage has moved to line=30,33\n";
    assert_eq!(server.run_get(&[link.trim()]), (0, lines(30..=32), said.into()));
}

#[test]
fn case_is_ignored_by_simple_folding_and_no_locale() {
    let server = Server::with("ILIK\nẞ\n");
    let count = |text| server.run_get(&["a.txt", "-ic", "--find", text]).1;
    assert_eq!(["ılık", "ilik", "ß"].map(count), ["0\n", "1\n", "1\n"]);
}

#[test]
fn get_pins_and_follows_a_passage() {
    let server = Server::with(THREE);
    let link = server.run_get(&["a.txt#L2", "--pin", "passage"]).2;
    server.put("a.txt", format!("zero\n{THREE}"));
    let (status, output, messages) = server.run_get(&[&format!("a.txt#{}", link.trim())]);
    assert_eq!(
        (status, output.as_str(), messages.contains("moved to line=2,3")),
        (0, "two\n", true)
    );
}

#[test]
fn get_prints_an_edited_passage_only_if_asked_to() {
    let server = Server::with(lines(1..=60));
    let link = format!("a.txt#{}", server.run_get(&["a.txt#L30-32", "--pin", "passage"]).2.trim());
    server.put("a.txt", format!("zero\n{}", lines(1..=60).replace("line 31", "changed")));
    let (status, output, messages) = server.run_get(&[&link]);
    assert_eq!((status, output.as_str(), messages.contains("line=30,33")), (3, "", true));
    let (status, output, messages) = server.run_get(&[&link, "--edited", "show"]);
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
fn a_server_after_link_and_a_space_is_refused_with_the_cure() {
    let (_, _, said) = Server::with(THREE).run_get(&["a.txt#L1", "--link", "http://localhost"]);
    assert!(said.contains("write --link=URL"), "{said}");
}

#[test]
fn get_makes_a_coloured_embed_that_needs_no_server() {
    let server = Server::with("def a(): pass\n");
    let (_, page, _) = server.run_get(&["a.txt#L1", "--format=embed", "--lang=python", "--wrap=1"]);
    assert!(page.contains(r#"<span class="hl-keyword">def</span>"#) && page.contains("<style>"));
    assert!(page.contains(r#"class="all-marked code""#) && !page.contains("<script"));
}

#[test]
fn the_licences_of_the_grammars_can_be_printed() {
    let output = binary().arg("licenses").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("TypeScript") && text.contains("Permission is hereby granted"));
}

#[test]
fn get_reads_standard_input_from_where_it_stands() {
    let server = Server::with(THREE);
    let mut file = std::fs::File::open(server.path("a.txt")).unwrap();
    std::io::Seek::seek_relative(&mut file, 4).unwrap();
    assert_eq!(binary().args(["get", "-#L1"]).stdin(file).output().unwrap().stdout, b"two\n");

    let mut command = binary();
    command.args(["get", "-", "--tail", "1"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(THREE)).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"three\n");
}

#[cfg(target_os = "linux")]
#[test]
fn get_reads_files_that_claim_a_size_which_they_do_not_have() {
    for path in ["/proc/sys/kernel/ostype", "/sys/devices/system/cpu/online"] {
        if let Ok(text) = std::fs::read(path) {
            assert_eq!(binary().args(["get", path]).output().unwrap().stdout, text, "{path}");
        }
    }
}

#[test]
fn get_lets_a_textslice_server_slice_its_own_text() {
    let server = Server::with(lines(1..=500_000));
    let link = format!("http://{}/a.txt", server.address);
    // Fetched whole, this text would be past the limit.
    let ask = |target: &str, flags: &[&str]| {
        server.run_get(&[&[target, "--max-remote-size", "1KiB"], flags].concat())
    };
    assert_eq!(ask(&format!("{link}#L400000"), &[]), (0, "line 400000\n".into(), String::new()));
    for (fragment, flags) in [
        ("#L7", &["--pin", "passage"][..]),
        ("", &["--tail", "2", "--format", "json"]),
        ("#L5-L99", &["--find", "LINE 1", "--icase", "--limit", "2"]),
        ("#L1;length=1", &[]),
        ("#L1;length=1", &["--format", "json"]),
        ("", &["--regex", "("]),
        ("", &["--regex", "7777$", "--limit", "all", "--numbers", "--around", "1"]),
        ("", &["--count"]),
        ("#line=9,", &["--follow", "--find", "55", "--limit", "2"]),
    ] {
        let local = server.run_get(&[&[&*format!("a.txt{fragment}")], flags].concat());
        assert_eq!(ask(&format!("{link}{fragment}"), flags), local, "{fragment} {flags:?}");
    }
    let short =
        Origin::fixed(response(302, &[&format!("Location: {link}?find=line+9&limit=5")], ""));
    assert_eq!(server.run_get(&[&format!("{link}?L10-L20#L2")]).1, "line 11\n");
    assert_eq!(server.run_get(&[&short.url("/#L2")]).1, "line 90\n");
}

#[test]
fn get_prints_a_whole_link_that_follows_its_passage() {
    let server = Server::start(&[]);
    server.put("my notes.txt", lines(1..=30));
    let through_the_server = format!("--link=http://{}", server.address);
    let link = |target: &str, flag: &str| {
        let output =
            binary().args(["get", target, flag]).current_dir(server.path("")).output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8(output.stdout).unwrap().trim_end().to_owned(),
        )
    };
    let (_, for_get) = link("my notes.txt#L10-L11", "--link");
    let (_, for_the_server) = link("./my notes.txt#L10-L11", &through_the_server);
    let (_, of_a_url) =
        link(&format!("http://me:secret@{}/my%20notes.txt#L10-L11", server.address), "--link");
    assert!(for_get.starts_with("my notes.txt#line=9,11;passage=") && !of_a_url.contains("secret"));

    server.put("my notes.txt", format!("A new title\n{}", lines(1..=30)));
    assert_eq!(
        server.get(for_the_server.split_once(&server.address).unwrap().1).text(),
        lines(10..=11)
    );
    for target in [for_get, of_a_url] {
        assert_eq!(link(&target, "--eol=any"), (0, lines(10..=11).trim_end().to_owned()));
    }
    for target in ["../log#L1", "-#L1"] {
        assert_eq!(link(target, &through_the_server), (2, String::new()), "{target}");
    }
}

#[test]
fn serve_opens_a_link_that_works() {
    let server = Server::prepared(|folder, command| {
        let (root, browser) = (folder.path().join("root"), folder.path().join("browser"));
        std::fs::write(root.join("a.bin"), "\0\n").unwrap();
        std::fs::write(root.join("my notes.txt"), lines(1..=9)).unwrap();
        std::os::unix::fs::symlink("/bin/sh", &browser).unwrap();
        command.arg("--open").env("BROWSER", browser);
    });
    // The shell names the script that it cannot find.
    eventually("the browser is given the link", || server.log().contains("/my%20notes.txt?L1-L3"));
    eventually("its failure is logged", || server.log().contains("set BROWSER"));
    assert_eq!(server.get("/my%20notes.txt?L1-L3").text(), lines(1..=3));
}

#[test]
fn bash_completes_commands_and_flags() {
    let script =
        String::from_utf8(binary().args(["completions", "bash"]).output().unwrap().stdout).unwrap();
    let complete = |words: &str| {
        let call = format!(
            "{script}\nCOMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))\n\
             _textslice textslice ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}; echo ${{COMPREPLY[@]}}"
        );
        String::from_utf8(
            std::process::Command::new("bash").args(["-c", &call]).output().unwrap().stdout,
        )
        .unwrap()
    };
    assert_eq!(complete("textslice c"), "check completions\n");
    assert_eq!(complete("textslice get --fol"), "--follow\n");
}

#[test]
fn each_command_has_a_manual_page_with_the_flags_and_examples_of_its_help() {
    let folder = tempfile::tempdir().unwrap();
    let pages = folder.path().join("man1");
    assert!(binary().arg("manual").arg(&pages).status().unwrap().success());
    let commands = ["serve", "get", "check", "health", "completions", "manual", "licenses"];
    assert_eq!(std::fs::read_dir(&pages).unwrap().count(), commands.len() + 1);
    for command in commands {
        let page = std::fs::read_to_string(pages.join(format!("textslice-{command}.1"))).unwrap();
        let page = page.replace(r"\-", "-").replace(r"\*(Aq", "'");
        let help = binary().args([command, "--help"]).output().unwrap().stdout;
        for line in str::from_utf8(&help).unwrap().lines().map(str::trim) {
            let flag = line.split([' ', '[']).take(2).find(|word| word.starts_with("--"));
            let example = line.starts_with("textslice ").then_some(line);
            assert!(example.or(flag).is_none_or(|part| page.contains(part)), "{command}: {line}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_tail_with_no_positions_reads_only_the_ends_of_a_file() {
    let (server, log) = (Server::start(&[]), lines(1..=1_000_000));
    // A shell's count of bytes takes in those of the children that have ended.
    let get = |options: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("\"$0\" get a.log --tail 2 {options}; cat /proc/$$/io")]);
        let output = shell.arg(binary().get_program()).current_dir(server.path("")).output();
        let output = String::from_utf8(output.unwrap().stdout).unwrap();
        let (printed, counts) = output.split_once("rchar: ").unwrap();
        let read: usize = counts.lines().next().unwrap().parse().unwrap();
        (printed.to_owned(), read < log.len() / 10)
    };
    server.put("a.log", &log);
    for (options, printed, is_cheap) in [
        ("", "line 999999\nline 1000000\n", true),
        ("--find 99 --limit all --around 5", "line 999999\nline 1000000\n", true),
        ("--find 99", "line 999999\n", true),
        ("--follow --find 000 --limit 1", "line 1000000\n", true),
        ("--follow --find 000 --limit 1 --around 0", "line 1000000\n", false),
        ("--count", "2\n", true),
        ("-n", "999999:line 999999\n1000000:line 1000000\n", false),
    ] {
        assert_eq!(get(options), (printed.into(), is_cheap), "{options}");
    }
    let (_, _, note) = server.run_get(&["a.log", "--tail", "3", "--find", "99", "--limit", "1"]);
    assert!(note.contains("#line=999998,"), "{note}");

    // The first bytes beyond ASCII decide the charset, however far from the end they are.
    server.put("a.log", [b"\xFF\xFE", &*utf16le(&log)].concat());
    assert_eq!(get(""), ("line 999999\nline 1000000\n".into(), true));
    let russian =
        encoding_rs::WINDOWS_1251.encode("Съешь же ещё этих мягких французских булок\n").0;
    server.put("a.log", [log.as_bytes(), &russian, log.as_bytes(), b"\xE9\n"].concat());
    assert_eq!(get("").0, "line 1000000\nй\n");
}
