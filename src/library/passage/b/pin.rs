//! Makes tokens: hashes each passage and its surroundings, then looks through the text for the places
//! that could later be mistaken for it.

use super::{
    Passage,
    exact::{digest, lead_in},
    passage_of,
    rings::{REACH, Rings},
    scan::{Purpose, Scan, scan},
    skeleton::Skeleton,
    token::{self, LONGEST_MARGIN, Landmarks, PassageEnd, SHORT, Token},
};
use crate::library::{
    error::Result,
    fragment::Unit,
    passage::{
        LinkKind, MAX_LINK_BYTES, link_too_large,
        rivals::Rivals,
        side::Side::{self, End, Start},
    },
    text::{Span, Target, Text, parallel, saturating_usize},
};

/// A printed token for each span of so many `links`, in order. The unit is that of the link's selector. It costs one
/// pass, and fails with `too-large` if the passages hold more than 256 MiB in all.
pub fn pin(text: &Text<'_>, ranges: &[(Span, Unit)], links: usize) -> Result<Vec<String>> {
    let (mut tokens, mut passages, mut chars, mut bytes) = (Vec::new(), Vec::new(), 0, 0);
    for &(span, unit) in ranges {
        let kind = if !span.is_empty() {
            LinkKind::Range
        } else if span.start.char.0 > 0 && text.is_end(span.start)? {
            LinkKind::PositionAfter
        } else {
            LinkKind::PositionBefore
        };
        let Passage { span: passage, by_lines } = passage_of(text, span, unit, kind)?;
        chars += passage.end.char.0 - passage.start.char.0;
        if chars > MAX_LINK_BYTES {
            return Err(link_too_large());
        }
        let token = hash_passage(text, passage, kind, by_lines)?;
        bytes += token.length;
        if bytes > MAX_LINK_BYTES {
            return Err(link_too_large());
        }
        tokens.push(token);
        passages.push(passage);
    }
    let scan = scan(text, &tokens.iter().collect::<Vec<_>>(), links, Purpose::Pin)?;
    let print = |index: usize, (): &mut ()| {
        let mut token = tokens[index].clone();
        complete(&mut token, text, passages[index], &scan, index).map(|()| token.print())
    };
    parallel::map(tokens.len(), print).into_iter().collect()
}

/// A printed token that costs no pass, for a span that is not empty. It verifies only in place, as if the passage had
/// a perfect twin.
pub fn pin_in_place(text: &Text<'_>, span: Span, unit: Unit) -> Result<String> {
    let mut token = hash_passage(text, span, LinkKind::Range, unit == Unit::Line)?;
    let perfect = token.full_depths();
    token.twins.add(perfect[Start], perfect[End]);
    token.landmarks.hashes[0] = lead_in(text, span.start)?;
    Ok(token.print())
}

/// A token that still lacks what only a pass can show: twins, rivals, margins and landmarks.
fn hash_passage(text: &Text<'_>, passage: Span, kind: LinkKind, by_lines: bool) -> Result<Token> {
    let digest = digest(text, passage, by_lines)?;
    let skeletons = [Skeleton::around(text, passage.start)?, Skeleton::around(text, passage.end)?];
    let [start, end] = &skeletons;
    let reaches = [start.own.start, end.bytes.len() - end.own.start].map(|reach| reach.min(REACH));
    let length = token::rounded(digest.length);
    let inner_reaches = Token::inner_reaches(length, reaches);
    let ends = Side::BOTH.map(|side| {
        let Skeleton { bytes, own, .. } = &skeletons[side];
        PassageEnd {
            outer: Rings::new(bytes, own.start, reaches[side], side == Start),
            inner: Rings::new(bytes, own.start, inner_reaches[side], side == End),
            rivals: Rivals::NONE,
            margin: 0,
        }
    });
    let own =
        start.bytes[start.own.start..].get(..saturating_usize(length)).filter(|_| length <= SHORT);
    Ok(Token {
        kind,
        by_lines,
        exact_hash: digest.exact_hash,
        length,
        skeleton_hash: own.map_or(0, token::skeleton_hash),
        ends,
        twins: Rivals::NONE,
        landmarks: Landmarks::default(),
    })
}

/// Adds what the pass has shown, of which the findings at `index` are this passage's.
fn complete(
    token: &mut Token,
    text: &Text<'_>,
    passage: Span,
    scan: &Scan,
    index: usize,
) -> Result<()> {
    let perfect = token.full_depths();
    match &scan.findings[index] {
        Some(findings) => {
            token.twins = findings.copies.rivals(perfect);
            for (end, found) in token.ends.iter_mut().zip(&findings.ends) {
                end.rivals = found.rivals([end.inner.count(), end.outer.count()]);
            }
        }
        None => token.twins.add(perfect[Start], perfect[End]),
    }
    if token.has_perfect_twin() {
        token.landmarks.hashes[0] = lead_in(text, passage.start)?;
        return Ok(());
    }

    let offsets =
        scan.offsets.offset_of(text, passage.start)?..scan.offsets.offset_of(text, passage.end)?;
    let first = text.locate(Target::char(scan.offsets.char_at(text, offsets.start)?))?;
    let last = text.locate(Target::char(scan.offsets.gap_start(text, offsets.end)?))?;
    let margins = if token.by_lines {
        let end_line = text.line_position(passage.end)?.unwrap_or_default();
        [first.line.0.saturating_sub(passage.start.line.0), end_line.saturating_sub(last.line.0)]
    } else {
        [
            first.char.0.saturating_sub(passage.start.char.0),
            passage.end.char.0.saturating_sub(last.char.0),
        ]
    };
    for (end, margin) in token.ends.iter_mut().zip(margins) {
        end.margin = margin.min(LONGEST_MARGIN);
    }
    token.landmarks = scan.sample.choose(offsets);
    Ok(())
}
