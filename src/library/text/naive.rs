//! The oracle that every fast path is checked against: decode it all at once, then count.

use super::{Charset, Eol, ReadAt, Reading, Target, Text, TextCache, codec::Codec};

/// One or more of each family, and each that has a quirk of its own.
pub const CHARSETS: &[&str] = &[
    "UTF-8",
    "UTF-16LE",
    "UTF-16BE",
    "UTF-32LE",
    "UTF-32BE",
    "windows-1252",
    "ISO-8859-2",
    "KOI8-R",
    "IBM437",
    "IBM850",
    "IBM037",
    "Shift_JIS",
    "EUC-JP",
    "ISO-2022-JP",
    "GBK",
    "gb18030",
    "Big5",
    "EUC-KR",
];

/// The characters of a text, where a two-part line ending is one.
pub struct Naive {
    pub chars: Vec<String>,
    /// The character position of each line position that follows an ending, and of the first.
    pub line_starts: Vec<usize>,
}

impl Naive {
    pub fn new(bytes: &[u8], charset: Charset, eol: Eol) -> Self {
        let text = decode(bytes, charset);
        let has_bom = matches!(charset.name, "gb18030" | "GBK") || charset.name.starts_with("UTF");
        Self::of(text.strip_prefix('\u{FEFF}').filter(|_| has_bom).unwrap_or(&text), eol)
    }

    pub fn of(text: &str, eol: Eol) -> Self {
        let endings: &[&str] = match eol {
            Eol::Any => &["\r\n", "\r\u{85}", "\n", "\r", "\u{85}"],
            Eol::Lf => &["\r\n", "\n"],
        };
        let mut naive = Self { chars: Vec::new(), line_starts: vec![0] };
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            let ending = endings.iter().find(|&ending| rest.starts_with(ending));
            let (char, after) =
                rest.split_at(ending.map_or(first.len_utf8(), |ending| ending.len()));
            naive.chars.push(char.to_owned());
            naive.line_starts.extend(ending.map(|_| naive.chars.len()));
            rest = after;
        }
        naive
    }

    pub fn line_start(&self, line: usize) -> usize {
        self.line_starts.get(line).copied().unwrap_or(self.chars.len())
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.iter().filter(|&&start| start < self.chars.len()).count().max(1)
    }

    pub fn slice(&self, start: usize, end: usize) -> String {
        self.chars[start.min(self.chars.len())..end.min(self.chars.len())].concat()
    }

    /// Asserts that `text` gives the same character range and line range for these two numbers.
    pub fn assert_agrees(
        &self,
        text: &Text<'_>,
        [start, end]: [usize; 2],
    ) -> crate::library::error::Result<()> {
        let (from, to) = (start as u64, end as u64);
        let by_char = (text.span(Target::char(from), Target::char(to))?, start, end);
        let by_line = text.span(Target::line(from), Target::line(to))?;
        for (span, start, end) in [by_char, (by_line, self.line_start(start), self.line_start(end))]
        {
            assert_eq!(text.decode(span)?, self.slice(start, end));
            for (point, position) in [(span.start, start), (span.end, end)] {
                let position = position.min(self.chars.len());
                let line = self.line_starts.partition_point(|&start| start <= position) - 1;
                assert_eq!((point.char.0, point.line.0), (position as u64, line as u64));
            }
        }
        Ok(())
    }
}

/// Asserts that a text read through `cache` agrees with the oracle, on these ranges and in all.
pub fn assert_agreement(
    bytes: &[u8],
    cache: &TextCache,
    reading: Reading,
    ranges: &[[usize; 2]],
) -> crate::library::error::Result<()> {
    let whole = super::BytePos(u64::MAX);
    // The charset comes from a reading of its own, so the ranges meet an index that is still empty.
    let charset = Text::open(&bytes, &TextCache::default(), reading, None)?.charset(whole)?.charset;
    let naive = Naive::new(bytes, charset, reading.eol);
    let text = Text::open(&bytes, cache, reading, None)?;
    for &[a, b] in ranges {
        naive.assert_agrees(&text, [a.min(b), a.max(b)])?;
    }
    let end = text.end()?;
    assert_eq!((end.char.0, end.byte.0), (naive.chars.len() as u64, bytes.size().available()));
    assert_eq!(text.line_count()?, naive.line_count() as u64);
    assert_eq!(text.charset(whole)?.charset, charset);
    Ok(())
}

/// The whole text in one call, with any BOM as U+FEFF.
pub fn decode(bytes: &[u8], charset: Charset) -> String {
    match charset.codec {
        Codec::Utf32(endian) => bytes
            .chunks(4)
            .map(|unit| unit.try_into().ok().and_then(|unit| char::from_u32(endian.u32(unit))))
            .map(|char| char.unwrap_or('\u{FFFD}'))
            .collect(),
        _ => match encoding_rs::Encoding::for_label(charset.name.as_bytes()) {
            Some(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            // The two IBM tables are ours; tests of their own pin them.
            None => {
                let shift = super::codec::Shift::None;
                let run = super::codec::Run {
                    codec: charset.codec,
                    eol: Eol::Any,
                    bytes,
                    shift,
                    is_last: true,
                };
                run.decode().into_owned()
            }
        },
    }
}
