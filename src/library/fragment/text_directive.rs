//! The fragments that browsers make, which name words and not a range.

use crate::library::error::{Error, Kind};

/// The error for a browser's `:~:text=PREFIX-,START,END,-SUFFIX`, with the quote that its start makes. Decoding has
/// made the commas in the words look like those between the parts, but a space or a digit follows the former.
pub fn error(directive: &str) -> Error {
    let mut words = directive.split("&text=").next().unwrap_or_default();
    words = words.split_once("-,").map_or(words, |(_, rest)| rest);
    let is_between_parts =
        |at: &usize| !words[at + 1..].starts_with(|next: char| next == ' ' || next.is_numeric());
    let end = words.match_indices(',').map(|(at, _)| at).find(is_between_parts);
    let words = &words[..end.unwrap_or(words.len())];
    let mut parameter = String::from("quote=");
    for byte in words[..words.floor_char_boundary(1024)].bytes() {
        match byte {
            b'-' | b'.' | b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
                parameter.push(byte.into())
            }
            _ => parameter += &format!("%{byte:02X}"),
        }
    }
    let cause = "a fragment with :~:text= is a browser's own, and names no range";
    Kind::FragmentSyntax
        .because(format!("{cause}; to find those words, use {parameter}"))
        .in_library(format_args!("{cause}; give its words to Document::find"))
}
