//! Catches the misspelt names of parameters.

use super::fragment::is_range;
use crate::{
    error::{Result, quoted},
    options::{Pairs, Role, bad, declared},
};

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
