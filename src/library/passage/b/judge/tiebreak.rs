//! Chooses between the best copy and the best pair, when they are at different places.

use super::{CLEAR_LEAD, DECISIVE_DEPTH_BEFORE, DISTINCTIVE_LENGTH, WORD_BYTES, length};
use crate::library::passage::{
    MatchError,
    b::{
        findings::{Candidate, Place},
        token::Token,
    },
    side::Side::{self, End, Start},
};

/// The pair if it is the edited original of the copy, or the copy if that is the passage after a
/// move.
pub fn copy_or_pair(token: &Token, copy: Place, pair: Place) -> Result<Place, MatchError> {
    // One ring by itself, in mid-line, is most likely chance.
    let is_chance =
        |end: Candidate| token.by_lines && !end.is_line_break && end.inner + end.outer < 2;
    let [has_what_was_before, has_what_was_after] =
        Side::BOTH.map(|side| pair[side].outer > copy[side].outer && !is_chance(pair[side]));
    if length(pair) == 0 || !has_what_was_before && !has_what_was_after {
        return Ok(copy);
    }
    // Other text has taken the place of a passage that was moved away.
    // An edit breaks every ring only of a short one, and leaves its length much as it was.
    let could_be_one_edit = token.length < DISTINCTIVE_LENGTH
        && length(pair).abs_diff(token.length) <= DISTINCTIVE_LENGTH;
    if !could_be_one_edit && pair.iter().all(|end| end.inner == 0) {
        return Ok(copy);
    }
    if has_what_was_before { by_text_before(token, copy, pair) } else { by_text_after(copy, pair) }
}

/// The pair has more of what followed the passage than the copy has, but no more of what was before.
fn by_text_after(copy: Place, pair: Place) -> Result<Place, MatchError> {
    let is_like = copy[End].outer >= 2 || pair[Start].inner + pair[End].inner >= 3;
    // A copy that was put in above the original has the same text before it, up to its name.
    if pair[Start].outer == copy[Start].outer {
        return if is_like { Ok(pair) } else { Err(MatchError::Ambiguous) };
    }
    let leads_clearly = pair[End].outer >= copy[End].outer + CLEAR_LEAD;
    if is_like && leads_clearly && copy[Start].outer < DECISIVE_DEPTH_BEFORE {
        Err(MatchError::Ambiguous)
    } else {
        Ok(copy)
    }
}

/// The pair has more of what was before the passage than the copy has.
fn by_text_before(token: &Token, copy: Place, pair: Place) -> Result<Place, MatchError> {
    // Unless it also has what was after, it may be new text that was put in above the passage.
    let has_its_length = length(pair).abs_diff(token.length) <= WORD_BYTES;
    let has_its_shape = has_its_length && pair.iter().all(|end| end.inner > 0);
    let is_unlike = pair.iter().all(|end| end.inner < 2) && pair[End].outer == 0 && !has_its_shape;
    let is_new = pair[End].offset == copy[Start].offset || copy[Start].outer == 0 && is_unlike;
    // One more of a kind, such as a test, starts and ends as its older siblings do.
    let is_sibling =
        pair[Start].inner < 2 && token.ends[End].rivals.covers(pair[End].inner, pair[End].outer);
    if pair[End].outer >= copy[End].outer || !is_new && !is_sibling {
        Ok(pair)
    } else if is_new || copy[Start].outer == 0 && !has_its_length {
        Ok(copy)
    } else {
        Err(MatchError::Ambiguous)
    }
}
