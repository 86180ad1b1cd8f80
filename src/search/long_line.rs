//! Matches a pattern against one line that is too long to hold in memory.

use regex_automata::{
    hybrid::dfa::DFA,
    nfa::thompson::{NFA, WhichCaptures},
    util::start,
};

use super::pattern::Pattern;
use crate::{
    error::{Error, Kind, Result},
    text::{Span, Target, Text},
};

/// Patterns whose matches are no longer than this are searched for in overlapping windows.
const LONGEST_OVERLAP: usize = 64 * 1024;

/// The character positions of the first match in `line`. For a pattern whose matches can be of
/// any length, both are the position where the first match to end does so.
pub fn first_match(text: &Text<'_>, line: Span, pattern: &Pattern) -> Result<Option<[u64; 2]>> {
    match pattern.syntax.properties().maximum_len() {
        Some(longest) if longest <= LONGEST_OVERLAP.min(pattern.stretch) => {
            in_windows(text, line, pattern, longest)
        }
        _ => by_automaton(text, line, pattern),
    }
}

/// Gives `visit` each piece of the line without its ending, with the piece's character position
/// and whether it is the last, until `visit` has an answer.
fn each_piece<T>(
    text: &Text<'_>,
    line: Span,
    pattern: &Pattern,
    mut visit: impl FnMut(&str, u64, bool) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let (mut start, mut buffer) = (line.start, Vec::new());
    loop {
        let piece =
            text.piece(start, Target::Char(line.end.char), text.piece_size().min(pattern.stretch))?;
        let plain = text.normalised(piece, &mut buffer)?;
        let is_last = piece.end.char == line.end.char;
        let answer = visit(plain.trim_end_matches('\n'), start.char.0, is_last)?;
        if answer.is_some() || is_last {
            return Ok(answer);
        }
        start = piece.end;
    }
}

fn in_windows(
    text: &Text<'_>,
    line: Span,
    pattern: &Pattern,
    longest: usize,
) -> Result<Option<[u64; 2]>> {
    let mut window = String::new();
    // The window's first character, once the line's start has left it, is only there for `^` and
    // `\b` to look back at.
    let mut from = 0;
    each_piece(text, line, pattern, |piece, position, is_last| {
        let base = position - window.chars().count() as u64;
        window.push_str(piece);
        // A match that may go on past the window is left for the next one, which has all of it.
        let found = pattern.regex.find_at(&window, from);
        if let Some(found) = found.filter(|found| is_last || found.start() + longest < window.len())
        {
            let position = |at: usize| base + window[..at].chars().count() as u64;
            return Ok(Some([position(found.start()), position(found.end())]));
        }
        let keep = window.floor_char_boundary(window.len().saturating_sub(longest));
        if keep > 0 {
            let dropped = window.floor_char_boundary(keep - 1);
            window.drain(..dropped);
            from = keep - dropped;
        }
        Ok(None)
    })
}

fn by_automaton(text: &Text<'_>, line: Span, pattern: &Pattern) -> Result<Option<[u64; 2]>> {
    let config = NFA::config().which_captures(WhichCaptures::None);
    let nfa = NFA::compiler()
        .configure(config)
        .build_from_hir(&pattern.syntax)
        .map_err(Error::internal)?;
    let config = DFA::config().unicode_word_boundary(true).skip_cache_capacity_check(true);
    let dfa = DFA::builder().configure(config).build_from_nfa(nfa);
    let dfa = dfa.map_err(Error::internal)?;
    let mut cache = dfa.create_cache();
    let mut state = dfa.start_state(&mut cache, &start::Config::new()).map_err(Error::internal)?;

    let found = each_piece(text, line, pattern, |piece, position, is_last| {
        let ends_at = |at: usize| {
            let end = position + piece[..piece.floor_char_boundary(at)].chars().count() as u64;
            Ok(Some(Some([end, end])))
        };
        // The automaton reports a match one byte late.
        for (at, byte) in piece.bytes().enumerate() {
            state = dfa.next_state(&mut cache, state, byte).map_err(Error::internal)?;
            if state.is_match() {
                return ends_at(at);
            } else if state.is_dead() {
                return Ok(Some(None));
            } else if state.is_quit() {
                return Err(Kind::TooLarge.because(
                    "in a very long line that is not ASCII, \\b cannot be used beside * or +; \
                     write (?-u:\\b), or give the repetition a bound",
                ));
            }
        }
        if is_last && dfa.next_eoi_state(&mut cache, state).map_err(Error::internal)?.is_match() {
            return ends_at(piece.len());
        }
        Ok(None)
    })?;
    Ok(found.flatten())
}
