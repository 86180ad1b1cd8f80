//! Large remote texts, which are read by range.

use std::thread;

use crate::support::*;

/// So many lines make a text that is large enough to keep its index.
const MANY: usize = 500_000;
const SMALL_SPOOL: [&str; 2] = ["--spool-size", "512KiB"];

fn line_at(server: &Server, url: &str, number: usize) -> String {
    server.fetch(url, &format!("L{number}")).ok().to_owned()
}

#[test]
fn a_growing_log_costs_its_new_bytes_however_it_was_first_sent() {
    for (manner, flags) in
        [(Manner::Proper, &[][..]), (Manner::Proper, &SMALL_SPOOL), (Manner::Gzips, &[])]
    {
        let host = FileHost::start(lines(1..=MANY), manner);
        let (server, url) = (host.origin.server(flags), host.origin.url("/app.log"));
        assert_eq!(server.fetch(&url, "tail=1").ok(), lines(MANY..=MANY));
        for (count, added) in [(1, "an unfin"), (1, "ished line\r"), (1, "\n"), (3, "café\nlast\n")]
        {
            host.append(added);
            let (_, bytes) = host.cost_of(|| {
                let reply = server.fetch(&url, "tail=1");
                assert_eq!(reply.fragment(), format!("line={},{}", MANY + count - 1, MANY + count));
            });
            assert!(bytes < 256 * 1024, "{manner:?}: {bytes}");
        }
        assert_eq!(server.fetch(&url, "tail=3").ok(), "an unfinished line\r\ncafé\nlast\n");
    }
}

#[test]
fn a_compressed_log_costs_its_new_members() {
    let host = FileHost::start(gzip(lines(1..=MANY)), Manner::Proper);
    let (server, url) = (host.origin.server(&[]), host.origin.url("/app.jsonl.gz"));
    assert_eq!(server.fetch(&url, "tail=1").ok(), lines(MANY..=MANY));
    host.append(gzip("new\n"));
    let cost = host.cost_of(|| assert_eq!(server.fetch(&url, "tail=1").ok(), "new\n"));
    assert!(cost.0 == 1 && cost.1 < 20_000, "{cost:?}");
}

#[test]
fn a_log_that_is_rotated_or_written_again_is_counted_anew() {
    for manner in [Manner::Proper, Manner::Gzips] {
        let host = FileHost::start(lines(1..=MANY), manner);
        let (server, url) = (host.origin.server(&[]), host.origin.url("/app.log"));
        for text in
            [lines(1..=MANY), lines(0..=MANY), lines(0..=MANY).replacen('\n', " ", 1), lines(5..=9)]
        {
            host.change(|old| *old = text.clone().into());
            let count = text.lines().count();
            assert_eq!(
                server.fetch(&url, "tail=1").fragment(),
                format!("line={},{count}", count - 1)
            );
        }
    }
}

#[test]
fn a_line_that_is_edited_in_a_growing_log_is_not_served_from_the_old_copy() {
    for manner in [Manner::Proper, Manner::Gzips] {
        let host = FileHost::start(lines(1..=MANY), manner);
        let (server, url) = (host.origin.server(&[]), host.origin.url("/app.log"));
        server.fetch(&url, "tail=1").ok();
        let offset = lines(1..=99_999).len();
        host.change(|text| text[offset..offset + 4].copy_from_slice(b"****"));
        host.append("new\n");
        assert_eq!(line_at(&server, &url, 100_000), "**** 100000\n", "{manner:?}");
    }
}

#[test]
fn a_response_that_goes_on_from_a_rewritten_file_is_not_believed() {
    let (old, new) = (lines(1..=MANY), lines(0..=MANY + 9).replace("line", "word"));
    for name in ["/a.txt", "/a.log"] {
        let host = FileHost::start(old.clone(), Manner::ReadsTheFileAsItSends);
        let (server, url) = (host.origin.server(&[]), host.origin.url(name));
        assert_eq!(line_at(&server, &url, 1), "line 1\n");
        host.change(|text| *text = new.clone().into());
        assert_eq!(line_at(&server, &url, 400_000), "word 399999\n", "{name}");
    }
}

#[test]
fn a_text_that_is_not_append_only_is_counted_anew_when_it_grows() {
    let host = FileHost::start(lines(1..=MANY), Manner::Proper);
    let (server, url) = (host.origin.server(&[]), host.origin.url("/export.csv"));
    server.fetch(&url, "tail=1").ok();
    host.change(|text| text[6] = b' ');
    host.append("new\n");
    assert_eq!(line_at(&server, &url, MANY), "new\n");
}

