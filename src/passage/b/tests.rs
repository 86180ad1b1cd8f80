use proptest::{collection::vec, prelude::*, sample::select};

use crate::{
    passage::tests::{self, TWINS, code, follow, numbered, resolved},
    resolve::Pin,
    testing::{Random, chunk_sizes, seeded, text_of},
    text::TextCache,
};

const FAILED: &str = "text-changed";

fn pin(text: &str, fragment: &str) -> String {
    resolved(text, &TextCache::default(), fragment, Some(Pin::Passage)).unwrap()
}

fn show(text: &str, link: &str) -> String {
    tests::show(text, &TextCache::default(), link)
}

/// The `char=` range of the first occurrence of `part` in an ASCII text.
fn chars(text: &str, part: &str) -> String {
    let start = text.find(part).unwrap();
    format!("char={start},{}", start + part.len())
}

/// Lines of made-up words, so that no two are alike.
fn prose(seed: u64, lines: usize) -> String {
    let (mut random, mut text) = (Random::new(seed), String::new());
    for _ in 0..lines {
        for word in 0..6 {
            for _ in 0..3 + random.below(5) {
                text.push(char::from(b"abcdefghijklmnopqrstuvwxyz"[random.below(26)]));
            }
            text.push(if word == 5 { '\n' } else { ' ' });
        }
    }
    text
}

/// `middle` starts at line position 30.
fn amid(middle: &str) -> String {
    prose(1, 30) + middle + &prose(2, 30)
}

fn log(day: usize, lines: std::ops::Range<usize>) -> String {
    lines
        .map(|n| format!("2031-05-{day:02} 10:{:02}:{:02} INFO served {n}\n", n / 60, n % 60))
        .collect()
}

const FUNCTION: &str = "def total(order):
    amount = sum(line.price for line in order.lines)
    if order.is_express:
        amount += EXPRESS_FEE
    return round(amount, 2)
";

/// These tokens are in users' links. If this test fails, mend the code and not the test.
#[test]
fn golden_tokens_are_made_and_followed_for_good() {
    let text = numbered(0..300) + "twin\n\n  ünï, \"😀\" # */\ntwin\n";
    let edited =
        format!("new\r\n{text}").replace("line 101 of", "line 101 in").replace(" # */", "");
    for (asked, token, now) in [
        (
            "line=100,104",
            "BNuyLdOAFhB0f__9NYvmBMfHgunkeZIAALp8dedqH01l5eZIAEAACYL_kdW7b9Vc",
            "edited line=101,105",
        ),
        (
            "line=10,290",
            "BJY_sDWG9sAADIO1NZDOfNIAAuqvONJAALry7Ns6zk1lP8dIAEAACPT23yu_w5nX",
            "edited line=11,291",
        ),
        (
            "line=20,21",
            "BN_JnNsABXODWa_9Nb907MZ1QusK9BJAALrIf9d8Yk1tnT5IAEAACYIgAX_I6tiP",
            "moved line=21,22",
        ),
        (
            "line=301,303",
            "BKYA_cqAAmplf_ATdT7hR9DAYSA8AAAAF5gAAAAAACVwPY8kAEAACYIgAX_I6t01",
            "edited line=302,304",
        ),
        (
            "line=303,304",
            "BOikNWaAARkyf_AAlcD2PG0_nmAAABAAAAAAAAAAADf7sJ0kAEAACYIgAX_I6tii",
            "moved line=304,305",
        ),
        (
            "char=62,70",
            "BGhIsDIAAZoLgu__qxINDAAAAnuScRgABNb62TPN3zA-2V5AAAAACYIgAX_I6t9m",
            "moved char=66,74",
        ),
        (
            "line=7",
            "Be9O8foABRKXCM_9NYnWTLoAAup3VxIAALpCqaZq-U1o1p9IAEAACYIgAX_I6tvz",
            "moved line=8",
        ),
        (
            "line=304",
            "BuikNWaAARkyf_AAlcD2PG0_nmAAABAAAAAAAAAAADf7sJ0kAEAACYIgAX_I6tjs",
            "moved line=305",
        ),
    ] {
        let link = format!("{asked};passage={token}");
        assert_eq!(pin(&text, asked), link);
        assert_eq!(follow(&text, &link), format!("verified {asked}"));
        assert_eq!(show(&edited, &link), now);
    }
    for (text, link) in [
        (
            log(1, 0..200),
            "line=50,51;passage=BL2ehTyAB7bAf__83gmnFjG2sqn328kADKpGAMrq1e_aF59kAEAACZe8TXs5Vi7Z",
        ),
        (
            "heartbeat ok\n".repeat(1000),
            "line=500,501;passage=BKwTnPUAAtYYP__-LXDsb_YoCu8-xvbYArvPsb_Z4YtcOxvbYDbbYAjkIAAAAADM",
        ),
    ] {
        let asked = link.split(';').next().unwrap();
        assert_eq!(pin(&text, asked), link);
        assert_eq!(follow(&text, link), format!("verified {asked}"));
    }
}

