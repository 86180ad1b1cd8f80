//! Tells binary data from text, by its first bytes.

use crate::library::error::{Error, Kind};

/// Starts that no text has: the offset, the bytes, and what they start.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"\x89PNG\r\n", "a PNG image"),
    (0, b"\xFF\xD8\xFF", "a JPEG image"),
    (0, b"PK\x03\x04", "a ZIP archive or an office document"),
    (0, b"PK\x05\x06", "a ZIP archive"),
    (0, b"\xD0\xCF\x11\xE0\xA1\xB1", "an office document"),
    (0, b"\x7FELF", "an executable"),
    (0, b"\xCF\xFA\xED\xFE", "an executable"),
    (0, b"MZ\x90\0", "an executable"),
    (0, b"\0asm\x01\0", "a WebAssembly module"),
    (0, b"\x1F\x8B\x08", "a gzip archive"),
    (0, b"\xFD7zXZ\0", "an xz archive"),
    (0, b"\x28\xB5\x2F\xFD", "a Zstandard archive"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
    (0, b"Rar!\x1A\x07", "a RAR archive"),
    (0, b"SQLite format 3\0", "a database"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
];

/// Compression formats that are not read: how each starts, its name, and the program that unpacks it.
const COMPRESSED: &[(&[u8], &str, &str)] = &[
    (b"\x04\x22\x4D\x18", "lz4", "lz4 -d"),
    (b"\x02\x21\x4C\x18", "lz4", "lz4 -d"),
    (b"\x1F\x9D", "compress (.Z)", "gzip -d"),
    (b"LZIP\x01", "lzip", "lzip -d"),
    (b"\x89LZO\0", "lzop", "lzop -d"),
];

/// A format that is not plain text.
#[derive(Clone, Copy)]
pub enum Format {
    Binary(&'static str),
    Compressed {
        name: &'static str,
        command: &'static str,
    },
    /// Its signature is printable, so a text about it can look the same.
    Pdf,
}

impl Format {
    /// The format of a file that starts with these bytes, if it is a known one.
    pub fn of(start: &[u8]) -> Option<Self> {
        for &(at, magic, what) in SIGNATURES {
            if start.get(at..).is_some_and(|rest| rest.starts_with(magic)) {
                return Some(Self::Binary(what));
            }
        }
        if let Some(&(_, name, command)) = COMPRESSED.iter().find(|row| start.starts_with(row.0)) {
            return Some(Self::Compressed { name, command });
        }
        let starts_an_object = |line: &[u8]| {
            let digits = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
            line[digits..].starts_with(b" 0 obj")
        };
        let has_an_object = || start.split(|byte| b"\r\n".contains(byte)).any(starts_an_object);
        match start {
            _ if is_bzip2(start) => Some(Self::Binary("a bzip2 archive")),
            // The usual properties, a dictionary's size, a size that is small or unknown, and a NUL.
            [b']', 0, 0, _, _, _, _, _, _, _, _, 0, 0, 0, ..]
            | [b']', 0, 0, _, _, _, _, _, _, _, _, 0xFF, 0xFF, 0, ..] => {
                Some(Self::Compressed { name: "lzma", command: "xz -d --format=lzma" })
            }
            [b'%', b'P', b'D', b'F', b'-', b'1' | b'2', b'.', ..] if has_an_object() => {
                Some(Self::Pdf)
            }
            _ => None,
        }
    }

    /// Why it is refused, and what to do.
    pub fn refusal(self) -> Error {
        let (cause, cure) = match self {
            Self::Binary(what) => {
                (format!("this is {what}, not plain text"), "; link to a text file")
            }
            Self::Pdf => return Self::Binary("a PDF document").refusal(),
            Self::Compressed { name, command } => (
                format!(
                    "this is compressed with {name}, which cannot be read; unpack it with {command}"
                ),
                ", or use gzip, zstd, xz or bzip2",
            ),
        };
        Kind::NotText.because(format!("{cause}{cure}")).in_library(cause)
    }
}

/// Whether bzip2 data starts with these bytes. It takes 15 to tell.
pub fn is_bzip2(start: &[u8]) -> bool {
    let [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] = start else { return false };
    // A text can start with "BZh91AY&SY". In a block, a checksum and a small number follow.
    let is_block = rest.starts_with(b"1AY&SY") && rest.get(10).is_some_and(|byte| byte & 0x7F <= 6);
    is_block || rest.starts_with(b"\x17\x72\x45\x38\x50\x90")
}

/// Control codes other than NUL and those that terminals and printers put in text.
pub fn is_odd_control(code: u32) -> bool {
    matches!(code, 0x01..=0x06 | 0x10..=0x19 | 0x1C..=0x1F)
}

/// A text may use a few odd control codes often (as field separators), or have a few holes of
/// NULs (after a crash). Binary data has many kinds of the one, or many of the other.
pub fn looks_binary(bytes: &[u8]) -> bool {
    let odd = || bytes.iter().filter(|&&byte| is_odd_control(byte.into()));
    let kinds = odd().fold(0u32, |seen, &byte| seen | 1 << byte).count_ones();
    let filled = bytes.iter().filter(|&&byte| byte != 0).count();
    let holes = |bytes: &[u8]| bytes.windows(2).filter(|pair| pair[0] != 0 && pair[1] == 0).count();
    // A header of small numbers, as in a bitmap whose pixels could pass for letters.
    let start = &bytes[..bytes.len().min(48)];
    let has_header = holes(start) >= 5 && start.iter().filter(|&&byte| byte == 0).count() >= 20;
    kinds >= 7 && odd().count() * 50 > filled
        || holes(bytes) >= 4 && holes(bytes) * 8 > filled
        || has_header
}
