use crate::library::{
    passage::tests::{follow, numbered, show},
    resolve::{OnEdited, locate},
    text::{Reading, Text, TextCache},
};

pub fn pin(string: &str, fragment: &str) -> String {
    let (bytes, cache) = (string.as_bytes(), TextCache::default());
    let text = Text::open(&bytes, &cache, Reading::default(), None).unwrap();
    let slices = locate(&text, &fragment.parse().unwrap(), OnEdited::Fail).unwrap();
    let ranges: Vec<_> =
        slices.iter().map(|slice| (slice.span, slice.part.selector.unit)).collect();
    let tokens = super::pin::pin(&text, &ranges).unwrap();
    let parts =
        slices.iter().zip(tokens).map(|(slice, token)| format!("{};passage={token}", slice.part));
    parts.collect::<Vec<_>>().join("&")
}

/// These tokens are in users' links. If this test fails, mend the code and not the test.
#[test]
fn golden_tokens_are_made_and_followed_for_good() {
    let text = numbered(0..300) + "twin\nünï 😀\ntwin\n";
    for (asked, token, moved) in [
        (
            "line=100,102",
            "AAAAA6t1kP4V_wLv-wIXEIAIAAAABxJpnKTeQFBk3fP_H0Nh4BRoh6MpDN-IFFq6",
            "line=101,103",
        ),
        (
            "line=10,290",
            "AAAB9eEm-EE6LH9gawIDEBDoAAAABPfYnKRiHY4yphInT5TC30HPCQa0rR3x_ujm",
            "line=11,291",
        ),
        (
            "line=302,303",
            "AAAAAF1G6p910UhqzQAHH4AAAOAAAL-5kQCeYjaFNveqgRkIlMKUwpTClMKUwpTC",
            "line=303,304",
        ),
        (
            "char=8595,8600",
            "AAAAAKiL12yixsr_CAAjW4AABgAABJaq2NJw8wWJIwk79FGKA2OUwpTClMKUwpTC",
            "char=8599,8604",
        ),
        ("line=7", "AQAAAbTpVvg4AAAAAAHoHgvYAAAAAYgenKTzSImPpOcCz5TC4BQyFe2mHB5KyCEI", "line=8"),
        (
            "line=303",
            "AgAAAF1G6p91AAAAAAAHH4AAAOAAAYY0kQCeYjaFNveqgRkIlMKUwpTClMKUwpTC",
            "line=304",
        ),
    ] {
        let link = format!("{asked};passage={token}");
        assert_eq!(pin(&text, asked), link);
        assert_eq!(follow(&text, &link), format!("verified {asked}"));
        assert_eq!(follow(&format!("new\r\n{text}"), &link), format!("moved {moved}"));
    }
}

#[test]
fn a_token_of_an_unknown_version_is_skipped_and_a_garbled_one_is_refused() {
    let link = pin("one\ntwo\n", "line=0,1");
    assert_eq!(follow("other\n", &link.replace("passage=A", "passage=Z")), "skipped line=0,1");
    assert_eq!(follow("one\ntwo\n", &link[..link.len() - 1]), "fragment-syntax");
    assert_eq!(
        follow("one\ntwo\n", &format!("line=0,1;passage={}", "A".repeat(64))),
        "fragment-syntax"
    );
}

#[test]
fn a_last_line_may_be_finished_but_not_lengthened() {
    let link = pin("started\nlistening on port 80", "line=1,2");
    assert_eq!(follow("started\nlistening on port 80\nmore\n", &link), "verified line=1,2");
    assert_eq!(follow("started\nlistening on port 8080\n", &link), "text-changed");
}

#[test]
fn among_identical_lines_only_an_untouched_lead_in_verifies() {
    let text = "heartbeat ok\n".repeat(100_000);
    let link = pin(&text, "line=99999,100000");
    assert_eq!(follow(&(text.clone() + "heartbeat ok\n"), &link), "verified line=99999,100000");
    assert_eq!(follow(&format!("restarted\n{text}"), &link), "text-changed");
}

#[test]
fn a_line_with_countless_twins_is_followed_by_a_landmark_some_way_off() {
    let text = ["ok\n".repeat(200_000), "the one event\n".into(), "ok\n".repeat(200_000)].concat();
    let link = pin(&text, "line=200100,200101");
    assert_eq!(follow(&format!("ok\nok\n{text}"), &link), "moved line=200102,200103");
    assert_eq!(follow(&text.replace("the one event\n", ""), &link), "text-changed");
}

