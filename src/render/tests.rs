//! The options that grep lent, in combination, against a model that holds all the lines.

use std::sync::Arc;

use proptest::{option, prelude::*, sample::select};

use super::*;
use crate::{
    ansi,
    options::{Limit, LineOptions},
    resolve::{Selection, SliceRequest, resolve},
    search::Needle,
    source::{Io, IoMode, Source},
    testing::{chunk_sizes, seeded, text_of},
    text::{Charset, Eol, Reading, Span, naive::Naive},
};

const PIECES: &[&str] = &[
    "a",
    "b",
    "ab",
    "é",
    "aaaaaaaaaaaa",
    "\x1b[1m",
    "_\x08",
    "\n",
    "\n",
    "\n",
    "\n",
    "\r\n",
    "\r",
    "\u{85}",
];
const PATTERNS: &[&str] = &["ab", "^b", "a$", "^$", "b.*é", "1m", "x"];

/// What grep prints for these lines, of which the first has the number `first`.
fn model(lines: &[String], first: usize, options: &LineOptions, eol: Eol) -> String {
    let shown = |line: &str| {
        if options.strips_ansi == Some(true) {
            ansi::strip(line).into_owned()
        } else {
            line.to_owned()
        }
    };
    let Some(Needle::Regex(source)) = &options.needle else { unreachable!() };
    let regex = regex::Regex::new(source).unwrap();
    let is_selected = |line: &String| {
        regex.is_match(&shown(eol.normalise(line.into()).trim_end_matches('\n'))) != options.invert
    };
    let mut order: Vec<_> = (0..lines.len()).collect();
    if options.reverse {
        order.reverse();
    }
    let mut hits: Vec<_> = order.iter().copied().filter(|&at| is_selected(&lines[at])).collect();
    if options.count {
        return format!("{}\n", hits.len());
    }
    if let Some(Limit::Lines(limit)) = options.limit {
        hits.truncate(limit);
    }
    let (mut output, mut previous) = (String::new(), None::<usize>);
    let around = options.around.map_or(0, |around| usize::try_from(around).unwrap());
    for at in order.into_iter().filter(|&at| hits.iter().any(|hit| hit.abs_diff(at) <= around)) {
        if options.around.is_some() && previous.is_some_and(|previous| previous.abs_diff(at) > 1) {
            output += "--\n";
        }
        if options.numbers == Some(true) {
            output += &format!("{}{}", first + at, if hits.contains(&at) { ':' } else { '-' });
        }
        output += &shown(&lines[at]);
        let is_as_released = options.limit != Some(Limit::All)
            && (options.numbers, options.strips_ansi, options.around, options.invert)
                == (None, None, None, false);
        if !eol.ends(&lines[at]) && !is_as_released {
            output.push('\n');
        }
        previous = Some(at);
    }
    output
}

fn output_of(source: &Arc<Source>, mut request: SliceRequest, options: &LineOptions) -> String {
    let (output, io) =
        (options.apply(&mut request, Format::Plain).unwrap(), Io::new(IoMode::Blocking));
    let (mut bytes, mut matches) = source
        .read(&io, |reader| {
            let text = reader.text(request.reading)?;
            let rendered = render(reader, &text, &resolve(&text, &request)?, &output)?;
            Ok((rendered.content.read(&text, Cursor::default(), usize::MAX)?.0, rendered.matches))
        })
        .unwrap();
    while let Some(rest) = matches {
        let chunk;
        (chunk, matches) = rest.next(&io).unwrap();
        bytes.extend(chunk);
    }
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_piece_of_very_many_matches_is_queued_a_few_at_a_time() {
    let source = Source::in_memory("a\nb\n".repeat(500).into_bytes(), (400, 4000));
    let options = LineOptions {
        needle: Some(Needle::Literal("a".into())),
        around: Some(1),
        limit: Some(Limit::All),
        ..LineOptions::default()
    };
    let mut request = SliceRequest::default();
    let style = options.apply(&mut request, Format::Plain).unwrap().style;
    let left = source.read(&Io::new(IoMode::Blocking), |reader| {
        let (text, mut scan) = (reader.text(request.reading)?, Scan::of(&request, style)?);
        scan.add(Span::new(text.start(), text.end()?)?);
        scan.step(&text)?;
        Ok(scan.bytes_left())
    });
    assert_eq!(left.unwrap(), 2000 - 8 * 4);
    assert_eq!(output_of(&source, request, &options), "a\nb\n".repeat(500));
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_output_is_greps(
        string in text_of(PIECES, 150), sizes in chunk_sizes(), pattern in select(PATTERNS),
        (invert, numbers, strips, reverse, is_wide, only_lf) in any::<(bool, bool, bool, bool, bool, bool)>(),
        around in option::of(0u64..4), limit in option::of(1usize..8), count in 0..8,
        range in option::of((0usize..40, 0usize..200)),
    ) {
        let eol = if only_lf { Eol::Lf } else { Eol::Any };
        let options = LineOptions {
            needle: Some(Needle::Regex(pattern.into())),
            invert,
            around,
            reverse: reverse && limit.is_some(),
            limit: Some(limit.map_or(Limit::All, Limit::Lines)),
            count: count == 0,
            numbers: numbers.then_some(true),
            strips_ansi: strips.then_some(true),
            ..LineOptions::default()
        };
        let naive = Naive::of(&string, eol);
        let (start, end) = range.map_or((0, usize::MAX), |(start, length)| (start, start + length));
        let cut = |line: usize| (naive.line_start(line).max(start), naive.line_start(line + 1).min(end));
        let within: Vec<_> = (0..naive.line_count()).filter(|&line| cut(line).0 < cut(line).1).collect();
        let lines: Vec<_> = within.iter().map(|&line| naive.slice(cut(line).0, cut(line).1).to_owned()).collect();

        let bytes = if is_wide { string.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { string.clone().into_bytes() };
        let request = SliceRequest {
            reading: Reading { charset: Charset::named(if is_wide { "UTF-16LE" } else { "UTF-8" }).ok(), eol },
            selection: range.map_or(Selection::Whole, |_| Selection::parse(&format!("char={start},{end}"))),
            ..SliceRequest::default()
        };
        let first = within.first().map_or(0, |line| line + 1);
        prop_assert_eq!(output_of(&Source::in_memory(bytes, sizes), request, &options), model(&lines, first, &options, eol));
    }
}
