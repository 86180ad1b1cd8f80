//! The index of one text in one charset: a checkpoint every few KiB, with the byte, character and
//! line positions there. The text between two checkpoints is a *block*.
//!
//! It grows only as far as requests need, and concurrent requests share the pass: whoever comes
//! first counts, and the others wait.
//!
//! One index serves every version of a growing text, since it holds nothing that depends on where
//! the text ends. Each call learns that from its reader, and counts the last block for itself.
//!
//! A checkpoint lies between two characters, never inside a byte sequence or a CRLF, and holds the decoder's state.
//! So all other code works on whole characters, and needs no look-ahead.

mod charset_state;
mod detection;
mod pass;
mod saved;
mod table;
mod times;

use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::{
    BytePos, POLL_INTERVAL, Point, ReadAt, Size, Span, Target,
    charset::Charset,
    codec::{Codec, Eol, LONGEST_CHAR, Run, Shift},
};
use crate::library::error::{Error, Result};
use charset_state::{CharsetState, ProvisionalGuess};
pub use pass::ChunkSizes;
use pass::{Pass, Stop, Watch};
use table::Table;
pub use times::{TimeBlock, TimeIndex};

/// Rounds grow up to this. Between two, progress is shared with the callers that wait.
const LARGEST_ROUND: u64 = 256 * 1024 * 1024;

struct State {
    table: Table,
    charset: CharsetState,
    /// In the order of the text. There is at most one for escapes, and one for bytes above 0x7F.
    guesses: Vec<ProvisionalGuess>,
    /// The offset that passes have got to. At the end of a text, it is beyond the last checkpoint.
    scanned: u64,
    /// The end of the version that was last asked for its end.
    latest_end: Option<Point>,
    is_counting: bool,
}

impl State {
    fn new(table: Table, charset: CharsetState, guesses: Vec<ProvisionalGuess>) -> Self {
        let scanned = table.end().byte.0;
        Self { table, charset, guesses, scanned, latest_end: None, is_counting: false }
    }

    fn has_scanned_all(&self, size: Size) -> bool {
        size.known().is_some_and(|size| self.scanned >= size)
    }

    /// Where the last block of a text of `size` bytes starts, once it has all been scanned.
    fn last_checkpoint(&self, size: u64) -> Point {
        let near_end = Target::byte(size.saturating_sub(LONGEST_CHAR as u64));
        let [block, _] = self.table.blocks(near_end, near_end);
        if near_end.reached_by(&block.end) { block.start } else { block.end }
    }
}

/// Whether a point is a checkpoint both in a text of this size and in any longer one. Close to the
/// end it may not be: appended bytes can finish a character, or add the LF to a CR.
fn is_clear_of_end(point: Point, size: Size) -> bool {
    size.known().is_none_or(|size| point.byte.0 + (LONGEST_CHAR as u64) < size)
}

/// The text between two checkpoints, and how to read it.
#[derive(Clone, Copy)]
pub struct Block {
    pub span: Span,
    pub codec: Codec,
}

pub struct Index {
    /// `None` for a charset that is left to detection.
    pub given: Option<Charset>,
    pub eol: Eol,
    pub after_bom: BytePos,
    /// The point from which it counts. That is `after_bom`, but for an index that [starts near](Self::starting_near)
    /// the end.
    pub start: Point,
    pub chunk_sizes: ChunkSizes,
    /// For such an index, the one that counts from the top. Only that can detect the charset.
    whole: Option<Arc<Self>>,
    state: Mutex<State>,
    times: Mutex<Vec<Arc<TimeIndex>>>,
    progress: Condvar,
}

impl Index {
    /// An index that has counted nothing.
    pub fn new(
        given: Option<Charset>,
        eol: Eol,
        after_bom: BytePos,
        chunk_sizes: ChunkSizes,
    ) -> Self {
        let start = Point { byte: after_bom, ..Point::default() };
        let charset =
            given.map_or(CharsetState::AsciiSoFar(Watch::HighBytesAndEscapes), CharsetState::Given);
        let state = Mutex::new(State::new(Table::new(start), charset, Vec::new()));
        Self {
            given,
            eol,
            after_bom,
            start,
            chunk_sizes,
            whole: None,
            state,
            times: Mutex::default(),
            progress: Condvar::new(),
        }
    }

    /// An index that takes the text to start at a character near `offset`, and knows what this one does of the
    /// charset. `None` if the bytes there do not show where a character starts.
    pub fn starting_near(
        self: &Arc<Self>,
        reader: &dyn ReadAt,
        offset: u64,
    ) -> Result<Option<Self>> {
        let (charset, guesses) = self.detection();
        let (offset, codec) = (offset / 4 * 4, charset.charset().codec);
        let bytes = &reader.read_up_to(offset, 2 * Run::CUT_REACH)?;
        let run = Run { codec, eol: self.eol, bytes, shift: Shift::None, is_last: false };
        let Some(cut) = run.cut(4) else { return Ok(None) };
        let start = Point { byte: BytePos(offset + cut as u64), ..Point::default() };
        let index = self.with_state(State::new(Table::new(start), charset, guesses));
        Ok(Some(Self { start, whole: Some(self.clone()), ..index }))
    }

    /// Whether it counts from the top.
    pub fn is_whole(&self) -> bool {
        self.whole.is_none()
    }

    /// A copy, which is counted further by itself.
    pub fn copy(&self) -> Self {
        let State { table, charset, guesses, .. } = &*self.state.lock();
        let copy = self.with_state(State::new(table.clone(), *charset, guesses.clone()));
        Self { times: Mutex::new(self.times.lock().clone()), ..copy }
    }

