//! The tests of version B, and the texts and helpers that they share.

mod following;
mod format;
mod properties;

use crate::{
    library::{
        passage::tests::{self, follow, numbered, resolved},
        resolve::Pin,
        text::TextCache,
    },
    testing::Random,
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
