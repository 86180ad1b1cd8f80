//! What a terminal acts on and does not show: escape sequences, and the overstriking of manual pages.
//!
//! No sequence reaches past the end of its line, and an unfinished one is ordinary text.

use std::{borrow::Cow, ops::Range};

const BACKSPACE: u8 = 0x08;
const ESC: u8 = 0x1B;
/// In bytes, of the text in a sequence such as a link's. That is enough for the longest usual URL.
const LONGEST_STRING: usize = 2100;
/// No sequence is longer, in bytes, with the character that must follow it.
pub const LONGEST: usize = LONGEST_STRING + 8;

/// Where the sequences in `text` are, in bytes and in order.
pub fn sequences(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut done = 0;
    memchr::memchr2_iter(ESC, BACKSPACE, text.as_bytes()).filter_map(move |at| {
        let sequence = match text.as_bytes()[at] {
            _ if at < done => return None,
            ESC => at..at + escape_length(&text.as_bytes()[at..])?,
            _ => at - overstruck(&text[done..at], &text[at + 1..])?.len_utf8()..at + 1,
        };
        done = sequence.end;
        Some(sequence)
    })
}

/// Whether there may be any sequence among bytes in which ASCII stands for itself.
pub fn may_have_sequences(bytes: &[u8]) -> bool {
    memchr::memchr2(ESC, BACKSPACE, bytes).is_some()
}

/// `text` without its sequences.
pub fn strip(text: &str) -> Cow<'_, str> {
    let (mut shown, mut done) = (String::new(), 0);
    for sequence in sequences(text) {
        shown.reserve(text.len() - done);
        shown += &text[done..sequence.start];
        done = sequence.end;
    }
    if done == 0 { text.into() } else { (shown + &text[done..]).into() }
}

/// Maps a range of bytes in [`strip`]'s result back to `text`. The range that it gives has no sequence at
/// either end.
pub fn unstripped(text: &str, shown: Range<usize>) -> Range<usize> {
    let Range { mut start, mut end } = shown;
    for sequence in sequences(text) {
        if sequence.start <= start {
            start += sequence.len();
            end += sequence.len();
        } else if sequence.start < end {
            end += sequence.len();
        } else {
            break;
        }
    }
    start..end
}

/// The text that a sequence carries, such as a link's target or a window's title. `None` if it has none.
pub fn payload(sequence: &str) -> Option<&str> {
    let string = sequence.strip_prefix('\x1B')?.strip_prefix([']', 'P', '_', '^', 'X'])?;
    let string = string.strip_suffix("\x1B\\").unwrap_or(string.trim_end_matches('\x07'));
    // `8;;` ends a link, and shells mark their prompts with `133;…`.
    let is_empty = matches!(string, "" | "8;;" | "133;A" | "133;B" | "133;C" | "133;D");
    (!is_empty).then_some(string)
}

/// Moves the boundaries between the pieces of a text, so that no sequence is split between two.
#[derive(Clone, Default, Hash)]
pub struct Rejoiner {
    held: String,
}

impl Rejoiner {
    /// Takes the next piece, and returns the text that is safe to strip now. Unless the piece ends in an LF or
    /// `is_last`, its end is held back for the next call.
    pub fn push<'a>(&mut self, piece: &'a str, is_last: bool) -> Cow<'a, str> {
        if self.held.is_empty() && (is_last || piece.ends_with('\n')) {
            return piece.into();
        }
        let mut text = std::mem::take(&mut self.held) + piece;
        if !is_last {
            let last_line = text.rfind('\n').map_or(0, |at| at + 1);
            let mut cut =
                text.floor_char_boundary(text.len().saturating_sub(LONGEST)).max(last_line);
            // An overstrike depends on the character after it too.
            let open: Vec<_> = sequences(&text[last_line..])
                .take_while(|found| last_line + found.start < cut)
                .collect();
            for sequence in open.iter().rev() {
                if last_line + sequence.end >= cut {
                    cut = last_line + sequence.start;
                }
                // A line of nothing but sequences must not be held whole.
                if text.len() - cut > 3 * LONGEST {
                    break;
                }
            }
            self.held = text.split_off(cut);
        }
        text.into()
    }
}

