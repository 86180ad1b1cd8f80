//! The indentation that some lines share, and its removal. A span's start counts as that of a line.

use std::sync::Arc;

use crate::{
    error::Result,
    text::{Eol, Span, Target, Text},
};

/// No more indentation than this many characters is removed.
const DEEPEST: usize = 1024;

/// Removes an indentation from a text that it is given piece by piece.
#[derive(Clone, Hash)]
pub struct Dedenter {
    /// Spaces and tabs.
    indentation: Arc<[u8]>,
    /// How much of it the present line has had, or `None` once that line has gone past it.
    removed: Option<usize>,
}

impl Dedenter {
    /// For the spaces and tabs with which every line of these spans starts, blank lines apart. A tab
    /// never stands for spaces. It reads the spans until it meets a line with none.
    pub fn new(text: &Text<'_>, spans: impl IntoIterator<Item = Span>) -> Result<Self> {
        // What all the lines so far start with. `None` until one is met that is not blank.
        let mut shared = None::<Vec<u8>>;
        let mut buffer = Vec::new();
        for span in spans {
            let mut start = span.start;
            // The indentation of the present line, until something else is met in it.
            let mut own = Some(Vec::new());
            while start.char < span.end.char && shared.as_ref().is_none_or(|all| !all.is_empty()) {
                let piece = text.piece(start, Target::Char(span.end.char), text.piece_size())?;
                for byte in text.normalised(piece, &mut buffer)?.bytes() {
                    narrow_shared(byte, &mut own, &mut shared);
                }
                start = piece.end;
            }
        }
        Ok(Self { indentation: shared.unwrap_or_default().into(), removed: Some(0) })
    }

    /// How many of the first characters of a line are removed.
    pub fn width_in(&self, line: impl Iterator<Item = char>) -> usize {
        line.zip(&*self.indentation).take_while(|(char, byte)| *char == char::from(**byte)).count()
    }

    /// Removes the indentation from the next piece of a span, whose line endings are as stored. A piece may
    /// end anywhere in a line. Each span needs a fresh copy of the dedenter.
    pub fn strip(&mut self, piece: &str, eol: Eol) -> String {
        let mut kept = String::with_capacity(piece.len());
        for char in piece.chars() {
            let expected = self.removed.and_then(|removed| self.indentation.get(removed));
            if expected.is_some_and(|&byte| char::from(byte) == char) {
                self.removed = self.removed.map(|removed| removed + 1);
                continue;
            }
            let ends_a_line = char == '\n' || eol == Eol::Any && matches!(char, '\r' | '\u{85}');
            self.removed = ends_a_line.then_some(0);
            kept.push(char);
        }
        kept
    }
}

/// Adds a byte to the present line's `own` indentation. Where that ends, `shared` is cut down to what the
/// two have in common.
fn narrow_shared(byte: u8, own: &mut Option<Vec<u8>>, shared: &mut Option<Vec<u8>>) {
    match (byte, own.as_mut()) {
        (b'\n', _) => *own = Some(Vec::new()),
        (_, None) => {}
        (b' ' | b'\t', Some(indentation)) if indentation.len() < DEEPEST => indentation.push(byte),
        (b' ' | b'\t', _) => {}
        (_, Some(indentation)) => {
            let shared = shared.get_or_insert_with(|| indentation.clone());
            let common = shared.iter().zip(&*indentation).take_while(|(a, b)| a == b).count();
            shared.truncate(common);
            *own = None;
        }
    }
}
