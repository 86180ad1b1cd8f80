//! Marks the matches in a search's output, in grep's colours.

use std::{
    io::{self, IsTerminal, Write},
    sync::Arc,
};

use super::is_dumb_terminal;
use crate::{library::text::Eol, server::search::Search};

const MATCH: &str = "\x1B[1;31m";
const NAME: &str = "\x1B[35m";
const NUMBER: &str = "\x1B[32m";
const MARK: &str = "\x1B[36m";
const RESET: &str = "\x1B[m";
/// In bytes. A longer line is passed on as it is.
const LONGEST_LINE: usize = 1024 * 1024;

/// Standard output, in colour if that is wanted.
pub struct Terminal {
    search: Option<Search>,
    has_numbers: bool,
    eol: Eol,
    /// In a search of a folder, the name that stands before the lines which come next.
    pub label: Arc<str>,
    /// The start of a line whose end has not come yet.
    held: Vec<u8>,
    /// Whether the start of the present line has been printed, so that its rest is passed on as it is.
    is_in_a_line: bool,
}

impl Terminal {
    /// `search` is given if the output is its lines, as text.
    pub fn new(search: Option<Search>, has_numbers: bool, eol: Eol) -> Self {
        let has_no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let search =
            search.filter(|_| io::stdout().is_terminal() && !has_no_color && !is_dumb_terminal());
        Self {
            search,
            has_numbers,
            eol,
            label: Arc::default(),
            held: Vec::new(),
            is_in_a_line: false,
        }
    }

    /// `bytes` may end anywhere. In colour, an unfinished line is held back until it ends or is
    /// flushed.
    pub fn print(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.search.is_none() {
            return io::stdout().write_all(bytes);
        }
        for part in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.held.extend(part);
            self.is_in_a_line |= self.held.len() > LONGEST_LINE;
            if part.ends_with(b"\n") || self.is_in_a_line {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Prints what was held back, and flushes standard output.
    pub fn flush(&mut self) -> io::Result<()> {
        let (held, mut stdout) = (std::mem::take(&mut self.held), io::stdout().lock());
        match (&self.search, str::from_utf8(&held)) {
            (Some(search), Ok(lines)) if !self.is_in_a_line => {
                for line in self.eol.lines(lines) {
                    stdout.write_all(
                        coloured(line, search, &self.label, self.has_numbers).as_bytes(),
                    )?;
                }
            }
            _ => stdout.write_all(&held)?,
        }
        if let Some(&last) = held.last() {
            self.is_in_a_line = last != b'\n';
        }
        stdout.flush()
    }
}

fn coloured(mut line: &str, search: &Search, label: &str, has_numbers: bool) -> String {
    if line == "--\n" && search.around.is_some() {
        return format!("{MARK}--{RESET}\n");
    }
    let mut output = String::new();
    if let Some((mark, rest)) = line.strip_prefix(label).and_then(|rest| rest.split_at_checked(1))
        && !label.is_empty()
    {
        (output, line) = (format!("{NAME}{label}{MARK}{mark}{RESET}"), rest);
    }
    if has_numbers && let Some(at) = line.find([':', '-']) {
        output += &format!("{NUMBER}{}{MARK}{}{RESET}", &line[..at], &line[at..=at]);
        line = &line[at + 1..];
    }
    let mut done = 0;
    let most = search.pattern.affordable_searches(line.len());
    for found in search.pattern.matches_in(line.trim_end_matches(['\n', '\r', '\u{85}']), most) {
        output.extend([&line[done..found.start], MATCH, &line[found.clone()], RESET]);
        done = found.end;
    }
    output + &line[done..]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::server::search::Pattern;

    #[test]
    fn every_match_is_marked_and_a_lines_number_is_not_taken_for_one() {
        let search = Search::first(Pattern::trusted("1$|^a").unwrap().into(), 1);
        let expected = "\x1B[32m1\x1B[36m:\x1B[m\x1B[1;31ma\x1B[m-\x1B[1;31m1\x1B[m\r\n";
        assert_eq!(coloured("1:a-1\r\n", &search, "", true), expected);
        let labelled = format!("\x1B[35ma-1\x1B[36m:\x1B[m{expected}");
        assert_eq!(coloured("a-1:1:a-1\r\n", &search, "a-1", true), labelled);
    }
}
