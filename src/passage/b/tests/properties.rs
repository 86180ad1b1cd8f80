//! What holds for any text and any edit.

use proptest::{collection::vec, prelude::*, sample::select};

use super::*;
use crate::testing::{chunk_sizes, seeded, text_of};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_fresh_link_verifies_in_any_text(
        text in text_of(&["a", "a", "é", " ", "#", "\n", "\r\n", "aaaa\n"], 30), (block, piece) in chunk_sizes(),
        unit in select(&["line", "char"][..]), start in 0u64..20, length in 0u64..6,
    ) {
        let cache = TextCache::with_chunk_sizes(block, piece);
        let link = resolved(&text, &cache, &format!("{unit}={start},{}", start + length), Some(Pin::Passage)).unwrap();
        prop_assert_eq!(follow(&text, &link), format!("verified {}", link.split(';').next().unwrap()));
    }

    #[test]
    fn an_intact_verdict_in_any_other_text_means_the_same_characters(
        old in text_of(&["a", "b", "é", " ", ",", "\n", "word\n"], 30), new in text_of(&["a", " ", "\n", "word\n"], 8),
        at in 0usize..40, (block, piece) in chunk_sizes(), start in 0usize..20, length in 1usize..12,
    ) {
        let old: Vec<_> = old.chars().collect();
        prop_assume!(start + length <= old.len());
        let link = pin(&String::from_iter(&old), &format!("char={start},{}", start + length));
        let mut edited = old.clone();
        edited.splice(at.min(old.len())..at.min(old.len()), new.chars());
        let answer = tests::show(&String::from_iter(&edited), &TextCache::with_chunk_sizes(block, piece), &link);
        if let Some((verdict, range)) = answer.split_once(" char=") {
            let [from, to] = [0, 1].map(|end| range.split(',').nth(end).unwrap().parse::<usize>().unwrap());
            prop_assert!(verdict == "edited" || edited[from..to] == old[start..start + length], "{}", answer);
        } else {
            prop_assert_eq!(answer, FAILED);
        }
    }

    #[test]
    fn edits_around_a_passage_never_lead_to_another_place(
        lines in code(), start in 0usize..10, length in 1usize..3, (block, piece) in chunk_sizes(),
        edits in vec((0usize..60, any::<bool>()), 1..5), crlf: bool,
    ) {
        let link = pin(&lines.concat(), &format!("line={start},{}", start + length));
        let (mut edited, mut now) = (lines, start);
        for (n, (at, insert)) in edits.into_iter().enumerate() {
            let at = at % edited.len();
            if insert && (at <= now || at >= now + length) {
                edited.insert(at, format!("inserted as number {n}\n"));
                now += usize::from(at <= now);
            } else if !(now..now + length).contains(&at) && !TWINS.contains(&edited[at].as_str()) {
                edited[at] = format!("rewritten as number {n}\n");
            }
        }
        let edited = if crlf { edited.concat().replace('\n', "\r\n") } else { edited.concat() };
        if let Ok(found) = resolved(&edited, &TextCache::with_chunk_sizes(block * 50, piece * 50), &link, None) {
            let verdict = if now == start { "verified" } else { "moved" };
            prop_assert_eq!(found, format!("{verdict} line={now},{}", now + length));
        }
    }

    #[test]
    fn an_edit_inside_a_passage_is_always_reported(
        lines in code(), start in 0usize..9, length in 1usize..4, inside in 0usize..3, shift in 0usize..3,
    ) {
        let link = pin(&lines.concat(), &format!("line={start},{}", start + length));
        // Of two blank lines in a row, neither can be said to be the one that was edited.
        prop_assume!(!lines[start..start + length].concat().trim().is_empty());
        let mut edited = lines;
        edited[start + inside % length].insert(0, '!');
        prop_assert_eq!(follow(&("new\n".repeat(shift) + &edited.concat()), &link), FAILED);
    }

    #[test]
    fn how_a_text_is_cut_into_pieces_makes_no_difference(
        seed in 0u64..1000, start in 0usize..35, length in 1usize..6, (block, piece) in chunk_sizes(), is_edited: bool,
    ) {
        let (text, cache) = (prose(seed, 40), || TextCache::with_chunk_sizes(block * 20, piece * 20));
        let fragment = format!("line={start},{}", start + length);
        let link = resolved(&text, &cache(), &fragment, Some(Pin::Passage)).unwrap();
        prop_assert_eq!(&link, &pin(&text, &fragment));
        let line = text.lines().nth(start + length / 2).unwrap();
        let new = format!("new\n{}", text.replace(line, &line.replacen(' ', if is_edited { " x " } else { " " }, 1)));
        let verdict = if is_edited { "edited" } else { "moved" };
        prop_assert_eq!(tests::show(&new, &cache(), &link), format!("{verdict} line={},{}", start + 1, start + length + 1));
    }
}
