//! Says how each character of a text is to look.

use super::ansi::{self, Style};
use crate::syntax::Class;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Text(Style),
    /// Part of an escape sequence that only a terminal would act on. Hidden while colours are on.
    Escape,
    /// Part of an escape sequence that carries text of its own, which is never hidden.
    Command,
    /// It would not show, or would reorder its neighbours, so it gets a label.
    Invisible,
    LineEnding,
}

#[derive(Clone, Copy)]
pub struct Glyph {
    pub char: char,
    pub look: Look,
    pub class: Class,
}

/// Joiners and variation selectors are left out, since emoji and many scripts need them.
pub fn is_invisible(char: char) -> bool {
    char.is_control() && !matches!(char, '\t' | '\n')
        || matches!(char,
            '\u{061C}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}'
            | '\u{2060}'..='\u{2069}' | '\u{FEFF}' | '\u{FFF9}'..='\u{FFFB}')
}

/// One glyph for each character of a text whose line endings are normalised.
pub fn glyphs(text: &str) -> Vec<Glyph> {
    let (mut glyphs, mut style, mut rest) = (Vec::new(), Style::default(), text);
    while let Some(char) = rest.chars().next() {
        if let Some(sequence) = (char == '\x1B').then(|| ansi::sequence(rest)).flatten() {
            style.apply(sequence);
            let look = if sequence.starts_with("\x1B]") { Look::Command } else { Look::Escape };
            glyphs.extend(sequence.chars().map(|char| Glyph { char, look, class: Class::Plain }));
            rest = &rest[sequence.len()..];
            continue;
        }
        let look = match char {
            '\n' => Look::LineEnding,
            _ if is_invisible(char) => Look::Invisible,
            _ => Look::Text(style),
        };
        glyphs.push(Glyph { char, look, class: Class::Plain });
        rest = &rest[char.len_utf8()..];
    }
    glyphs
}

/// The label of an invisible character.
pub fn label(char: char) -> String {
    const C0: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 \
        NAK SYN ETB CAN EM SUB ESC FS GS RS US";
    C0.split(' ')
        .nth(char as usize)
        .map_or_else(|| format!("U+{:04X}", u32::from(char)), str::to_owned)
}
