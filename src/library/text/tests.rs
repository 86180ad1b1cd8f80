use proptest::{collection::vec, prelude::*, sample::select};

use super::{
    naive::{self, CHARSETS, Naive},
    *,
};
use crate::{
    library::record::{Reader, Writer},
    testing::{chunk_sizes, seeded, text_of},
};

/// Characters, halves of characters and line endings that are likely to trip a charset up.
fn pieces(label: Option<&str>) -> Vec<Vec<u8>> {
    let units: [u32; 12] =
        [0x61, 0x0A, 0x0D, 0x85, 0x0A0D, 0x0D00, 0x8500, 0xD83D, 0xDE00, 0xFEFF, 0x2028, 0x0C];
    let own: &[&[u8]] = match label.unwrap_or("none") {
        "UTF-16LE" => return units.map(|unit| unit.to_le_bytes()[..2].to_vec()).into(),
        "UTF-16BE" => return units.map(|unit| unit.to_be_bytes()[2..].to_vec()).into(),
        "UTF-32LE" => return units.map(|unit| unit.to_le_bytes().to_vec()).into(),
        "UTF-32BE" => return units.map(|unit| unit.to_be_bytes().to_vec()).into(),
        "UTF-8" => &[
            b"\xC2\x85",
            b"\xC2",
            b"\x85",
            b"\xC3\x85",
            b"\xE2\x80\xA8",
            b"\xF0\x9F\x98\x80",
            b"\xF0\x9F",
            b"\xED\xA0\x80",
            b"\xEF\xBB\xBF",
            b"\xFF",
        ],
        "Shift_JIS" => &[b"\x95\x5C", b"\x82\xA0", b"\x82", b"\xB1", b"\x85\x40", b"\x80", b"\xFD"],
        "EUC-JP" => &[
            b"\xA4\xA2",
            b"\x8E\xB1",
            b"\x8F\xB0\xA1",
            b"\x8F",
            b"\x8F\xB0",
            b"\x8E",
            b"\xA4",
            b"\x85",
        ],
        "GBK" | "gb18030" => &[
            b"\xD6\xD0",
            b"\x81\x30\x81\x35",
            b"\x94\x39\xFC\x36",
            b"\x84\x31\x95\x33",
            b"\x81",
            b"0",
            b"\x81\x30",
            b"\x80",
            b"\xFF",
        ],
        "Big5" => {
            &[b"\xA4\x40", b"\x88\x62", b"\x88\xA5", b"\x87\x45", b"\x88", b"\x81\x40", b"\xFF"]
        }
        "EUC-KR" => &[b"\xB0\xA1", b"\x81\x41", b"\xB0", b"\xC9\xA1", b"\xFF"],
        "ISO-2022-JP" => &[
            b"\x1B$B", b"\x1B(B", b"\x1B(J", b"\x1B(I", b"\x1B", b"$", b"(", b"F|", b"\\", b"\x0E",
            b"\x80",
        ],
        "none" => &[
            b"plain words ",
            b"more plain words ",
            b"\x1B[0m",
            b"\x0E",
            b"\x1B$BF|K\\\x1B(B",
            b"\xC2\x85",
            b"\xC3\xA9",
            b"\xE9",
        ],
        _ => &[b"\x85", b"\x15", b"\x25", b"\xE9"],
    };
    own.iter().copied().chain([&b"a"[..], b"\r", b"\n", b"\r\n"]).map(<[u8]>::to_vec).collect()
}

