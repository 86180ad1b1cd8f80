//! Syntax colouring: says of each character of a source file whether it is a keyword, a comment and so on.
//!
//! | Module | Job |
//! |---|---|
//! | `language` | Which grammar suits a text. |
//! | `cache` | The texts that have been coloured, or are being. |
//! | `process` | Starts a worker process for a text, and takes its results. |
//! | `worker` | What that process does: it alone runs a grammar. |
//! | `class` | The result for one character. |
//!
//! A grammar must read a text from its start, to know whether a line is inside a comment or a string.
//! Whatever goes wrong in that, the text is plain from there on, and no request fails.

mod cache;
mod class;
mod language;
mod process;
pub mod worker;

use std::{
    cell::{Cell, RefCell},
    ops::Range,
    time::{Duration, Instant},
};

pub use class::Class;
pub use language::Language;

use crate::library::{
    error::Result,
    text::{Point, Span, Target, Text, saturating_usize},
};

/// In stored bytes. A larger text is plain.
const LARGEST_TEXT: u64 = 1024 * 1024;
/// How long a page waits for its colours. The worker goes on, so a later page may have them.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// Coloured stretches in a page. Each is an element, and 1,000 lines of code have some 5,000.
const MOST_TOKENS: usize = 16_000;

/// Colours the parts of one text for one page.
pub struct Highlighter<'a> {
    text: &'a Text<'a>,
    language: Language,
    /// The text's path or URL, under which its colours are kept.
    name: &'a str,
    deadline: Instant,
    tokens_left: Cell<usize>,
    prefix: RefCell<Prefix>,
}

/// The whole lines that have been read so far, from the start of the text.
struct Prefix {
    /// Each ends in one LF.
    lines: String,
    end: Point,
}

impl<'a> Highlighter<'a> {
    /// `None` if the text is to be plain: it has no grammar, or is larger than [`LARGEST_TEXT`]. `name` is its
    /// path or URL.
    pub fn new(text: &'a Text<'a>, language: Language, name: &'a str) -> Option<Self> {
        let is_wanted = language.has_grammar() && text.reader().size().available() <= LARGEST_TEXT;
        is_wanted.then(|| Self {
            text,
            language,
            name,
            deadline: Instant::now() + LONGEST_WAIT,
            tokens_left: Cell::new(MOST_TOKENS),
            prefix: RefCell::new(Prefix { lines: String::new(), end: text.start() }),
        })
    }

    /// A class for each of these character positions, or fewer if the rest is to be plain. It may start a worker,
    /// and blocks for at most [`LONGEST_WAIT`] over all calls.
    pub fn classes(&self, chars: Range<u64>) -> Result<Vec<Class>> {
        let last = self.text.locate(Target::char(chars.end.saturating_sub(1)))?;
        let line_end = self.text.locate(Target::line(last.line.0 + 1))?;
        if line_end.byte.0 > LARGEST_TEXT {
            return Ok(Vec::new());
        }
        self.read_to(line_end)?;
        let known = cache::find(self.name, self.language, &self.prefix.borrow().lines);
        let colouring = match known {
            Some(colouring) => colouring,
            None => {
                // One worker then serves every part of the text.
                if self.text.reader().size().known().is_some_and(|size| size <= LARGEST_TEXT) {
                    self.read_to(self.text.end()?)?;
                }
                cache::start(self.name, self.language, &self.prefix.borrow().lines)
            }
        };
        let may_wait =
            || Instant::now() < self.deadline && self.text.reader().before_waiting().is_ok();
        let chars = saturating_usize(chars.start)..saturating_usize(chars.end);
        Ok(self.within_budget(colouring.wait_for(chars, may_wait)))
    }

    /// Cuts `classes` short where the page's [`MOST_TOKENS`] are used up.
    fn within_budget(&self, mut classes: Vec<Class>) -> Vec<Class> {
        let mut kept = 0;
        for token in classes.chunk_by(|one, next| one == next) {
            let cost = usize::from(token[0] != Class::Plain);
            let Some(left) = self.tokens_left.get().checked_sub(cost) else { break };
            self.tokens_left.set(left);
            kept += token.len();
        }
        classes.truncate(kept);
        classes
    }

    /// `end` must be the end of a line.
    fn read_to(&self, end: Point) -> Result<()> {
        let Prefix { lines, end: read } = &mut *self.prefix.borrow_mut();
        if read.char < end.char {
            lines.push_str(&self.text.normalised(Span::new(*read, end)?, &mut Vec::new())?);
            if !lines.ends_with('\n') {
                lines.push('\n');
            }
            *read = end;
        }
        Ok(())
    }
}
