//! Every format against its library's own encoder, cut and joined at random.

use std::io::Write;

use flate2::FlushCompress as Flush;
use proptest::prelude::*;

use super::*;
use crate::testing::{Random, seeded, text_of};

fn compress(format: usize, text: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder: Box<dyn Write> = match format {
        0 => Box::new(flate2::write::GzEncoder::new(&mut packed, flate2::Compression::fast())),
        1 => Box::new(zstd::Encoder::new(&mut packed, 1).unwrap().auto_finish()),
        2 => Box::new(liblzma::write::XzEncoder::new(&mut packed, 0)),
        _ => Box::new(bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast())),
    };
    encoder.write_all(text).unwrap();
    drop(encoder);
    packed
}

fn inflate(packed: &[u8]) -> io::Result<(Vec<u8>, bool)> {
    let (mut inflater, mut text) = (Inflater::new(packed), Vec::new());
    inflater.read_to_end(&mut text)?;
    Ok((text, inflater.is_unfinished()))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn input_that_grows_in_any_steps_gives_the_same_text(
        format in 0usize..4,
        members in prop::collection::vec((text_of(&["a", "line\n", "é"], 40), 0usize..3), 1..4),
        step in 1usize..40,
    ) {
        let (mut packed, mut ends) = (Vec::new(), Vec::new());
        for (text, padding) in &members {
            packed.extend(compress(format, text.as_bytes()));
            ends.extend(packed.len()..=packed.len() + 4 * padding);
            packed.extend(vec![0; 4 * padding]);
        }
        let whole: String = members.iter().map(|member| member.0.as_str()).collect();
        let (mut inflater, mut text, mut at) = (Inflater::new(&packed[..0]), Vec::new(), 0);
        while at < packed.len() {
            let end = packed.len().min(MAGIC_LENGTH.max(at + step));
            (inflater.input, at) = (&packed[at..end], end);
            inflater.read_to_end(&mut text).unwrap();
            inflater.shrink();
            prop_assert!(whole.as_bytes().starts_with(&text));
            prop_assert_eq!(inflater.is_unfinished(), !ends.contains(&at));
        }
        prop_assert_eq!(text, whole.as_bytes());
    }
}

#[test]
fn stray_bytes_after_a_stream_are_left_out_and_noted() {
    for format in 0..4 {
        for stray in ["x", "a line that was appended by mistake\n"] {
            let packed = [compress(format, b"text\n"), stray.into()].concat();
            assert_eq!(inflate(&packed).unwrap(), (b"text\n".to_vec(), true), "{format} {stray}");
        }
    }
}

#[test]
fn a_text_that_only_starts_like_a_format_is_passed_on() {
    for text in ["", "B", "BZh9", "BZh91AY is not a block\n", "\0\0 a hole\n"] {
        assert_eq!(inflate(text.as_bytes()).unwrap(), (text.into(), false), "{text:?}");
    }
}

#[test]
fn damage_is_named_with_its_format() {
    let text: String = (0..2000).map(|number| format!("line {number}\n")).collect();
    for (format, name) in [(0, "gzip"), (2, "xz"), (3, "bzip2")] {
        let mut packed = compress(format, text.as_bytes());
        let middle = packed.len() / 2;
        packed[middle] ^= 0x55;
        let error = inflate(&packed).unwrap_err();
        assert!(error.to_string().starts_with(&format!("the {name} data is damaged")), "{error}");
    }
}

/// One member, with a block that ends after each part in the way that its number picks.
fn gzip_in_parts(level: u32, parts: &[(Vec<u8>, usize)]) -> Vec<u8> {
    let (mut encoder, mut packed) =
        (flate2::Compress::new_gzip(flate2::Compression::new(level), 15), Vec::new());
    let ways = [Flush::None, Flush::Partial, Flush::Partial, Flush::Sync, Flush::Full];
    let last = (&[][..], Flush::Finish);
    for (text, flush) in parts.iter().map(|(text, way)| (&text[..], ways[*way])).chain([last]) {
        packed.reserve(2 * text.len() + 100_000);
        encoder.compress_vec(text, &mut packed, flush).unwrap();
    }
    packed
}

/// Gives at most 199 bytes at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..199])
    }
}

