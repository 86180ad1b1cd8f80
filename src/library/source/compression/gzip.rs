//! Decodes a gzip member, from its start or from the middle, and finds the points where that can be done.
//!
//! A member's data is a row of blocks (RFC 1951), and each may start at any bit. zlib-rs stops between two
//! when it is asked to, but its safe interface neither tells that bit nor starts at one. [`start_at`] and
//! [`Gzip::point_before`] make up for those two gaps.

use std::mem;

use zlib_rs::{DeflateConfig, Inflate, InflateConfig, InflateFlush, ReturnCode, Status};

use super::{
    FoundPoint, ResumePoint, Step,
    fixed_block::{FixedBlock, HEAD},
};
use crate::library::text::saturating_usize;

const WINDOW_BITS: u8 = 15;
/// In bytes: how far back in its text a member can refer.
const WINDOW: usize = 1 << WINDOW_BITS;
/// Added to the window's bits, it makes zlib-rs read gzip's header and trailer.
const AS_GZIP: u8 = 16;
/// The CRC-32 and the size of a member's text.
const TRAILER: usize = 8;
/// How many bytes are inflated from each place that may be a point.
const TRIAL: usize = 512;
/// Higher levels save little of a window, and slow the first pass down.
const WINDOW_LEVEL: i32 = 4;

/// An error is the cause of the damage, in zlib's words.
type Result<T> = std::result::Result<T, &'static str>;

pub struct Gzip {
    inflate: Inflate,
    /// Of the member's text so far.
    crc: u32,
    size: u64,
    ending: Ending,
    /// While a point is wanted: the latest bytes of the text.
    window: Vec<u8>,
    /// If the last step stopped at a point: all that this may be.
    candidates: Vec<ResumePoint>,
    /// Whether nothing has been read.
    is_new: bool,
    /// While it is in its first block, if that has the fixed codes.
    first_block: Option<FixedBlock>,
}

/// Who checks the trailer.
enum Ending {
    /// zlib-rs, which has read the member from its header on.
    Library,
    /// This module, once the blocks have ended.
    Own,
    /// They have, and these are the trailer's bytes so far.
    Trailer(Vec<u8>),
}

impl Gzip {
    pub fn new() -> Self {
        let inflate = Inflate::new(true, AS_GZIP + WINDOW_BITS);
        Self {
            inflate,
            crc: 0,
            size: 0,
            ending: Ending::Library,
            window: Vec::new(),
            candidates: Vec::new(),
            is_new: true,
            first_block: None,
        }
    }

    /// `window` is as a [`FoundPoint`] has it.
    pub fn resume(point: ResumePoint, window: &[u8]) -> Result<Self> {
        let mut text = vec![0; WINDOW];
        let (text, ReturnCode::Ok) =
            zlib_rs::decompress_slice(&mut text, window, InflateConfig::default())
        else {
            return Err("a window cannot be unpacked");
        };
        let ResumePoint { pending, bits, head, crc, size, .. } = point;
        Ok(Self {
            inflate: start_at(point, text)?,
            crc,
            size,
            ending: Ending::Own,
            window: Vec::new(),
            candidates: Vec::new(),
            is_new: false,
            first_block: (head != 0).then_some(FixedBlock {
                head,
                pending,
                bits,
                is_at_the_head: false,
            }),
        })
    }

    /// See [`Decoder::decode`](super::decoder::Decoder::decode).
    pub fn decode(&mut self, input: &[u8], output: &mut [u8], wants_point: bool) -> Result<Step> {
        let mut step = Step { read: 0, written: 0, has_ended: false, point: None };
        if !matches!(self.ending, Ending::Trailer(_)) {
            step = self.inflate_blocks(input, output, wants_point)?;
        }
        if step.has_ended && matches!(self.ending, Ending::Own) {
            self.ending = Ending::Trailer(Vec::new());
        }
        if let Ending::Trailer(trailer) = &mut self.ending {
            let length = (TRAILER - trailer.len()).min(input.len() - step.read);
            trailer.extend(&input[step.read..][..length]);
            step.read += length;
            step.has_ended = trailer.len() == TRAILER;
            if step.has_ended && trailer[..4] != self.crc.to_le_bytes() {
                return Err("incorrect data check");
            } else if step.has_ended && trailer[4..] != self.size.to_le_bytes()[..4] {
                return Err("incorrect length check");
            }
        }
        Ok(step)
    }