    fn with_state(&self, state: State) -> Self {
        let (whole, state) = (self.whole.clone(), Mutex::new(state));
        Self { whole, state, times: Mutex::default(), progress: Condvar::new(), ..*self }
    }

    /// The blocks in which `start` and `end` are first reached, or the text's last block for one
    /// that never is. It counts as far as it has to.
    pub fn around(&self, reader: &dyn ReadAt, start: Target, end: Target) -> Result<[Block; 2]> {
        let holds = |block: Span, target: Target| {
            target.reached_by(&block.end) && is_clear_of_end(block.end, reader.size())
        };
        let mut state = self.extend(reader, end, |_| false)?;
        let mut blocks = state.table.blocks(start, end);
        if !holds(blocks[1], end) {
            let text_end = MutexGuard::unlocked(&mut state, || self.end(reader))?;
            let last = Span { start: state.last_checkpoint(text_end.byte.0), end: text_end };
            blocks = state.table.blocks(start, end);
            for (block, target) in blocks.iter_mut().zip([start, end]) {
                if !holds(*block, target) {
                    *block = last;
                }
            }
        }
        let codec = state.charset.charset().codec;
        Ok(blocks.map(|span| Block { span, codec }))
    }

    /// The point after the last character of `reader`'s version.
    pub fn end(&self, reader: &dyn ReadAt) -> Result<Point> {
        let state = self.extend(reader, Target::END, |_| false)?;
        let size = reader.size().available();
        if let Some(end) = state.latest_end.filter(|end| end.byte.0 == size) {
            return Ok(end);
        }
        let (start, codec) = (state.last_checkpoint(size), state.charset.charset().codec);
        drop(state);
        let mut bytes = Vec::new();
        reader.read_range(start.byte.0..size, &mut bytes)?;
        let run = Run { codec, eol: self.eol, bytes: &bytes, shift: start.shift, is_last: true };
        let end = start.after(run.count());
        self.state.lock().latest_end = Some(end);
        Ok(end)
    }

    /// Right for all that has been counted.
    pub fn codec(&self) -> Codec {
        self.state.lock().charset.charset().codec
    }

    /// The offset that counting has got to, in the longest version that it was asked of.
    pub fn scanned(&self) -> u64 {
        self.state.lock().scanned
    }

    /// The offset of its last checkpoint, and as much again for each form in which its times are known.
    pub fn covered(&self) -> u64 {
        self.timed_bytes_and_memory().0 + self.state.lock().table.end().byte.0
    }

    /// In bytes.
    pub fn memory(&self) -> usize {
        self.timed_bytes_and_memory().1 + self.state.lock().table.memory()
    }

    /// Counts, or waits for another caller to, until `goal` or the end of the text is reached, or
    /// what is known of the charset `is_enough`.
    fn extend(
        &self,
        reader: &dyn ReadAt,
        goal: Target,
        is_enough: impl Fn(CharsetState) -> bool,
    ) -> Result<MutexGuard<'_, State>> {
        let is_done = |state: &State| {
            goal.reached_by(&state.table.end())
                || is_enough(state.charset)
                || state.has_scanned_all(reader.size())
        };
        let mut state = self.state.lock();
        while !is_done(&state) {
            MutexGuard::unlocked(&mut state, || {
                if goal.is_the_end() {
                    reader.check_end_is_readable()?;
                }
                reader.before_waiting()
            })?;
            if state.is_counting {
                self.progress.wait_for(&mut state, POLL_INTERVAL);
            } else {
                state.is_counting = true;
                MutexGuard::unlocked(&mut state, || {
                    let _counting = CountingGuard(self);
                    self.count(reader, goal, is_done)
                })?;
            }
        }
        Ok(state)
    }

    /// Counts in ever larger rounds. Only one caller at a time is in here.
    fn count(
        &self,
        reader: &dyn ReadAt,
        goal: Target,
        is_done: impl Fn(&State) -> bool,
    ) -> Result<()> {
        let smallest = 4 * self.chunk_sizes.block as u64;
        let mut wanted = smallest;
        let mut state = self.state.lock();
        let mut reached = state.table.end();
        while !is_done(&state) {
            let (from, codec, watch) =
                (reached, state.charset.charset().codec, state.charset.watch());
            let pass =
                Pass { reader, codec, eol: self.eol, watch, chunk_sizes: self.chunk_sizes, from };
            let (blocks, stop) = MutexGuard::unlocked(&mut state, || pass.round(wanted, goal))?;
            let size = reader.size();
            for block in blocks {
                reached = reached.after(block.into());
                if is_clear_of_end(reached, size) {
                    state.table.push(block);
                }
            }
            state.scanned = state.scanned.max(reached.byte.0);
            self.progress.notify_all();
            match stop {
                _ if is_done(&state) => {}
                Stop::Watched(offset) => self.detect_charset(&mut state, reader, offset)?,
                _ if reached == from => return Err(Error::internal("a pass made no progress")),
                _ => {}
            }
            wanted = (16 * (reached.byte.0 - from.byte.0)).clamp(smallest, LARGEST_ROUND);
        }
        Ok(())
    }
}

/// Hands the pass on to a waiting caller, however this one leaves.
struct CountingGuard<'a>(&'a Index);

impl Drop for CountingGuard<'_> {
    fn drop(&mut self) {
        self.0.state.lock().is_counting = false;
        self.0.progress.notify_all();
    }
}
