//! The counting loops. They are written so that the compiler turns them into vector instructions,
//! and compiled both with and without AVX2, which is chosen at run time. AVX-512 is no faster here.

use multiversion::multiversion;

use super::{CR, ESC, Endian, LF, NEL, NEL_IN_UTF8, single::Endings};

/// How often each code unit, or pair of them, that bears on a tally occurs.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub lf: usize,
    pub cr: usize,
    pub cr_lf: usize,
    pub nel: usize,
    pub cr_nel: usize,
    /// Code units that go on with the code point before them.
    pub trailing: usize,
    /// In UTF-8: whether `trailing` is right only if the bytes are well-formed.
    pub needs_validation: bool,
}

/// Counts, for each of `N` tests, the code units that pass it. A test sees the unit before too.
///
/// Each lane has a counter as wide as a unit, so that a vector of comparisons adds straight in.
macro_rules! count_lanes {
    ($unit:ty, $bytes:expr, $read:expr, |$before:ident, $this:ident| [$($test:expr),+]) => {{
        const WIDTH: usize = size_of::<$unit>();
        const LANES: usize = 64 / WIDTH;
        let tests = |$before: $unit, $this: $unit| [$($test),+];
        let (units, _) = $bytes.as_chunks::<WIDTH>();
        // Before the first unit stands a NUL, which pairs with nothing.
        let first = units.first().map(|&unit| tests(0, $read(unit)).map(usize::from));
        let mut totals = first.unwrap_or_default();
        let (befores, these) = (&units[..units.len().max(1) - 1], units.get(1..).unwrap_or_default());
        let (before_rows, rows) = (befores.as_chunks::<LANES>().0, these.as_chunks::<LANES>().0);
        // A counter of one byte holds 255. Each set of counters must be a fresh local, or the
        // compiler keeps them in memory and the loop takes three times as long.
        for (before_rows, rows) in before_rows.chunks(255).zip(rows.chunks(255)) {
            let mut lanes = [[0 as $unit; LANES]; _];
            for (before, this) in before_rows.iter().zip(rows) {
                for lane in 0..LANES {
                    let passed = tests($read(before[lane]), $read(this[lane]));
                    for (counters, passed) in lanes.iter_mut().zip(passed) {
                        counters[lane] = counters[lane].wrapping_add(<$unit>::from(passed));
                    }
                }
            }
            add_up(&mut totals, lanes);
        }
        // What is left over is counted as one more row that ends with it, less the lanes before it.
        let left_over = these.len() % LANES;
        if let (Some(before), Some(this)) = (befores.last_chunk::<LANES>(), these.last_chunk::<LANES>()) {
            const HALVES: &[[$unit; LANES]] = &[[0; LANES], [1; LANES]];
            let is_new = &HALVES.as_flattened()[left_over..][..LANES];
            let mut lanes = [[0 as $unit; LANES]; _];
            for lane in 0..LANES {
                let passed = tests($read(before[lane]), $read(this[lane]));
                for (counters, passed) in lanes.iter_mut().zip(passed) {
                    counters[lane] = <$unit>::from(passed) & is_new[lane];
                }
            }
            add_up(&mut totals, lanes);
        } else {
            for (&before, &this) in befores.iter().zip(these) {
                for (total, passed) in totals.iter_mut().zip(tests($read(before), $read(this))) {
                    *total += usize::from(passed);
                }
            }
        }
        totals
    }};
}

#[inline(always)]
fn add_up<T: Copy + Into<u32>, const LANES: usize, const N: usize>(
    totals: &mut [usize; N],
    lanes: [[T; LANES]; N],
) {
    for (total, counters) in totals.iter_mut().zip(lanes) {
        *total += counters.iter().map(|&count| count.into()).sum::<u32>() as usize;
    }
}

/// Declares a function that is compiled for both instruction sets.
macro_rules! vectorised {
    ($($function:tt)+) => {
        #[multiversion(targets("x86_64+avx2+popcnt"))]
        $($function)+
    };
}

