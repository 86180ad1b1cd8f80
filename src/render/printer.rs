//! Prints lines as grep does: with their numbers, and without escape sequences if that is asked.

use std::fmt::Write;

use crate::{
    ansi::{self, Rejoiner},
    text::Eol,
};

/// What stands between two groups of lines that are not next to each other.
pub const SEPARATOR: &str = "--\n";

/// How lines are to look. The default is as they are stored.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LineStyle {
    pub has_numbers: bool,
    pub strips_ansi: bool,
    /// Whether a last line with no ending is given one.
    pub ends_lines: bool,
}

/// Prints lines in a row, which it is given piece by piece.
#[derive(Clone, Hash)]
pub struct Printer {
    style: LineStyle,
    /// What follows a number.
    mark: char,
    /// The position of the present line.
    line: u64,
    is_in_a_line: bool,
    rejoiner: Rejoiner,
}

impl Printer {
    /// For lines from the position `line` on.
    pub fn new(style: LineStyle, line: u64, is_context: bool) -> Self {
        let mark = if is_context { '-' } else { ':' };
        Self { style, mark, line, is_in_a_line: false, rejoiner: Rejoiner::default() }
    }

    /// Adds the next piece, which has its line endings as stored, to `output`.
    pub fn print(&mut self, piece: &str, is_last: bool, eol: Eol, output: &mut String) {
        let LineStyle { has_numbers, strips_ansi, ends_lines } = self.style;
        if has_numbers || strips_ansi {
            for line in eol.lines(piece) {
                if has_numbers && !self.is_in_a_line {
                    let _ = write!(output, "{}{}", self.line + 1, self.mark);
                }
                self.is_in_a_line = !eol.ends(line);
                self.line += u64::from(!self.is_in_a_line);
                if strips_ansi {
                    *output +=
                        &ansi::strip(&self.rejoiner.push(line, is_last || !self.is_in_a_line));
                } else {
                    *output += line;
                }
            }
        } else if !piece.is_empty() {
            *output += piece;
            self.is_in_a_line = !eol.ends(piece);
        }
        if is_last && ends_lines && self.is_in_a_line {
            output.push('\n');
        }
    }
}
