//! Detects the charset of an index's text while that is counted, and corrects it as the text grows.
//!
//! Plain ASCII counts alike in every charset that detection can give. So an undeclared text is indexed without a
//! charset until its first other byte, and the same index goes on from there. A guess that was made on too little
//! text is repeated as the text grows, and the count goes back only if the guess changes.

use parking_lot::MutexGuard;

use super::{
    Index, State,
    charset_state::{CharsetState, ProvisionalGuess},
};
use crate::library::{
    error::Result,
    text::{
        BytePos, ReadAt, Target,
        charset::{Charset, detect::Detector},
    },
};

impl Index {
    /// What it knows of the charset.
    pub(super) fn detection(&self) -> (CharsetState, Vec<ProvisionalGuess>) {
        let state = self.state.lock();
        (state.charset, state.guesses.clone())
    }

    /// Repeats the guesses that were made on a shorter version than `reader`'s. If one comes out
    /// differently, it gives a new index that holds only what was counted before that guess.
    pub fn with_corrected_charset(&self, reader: &dyn ReadAt) -> Result<Option<Self>> {
        let mut state = self.state.lock();
        if state.guesses.is_empty() {
            return Ok(None);
        }
        let size = reader.size().available();
        while let Some(mut old) = state.guesses.iter().find(|old| old.text_size < size).cloned() {
            let new = MutexGuard::unlocked(&mut state, || {
                reader.before_waiting()?;
                old.detector.guess(reader)
            })?;
            let from = old.detector.from;
            if new.charset != old.charset {
                let (mut table, mut guesses) = (state.table.clone(), state.guesses.clone());
                table.truncate(Target::byte(from));
                guesses.retain(|guess| guess.detector.from < from);
                return Ok(Some(self.with_state(State::new(table, old.state_before, guesses))));
            }
            // Another caller may meanwhile have done the same, for a still longer version.
            let is_outdated =
                |guess: &ProvisionalGuess| guess.detector.from == from && guess.text_size < size;
            let outdated = state.guesses.iter().position(is_outdated);
            if outdated.is_some() && new.charset.is_some() {
                state.charset = CharsetState::after(new, from);
            }
            match outdated {
                Some(at) if new.provisional => {
                    state.guesses[at] = ProvisionalGuess { text_size: size, ..old }
                }
                Some(at) => _ = state.guesses.remove(at),
                None => {}
            }
        }
        Ok(None)
    }

    /// The detected charset, if anything before `end` needed one.
    pub fn detected(&self, reader: &dyn ReadAt, end: BytePos) -> Result<Option<Charset>> {
        let is_decided = |charset: CharsetState| charset.watch().is_none();
        let state = self.extend(reader, Target::Byte(end), is_decided)?;
        let end = end.min(BytePos(reader.size().available()));
        Ok(match state.charset {
            CharsetState::Detected { charset, from, .. } if from < end => Some(charset),
            _ => None,
        })
    }

    /// Whether a charset has been detected on so little that another would fit as well.
    pub fn is_charset_doubtful(&self) -> bool {
        matches!(self.state.lock().charset, CharsetState::Detected { is_doubtful: true, .. })
    }

    /// Decides it, as far as can be, at the offset `from`, where a pass has met a byte that it watches for.
    pub(super) fn detect_charset(
        &self,
        state: &mut MutexGuard<'_, State>,
        reader: &dyn ReadAt,
        from: u64,
    ) -> Result<()> {
        if let Some(whole) = &self.whole {
            let watch = state.charset.watch();
            (state.charset, state.guesses) = MutexGuard::unlocked(state, || -> Result<_> {
                let corrected = whole.with_corrected_charset(reader)?;
                let whole = corrected.as_ref().unwrap_or(whole);
                let has_changed = |charset: CharsetState| charset.watch() != watch;
                drop(whole.extend(reader, Target::byte(from + 1), has_changed)?);
                Ok(whole.detection())
            })?;
            return Ok(());
        }
        let mut detector = Detector::new(from);
        let guess = MutexGuard::unlocked(state, || detector.guess(reader))?;
        if guess.provisional {
            let (text_size, state_before) = (reader.size().available(), state.charset);
            state.guesses.push(ProvisionalGuess {
                detector,
                charset: guess.charset,
                text_size,
                state_before,
            });
        }
        state.charset = CharsetState::after(guess, from);
        Ok(())
    }
}
