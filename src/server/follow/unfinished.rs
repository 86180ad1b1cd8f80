//! A last line that has no ending yet, such as the one that a crash leaves, and that is sent all the same.
//!
//! A follower prints it on a copy of its pipeline. Once the line is whole, the pipeline itself prints it again,
//! and [`SentAhead`] takes out what the client already has.
//!
//! The line is sent once the text has been quiet for a second. Any rest of it follows, and a `limit` waits for that.
//! If it is truncated or written over instead, it gets an LF. With `find` it is sent only if it matches already.
//! With `regex`, `invert`, `during` or `entries`, it waits for its ending.

use crate::{
    library::{
        error::Result,
        text::{Span, Text},
    },
    server::{
        render::Pipeline,
        search::{self, Needle, Search},
    },
};

/// In bytes, with its context. A longer line waits for its ending, since what was sent of it has to be kept.
const LONGEST: usize = 64 * 1024;

/// What `pipeline`, which has been given all before `line`, would print of that unfinished line, as far as the
/// rest of the line cannot change it. It is empty if the rest decides whether `search` selects the line.
pub fn preview(
    text: &Text<'_>,
    line: Span,
    mut pipeline: Pipeline,
    search: Option<&Search>,
) -> Result<Vec<u8>> {
    if text.without_holes(line)?.stored_len() > LONGEST as u64 {
        return Ok(Vec::new());
    }
    if let Some(Search { pattern, entries, .. }) = search {
        let stays_a_match =
            matches!(pattern.query.needle, Needle::Literal(_)) && !pattern.query.is_inverted;
        // The rest of a line may also finish a time.
        if !stays_a_match || entries.is_some() || search::count_lines(text, line, pattern)? == 0 {
            return Ok(Vec::new());
        }
    }
    pipeline.filter_mut().add_continuation(line);
    let mut output = Vec::new();
    while !pipeline.is_idle() {
        output.extend(pipeline.step(text)?);
        if output.len() > LONGEST {
            return Ok(Vec::new());
        }
    }
    // Not the ending that the pipeline has added, nor half of a CRLF, nor what stands for half of a character.
    let output = String::from_utf8_lossy(&output);
    let mut certain =
        output.strip_suffix('\n').unwrap_or(&output).trim_end_matches(['\r', '\u{FFFD}']);
    // Nor half of an escape sequence, which is all that can be left of one when they are stripped.
    let last_line = certain.rfind('\n').map_or(0, |at| at + 1);
    if pipeline.strips_ansi()
        && let Some(at) = certain[last_line..].find('\x1B')
    {
        certain = &certain[..last_line + at];
    }
    Ok(certain.into())
}

/// The output that a client has been sent before the pipeline has printed it.
#[derive(Default)]
pub struct SentAhead {
    sent: Vec<u8>,
    /// How many of those bytes the pipeline has printed since.
    caught_up: usize,
    /// Whether the text no longer has the line.
    is_taken_back: bool,
}

impl SentAhead {
    /// Takes a [`preview`], and gives what the client lacks of it.
    pub fn advance(&mut self, preview: Vec<u8>) -> Vec<u8> {
        if preview.is_empty()
            || !self.is_taken_back && self.sent[self.caught_up..].starts_with(&preview)
        {
            return Vec::new();
        }
        let new = self.pass(preview.clone());
        self.sent = preview;
        new
    }

    /// Takes the pipeline's next output, and gives what the client lacks of it. If the line has turned out to
    /// be another, the one that was sent is ended, and the other starts afresh.
    pub fn pass(&mut self, mut printed: Vec<u8>) -> Vec<u8> {
        let awaited = &self.sent[self.caught_up..];
        if awaited.is_empty() || printed.is_empty() {
            return printed;
        }
        let same = awaited.iter().zip(&printed).take_while(|(one, other)| one == other).count();
        if !self.is_taken_back && same == printed.len() && same < awaited.len() {
            self.caught_up += same;
            return Vec::new();
        }
        let goes_on = same == awaited.len() && !self.is_taken_back;
        let Self { sent, caught_up, .. } = std::mem::take(self);
        if goes_on {
            return printed.split_off(same);
        }
        let agreed = &sent[..caught_up + same];
        let line_start = memchr::memrchr(b'\n', agreed).map_or(0, |at| at + 1);
        [b"\n", &agreed[line_start..], &printed[same..]].concat()
    }

    /// Says that the line has been truncated away, so that one which starts the same is not taken for its rest.
    pub fn take_back(&mut self) {
        self.is_taken_back = !self.sent.is_empty();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_sent_twice_however_the_output_is_cut() {
        for (whole, expected) in [
            ("before\nFATAL boom!\nnext\n", "before\nFATAL boom!\nnext\n"),
            ("before\nFATAL bang\n", "before\nFATAL boom\nFATAL bang\n"),
            ("before\nFATAL\n", "before\nFATAL boom\nFATAL\n"),
        ] {
            for size in 1..whole.len() {
                let (mut ahead, mut client) = (SentAhead::default(), Vec::new());
                for preview in
                    ["before\nFATAL", "before\nFATAL", "before\nFATAL boom", "before\nFAT"]
                {
                    client.extend(ahead.advance(preview.into()));
                }
                for chunk in whole.as_bytes().chunks(size) {
                    client.extend(ahead.pass(chunk.into()));
                }
                assert_eq!(String::from_utf8(client).unwrap(), expected, "{size}");
            }
        }
    }
}
