//! Documents in files, which change while they are open.

use std::{
    fs::{self, File},
    io::Write,
    path::PathBuf,
    process::Command,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    thread,
};

use tempfile::TempDir;
use textslice::{Document, ErrorKind, Fragment, OpenOptions, Verdict, slice_file};

use crate::{fragment, kind, numbered};

/// `printf 'one\ntwo\n' | gzip -n`
const GZIP: &[u8] = b"\x1F\x8B\x08\x00\x00\x00\x00\x00\x00\x03\xCB\xCF\x4B\xE5\x2A\x29\xCF\xE7\x02\x00\xE6\x0B\xBA\x12\x08\x00\x00\x00";

fn file_with(bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.log");
    fs::write(&path, bytes).unwrap();
    (folder, path)
}

#[test]
fn each_call_sees_the_file_that_is_at_the_path_then() {
    let text = numbered(0..60);
    let (folder, path) = file_with(&text);
    let document = Document::open(&path).unwrap();
    let link = document.pin_passage(&fragment("line=30,34")).unwrap();
    let place = || document.follow(&link).map(|slice| (slice.verdict(), slice.line_range().start));

    // The size stays the same, and no time passes.
    fs::write(&path, text.replacen(' ', "\n", 1)).unwrap();
    assert_eq!(place(), Ok((Verdict::Moved, 31)));
    fs::write(folder.path().join("saved"), &text).unwrap();
    fs::rename(folder.path().join("saved"), &path).unwrap();
    assert_eq!(place(), Ok((Verdict::Verified, 30)));
    fs::remove_file(&path).unwrap();
    assert_eq!(kind(place()), Some(ErrorKind::NotFound));
    fs::write(&path, format!("a\nb\n{text}")).unwrap();
    assert_eq!(place(), Ok((Verdict::Moved, 32)));
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_document_keeps_no_plain_file_open() {
    let (_folder, path) = file_with("one\n");
    let document = Document::open(&path).unwrap();
    assert_eq!(document.resolve(&fragment("L1")).unwrap().text(), "one\n");
    for descriptor in fs::read_dir("/proc/self/fd").unwrap() {
        assert_ne!(fs::read_link(descriptor.unwrap().path()).ok().as_ref(), Some(&path));
    }
}

#[test]
fn what_is_no_text_is_refused_on_opening() {
    let (folder, path) = file_with(b"\x89PNG\r\n\x1A\n");
    assert_eq!(kind(Document::open(&path)), Some(ErrorKind::NotText));
    assert_eq!(kind(Document::open(folder.path())), Some(ErrorKind::NotText));
    assert_eq!(kind(Document::open(folder.path().join("none"))), Some(ErrorKind::NotFound));
    assert_eq!(kind(Document::open("")), Some(ErrorKind::NotFound));
}

#[test]
fn a_name_does_not_make_a_file_append_only() {
    let text = numbered(0..200_000);
    let (_folder, path) = file_with(&text);
    let (document, line) = (Document::open(&path).unwrap(), fragment("line=199000,199001"));
    assert_eq!(document.resolve(&line).unwrap().text(), numbered(199_000..199_001));
    fs::write(&path, text.replacen("line 90000 ", "line 90000\n", 1) + "more\n").unwrap();
    assert_eq!(document.resolve(&line).unwrap().text(), numbered(198_999..199_000));
}

#[test]
fn an_append_only_file_may_grow_be_truncated_and_be_rotated() {
    let (folder, path) = file_with(numbered(0..200_000));
    let document = OpenOptions::new().append_only(true).open(&path).unwrap();
    let rest = || document.resolve(&Fragment::lines(199_999..).unwrap()).unwrap().into_text();
    assert_eq!(rest(), numbered(199_999..200_000));
    File::options().append(true).open(&path).unwrap().write_all(b"more\n").unwrap();
    assert_eq!(rest(), numbered(199_999..200_000) + "more\n");
    fs::write(&path, numbered(500_000..700_002)).unwrap();
    assert_eq!(rest(), numbered(699_999..700_002));
    fs::rename(&path, folder.path().join("a.log.1")).unwrap();
    fs::write(&path, numbered(1_000_000..1_200_003)).unwrap();
    assert_eq!(rest(), numbered(1_199_999..1_200_003));
}

/// Line `number` of a version. Versions differ in the length of their lines.
fn line_of(version: u64, number: u64) -> String {
    format!("{version:02} {number:05} {}\n", "x".repeat(usize::try_from(version).unwrap()))
}

#[test]
fn threads_that_share_a_document_never_get_a_mix_of_versions() {
    let text_of = |version| (0..20_000).map(|number| line_of(version, number)).collect::<String>();
    let (folder, path) = file_with(text_of(0));
    let (document, ends) = (Document::open(&path).unwrap(), fragment("line=1,2&line=19990,19991"));
    let (seen, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
    let read = || {
        while !is_done.load(SeqCst) {
            let slices = match document.resolve_all(&ends) {
                Err(error) if error.kind() == ErrorKind::Busy => continue,
                slices => slices.unwrap(),
            };
            // A file that is being written in place is, for a moment, truly shorter.
            if !slices[1].text().ends_with('\n') {
                continue;
            }
            let version = slices[0].text()[..2].parse().unwrap();
            assert_eq!(slices[1].text(), line_of(version, 19_990));
            assert_eq!(slices[1].byte_range().start, 19_990 * line_of(version, 0).len() as u64);
            seen.fetch_max(version, SeqCst);
        }
    };
    thread::scope(|scope| {
        let readers = [scope.spawn(read), scope.spawn(read), scope.spawn(read)];
        for version in 1..=20 {
            if version % 3 == 0 {
                fs::write(folder.path().join("saved"), text_of(version)).unwrap();
                fs::rename(folder.path().join("saved"), &path).unwrap();
            } else {
                fs::write(&path, text_of(version)).unwrap();
            }
            while seen.load(SeqCst) < version && !readers.iter().any(|reader| reader.is_finished())
            {
                thread::yield_now();
            }
        }
        is_done.store(true, SeqCst);
    });
}

#[test]
fn a_pipe_is_read_once_and_serves_until_a_file_takes_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    thread::scope(|scope| {
        scope.spawn(|| fs::write(&path, "one\ntwo\n").unwrap());
        let document = Document::open(&path).unwrap();
        assert_eq!(document.resolve(&fragment("L2")).unwrap().text(), "two\n");
        assert_eq!(document.resolve(&fragment("L1")).unwrap().text(), "one\n");
        fs::remove_file(&path).unwrap();
        fs::write(&path, "a file\n").unwrap();
        assert_eq!(document.resolve(&fragment("L1")).unwrap().text(), "a file\n");
    });
}

#[cfg(feature = "compression")]
#[test]
fn a_compressed_file_is_read_as_it_grows_and_a_cut_is_noticed() {
    let (_folder, path) = file_with(GZIP);
    assert_eq!(slice_file(&path, &fragment("L2")).unwrap(), "two\n");
    let (document, rest) = (Document::open(&path).unwrap(), fragment("line=1,"));
    assert_eq!(document.resolve(&rest).unwrap().byte_range(), 4..8);

    let mut file = File::options().append(true).open(&path).unwrap();
    let (most, checksum) = GZIP.split_at(GZIP.len() - 8);
    for (bytes, notices) in [(most, &["unfinished"][..]), (checksum, &[])] {
        file.write_all(bytes).unwrap();
        let slice = document.resolve(&rest).unwrap();
        assert_eq!((slice.text(), slice.notices()), ("two\none\ntwo\n", notices));
    }
}

#[cfg(not(feature = "compression"))]
#[test]
fn a_compressed_file_gets_an_error_that_names_the_feature() {
    let empty_bzip2 = b"BZh9\x17\x72\x45\x38\x50\x90\0\0\0\0";
    for bytes in [GZIP, b"\x28\xB5\x2F\xFD\0\0", b"\xFD7zXZ\0\0", empty_bzip2] {
        let (_folder, path) = file_with(bytes);
        for error in
            [Document::open(&path).unwrap_err(), slice_file(&path, &fragment("L1")).unwrap_err()]
        {
            assert_eq!(error.kind(), ErrorKind::NotText);
            assert!(error.to_string().contains("feature \"compression\""), "{error}");
        }
    }
}
