//! What an index knows of its text's charset, and which of that more text could overturn.

use super::pass::Watch;
use crate::library::text::{
    BytePos,
    charset::{
        Charset,
        detect::{Detector, Guess},
    },
};

/// Plain ASCII counts alike in every charset that detection can give, so an index never has to
/// start again once the charset is known.
#[derive(Clone, Copy)]
pub enum CharsetState {
    Given(Charset),
    AsciiSoFar(Watch),
    Detected { charset: Charset, from: BytePos, is_doubtful: bool },
}

impl CharsetState {
    /// The state after a guess that was called for by the byte at `from`.
    pub fn after(guess: Guess, from: u64) -> Self {
        match guess.charset {
            Some(charset) => {
                Self::Detected { charset, from: BytePos(from), is_doubtful: guess.is_doubtful }
            }
            None => Self::AsciiSoFar(Watch::HighBytes),
        }
    }

    pub fn charset(self) -> Charset {
        match self {
            Self::Given(charset) | Self::Detected { charset, .. } => charset,
            Self::AsciiSoFar(_) => Charset::US_ASCII,
        }
    }

    /// The bytes that a pass must stop at, if no charset has been decided.
    pub fn watch(self) -> Option<Watch> {
        match self {
            Self::AsciiSoFar(watch) => Some(watch),
            _ => None,
        }
    }
}

/// A guess that was made because the text ended, and not because the evidence was enough.
#[derive(Clone)]
pub struct ProvisionalGuess {
    pub detector: Detector,
    pub charset: Option<Charset>,
    /// The size of the longest version for which it is known to hold.
    pub text_size: u64,
    /// What to go back to if it is overturned.
    pub state_before: CharsetState,
}
