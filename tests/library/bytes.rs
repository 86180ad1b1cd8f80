//! Documents in memory.

use std::{io, ops::Range};

use textslice::{
    Document, Eol, Error, ErrorKind, Fragment, OpenOptions, Slice, Verdict, slice_bytes,
};

use crate::{fragment, kind, numbered};

fn document(text: impl Into<Vec<u8>>) -> Document {
    Document::from_bytes(text).unwrap()
}

fn positions(slice: &Slice) -> [Range<u64>; 3] {
    [slice.byte_range(), slice.char_range(), slice.line_range()]
}

#[test]
fn a_slice_has_its_byte_character_and_line_positions() {
    let document = document("\u{FEFF}né\r\n\r\n𝄞 clef\rend");
    for (asked, text, expected) in [
        ("line=0,1", "né\r\n", [3..8, 0..3, 0..1]),
        ("char=1,5", "é\r\n\r\n𝄞", [4..14, 1..5, 0..3]),
        ("char=0,3", "né\r\n", [3..8, 0..3, 0..1]),
        ("L3C4-L3C8", "clef", [15..19, 6..10, 2..3]),
        ("line=3,99", "end", [20..23, 11..14, 3..4]),
        ("char=6", "", [15..15, 6..6, 2..2]),
        ("char=99", "", [23..23, 14..14, 3..3]),
        ("line=99,", "", [23..23, 14..14, 3..3]),
    ] {
        let slice = document.resolve(&fragment(asked)).unwrap();
        assert_eq!((slice.text(), positions(&slice)), (text, expected), "{asked}");
        assert_eq!((slice.verdict(), slice.charset()), (Verdict::Unchecked, "UTF-8"));
        assert_eq!(document.resolve(slice.fragment()).unwrap(), slice);
    }
}

#[test]
fn a_charset_and_line_endings_can_be_named() {
    let (bytes, line) = (b"\xC4\xE0\r\xED\xE5\xF2\n", fragment("line=0,1"));
    let first_line =
        |options: &OpenOptions| options.open_bytes(bytes).unwrap().resolve(&line).unwrap();
    let named = first_line(OpenOptions::new().charset("cp1251"));
    assert_eq!((named.text(), named.charset(), named.notices()), ("Да\r", "windows-1251", &[][..]));
    assert_eq!(first_line(OpenOptions::new().charset("cp1251").eol(Eol::Lf)).text(), "Да\rнет\n");
    assert_eq!(document(b"\xA3 5\n").resolve(&line).unwrap().notices(), ["charset-guessed"]);
}

#[test]
fn an_empty_text_has_only_empty_slices() {
    for asked in ["L1", "line=0,", "line=5,9", "char=0,"] {
        assert_eq!(positions(&document("").resolve(&fragment(asked)).unwrap()), [0..0, 0..0, 0..0]);
    }
}

#[test]
fn offsets_in_a_slice_make_a_fragment_however_the_text_is_stored() {
    let text = "skipped\r\nCafé 𝄞\r\u{85}\r\npay the\rrent\n";
    let utf16: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, eol) in [(text.into(), Eol::Any), (text.into(), Eol::Lf), (utf16, Eol::Any)] {
        let document = OpenOptions::new().eol(eol).open_bytes(bytes).unwrap();
        let slice = document.resolve(&fragment("line=1,")).unwrap();
        for words in ["Café", "𝄞", "\r\npay", "the\rrent\n"] {
            let start = slice.text().find(words).unwrap();
            let found = slice.fragment_for(start..start + words.len()).unwrap();
            assert_eq!(document.resolve(&found).unwrap().text(), words);
        }
        for (start, end) in [(0, 4), (0, 99), (2, 1)] {
            assert_eq!(slice.fragment_for(start..end), None);
        }
    }
}

#[test]
fn a_version_check_does_not_vouch_for_lines_that_may_have_been_counted_otherwise() {
    let (text, line) = ("a\nb\rc\nd\n", fragment("line=2,3"));
    let (any, lf) = (document(text), OpenOptions::new().eol(Eol::Lf).open_bytes(text).unwrap());
    let verdict = |link| lf.resolve(&link).unwrap().verdict();
    assert_eq!(verdict(any.pin_version(&line).unwrap()), Verdict::Unchecked);
    assert_eq!(verdict(any.pin_version(&fragment("L1")).unwrap()), Verdict::Verified);
    for link in [lf.pin_version(&line).unwrap(), lf.pin_passage(&line).unwrap()] {
        assert_eq!(any.resolve(&link).unwrap().text(), "d\n");
        assert_eq!(verdict(link), Verdict::Verified);
    }
}

