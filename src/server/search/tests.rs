use std::sync::Arc;

use proptest::{prelude::*, sample::select};

use super::*;
use crate::{
    library::text::{
        Charset, Eol, Reading, Target, Text, TextCache, naive::Naive, saturating_usize,
    },
    testing::{chunk_sizes, seeded, text_of},
};

const PIECES: &[&str] =
    &["a", "a", "b", "ab", "B", "é", " ", "aaaaaaaaaaaa", "\n", "\r\n", "\r", "\u{85}"];
const PATTERNS: &[&str] = &[
    "ab",
    "^b",
    "a$",
    "^$",
    "^a.*b$",
    "a[^b]*é",
    r"\s",
    r"a\s+b",
    "(?s)a.b",
    r"\Ab",
    r"a\z",
    r"\bab\b",
    "b?",
    "é{2}|B a",
    r"(?-u:\b)b+",
    r"a\r",
    r"a\n",
    r"b.$",
    r"(?R)^a$",
    r"^\S+ aaa",
    r"\ba{4,12}\b",
    r"^.(abab|\w+aaaa)*$",
    r"\w+(aaab|éab)\S*$",
];

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn hits_are_the_lines_that_match_on_their_own(
        string in prop_oneof![text_of(PIECES, 60), text_of(&PIECES[..10], 60)], eol in select(&[Eol::Any, Eol::Lf]), (block, piece) in chunk_sizes(), source in select(PATTERNS),
        ignore_case: bool, backward: bool, wide: bool, limit in 1usize..12, range in [0usize..40, 20usize..200],
    ) {
        let bytes: Vec<_> = if wide { string.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { string.clone().into() };
        let charset = Charset::named(if wide { "UTF-16LE" } else { "UTF-8" }).ok();
        let (cache, reader) = (TextCache::with_chunk_sizes(block, piece), &bytes[..]);
        let text = Text::open(&reader, &cache, Reading { charset, eol }, None).unwrap();
        let [start, end] = [range[0].min(range[1]), range[1]];
        let within = text.span(Target::char(start as u64), Target::char(end as u64)).unwrap();
        let pattern = Arc::new(Pattern::new(&Query { ignores_case: ignore_case, ..Needle::Regex(source.into()).into() }).unwrap());
        let direction = if backward { Direction::Backward } else { Direction::Forward };
        let search = Search { direction, ..Search::first(pattern.clone(), limit) };
        let hits = LineRun::matches(&first_runs(&text, within, &search).unwrap());

        let naive = Naive::of(&string, eol);
        let mut expected: Vec<_> = (0..naive.line_count()).filter_map(|line| {
            let (from, to) = (naive.line_start(line).max(start), naive.line_start(line + 1).min(end));
            let content = (from < to).then(|| naive.slice(from, to))?;
            let content = eol.normalise(content.into());
            let content = content.trim_end_matches('\n');
            Some((line, from + content[..pattern.regex.find(content)?.start()].chars().count()))
        }).collect();
        if backward {
            expected.reverse();
        }
        expected.truncate(limit);
        expected.sort();
        prop_assert_eq!(hits.len(), expected.len());
        for (hit, (line, position)) in hits.into_iter().zip(expected) {
            prop_assert_eq!(saturating_usize(hit), line);
            if pattern.syntax.properties().maximum_len().is_some() {
                let found = first_match(&text, lines_within(&text, within, hit..hit + 1).unwrap(), &pattern);
                prop_assert_eq!(saturating_usize(found.unwrap().unwrap()[0]), position);
            }
        }
    }
}

#[test]
fn a_cr_that_is_left_at_the_end_of_a_stripped_line_is_a_part_of_it() {
    let (cache, reader) = (TextCache::default(), &b"50%\r\x1b[K\ndone\r\nabc\r\r\n"[..]);
    let text = Text::open(&reader, &cache, Reading { charset: None, eol: Eol::Lf }, None).unwrap();
    let within = text.span(Target::line(0), Target::END).unwrap();
    for source in [r"\r$", r"^...\s\z", r"(?R)\r$", r"(?R)\r^"] {
        let query = Query { strips_ansi: true, ..Needle::Regex(source.into()).into() };
        assert_eq!(
            count_lines(&text, within, &Pattern::new(&query).unwrap()).unwrap(),
            2,
            "{source}"
        );
    }
}

#[test]
fn a_backward_search_gets_past_a_line_of_more_pieces_than_a_batch_has() {
    let bytes = format!("a\n{}", "b".repeat(4000)).into_bytes();
    let (cache, reader) = (TextCache::with_chunk_sizes(16, 32), &bytes[..]);
    let text = Text::open(&reader, &cache, Reading::default(), None).unwrap();
    let pattern = Arc::new(Pattern::trusted("a").unwrap());
    let search = Search { direction: Direction::Backward, ..Search::first(pattern, 1) };
    let runs = first_runs(&text, text.span(Target::line(0), Target::END).unwrap(), &search);
    assert_eq!(LineRun::matches(&runs.unwrap()), [0]);
}

#[test]
fn bad_and_oversized_patterns_are_refused() {
    for source in ["(", "", "a\nb", r"(\w{100}){100}", &"a".repeat(5000), r"(?-u:\xFF)"] {
        let refusal = Pattern::new(&Needle::Regex(source.into()).into()).err();
        assert_eq!(refusal.map(|error| error.code()), Some("bad-parameter"), "{source:.20}");
    }
}
