//! Which charset is used, and why.

use std::io::Read;

use crate::support::*;

#[test]
fn the_parameter_beats_a_bom_which_beats_the_config_which_beats_detection() {
    let server = Server::configured("[[charset]]\nglob = '*.nfo'\ncharset = 'cp437'", &[]);
    for (name, bytes, query, text, charset) in [
        (
            "art/a.nfo",
            &b"\xEF\xBB\xBF\xC3\xA9"[..],
            "charset=latin1",
            "ï»¿Ã©",
            "ISO-8859-1; source=parameter",
        ),
        ("art/a.nfo", b"\xEF\xBB\xBF\xC3\xA9", "", "é", "UTF-8; source=bom"),
        ("art/a.nfo", b"\xC9\xCD\xBB", "", "╔═╗", "IBM437; source=config"),
        ("b.txt", b"\xC3\xA9", "", "é", "UTF-8; source=detected"),
        ("b.txt", b"e", "", "e", "US-ASCII; source=default"),
        ("b.txt", b"\xFF\xFE\0\0e\0\0\0", "", "e", "UTF-32LE; source=bom"),
        ("b.txt", b"\x84\x31\x95\x33\xD6\xD0", "", "中", "gb18030; source=bom"),
        ("b.txt", b"\x65\xE5\x67\x2C", "charset=UTF-16", "日本", "UTF-16BE; source=parameter"),
        ("b.txt", b"h\0i\0", "charset=UTF-16", "hi", "UTF-16LE; source=parameter"),
    ] {
        server.put(name, bytes);
        let reply = server.get(&format!("/{name}?char=0,&{query}"));
        assert_eq!((reply.ok(), reply.header("text-charset")), (text, Some(charset)));
    }
}

#[test]
fn an_origins_charset_is_used_unless_something_outranks_it() {
    let origin = Origin::start(|request, out| {
        let label = request.split(['/', ' ']).nth(2).unwrap();
        out.write_all(&response(
            200,
            &[&format!("Content-Type: text/plain; charset={label}")],
            b"\xC4\xC1",
        ))
    });
    let server = origin.server(&[]);
    let reply = server.fetch(&origin.url("/koi8-r"), "char=0,");
    assert_eq!((reply.ok(), reply.header("text-charset")), ("да", Some("KOI8-R; source=header")));
    assert_eq!(server.fetch(&origin.url("/klingon"), "char=0,").error(), (415, "unknown-charset"));
    assert_eq!(server.fetch(&origin.url("/klingon"), "char=0,&charset=koi8-r").ok(), "да");
}

#[test]
fn a_late_accent_is_read_alike_whatever_was_asked_before() {
    let filler = "plain ascii line\n".repeat(20_000);
    for (ending, charset) in [
        (&b"Gr\xFC\xDFe aus K\xF6ln\n"[..], "windows-1252"),
        ("Grüße aus Köln\n".as_bytes(), "UTF-8"),
    ] {
        let server = Server::with([filler.as_bytes(), ending].concat());
        for _ in 0..2 {
            assert_eq!(
                server.get("/a.txt?L1").header("text-charset"),
                Some("US-ASCII; source=default")
            );
            let reply = server.get("/a.txt?line=20000,");
            assert_eq!(
                (reply.ok(), reply.header("text-charset")),
                ("Grüße aus Köln\n", Some(&*format!("{charset}; source=detected")))
            );
        }
    }
}

#[test]
fn eol_lf_counts_lines_as_grep_does() {
    let server = Server::with("1%\r2%\r\nERR\u{85}OR\n");
    assert_eq!(server.get("/a.txt?L2&eol=lf").ok(), "ERR\u{85}OR\n");
    assert_eq!(server.get("/a.txt?L2").ok(), "2%\r\n");
}

#[test]
fn a_long_response_keeps_its_charset_while_others_read_the_file_in_theirs() {
    let line = "é".repeat(10_000) + "\n";
    let server = Server::with(line.repeat(600));
    let (mut stream, mut start) =
        (server.send("GET", "/a.txt?find=%C3%A9&limit=600", &[]), [0; 1024]);
    stream.read_exact(&mut start).unwrap();
    for charset in ["utf-8", "latin1", "koi8-r", "cp437", "cp866"] {
        server.get(&format!("/a.txt?char=0,1&charset={charset}")).ok();
    }
    assert!(Reply::read(start.chain(stream)).ok() == line.repeat(600));
}