    fn inflate_blocks(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        wants_point: bool,
    ) -> Result<Step> {
        let stops = wants_point || self.is_new;
        let flush = if stops { InflateFlush::Block } else { InflateFlush::NoFlush };
        let mut step = run(&mut self.inflate, input, output, flush)?;
        // A block can end within bits that were read before. A step that does nothing must mean "no input".
        if stops && step.read + step.written == 0 && !step.has_ended {
            self.candidates.clear();
            step = run(&mut self.inflate, input, output, flush)?;
        }
        let (text, (read, unread)) = (&output[..step.written], input.split_at(step.read));
        self.first_block = match mem::take(&mut self.is_new) {
            true if text.is_empty() => unread.first().copied().and_then(FixedBlock::starting_with),
            _ => self.first_block.and_then(|block| block.pass(read)),
        };
        if wants_point {
            step.point = self.point_before(input, text);
            self.window.extend(&text[text.len().saturating_sub(WINDOW)..]);
            self.window.drain(..self.window.len().saturating_sub(WINDOW));
        } else {
            self.window.clear();
        }
        self.crc = zlib_rs::crc32::crc32(self.crc, text);
        self.size += text.len() as u64;
        self.candidates.clear();
        if wants_point && text.len() < output.len() {
            // Only a stored block has its text as its bytes, and that ends with a whole one.
            let is_stored = text.last_chunk::<64>().is_some_and(|last| read.ends_with(last));
            self.add_candidates(read.last().filter(|_| !unread.is_empty()), is_stored);
        }
        Ok(step)
    }

    /// After a step that had room left. If it had input left too, only the end of a block or a header can have
    /// stopped it, within the `last` byte that it read. If not, it has decoded every whole symbol.
    fn add_candidates(&mut self, last: Option<&u8>, is_stored: bool) {
        let here = ResumePoint { crc: self.crc, size: self.size, ..ResumePoint::default() };
        match (last, self.first_block) {
            (Some(&byte), _) => {
                for bits in 0..if is_stored { 1 } else { 8 } {
                    let pending = u64::from(byte) >> (8 - bits);
                    self.candidates.push(ResumePoint { pending, bits, ..here });
                }
            }
            (None, Some(FixedBlock { head, pending, bits, is_at_the_head: false })) => {
                self.candidates.push(ResumePoint { pending, bits, head, ..here });
            }
            _ => {}
        }
    }

    /// The point before a step that had this `input`, and has given `text`.
    ///
    /// It tries each candidate. The right one is sure to give that text, so there is a point only if all
    /// that do so mean the same.
    fn point_before(&self, input: &[u8], text: &[u8]) -> Option<FoundPoint> {
        if text.is_empty() || (self.window.len() as u64) < self.size.min(WINDOW as u64) {
            return None;
        }
        let (expected, mut fitting) = (&text[..text.len().min(TRIAL)], Vec::new());
        for &point in &self.candidates {
            let (mut inflate, mut given) =
                (start_at(point, &self.window).ok()?, vec![0; expected.len()]);
            // Any error lies after the bytes that were written.
            let before = inflate.total_out();
            let _ = inflate.decompress(input, &mut given, InflateFlush::Block);
            if inflate.total_out() - before == expected.len() as u64 && given == expected {
                fitting.push(point);
            }
        }
        // A stored block that is not the last has a head of three 0 bits, and then skips to the next byte.
        let (first, next) = (*fitting.first()?, u64::from(*input.first()?));
        let is_stored =
            |point: &ResumePoint| (point.pending | next << point.bits).trailing_zeros() >= 3;
        let is_alike =
            |point: &ResumePoint| is_stored(point) && (point.bits < 3) == (first.bits < 3);
        if fitting.len() > 1 && !fitting.iter().all(is_alike) {
            return None;
        }
        let mut packed = vec![0; zlib_rs::compress_bound(self.window.len())];
        let config = DeflateConfig::new(WINDOW_LEVEL);
        let (packed, code) = zlib_rs::compress_slice(&mut packed, &self.window, config);
        (code == ReturnCode::Ok).then(|| FoundPoint { point: first, window: packed.to_vec() })
    }
}

/// One call of the library.
fn run(
    inflate: &mut Inflate,
    input: &[u8],
    output: &mut [u8],
    flush: InflateFlush,
) -> Result<Step> {
    let (read, written) = (inflate.total_in(), inflate.total_out());
    let status = inflate.decompress(input, output, flush);
    let status = status.map_err(|error| inflate.error_message().unwrap_or(error.as_str()))?;
    Ok(Step {
        read: saturating_usize(inflate.total_in() - read),
        written: saturating_usize(inflate.total_out() - written),
        has_ended: status == Status::StreamEnd,
        point: None,
    })
}

/// A decoder of bare blocks, which holds the first bits after `point`, and the text before it.
///
/// It is led there through a block that is made up to reach the right bit. With the fixed codes, that has a
/// head of 3 bits, 9 bits of 1 for each byte 0xFF, and unless the point is inside it, an end of 7 bits of 0.
fn start_at(point: ResumePoint, window: &[u8]) -> Result<Inflate> {
    let (head, ending) = if point.head == 0 { (HEAD, 7) } else { (point.head, 0) };
    let bits = usize::from(point.bits % 32);
    let filling = 9 * ((48 - 3 - ending - bits) % 8);
    let made_up = 3 + filling + ending;
    let lead = u128::from(head) | ((1 << filling) - 1) << 3 | u128::from(point.pending) << made_up;
    let lead = &lead.to_le_bytes()[..(made_up + bits) / 8];

    let mut inflate = Inflate::new(false, WINDOW_BITS);
    run(&mut inflate, lead, &mut [0; 8], InflateFlush::Block)?;
    inflate.set_dictionary(window).map_err(|error| error.as_str())?;
    Ok(inflate)
}
