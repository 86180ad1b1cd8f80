//! Matches a pattern against one line that is too long to hold in memory.

use regex_automata::{
    hybrid::dfa::DFA,
    nfa::thompson::{NFA, WhichCaptures},
    util::start,
};

use super::pattern::Pattern;
use crate::{
    library::{
        error::{Error, Kind, Result},
        text::{Span, Target, Text, saturating_usize},
    },
    server::ansi::{self, Rejoiner},
};

/// Patterns whose matches are no longer than this are searched for in overlapping windows.
const LONGEST_OVERLAP: usize = 64 * 1024;

/// The character positions of the first match in `line`, whether or not the query is inverted. If
/// the pattern's matches can be too long for a window, only an end is known: both are then the
/// earliest position at which a match ends.
///
/// Such a pattern fails with `too-large` if it has a Unicode `\b` and the line is not ASCII.
pub fn first_match(text: &Text<'_>, line: Span, pattern: &Pattern) -> Result<Option<[u64; 2]>> {
    let found = match pattern.syntax.properties().maximum_len() {
        Some(longest) if longest <= LONGEST_OVERLAP.min(pattern.longest_haystack) => {
            in_windows(text, line, pattern, longest)
        }
        _ => by_automaton(text, line, pattern),
    };
    let Some([start, end]) = found? else { return Ok(None) };
    if !pattern.query.strips_ansi {
        return Ok(Some([start, end].map(|offset| line.start.char.0 + offset)));
    }
    let first = stored_position(text, line, pattern, start)?;
    let after =
        if end > start { stored_position(text, line, pattern, end - 1)? + 1 } else { first };
    Ok(Some([first, after]))
}

/// The position of the character that has `offset` others before it once the line is stripped.
fn stored_position(text: &Text<'_>, line: Span, pattern: &Pattern, mut offset: u64) -> Result<u64> {
    let mut position = line.start.char.0;
    let found = each_stored_piece(text, line, pattern, |piece, _| {
        let shown = ansi::strip(piece);
        if let Some((at, _)) = shown.char_indices().nth(saturating_usize(offset)) {
            let before = &piece[..ansi::unstripped(piece, at..at).start];
            return Ok(Some(position + before.chars().count() as u64));
        }
        offset -= shown.chars().count() as u64;
        position += piece.chars().count() as u64;
        Ok(None)
    })?;
    Ok(found.unwrap_or(position))
}

/// As [`each_stored_piece`], for what is searched of each. `visit` also gets the number of characters
/// that came before.
fn each_piece<T>(
    text: &Text<'_>,
    line: Span,
    pattern: &Pattern,
    mut visit: impl FnMut(&str, u64, bool) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let mut offset = 0;
    each_stored_piece(text, line, pattern, |piece, is_last| {
        let searched = pattern.searched_text(piece);
        let answer = visit(&searched, offset, is_last);
        offset += searched.chars().count() as u64;
        answer
    })
}

/// Gives `visit` each piece of the line without its ending, and whether it is the last, until `visit`
/// has an answer. If sequences are to be stripped, none is split.
fn each_stored_piece<T>(
    text: &Text<'_>,
    line: Span,
    pattern: &Pattern,
    mut visit: impl FnMut(&str, bool) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let (mut start, mut buffer, mut rejoiner) = (line.start, Vec::new(), Rejoiner::default());
    loop {
        let piece = text.piece(
            start,
            Target::Char(line.end.char),
            text.piece_size().min(pattern.longest_haystack),
        )?;
        let plain = text.normalised(piece, &mut buffer)?;
        let is_last = piece.end.char == line.end.char;
        let whole =
            rejoiner.push(plain.trim_end_matches('\n'), is_last || !pattern.query.strips_ansi);
        let answer = visit(&whole, is_last)?;
        if answer.is_some() || is_last {
            return Ok(answer);
        }
        start = piece.end;
    }
}

/// Searches windows that overlap by `longest` bytes, the length of the longest possible match. The
/// result is in characters from the start of the searched text.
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

/// Feeds the line to a lazy DFA, which finds only where a match ends. The result is that offset
/// twice, in characters from the start of the searched text.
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

    // The answer is itself an `Option`, since a dead state shows early that there is no match.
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
