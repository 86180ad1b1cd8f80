//! The charset that a text names for itself, as XML, HTML, CSS, Python, Ruby, Emacs and Vim do.

use super::Charset;

/// In bytes: how much of a text's start can hold a declaration.
pub const REACH: usize = 1024;

/// `None` if `start` has no declaration, or one of an unknown charset.
pub fn find(start: &[u8]) -> Option<Charset> {
    let start = String::from_utf8_lossy(start).to_ascii_lowercase();
    let label =
        in_markup(start.trim_start()).or_else(|| start.lines().take(2).find_map(in_comment))?;
    // Emacs says `iso-latin-9-unix`.
    let bare = ["-unix", "-dos", "-mac"].iter().find_map(|ending| label.strip_suffix(ending));
    Charset::named(&bare.unwrap_or(label).replace("iso-latin", "latin")).ok()
}

fn in_markup(start: &str) -> Option<&str> {
    if let Some(rest) = start.strip_prefix("@charset") {
        return label_at(rest);
    }
    let outside_comments = start.split("<!--").enumerate().map(|(index, part)| match index {
        0 => part,
        _ => part.split_once("-->").map_or("", |(_, rest)| rest),
    });
    for tag in outside_comments.flat_map(|part| part.split('<')).filter(|_| start.starts_with('<'))
    {
        let attribute = match tag.split_whitespace().next() {
            Some("?xml") => "encoding",
            Some("meta") if !tag.contains(" name=") => "charset",
            _ => continue,
        };
        if let Some((_, rest)) = tag.split('>').next()?.split_once(attribute) {
            return label_at(rest.trim_start().strip_prefix('=')?);
        }
    }
    None
}

/// As `# coding: latin-1`, Emacs's `-*- coding: latin-1 -*-` or Vim's `fileencoding=latin1`.
fn in_comment(line: &str) -> Option<&str> {
    let (before, rest) = line.split_once("coding")?;
    let label = label_at(rest.strip_prefix([':', '='])?)?;
    // Python would take any comment, but in a sentence the word may mean something else.
    let is_pythons = before.trim_start().starts_with('#') && line.trim_end().ends_with(label);
    (is_pythons || before.contains("-*-") || before.contains("vim:")).then_some(label)
}

fn label_at(text: &str) -> Option<&str> {
    let is_of_a_label = |char: char| char.is_ascii_alphanumeric() || "-_.".contains(char);
    text.trim_start_matches([' ', '\t', '"', '\'']).split(|char| !is_of_a_label(char)).next()
}