#[test]
fn a_token_with_any_one_wrong_or_missing_character_is_refused() {
    let text = amid(FUNCTION);
    let link = pin(&text, "line=31,34");
    for at in link.len() - 64..link.len() {
        for other in ('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['-', '_']) {
            let damaged = format!("{}{other}{}", &link[..at], &link[at + 1..]);
            let token = &damaged[link.len() - 64..];
            // Version A has no check of its own, so a damaged token may be one of those by chance.
            if damaged != link && !token.starts_with('A') {
                assert!(crate::passage::Token::parse(token).is_err(), "{damaged}");
            }
        }
        if at > link.len() - 64 {
            assert_eq!(follow(&text, &link[..at]), "fragment-syntax");
        }
    }
}

#[test]
fn a_token_ends_in_a_letter_or_digit() {
    let text = numbered(0..200);
    for line in 0..200 {
        assert!(pin(&text, &format!("line={line}")).ends_with(char::is_alphanumeric));
    }
}

#[test]
fn an_edited_passage_is_found_and_is_never_called_intact() {
    let link = pin(&amid(FUNCTION), "line=30,35");
    for (from, to, now) in [
        ("EXPRESS_FEE", "fee(order)", "line=30,35"),
        ("def total", "async def total", "line=30,35"),
        ("amount, 2)", "amount)", "line=30,35"),
        ("    ", "\t", "line=30,35"),
        ("express:\n", "express: \n", "line=30,35"),
        ("    return", "    amount -= order.discount\n\n    return", "line=30,37"),
        ("    if order.is_express:\n        amount += EXPRESS_FEE\n", "", "line=30,33"),
    ] {
        let text = amid(&FUNCTION.replace(from, to));
        assert_eq!(show(&text, &link), format!("edited {now}"), "{to}");
        assert_eq!(follow(&text, &link), FAILED);
    }
    assert_eq!(show(&amid(""), &link), FAILED);
    assert_eq!(show(&prose(3, 60), &link), FAILED);
}

#[test]
fn an_edit_deep_inside_a_long_passage_is_noticed() {
    let text = numbered(0..2000);
    let link = pin(&text, "line=5,1990");
    assert_eq!(show(&text.replace("line 1500 ", "line 15OO "), &link), "edited line=5,1990");
    assert_eq!(show(&format!("new\n{text}"), &link), "moved line=6,1991");
}

#[test]
fn a_sentence_is_found_after_its_comment_is_wrapped_again() {
    let old =
        amid("// One thing. The cache is dropped\n// when the file is replaced. And another.\n");
    let new = amid(
        "// One thing. The cache\n// is dropped when the file is\n// replaced. And another.\n",
    );
    let link = pin(&old, &chars(&old, "The cache is dropped\n// when the file is replaced."));
    let now = chars(&new, "The cache\n// is dropped when the file is\n// replaced.");
    assert_eq!(show(&new, &link), format!("edited {now}"));
}

#[test]
fn a_word_that_grows_past_an_end_is_an_edit() {
    for (old, part, new) in [
        ("max_retries = 10", "max_retries = 10", "max_retries = 1000"),
        ("It is safe to restart now.", "safe to restart", "unsafe to restart"),
    ] {
        let text = amid(&format!("{old}\n"));
        let (link, edited) = (pin(&text, &chars(&text, part)), text.replace(part, new));
        assert_eq!(show(&edited, &link), format!("edited {}", chars(&edited, new)));
    }
}