vectorised! {
    pub fn utf8(bytes: &[u8]) -> Marks {
        // The letters of most alphabets are a byte from 0xC3 to 0xDF and one trailing byte. Any such
        // pair is well-formed and is no NEL, so text that has no others needs no second look.
        let [lf, cr, trailing, other_trailing] = count_lanes!(u8, bytes, u8::from_le_bytes, |before, this| [
            this == LF,
            this == CR,
            this.cast_signed() < -0x40,
            (this.cast_signed() < -0x40) & (before.wrapping_sub(0xC3) > 0xDF - 0xC3)
        ]);
        let needs_validation = other_trailing > 0;
        let may_have_nel = needs_validation && memchr::memchr(NEL_IN_UTF8[0], bytes).is_some();
        let nel = if may_have_nel { memchr::memmem::find_iter(bytes, &NEL_IN_UTF8).count() } else { 0 };
        let mut marks = Marks { lf, cr, nel, trailing, needs_validation, ..Marks::default() };
        if cr > 0 {
            [marks.cr_lf] = count_lanes!(u8, bytes, u8::from_le_bytes, |before, this| [
                (before == CR) & (this == LF)
            ]);
        }
        if cr > 0 && nel > 0 {
            marks.cr_nel = memchr::memmem::find_iter(bytes, &[CR, 0xC2, NEL]).count();
        }
        marks
    }
}

vectorised! {
    pub fn single_byte(bytes: &[u8], endings: Endings) -> Marks {
        let [lf, cr, cr_lf] = count_lanes!(u8, bytes, u8::from_le_bytes, |before, this| [
            this == endings.lf,
            this == endings.cr,
            (before == endings.cr) & (this == endings.lf)
        ]);
        let mut marks = Marks { lf, cr, cr_lf, ..Marks::default() };
        if let Some(nel) = endings.nel {
            [marks.nel, marks.cr_nel] = count_lanes!(u8, bytes, u8::from_le_bytes, |before, this| [
                this == nel,
                (before == endings.cr) & (this == nel)
            ]);
        }
        marks
    }
}

vectorised! {
    /// Units are read as little-endian whatever they are, and the constants are swapped to suit.
    pub fn utf16(bytes: &[u8], endian: Endian) -> Marks {
        let stored = |unit: u16| endian.u16(unit.to_le_bytes());
        let [lf, cr, nel] = [LF, CR, NEL].map(|byte| stored(byte.into()));
        let [mask, high, low] = [0xFC00, 0xD800, 0xDC00].map(stored);
        let [lf, cr, cr_lf, nel, cr_nel, trailing] =
            count_lanes!(u16, bytes, u16::from_le_bytes, |before, this| [
                this == lf,
                this == cr,
                (before == cr) & (this == lf),
                this == nel,
                (before == cr) & (this == nel),
                (before & mask == high) & (this & mask == low)
            ]);
        Marks { lf, cr, cr_lf, nel, cr_nel, trailing, ..Marks::default() }
    }
}

vectorised! {
    pub fn utf32(bytes: &[u8], endian: Endian) -> Marks {
        let [lf, cr, nel] = [LF, CR, NEL].map(|byte| endian.u32([byte, 0, 0, 0]));
        let [lf, cr, cr_lf, nel, cr_nel] =
            count_lanes!(u32, bytes, u32::from_le_bytes, |before, this| [
                this == lf,
                this == cr,
                (before == cr) & (this == lf),
                this == nel,
                (before == cr) & (this == nel)
            ]);
        Marks { lf, cr, cr_lf, nel, cr_nel, ..Marks::default() }
    }
}

vectorised! {
    /// The offset of the LF that has `n` others before it.
    pub fn nth_lf(bytes: &[u8], mut n: usize) -> Option<usize> {
        let mut start = 0;
        for row in bytes.as_chunks::<128>().0 {
            let count = row.iter().fold(0u8, |count, &byte| count + u8::from(byte == LF));
            let Some(left) = n.checked_sub(count.into()) else { break };
            (n, start) = (left, start + row.len());
        }
        memchr::memchr_iter(LF, &bytes[start..]).nth(n).map(|at| start + at)
    }
}

vectorised! {
    pub fn count_lfs(bytes: &[u8]) -> usize {
        let count = |row: &[u8]| usize::from(row.iter().fold(0u8, |count, &byte| count + u8::from(byte == LF)));
        let (rows, rest) = bytes.as_chunks::<128>();
        let mut total = memchr::memchr_iter(LF, rest).count();
        for row in rows {
            total += count(row);
        }
        total
    }
}

vectorised! {
    pub fn has_high_byte(bytes: &[u8]) -> bool {
        bytes.iter().fold(0, |seen, byte| seen | byte) >= 0x80
    }
}

vectorised! {
    /// SO and SI count as escapes, since ISO-2022-JP does not read them as ASCII either.
    pub fn has_high_byte_or_escape(bytes: &[u8]) -> bool {
        bytes.iter().fold(0, |seen, &byte| seen | if (byte == ESC) | (byte & !1 == 0x0E) { 0x80 } else { byte }) >= 0x80
    }
}
