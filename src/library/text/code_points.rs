//! Positions in code points, as other programs count a decoded text. They differ from character
//! positions only in that a CRLF, or a CR and a NEL, is two.
//!
//! The index does not keep them, so each function reads up to its last position, unless every
//! character before that is one byte.

use super::{Point, Span, Target, Text, codec::Shift, parallel, saturating_usize};
use crate::library::error::Result;

impl Text<'_> {
    /// The number of code points before each of these points.
    pub fn code_points_before(&self, points: &[Point]) -> Result<Vec<u64>> {
        let mut counts = vec![0; points.len()];
        let (mut reached, mut count) = (self.start(), 0);
        for index in order_of(points, |point| point.char.0) {
            count += self.code_points_between(reached, points[index])?;
            (reached, counts[index]) = (points[index], count);
        }
        Ok(counts)
    }

    /// The point after so many code points, for each count. One inside a CRLF stands for its end, and one
    /// beyond the text for the end of that.
    pub fn points_after_code_points(&self, counts: &[u64]) -> Result<Vec<Point>> {
        let mut points = vec![self.start(); counts.len()];
        let (mut reached, mut count) = (self.start(), 0);
        for index in order_of(counts, |&count| count) {
            while count < counts[index] && !self.is_end(reached)? {
                // No character is more than two code points, so this step cannot go too far.
                let step = (counts[index] - count).div_ceil(2);
                let next = self.locate(Target::char(reached.char.0 + step))?;
                count += self.code_points_between(reached, next)?;
                reached = next;
            }
            points[index] = reached;
        }
        Ok(points)
    }

    fn code_points_between(&self, start: Point, end: Point) -> Result<u64> {
        let (chars, bytes) = (end.char.0 - start.char.0, end.byte.0.saturating_sub(start.byte.0));
        // Half a Big5 pair is a character of no bytes, which could make up for a CRLF.
        if start.line == end.line || chars == bytes && end.shift != Shift::InsidePair {
            return Ok(chars);
        }
        let size = self.piece_size() as u64;
        let edge = |piece| self.piece_start(start, Target::Char(end.char), piece);
        let count = |piece: usize, buffer: &mut Vec<u8>| {
            let span = Span::new(edge(piece)?, edge(piece + 1)?)?;
            Ok(self.decode_in(span, buffer)?.chars().count() as u64)
        };
        parallel::map(saturating_usize(bytes.div_ceil(size)), count).into_iter().sum()
    }
}

/// The indexes of `items`, in the order of their keys.
fn order_of<T>(items: &[T], key: impl Fn(&T) -> u64) -> Vec<usize> {
    let mut order = Vec::from_iter(0..items.len());
    order.sort_by_key(|&index| key(&items[index]));
    order
}
