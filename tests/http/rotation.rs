//! Links and followers through a log's rotation. `scripts/check_rotation.py` has the real logrotate.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const TRACE: &str = "Traceback (most recent call last):\n  in charge\nTimeoutError: no answer\n";
const OWNER: &str = "Authorization: Bearer sesame";

/// Every day has this `trace` after its line 100.
fn day_with(number: u32, trace: &str) -> String {
    let line =
        |n| format!("2026-03-{number:02}T10:{:02}:{:02}Z order {n} shipped\n", n / 60, n % 60);
    (0..100).map(line).chain([trace.to_owned()]).chain((100..200).map(line)).collect()
}

fn day(number: u32) -> String {
    day_with(number, TRACE)
}

fn pin(server: &Server, target: &str) -> String {
    server.get(&format!("{target}&pin=passage")).fragment().to_owned()
}

/// Writes the logs of days 1 to 3 in turn, and gives a link to each day's trace.
fn three_days(server: &Server, folder: &str) -> [String; 3] {
    let links = [1, 2, 3].map(|number| {
        server.put(&format!("{folder}app.log"), day(number));
        pin(server, &format!("/{}app.log?L101-L103", folder.replace(' ', "%20")))
    });
    server.put(&format!("{folder}app.log.2.gz"), gzip(day(1)));
    server.put(&format!("{folder}app.log.1"), day(2));
    links
}

#[test]
fn each_link_goes_to_its_own_occurrence_and_says_where() {
    let server = Server::start(&[]);
    let [first, second, third] = three_days(&server, "my logs/");
    for (link, verdict, location) in [
        (&first, "moved", Some("/my%20logs/app.log.2.gz")),
        (&second, "moved", Some("/my%20logs/app.log.1")),
        (&third, "verified", None),
    ] {
        let reply = server.get(&format!("/my%20logs/app.log?{link}"));
        assert_eq!((reply.ok(), reply.header("text-integrity")), (TRACE, Some(verdict)));
        assert_eq!(reply.header("text-location"), location);
        assert_eq!(reply.fragment(), if location.is_some() { link } else { "line=100,103" });
        let slice =
            &server.get(&format!("/my%20logs/app.log?{link}&format=json")).json()["slices"][0];
        assert_eq!(slice["path"].as_str(), location);
    }
    let selectors = server.get(&format!("/my%20logs/app.log?{first}&format=selectors")).json();
    assert!(selectors[0]["source"].as_str().unwrap().ends_with("/my%20logs/app.log.2.gz"));

    // The rest of a search in it has a check too, and so has the place of a quote.
    let page = server.get(&format!("/my%20logs/app.log?{first}&find=e&limit=1"));
    let rest = server.get(&format!("/my%20logs/app.log?{}", page.header("text-next").unwrap()));
    assert_eq!(rest.header("text-location"), Some("/my%20logs/app.log.2.gz"));
    let quote =
        server.get(&format!("/my%20logs/app.log?{first}&quote=no+answer")).fragment().to_owned();
    let again = server.get(&format!("/my%20logs/app.log?{quote}"));
    assert_eq!(
        (again.ok(), again.header("text-location")),
        ("no answer", Some("/my%20logs/app.log.2.gz"))
    );
}

#[test]
fn a_line_deep_in_a_long_trace_is_told_from_that_of_another_day() {
    for frame in
        ["\tat shop.Checkout.step#(Checkout.java:#)\n", "    at step# (/app/shop.js:#:15)\n"]
    {
        let trace: String = (0..200).map(|n| frame.replace('#', &n.to_string())).collect();
        let server = Server::start(&[]);
        server.put("app.log", day_with(1, &trace));
        let link = format!("/app.log?{}", pin(&server, "/app.log?L200"));
        server.put("app.log.2", day_with(1, &trace));
        server.put("app.log.1", day_with(2, &trace));
        server.put("app.log", day_with(3, &trace));
        assert_eq!(server.get(&link).header("text-location"), Some("/app.log.2"), "{frame}");
        fs::remove_file(server.path("app.log.2")).unwrap();
        assert_eq!(server.get(&link).error(), (412, "text-changed"), "{frame}");
    }
}

