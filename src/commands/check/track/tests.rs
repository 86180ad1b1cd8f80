use proptest::prelude::*;

use super::{Outcome::*, *};
use crate::testing::{seeded, text_of};

const OLD: &str = "\
import os

def load(path):
    with open(path) as file:
        return parse_settings(file.read(), strict=True, encoding='utf-8')

def total(order):
    price = sum(item.price for item in order.items)
    if order.coupon:
        price -= order.coupon.amount
    return price

def ship(order):
    label = print_label(order.address)
    notify_customer(order.email, label.tracking_number)
    return label
";

fn follow(old: &str, new: &str, lines: Range<usize>) -> Outcome {
    let [old, new] = [old, new].map(|text| Version::new(text.into()));
    Tracker::new(&old, &Profile::new(&new)).follow(lines)
}

fn lines_of(text: &str, lines: Range<usize>) -> String {
    Version::new(text.into()).lines(lines).into()
}

#[test]
fn a_block_is_intact_wherever_it_moves() {
    let new = [0..2, 12..16, 5..12, 2..5].map(|lines| lines_of(OLD, lines)).concat();
    assert_eq!(
        [follow(OLD, &new, 2..5), follow(OLD, &new, 14..15)],
        [Intact(13..16), Intact(4..5)]
    );
}

#[test]
fn a_range_takes_in_what_was_put_inside_it_and_what_replaced_its_end() {
    let new = OLD
        .replace("    if order", "    price += tax(price)\n    if order")
        .replace("return price", "yield Money(0)");
    assert_eq!(follow(OLD, &new, 6..11), Edited(6..12));
}

#[test]
fn a_line_is_followed_when_it_is_split_joined_or_indented() {
    let split = OLD.replace(
        "file.read(), strict=True, encoding='utf-8')",
        "\n  file.read(),\n  strict=True,\n  encoding=\"utf-8\",\n)",
    );
    assert_eq!(
        [follow(OLD, &split, 4..5), follow(OLD, &split, 2..5)],
        [Edited(4..9), Edited(2..9)]
    );
    assert_eq!(
        [follow(&split, OLD, 6..7), follow(&split, OLD, 4..9)],
        [Edited(4..5), Edited(4..5)]
    );
    assert_eq!(follow(OLD, &OLD.replace("    ", "\t"), 7..9), Edited(7..9));
}

#[test]
fn a_line_is_followed_when_it_both_moves_and_changes() {
    let ship =
        lines_of(OLD, 12..16).replace("order", "parcel").replace("notify_customer", "notify");
    assert_eq!(follow(OLD, &(ship + &lines_of(OLD, 0..12)), 14..15), Edited(2..3));
}

#[test]
fn an_edited_line_is_not_taken_to_have_moved_to_its_copy() {
    let line = lines_of(OLD, 7..8);
    assert_eq!(follow(OLD, &(OLD.replace("item.price", "item.cost") + &line), 7..8), Edited(7..8));
}

#[test]
fn deleted_lines_are_gone_although_others_are_like_them() {
    let step = |n: usize| {
        format!("def step_{n}(order):\n    check(order)\n    return order.total * {n}\n\n")
    };
    let (old, new): (String, String) =
        ((0..9).map(step).collect(), (0..9).filter(|&n| n != 4).map(step).collect());
    for lines in [16..19, 17..18, 18..19] {
        assert_eq!(follow(&old, &new, lines.clone()), Gone, "{lines:?}");
    }
    assert_eq!(follow(&old, &new, 21..22), Intact(17..18));
}

#[test]
fn a_deleted_line_is_not_taken_for_a_similar_one_that_came_later() {
    let without = lines_of(OLD, 0..14) + &lines_of(OLD, 15..16);
    for later in [
        "notify_customer(order.phone, refund.number)",
        "notify_staff(order.email, label.tracking_number)",
    ] {
        let new = without
            .replace("import os\n", &format!("import os\n\ndef cancel(order):\n    {later}\n"));
        assert_eq!(follow(OLD, &new, 14..15), Gone, "{later}");
    }
    let moved = without.replace("import os\n", &format!("import os\n{}", lines_of(OLD, 14..15)));
    assert_eq!(follow(OLD, &moved, 14..15), Intact(1..2));
}

#[test]
fn an_equal_line_that_has_come_beside_one_old_neighbour_is_not_certain() {
    let [first, second] =
        ["open_the_door()", "close_the_window()"].map(|call| format!("{call}\nbreak\n"));
    let (old, new) = (
        format!("{first}{second}finish_the_work(report)\n"),
        format!("{first}finish_the_work(report)\n"),
    );
    assert!(!matches!(follow(&old, &new, 3..4), Intact(_)));
}

#[test]
fn one_of_many_equal_lines_is_not_certain() {
    let rows = "    add_row(table, defaults)\n".repeat(200);
    let outcome = follow(
        &format!("start\n{rows}end\n"),
        &format!("import tables\nstart\n{rows}{rows}end\n"),
        100..101,
    );
    assert!(matches!(outcome, Edited(_)), "{outcome:?}");
}

const LINES: &[&str] = &[
    "\n",
    "}\n",
    "let first = compute(alpha);\n",
    "let second = compute(beta);\n",
    "  return total;\n",
    "é ",
    "x",
];

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn an_answer_lies_in_the_text_and_is_intact_only_if_equal(
        old in text_of(LINES, 14), new in text_of(LINES, 14), start in 0usize..10, length in 1usize..5
    ) {
        let counts = [&old, &new].map(|text| Version::new(text.clone()).line_count());
        let lines = start.min(counts[0])..(start + length).min(counts[0]);
        match follow(&old, &new, lines.clone()) {
            Intact(now) => prop_assert_eq!(lines_of(&new, now), lines_of(&old, lines)),
            Edited(now) => prop_assert!(!now.is_empty() && now.end <= counts[1]),
            Gone => {}
        }
    }
}
