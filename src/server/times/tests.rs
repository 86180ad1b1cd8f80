use jiff::Timestamp;

use proptest::{prelude::*, sample::select};

use super::{during::Lacks, years::civil, *};
use crate::testing::{seeded, text_of};

/// What is read of each line of a log, or why it is refused.
fn read(log: &str, format: Option<&str>) -> String {
    let (lines, format) = (
        Vec::from_iter(log.lines()),
        format.map(|format| Arc::new(TimeFormat::new(format).unwrap())),
    );
    let layout = match detect(&lines, format.as_ref()) {
        Detection::Found(layout) => {
            Layout::from_number(layout.as_number(), format.as_ref()).unwrap()
        }
        Detection::EitherOrder(_) => return "either order".into(),
        Detection::Doubtful(_) => return "doubtful".into(),
        Detection::Nothing => return "nothing".into(),
    };
    let mut reader = layout.reader();
    Vec::from_iter(lines.iter().map(|line| reader.time_of(line).map_or("-".into(), shown)))
        .join(" ")
}

fn shown(time: LogTime) -> String {
    let offset = time.offset.map(|offset| format!("{:+}", offset / 60)).unwrap_or_default();
    format!("{}{offset}", civil(time.seconds) + jiff::SignedDuration::from_nanos(time.nanos.into()))
}

