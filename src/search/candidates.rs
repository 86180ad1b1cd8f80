//! Finds the lines that may match a pattern, in many lines at once and with their CRs left in.
//!
//! As in ripgrep, it looks for words that every match must hold, or else runs a form of the pattern that
//! stays within a line.

use regex_automata::{Input, MatchKind, meta, util::prefilter::Prefilter};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition, literal::Extractor,
};

/// In bytes. A shorter word stands in too many lines to be worth looking for.
const SHORTEST_WORD: usize = 3;
const MOST_WORDS: usize = 64;
/// The parts of a pattern, in a row, from which one word is made.
const PARTS_OF_A_WORD: usize = 8;
/// Words are looked for no deeper in a pattern, since each level goes through all those below it again.
const DEEPEST: usize = 4;

pub struct Candidates {
    finder: Finder,
    /// For words of which every match holds one, if they are all in ASCII.
    ascii_words: Option<Prefilter>,
}

enum Finder {
    Words(Prefilter),
    Regex {
        regex: meta::Regex,
        /// Whether a match that takes in no line ending is one of the pattern itself.
        is_exact: bool,
    },
}

impl Candidates {
    /// `None` if it compiles to more than `size_limit` bytes.
    pub fn new(pattern: &Hir, size_limit: usize) -> Option<Self> {
        let (looks, pattern) = (pattern.properties().look_set(), within_a_line(pattern));
        let config = meta::Config::new().nfa_size_limit(Some(size_limit));
        let regex = meta::Builder::new().configure(config).build_from_hir(&pattern).ok()?;
        let words = required_words(&pattern, 0).unwrap_or_default();
        let for_words =
            (!words.is_empty()).then(|| Prefilter::new(MatchKind::LeftmostFirst, &words)).flatten();
        let for_words = for_words.filter(Prefilter::is_fast);
        let ascii_words = for_words.clone().filter(|_| words.iter().all(|word| word.is_ascii()));
        // A Unicode `\b` sends it to a slow engine at the first byte that is not ASCII.
        let is_quick = regex.is_accelerated() && !looks.contains_word_unicode();
        let finder = match for_words {
            Some(words) if !is_quick => Finder::Words(words),
            _ => Finder::Regex { regex, is_exact: looks.is_empty() },
        };
        Some(Self { finder, ascii_words })
    }

    /// Whether there may be any among bytes in which ASCII stands for itself.
    pub fn may_be_in(&self, bytes: &[u8]) -> bool {
        self.ascii_words
            .as_ref()
            .is_none_or(|words| words.find(bytes, (0..bytes.len()).into()).is_some())
    }

    /// An offset within the first line that may match, from the line that starts at `from` on. It may be that
    /// of the line's LF. Lines must end in LF or CRLF.
    pub fn find(&self, lines: &str, from: usize) -> Option<usize> {
        match &self.finder {
            Finder::Words(words) => {
                Some(words.find(lines.as_bytes(), (from..lines.len()).into())?.end)
            }
            Finder::Regex { regex, .. } => {
                Some(regex.search_half(&Input::new(lines).range(from..).earliest(true))?.offset())
            }
        }
    }

    /// Whether a line is sure to match if [`Candidates::find`] gives an offset that is not past its content.
    pub fn is_exact(&self) -> bool {
        matches!(self.finder, Finder::Regex { is_exact: true, .. })
    }
}

/// A pattern that takes in no LF, and matches among many lines wherever `pattern` matches a line alone.
fn within_a_line(pattern: &Hir) -> Hir {
    match pattern.kind() {
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => Hir::fail(),
        HirKind::Class(Class::Unicode(class)) => {
            let mut class = class.clone();
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(class)) => {
            let mut class = class.clone();
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        // A CR before an LF may be a part of the line or of its ending.
        HirKind::Look(Look::End | Look::EndLF | Look::EndCRLF) => or_before_an_lf(Look::EndCRLF),
        HirKind::Look(Look::StartCRLF) => or_before_an_lf(Look::StartCRLF),
        HirKind::Repetition(repeat) => {
            Hir::repetition(Repetition { sub: Box::new(within_a_line(&repeat.sub)), ..*repeat })
        }
        HirKind::Capture(group) => within_a_line(&group.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(within_a_line).collect()),
        HirKind::Alternation(ways) => Hir::alternation(ways.iter().map(within_a_line).collect()),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Look(_) => pattern.clone(),
    }
}

fn or_before_an_lf(look: Look) -> Hir {
    Hir::alternation(vec![Hir::look(look), Hir::look(Look::EndLF)])
}

/// Some words of which every match holds one: the longest that can be had.
fn required_words(pattern: &Hir, depth: usize) -> Option<Vec<Vec<u8>>> {
    let of_part = |part: &Hir| required_words(part, depth + 1);
    let mut choices = vec![first_words(pattern)];
    match pattern.kind() {
        _ if depth == DEEPEST => {}
        HirKind::Repetition(repeat) if repeat.min > 0 => choices.push(of_part(&repeat.sub)),
        HirKind::Alternation(ways) => {
            let of_each: Option<Vec<_>> = ways.iter().map(of_part).collect();
            choices.push(of_each.map(|words| words.concat()));
        }
        HirKind::Concat(parts) => {
            for (index, part) in parts.iter().enumerate() {
                let row = &parts[index..parts.len().min(index + PARTS_OF_A_WORD)];
                choices.extend([of_part(part), first_words(&Hir::concat(row.to_vec()))]);
            }
        }
        _ => {}
    }
    let shortest = |words: &Vec<Vec<u8>>| words.iter().map(Vec::len).min().unwrap_or(0);
    let is_useful =
        |words: &Vec<Vec<u8>>| words.len() <= MOST_WORDS && shortest(words) >= SHORTEST_WORD;
    // Each doubling of the words costs about as much as a further byte in each gains.
    let worth =
        |words: &Vec<Vec<u8>>| (2 * shortest(words)).saturating_sub(words.len().ilog2() as usize);
    choices.into_iter().flatten().filter(is_useful).max_by_key(worth)
}

/// Some words of which every match starts with one.
fn first_words(pattern: &Hir) -> Option<Vec<Vec<u8>>> {
    let words = Extractor::new().limit_total(MOST_WORDS).extract(pattern);
    Some(words.literals()?.iter().map(|word| word.as_bytes().to_vec()).collect())
}
