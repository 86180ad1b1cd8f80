//! `textslice serve FILE`.

use std::{fs, os::unix::fs::symlink};

use crate::support::*;

/// Serves the one file `name`, in a folder that has `files`.
fn serving(name: &str, files: &[(&str, &str)]) -> Server {
    Server::of_root(&format!("root/{name}"), |folder, _| {
        for (name, content) in files {
            fs::write(folder.path().join("root").join(name), content).unwrap();
        }
    })
}

fn is_hidden(server: &Server, path: &str) {
    for query in ["", "?L1", "?follow=1", "?find=private", "?format=html"] {
        assert_eq!(server.get(&format!("/{path}{query}")).status, 404, "{path}{query}");
    }
    assert_eq!(server.post(&format!("/{path}"), &[], r#"["private"]"#).status, 404, "{path}");
}

#[test]
fn nothing_else_of_the_folder_is_served_listed_or_searched() {
    let server = serving("notes.txt", &[("notes.txt", "one\ntwo\n")]);
    let others = ["other.txt", "notes.txt.1", "notes.txt~", ".env", "sub/notes.txt", "app.log"];
    for name in others {
        server.put(name, "private\n");
    }
    assert_eq!(server.get("/notes.txt?L2").ok(), "two\n");
    for path in others.iter().chain(&["sub", "sub/", "notes.txt/", "notes.txt/../other.txt"]) {
        is_hidden(&server, path);
    }
    assert_eq!(server.get("/").ok(), "notes.txt\n");
    assert_eq!(server.get("/?find=private&glob=**").ok(), "");
    assert_eq!(server.get("/?find=two").ok(), "notes.txt:two\n");
}

#[test]
fn a_log_comes_with_the_rotated_copies_of_its_very_name() {
    let server = serving("app.log", &[("app.log", "day 3\n"), ("app.log.1", "day 2\n")]);
    server.put("app.log.2.gz", gzip("day 1\n"));
    let others =
        ["app-2.log", "app-3.log.gz", "app.log.bak", "app.logs", "my-app.log", "app.log.3/app.log"];
    for name in others {
        server.put(name, "private day\n");
    }
    symlink("my-app.log", server.path("app.log.4")).unwrap();
    for path in others.iter().chain(&["app.log.3/", "app.log.4"]) {
        is_hidden(&server, path);
    }
    assert_eq!(server.get("/").ok(), "app.log\napp.log.1\napp.log.2.gz\n");
    assert_eq!(
        server.get("/?find=day").ok(),
        "app.log.2.gz:day 1\napp.log.1:day 2\napp.log:day 3\n"
    );

    let copy = serving("app.log.1", &[("app.log", "private\n"), ("app.log.1", "day 2\n")]);
    assert_eq!(copy.get("/").ok(), "app.log.1\n");
    is_hidden(&copy, "app.log");
}

#[test]
fn links_and_two_followers_outlive_a_rotation() {
    let server = serving("app.log", &[("app.log", &lines(1..=50))]);
    let link = server.get("/app.log?L20-L22&pin=passage").fragment().to_owned();
    let mut followers = [0, 1].map(|_| Follower::start(&server, "/app.log?tail=1&follow=1"));
    for follower in &mut followers {
        follower.gets(&lines(50..=50));
    }
    fs::rename(server.path("app.log"), server.path("app.log.1")).unwrap();
    assert_eq!(server.get("/-/health").ok(), "ok\n");
    server.append("app.log.1", "late\n");
    server.put("app.log", "next day\n");
    for follower in &mut followers {
        follower.gets("late\nnext day\n");
    }
    assert_eq!(server.get(&format!("/app.log?{link}")).ok(), lines(20..=22));

    // What is not served is not looked in.
    fs::rename(server.path("app.log.1"), server.path("app-2.log")).unwrap();
    assert_eq!(server.get(&format!("/app.log?{link}")).status, 412);
}

#[test]
fn a_log_whose_own_name_has_a_number_or_a_date_has_copies_too() {
    for name in ["Xorg.0.log", "job-2026-03-01.log"] {
        let server = serving(name, &[(name, &lines(1..=50))]);
        for other in ["Xorg.1.log", "Xorg.log", "job-2026-03-02.log"] {
            server.put(other, "private\n");
        }
        let link = server.get(&format!("/{name}?L20&pin=passage")).fragment().to_owned();
        let mut follower = Follower::start(&server, &format!("/{name}?tail=1&follow=1"));
        follower.gets(&lines(50..=50));
        // As with copytruncate, but the last line is in the copy alone.
        server.put(&format!("{name}.1"), lines(1..=51));
        server.put(name, "next day\n");
        follower.gets("line 51\nnext day\n");
        assert_eq!(server.get("/").ok(), format!("{name}\n{name}.1\n"));
        assert_eq!(server.get(&format!("/{name}?{link}")).ok(), lines(20..=20));
    }
}

#[test]
fn a_file_may_be_written_again_but_not_made_a_symlink() {
    let server = serving(".env", &[(".env", "old\n"), ("other", "private\n")]);
    assert_eq!(server.get("/.env?L1").ok(), "old\n");
    server.put("new", "new\n");
    fs::rename(server.path("new"), server.path(".env")).unwrap();
    assert_eq!(server.get("/.env?L1").ok(), "new\n");
    fs::remove_file(server.path(".env")).unwrap();
    symlink("other", server.path(".env")).unwrap();
    is_hidden(&server, ".env");
    assert_eq!(server.get("/?find=private").ok(), "");
}

#[test]
fn a_symlink_that_is_named_is_followed_out_of_its_folder_and_when_it_moves() {
    let server = Server::of_root("root/current.log", |folder, _| {
        fs::write(folder.path().join("monday"), "monday\n").unwrap();
        symlink("../monday", folder.path().join("root/current.log")).unwrap();
    });
    assert_eq!(server.get("/current.log?L1").ok(), "monday\n");
    server.put("tuesday", "tuesday\n");
    symlink("tuesday", server.path("next")).unwrap();
    fs::rename(server.path("next"), server.path("current.log")).unwrap();
    assert_eq!(server.get("/?find=day").ok(), "current.log:tuesday\n");
    is_hidden(&server, "tuesday");
}

#[test]
fn what_is_neither_a_file_nor_a_folder_is_refused_at_the_start() {
    for (root, cause) in [("/dev/null", "a device"), ("missing.txt", "No such file")] {
        let ended = binary().args(["serve", root, "--listen", "127.0.0.1:0"]).output().unwrap();
        let message = String::from_utf8_lossy(&ended.stderr);
        assert!(!ended.status.success() && message.contains(cause), "{message}");
    }
}
