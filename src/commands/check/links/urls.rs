//! Finds URLs by their fragments, and then looks at the markup around each.

use std::ops::Range;

use super::{LinkRange, Markup, ParsedLink, Syntax, line_around, range_of};

/// A label is looked for no further away, in bytes.
const LONGEST_LABEL: usize = 300;

/// The URLs with line or character fragments whose `#` lies `within` some whole lines of a doc, in order.
pub fn scan(text: &str, within: Range<usize>, markup: Markup) -> Vec<ParsedLink> {
    let mut found = Vec::new();
    for hash in memchr::memchr_iter(b'#', &text.as_bytes()[within.clone()]) {
        found.extend(at_hash(text, within.start + hash, markup));
    }
    found
}

/// The link whose fragment follows the `#` at the offset `hash`, if it is a link to lines.
fn at_hash(text: &str, hash: usize, markup: Markup) -> Option<ParsedLink> {
    let rest = &text[hash + 1..];
    if !["L", "line=", "char="].iter().any(|start| rest.starts_with(start)) {
        return None;
    }
    let is_of_a_fragment =
        |char: char| char.is_alphanumeric() && char < '\u{2E80}' || "=,;&-_".contains(char);
    let mut fragment = rest.split(|char| !is_of_a_fragment(char)).next()?;
    let closer = rest[fragment.len()..].chars().next().unwrap_or('\n');
    if closer.is_whitespace() && !fragment.ends_with("=,") {
        // In prose, these belong to the sentence.
        fragment = fragment.trim_end_matches([',', ';', '_']);
    }
    let ranges = LinkRange::of_fragment(text, fragment)?;

    let mut url = &text[line_around(text, hash).start..hash];
    url = &url[start_of_url(url, closer, markup)..];
    // In prose, a URL may touch the word before it.
    if !text[..range_of(text, url).start].ends_with(['(', '<', '"', '\''])
        && let Some(start) = url
            .find("https://")
            .filter(|&start| !url[..start].contains('/') && !url.starts_with("link:"))
    {
        url = &url[start..];
    }
    let after = &text[range_of(text, fragment).end..];
    let mut before = &text[..range_of(text, url).start];
    if markup == Markup::AsciiDoc
        && let Some(bare) = url.strip_prefix("link:")
    {
        (before, url) = (&text[..range_of(text, bare).start], bare);
    }
    let (syntax, label) = match markup_around(before, after, markup) {
        Some(found) => found,
        None if url.starts_with("https://") || url.starts_with("http://") => (Syntax::Url, None),
        None => return None,
    };
    let address = range_of(text, url.split('?').next()?);
    let mut labels = Vec::from_iter(label.map(|label| range_of(text, label)));
    let is_a_definition = before.trim_end_matches(['<', ' ', '\t', '\n']).ends_with("]:");
    let names = if is_a_definition { labels.clone() } else { Vec::new() };
    if markup == Markup::Markdown {
        labels.extend(title(after).map(|title| range_of(text, title)));
    }
    (!address.is_empty()).then_some(ParsedLink { syntax, address, ranges, labels, names })
}

/// The title in quotes that may follow a URL in Markdown.
fn title(after: &str) -> Option<&str> {
    let title = after.trim_start_matches('>').strip_prefix(" \"")?;
    let title = &title[..title.floor_char_boundary(LONGEST_LABEL)];
    Some(title.split_once('"')?.0).filter(|title| !title.contains('\n'))
}

/// Where the URL starts that `line` ends with. `closer` is the character after its fragment.
fn start_of_url(line: &str, closer: char, markup: Markup) -> usize {
    // Between quotes or angle brackets, it may have spaces.
    let opener = match closer {
        '"' | '\'' => line.rfind(closer).filter(|&at| line[..at].trim_end().ends_with('=')),
        '>' => {
            line.rfind('<').filter(|&at| markup != Markup::Html && !line[at..].contains("href="))
        }
        _ => None,
    };
    if let Some(at) = opener {
        return at + 1;
    }
    let mut depth = 0;
    for (at, char) in line.char_indices().rev() {
        let start = at + char.len_utf8();
        match char {
            ')' | ']' => depth += 1,
            '(' | '[' if depth > 0 => depth -= 1,
            '(' | '[' | '<' | '>' | '"' | '`' | '|' | '*' => return start,
            '\'' if closer == '\'' => return start,
            '=' if line[..at].ends_with("href") || line[..at].ends_with("HREF") => return start,
            ':' if line[..at].ends_with(']') => return start,
            _ if char.is_whitespace() => return start,
            _ => {}
        }
    }
    0
}

/// The markup that makes a link of a URL, and its label. `None` if the URL stands bare.
fn markup_around<'a>(
    before: &'a str,
    after: &'a str,
    markup: Markup,
) -> Option<(Syntax, Option<&'a str>)> {
    let before = &before[before.floor_char_boundary(before.len().saturating_sub(LONGEST_LABEL))..];
    let after = &after[..after.floor_char_boundary(LONGEST_LABEL)];
    let opener = before.strip_suffix('<').unwrap_or(before).trim_end();
    let label = match markup {
        Markup::Markdown if opener.ends_with("](") => {
            return Some((Syntax::InlineUrl, in_brackets(opener.strip_suffix("](")?)));
        }
        Markup::Markdown if opener.ends_with("]:") => in_brackets(opener.strip_suffix("]:")?),
        Markup::RestructuredText if before.ends_with('<') && after.starts_with(">`_") => {
            opener.rsplit('`').next()
        }
        Markup::RestructuredText if is_rst_target(opener) => None,
        Markup::AsciiDoc
            if after.starts_with('[') && (before.ends_with("link:") || !before.ends_with(':')) =>
        {
            after[1..].split_once(']').map(|(label, _)| label)
        }
        _ if is_in_an_attribute(before) => {
            let content = after.split_once('>').and_then(|(_, content)| content.split_once("</a>"));
            content.map(|(label, _)| label).filter(|label| !label.contains("<a "))
        }
        _ => return None,
    };
    Some((Syntax::Url, label))
}

/// What follows the `[` that `text` leaves open.
fn in_brackets(text: &str) -> Option<&str> {
    let mut depth = 0;
    for (at, char) in text.char_indices().rev() {
        match char {
            ']' => depth += 1,
            '[' if depth == 0 => return Some(&text[at + 1..]),
            '[' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// `.. _name: URL`, `__ URL`, or an image's `:target: URL`.
fn is_rst_target(before: &str) -> bool {
    let line = before.rsplit('\n').next().unwrap_or(before).trim_start();
    line.starts_with(".. _") && line.ends_with(':') || matches!(line, "__" | ":target:")
}

/// Whether `before` ends in the start of a tag's `href` or `src`.
pub fn is_in_an_attribute(before: &str) -> bool {
    let Some(name) = before.trim_end_matches(['"', '\'']).trim_end().strip_suffix('=') else {
        return false;
    };
    let name = name.trim_end().rsplit(char::is_whitespace).next().unwrap_or(name);
    let is_in_a_tag = before.rfind('<') > before.rfind('>') || !before.contains(['<', '>']);
    is_in_a_tag && (name.eq_ignore_ascii_case("href") || name.eq_ignore_ascii_case("src"))
}