#[test]
fn usual_forms_are_read_with_no_setting() {
    for (line, expected) in [
        (
            "2026-03-01T13:05:07.123456789Z stdout F 2020-01-01 00:00:00",
            "2026-03-01T13:05:07.123456789+0",
        ),
        ("2026-3-1 3:5:7,250 INFO", "2026-03-01T03:05:07.25"),
        ("2026-03-01 13:05:07,192.0.2.1", "2026-03-01T13:05:07"),
        ("2026-03-01 13:05:07,250:712:INFO", "2026-03-01T13:05:07.25"),
        ("2026-03-01 13:05:07,5,GET", "2026-03-01T13:05:07"),
        ("2026-03-01 13:05:07 CET:10.0.0.1(5432):app", "2026-03-01T13:05:07+60"),
        ("2026-03-01 13:05:07.250 +0530 [INF]", "2026-03-01T13:05:07.25+330"),
        ("2026-03-01 13:05:07 CST [7] LOG:", "2026-03-01T13:05:07"),
        ("2026-03-01 13:05:07 -1 retries", "2026-03-01T13:05:07"),
        ("2026-03-01\t13:05:07\tFRA2", "2026-03-01T13:05:07"),
        ("2016-12-31T23:59:60Z leap", "2016-12-31T23:59:59+0"),
        ("\u{FEFF}\0\0\x1b[2m2026-03-01\x1b[0m 13:05:07 a", "2026-03-01T13:05:07"),
        ("2026-03-01 01:05:07\x1b[0m PM a", "2026-03-01T13:05:07"),
        ("INFO  [Service Thread] 2026-03-01 13:05:07,250 Gc.java:7", "2026-03-01T13:05:07.25"),
        ("I, [2026-03-01T13:05:07.250000 #7]  INFO -- :", "2026-03-01T13:05:07.25"),
        ("<34>1 2026-03-01T13:05:07-05:00 host su", "2026-03-01T13:05:07-300"),
        ("Mar  1 03:05:07 pm-host cron[7]: 2020-01-01 00:00:00", "2000-03-01T03:05:07"),
        ("Mar  1 13:05:07 MSK-GW01 sshd", "2000-03-01T13:05:07"),
        ("Mar  1 13:05:07 2001:db8::1 sshd", "2000-03-01T13:05:07"),
        ("Sun Mar  1 13:05:07 IST 2026 started", "2026-03-01T13:05:07"),
        ("[Sun Mar 01 13:05:07.250000 2026] [core:error]", "2026-03-01T13:05:07.25"),
        ("Mar 01, 2026 12:05:07\u{202F}AM org.apache.Catalina", "2026-03-01T00:05:07"),
        (
            "[::1]:80 a.org, b.org - bob b [01/Mar/2026:13:05:07 +0100] \"GET /\"",
            "2026-03-01T13:05:07+60",
        ),
        ("1234567:M 01 Mar 2026 13:05:07.250 * Ready", "2026-03-01T13:05:07.25"),
        ("E0301 13:05:07.250000       1 main.go:9]", "2000-03-01T13:05:07.25"),
        ("W20260301 13:05:07.250000 7 main.cc:9]", "2026-03-01T13:05:07.25"),
        ("03-01 13:05:07.250  1702  2395 D Tag:", "2000-03-01T13:05:07.25"),
        ("13/03/2026 1:05:07 PM a", "2026-03-13T13:05:07"),
        ("03/13/2026 13:05:07 a", "2026-03-13T13:05:07"),
        ("1772370307.250    180 192.0.2.1 TCP_MISS", "2026-03-01T13:05:07.25+0"),
        ("type=LOGIN msg=audit(1772370307.250:9): pid=1", "2026-03-01T13:05:07.25+0"),
        (
            r#"due=2020-01-01T00:00:00Z msg="a \" ts=1600000000" ts=2026-03-01T13:05:07Z"#,
            "2026-03-01T13:05:07+0",
        ),
        (
            r#"{"log":"{\"time\":1600000000}","a":{"time":1600000000},"time":1772370307250}"#,
            "2026-03-01T13:05:07.25+0",
        ),
        (
            r#"{"date":"2020-01-01T00:00:00Z", "time": 0.25, "ts": 1.77237030725e+09}"#,
            "2026-03-01T13:05:07.25+0",
        ),
        (
            r#"{"time":"2020-01-01T00:00:00Z","@timestamp":"2026-03-01T13:05:07Z"}"#,
            "2026-03-01T13:05:07+0",
        ),
        (r#"{"t":{"$date":"2026-03-01T13:05:07.250+00:00"},"s":"I"}"#, "2026-03-01T13:05:07.25+0"),
    ] {
        assert_eq!(read(line, None), expected, "{line}");
    }
}

#[test]
fn a_time_in_another_place_starts_no_entry() {
    let [one, two] = ["2026-03-01T13:05:07", "2026-03-01T13:05:08"];
    for (log, expected) in [
        (
            format!(
                "{one} a\nexpires {two}\ndue={two}\nat={two}\nf({two})\ng({two})\n  {two}\n {two}"
            ),
            format!("{one} - - - - - - -"),
        ),
        (
            format!("ERROR {one} a\nCaused: 2020-01-01 00:00:00\n\tat {two}\n INFO {two} b"),
            format!("{one} - - {two}"),
        ),
        (format!(" info {one} a\nerror {two} b\n  at {two}"), format!("{one} {two} -")),
        (format!("[{one}] a\nmap[{two}]\n[{two}] b"), format!("{one} - {two}")),
        (format!("7,{one},{two}\n8,,2020-01-01 00:00:00\n9,{two},"), format!("{one} - {two}")),
        (format!("{one}.5 a\n{two} b\n2026-02-30T13:05:07 c"), format!("{one}.5 {two} -")),
        (
            format!(
                "INFO {one} got\nDate: Sun, 01 Mar 2020 09:00:00 GMT\nExpires: Thu, 19 Nov 1981 08:52:00 GMT"
            ),
            format!("{one} - -"),
        ),
        (
            format!("Starting\nINFO {one} a\nTraceback:\nValueError\nmore\nmore\nINFO {two} b"),
            format!("- {one} - - - - {two}"),
        ),
        (
            format!("{{\"ts\":\"{one}\"}}\npanic: a\ngoroutine 1:\nmain.main()"),
            format!("{one} - - -"),
        ),
        (
            format!("2026/03/01 13:05:00 stray\nts={one}\na=b word ts={two}"),
            format!("- {one} {two}"),
        ),
        (
            format!(
                "{one} a\n| 2020-01-01 00:00:00 |\n('2020-01-02 00:00:00',)\nether 02:42:11:00:00:02\nStep 1 00:00:05"
            ),
            format!("{one} - - - -"),
        ),
        (
            format!("{one} a\n{{\"time\":1600000000}}\n{{\"time\":1600000001}}\n{two} b"),
            format!("{one} - - {two}"),
        ),
        (
            "2026/03/01 09:00:01 PM: suspend\n2026/03/01 09:00:02 -10 credits".into(),
            "2026-03-01T09:00:01 2026-03-01T09:00:02".into(),
        ),
    ] {
        assert_eq!(read(&log, None), expected, "{log}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for (log, expected) in [
        ("no times\nat all", "nothing"),
        (
            "Notes\n\nIt was released on 2026-03-01 13:05:07.\nThat is all.\nThe end.\nReally.",
            "nothing",
        ),
        ("1772370307,Ann\n1772370308,Bob", "nothing"),
        ("01/03/2026 13:05:07 a\n02/03/2026 13:05:07 b", "either order"),
        ("13/03/2026 13:05:07 a\n14/03/2026 13:05:07 b\n03/13/2026 13:05:07 c", "doubtful"),
        (
            "INFO main 2026-03-01 13:05:07 a\nINFO Signal Dispatcher 2026-03-01 13:05:08 b\nINFO main 2026-03-01 13:05:09 c",
            "doubtful",
        ),
        ("ts=2026-03-01T13:05:07Z\n2026/03/01 13:05:08 b\nts=2026-03-01T13:05:09Z", "doubtful"),
        ("17/06/09 20:10:40 INFO a", "doubtful"),
        ("13:05:07 INFO expires 2020-01-01 00:00:00", "doubtful"),
        ("- 1131566461 2005.11.09 dn228 Nov 9 12:01:01 crond", "doubtful"),
        ("Feb 28 13:05:07 a\nMär  1 13:05:07 b\nMär  2 13:05:07 c", "doubtful"),
        (
            "Feb 27 13:05:07 a\nFeb 28 13:05:07 b\n2026-03-01T13:05:07Z c\n2026-03-02T13:05:07Z d",
            "doubtful",
        ),
        (r#"{"time":1772370307,"timestamp":1600000000}"#, "doubtful"),
    ] {
        assert_eq!(read(log, None), expected, "{log}");
    }
}

#[test]
fn a_given_form_is_found_in_its_place() {
    for (format, line, expected) in [
        (
            "%d/%m/%Y %H:%M:%S",
            "[main] 01/03/2026 13:05:07.250 +01:00 a",
            "2026-03-01T13:05:07.25+60",
        ),
        ("%y%m%d %H%M%S", "081109 203615 148 INFO", "2008-11-09T20:36:15"),
        ("%Y%m%d-%T:%L", "20171223-22:15:29:6|Step", "2017-12-23T22:15:29.006"),
        ("[%m.%d %T]", "[10.30 16:49:06] chrome", "2000-10-30T16:49:06"),
        ("%D %-I:%M:%S%.f %p", "03/01/26 1:05:07 PM UTC a", "2026-03-01T13:05:07+0"),
        ("%FT%T.%fZ", "2026-03-01T13:05:07Z a", "2026-03-01T13:05:07+0"),
        (
            "\"unixTime\":%s",
            r#"{"time":1600000000,"unixTime":1772370307}"#,
            "2026-03-01T13:05:07+0",
        ),
        ("%s", "- 1772370307 2005.11.09", "2026-03-01T13:05:07+0"),
        ("%s", r#"{"time":1772370307,"timestamp":1600000000}"#, "doubtful"),
        ("%d.%m.%Y %T", "2026-03-01 13:05:07", "doubtful"),
    ] {
        assert_eq!(read(line, Some(format)), expected, "{format}");
    }
    for format in ["", "%H:%M:%S", "%F", "%F %Q", "%F %T %", &"%F %T".repeat(50)] {
        assert_eq!(TimeFormat::new(format).unwrap_err().code(), "bad-parameter", "{format}");
    }
}

#[test]
fn a_span_is_read_as_people_logs_and_dashboards_write_it() {
    let parse = |text: &str| During::parse(text, None, Timestamp::constant(1_772_370_307, 0));
    for (text, expected, lacks, unit) in [
        ("2026-03-01", "2026-03-01T00:00:00", Lacks::Nothing, Some(86_400_000)),
        ("2026-03-01 13", "2026-03-01T13:00:00", Lacks::Nothing, Some(3_600_000)),
        ("2026-03-01T14:03+02:00", "2026-03-01T14:03:00+120", Lacks::Nothing, Some(60_000)),
        ("2026-03-01 13:05:07,250", "2026-03-01T13:05:07.25", Lacks::Nothing, Some(1)),
        ("1772370307", "2026-03-01T13:05:07+0", Lacks::Nothing, Some(1000)),
        ("1772370307250", "2026-03-01T13:05:07.25+0", Lacks::Nothing, Some(1)),
        ("[01/Mar/2026:13:05:07 +0100]", "2026-03-01T13:05:07+60", Lacks::Nothing, Some(1000)),
        ("Mar 1, 2026 @ 13:05:07.250", "2026-03-01T13:05:07.25", Lacks::Nothing, Some(1)),
        ("Sun, 01 Mar 2026 13:05:07 GMT", "2026-03-01T13:05:07+0", Lacks::Nothing, Some(1000)),
        ("3/13/2026, 1:05:07 PM", "2026-03-13T13:05:07", Lacks::Nothing, Some(1000)),
        ("Mar  1 13:05", "2000-03-01T13:05:00", Lacks::Year, Some(60_000)),
        ("I0301 13:05:07.250", "2000-03-01T13:05:07.25", Lacks::Year, Some(1)),
        ("1:05 pm", "2000-01-01T13:05:00", Lacks::Date, Some(60_000)),
        ("1h30m", "2026-03-01T11:35:07+0", Lacks::Nothing, None),
        ("now-5m", "2026-03-01T13:00:07+0", Lacks::Nothing, None),
    ] {
        let start = parse(text).unwrap().start.unwrap();
        assert_eq!(
            (&*shown(start.time), start.lacks, start.unit.map(|unit| unit / 1_000_000)),
            (expected, lacks, unit),
            "{text}"
        );
    }
    for text in [
        "",
        "..",
        "soon",
        "15",
        "2026",
        "25:00",
        "2026-02-30",
        "01/03/2026 13:05",
        "12:00 02:00",
        "15m..2h",
        "1..2..3",
        "2026-03-02..2026-03-01",
    ] {
        assert_eq!(parse(text).unwrap_err().code(), "bad-parameter", "{text}");
    }
}

const PARTS: &[&str] = &[
    "0", "07", "59", "60", ".", ".250", ",250", ":250", " ", " ", "Z", " PM", " pm", " WEST",
    " WARN", " +0200", "-05", "]", " 2026", "a",
];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_time_is_read_alike_whatever_line_came_before(
        ends in prop::collection::vec((select(&["07", "59", "60", "7"][..]), text_of(PARTS, 3)), 2..30),
        pattern in select(&["%F %T", "%F %T %Y", "%F %T:%L", "%F %T.%f %z"][..]),
    ) {
        let layout = Layout::from_number(0x0101 << 32, Some(&TimeFormat::new(pattern).unwrap().into())).unwrap();
        let mut reader = layout.reader();
        for (seconds, end) in ends {
            let line = format!("2026-03-01 01:05:{seconds}{end}");
            prop_assert_eq!(reader.time_of(&line), layout.reader().time_of(&line), "{}", line);
        }
    }
}