#[test]
fn a_passage_that_is_edited_in_the_live_log_stays_edited_beside_a_copy() {
    let server = Server::start(&[]);
    server.put("app.log", day(1));
    let link = format!("/app.log?{}", pin(&server, "/app.log?L101-L103"));
    server.put("app.log.1", day(1));
    server.put(
        "app.log",
        format!("a new first line\n{}", day(1).replace("in charge", "in [redacted]")),
    );
    let reply = server.get(&link);
    assert_eq!((reply.status, reply.header("text-suggestion")), (412, Some("line=101,104")));
    assert!(!reply.text().contains("aged out"));
}

#[test]
fn a_link_that_has_aged_out_names_the_files_that_were_tried() {
    let server = Server::start(&[]);
    let [link, ..] = three_days(&server, "");
    server.put("app.log.2.gz", &gzip(day(4))[..20]);
    server.put("app.log.3", b"\x7FELF\0\0");
    let tried = r#"aged out (tried "app.log", "app.log.1", "app.log.2.gz", "app.log.3" which cannot be read)"#;
    let reply = server.get(&format!("/app.log?{link}"));
    assert!(
        reply.error() == (412, "text-changed") && reply.text().contains(tried),
        "{}",
        reply.text()
    );
    assert!(server.get(&format!("/app.log?{link}&format=html")).ok().contains("aged out"));
    let gone = server.get(&format!("/app.log.9?{link}"));
    assert!(gone.status == 404 && gone.text().contains("aged out"), "{}", gone.text());
}

#[test]
fn only_the_newest_hundred_files_are_tried() {
    let server = Server::start(&[]);
    server.put("app.log", day(1));
    let link = format!("/app.log?{}", pin(&server, "/app.log?L101-L103"));
    (0..=100).for_each(|age| server.put(format!("app.log.{age}").trim_end_matches(".0"), day(2)));
    server.put("app.log.101", day(1));
    assert!(server.get(&link).text().ends_with("\"app.log.28\", 71 more, \"app.log.100\")\n"));
    fs::remove_file(server.path("app.log.50")).unwrap();
    assert_eq!(server.get(&link).header("text-location"), Some("/app.log.101"));
}

#[test]
fn a_page_is_of_the_rotated_file_and_so_are_its_links() {
    let server = Server::start(&[]);
    let [link, ..] = three_days(&server, "");
    for format in ["html", "embed"] {
        let page = server.get(&format!("/app.log?{link}&format={format}"));
        assert!(page.shown().contains("TimeoutError") && page.ok().contains("<title>app.log.2.gz"));
        assert!(
            page.ok().contains("href=\"./app.log.2.gz?") && !page.ok().contains("href=\"?"),
            "{format}"
        );
    }
}

#[test]
fn a_batch_finds_each_link_in_its_own_file() {
    let server = Server::start(&[]);
    let links = three_days(&server, "");
    let mut items = Vec::from_iter(
        links.iter().map(|link| json!({ "type": "FragmentSelector", "value": link })),
    );
    items.insert(1, json!("2026-03-03T10:00:07Z"));
    let results =
        |target: &str| server.post(target, &[], json!(items).to_string()).json()["results"].clone();
    let column = |results: &Value, name: &str| {
        Value::from_iter(results.as_array().unwrap().iter().map(|result| result[name].clone()))
    };

    let all = results("/app.log");
    assert_eq!(column(&all, "path"), json!(["/app.log.2.gz", null, "/app.log.1", null]));
    assert_eq!(column(&all, "integrity"), json!(["moved", null, "moved", "verified"]));
    assert_eq!(column(&all, "text"), json!([TRACE, "2026-03-03T10:00:07Z", TRACE, TRACE]));
    assert_eq!(all[0]["fragment"], links[0]);

    server.put("batch.json", json!(items).to_string());
    let (status, printed, _) = server.run_get(&["app.log", "--batch", "batch.json"]);
    assert_eq!((status, &serde_json::from_str::<Value>(&printed).unwrap()["results"]), (0, &all));

    fs::remove_file(server.path("app.log")).unwrap();
    assert_eq!(column(&results("/app.log"), "code"), json!([null, "not-found", null, "not-found"]));
}

