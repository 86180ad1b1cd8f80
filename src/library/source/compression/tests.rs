//! Every format against its library's own encoder, cut and joined at random.

use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::testing::{seeded, text_of};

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
