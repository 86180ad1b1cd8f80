//! The indentation that some lines share.
//!
//! Several ranges lose the same amount, and a search goes by the lines that are printed. `raw`, `json` and
//! `selectors` refuse `dedent`, since it would falsify their bytes and positions. So does `follow`, which has no last
//! line.

use std::sync::Arc;

use crate::library::{
    error::Result,
    text::{Point, Span, Target, Text},
};

/// No more indentation than this many characters is removed.
const DEEPEST: usize = 1024;

/// Where dedenting a span begins. If it has several lines and only indentation before it, that is its line's
/// start, so that a block which was selected from its first word stays in line.
pub fn before_indentation(text: &Text<'_>, span: Span) -> Result<Point> {
    let position = span.start;
    if span.end.line == position.line {
        return Ok(position);
    }
    let line_start = text.locate(Target::line(position.line.0))?;
    if !(1..=DEEPEST as u64).contains(&position.char.0.saturating_sub(line_start.char.0)) {
        return Ok(position);
    }
    let before = text.take_decoded(Span::new(line_start, position)?)?;
    Ok(if before.iter().all(|byte| b" \t".contains(byte)) { line_start } else { position })
}

/// Spaces and tabs.
#[derive(Clone, Hash)]
pub struct Indentation(Arc<[u8]>);

impl Indentation {
    /// How many of these characters are to be removed, after `removed` others of their line.
    pub fn width_in(&self, removed: usize, line: impl Iterator<Item = char>) -> usize {
        line.zip(&self.0[removed..]).take_while(|(char, byte)| *char == char::from(**byte)).count()
    }
}

/// Finds the spaces and tabs with which every line starts, blank lines apart. A tab never stands for spaces.
#[derive(Default)]
pub struct IndentationFinder {
    /// What all the lines so far start with. `None` until one is met that is not blank.
    shared: Option<Vec<u8>>,
    /// The indentation of the present line.
    own: Vec<u8>,
    is_past_indentation: bool,
}

impl IndentationFinder {
    /// Takes the next text, in which each line ending is an LF. It may end anywhere in a line.
    pub fn add(&mut self, text: &str) {
        for byte in text.bytes() {
            match byte {
                b'\n' => {
                    self.own.clear();
                    self.is_past_indentation = false;
                }
                _ if self.is_past_indentation => {}
                b' ' | b'\t' if self.own.len() < DEEPEST => self.own.push(byte),
                b' ' | b'\t' => {}
                _ => {
                    let shared = self.shared.get_or_insert_with(|| self.own.clone());
                    let common = shared.iter().zip(&self.own).take_while(|(a, b)| a == b).count();
                    shared.truncate(common);
                    self.is_past_indentation = true;
                }
            }
        }
    }

    /// Whether a line has had no indentation, so that further lines can change nothing.
    pub fn is_settled(&self) -> bool {
        self.shared.as_ref().is_some_and(Vec::is_empty)
    }

    pub fn finish(self) -> Indentation {
        Indentation(self.shared.unwrap_or_default().into())
    }
}