/// The length in bytes of the escape sequence that `bytes` start with, if they do. The first byte must be ESC.
fn escape_length(bytes: &[u8]) -> Option<usize> {
    let run = |from: usize, most: usize, fits: fn(&u8) -> bool| {
        from + bytes[from..].iter().take(most).take_while(|byte| fits(byte)).count()
    };
    let is_intermediate = |byte: &u8| matches!(byte, b' '..=b'/');
    match *bytes.get(1)? {
        b'[' => {
            let last = run(run(2, 96, |byte| matches!(byte, b'0'..=b'?')), 2, is_intermediate);
            // Under screen and tmux, `tput sgr0` ends in SI.
            let has_si = bytes[last..].starts_with(b"m\x0F");
            matches!(bytes.get(last)?, b'@'..=b'~').then_some(last + 1 + usize::from(has_si))
        }
        b']' | b'P' | b'_' | b'^' | b'X' => {
            let end = run(2, LONGEST_STRING, |byte| !byte.is_ascii_control());
            let has_nel = memchr::memmem::find(&bytes[..end], "\u{85}".as_bytes()).is_some();
            match bytes[end..] {
                _ if has_nel => None,
                [0x07, ..] => Some(end + 1),
                [ESC, b'\\', ..] => Some(end + 2),
                _ => None,
            }
        }
        b'(' | b')' | b'*' | b'+' | b'#' | b'%' => {
            matches!(bytes.get(2)?, b'0'..=b'~').then_some(3)
        }
        b'7' | b'8' | b'=' | b'>' | b'c' | b'M' => Some(2),
        _ => None,
    }
}

/// The character before a backspace, if striking it over loses nothing: the same one follows, which
/// makes it bold, or it is an underscore, which underlines.
fn overstruck(before: &str, after: &str) -> Option<char> {
    let (under, over) = (before.chars().next_back()?, after.chars().next()?);
    (!over.is_control() && (under == over || under == '_')).then_some(under)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, text_of};

    #[test]
    fn what_is_left_is_what_a_terminal_shows() {
        for (text, shown) in [
            ("\x1b[1;31mERROR\x1b[m\x0f: \x1b(B\x1b[2Kfull", "ERROR: full"),
            (
                "\x1b]8;;http://é.test\x1b\\link\x1b]8;;\x1b\\ \x1b]0;title\x07\x1b_bk;t=1\x07.",
                "link .",
            ),
            ("N\x08NA\x08A _\x08é", "NA é"),
            ("no\x08\x08ok", "no\x08\x08ok"),
            ("\x1b]0;title\nnext\x07", "\x1b]0;title\nnext\x07"),
            ("\x1b[31\nmore \x1b", "\x1b[31\nmore \x1b"),
        ] {
            assert_eq!(strip(text), shown);
        }
    }

    #[test]
    fn a_place_in_the_shown_text_is_found_in_the_stored_one() {
        let text = "\x1b[1mab\x1b[0mcd\x1b[1me";
        assert_eq!(&text[unstripped(text, 0..2)], "ab");
        assert_eq!(&text[unstripped(text, 1..4)], "b\x1b[0mcd");
        assert_eq!(unstripped(text, 2..2), 10..10);
    }

    const PIECES: &[&str] = &[
        "a",
        "é",
        "_",
        "\x08",
        "\x1b",
        "[1m",
        "\x0f",
        "]8;;",
        "\x07",
        "\x1b\\",
        "\x1b[0m",
        "lorem ipsum dolor ",
    ];

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn pieces_are_stripped_as_the_whole_is(text in text_of(PIECES, 2500), size in 1usize..900) {
            let (mut rejoiner, mut shown) = (Rejoiner::default(), String::new());
            for piece in text.chars().collect::<Vec<_>>().chunks(size) {
                shown += &strip(&rejoiner.push(&String::from_iter(piece), false));
            }
            shown += &strip(&rejoiner.push("", true));
            prop_assert_eq!(shown, strip(&text));
        }
    }
}
