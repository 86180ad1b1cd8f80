//! Whether a range of characters ends in the middle of a word, as `10` does in `1000`, or `safe` in
//! `unsafe`. A passage that has come to do so no longer says what it said.

use crate::library::{
    error::Result,
    quote,
    text::{Point, Span, Target, Text, saturating_usize},
};

/// No word is followed further than this many characters.
const LONGEST_WORD: u64 = 64;

/// Chinese and Japanese are left out, since nothing in them marks where a word ends.
fn is_word(char: char) -> bool {
    char == '_' || char.is_alphanumeric() && char < '\u{2E80}'
}

/// Whether the place before `chars[at]` is inside a word or a number such as `1.5`. Tokens hash the answer, so it must
/// never change.
fn is_inside(chars: &[char], at: usize) -> bool {
    let char_at =
        |index: Option<usize>| index.and_then(|index| chars.get(index)).copied().unwrap_or(' ');
    let [second_last, last] = [2, 1].map(|back| char_at(at.checked_sub(back)));
    let [next, second] = [0, 1].map(|ahead| char_at(Some(at + ahead)));
    let is_decimal = |[left, point, right]: [char; 3]| {
        left.is_ascii_digit() && point == '.' && right.is_ascii_digit()
    };
    is_word(last) && is_word(next)
        || is_decimal([second_last, last, next])
        || is_decimal([last, next, second])
}

/// The same by the rule for quotes, to which `can't` and `10,000` are one word each.
fn is_inside_for_quotes(chars: &[char], at: usize) -> bool {
    let fold = |char: &char| match char {
        '’' => '\'',
        // These group digits, as a comma does.
        '\u{A0}' | '\u{202F}' => ',',
        _ => char.to_ascii_lowercase(),
    };
    let before = String::from_iter(chars.iter().take(at).map(fold)).len();
    quote::is_inside_a_word(String::from_iter(chars.iter().map(fold)).as_bytes(), before)
}

/// The word that `point` is inside, or the empty span at `point` if it is inside none.
pub fn word_around(text: &Text<'_>, point: Point) -> Result<Span> {
    around(text, point, is_inside)
}

/// As [`word_around`], but it also takes `can't` and `10,000` for one word. So it does with a line of CSV.
pub fn compound_around(text: &Text<'_>, point: Point) -> Result<Span> {
    around(text, point, is_inside_for_quotes)
}

fn around(text: &Text<'_>, point: Point, is_inside: fn(&[char], usize) -> bool) -> Result<Span> {
    let first = point.char.0.saturating_sub(LONGEST_WORD);
    let chars: Vec<char> = text.chars(first..point.char.0 + LONGEST_WORD)?.chars().collect();
    let at = saturating_usize(point.char.0 - first);
    if !is_inside(&chars, at) {
        return Ok(Span { start: point, end: point });
    }
    let start = (0..at).rfind(|&at| !is_inside(&chars, at)).unwrap_or(0);
    let end = (at..chars.len()).find(|&at| !is_inside(&chars, at)).unwrap_or(chars.len());
    Ok(Span {
        start: text.locate(Target::char(first + start as u64))?,
        end: text.locate(Target::char(first + end as u64))?,
    })
}

pub fn is_inside_a_word(text: &Text<'_>, point: Point) -> Result<bool> {
    Ok(word_around(text, point)?.end != point)
}
