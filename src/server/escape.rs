//! Makes names and paths safe to put in a URL, a message or a terminal.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use crate::server::paths::RelativePath;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Percent-encodes all but RFC 3986's unreserved characters, for one path segment or query value.
pub fn escape_url(bytes: &[u8]) -> String {
    percent_encode(bytes, RESERVED).to_string()
}

/// A path as `Text-Location` and JSON give it: from the root, and percent-encoded.
pub fn location(path: &RelativePath) -> String {
    format!("/{}", escape_path(path.as_bytes()))
}

/// As [`escape_url`], for a path, whose slashes stay.
pub fn escape_path(path: &[u8]) -> String {
    Vec::from_iter(path.split(|&byte| byte == b'/').map(escape_url)).join("/")
}

/// A name with the characters escaped, as in `\n` or `\u{202e}`, that could hide or reorder the rest of
/// it. It does not escape HTML.
pub fn visible(name: &str) -> String {
    let mut shown = String::new();
    for char in name.chars() {
        if char.is_control() || is_invisible(char) {
            shown.extend(char.escape_default());
        } else {
            shown.push(char);
        }
    }
    shown
}

/// Whether a character would not show, or would reorder its neighbours. Joiners and variation selectors do
/// not count, since emoji and many scripts need them.
pub fn is_invisible(char: char) -> bool {
    char.is_control() && !matches!(char, '\t' | '\n')
        || matches!(char,
            '\u{061C}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}'
            | '\u{2060}'..='\u{2069}' | '\u{FEFF}' | '\u{FFF9}'..='\u{FFFB}')
}
