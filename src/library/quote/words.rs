//! Where a match may start and end in folded text. The rules are close to those of Unicode's UAX #29.
//!
//! A match never starts or ends inside a word, a number's digits and separators, or a run of dashes. So `you can`
//! is not in `you can't`. But `'s`, `l'`, a hyphen, a minus, `/`, `:` and an ordinary space all stand between
//! words. In Chinese, Japanese, Thai and other scripts without spaces, a match can start and end at any letter.

use unicode_normalization::char::is_combining_mark;

use super::{
    chars::{first_char, is_unspaced, last_char},
    fold::Folded,
};

/// In bytes: the furthest that these functions look to either side.
pub const REACH: usize = 64;

/// Whether the character at `at` belongs to the one before it, as an accent does.
pub fn splits_a_letter(bytes: &[u8], at: usize) -> bool {
    let is_mark = |char: char| !char.is_ascii() && is_combining_mark(char);
    at > 0 && first_char(&bytes[at..]).is_some_and(is_mark)
}

/// Whether the place before `bytes[at]` is inside a word such as `can't`, or a number such as `10,000` or `.5`.
pub fn is_inside_a_word(bytes: &[u8], at: usize) -> bool {
    let (Some(last), Some(next)) = (last_char(&bytes[..at]), first_char(&bytes[at..])) else {
        return false;
    };
    let (before, after) = (&bytes[..at - last.len_utf8()], &bytes[at + next.len_utf8()..]);
    match (is_word(last), is_word(next)) {
        (true, true) => !ends_in_an_escape_sequence(&bytes[..at]),
        // A word is whole without its `'s`, and after an article such as `l'`.
        (true, false) if next == '\'' => starts_a_word(after) && !is_possessive(after),
        (false, true) if last == '\'' => {
            last_char(before).is_some_and(is_word) && !"aeiouyh".contains(next)
        }
        (false, true) if last == '.' && before.ends_with(b" ") => next.is_numeric(),
        (true, false) => is_a_number(Some(last), next, first_char(after)),
        (false, true) => is_a_number(last_char(before), last, Some(next)),
        (false, false) => false,
    }
}

fn is_word(char: char) -> bool {
    match char {
        '\0'..='\x7F' => char.is_ascii_alphanumeric() || char == '_',
        // The soft hyphen, and the joiners.
        '\u{AD}' | '\u{200C}' | '\u{200D}' | '\u{2060}' => true,
        _ => !is_unspaced(char) && (char.is_alphanumeric() || is_combining_mark(char)),
    }
}

fn starts_a_word(bytes: &[u8]) -> bool {
    first_char(bytes).is_some_and(is_word)
}

fn is_possessive(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"s").is_some_and(|rest| !starts_a_word(rest))
}

/// Whether these are two digits with a decimal point or a separator between them.
fn is_a_number(left: Option<char>, middle: char, right: Option<char>) -> bool {
    matches!(middle, '.' | ',' | '．' | '，' | '\u{66B}' | '\u{66C}')
        && [left, right].iter().all(|digit| digit.is_some_and(char::is_numeric))
}

/// Whether the last letter only ends a terminal's escape sequence, such as `ESC[31m` or `ESC[K`.
fn ends_in_an_escape_sequence(bytes: &[u8]) -> bool {
    let [rest @ .., b'm' | b'k'] = &bytes[bytes.len().saturating_sub(REACH)..] else {
        return false;
    };
    let numbers = rest.iter().rev().take_while(|byte| matches!(byte, b'0'..=b';')).count();
    rest[..rest.len() - numbers].ends_with(b"\x1B[")
}

/// As [`is_inside_a_word`], and also beside the no-break space in `10 000`.
pub fn cuts_a_word(folded: &Folded, at: usize) -> bool {
    let bytes = &folded.bytes;
    let groups_digits = |space: usize| {
        matches!(bytes.get(space.wrapping_sub(1)..), Some([b'0'..=b'9', b' ', b'0'..=b'9', ..]))
            && folded.is_a_narrow_space(space)
    };
    is_inside_a_word(bytes, at) || groups_digits(at) || groups_digits(at.saturating_sub(1))
}
