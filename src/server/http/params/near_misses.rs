//! Catches the names of parameters that are misspelt, or guessed.

use super::fragment::is_range;
use crate::{
    library::error::{Result, quoted},
    server::options::{Pairs, Role, bad, declared},
};

/// The words that people guess, and what to write for each. Links have them, so they cannot be refused.
const GUESSES: [(&str, &str); 6] = [
    ("grep", "to search, write find= or regex="),
    ("search", "to search, write find= or regex="),
    ("head", "for the first ten lines, write line=0,10"),
    ("byte", "for a range of characters, write char=10,20"),
    ("since", "for the entries from a time on, write during=12:00.."),
    ("until", "for the entries up to a time, write during=..12:05"),
];

/// What to tell the reader of the first guessed parameter, if there is one. A page has a `since` of its own.
pub fn guessed(pairs: &Pairs<'_>, is_for_a_page: bool) -> Option<String> {
    let is_own = |name: &str| is_for_a_page && name == declared::SINCE.name;
    let (name, cure) = GUESSES.iter().find(|(name, _)| pairs.has(name) && !is_own(name))?;
    Some(format!("there is no parameter {name}, so it was ignored; {cure}"))
}

/// Unknown parameters are ignored, but a misspelt one must not yield the whole text as a slice.
pub fn refuse_near_misses(pairs: &Pairs<'_>) -> Result<()> {
    for pair in &pairs.0 {
        if declared::named(&pair.name).is_some() || is_range(&pair.name) {
            continue;
        }
        // `&amp;` is how an `&` looks when it was copied out of HTML.
        let name = pair.name.trim_matches([' ', '+', '#', '?']).to_ascii_lowercase();
        let name = name.strip_prefix("amp;").unwrap_or(&name);
        if let Some(lines) = name
            .strip_prefix("lines-")
            .filter(|rest| rest.starts_with(|char: char| char.is_ascii_digit()))
        {
            let ranges: Vec<_> =
                lines.split(',').map(|range| format!("L{}", range.replace(':', "-L"))).collect();
            return Err(bad(format!(
                "{} is Bitbucket's form of a range; write {}",
                quoted(&pair.name),
                quoted(&ranges.join("&"))
            )));
        }
        let name = name.split(['=', ':']).next().unwrap_or(name);
        let meant = match name.strip_suffix('s').unwrap_or(name) {
            _ if matches!(name.as_bytes(), [b'l', b'0'..=b'9', ..]) && !pair.raw.contains('=') => {
                Some("line")
            }
            "character" => Some("char"),
            "regexp" => Some("regex"),
            "entry" => Some("entries"),
            "time_format" | "timeformat" => Some("time-format"),
            "encoding" => Some("charset"),
            singular => declared::named(name)
                .or(declared::named(singular))
                .filter(|option| !option.has(Role::CommonName))
                .map(|option| option.name),
        };
        if let Some(meant) = meant {
            return Err(bad(format!(
                "there is no parameter {}; did you mean {meant}=?",
                quoted(&pair.name)
            )));
        }
    }
    Ok(())
}
