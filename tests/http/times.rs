//! `during` and `entries`.

use std::{
    fs::{self, File},
    time::Duration,
};

use jiff::{SignedDuration, Timestamp};

use crate::support::*;

const TRACE: [&str; 6] = [
    "a banner\n",
    "2026-03-01 10:00:00 INFO ready\n",
    "2026-03-01 10:00:01 ERROR failed\n",
    "Expired on 2020-01-01 00:00:00\n",
    "\tat Pay.run\n",
    "2026-03-01 10:00:02 INFO retry\n",
];

/// A line for each of these seconds after noon on the 1st of March 2026.
fn log(seconds: std::ops::Range<i64>) -> String {
    let time = |second: i64| Timestamp::from_second(1_772_366_400 + second).unwrap();
    seconds
        .map(|second| {
            format!("{} worker {} has finished with its order\n", time(second), second % 7)
        })
        .collect()
}

fn set_modified(server: &Server, name: &str, time: &str) {
    let file = File::options().write(true).open(server.path(name)).unwrap();
    file.set_modified(humantime::parse_rfc3339(time).unwrap()).unwrap();
}

/// Checks the one-based numbers of the lines that each query gives of `a.txt`.
fn assert_lines(server: &Server, cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        let reply = server.get(&format!("/a.txt?numbers=1&{query}"));
        let numbers =
            Vec::from_iter(reply.ok().lines().map(|line| line.split(':').next().unwrap()));
        assert_eq!(numbers.join(" "), *expected, "{query}");
    }
}

#[test]
fn a_span_and_whole_entries_go_with_every_format() {
    let (server, entry) = (Server::with(TRACE.concat()), TRACE[2..5].concat());
    for query in ["during=10:00:01", "find=Pay&entries=1", "find=INFO&entries=1&invert=1&line=1,"] {
        for format in ["text", "raw"] {
            assert_eq!(
                server.get(&format!("/a.txt?{query}&format={format}")).ok(),
                entry,
                "{query}"
            );
        }
        for format in ["html", "embed"] {
            let marked = server.get(&format!("/a.txt?{query}&format={format}")).marked();
            assert_eq!(marked.replace('\n', ""), entry.replace('\n', ""), "{query} {format}");
        }
    }
    let json = server.get("/a.txt?find=Pay&entries=1&format=json").json();
    assert_eq!(
        (&json["slices"][0]["fragment"], &json["slices"][0]["match"]),
        (&"line=2,5".into(), &"char=108,111".into())
    );
    let first = server.get("/a.txt?during=10:00:01..&entries=1&limit=1");
    assert_eq!((first.ok(), first.header("text-next")), (&*entry, Some("line=5,")));
    assert_eq!(
        server.get("/a.txt?during=10:00:01&char=60,110").ok(),
        "ERROR failed\nExpired on 2020-01-01 00:00:00\n\tat Pa\n"
    );
    assert_eq!(server.run_get(&["a.txt", "--since=10:00:01", "--until=10:00:02", "-c"]).1, "3\n");
    for query in [
        "entries=1",
        "during=15m&invert=1",
        "during=",
        "During=15m",
        "during=15m&tz=-60",
        "during=10:00..2020-01-01",
        "during=10:00&follow=1",
    ] {
        assert_eq!(
            server.get(&format!("/a.txt?{query}")).error(),
            (400, "bad-parameter"),
            "{query}"
        );
    }
}

#[test]
fn a_time_with_no_zone_is_as_written_unless_tz_names_one() {
    let server = Server::with(
        "2026-03-01T12:00:00+02:00 a\n2026-03-01T12:00:00Z b\n2026-03-01T23:30:00Z c\n2026-03-02T00:10:00Z d\n",
    );
    assert_lines(
        &server,
        &[
            ("during=2026-03-01T12:00", "1 2"),
            ("during=2026-03-01T12:00+02:00", "1"),
            ("during=2026-03-01+12%3A00%3A00+%2B0200", "1"),
            ("during=2026-03-01T13:00&tz=Europe/Berlin", "2"),
            ("during=2026-03-02&tz=Europe/Berlin", "3 4"),
            ("during=23:00..00:30", "3 4"),
            ("during=..00:10", "1 2 3"),
            ("during=01:10&tz=%2B01:00", "4"),
        ],
    );
}

