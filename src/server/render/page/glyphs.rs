//! Says how each character of a text is to look.
//!
//! Control characters and bidi overrides become labels. A terminal's sequence that carries text leaves a sign, `↗`
//! for a link and `⋯` for any other, whose tooltip has that text.

use super::sgr::Style;
use crate::server::{ansi, escape::is_invisible, syntax::Class};

/// How a character is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Appearance {
    Text(Style),
    /// Part of an escape sequence that only a terminal would act on. Hidden while colours are on.
    Escape,
    /// Part of an escape sequence that carries text of its own. It is hidden likewise, behind a sign.
    Command {
        is_first: bool,
    },
    /// It would not show, or would reorder its neighbours, so it gets a label.
    Invisible,
    LineEnding,
}

/// A character, with how it is drawn and its syntax class.
#[derive(Clone, Copy)]
pub struct Glyph {
    pub char: char,
    pub appearance: Appearance,
    pub class: Class,
}

/// One glyph for each character of a text whose line endings are normalised.
pub fn glyphs(text: &str) -> Vec<Glyph> {
    let (mut glyphs, mut style, mut done) = (Vec::new(), Style::default(), 0);
    let mut overstruck = None;
    let mut add = |char, appearance| glyphs.push(Glyph { char, appearance, class: Class::Plain });
    for sequence in ansi::sequences(text).chain(std::iter::once(text.len()..text.len())) {
        for char in text[done..sequence.start].chars() {
            let style = overstruck.take().unwrap_or(style);
            match char {
                '\n' => add(char, Appearance::LineEnding),
                _ if is_invisible(char) => add(char, Appearance::Invisible),
                _ => add(char, Appearance::Text(style)),
            }
        }
        done = sequence.end;
        let sequence = &text[sequence];
        style.apply(sequence);
        overstruck =
            sequence.ends_with('\x08').then(|| overstruck.unwrap_or(style).overstruck(sequence));
        let has_text = ansi::payload(sequence).is_some();
        for (at, char) in sequence.char_indices() {
            add(
                char,
                if has_text {
                    Appearance::Command { is_first: at == 0 }
                } else {
                    Appearance::Escape
                },
            );
        }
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
