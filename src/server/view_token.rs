//! What a browser has been shown of a text, and what has become of the text since.
//!
//! The viewer sends a page's token back with its next request (`since=`), and joins the new rows to
//! the old only if the text is the same or has grown. The token alone must tell, on any replica.

use std::{fmt, hash::Hasher, str::FromStr};

use twox_hash::XxHash3_64;

use crate::library::{
    error::Result,
    text::{ReadAt, Span, Target, Text, hash_ranges, written_size},
};

/// Up to this size every byte of a text is hashed. Beyond it, only samples are.
const HASHED_WHOLE: u64 = 4 * 1024 * 1024;
const SAMPLES: u64 = 16;
const SAMPLE: u64 = 1024;
const ENDS: u64 = 16 * 1024;

/// It vouches exactly for the rows that were shown, and for their positions. Of the rest of a large
/// text it has only samples, on which no slice depends.
#[derive(Clone, Copy, Debug)]
pub struct ViewToken {
    size: u64,
    /// See [`hash_samples`].
    sampled: u64,
    /// Tells apart two texts of one size that the samples cannot. 0 if there is nothing to add.
    validator: u64,
    shown_start: u64,
    shown_length: u64,
    shown_hash: u64,
    /// The character and line positions of the first row. A token of six numbers has none.
    position: Option<Position>,
}

#[derive(Clone, Copy, Debug)]
struct Position {
    char: u64,
    line: u64,
}

impl ViewToken {
    /// A token for a page that shows the span `shown`. `validator` is
    /// [`Store::validator`](crate::library::source::Store::validator).
    pub fn new(text: &Text<'_>, validator: u64, shown: Span) -> Result<Self> {
        let (reader, stored) = (text.reader(), text.reader().size());
        // A preallocated log grows into the hole at its end.
        let size = match stored.known() {
            Some(size) => written_size(reader, size)?,
            None => stored.available(),
        };
        let shown_start = shown.start.byte.0.min(size);
        let shown_length = shown.end.byte.0.min(size) - shown_start;
        Ok(Self {
            size,
            // In gzip, each sample costs as much as a slice.
            sampled: text.cached(&("samples", size), || hash_samples(reader, size))?,
            validator: if size > HASHED_WHOLE && size == stored.available() {
                validator
            } else {
                0
            },
            shown_start,
            shown_length,
            shown_hash: hash_stretch(reader, shown_start, shown_length)?,
            position: Some(Position { char: shown.start.char.0, line: shown.start.line.0 }),
        })
    }

    /// What has become of the text since this token was made, as the viewer's script is told it: `same`,
    /// `grown`, `truncated` or `replaced`. `now` is a new token of `text`.
    pub fn change(self, now: Self, text: &Text<'_>) -> Result<&'static str> {
        // A download may not yet have got as far as the earlier one had.
        if self.size > now.size && text.reader().read_up_to(self.size - 1, 1)?.is_empty() {
            return Ok("truncated");
        }
        let (change, samples_agree) = if self.size == now.size {
            let validators_agree =
                self.validator == now.validator || self.validator == 0 || now.validator == 0;
            ("same", validators_agree && self.sampled == now.sampled)
        } else {
            ("grown", self.sampled == hash_samples(text.reader(), self.size)?)
        };
        Ok(if samples_agree && self.is_still_shown(text)? { change } else { "replaced" })
    }

    fn is_still_shown(self, text: &Text<'_>) -> Result<bool> {
        let is_possible = self.shown_length <= HASHED_WHOLE
            && self.shown_start.saturating_add(self.shown_length) <= self.size;
        if !is_possible
            || hash_stretch(text.reader(), self.shown_start, self.shown_length)? != self.shown_hash
        {
            return Ok(false);
        }
        // Rows with nothing in them stand at an end of the text, where growth can move a position.
        let Some(Position { char, line }) = self.position.filter(|_| self.shown_length > 0) else {
            return Ok(true);
        };
        let start = text.locate(Target::char(char))?;
        Ok((start.byte.0, start.line.0) == (self.shown_start, line))
    }
}

/// Of the first `size` bytes: all of them, or both ends and samples between.
fn hash_samples(reader: &dyn ReadAt, size: u64) -> Result<u64> {
    if size <= HASHED_WHOLE {
        return hash_stretch(reader, 0, size);
    }
    let mut hasher = XxHash3_64::new();
    // The places stay the same while a text grows, so a remote one need not be asked for new ones.
    let step = (size / SAMPLES).next_power_of_two();
    let starts = (1..SAMPLES).map(|n| step * n).take_while(|start| start + SAMPLE <= size);
    let samples = starts.map(|start| start..start + SAMPLE);
    hash_ranges(reader, samples.chain([0..ENDS, size - ENDS..size]), &mut hasher)?;
    Ok(hasher.finish())
}

fn hash_stretch(reader: &dyn ReadAt, start: u64, length: u64) -> Result<u64> {
    let mut hasher = XxHash3_64::new();
    hash_ranges(reader, std::iter::once(start..start + length), &mut hasher)?;
    Ok(hasher.finish())
}

impl fmt::Display for ViewToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { size, sampled, validator, shown_start, shown_length, shown_hash, .. } = self;
        write!(
            f,
            "{size:x}-{sampled:x}-{validator:x}-{shown_start:x}-{shown_length:x}-{shown_hash:x}"
        )?;
        match self.position {
            Some(Position { char, line }) => write!(f, "-{char:x}-{line:x}"),
            None => Ok(()),
        }
    }
}

impl FromStr for ViewToken {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let numbers = text.split('-').map(|hex| u64::from_str_radix(hex, 16).map_err(drop));
        let numbers = numbers.collect::<Result<Vec<_>, ()>>()?;
        let (&[size, sampled, validator, shown_start, shown_length, shown_hash], rest) =
            numbers.split_first_chunk().ok_or(())?;
        let position = match *rest {
            [] => None,
            [char, line] => Some(Position { char, line }),
            _ => return Err(()),
        };
        Ok(Self { size, sampled, validator, shown_start, shown_length, shown_hash, position })
    }
}