#[test]
fn an_edited_original_beats_an_intact_copy() {
    let link = pin(&amid(FUNCTION), "line=31,35");
    let (original, copy) =
        (FUNCTION.replace("EXPRESS_FEE", "fee(order)"), FUNCTION.replace("total", "estimate"));
    for (text, now) in [
        (amid(&format!("{original}{copy}")), "line=31,35"),
        (amid(&format!("{copy}{original}")), "line=36,40"),
        (amid(&original) + &copy, "line=31,35"),
        (copy.clone() + &amid(&original), "line=36,40"),
    ] {
        assert_eq!(show(&text, &link), format!("edited {now}"));
    }
}

#[test]
fn a_link_to_a_whole_function_does_not_take_in_its_copy() {
    let link = pin(&amid(FUNCTION), "line=30,35");
    let (original, copy) =
        (FUNCTION.replace("is_express", "is_fast"), FUNCTION.replace("total", "cost"));
    assert_eq!(show(&amid(&format!("{original}{copy}")), &link), "edited line=30,35");
    assert_eq!(show(&amid(&format!("{copy}{original}")), &link), "edited line=35,40");
}

#[test]
fn the_middle_of_a_trace_longer_than_the_rings_is_known_by_the_times_in_its_log() {
    let trace: String = (0..120)
        .map(|n| format!("\tat shop.layer{n}.Handler.invoke(Handler.java:{n})\n"))
        .collect();
    let with_trace = |day, at| log(day, 0..at) + &trace + &log(day, at..40);
    let link = pin(&with_trace(1, 20), "line=80,83");
    assert_eq!(show(&with_trace(1, 20), &link), "verified line=80,83");
    assert_eq!(show(&(log(0, 0..5) + &with_trace(1, 20)), &link), "moved line=85,88");
    assert_eq!(show(&with_trace(2, 20), &link), FAILED);
    assert_eq!(show(&with_trace(2, 25), &link), FAILED);
}

#[test]
fn a_setting_is_not_taken_for_the_same_one_in_another_section() {
    let staging = "\n[staging]\nhost = \"stage.example.org\"\nverify = true\ntimeout = 30\n";
    let production = "[production]\nhost = \"example.org\"\nverify = true\ntimeout = 30\n";
    let link = pin(&format!("{production}{staging}"), "line=2,3");
    let edited = production.replace("true", "false").replace("30", "5") + staging;
    assert!(["edited line=2,3", FAILED].contains(&show(&edited, &link).as_str()));
}

#[test]
fn a_trace_that_recurs_after_a_rotation_is_another_incident() {
    let trace = format!("Traceback (most recent call last):\n{}", prose(4, 12));
    let text = log(1, 0..100) + &trace + &log(1, 100..200);
    for fragment in ["line=100,113", "line=105,107"] {
        let link = pin(&text, fragment);
        for at in [0, 37, 100, 200] {
            let rotated = log(2, 0..at) + &trace + &log(2, at..200);
            assert_eq!(show(&rotated, &link), FAILED, "{fragment} at {at}");
            assert_eq!(show(&(rotated + &trace), &link), FAILED);
        }
        let grown = text.clone() + &log(1, 200..300) + &trace;
        assert_eq!(show(&grown, &link), format!("verified {fragment}"));
    }
    let trimmed = log(1, 60..100) + &trace + &log(1, 100..300);
    assert_eq!(show(&trimmed, &pin(&text, "line=100,113")), "moved line=40,53");
}

#[test]
fn a_passage_is_followed_into_other_surroundings_of_its_document() {
    let link = pin(&amid(FUNCTION), "line=30,35");
    assert_eq!(show(&(amid("") + FUNCTION), &link), "moved line=60,65");
    assert_eq!(show(&amid(&format!("new\n{FUNCTION}new\n")), &link), "moved line=31,36");
    assert_eq!(show(&(prose(5, 9) + FUNCTION + &prose(6, 9)), &link), FAILED);
    assert_eq!(show(&format!("x\n{}", amid(FUNCTION).repeat(2)), &link), FAILED);
}

#[test]
fn the_last_brace_of_a_text_is_known_by_its_place_when_the_line_before_changes() {
    let link = pin(&(prose(1, 200) + "    return one\n}\n"), "line=201,202");
    let changed = prose(1, 200) + "    log it\n    return another_value\n}\n";
    assert_eq!(show(&changed, &link), "moved line=202,203");
}