#[test]
fn the_hour_that_repeats_is_told_apart_by_the_order_of_its_lines() {
    let times = [
        "01:50:00", "02:20:00", "02:59:58", "02:00:00", "02:59:59", "02:00:01", "02:20:00",
        "03:10:00",
    ];
    let server =
        Server::with(String::from_iter(times.map(|time| format!("2025-10-26 {time} a\n"))));
    assert_lines(
        &server,
        &[
            ("tz=Europe/Berlin&during=2025-10-26T00:00Z..2025-10-26T01:00Z", "2 3 5"),
            ("tz=Europe/Berlin&during=2025-10-26T00:30Z..2025-10-26T01:10Z", "3 4 5 6"),
            ("tz=Europe/Berlin&during=2025-10-26T02:20+01:00", "7"),
            ("tz=Europe/Berlin&during=2025-10-26T02:20", "2 7"),
        ],
    );
}

#[test]
fn a_log_without_years_may_run_for_years_and_step_back() {
    let days =
        ["Feb 29", "Jun  5", "Sep  5", "Dec 31", "Jan  1", "Dec 31", "Mar  9", "Feb  9", "Jun  5"];
    let text = String::from_iter(days.map(|day| format!("{day} 12:00:00 host a\n")));
    let server = Server::with(&text);
    set_modified(&server, "a.txt", "2025-06-06T00:00:00Z");
    assert_lines(
        &server,
        &[
            ("during=2024-01-01..2025-01-01", "1 2 3 4 6"),
            ("during=2025-01-01..", "5 7 8 9"),
            ("during=Jun+5+12:00:00", "9"),
        ],
    );
    let origin =
        Origin::fixed(response(200, &["Last-Modified: Fri, 06 Jun 2025 00:00:00 GMT"], &text));
    assert_eq!(
        origin.server(&[]).fetch(&origin.url("/a"), "during=2024-06-05").ok(),
        "Jun  5 12:00:00 host a\n"
    );
    let ftp = FtpServer::start(text, &[("MDTM", "213 20250606000000")]);
    assert_eq!(ftp.server().fetch(&ftp.url("/a"), "during=2024-06-05&count=1").ok(), "1\n");
}

#[test]
fn the_order_of_day_and_month_is_settled_by_any_line_or_by_a_rule() {
    let (early, config) = (
        "01/03/2026 12:00:00 a\n".repeat(5000),
        "tz = 'Asia/Tokyo'\n[[time]]\nglob = 'us*.log'\nformat = '%m/%d/%Y %T'",
    );
    let server = Server::configured(config, &[]);
    for name in ["a.txt", "us.log.1"] {
        server.put(name, &early);
    }
    let refusal = server.get("/a.txt?during=2026-03-01");
    assert!(
        refusal.error() == (422, "no-times")
            && refusal.text().contains("time-format=%d/%m/%Y %H:%M:%S")
    );
    assert_eq!(server.get("/us.log.1?during=2026-01-03T03:00Z&count=1").ok(), "5000\n");
    server.append("a.txt", format!("13/03/2026 12:00:00 b\n{early}"));
    assert_eq!(server.get("/a.txt?during=2026-03-01&count=1").ok(), "10000\n");
}

#[test]
fn a_later_span_reads_little_and_a_rewritten_log_is_read_anew() {
    let server = Server::start(&[]);
    server.put("a.log", log(0..200_000));
    server.wait_until_settled("a.log");
    assert_eq!(server.get("/a.log?during=2026-03-01T12:01").ok(), log(60..120));
    let before = server.counter("io", "rchar:");
    server.append("a.log", log(70..71) + "2026-03-01T12:0");
    assert_eq!(
        server.get("/a.log?during=2026-03-01T12:01:10").ok(),
        log(70..71).repeat(2) + "2026-03-01T12:0\n"
    );
    server.append("a.log", "2:00Z the rest\n");
    assert_eq!(server.get("/a.log?during=2026-03-01T12:01:10").ok(), log(70..71).repeat(2));
    assert!(server.counter("io", "rchar:") - before < 2 << 20);
    server.put("a.log", log(-200_000..1000));
    assert_eq!(server.get("/a.log?during=2026-03-01T12:01").ok(), log(60..120));
}