#[test]
fn a_copy_does_not_take_the_place_of_its_original() {
    let text = numbered(0..20);
    let link = pin(&text, "line=10,11");
    let with_a_copy = "x\n".repeat(10) + &numbered(10..11) + &text;
    assert_eq!(follow(&with_a_copy, &link), "moved line=21,22");
    assert_eq!(follow(&format!("x\n{text}{text}"), &link), "text-changed");
}

#[test]
fn text_that_turns_up_elsewhere_is_the_passage_only_if_nothing_took_its_place() {
    let (before, after, line) =
        (numbered(0..9), numbered(9..99), "    raise NotImplementedError\n");
    let link = pin(&format!("{before}{line}{after}"), "line=9,10");
    assert_eq!(follow(&format!("{before}{after}class B:\n{line}"), &link), "moved line=100,101");
    assert_eq!(follow(&format!("{before}new\n{line}new\n{after}"), &link), "moved line=10,11");
    assert_eq!(
        follow(&format!("#\n{before}    return 1\n{after}class B:\n{line}"), &link),
        "text-changed"
    );
}

#[test]
fn other_text_in_the_place_of_a_passage_is_not_an_edit_of_it() {
    let amid = |middle: &str| numbered(0..20) + middle + &numbered(20..40);
    let function = "def quux(a):\n    b = a\n    a = b\n    b = a\n    return a\n";
    let link = pin(&amid(function), "line=20,25");
    let show = |middle: &str| show(&amid(middle), &TextCache::default(), &link);
    assert_eq!(show(&function.replace("a = b", "a = a")), "edited line=20,25");
    assert_eq!(show("class Invoice:\n    total = Money()\n    due = Date()\n"), "text-changed");
}

#[test]
fn swapped_paragraphs_are_followed() {
    let link = pin(&numbered(0..60), "line=10,12");
    let swapped = [0..10, 40..42, 12..40, 10..12, 42..60].map(numbered).concat();
    assert_eq!(follow(&swapped, &link), "moved line=40,42");
}

#[test]
fn an_edit_deep_inside_a_long_passage_is_noticed() {
    let text = numbered(0..2000);
    let link = pin(&text, "line=5,1990");
    assert_eq!(follow(&text.replace("line 1500 ", "line 15OO "), &link), "text-changed");
}

#[test]
fn each_of_several_ranges_is_followed() {
    let link = pin(&numbered(0..40), "line=30,32&char=8,14&line=20");
    let edited = numbered(0..10) + "new\n" + &numbered(10..40);
    assert_eq!(follow(&edited, &link), "moved line=31,33&char=8,14&line=21");
}

#[test]
fn a_lookalike_is_refused_under_the_rules_of_today() {
    let body = "    let total = items.iter().sum();\n    report(total, limit);\n";
    let text = format!("{}fn first() {{\n{body}}}\n{}", numbered(0..20), numbered(20..40));
    let link = pin(&text, "line=21,23");
    let copied = text.replace("limit", "bound") + &format!("fn second() {{\n{body}}}\n");
    assert_eq!(follow(&copied, &link), "text-changed");
    let copied_above = text
        .replace("limit", "bound")
        .replace("fn first", &format!("fn second() {{\n{body}}}\nfn first"));
    assert_eq!(follow(&copied_above, &link), "text-changed");
    assert_eq!(follow(&format!("another\ntext\n{body}altogether\n"), &link), "text-changed");

    let trace: String =
        (0..20).map(|n| format!("\tat shop.layer{n}.invoke(Handler.java:{n})\n")).collect();
    let log = |day: usize| {
        format!("05-{day} 10:00 started\n05-{day} 10:02 failed\n{trace}05-{day} 10:03 done\n")
    };
    let link = pin(&log(1), "line=10,12");
    assert_eq!(follow(&log(2), &link), "text-changed");
    assert_eq!(follow(&(log(1) + "05-1 10:04 idle\n"), &link), "verified line=10,12");

    let link = pin("timeout = 5\nmax_retries = 10\n", "char=12,28");
    assert_eq!(follow("timeout = 5\nmax_retries = 1000\n", &link), "text-changed");
}
