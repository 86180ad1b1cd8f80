//! Decides which place, if any, is the passage. When in doubt, none is.
//!
//! There are two kinds of contender. A *copy* has the passage's whole skeleton. A *pair* is a start
//! and an end with something else between them, which may be the passage after an edit.
//! `copies` and `pairs` each find the best of their kind, and `tiebreak` chooses between those two.
//! `remains` says whether enough of the passage is left at the chosen place to call it edited.
//!
//! These rules are not part of the token's format, and may be tuned. `scripts/passage_accuracy.py`
//! measures them on real edit histories and logs.

mod copies;
mod pairs;
mod remains;
mod tiebreak;

use copies::{best_copy, has_lost_its_surroundings};
use pairs::{best_pair, original_of_doubled, with_nearby_rings};
pub use remains::{has_shifted_rings, is_edited};
use tiebreak::copy_or_pair;

use super::{
    findings::{Findings, Place},
    token::Token,
};
use crate::library::passage::{
    MatchError,
    side::Side::{End, Start},
};

/// Bytes of surroundings that make it needless to look for a better place.
pub const CONCLUSIVE_CONTEXT: usize = 200;
/// With fewer matching bytes than this, passage and surroundings together, a match may be chance.
pub const CONVINCING_BYTES: usize = 20;
/// A passage this long is seldom written twice by chance.
pub const DISTINCTIVE_LENGTH: u64 = 40;
/// Bytes by which changing a word changes a length.
const WORD_BYTES: u64 = 6;
/// Rings by which a copy must lead another that matches better on one side.
const CLEAR_LEAD: usize = 3;
/// A copy with this many matching rings before it outranks one that has fewer, whatever comes
/// after.
const DECISIVE_DEPTH_BEFORE: usize = 4;

/// Whether a passage that stands unchanged where its link says can be accepted without a pass.
/// `depths` are those of its outer rings.
///
/// All that is before it must match, since a copy that is put in above has the same line numbers.
/// In a log all must, since a stack trace can recur at the same line after a rotation.
pub fn is_in_place(token: &Token, depths: [usize; 2]) -> bool {
    let is_perfect = depths == token.full_depths();
    let [before, after] = token.context(depths);
    !token.twins.covers(depths[Start], depths[End])
        && depths[Start] == token.ends[Start].outer.count()
        && (is_perfect || !token.landmarks.is_log && before + after >= CONCLUSIVE_CONTEXT)
}

/// The passage's place. It may be intact there or edited, which is for the caller to see.
pub fn choose(token: &Token, findings: &Findings) -> Result<Place, MatchError> {
    match (best_copy(token, findings), best_pair(token, findings)) {
        (Ok(copy), Some(pair)) if !overlap(copy, pair) => {
            let winner = copy_or_pair(token, copy, with_nearby_rings(findings, pair))?;
            Ok(if winner == copy { copy } else { pair })
        }
        (Ok(copy), _) if has_lost_its_surroundings(token, findings, copy) => {
            Err(MatchError::WeakContext)
        }
        (Ok(copy), _) => Ok(copy),
        (Err(_), Some(pair)) if length(pair) == 0 => Err(MatchError::Gone),
        (Err(_), Some(pair)) if beats_every_copy(findings, pair) => {
            original_of_doubled(token, findings, pair)
        }
        (Err(error), _) => Err(error),
    }
}

/// Whether a pair has more of the old surroundings than the copies, among which none could be chosen.
fn beats_every_copy(findings: &Findings, pair: Place) -> bool {
    let outer = pair[Start].outer + pair[End].outer;
    findings
        .copies
        .kept
        .iter()
        .all(|(_, [before, after])| before + after < outer || before + after <= 2)
}

/// In bytes of skeleton.
fn length([start, end]: Place) -> u64 {
    end.offset - start.offset
}

/// An empty place overlaps what it touches.
fn overlap(one: Place, other: Place) -> bool {
    let (start, end) =
        (one[Start].offset.max(other[Start].offset), one[End].offset.min(other[End].offset));
    start < end || start == end && (length(one) == 0 || length(other) == 0)
}
