//! The verdict for each kind of change to a text.

use super::*;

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
    let at_both_ends = FUNCTION.replace("total", "grand_total").replace(", 2)", ")");
    assert_eq!(show(&amid(&at_both_ends), &link), "edited line=30,35");
    assert_eq!(show(&amid(""), &link), FAILED);
    assert_eq!(show(&prose(3, 60), &link), FAILED);
}

#[test]
fn other_text_in_the_place_of_a_passage_is_not_an_edit_of_it() {
    let other = "class Invoice(Record):\n    total = Money()\n    due = Date(null=True)\n    \
                 lines = Many(Line, ordered=True)\n    paid = Flag(default=0)\n";
    let paragraph = |seed| prose(seed, 8).replace('\n', " ") + "\n";
    for (old, fragment, new) in [
        (FUNCTION.to_owned(), "line=30,35".to_owned(), other.to_owned()),
        (FUNCTION.to_owned(), "line=30,35".to_owned(), other.replace("class", "def total(x")),
        (FUNCTION.to_owned(), chars(&amid(FUNCTION), FUNCTION.trim_end()), other.to_owned()),
        (
            "a = 1\nb = 2\nc = 3\n".into(),
            "line=30,33".into(),
            "import os\nrun()\nsay(bye)\n".into(),
        ),
        (paragraph(7), "line=30,31".to_owned(), paragraph(8)),
    ] {
        assert_eq!(show(&amid(&new), &pin(&amid(&old), &fragment)), FAILED, "{fragment}");
    }
    let link = pin(&amid("colour = \"red\"\n"), "line=30,31");
    assert_eq!(show(&amid("tint = RED\n"), &link), "edited line=30,31");
}

#[test]
fn a_deleted_function_is_not_found_in_the_one_before_it() {
    let function = |seed| {
        let (comment, body) = (prose(seed, 1), prose(seed + 50, 4));
        format!("/// {comment}pub async fn {body}    Ok(response.into_response())\n}}\n\n")
    };
    let text = |seeds: &[u64]| amid(&seeds.iter().copied().map(function).collect::<String>());
    for (start, left) in [(31, [4, 5]), (39, [3, 5]), (47, [3, 4])] {
        let link = pin(&text(&[3, 4, 5]), &format!("line={start},{}", start + 6));
        assert_eq!(show(&text(&left), &link), FAILED, "{start}");
    }
}

#[test]
fn a_deleted_line_with_no_word_is_not_found_in_its_neighbour() {
    for (line, next) in [("    }\n", "}\n"), ("    });\n", "});\n"), (" */\n", " *\n")] {
        let link = pin(&amid(&format!("{line}{next}")), "line=30,31");
        assert_eq!(show(&amid(next), &link), FAILED, "{line}");
    }
    let link = pin(&amid("    }\n"), "line=30,31");
    assert_eq!(show(&amid("\t}\n"), &link), "edited line=30,31");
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
        ("The rent is 10 pounds a month.", "The rent is 10", "The rent is 10,000"),
        ("The tenant can sublet the flat.", "The tenant can", "The tenant can't"),
        ("It costs 500 pounds a month.", "500 pounds a month", "1,500 pounds a month"),
    ] {
        let text = amid(&format!("{old}\n"));
        let (link, edited) = (pin(&text, &chars(&text, part)), text.replace(part, new));
        assert_eq!(show(&edited, &link), format!("edited {}", chars(&edited, new)));
    }
}

#[test]
fn a_passage_that_was_pinned_inside_a_word_is_intact_while_that_stays() {
    for (line, part) in
        [("draw(10,20);\n", "draw(10"), ("They can't", "They can"), ("a 1,5", "a 1")]
    {
        let text = format!("The first line.\n{line}");
        let (link, moved) = (pin(&text, &chars(&text, part)), format!("A title\n{text}"));
        assert_eq!(show(&text, &link), format!("verified {}", chars(&text, part)));
        assert_eq!(show(&moved, &link), format!("moved {}", chars(&moved, part)));
    }
}

#[test]
fn a_passage_that_was_pinned_inside_a_word_is_intact_when_its_neighbours_change() {
    for (old, part, new) in [
        ("1042,Widget,17,250\n", "1042,Widget,17", "1042,Widget,17,275\n"),
        ("foo()\nx = r'some bytes here'\n", "some bytes here", "bar()\nx = r'some bytes here'\n"),
        ("draw(10,20);\nfill(red);\n", "draw(10", "draw(10,20);\nstroke(red);\n"),
    ] {
        let (link, changed) = (pin(&amid(old), &chars(&amid(old), part)), amid(new));
        assert_eq!(show(&changed, &link), format!("verified {}", chars(&changed, part)));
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