#[test]
fn the_slices_of_one_call_share_a_limit_that_pins_do_not_have() {
    let document = OpenOptions::new().max_slice_bytes(4).open_bytes("a\nb\nc\n").unwrap();
    assert_eq!(kind(document.resolve_all(&fragment("L1&L2"))), None);
    assert_eq!(kind(document.resolve_all(&fragment("L1&L2-L3"))), Some(ErrorKind::TooLarge));
    assert_eq!(kind(document.pin_version(&fragment("L1-L3"))), None);
}

#[test]
fn a_damaged_token_is_refused_and_never_skipped() {
    let mut links = vec![LINK.to_lowercase()];
    for at in LINK.len() - 63..LINK.len() {
        let other = if &LINK[at..=at] == "_" { "A" } else { "_" };
        links.push(format!("{}{other}{}", &LINK[..at], &LINK[at + 1..]));
    }
    for link in links {
        assert_eq!(
            kind(document("a").follow(&fragment(&link))),
            Some(ErrorKind::FragmentSyntax),
            "{link}"
        );
    }
}

#[test]
fn bzip2_in_memory_is_no_text_but_a_text_that_starts_like_it_is() {
    let start = b"BZh91AY&SY\xA1\xB2\xC3\xD4\0\0\x01\xC1\0\0\x10";
    assert_eq!(kind(Document::from_bytes(start)), Some(ErrorKind::NotText));
    assert_eq!(kind(Document::from_bytes("BZh91AY&SY starts a bzip2 file")), None);
}

#[test]
fn several_ranges_need_the_methods_for_several() {
    let (document, two) = (document("a\nb\nc\n"), fragment("L3&L1"));
    for slices in [document.resolve_all(&two), document.follow_all(&two)] {
        let texts: Vec<_> = slices.unwrap().into_iter().map(Slice::into_text).collect();
        assert_eq!(texts, ["c\n", "a\n"]);
    }
    assert!(document.resolve(&two).unwrap_err().to_string().contains("resolve_all"));
    assert!(document.follow(&two).unwrap_err().to_string().contains("follow_all"));
    assert_eq!(slice_bytes(b"a\nb\nc\n", &two).unwrap(), "c\na\n");
}

/// The `textslice` command made this, so it also shows that every platform makes the same tokens.
const LINK: &str =
    "line=30,34;passage=BMcl3xiAFSmBpsiJNZ2Ta5AaQuhX9BIAALoSxqAnpU1jaD9IAEAACUF_01eJ8O6L";

#[test]
fn a_pinned_passage_is_followed_with_a_verdict() {
    let (text, link) = (numbered(0..60), fragment(LINK));
    assert_eq!(document(&*text).pin_passage(&fragment("L31-L34")).unwrap(), link);
    let follow = |text: String| {
        let slice = document(text).follow(&link).map_err(|error| error.kind())?;
        Ok((slice.verdict(), slice.line_range()))
    };
    let edited = text.replace("line 32 of", "line 32, and no other, of");
    assert_eq!(follow(text.clone()), Ok((Verdict::Verified, 30..34)));
    assert_eq!(follow(format!("new\n{text}").replace('\n', "\r\n")), Ok((Verdict::Moved, 31..35)));
    assert_eq!(follow(edited.clone()), Ok((Verdict::Edited, 30..34)));
    assert_eq!(follow(numbered(0..30) + &numbered(34..60)), Err(ErrorKind::TextChanged));

    let edited = document(edited);
    assert_eq!(kind(edited.resolve(&link)), Some(ErrorKind::TextChanged));
    assert_eq!(kind(edited.pin_passage(&link)), Some(ErrorKind::TextChanged));
    let renewed = edited.pin_passage(edited.follow(&link).unwrap().fragment()).unwrap();
    assert_eq!(edited.resolve(&renewed).unwrap().verdict(), Verdict::Verified);
}

