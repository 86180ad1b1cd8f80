//! The rules by example, and the pass against a naive matcher, in pieces so small that every edge is hit.

use std::ops::Range;

use proptest::{prelude::*, sample::Index};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::{chars::FoldedChar, *};
use crate::{
    library::{
        fragment::{Selector, Unit},
        resolve::{OnEdited, Selectors, Slice, describe, locate_each},
        text::{Charset, Reading, TextCache, saturating_usize},
    },
    testing::{chunk_sizes, seeded, text_of},
};

fn with_text<T>(text: &str, cache: &TextCache, work: impl FnOnce(&Text<'_>) -> T) -> T {
    let reading = Reading { charset: Some(Charset::UTF_8), ..Reading::default() };
    work(&Text::open(&text.as_bytes(), cache, reading, None).unwrap())
}

fn chars(span: Span) -> Range<u64> {
    span.start.char.0..span.end.char.0
}

/// What is found, or the error's message.
fn found(text: &str, words: &str) -> Result<String, String> {
    with_text(text, &TextCache::default(), |text| match find(text, &TextQuote::of(words), None) {
        Ok(found) => Ok(text.decode(found.span).unwrap()),
        Err(error) => Err(error.to_string()),
    })
}

#[test]
fn what_does_not_matter() {
    for (passage, quote) in [
        ("Pay\r\n\t the\u{A0}rent", "pay the RENT"),
        ("Straße", "STRASSE"),
        ("ΟΔΟΣ", "οδος"),
        ("ofﬁce cœur", "office coeur"),
        ("cafe\u{301}", "CAFÉ"),
        ("a\u{302}\u{323}", "ậ"),
        ("â\u{323}", "a\u{323}\u{302}"),
        ("한국", "\u{1112}\u{1161}\u{11AB}\u{1100}\u{116E}\u{11A8}"),
        ("“it’s”", "\"it's\""),
        ("1–2—3", "1-2-3"),
        ("so--then", "so—then"),
        ("so—then", "so--then"),
        ("well-\n  known", "well-known"),
        ("pre-\nand post", "pre- and post"),
        ("well-known", "well-\nknown"),
        ("毎月\n1日、\n払う", "毎月1日、払う"),
        ("ภาษา\nไทย", "ภาษาไทย"),
    ] {
        assert_eq!(found(&format!("( {passage} )"), quote).as_deref(), Ok(passage));
    }
    assert_eq!(found("家賃は毎月払う", "毎月").unwrap(), "毎月");
    assert_eq!(found("the landlord's dog", "the landlord").unwrap(), "the landlord");
    assert_eq!(found("\x1B[1;31mERROR\x1B[0m", "error").unwrap(), "ERROR");
    assert_eq!(found("\x1B[01;31m\x1B[Kerror: bad", "error: bad").unwrap(), "error: bad");
    assert_eq!(found("l’amour est", "amour est").unwrap(), "amour est");
    assert_eq!(found("in 2020 100 men", "in 2020").unwrap(), "in 2020");
    assert_eq!(found("pay 10, or 11.", "pay 10").unwrap(), "pay 10");
}

#[test]
fn other_words_are_never_a_match() {
    for (text, quote) in [
        ("pay 100", "pay 10"),
        ("pay 10,000", "pay 10"),
        ("pay 10,000", "pay 10,"),
        ("pay 1.5 now", "5 now"),
        ("a rate of .5 now", "5 now"),
        ("pay 10\u{202F}000", "pay 10"),
        ("pay 10\u{A0}000 now", "000 now"),
        ("金１０，０００円", "金１０"),
        ("the pay\u{AD}ment", "the pay"),
        ("John's book", "s book"),
        ("１００円", "１０"),
        ("10²", "102"),
        ("10²", "10"),
        ("nowhere", "now here"),
        ("now\nhere", "nowhere"),
        ("unsafe", "safe"),
        ("you can’t", "you can"),
        ("max_size", "size"),
        ("café", "cafe"),
        ("a ≠ b", "a ="),
        ("がき", "か"),
        ("sık", "sik"),
        ("10 - 5", "10 -5"),
        ("10 -5", "10 - 5"),
        ("re-\nsign", "resign"),
        ("毎月 一日", "毎月一日"),
        ("git --force", "git -force"),
        ("i-", "i--"),
        ("'a'", "\"a\""),
    ] {
        assert!(found(text, quote).is_err(), "{quote} in {text}");
    }
}

#[test]
fn the_error_says_where_a_good_part_stops_matching() {
    let text = "Pay the rent late.\nYou must pay the rent on the\nfirst day of 100.";
    let error = found(text, "pay the rent on the final day").unwrap_err();
    let expected = r#"after "pay the rent on the", in line 3 (char=28,48): the text goes on with "first day of 100.", and the quote has "final day""#;
    assert!(error.contains(expected), "{error}");
    assert!(found(text, "the first day of 10").unwrap_err().contains(r#"quote has "10""#));
    assert!(found(text, "pay the rent À Noël").unwrap_err().contains(r#"quote has "À Noël""#));
    assert_eq!(found(text, "keep a dog or two").unwrap_err(), not_found().to_string());
}

#[test]
fn every_character_folds_as_its_decomposition_and_its_other_case_do() {
    let folded = |text: &str| fold::Folded::of(text).bytes;
    for char in ('\0'..='\u{2FFFF}').filter(|char| !char.is_whitespace()) {
        let own = FoldedChar::of(char).bytes().to_vec();
        assert_eq!(own, folded(&char.nfd().collect::<String>()), "{char:?}");
        assert_eq!(own, folded(&char.to_lowercase().to_string()), "{char:?}");
        let is_accented = own.first().is_some_and(u8::is_ascii) && words::splits_a_letter(&own, 1);
        if !char.is_ascii() && own.iter().any(u8::is_ascii_alphanumeric) && !is_accented {
            assert!(prefilter::may_fold_to_ascii(char.to_string().as_bytes()), "{char:?}");
        }
    }
}

#[test]
fn white_space_of_many_pieces_is_one_space() {
    let text = format!("{}one{}two", "x ".repeat(900), " \n".repeat(5000));
    with_text(&text, &TextCache::with_chunk_sizes(16, 256), |text| {
        assert_eq!(chars(find(text, &TextQuote::of("one two"), None).unwrap().span), 1800..11806);
    });
}

/// A part of a text, as the naive matcher sees it.
#[derive(Clone, Debug, PartialEq)]
enum Token {
    /// With its accents.
    Letter(char, String),
    Space {
        has_break: bool,
    },
    Dashes(String),
}

const ALPHABET: &[&str] = &[
    "a",
    "Aas1",
    "A",
    "a",
    "s",
    "ß",
    "é",
    "e\u{301}",
    "e\u{323}\u{301}",
    "é\u{323}",
    "1",
    ",",
    "'",
    "’",
    "-",
    "—",
    " ",
    " ",
    " ",
    "\n",
    "\r\n",
    "\u{2003}",
    "         ",
    "月",
    "日",
];

/// Each with its character positions.
fn tokens(text: &str) -> Vec<(Token, Range<u64>)> {
    let mut tokens = Vec::<(Token, Range<u64>)>::new();
    for (at, char) in (0..).zip(text.replace("\r\n", "\n").replace('\r', "\n").chars()) {
        for part in char.nfd().flat_map(char::to_uppercase) {
            match (tokens.last_mut(), part) {
                (Some((Token::Letter(_, accents), _)), _) if is_combining_mark(part) => {
                    *accents = accents.chars().chain([part]).nfd().collect();
                }
                (Some((Token::Space { has_break }, _)), _) if part.is_whitespace() => {
                    *has_break |= part == '\n';
                }
                (Some((Token::Dashes(run), _)), '-' | '—') => run.push(part),
                (_, '-' | '—') => tokens.push((Token::Dashes(part.into()), at..at)),
                (_, '’') => tokens.push((Token::Letter('\'', String::new()), at..at)),
                _ if part.is_whitespace() => {
                    tokens.push((Token::Space { has_break: part == '\n' }, at..at));
                }
                _ => tokens.push((Token::Letter(part, String::new()), at..at)),
            }
            tokens.last_mut().unwrap().1.end = at + 1;
        }
    }
    tokens
}

fn is_a_cut(text: &[Token], at: usize) -> bool {
    // The tokens from two before the place to three after it.
    let around: String = (0..5)
        .map(|index| match (at + index).checked_sub(2).and_then(|at| text.get(at)) {
            Some(Token::Letter(char, _)) if char.is_ascii() => *char,
            _ => ' ',
        })
        .collect();
    let &[far, last, next, second, third] = around.as_bytes() else { unreachable!() };
    let word = |byte: u8| byte.is_ascii_alphanumeric();
    word(last) && word(next)
        || [far, last, next] == *b"1,1"
        || [last, next, second] == *b"1,1"
        || word(far) && last == b'\'' && word(next) && !b"AE".contains(&next)
        || word(last) && next == b'\'' && word(second) && (second != b'S' || word(third))
}

/// How many tokens at the start of `text` say what `quote` does.
fn naive_match(text: &[Token], quote: &[Token]) -> Option<usize> {
    let is_unspaced = |token: Option<&Token>| matches!(token, Some(Token::Letter('月' | '日', _)));
    let is_optional = |tokens: &[Token], at: usize| {
        tokens[at] == Token::Space { has_break: true }
            && at > 0
            && (matches!(tokens[at - 1], Token::Dashes(_))
                || is_unspaced(tokens.get(at - 1))
                || is_unspaced(tokens.get(at + 1)))
    };
    let (mut ours, mut theirs) = (0, 0);
    while theirs < quote.len() {
        let is_same = match (text.get(ours)?, &quote[theirs]) {
            (Token::Space { .. }, Token::Space { .. }) => true,
            (Token::Dashes(one), Token::Dashes(other)) => {
                let counts = [one, other].map(|run| run.chars().count());
                counts[0] == counts[1] || (one == "—" || other == "—") && counts[0] + counts[1] <= 4
            }
            (one, other) => one == other,
        };
        match () {
            () if is_same => (ours, theirs) = (ours + 1, theirs + 1),
            () if is_optional(text, ours) => ours += 1,
            () if is_optional(quote, theirs) => theirs += 1,
            () => return None,
        }
    }
    Some(ours)
}

fn naive_matches(text: &str, words: &str, within: &Range<u64>) -> Vec<Range<u64>> {
    let (text, places): (Vec<_>, Vec<_>) = tokens(text).into_iter().unzip();
    let quote = Vec::from_iter(tokens(words.trim()).into_iter().map(|(token, _)| token));
    let mut matches = Vec::new();
    for start in 0..text.len() {
        if let Some(length) = naive_match(&text[start..], &quote)
            && !is_a_cut(&text, start)
            && !is_a_cut(&text, start + length)
        {
            matches.push(places[start].start..places[start + length - 1].end);
        }
    }
    matches.retain(|found| within.start <= found.start && found.end <= within.end);
    matches
}

fn pieces() -> impl Strategy<Value = (usize, usize)> {
    prop_oneof![chunk_sizes(), (1usize..40, 25usize..80).prop_map(|(block, n)| (block, 4 * n))]
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_pass_agrees_with_a_naive_matcher(
        text in text_of(ALPHABET, 1500),
        picks in prop::collection::vec((any::<Index>(), 1usize..14, text_of(ALPHABET, 1), any::<Index>()), 1..12),
        ends in prop::option::of(any::<[Index; 2]>()),
        (block, piece) in pieces(),
    ) {
        // Most quotes are a part of the text, or that with one piece put in.
        let all = Vec::from_iter(text.chars());
        let mut quotes = Vec::new();
        for (start, length, extra, place) in picks {
            let mut words = Vec::from_iter(all.iter().skip(start.index(all.len() + 1)).take(length).copied());
            let place = place.index(words.len() + 1);
            words.splice(place..place, extra.chars());
            let quote = TextQuote::of(&String::from_iter(words));
            if quote.check().is_ok() && !quote.exact.starts_with(is_combining_mark) {
                quotes.push(quote);
            }
        }
        let mut ends = ends.map(|ends| ends.map(|end| end.index(all.len() + 1) as u64));
        ends.iter_mut().for_each(|ends| ends.sort_unstable());
        let outcomes = with_text(&text, &TextCache::with_chunk_sizes(block, piece), |text| {
            let within = ends.map(|[start, end]| text.span(Target::char(start), Target::char(end)).unwrap());
            find_each(text, &Vec::from_iter(quotes.iter().map(|quote| (quote, None))), within).unwrap()
        });
        for (quote, outcome) in quotes.iter().zip(outcomes) {
            let expected = naive_matches(&text, &quote.exact, &ends.map_or(0..u64::MAX, |[start, end]| start..end));
            let expected = expected.first().map(|first| (first.clone(), expected.len() > 1));
            prop_assert_eq!(outcome.ok().map(|found| (chars(found.span), found.is_ambiguous)), expected, "{:?}", quote);
        }
    }

    #[test]
    fn selectors_count_code_points_and_find_their_passage_again(
        text in text_of(&["a", "b ", "é", "😀", "\r\n", "\n", " ", "月", "ab c"], 600),
        ends in any::<[Index; 2]>(),
        (block, piece) in pieces(),
    ) {
        let mut ends = ends.map(|end| end.index(text.chars().count() + 1) as u64);
        ends.sort_unstable();
        let (selectors, range) = with_text(&text, &TextCache::with_chunk_sizes(block, piece), |text| {
            let slice = Slice::locate(text, Selector::range(Unit::Char, ends[0], ends[1].min(ends[0] + 40))).unwrap();
            let described = describe(text, std::slice::from_ref(&slice)).unwrap().remove(0);
            let quote = TextQuote { exact: text.decode(slice.span).unwrap(), prefix: described.prefix, suffix: described.suffix };
            (Selectors { quote: Some(quote), position: Some(described.position), fragment: None }, chars(slice.span))
        });
        let (quote, position) = (selectors.quote.as_ref().unwrap(), selectors.position.clone().unwrap());
        let at_position = text.chars().take(saturating_usize(position.end)).skip(saturating_usize(position.start));
        prop_assert_eq!(&String::from_iter(at_position), &quote.exact);

        let located = |text: &str, item: &Selectors| with_text(text, &TextCache::with_chunk_sizes(block, piece), |text| {
            locate_each(text, &[item], OnEdited::Fail).unwrap().remove(0).map(|slice| (chars(slice.span), slice.is_ambiguous))
        });
        prop_assert_eq!(located(&text, &selectors), Ok((range.clone(), false)));
        prop_assert_eq!(located(&text, &Selectors { quote: None, ..selectors.clone() }), Ok((range.clone(), false)));
        if quote.check().is_ok() {
            let (moved, is_ambiguous) = located(&format!("Title.\n.{text}"), &selectors).unwrap();
            prop_assert!(is_ambiguous || moved == (range.start + 8..range.end + 8), "{moved:?} for {range:?}");
        }
    }
}
