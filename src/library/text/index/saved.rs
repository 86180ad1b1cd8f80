//! An index as bytes, which another process can read back.

use super::{
    ChunkSizes, Index, State,
    charset_state::{CharsetState, ProvisionalGuess},
    pass::Watch,
    table::Table,
};
use crate::library::{
    record::{Reader, Writer},
    text::{BytePos, Charset, Eol, charset::detect::Detector},
};

impl Index {
    /// Writes how it reads its text, and all that it has counted.
    pub fn write(&self, out: &mut Writer) {
        let state = self.state.lock();
        write_charset(self.given, out);
        out.numbers([(self.eol == Eol::Lf).into(), self.start.byte.0, state.guesses.len() as u64]);
        for guess in &state.guesses {
            out.numbers([guess.detector.from, guess.text_size]);
            write_charset(guess.charset, out);
            write_state(guess.state_before, out);
        }
        write_state(state.charset, out);
        out.bulk(state.table.as_bytes());
        self.write_times(out);
    }

    /// What [`Index::write`] wrote, or `None` if it is something else.
    pub fn read(fields: &mut Reader<'_>, chunk_sizes: ChunkSizes) -> Option<Self> {
        let given = read_charset(fields)?;
        let [is_lf, start, guess_count] = fields.numbers()?;
        let mut guesses = Vec::new();
        for _ in 0..guess_count {
            let [from, text_size] = fields.numbers()?;
            let (charset, state_before) = (read_charset(fields)?, read_state(fields)?);
            // It reads its evidence again if the text grows.
            let detector = Detector::new(from);
            guesses.push(ProvisionalGuess { detector, charset, text_size, state_before });
        }
        let eol = if is_lf == 1 { Eol::Lf } else { Eol::Any };
        let (index, charset) =
            (Self::new(given, eol, BytePos(start), chunk_sizes), read_state(fields)?);
        let table = Table::from_bytes(index.start, fields.bulk()?);
        let index = index.with_state(State::new(table, charset, guesses));
        index.read_times(fields).map(|()| index)
    }
}

fn write_charset(charset: Option<Charset>, out: &mut Writer) {
    out.name(charset.map_or("", |charset| charset.name));
}

/// The outer `None` is for a name that does not lead back to the same charset.
fn read_charset(fields: &mut Reader<'_>) -> Option<Option<Charset>> {
    match fields.name()? {
        "" => Some(None),
        name => Charset::named(name).ok().filter(|charset| charset.name == name).map(Some),
    }
}

fn write_state(state: CharsetState, out: &mut Writer) {
    write_charset(Some(state.charset()), out);
    out.numbers(match state {
        CharsetState::Given(_) => [0, 0, 0],
        CharsetState::AsciiSoFar(Watch::HighBytesAndEscapes) => [1, 0, 0],
        CharsetState::AsciiSoFar(Watch::HighBytes) => [2, 0, 0],
        CharsetState::Detected { from, is_doubtful, .. } => [3, from.0, is_doubtful.into()],
    });
}

fn read_state(fields: &mut Reader<'_>) -> Option<CharsetState> {
    let charset = read_charset(fields)??;
    Some(match fields.numbers::<3>()? {
        [0, ..] => CharsetState::Given(charset),
        [1, ..] => CharsetState::AsciiSoFar(Watch::HighBytesAndEscapes),
        [2, ..] => CharsetState::AsciiSoFar(Watch::HighBytes),
        [3, from, doubt] => {
            CharsetState::Detected { charset, from: BytePos(from), is_doubtful: doubt == 1 }
        }
        _ => return None,
    })
}