#[test]
fn a_text_of_many_pieces_is_counted_hashed_and_searched() {
    let text = numbered(0..100_000);
    let (old, new) = (document(&*text), document(format!("new\n{text}")));
    let near_the_end = Fragment::lines(99_990..99_992).unwrap();
    assert_eq!(old.resolve(&near_the_end).unwrap().text(), numbered(99_990..99_992));

    let version = old.pin_version(&near_the_end).unwrap();
    assert_eq!(
        version.to_string(),
        "line=99990,99992;length=3088890;md5=dff7b7b4d56584f6d9ded49cb56210da"
    );
    assert_eq!(kind(new.follow(&version)), Some(ErrorKind::TextChanged));
    let moved = new.resolve(&old.pin_passage(&near_the_end).unwrap()).unwrap();
    assert_eq!((moved.verdict(), moved.line_range()), (Verdict::Moved, 99_991..99_993));
}

#[test]
fn a_check_that_cannot_be_applied_vouches_for_nothing() {
    for check in ["sha9=x", "length=1,KOI8-R"] {
        let slice = document("é\n").resolve(&fragment("L1").with_check(check).unwrap());
        assert_eq!(slice.unwrap().verdict(), Verdict::Unchecked);
    }
}

#[test]
fn an_error_has_a_kind_and_a_code_and_says_nothing_of_the_server() {
    let edited = document(numbered(0..60).replace("line 32", "row 32"));
    let binary: Vec<u8> = (0..=255).collect();
    let unknown_charset = OpenOptions::new().charset("klingon").open_bytes("a");
    for (error, kind, code, cause) in [
        (
            "line=".parse::<Fragment>().err(),
            ErrorKind::FragmentSyntax,
            "fragment-syntax",
            "offset 5",
        ),
        (
            edited.resolve(&fragment(&LINK[..50])).err(),
            ErrorKind::FragmentSyntax,
            "fragment-syntax",
            "garbled",
        ),
        (
            edited.resolve(&fragment(LINK)).err(),
            ErrorKind::TextChanged,
            "text-changed",
            "Document::follow",
        ),
        (Document::from_bytes(binary).err(), ErrorKind::NotText, "not-text", "binary"),
        (unknown_charset.err(), ErrorKind::UnknownCharset, "unknown-charset", "klingon"),
        (
            Some(io::Error::other("a bad sector").into()),
            ErrorKind::Other,
            "internal",
            "a bad sector",
        ),
    ] {
        let error = error.unwrap();
        assert_eq!((error.kind(), error.code()), (kind, code));
        assert!(error.to_string().contains(cause), "{error}");
        for internal in ["server", "nterrupt", "charset=", "edited="] {
            assert!(!format!("{error:?}").contains(internal), "{error:?}");
        }
        assert_eq!(Error::from(io::Error::other(error.clone())), error);
    }
}

#[test]
fn quotes_links_and_selectors_each_have_their_own_outcome() {
    let text = format!("{}The tenant shall pay\r\nthe rent.\r\n", numbered(0..20_000));
    let document = Document::from_bytes(text.clone()).unwrap();
    let slice = document.find("Shall pay the rent").unwrap();
    assert_eq!((slice.text(), slice.is_ambiguous()), ("shall pay\r\nthe rent", false));
    assert!(document.find("of the text").unwrap().is_ambiguous());

    let selectors = document.selectors(slice.fragment()).unwrap();
    let link = document.pin_passage(slice.fragment()).unwrap();
    let later = Document::from_bytes(format!("Title\n{text}")).unwrap();
    let items = [selectors, link.into(), "keep a dog".into(), " ".into()];
    let [by_words, by_link, missing, blank] = later.find_each(&items).unwrap().try_into().unwrap();
    let [by_words, by_link] = [by_words, by_link].map(Result::unwrap);
    assert_eq!((by_words.text(), by_link.verdict()), (slice.text(), Verdict::Moved));
    assert_eq!(by_words.char_range(), by_link.char_range());
    assert_eq!(
        [kind(missing), kind(blank)],
        [ErrorKind::QuoteNotFound, ErrorKind::BadParameter].map(Some)
    );
}