#[test]
fn an_original_whose_last_word_has_grown_beats_a_copy_above_it() {
    let function = |name: &str, last: &str| {
        format!(
            "def {name}(order):\n    check(order.lines, order.address, order.payment, order.customer, strictly=True)\n    return rounded_to_whole_cents + {last}\n"
        )
    };
    let link = pin(&amid(&function("total", "order.amount")), "line=32,33");
    let changed = function("other", "order.amount") + &function("total", "order.amounts");
    assert_eq!(show(&amid(&changed), &link), "edited line=35,36");
}

#[test]
fn a_list_of_dependencies_is_not_taken_for_a_log_when_all_their_versions_change() {
    let list = |minor: usize| {
        let names = prose(4, 40).replace(' ', "");
        let lines = names.lines().map(|name| {
            format!("{name}==1.{minor}.12 --hash={}\n", "0123456789abcdef"[minor..].repeat(4))
        });
        lines.collect::<String>()
    };
    let notes =
        "# Keep this list sorted\n# Ask before adding to it\n# Security updates need no review\n";
    let link = pin(&(list(2) + notes), "line=40,42");
    assert_eq!(show(&("pip\n".to_owned() + &list(3) + notes), &link), "moved line=41,43");
}

#[test]
fn a_short_line_that_stands_intact_beats_a_long_one_in_its_old_place() {
    let line = "if expected != actual {\n";
    let link = pin(&amid(line), "line=30,31");
    let other =
        "if !self.has_the_same_lines_in_any_order(expected_lines, actual_lines, options) {\n";
    let changed =
        amid(&other.replace("if !", "while ").replace(") {", ").is_ok()")) + line + &prose(5, 3);
    assert_eq!(show(&changed, &link), "moved line=61,62");
}

#[test]
fn a_blank_line_is_not_found_in_nothing() {
    let link = pin(&amid("\n"), "line=30,31");
    assert_eq!(show(&amid(""), &link), FAILED);
    assert_eq!(show(&prose(1, 30), &link), FAILED);
}

#[test]
fn a_last_line_may_be_finished_but_not_lengthened() {
    let link = pin("started\nlistening on port 80", "line=1,2");
    assert_eq!(follow("started\nlistening on port 80\nmore\n", &link), "verified line=1,2");
    assert_eq!(follow("started\nlistening on port 8080\n", &link), FAILED);
}

#[test]
fn among_identical_lines_only_an_untouched_lead_in_verifies() {
    let text = "heartbeat ok\n".repeat(100_000);
    let link = pin(&text, "line=50000,50001");
    assert_eq!(show(&(text.clone() + "heartbeat ok\n"), &link), "verified line=50000,50001");
    assert_eq!(show(&format!("restarted\n{text}"), &link), FAILED);
}

#[test]
fn a_line_with_countless_twins_is_followed_by_what_stands_some_way_off() {
    let text = ["ok\n".repeat(200_000), "the one event\n".into(), "ok\n".repeat(200_000)].concat();
    let link = pin(&text, "line=200100,200101");
    assert_eq!(show(&format!("ok\nok\n{text}"), &link), "moved line=200102,200103");
    assert_eq!(show(&text.replace("the one event\n", ""), &link), FAILED);
}

#[test]
fn a_line_whose_twins_fill_the_text_is_followed_by_either_neighbour() {
    let text: String = (0..120_000).map(|n| format!("{n} went {n}\nheartbeat ok\n")).collect();
    // Small pieces make many batches, and later ones pass over what earlier ones had plenty of.
    let show = |text: &str, link| tests::show(text, &TextCache::with_chunk_sizes(1024, 2048), link);
    let link = pin(&text, "line=239001,239002");
    for neighbour in ["119500 went 119500", "119501 went 119501"] {
        let edited = format!("new\n{}", text.replace(neighbour, "something else"));
        assert_eq!(show(&edited, &link), "moved line=239002,239003");
    }
}

#[test]
fn each_of_several_ranges_is_followed_and_an_unchecked_one_is_not_vouched_for() {
    let text = numbered(0..40);
    let link = pin(&text, "line=30,32&char=8,14&line=20");
    let moved = numbered(0..10) + "new\n" + &numbered(10..40);
    assert_eq!(follow(&moved, &link), "moved line=31,33&char=8,14&line=21");
    assert_eq!(follow(&text, &(pin(&text, "line=1,2") + "&line=5,6")), "skipped line=1,2&line=5,6");
}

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