/// A way to read, and bytes to read in it, which may stop in mid-character.
fn texts(most: usize) -> impl Strategy<Value = (Reading, Vec<u8>)> {
    let labels: Vec<_> =
        CHARSETS.iter().copied().map(Some).chain([Some("UTF-8"), None, None, None]).collect();
    (select(labels), select(&[Eol::Any, Eol::Any, Eol::Lf][..])).prop_flat_map(
        move |(label, eol)| {
            let reading =
                Reading { charset: label.map(|label| Charset::named(label).unwrap()), eol };
            (vec(select(pieces(label)), 0..most), 0usize..4).prop_map(move |(pieces, cut)| {
                let bytes = pieces.concat();
                (reading, bytes[..bytes.len().saturating_sub(cut)].to_vec())
            })
        },
    )
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn slices_agree_with_the_naive_resolver(
        (reading, bytes) in texts(60), (block, piece) in chunk_sizes(), ranges in vec([0usize..50, 0usize..50], 4),
    ) {
        naive::assert_agreement(&bytes, &TextCache::with_chunk_sizes(block, piece), reading, &ranges).unwrap();
    }

    #[test]
    fn the_last_lines_are_the_same_with_the_rest_left_out_also_as_the_text_grows(
        (reading, bytes) in texts(300), (block, piece) in chunk_sizes(), lines in 0u64..4,
        ascii in [0usize..30, 0usize..30], appended in [0usize..12, 0usize..12],
    ) {
        // ISO-2022-JP that never shifts back garbles all that follows, which only a reader from the top sees.
        let last = |escape: &[u8]| memchr::memmem::rfind(&bytes, escape);
        prop_assume!(reading.charset.is_some() || last(b"\x1B$") <= last(b"\x1B(B"));
        // With no charset given, ASCII at both ends leaves that undecided.
        let [start, end] = ascii.map(|count| "a\n".repeat(if reading.charset.is_none() { count } else { 0 }));
        let first = [start.as_bytes(), &bytes, end.as_bytes()].concat();
        let all = [&first[..], &bytes].concat();
        let tails = |leaves_out| -> Result<Vec<String>> {
            let (mut cache, mut tails) = (TextCache::with_chunk_sizes(block, piece), Vec::new());
            if leaves_out {
                Text::open(&&first[..], &cache, reading, None)?.leave_out_all_but_the_last(lines)?;
            }
            for more in [0, appended[0], appended[0] + appended[1]] {
                let reader = &all[..all.len().min(first.len() + more)];
                cache = cache.for_longer_version();
                let text = Text::open(&reader, &cache, reading, None)?;
                let start = Target::line(text.line_count()?.saturating_sub(lines));
                tails.push(text.decode(text.span(start, Target::END)?)?);
            }
            Ok(tails)
        };
        prop_assert_eq!(tails(true), tails(false));
    }

    #[test]
    fn an_index_that_was_saved_at_any_stage_agrees_with_the_naive_resolver(
        (reading, bytes) in texts(60), (block, piece) in chunk_sizes(), reach in 0u64..150,
    ) {
        let new = || TextCache::with_chunk_sizes(block, piece);
        let (cache, reader, mut saved) = (new(), &bytes[..], Writer::default());
        let _ = Text::open(&reader, &cache, reading, None).and_then(|text| text.locate(Target::byte(reach)));
        cache.write_indexes(&mut saved);
        let restored = new().with_indexes(&mut Reader { fields: &saved.fields, bulk: &mut &saved.bulk[..] }).unwrap();
        prop_assert_eq!(restored.counted_bytes(), cache.counted_bytes());
        naive::assert_agreement(&bytes, &restored, reading, &[[3, 9], [0, 999]]).unwrap();
    }

    #[test]
    fn a_grown_index_agrees_with_the_naive_resolver(
        (reading, bytes) in texts(60), (block, piece) in chunk_sizes(), mut lengths in vec(4usize..100, 1..4),
    ) {
        lengths.sort_unstable();
        let mut cache = TextCache::with_chunk_sizes(block, piece);
        for length in lengths.into_iter().chain([bytes.len()]) {
            cache = cache.for_longer_version();
            naive::assert_agreement(&bytes[..length.min(bytes.len())], &cache, reading, &[[3, 9], [0, 999]]).unwrap();
        }
    }

    #[test]
    fn an_index_that_a_longer_version_extended_still_serves_a_shorter_one(
        (reading, bytes) in texts(60), (block, piece) in chunk_sizes(), length in 4usize..100, reach in 0u64..150,
    ) {
        // A detected charset is the longer version's, which has more evidence for it.
        let reading = Reading { charset: reading.charset.or(Some(Charset::UTF_8)), ..reading };
        let shorter = TextCache::with_chunk_sizes(block, piece);
        let (longer, reader) = (shorter.for_longer_version(), &bytes[..]);
        Text::open(&reader, &longer, reading, None).unwrap().locate(Target::byte(reach)).unwrap();
        naive::assert_agreement(&bytes[..length.min(bytes.len())], &shorter, reading, &[[3, 9], [0, 999]]).unwrap();
    }

    #[test]
    fn an_index_of_another_text_gives_no_inverted_span_and_no_endless_loop(
        counted in text_of(&["a", "\n", "é"], 200), other in text_of(&["😀", "\n", "a"], 200),
        (block, piece) in chunk_sizes(), start in 0u64..60, length in 0u64..30,
    ) {
        let reading = Reading { charset: Some(Charset::UTF_8), eol: Eol::Any };
        let (cache, counted) = (TextCache::with_chunk_sizes(block, piece), counted.as_bytes());
        Text::open(&counted, &cache, reading, None).unwrap().end().unwrap();
        let other: Vec<_> = other.bytes().chain(std::iter::repeat(b'a')).take(counted.len()).collect();
        let reader = &other[..];
        let text = Text::open(&reader, &cache, reading, None).unwrap();
        let read_in_pieces = || -> Result<()> {
            let mut rest = text.span(Target::line(start), Target::line(start + length))?;
            for _ in 0..=other.len() {
                assert!(rest.start.byte <= rest.end.byte && rest.start.char <= rest.end.char);
                if rest.is_empty() {
                    return Ok(());
                }
                rest = Span::new(text.piece(rest.start, Target::Char(rest.end.char), 1)?.end, rest.end)?;
            }
            panic!("the pieces never end");
        };
        if let Err(error) = read_in_pieces() {
            prop_assert_eq!(error.code(), "internal");
        }
    }

    #[test]
    fn pieces_join_up_to_the_normalised_text((reading, bytes) in texts(60), (block, piece) in chunk_sizes()) {
        let (cache, reader) = (TextCache::with_chunk_sizes(block, piece), &bytes[..]);
        let text = Text::open(&reader, &cache, reading, None).unwrap();
        let (mut joined, mut span) = (String::new(), Span { start: text.start(), end: text.start() });
        while span.end != text.end().unwrap() {
            span = text.piece(span.end, Target::END, piece).unwrap();
            joined += &text.normalised(span, &mut Vec::new()).unwrap();
        }
        let naive = Naive::new(&bytes, text.charset(span.end.byte).unwrap().charset, reading.eol);
        let ends_line = |index: usize| naive.line_starts.contains(&(index + 1));
        let chars = naive.chars.iter().enumerate().map(|(index, char)| if ends_line(index) { "\n" } else { char });
        prop_assert_eq!(joined, chars.collect::<String>());
    }

    #[test]
    fn raw_slices_of_well_formed_text_decode_by_themselves(
        label in select(&["ISO-2022-JP", "Shift_JIS", "gb18030", "UTF-8"][..]),
        string in "[a¥日本\n]{0,12}", ranges in vec([0u64..12, 0u64..12], 1..4),
    ) {
        let charset = Charset::named(label).unwrap();
        let bytes = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&string).0;
        let (cache, reader) = (TextCache::with_chunk_sizes(3, 8), &bytes[..]);
        let text = Text::open(&reader, &cache, Reading { charset: Some(charset), eol: Eol::Any }, None).unwrap();
        let span = |&[a, b]: &[u64; 2]| text.span(Target::char(a.min(b)), Target::char(a.max(b))).unwrap();
        let expected: String = ranges.iter().map(|range| text.decode(span(range)).unwrap()).collect();
        let parts = text.raw(ranges.iter().map(span)).unwrap().into_iter();
        let raw: Vec<_> = parts.flat_map(|part| [part.escape, &bytes[saturating_usize(part.stored.start)..saturating_usize(part.stored.end)]].concat()).collect();
        prop_assert_eq!(naive::decode(&raw, charset), expected);
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn vector_paths_and_threads_agree_with_the_naive_resolver(
        (reading, bytes) in texts(12_000), block in select(&[200usize, 5120, 15_000][..]),
        ranges in vec([0usize..9000, 0usize..3000], 3),
    ) {
        naive::assert_agreement(&bytes, &TextCache::with_chunk_sizes(block, block * 2), reading, &ranges).unwrap();
    }
}

#[test]
fn a_long_run_of_line_endings_does_not_overflow_a_lane() {
    let bytes = "\n".repeat(70_000) + &"\r".repeat(70_000) + &"\r\n".repeat(40_000);
    naive::assert_agreement(
        bytes.as_bytes(),
        &TextCache::with_chunk_sizes(15_000, 60_000),
        Reading::default(),
        &[[9, 150_000]],
    )
    .unwrap();
}

#[test]
fn the_ibm_tables_hold_their_letters_and_box_drawing() {
    let decoded = |label, bytes: &[u8]| naive::decode(bytes, Charset::named(label).unwrap());
    assert_eq!(decoded("cp437", b"a\x80\x9B\xC9\xCD\xBB\xE1\xFE\xFF"), "aÇ¢╔═╗ß■\u{A0}");
    assert_eq!(
        decoded("cp037", b"\xC8\x85\x93\x93\x96\x5A\x40\xF7\xBA\x25\x15\x51"),
        "Hello! 7[\n\u{85}é"
    );
}
