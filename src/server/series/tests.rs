use std::time::UNIX_EPOCH;

use super::*;
use crate::server::paths::AllowHidden;

fn path(name: &str) -> RelativePath {
    RelativePath::new(name.as_bytes(), &AllowHidden::default()).unwrap()
}

fn log(name: &str) -> Option<String> {
    let log = log_of(&path(name), &AppendOnly::default())?;
    Some(String::from_utf8(log.as_bytes().to_vec()).unwrap())
}

#[test]
fn the_names_that_real_rotators_give_lead_back_to_their_log() {
    for (program, names) in [
        ("logrotate", "app.log.1 app.log.0 app.log.12.gz app.log.3.zst app.1.log.gz app.log.1.old"),
        ("logrotate", "app.log-20260301 app.log-2026030114.xz app-20260301.log app.log.tmp"),
        (
            "logrotate",
            "app.log-20260301-1772366580 app.log-1772366580.bz2 app.log-2026030114.backup",
        ),
        ("Python", "app.log.2026-03-01 app.log.2026-03-01_14 app.log.2026-03-01_14-05-09"),
        ("logback", "app.2026-03.log app.log.2026-03-01.0.gz app.2026-03-01.12.log app.1.log"),
        (
            "logback",
            "app.2026-03-01.0.log81726354091827.tmp app.log.2026-03-01.081726354091827.tmp",
        ),
        (
            "log4j",
            "app-1.log.gz app-03-01-2026-1.log.gz app-2026-03-01-7.log app.2026-03-01.log.gz",
        ),
        ("log4j", "app.log.2026-23 app.log.2026-03-01-AM app.log.2026-03-01-14-05"),
        ("lumberjack", "app-2026-03-01T10-10-00.000.log app-2026-03-01T10-10-00.000.log.gz"),
        ("kubelet", "app.log.20260301-140509 app.log.20260301-140509.tmp"),
        ("two in turn", "app-2026-03-01.log.1.gz app.log.gz"),
    ] {
        for name in names.split(' ') {
            assert_eq!(
                log(&format!("x/{name}")).as_deref(),
                Some("x/app.log"),
                "{program}: {name}"
            );
        }
    }
    for (name, expected) in [
        ("0.log.20260301-140509.gz", "0.log"),
        ("4f1c9-json.log.2.gz", "4f1c9-json.log"),
        ("syslog.2.gz", "syslog"),
        ("access_log.1772366580", "access_log"),
        ("catalina.2026-03-01.out", "catalina.out"),
        ("worker-1.log.2.gz", "worker-1.log"),
    ] {
        assert_eq!(log(name).as_deref(), Some(expected));
    }
}

#[test]
fn other_logs_are_their_own_and_other_texts_have_no_series() {
    for name in [
        "app-admin.log",
        "app2.log",
        "worker-2.log",
        "10.0.0.1.log",
        "php7.4-fpm.log",
        "slurm-4815162.out",
        "2026.log",
        "app.log.bak",
    ] {
        assert_eq!(log(name).as_deref(), Some(name));
    }
    for name in ["terms.2026-03-01.txt", "terms.txt.1", "notes.txt.gz", "app.log/1", ""] {
        assert_eq!(log(name), None, "{name}");
    }
}

/// `files` are names, oldest first, each with the second in which it was last written.
fn check_order(files: &[(&str, u64)]) {
    let member = |&(name, second): &(&str, u64)| Member {
        path: path(name),
        name: Name::of(name.as_bytes()),
        size: 1,
        modified: UNIX_EPOCH + Duration::from_secs(second),
        identity: None,
    };
    let expected = Vec::from_iter(files.iter().map(member));
    for turn in 0..files.len() {
        let mut members = expected.clone();
        members.rotate_left(turn);
        sort(&mut members);
        assert_eq!(members, expected);
    }
}

#[test]
fn a_series_is_sorted_oldest_first_whichever_way_its_numbers_run() {
    check_order(&[("a.log.10.gz", 100), ("a.log.2.gz", 200), ("a.log.1", 300), ("a.log", 400)]);
    check_order(&[("a.log.1.gz", 100), ("a.log.2.gz", 200), ("a.log.10.gz", 301), ("a.log", 300)]);
    check_order(&[("a-12-31-2025-1.log.gz", 100), ("a-01-01-2026-1.log.gz", 200), ("a.log", 0)]);
    check_order(&[
        ("a.log.2026-03-01.2", 100),
        ("a.log.2026-03-01.1", 200),
        ("a.log.2026-03-02.1", 300),
    ]);
    check_order(&[("a.log.1", 100), ("a.log-20260301", 200), ("a.log", 300)]);
}

#[test]
fn a_series_that_has_lost_its_times_is_sorted_by_its_names() {
    check_order(&[("a.log.3", 7), ("a.log.2", 7), ("a.log.1", 7), ("a.log", 7)]);
    check_order(&[("a.log.3", 9), ("a.log.2", 6), ("a.log.1", 3), ("a.log", 0)]);
    check_order(&[
        ("a.2026-03-01.2.log", 9),
        ("a.2026-03-01.10.log", 9),
        ("a.2026-03-02.0.log", 3),
    ]);
}
