//! Ranges and numbers as people say them. The RFC counts from zero, between lines; people do not.

use crate::library::{
    fragment::{Selector, Unit},
    text::Span,
};

/// `14,000,000`
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// `1 line` or `1,200 lines`
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// `1 matching line` or `3 entries`. `kind` is empty, or ends in a space.
pub fn hits(number: u64, kind: &str, are_entries: bool) -> String {
    match are_entries {
        false => counted(number, &format!("{kind}line")),
        true => {
            format!("{} {kind}{}", grouped(number), if number == 1 { "entry" } else { "entries" })
        }
    }
}

/// `line 11` or `lines 11–20`, from one-based numbers.
pub fn numbered(noun: &str, first: u64, last: u64) -> String {
    if first == last {
        format!("{noun} {}", grouped(first))
    } else {
        format!("{noun}s {}–{}", grouped(first), grouped(last))
    }
}

/// A range in words, such as `lines 11–20` or `after character 5, in line 1`. `span` is where it resolved to.
pub fn range(selector: Selector, span: Span) -> String {
    let (start, end) = selector.bounds();
    let line = grouped(span.start.line.0 + 1);
    match selector.unit {
        _ if end == 0 => "the start of the text".to_owned(),
        Unit::Line if start == end => format!("after line {}", grouped(start)),
        Unit::Line => numbered("line", start + 1, end),
        Unit::Char if start == end => format!("after character {}, in line {line}", grouped(start)),
        Unit::Char if span.start.line == span.end.line => {
            format!("{}, in line {line}", numbered("character", start + 1, end))
        }
        Unit::Char => format!("{}, from line {line}", numbered("character", start + 1, end)),
    }
}

/// A value of `Text-Integrity`, for a reader who has never heard of checks.
pub fn verdict(name: &str) -> &'static str {
    match name {
        "verified" => "Unchanged",
        "moved" => "Unchanged, but moved",
        "edited" => "Edited",
        "failed" => "Text has changed",
        _ => "Not checked",
    }
}

/// A one-line error as a sentence: with a capital letter and a full stop.
pub fn sentence(message: &str) -> String {
    let mut chars = message.chars();
    match chars.next() {
        Some(first) => format!("{}{}.", first.to_uppercase(), chars.as_str()),
        None => ".".to_owned(),
    }
}
