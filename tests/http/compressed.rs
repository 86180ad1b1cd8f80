//! Compressed files: whole, unfinished, growing, damaged and hostile.

use std::{io::Write, thread};

use crate::support::*;

fn xz(text: &str) -> Vec<u8> {
    liblzma::encode_all(text.as_bytes(), 0).unwrap()
}

fn bzip2(text: &str) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

const FORMATS: [fn(&str) -> Vec<u8>; 4] = [|text| gzip(text), zstd, xz, bzip2];

#[test]
fn every_format_is_read_through_all_its_streams_here_and_at_an_origin() {
    for compress in FORMATS {
        let packed =
            [compress("one\n"), compress(""), compress("two\nthree\n"), vec![0; 100]].concat();
        let origin = Origin::fixed(response(200, &[], &packed));
        let server = origin.server(&[]);
        server.put("a", &packed);
        let query = format!("L2;md5={THREE_MD5}");
        for reply in [server.get(&format!("/a?{query}")), server.fetch(&origin.url("/"), &query)] {
            assert_eq!((reply.ok(), reply.header("text-notice")), ("two\n", None));
        }
    }
}

#[test]
fn a_stream_with_no_end_or_with_stray_bytes_gives_what_it_has_with_a_notice() {
    let (server, text) = (Server::start(&[]), lines(1..=60_000));
    for compress in FORMATS {
        let packed = compress(&text);
        server.put("a", &packed[..packed.len() * 3 / 4]);
        let reply = server.get("/a");
        assert!(reply.ok().len() > 100_000 && text.starts_with(reply.ok()));
        assert_eq!(reply.header("text-notice"), Some("unfinished"));
        assert!(server.get("/a?format=html").ok().contains("no proper end"));

        server.append("a", &packed[packed.len() * 3 / 4..]);
        let reply = server.get("/a?tail=1");
        assert_eq!((reply.ok(), reply.header("text-notice")), ("line 60000\n", None));

        server.append("a", "a stray line\n");
        let reply = server.get("/a?tail=1");
        assert_eq!((reply.ok(), reply.header("text-notice")), ("line 60000\n", Some("unfinished")));
    }
}

#[test]
fn a_download_that_may_have_been_cut_off_is_not_taken_for_an_unfinished_file() {
    let packed = gzip(THREE);
    let cut = &packed[..packed.len() - 4];
    let whole = Origin::fixed(response(200, &[], cut));
    let reply = whole.server(&[]).fetch(&whole.url("/"), "tail=1");
    assert_eq!((reply.ok(), reply.header("text-notice")), ("three\n", Some("unfinished")));
    let unframed = Origin::fixed([&head(200, &[]), cut].concat());
    assert_eq!(
        unframed.server(&[]).fetch(&unframed.url("/"), "tail=1").error(),
        (502, "origin-failed")
    );
}

#[test]
fn a_wrong_checksum_is_refused_and_what_is_sent_before_it_says_so() {
    let damaged = |count| {
        let mut packed = gzip(lines(1..=count));
        let checksum = packed.len() - 6;
        packed[checksum] ^= 1;
        packed
    };
    let server = Server::start(&[]);
    server.put("small.gz", damaged(30_000));
    let reply = server.get("/small.gz?L1");
    assert!(reply.error() == (415, "not-text") && reply.text().contains("damaged"), "{reply:?}");

    // This origin holds the checksum back.
    let packed = damaged(30_000);
    let origin = Origin::start(move |_, out| {
        out.write_all(&response(200, &[], &packed)[..packed.len() - 100])?;
        stall()
    });
    let server = origin.server(&[]);
    let reply = server.fetch(&origin.url("/"), "L1");
    assert_eq!((reply.ok(), reply.header("text-notice")), ("line 1\n", Some("unchecked")));
}

#[cfg(target_os = "linux")]
#[test]
fn a_log_that_gains_frames_is_not_inflated_again() {
    for name in ["app.log.zst", "any.zst"] {
        let server = Server::start(&[]);
        server.put(name, zstd(&lines(1..=500_000)));
        server.get(&format!("/{name}?tail=1")).ok();
        let written = server.counter("io", "wchar:");
        let read = |number: usize| {
            let reply = server.get(&format!("/{name}?tail=1"));
            assert_eq!(
                (reply.ok(), reply.fragment()),
                (&*lines(number..=number), &*format!("line={},{number}", number - 1))
            );
        };
        for number in 500_001..500_006 {
            server.append(name, zstd(&lines(number..=number)));
            thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| read(number))));
        }
        assert!(server.counter("io", "wchar:") - written < 100_000, "{name}");
    }
}

#[test]
fn a_file_that_is_written_again_and_longer_is_inflated_anew() {
    let server = Server::start(&[]);
    let (first, other, last) = (gzip("a\nb\n"), gzip("x\ny\n"), gzip(lines(1..=20_000)));
    server.put("a.log.gz", [&first[..], &last].concat());
    assert_eq!(server.get("/a.log.gz?L1").ok(), "a\n");
    server.edit("a.log.gz", 0, [other, last, gzip("end\n")].concat());
    assert_eq!(server.get("/a.log.gz?L1&L20003").ok(), "x\nend\n");
}

#[test]
fn an_oversized_window_and_a_bomb_are_refused() {
    // A frame with a window of 1 GiB, and one block that holds the letter a.
    let wide_zstd = b"\x28\xB5\x2F\xFD\x00\xA0\x09\x00\x00a".to_vec();
    // The block's header is rewritten to ask for a dictionary of 1 GiB.
    let mut wide_xz = xz("a");
    wide_xz[16] = 36;
    let mut checksum = flate2::Crc::new();
    checksum.update(&wide_xz[12..20]);
    wide_xz[20..24].copy_from_slice(&checksum.sum().to_le_bytes());

    let server = Server::start(&["--max-remote-size", "1MiB"]);
    let bombs = FORMATS.map(|compress| (compress(&"x".repeat(600_000)).repeat(1000), "1.0 MiB"));
    for (packed, cause) in bombs.into_iter().chain([(wide_zstd, "window"), (wide_xz, "window")]) {
        server.put("a", packed);
        let reply = server.get("/a?L1");
        assert!(reply.error() == (422, "too-large") && reply.text().contains(cause), "{reply:?}");
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_its_cure() {
    let server = Server::start(&[]);
    for (bytes, words) in [
        (&b"\x04\x22\x4D\x18\x64\x40\xA7\x04\0\0\x80one\n\0\0\0\0"[..], "lz4 -d"),
        (b"\x1F\x9D\x90\x6F\xDC\x94\x51\0", "(.Z)"),
        (b"]\0\0\x80\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\x37\x9B", "--format=lzma"),
        (b"\x28\xB5\x2F\xFD\x21\x07\x04\x21\0\0one\n", "with a dictionary"),
    ] {
        server.put("a", bytes);
        for query in ["L1", "L1&charset=utf-8"] {
            let reply = server.get(&format!("/a?{query}"));
            assert!(reply.error().1 == "not-text" && reply.text().contains(words), "{reply:?}");
        }
    }
}

#[test]
fn a_note_that_starts_with_a_printable_signature_is_text() {
    for note in ["BZh91AY&SY starts most bzip2 files\n", "%PDF-1.4 is the version that we write\n"]
    {
        assert_eq!(Server::with(note).get("/a.txt?L1").ok(), note);
    }
    let server = Server::with("%PDF-1.4\n1 0 obj\n");
    assert_eq!(server.get("/a.txt?L2").error(), (415, "not-text"));
    assert_eq!(server.get("/a.txt?L2&charset=utf-8").ok(), "1 0 obj\n");
}
