//! Where a match may start and end in folded text. The rules are close to those of Unicode's UAX #29.

use unicode_normalization::char::is_combining_mark;

use super::chars::{first_char, is_unspaced, last_char};

/// In bytes: the furthest that these functions look to either side.
pub const REACH: usize = 32;

/// Whether the character at `at` belongs to the one before it, as an accent does.
pub fn splits_a_letter(bytes: &[u8], at: usize) -> bool {
    let is_mark = |char: char| !char.is_ascii() && is_combining_mark(char);
    at > 0 && first_char(&bytes[at..]).is_some_and(is_mark)
}

/// Whether the place before `bytes[at]` is inside a word such as `can't`, or a number such as `10,000`.
pub fn is_inside_a_word(bytes: &[u8], at: usize) -> bool {
    let (Some(last), Some(next)) = (last_char(&bytes[..at]), first_char(&bytes[at..])) else {
        return false;
    };
    match (is_word(last), is_word(next)) {
        (true, true) => !ends_in_a_colour(&bytes[..at]),
        (true, false) => joins(bytes, at),
        (false, true) => joins(bytes, at - 1),
        (false, false) => false,
    }
}

fn is_word(char: char) -> bool {
    if char.is_ascii() {
        return char.is_ascii_alphanumeric() || char == '_';
    }
    !is_unspaced(char) && (char.is_alphanumeric() || is_combining_mark(char))
}

/// Whether `bytes[at]` is punctuation that makes one word of its neighbours. A word is whole without its `'s`.
fn joins(bytes: &[u8], at: usize) -> bool {
    let are = |test: fn(char) -> bool| {
        last_char(&bytes[..at]).is_some_and(test) && first_char(&bytes[at + 1..]).is_some_and(test)
    };
    match bytes[at] {
        b'.' | b',' => are(char::is_numeric),
        b'\'' => are(is_word) && !is_possessive(bytes, at + 1),
        _ => false,
    }
}

/// Whether `bytes[at]` is an `s` that ends a word.
fn is_possessive(bytes: &[u8], at: usize) -> bool {
    bytes[at] == b's' && !first_char(&bytes[at + 1..]).is_some_and(is_word)
}

/// Whether the last `m` only ends a terminal's escape sequence, such as `ESC[31m`.
fn ends_in_a_colour(bytes: &[u8]) -> bool {
    let Some(rest) = bytes[bytes.len().saturating_sub(REACH)..].strip_suffix(b"m") else {
        return false;
    };
    let numbers = rest.iter().rev().take_while(|byte| matches!(byte, b'0'..=b';')).count();
    rest[..rest.len() - numbers].ends_with(b"\x1B[")
}