#[test]
fn get_follows_a_link_on_disk_and_through_a_server() {
    let server = Server::start(&[]);
    let [link, ..] = three_days(&server, "");
    let url = format!("http://{}/", server.address);
    for target in ["app.log", "./app.log.7", &format!("{url}app.log"), &format!("{url}app.log.7")] {
        let (status, printed, said) = server.run_get(&[&format!("{target}#{link}")]);
        assert_eq!((status, &*printed), (0, TRACE), "{target}: {said}");
        assert!(said.contains("now in app.log.2.gz, at line=100,103"), "{target}: {said}");
    }
}

#[test]
fn a_share_link_follows_its_passage_and_tells_nothing_else() {
    let server = Server::prepared(|folder, command| {
        fs::write(folder.path().join("token"), "sesame").unwrap();
        fs::write(folder.path().join("keys"), "k".repeat(32)).unwrap();
        command.args(["--token-file", "token", "--share-key-file", "keys"]);
    });
    server.put("app.log", day(1));
    let made = server.get_with("/app.log?L101-L103&format=share", &[OWNER]);
    let link =
        made.ok().trim().strip_prefix(&format!("http://{}", server.address)).unwrap().to_owned();
    server.put("app.log.1", day(2));
    server.put("app.log.2.gz", gzip(day(1)));
    server.put("app.log", day(3));
    assert_eq!(server.get(&link).ok(), TRACE);
    let check_all_formats = |status: u16, expected: &str| {
        for format in ["text", "json", "embed"] {
            let reply = server.get(&format!("{link}?format={format}"));
            let all = reply.head.clone() + reply.text();
            assert!(reply.status == status && all.contains(expected), "{all}");
            assert!(
                !["app.log.", "passage=", "shipped"].iter().any(|secret| all.contains(secret)),
                "{all}"
            );
        }
    };
    check_all_formats(200, "TimeoutError");
    fs::remove_file(server.path("app.log.2.gz")).unwrap();
    check_all_formats(412, "aged out");
}

#[test]
fn a_follower_gets_the_lines_that_only_the_copy_of_a_truncated_log_has() {
    let server = Server::start(&[]);
    server.put("app.log", lines(1..=3));
    let mut followers = [(); 2].map(|()| Follower::start(&server, "/app.log?follow=1"));
    followers.iter_mut().for_each(|follower| follower.gets(&lines(1..=3)));
    (2..9).for_each(|age| server.put(&format!("app.log.{age}"), "a moment ago\n"));
    // As if these had been appended since the last look.
    server.put("app.log.1", lines(1..=5));
    server.put("app.log", lines(6..=6));
    followers.iter_mut().for_each(|follower| follower.gets(&lines(4..=6)));
}

#[test]
fn a_logs_declared_charset_holds_for_its_rotated_files() {
    let rule = "[[charset]]\nglob = '*.{log,txt}'\ncharset = 'ISO-8859-15'";
    let server = Server::configured(rule, &[]);
    let log = [day(1).as_bytes(), b"paid 5 \xA4\n"].concat();
    server.put("app.log", &log);
    let link = pin(&server, "/app.log?tail=1");
    server.put("app.log.1.gz", gzip(&log));
    server.put("app.log", day(2));
    assert_eq!(server.get(&format!("/app.log?{link}")).ok(), "paid 5 €\n");
    assert_eq!(server.get("/?find=%E2%82%AC").ok(), "app.log.1.gz:paid 5 €\n");
    server.put("notes.txt.1", "€\n");
    assert_eq!(server.get("/notes.txt.1").ok(), "€\n");
}

#[test]
fn a_url_is_no_log_of_the_root_whatever_is_append_only() {
    let origin = Origin::fixed(response(200, &[], day(1)));
    let server = origin.server(&["--append-only", "*"]);
    let link = server.fetch(&origin.url("/a"), "L101-L103&pin=passage").fragment().to_owned();
    assert_eq!(server.fetch(&origin.url("/a"), &link).ok(), TRACE);
}
