//! What holds for both versions, and what their tests share.

use proptest::{collection::vec, prelude::*, sample::select};

use crate::{
    library::{
        error::Result,
        fragment,
        resolve::{self, Integrity, OnEdited, Pin, locate},
        text::{Reading, Text, TextCache},
    },
    testing::{chunk_sizes, seeded},
};

fn answer(
    string: &str,
    cache: &TextCache,
    fragment: &str,
    on_edited: OnEdited,
    pin: Option<Pin>,
) -> Result<String> {
    let bytes = string.as_bytes();
    let text = Text::open(&bytes, cache, Reading::default(), None)?;
    let mut slices = locate(&text, &fragment::parse(fragment)?, on_edited)?;
    if let Some(pin) = pin {
        resolve::pin(&text, &mut slices, pin)?;
    }
    let verdict = Integrity::of_all(&slices).map(|verdict| verdict.name().to_owned() + " ");
    let parts: Vec<_> = slices.iter().map(|slice| slice.part.to_string()).collect();
    Ok(verdict.unwrap_or_default() + &parts.join("&"))
}

/// The verdict and the fragment that resolving gives.
pub fn resolved(text: &str, cache: &TextCache, fragment: &str, pin: Option<Pin>) -> Result<String> {
    answer(text, cache, fragment, OnEdited::Fail, pin)
}

/// The same, or else the error's code.
pub fn follow(text: &str, link: &str) -> String {
    resolved(text, &TextCache::default(), link, None)
        .unwrap_or_else(|error| error.code().to_owned())
}

/// The same under `edited=show`.
pub fn show(text: &str, cache: &TextCache, link: &str) -> String {
    answer(text, cache, link, OnEdited::Show, None).unwrap_or_else(|error| error.code().to_owned())
}

pub fn numbered(lines: std::ops::Range<usize>) -> String {
    lines.map(|n| format!("this is line {n} of the text\n")).collect()
}

const TWINS: &[&str] = &["}\n", "\n", "    return;\n", "    Ok(())\n"];

/// Lines with many twins, between lines that have none.
fn code() -> impl Strategy<Value = Vec<String>> {
    vec(prop::option::weighted(0.5, select(TWINS)), 12..60).prop_map(|lines| {
        let line = |(n, twin): (usize, Option<&str>)| {
            twin.map_or(format!("{n}: let value = step({n});\n"), str::to_owned)
        };
        lines.into_iter().enumerate().map(line).collect()
    })
}

/// A link with a token of version A, or else of version B.
fn pin_lines(lines: &[String], range: std::ops::Range<usize>, is_a: bool) -> String {
    let (text, fragment) = (lines.concat(), format!("line={},{}", range.start, range.end));
    if is_a {
        return super::a::tests::pin(&text, &fragment);
    }
    resolved(&text, &TextCache::default(), &fragment, Some(Pin::Passage)).unwrap()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn edits_around_a_passage_never_lead_to_another_place(
        lines in code(), start in 0usize..10, length in 1usize..3, (block, piece) in chunk_sizes(),
        edits in vec((0usize..60, any::<bool>()), 1..5), crlf: bool, is_a: bool,
    ) {
        let link = pin_lines(&lines, start..start + length, is_a);
        let is_unique = lines[start..start + length].iter().any(|line| !TWINS.contains(&line.as_str()));
        let neighbours = |lines: &[String], at: usize| [at.wrapping_sub(1), at + length].map(|at| lines.get(at).cloned());
        let old_neighbours = neighbours(&lines, start);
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
        let must_be_found = is_a && is_unique && neighbours(&edited, now) == old_neighbours;
        let edited = if crlf { edited.concat().replace('\n', "\r\n") } else { edited.concat() };
        match resolved(&edited, &TextCache::with_chunk_sizes(block * 50, piece * 50), &link, None) {
            Ok(found) => {
                let verdict = if now == start { "verified" } else { "moved" };
                prop_assert_eq!(found, format!("{verdict} line={now},{}", now + length));
            }
            Err(error) => prop_assert!(!must_be_found && error.code() == "text-changed", "{}", error),
        }
    }

    #[test]
    fn an_edit_inside_a_passage_is_always_reported(
        lines in code(), start in 0usize..9, length in 1usize..4, inside in 0usize..3, shift in 0usize..3, is_a: bool,
    ) {
        let link = pin_lines(&lines, start..start + length, is_a);
        // Of two blank lines in a row, neither can be said to be the one that was edited.
        prop_assume!(is_a || !lines[start..start + length].concat().trim().is_empty());
        let mut edited = lines;
        edited[start + inside % length].insert(0, '!');
        prop_assert_eq!(follow(&("new\n".repeat(shift) + &edited.concat()), &link), "text-changed");
    }
}

#[test]
fn a_passage_is_untouched_in_its_own_log_however_that_has_grown_and_in_no_other() {
    let day = |date: u32, lines: usize| -> String {
        let line = |n| match n % 7 {
            0 => "TimeoutError: the bank did not answer\n".to_owned(),
            _ => format!("03-{date:02} 10:{:02}:{:02} order {n} shipped\n", n / 60, n % 60),
        };
        (1..=lines).map(line).collect()
    };
    let is_untouched = |string: &str, link: &str| {
        let (bytes, cache) = (string.as_bytes(), TextCache::default());
        let text = Text::open(&bytes, &cache, Reading::default(), None).unwrap();
        resolve::is_untouched(&text, &link.parse().unwrap(), true).unwrap()
    };
    let pinned = day(1, 140);
    for range in [
        "line=6,7",
        "line=69,70",
        "line=139,140",
        "line=140",
        "char=300,310",
        "line=0,2&line=90,99",
    ] {
        let version_b =
            resolved(&pinned, &TextCache::default(), range, Some(Pin::Passage)).unwrap();
        for link in [super::a::tests::pin(&pinned, range), version_b] {
            assert!(is_untouched(&pinned, &link) && is_untouched(&day(1, 500), &link), "{link}");
            assert!(
                !is_untouched(&day(2, 500), &link) && !is_untouched(&format!("x\n{pinned}"), &link),
                "{link}"
            );
        }
    }
}
