//! Texts whose bytes are not what their label or their first lines say.

use crate::support::*;

const RUSSIAN: &str = "Соединение потеряно, попробуйте позже.\n";

fn encoded(text: &str, label: &str) -> Vec<u8> {
    encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0.into()
}

fn notice(reply: &Reply) -> (&str, Option<&str>) {
    (reply.ok(), reply.header("text-notice"))
}

#[test]
fn what_is_appended_in_another_charset_does_not_change_the_first_line() {
    let (server, mixed) = (Server::start(&[]), Some("mixed-charsets"));
    let wide = utf16le(&"step ok\r\n".repeat(20));
    for (first, appended) in [
        ("setup started\r\n", wide.clone()),
        ("ok\n", [&b"\xFF\xFE"[..], &wide].concat()),
        ("café\r\n", [&b"no line ending"[..], &wide].concat()),
        ("café\n", b"\xE9 \xE8 \xE0 \xFC\n".to_vec()),
        ("привет\n", b"gr\xFC\xDFe\n".repeat(500)),
    ] {
        server.put("a.log", first);
        assert_eq!(notice(&server.get("/a.log?L1")), (first, None));
        server.append("a.log", appended);
        assert_eq!(notice(&server.get("/a.log?L1")), (first, mixed));
    }
    server
        .put("a.log", [&b"gr\xFC\xDFe aus K\xF6ln\n".repeat(9)[..], "café\n".as_bytes()].concat());
    assert_eq!(notice(&server.get("/a.log?L1")), ("grüße aus Köln\n", mixed));
    server.put("a.log", [&b"\xFF\xFE"[..], &wide, b"from cmd.exe\r\n"].concat());
    assert_eq!(notice(&server.get("/a.log?L1")), ("step ok\r\n", mixed));
}

#[test]
fn utf8_after_utf16_is_noticed_however_short_and_real_utf16_is_not() {
    let server = Server::start(&[]);
    let wide = utf16le("\u{FEFF}first\n");
    for appended in ["second ERROR", "ERROR", "second ERROR\n", "ok\n", "ошибка\n"] {
        server.put("a.log", [&wide, appended.as_bytes()].concat());
        assert_eq!(
            notice(&server.get("/a.log?L1")),
            ("first\n", Some("mixed-charsets")),
            "{appended}"
        );
    }
    for appended in ["你好\n", "上午不能", "ください", "ਫਾਇਲ ਨਹੀਂ ਲੱਭੀ"]
    {
        server.put("a.log", [wide.clone(), utf16le(appended)].concat());
        assert_eq!(notice(&server.get("/a.log?L2")), (appended, None));
    }
}

#[test]
fn a_charset_is_called_a_guess_until_more_words_have_come() {
    let server = Server::start(&[]);
    server.put("a.log", b"21\xB0C in K\xF6ln\n".repeat(900));
    assert_eq!(notice(&server.get("/a.log?L1")), ("21°C in Köln\n", Some("charset-guessed")));
    assert!(server.get("/a.log?L1&format=embed").ok().contains("was guessed"));
    assert_eq!(server.get("/a.log?L1&charset=latin1").header("text-notice"), None);
    let german =
        "Grüße für die müden Bären, die spät über größere Flüsse zögern; schön wäre Süßes, hört.\n";
    server.append("a.log", encoded(german, "windows-1252"));
    assert_eq!(notice(&server.get("/a.log?L1")), ("21°C in Köln\n", None));
}

#[test]
fn a_start_that_speaks_for_one_charset_does_not_hide_a_rest_in_another() {
    let filler = lines(2..=200_000);
    let russian = encoded(&RUSSIAN.repeat(3), "windows-1251");
    for (start, rest) in
        [("café\n".into(), b"caf\xE9\n".to_vec()), (b"caf\xE9 ".repeat(20_000), russian)]
    {
        let server = Server::with([&start, filler.as_bytes(), &rest].concat());
        for query in ["", "line=0,", "tail=3"] {
            let reply = server.get(&format!("/a.txt?{query}"));
            assert!(reply.header("text-notice").unwrap().contains("mixed-charsets"), "{query}");
        }
    }
}

