//! Makes tokens of version A, for the tests of following them. A golden test shows that they are the
//! tokens that are in users' links.

use super::{
    scan::scan,
    token::{self, ANCHOR_BITS, CORE, Depth, REACH, RINGS, Token},
    view::{RunningHash, View, lead_in},
};
use crate::library::{
    error::{Error, Result},
    fragment::Unit,
    passage::{LinkKind, MAX_LINK_BYTES, link_too_large, rivals::Rivals, side::Side},
    text::{Span, Target, Text, saturating_usize},
};

/// The most characters of the text beside it that a position holds on to.
const BESIDE_A_LINE: usize = 200;
const BESIDE_A_CHAR: usize = 24;

/// A token for each span. It costs one pass.
pub fn pin(text: &Text<'_>, passages: &[(Span, Unit)]) -> Result<Vec<String>> {
    let mut room = MAX_LINK_BYTES;
    let mut tokens = Vec::new();
    for &(span, unit) in passages {
        let token = fingerprint(text, span, unit, room)?;
        room = room.saturating_sub(token.length as u64);
        tokens.push(token);
    }
    let sought: Vec<_> =
        tokens.iter().zip(passages).map(|(token, &(_, unit))| (token, unit)).collect();
    let findings = scan(text, &sought)?;

    let mut printed = Vec::new();
    for (mut token, groups) in tokens.into_iter().zip(findings) {
        match groups {
            None => token.twins.add(RINGS, RINGS),
            Some(groups) => {
                for group in groups {
                    // One perfect match is the passage itself.
                    if group.count > u64::from(group.depth == Depth::PERFECT) {
                        token.twins.add(group.depth.before, group.depth.after);
                    }
                }
            }
        }
        printed.push(token.print());
    }
    Ok(printed)
}

fn fingerprint(text: &Text<'_>, span: Span, unit: Unit, room: u64) -> Result<Token> {
    let mut buffer = Vec::new();
    let view = View::read(text, Span { end: span.start, ..span }, &mut buffer)?;
    let (kind, start, length, whole) = if span.is_empty() {
        let (kind, start, length) = beside(&view, unit, span.start.char == text.end()?.char);
        (kind, start, length, 0)
    } else {
        let hash = hash_passage(text, span, unit, room)?;
        (
            LinkKind::Range,
            view.own.start,
            saturating_usize(hash.bytes),
            token::whole_hash(&hash.hasher),
        )
    };

    let bytes = view.text.as_bytes();
    let core = start..start + length.min(CORE);
    let core_bytes = bytes.get(core.clone()).ok_or_else(Error::changed)?;
    let reach = [core.start, bytes.len() - core.end].map(|reach| reach.min(REACH));
    let ring =
        |side: Side, ring| view.ring(&core, side, ring, reach[side]).map_or(0, token::ring_hash);
    let (anchor_at, anchor) = rarest_window(core_bytes, bytes, token::anchor_width(length));
    Ok(Token {
        kind,
        length,
        core: token::core_hash(core_bytes),
        whole,
        anchor_at,
        anchor,
        reach,
        twins: Rivals::NONE,
        lead_in: lead_in(text, span.start)?,
        rings: Side::BOTH.map(|side| std::array::from_fn(|index| ring(side, index))),
    })
}

fn hash_passage(text: &Text<'_>, span: Span, unit: Unit, room: u64) -> Result<RunningHash> {
    let mut hash = RunningHash::default();
    let fits = span.end.char.0 - span.start.char.0 < room;
    if fits {
        hash.add_text(text, span.start, Target::Char(span.end.char), room)?;
    }
    if !fits || hash.bytes >= room {
        return Err(link_too_large());
    }
    if unit == Unit::Line {
        hash.finish_line();
    }
    Ok(hash)
}

/// The text that a position holds on to, as its start and length in the view: the rest of its
/// line, or at the end of the text, the line before.
fn beside(view: &View<'_>, unit: Unit, at_end: bool) -> (LinkKind, usize, usize) {
    let most = if unit == Unit::Line { BESIDE_A_LINE } else { BESIDE_A_CHAR };
    if at_end && view.own.start > 0 {
        let end = if unit == Unit::Line { view.text.len() } else { view.own.start };
        let line = view.text[..end].split_inclusive('\n').next_back().unwrap_or_default();
        let length: usize = line.chars().rev().take(most).map(char::len_utf8).sum();
        return (LinkKind::PositionAfter, end - length, length);
    }
    let line = view.text[view.own.start..].split_inclusive('\n').next().unwrap_or_default();
    (LinkKind::PositionBefore, view.own.start, line.chars().take(most).map(char::len_utf8).sum())
}

/// The offset and hash of the window of `core` that is least common in the text `around` it.
fn rarest_window(core: &[u8], around: &[u8], width: usize) -> (usize, usize) {
    let mut counts = vec![0u32; 1 << ANCHOR_BITS];
    for window in around.windows(width) {
        counts[token::anchor_hash(window)] += 1;
    }
    let hashes = core.windows(width).map(token::anchor_hash).enumerate();
    hashes.min_by_key(|&(_, hash)| counts[hash]).unwrap_or_default()
}
