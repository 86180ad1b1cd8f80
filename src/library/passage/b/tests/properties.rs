//! What holds for any text and any edit.

use proptest::{prelude::*, sample::select};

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