#[test]
fn a_slice_far_into_a_text_is_looked_at_too() {
    let server =
        Server::with(["café\n".as_bytes(), lines(2..=50_000).as_bytes(), b"caf\xE9\n"].concat());
    assert_eq!(notice(&server.get("/a.txt?L50000")), ("line 50000\n", None));
    assert_eq!(notice(&server.get("/a.txt?tail=1")), ("caf\u{FFFD}\n", Some("mixed-charsets")));
    assert_eq!(server.get("/a.txt?tail=1&charset=utf-8").header("text-notice"), None);
    for format in ["html", "embed"] {
        assert!(
            server
                .get(&format!("/a.txt?tail=1&format={format}"))
                .ok()
                .contains("in another charset")
        );
    }
}

#[test]
fn a_label_that_the_bytes_contradict_stands_unless_it_is_ascii() {
    let (conflict, russian) = (Some("charset-conflict"), encoded(RUSSIAN, "windows-1251"));
    let as_koi8 = encoding_rs::KOI8_R.decode(&russian).0;
    for (label, bytes, text, charset, expected) in [
        ("iso-8859-1", "café\n".as_bytes(), "cafÃ©\n", "ISO-8859-1; source=header", conflict),
        ("iso-8859-1", b"caf\xE9\n", "café\n", "ISO-8859-1; source=header", None),
        ("utf-8", b"caf\xE9\n", "caf\u{FFFD}\n", "UTF-8; source=header", conflict),
        ("utf-8", b"caf\xC3", "caf\u{FFFD}", "UTF-8; source=header", None),
        ("us-ascii", "café\n".as_bytes(), "café\n", "UTF-8; source=detected", conflict),
        ("us-ascii", b"cafe\n", "cafe\n", "US-ASCII; source=header", None),
        ("windows-1251", &russian, RUSSIAN, "windows-1251; source=header", None),
        ("koi8-r", &russian, &as_koi8, "KOI8-R; source=header", conflict),
        ("gbk", b"caf\xE9 \xE0 8\n", "caf\u{FFFD} \u{FFFD} 8\n", "GBK; source=header", conflict),
        ("utf-16le", b"on\n\n", "\u{6E6F}\u{A0A}", "UTF-16LE; source=header", conflict),
    ] {
        let origin = Origin::fixed(response(
            200,
            &[&format!("Content-Type: text/plain; charset={label}")],
            bytes,
        ));
        let reply = origin.server(&[]).fetch(&origin.url("/"), "L1");
        assert_eq!(
            (notice(&reply), reply.header("text-charset")),
            ((text, expected), Some(charset))
        );
    }
}

#[test]
fn a_git_lfs_pointer_is_served_as_what_it_is() {
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{:064}\nsize 9\n", 0);
    let server = Server::with(&pointer);
    assert_eq!(notice(&server.get("/a.txt")), (&*pointer, Some("lfs-pointer")));
    let output = binary().arg("get").arg(server.path("a.txt")).output().unwrap();
    assert!(output.status.success() && output.stderr.starts_with(b"textslice: lfs-pointer: "));
}

#[test]
fn a_guessed_parameter_changes_nothing_but_is_noticed() {
    let server = Server::with(THREE);
    for query in ["grep=two", "search=two", "head=1", "until=12:00", "byte=3", "since=1h"] {
        assert_eq!(
            notice(&server.get(&format!("/a.txt?{query}"))),
            (THREE, Some("ignored-parameter"))
        );
    }
    assert_eq!(notice(&server.get("/a.txt?utm_source=x")), (THREE, None));
    assert_eq!(server.get("/?grep=two").header("text-notice"), Some("ignored-parameter"));
    for format in ["html", "embed"] {
        let page = server.get(&format!("/a.txt?grep=two&format={format}"));
        assert!(page.ok().contains("no parameter grep") && page.ok().contains("write find="));
    }
    server.put("a.txt", b"21\xB0C\n");
    let both = server.get("/a.txt?L1&head=1");
    assert_eq!(notice(&both), ("21°C\n", Some("charset-guessed, ignored-parameter")));
}
