//! The checkpoint index of one text in one charset. It grows only as far as requests need, and
//! concurrent requests share the pass: whoever comes first counts, and the others wait.

mod pass;
mod table;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::{
    BytePos, PATIENCE, Point, ReadAt, Span, Target,
    charset::{
        Charset,
        detect::{self, Guess},
    },
    codec::{Codec, Eol, LONGEST_CHAR},
};
use crate::error::Result;
pub use pass::Grain;
use pass::{Pass, Stop, Watch};
use table::Table;

/// Rounds grow up to this. Between two, progress is shared with the callers that wait.
const LARGEST_ROUND: u64 = 256 * 1024 * 1024;

/// What is known of the charset. Plain ASCII counts alike in every charset that detection can
/// give, so the index never has to start again once the charset is known.
#[derive(Clone, Copy)]
enum Knowledge {
    Given(Charset),
    AsciiSoFar(Watch),
    Detected { charset: Charset, from: BytePos },
}

impl Knowledge {
    fn charset(self) -> Charset {
        match self {
            Self::Given(charset) | Self::Detected { charset, .. } => charset,
            Self::AsciiSoFar(_) => Charset::US_ASCII,
        }
    }
}

#[derive(Clone)]
struct State {
    table: Table,
    knowledge: Knowledge,
    complete: bool,
    /// Whether some caller is counting.
    claimed: bool,
    /// Where a guess was first made that more text could change, and what was known before it.
    provisional: Option<(BytePos, Knowledge)>,
}

impl State {
    fn learn(&mut self, guess: Guess, from: BytePos) {
        if guess.provisional {
            self.provisional.get_or_insert((from, self.knowledge));
        }
        self.knowledge = match guess.charset {
            Some(charset) => Knowledge::Detected { charset, from },
            None => Knowledge::AsciiSoFar(Watch::HighBytes),
        };
    }
}

/// A stretch between two checkpoints, and how to read it.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub span: Span,
    pub codec: Codec,
}

pub struct Index {
    /// `None` for a charset that is left to detection.
    pub given: Option<Charset>,
    pub eol: Eol,
    pub grain: Grain,
    /// Whether it was begun on an earlier, shorter version of the text.
    pub is_inherited: bool,
    state: Mutex<State>,
    progress: Condvar,
}

impl Index {
    pub fn new(given: Option<Charset>, eol: Eol, start: BytePos, grain: Grain) -> Self {
        let state = State {
            table: Table::new(Point { byte: start, ..Point::default() }),
            knowledge: given
                .map_or(Knowledge::AsciiSoFar(Watch::HighBytesAndEscapes), Knowledge::Given),
            complete: false,
            claimed: false,
            provisional: None,
        };
        Self {
            given,
            eol,
            grain,
            is_inherited: false,
            state: Mutex::new(state),
            progress: Condvar::new(),
        }
    }

    /// What still holds of this index once bytes have been appended to the text.
    pub fn grown(&self) -> Self {
        let mut state = State { complete: false, claimed: false, ..self.state.lock().clone() };
        // The old end may have been inside a character, or between a CR and its LF.
        let safe = state.table.end().byte.0.saturating_sub(LONGEST_CHAR as u64);
        state.table.truncate(Target::byte(safe));
        if let Some((offset, knowledge)) = state.provisional.take() {
            state.table.truncate(Target::Byte(offset));
            state.knowledge = knowledge;
        }
        Self { is_inherited: true, state: Mutex::new(state), progress: Condvar::new(), ..*self }
    }

    /// The blocks from the one where `start` is reached to the one where `end` is.
    pub fn around(&self, reader: &dyn ReadAt, start: Target, end: Target) -> Result<[Stretch; 2]> {
        let state = self.extend(reader, end, |_| false)?;
        let codec = state.knowledge.charset().codec;
        Ok(state.table.blocks(start, end).map(|span| Stretch { span, codec }))
    }

    /// The detected charset, if anything before `end` needed one.
    pub fn detected(&self, reader: &dyn ReadAt, end: BytePos) -> Result<Option<Charset>> {
        let is_decided = |knowledge| !matches!(knowledge, Knowledge::AsciiSoFar(_));
        let state = self.extend(reader, Target::Byte(end), is_decided)?;
        Ok(match state.knowledge {
            Knowledge::Detected { charset, from } if from < end => Some(charset),
            _ => None,
        })
    }

    /// Right for all that has been counted.
    pub fn codec(&self) -> Codec {
        self.state.lock().knowledge.charset().codec
    }

    pub fn start(&self) -> Point {
        self.state.lock().table.start()
    }

    /// How far the counting has got, and whether that is the end of the text.
    pub fn counted(&self) -> (Point, bool) {
        let state = self.state.lock();
        (state.table.end(), state.complete)
    }

    pub fn memory(&self) -> usize {
        self.state.lock().table.memory()
    }

    /// Counts, or waits for another caller to, until `goal` is reached or what is known is enough.
    fn extend(
        &self,
        reader: &dyn ReadAt,
        goal: Target,
        is_enough: impl Fn(Knowledge) -> bool,
    ) -> Result<MutexGuard<'_, State>> {
        let done = |state: &State| {
            state.complete || goal.reached_by(&state.table.end()) || is_enough(state.knowledge)
        };
        loop {
            let state = self.state.lock();
            if done(&state) {
                return Ok(state);
            }
            drop(state);
            reader.may_wait()?;
            let mut state = self.state.lock();
            if state.claimed {
                self.progress.wait_for(&mut state, PATIENCE);
            } else {
                state.claimed = true;
                drop(state);
                let _claim = Claim(self);
                self.count(reader, goal, done)?;
            }
        }
    }

    fn count(
        &self,
        reader: &dyn ReadAt,
        goal: Target,
        done: impl Fn(&State) -> bool,
    ) -> Result<()> {
        let smallest = 4 * self.grain.block as u64;
        let mut wanted = smallest;
        let mut state = self.state.lock();
        while !done(&state) {
            let (from, knowledge) = (state.table.end(), state.knowledge);
            let watch =
                if let Knowledge::AsciiSoFar(watch) = knowledge { Some(watch) } else { None };
            let codec = knowledge.charset().codec;
            let pass = Pass { reader, codec, eol: self.eol, watch, grain: self.grain, from };
            let (blocks, stop) = MutexGuard::unlocked(&mut state, || pass.round(wanted, goal))?;
            blocks.into_iter().for_each(|block| state.table.push(block));
            state.complete = matches!(stop, Stop::EndOfText);
            self.progress.notify_all();
            if let Stop::Watched(offset) = stop
                && !done(&state)
            {
                let guess = MutexGuard::unlocked(&mut state, || detect::guess(reader, offset))?;
                state.learn(guess, BytePos(offset));
            }
            wanted = (16 * (state.table.end().byte.0 - from.byte.0)).clamp(smallest, LARGEST_ROUND);
        }
        Ok(())
    }
}

/// Hands the pass on to a waiting caller, however this one leaves.
struct Claim<'a>(&'a Index);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.state.lock().claimed = false;
        self.0.progress.notify_all();
    }
}