#[test]
fn a_folder_leaves_unread_the_archives_whose_saved_times_lie_outside() {
    let (folder, packed) = (tempfile::tempdir().unwrap(), gzip(log(-400_000..0)));
    let files = [
        ("a.log.1.gz", packed.clone()),
        ("a.log", log(0..300).into()),
        ("notes.txt", "has finished\n".into()),
    ];
    for (name, content) in files {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let serve = || {
        Server::of_root(folder.path().to_str().unwrap(), |_, command| {
            command.env("XDG_CACHE_HOME", folder.path().join(".cache"));
        })
    };
    let labelled = |name: &str, lines: String| {
        String::from_iter(lines.lines().map(|line| format!("{name}:{line}\n")))
    };
    let first = serve();
    let both = labelled("a.log.1.gz", log(-60..0)) + &labelled("a.log", log(0..120));
    assert_eq!(first.get("/?during=2026-03-01T11:59..2026-03-01T12:02").ok(), both);

    let second = serve();
    let before = second.counter("io", "rchar:");
    assert_eq!(second.get("/?during=2026-03-01T12:02&count=1").ok(), "a.log:60\n");
    assert!(second.counter("io", "rchar:") - before < packed.len() as u64 / 2);
    assert_eq!(second.get("/?find=finished&entries=1&glob=*.txt").ok(), "notes.txt:has finished\n");
    fs::write(folder.path().join("b.log"), "01/03/2026 12:02:00 a\n").unwrap();
    let json = second.get("/?during=2026-03-01T12:02&format=json").json();
    assert_eq!(
        (&json["skipped"][0]["path"], &json["skipped"][0]["code"]),
        (&"/b.log".into(), &"no-times".into())
    );
}

#[test]
fn pages_of_a_folders_entries_join_up() {
    let server = Server::with(TRACE.concat());
    let (mut next, mut pages) =
        (Some("?regex=failed|retry&entries=1&limit=1&format=json".to_owned()), Vec::new());
    while let Some(query) = next {
        let json = server.get(&format!("/{query}")).json();
        pages.extend(
            json["slices"].as_array().unwrap().iter().map(|slice| slice["fragment"].clone()),
        );
        next = json["next"].as_str().map(str::to_owned);
    }
    assert_eq!(pages, ["line=2,5", "line=5,6"]);
}

#[test]
fn a_wrong_clock_changes_the_year_of_no_other_line() {
    let days = ["Oct 20", "Feb 10", "Jun  1", "Nov 20", "Jan  1", "Nov 20", "Nov 30", "Nov 21"];
    let server =
        Server::with(String::from_iter(days.map(|day| format!("{day} 12:00:00 host a\n"))));
    set_modified(&server, "a.txt", "2025-11-22T00:00:00Z");
    assert_lines(&server, &[("during=2025-01-01..", "2 3 4 5 6 8"), ("during=2024-10-20", "1")]);
    // Nor do long silences.
    let days = ["Dec 20", "Apr 12", "Sep 19", "May  1", "Jan 21"];
    server
        .put("a.txt", String::from_iter(days.map(|day| format!("{day} 12:00:00 Installed: a\n"))));
    set_modified(&server, "a.txt", "2025-01-22T00:00:00Z");
    assert_lines(&server, &[("during=2023-01-01..2024-01-01", "2 3")]);
}

#[test]
fn following_starts_at_a_time_and_gives_an_entry_whole_once_it_matches() {
    let server = Server::start(&[]);
    let line = |ago: u64, text: &str| {
        format!(
            "{} {text}\n",
            Timestamp::now() - SignedDuration::try_from(Duration::from_secs(ago)).unwrap()
        )
    };
    let recent = String::from_iter((0..20).map(|_| line(60, "recent")));
    server.put("a.log", line(7200, "old") + &recent);
    let mut by_time = Follower::start(&server, "/a.log?during=1h&follow=1");
    let mut by_entry = Follower::start(&server, "/a.log?find=Pay&entries=1&follow=1&limit=2");
    by_time.gets(&recent);
    let (failed, again) = (line(0, "failed"), line(0, "Pay again"));
    server.append("a.log", line(7200, "late") + &failed);
    by_time.gets(&failed);
    for (appended, expected) in
        [("\tat Pay.run\n", failed + "\tat Pay.run\n"), ("\tat main\n", "\tat main\n".into())]
    {
        server.append("a.log", appended);
        by_time.gets(appended);
        by_entry.gets(&expected);
    }
    fs::rename(server.path("a.log"), server.path("a.log.1")).unwrap();
    server.put("a.log", &again);
    by_time.gets(&again);
    assert_eq!(by_entry.rest(), (again, true));
}