#[test]
fn a_text_ten_times_the_spool_is_sliced_searched_and_sent() {
    let text = lines(1..=MANY);
    let host = FileHost::start(text.clone(), Manner::Proper);
    let (server, url) = (host.origin.server(&SMALL_SPOOL), host.origin.url("/a.txt"));
    assert_eq!(server.fetch(&url, "format=info").json()["lines"], MANY);
    for number in (1..MANY).step_by(45_678) {
        let (requests, bytes) = host.cost_of(|| {
            let reply = server.fetch(&url, &format!("L{number}-L{}", number + 49));
            assert_eq!(reply.ok(), lines(number..=number + 49));
        });
        assert!(requests <= 2 && bytes <= 256 * 1024, "line {number}: {:#?}", host.origin.seen());
    }
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(server.fetch(&url, "find=line+499999").ok(), "line 499999\n"));
        scope.spawn(|| assert!(server.fetch(&url, "").ok() == text));
        scope.spawn(|| {
            assert_eq!(server.fetch(&url, "L400000&format=html").marked(), "line 400000\n")
        });
    });
    eventually("the gauge is set", || server.metric("spool_bytes") > 0);
    assert!(server.metric("spool_bytes") <= 512 * 1024);
}

#[test]
fn an_origin_that_compresses_is_asked_for_the_stored_bytes_if_they_do_not_fit() {
    let host = FileHost::start(lines(1..=MANY), Manner::Gzips);
    let (server, url) = (host.origin.server(&SMALL_SPOOL), host.origin.url("/a.txt"));
    assert_eq!(server.fetch(&url, "tail=1").ok(), lines(MANY..=MANY));
    assert_eq!(line_at(&server, &url, 77), "line 77\n");
}

#[test]
fn two_versions_are_never_joined() {
    for name in ["/a.txt", "/a.log"] {
        for new in [lines(0..=MANY), lines(1..=MANY).replace("line", "LINE"), lines(3..=MANY)] {
            let host = FileHost::start(lines(1..=MANY), Manner::Proper);
            let (server, url) = (host.origin.server(&SMALL_SPOOL), host.origin.url(name));
            assert_eq!(line_at(&server, &url, 1), "line 1\n");
            // A page takes samples of the text, so it asks for ranges that have never been read.
            host.replace_at_the_next_range(new.clone());
            let expected = format!("{}\n", new.lines().nth(299_999).unwrap());
            assert_eq!(server.fetch(&url, "L300000&format=html").marked(), expected, "{name}");
            assert_eq!(line_at(&server, &url, 300_000), expected, "{name}");
        }
    }
}

#[test]
fn an_origin_that_botches_ranges_is_downloaded_whole() {
    use Manner::*;
    for manner in
        [IgnoresRanges, SendsOtherBytes, NamesAnotherRange, CutsRangesShort, FailsOnRanges]
    {
        let host = FileHost::start(lines(1..=MANY), manner);
        let (server, url) = (host.origin.server(&[]), host.origin.url("/app.log"));
        assert_eq!(server.fetch(&url, "L2&format=html").marked(), "line 2\n", "{manner:?}");
        assert!(server.fetch(&url, "line=0,").ok() == lines(1..=MANY), "{manner:?}");
        host.append("new\n");
        assert_eq!(line_at(&server, &url, MANY + 1), "new\n", "{manner:?}");
    }
}

#[test]
fn the_start_of_a_text_past_the_limit_is_served_and_its_end_is_refused_unread() {
    for manner in [Manner::Proper, Manner::Gzips] {
        let host = FileHost::start(lines(1..=MANY), manner);
        let (server, url) =
            (host.origin.server(&["--max-remote-size", "1MiB"]), host.origin.url("/a.log"));
        assert_eq!(server.fetch(&url, "L1-L2").ok(), lines(1..=2));
        assert_eq!(server.fetch(&url, "L50000&format=html").marked(), "line 50000\n");
        for query in ["tail=1", "L200000", "line=5,", "", "L1;length=1", "format=info"] {
            assert_eq!(server.fetch(&url, query).error(), (422, "too-large"), "{query}");
        }
    }
}

#[test]
fn readers_of_a_log_that_keeps_growing_get_its_lines() {
    let host = FileHost::start(lines(1..=MANY), Manner::Grows);
    let (server, url) = (host.origin.server(&SMALL_SPOOL), host.origin.url("/app.log"));
    let read = |reader: usize| {
        for turn in 1..=15 {
            let reply = server.fetch(&url, "tail=1");
            let number: usize = reply.fragment().rsplit(',').next().unwrap().parse().unwrap();
            assert_eq!(reply.ok(), lines(number..=number));
            let number = turn * 31_337 + reader;
            assert_eq!(line_at(&server, &url, number), lines(number..=number));
        }
    };
    thread::scope(|scope| {
        for reader in 0..3 {
            scope.spawn(move || read(reader));
        }
    });
    let whole_downloads =
        host.origin.seen().iter().filter(|request| !request.contains("range:")).count();
    assert!(whole_downloads <= 3, "{whole_downloads}");
}