/// Inflates in steps of `step` bytes, and gives the text, and each point with its offset there.
fn points_in(input: impl Read, step: usize) -> (Vec<u8>, Vec<(usize, FoundPoint)>) {
    let (mut inflater, mut text, mut points) = (Inflater::new(input), Vec::new(), Vec::new());
    loop {
        let mut output = vec![0; step];
        let (length, point) = inflater.read_with_point(&mut output, true).unwrap();
        points.extend(point.map(|point| (text.len(), point)));
        text.extend(&output[..length]);
        if length == 0 {
            return (text, points);
        }
    }
}

fn resumed(packed: &[u8], FoundPoint { point, window }: &FoundPoint) -> io::Result<Vec<u8>> {
    let input = &packed[usize::try_from(point.input).unwrap()..];
    let (mut inflater, mut rest) = (Inflater::resume(input, *point, window)?, Vec::new());
    inflater.read_to_end(&mut rest)?;
    assert!(!inflater.is_unfinished());
    Ok(rest)
}

/// Lines, a run of one byte, or noise. Each gets another kind of block.
fn any_part() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        text_of(&["a", "line\n", "é", "0", "GET /"], 400).prop_map(String::into_bytes),
        (any::<u8>(), 0usize..40_000).prop_map(|(byte, length)| vec![byte; length]),
        prop::collection::vec(any::<u8>(), 0..300),
    ]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn gzip_gives_the_rest_of_its_text_from_every_point(
        members in prop::collection::vec(
            (prop_oneof![Just(1), 0u32..10], prop::collection::vec((any_part(), 0usize..5), 0..8)), 1..3),
        step in prop_oneof![1usize..2000, Just(100_000)],
    ) {
        let packed = Vec::from_iter(members.iter().flat_map(|(level, parts)| gzip_in_parts(*level, parts)));
        let whole = Vec::from_iter(members.iter().flat_map(|member| &member.1).flat_map(|part| part.0.clone()));
        let (text, points) = points_in(Trickle(&packed), step.max(whole.len() / 500));
        prop_assert!(text == whole);
        for (offset, point) in points {
            prop_assert!(resumed(&packed, &point).unwrap() == whole[offset..], "{:?}", point.point);
        }
    }
}

#[test]
fn a_point_is_found_at_any_bit_and_the_checksum_still_counts_after_it() {
    let line = |number: usize| format!("request {} took {number} ms\n", number * 7919 % 1000);
    let part = |first: usize| (String::from_iter((first..first + 50).map(line)).into_bytes(), 1);
    let mut packed = gzip_in_parts(6, &Vec::from_iter((0..100).map(|at| part(50 * at))));
    let (_, points) = points_in(&packed[..], 4096);
    assert!(points.len() > 90, "{}", points.len());
    for bits in 0..8 {
        assert!(points.iter().any(|(_, found)| found.point.bits == bits), "{bits}");
    }
    let checksum = packed.len() - 6;
    packed[checksum] ^= 1;
    let error = resumed(&packed, &points[50].1).unwrap_err();
    assert!(error.to_string().contains("incorrect data check"), "{error}");
}

#[test]
fn a_member_of_one_block_has_points_inside_it_whether_that_is_marked_as_the_last_or_not() {
    let mut random = Random::new(5147);
    let mut text = Vec::from_iter((0..=255).rev());
    while text.len() < 200_000 {
        let (start, length) = (random.below(text.len()), 1 + random.below(300));
        text.extend_from_within(start..text.len().min(start + length));
        text.push(u8::try_from(random.below(256)).unwrap());
    }
    let mut at_once = Vec::with_capacity(text.len());
    let mut encoder = flate2::Compress::new_gzip(flate2::Compression::fast(), 15);
    encoder.compress_vec(&text, &mut at_once, Flush::Finish).unwrap();
    for (packed, head) in [(at_once, 0b011), (compress(0, &text), 0b010)] {
        let (_, points) = points_in(Trickle(&packed), 100_000);
        let inside = points.iter().filter(|(_, found)| found.point.head == head);
        assert!(inside.count() > packed.len() / 220, "{} of {}", points.len(), packed.len());
        for (offset, point) in points {
            assert!(resumed(&packed, &point).unwrap() == text[offset..], "{:?}", point.point);
        }
    }
}

#[test]
fn stored_letters_have_points_although_their_high_bits_look_like_the_head_of_a_block() {
    let packed = gzip_in_parts(0, &[(b"letters".repeat(100_000), 0)]);
    let (_, points) = points_in(&packed[..], 256 * 1024);
    assert!(points.len() > 5, "{}", points.len());
}
