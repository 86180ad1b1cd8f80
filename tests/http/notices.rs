//! Texts whose bytes are not what their label or their first lines say.

use crate::support::*;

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
    let conflict = Some("charset-conflict");
    for (label, bytes, text, charset, expected) in [
        ("iso-8859-1", "café\n".as_bytes(), "cafÃ©\n", "ISO-8859-1; source=header", conflict),
        ("iso-8859-1", b"caf\xE9\n", "café\n", "ISO-8859-1; source=header", None),
        ("utf-8", b"caf\xE9\n", "caf\u{FFFD}\n", "UTF-8; source=header", conflict),
        ("utf-8", b"caf\xC3", "caf\u{FFFD}", "UTF-8; source=header", None),
        ("us-ascii", "café\n".as_bytes(), "café\n", "UTF-8; source=detected", conflict),
        ("us-ascii", b"cafe\n", "cafe\n", "US-ASCII; source=header", None),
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
