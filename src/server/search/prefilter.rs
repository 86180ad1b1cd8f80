//! Finds the lines that may match a pattern, in many lines at once and with their CRs left in.
//!
//! As in ripgrep, it looks for literals of which every match must hold one. If the pattern has none, it runs
//! a form of the pattern that stays within a line.

use regex_automata::{Input, MatchKind, meta, util::prefilter::Prefilter};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition, literal::Extractor,
};

/// In bytes. A shorter literal stands in too many lines to be worth looking for.
const SHORTEST_LITERAL: usize = 3;
const MOST_LITERALS: usize = 64;
/// The parts of a pattern, in a row, from which one literal is made.
const PARTS_OF_A_LITERAL: usize = 8;
/// Literals are looked for no deeper in a pattern, since each level goes through all those below it again.
const DEEPEST: usize = 4;

/// Byte strings, any one of which is enough to make a line a candidate.
type LiteralSet = Vec<Vec<u8>>;

/// Finds every line that matches, and perhaps some that do not.
pub enum LinePrefilter {
    Literals {
        finder: Prefilter,
        are_ascii: bool,
    },
    Regex {
        regex: meta::Regex,
        /// Whether a match that takes in no line ending is one of the pattern itself.
        is_exact: bool,
    },
}

impl LinePrefilter {
    /// `None` if it compiles to more than `size_limit` bytes.
    pub fn new(pattern: &Hir, size_limit: usize) -> Option<Self> {
        let is_exact = pattern.properties().look_set().is_empty();
        let pattern = within_a_line(pattern);
        if let Some(literals) = required_literals(&pattern, 0)
            && let Some(finder) = Prefilter::new(MatchKind::LeftmostFirst, &literals)
            && finder.is_fast()
        {
            let are_ascii = literals.iter().all(|literal| literal.is_ascii());
            return Some(Self::Literals { finder, are_ascii });
        }
        let config = meta::Config::new().nfa_size_limit(Some(size_limit));
        let regex = meta::Builder::new().configure(config).build_from_hir(&pattern).ok()?;
        Some(Self::Regex { regex, is_exact })
    }

    /// Whether there may be any among bytes in which ASCII stands for itself.
    pub fn may_be_in(&self, bytes: &[u8]) -> bool {
        match self {
            Self::Literals { finder, are_ascii: true } => {
                finder.find(bytes, (0..bytes.len()).into()).is_some()
            }
            _ => true,
        }
    }

    /// An offset within the first line that may match, from the line that starts at `from` on. It may be that
    /// of the line's LF. Lines must end in LF or CRLF.
    pub fn find(&self, lines: &str, from: usize) -> Option<usize> {
        match self {
            Self::Literals { finder, .. } => {
                Some(finder.find(lines.as_bytes(), (from..lines.len()).into())?.end)
            }
            Self::Regex { regex, .. } => {
                Some(regex.search_half(&Input::new(lines).range(from..).earliest(true))?.offset())
            }
        }
    }

    /// Whether a line is sure to match if [`LinePrefilter::find`] gives an offset that is not past its content.
    pub fn is_exact(&self) -> bool {
        matches!(self, Self::Regex { is_exact: true, .. })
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

/// Some literals of which every match holds one: the longest that can be had.
fn required_literals(pattern: &Hir, depth: usize) -> Option<LiteralSet> {
    let of_part = |part: &Hir| required_literals(part, depth + 1);
    let mut choices = vec![first_literals(pattern)];
    match pattern.kind() {
        _ if depth == DEEPEST => {}
        HirKind::Repetition(repeat) if repeat.min > 0 => choices.push(of_part(&repeat.sub)),
        HirKind::Alternation(ways) => {
            let of_each: Option<Vec<_>> = ways.iter().map(of_part).collect();
            choices.push(of_each.map(|literals| literals.concat()));
        }
        HirKind::Concat(parts) => {
            for (index, part) in parts.iter().enumerate() {
                let row = &parts[index..parts.len().min(index + PARTS_OF_A_LITERAL)];
                choices.extend([of_part(part), first_literals(&Hir::concat(row.to_vec()))]);
            }
        }
        _ => {}
    }
    let shortest = |literals: &LiteralSet| literals.iter().map(Vec::len).min().unwrap_or(0);
    let is_useful = |literals: &LiteralSet| {
        literals.len() <= MOST_LITERALS && shortest(literals) >= SHORTEST_LITERAL
    };
    // Each doubling of the literals costs about as much as a further byte in each gains.
    let worth = |literals: &LiteralSet| {
        (2 * shortest(literals)).saturating_sub(literals.len().ilog2() as usize)
    };
    choices.into_iter().flatten().filter(is_useful).max_by_key(worth)
}

/// Some literals of which every match starts with one.
fn first_literals(pattern: &Hir) -> Option<LiteralSet> {
    let literals = Extractor::new().limit_total(MOST_LITERALS).extract(pattern);
    Some(literals.literals()?.iter().map(|literal| literal.as_bytes().to_vec()).collect())
}
