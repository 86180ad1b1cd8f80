//! Makes tokens: hashes each passage and its surroundings, then looks through the text for the places
//! that could later be mistaken for it.

use super::{
    exact::{digest, lead_in},
    held_text,
    scan::{Scan, scan},
    skeleton::Skeleton,
    token::{self, End, LONGEST_MARGIN, Landmarks, REACH, Rings, Rivals, SHORT, Token},
};
use crate::{
    error::Result,
    fragment::Unit,
    passage::{Hold, LONGEST, too_long},
    text::{Span, Text, saturating_usize},
};

/// A token for each span. It costs one pass.
pub fn pin(text: &Text<'_>, ranges: &[(Span, Unit)]) -> Result<Vec<String>> {
    let (mut tokens, mut passages, mut chars, mut bytes) = (Vec::new(), Vec::new(), 0, 0);
    for &(span, unit) in ranges {
        let hold = match span.is_empty() {
            false => Hold::Range,
            true if span.start.char.0 > 0 && text.is_end(span.start)? => Hold::PositionAfter,
            true => Hold::PositionBefore,
        };
        let (passage, by_lines) = held_text(text, span, unit, hold)?;
        chars += passage.end.char.0 - passage.start.char.0;
        if chars > LONGEST {
            return Err(too_long());
        }
        let token = hash_passage(text, passage, hold, by_lines)?;
        bytes += token.length;
        if bytes > LONGEST {
            return Err(too_long());
        }
        tokens.push(token);
        passages.push(passage);
    }
    let scan = scan(text, &tokens.iter().collect::<Vec<_>>(), true)?;
    for (index, token) in tokens.iter_mut().enumerate() {
        complete(token, text, passages[index], &scan, index)?;
    }
    Ok(tokens.iter().map(Token::print).collect())
}

/// A token with all that the passage and its surroundings decide.
fn hash_passage(text: &Text<'_>, passage: Span, hold: Hold, by_lines: bool) -> Result<Token> {
    let digest = digest(text, passage, by_lines)?;
    let skeletons = [Skeleton::around(text, passage.start)?, Skeleton::around(text, passage.end)?];
    let [start, end] = &skeletons;
    let reaches = [start.own.start, end.bytes.len() - end.own.start].map(|reach| reach.min(REACH));
    let length = token::rounded(digest.length);
    let inner_reaches = Token::inner_reaches(length, reaches);
    let ends = [0, 1].map(|end| {
        let Skeleton { bytes, own, .. } = &skeletons[end];
        End {
            outer: Rings::new(bytes, own.start, reaches[end], end == 0),
            inner: Rings::new(bytes, own.start, inner_reaches[end], end == 1),
            rivals: Rivals::NONE,
            margin: 0,
        }
    });
    let own =
        start.bytes[start.own.start..].get(..saturating_usize(length)).filter(|_| length <= SHORT);
    Ok(Token {
        hold,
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
        None => token.twins.add(perfect[0], perfect[1]),
    }
    if token.has_perfect_twin() {
        token.landmarks.hashes[0] = lead_in(text, passage.start)?;
        return Ok(());
    }

    let offsets =
        scan.offsets.offset_of(text, passage.start)?..scan.offsets.offset_of(text, passage.end)?;
    let (first, last) =
        (scan.offsets.gap(text, offsets.start)?.end, scan.offsets.gap(text, offsets.end)?.start);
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
