//! Charsets: their names, and the order in which one is chosen for a text.
//!
//! Saved gzip indexes hold what this module detects. If that changes, raise `FORMAT` in `library/source/gzip/saved.rs`.

mod binary;
mod declaration;
pub(super) mod detect;
mod evidence;
mod head;
mod signs;
#[cfg(test)]
mod tests;
mod western;

use std::fmt;

use encoding_rs::Encoding;

use super::codec::{Codec, Endian, Eol, Run, Shift, SingleByte, dos};
use crate::library::error::{Kind, Result, quoted};
pub use binary::is_bzip2;
pub(super) use evidence::Evidence;
pub(super) use head::Head;
pub(super) use signs::Signs;

/// A charset that can be read: its canonical name, and its decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Charset {
    /// Distinct charsets can share a decoder, so §2.3 compares these names.
    pub name: &'static str,
    pub(super) codec: Codec,
}

/// Labels that `encoding_rs` lacks or folds into another charset: the name, the label of its
/// decoder, and its aliases in lower case without punctuation.
const LABELS: &[(&str, &str, &[&str])] = &[
    (
        "US-ASCII",
        "windows-1252",
        &[
            "usascii",
            "ascii",
            "us",
            "ansix341968",
            "ansix341986",
            "iso646us",
            "csascii",
            "ibm367",
            "cp367",
            "isoir6",
        ],
    ),
    (
        "ISO-8859-1",
        "windows-1252",
        &["iso88591", "iso885911987", "latin1", "l1", "cp819", "ibm819", "isoir100", "csisolatin1"],
    ),
    (
        "ISO-8859-9",
        "windows-1254",
        &["iso88599", "iso885991989", "latin5", "l5", "isoir148", "csisolatin5"],
    ),
    ("ISO-8859-15", "iso-8859-15", &["latin9"]),
    ("ISO-8859-16", "iso-8859-16", &["iso885916", "latin10"]),
    ("TIS-620", "windows-874", &["tis620", "iso885911"]),
    ("windows-874", "windows-874", &["cp874"]),
    ("GB2312", "gbk", &["gb2312", "csgb2312", "euccn"]),
    ("GBK", "gbk", &["cp936", "ms936", "windows936"]),
    ("Big5", "big5", &["cp950", "ms950", "windows950"]),
    ("Big5-HKSCS", "big5", &["big5hkscs"]),
    ("Shift_JIS", "shift_jis", &["cp932", "shiftjis", "windows31j", "windows932", "mskanji"]),
    ("EUC-JP", "euc-jp", &["eucjp", "ujis"]),
    ("EUC-KR", "euc-kr", &["euckr", "cp949", "ms949", "uhc"]),
    ("ISO-2022-JP", "iso-2022-jp", &["iso2022jp"]),
    ("KOI8-R", "koi8-r", &["koi8r"]),
    ("KOI8-U", "koi8-u", &["koi8u"]),
    ("macintosh", "macintosh", &["macroman"]),
    ("x-mac-cyrillic", "x-mac-cyrillic", &["maccyrillic"]),
    ("UTF-8", "utf-8", &["utf8sig", "utf8bom", "utf8mb4", "cp65001", "csutf8"]),
];

impl Charset {
    pub const UTF_8: Self = Self { name: "UTF-8", codec: Codec::Utf8 };
    /// Decodes as windows-1252, as in browsers.
    pub const US_ASCII: Self = Self {
        name: "US-ASCII",
        codec: Codec::Single(SingleByte::Whatwg {
            encoding: encoding_rs::WINDOWS_1252,
            has_nel: false,
        }),
    };
    /// These two leave the byte order to the text.
    const UTF_16: Self = Self { name: "UTF-16", codec: Codec::Utf16(Endian::Big) };
    const UTF_32: Self = Self { name: "UTF-32", codec: Codec::Utf32(Endian::Big) };

    const fn utf16(endian: Endian) -> Self {
        let name = if matches!(endian, Endian::Big) { "UTF-16BE" } else { "UTF-16LE" };
        Self { name, codec: Codec::Utf16(endian) }
    }

    const fn utf32(endian: Endian) -> Self {
        let name = if matches!(endian, Endian::Big) { "UTF-32BE" } else { "UTF-32LE" };
        Self { name, codec: Codec::Utf32(endian) }
    }

    /// The charset that a label names, whatever its case and punctuation. It fails with
    /// `unknown-charset`.
    pub fn named(label: &str) -> Result<Self> {
        let bare: String = label.chars().filter(|c| !"-_.: ".contains(*c)).collect();
        let bare = bare.to_ascii_lowercase();
        let single = |name, table| Self { name, codec: Codec::Single(table) };
        let whatwg =
            |label: &str| Encoding::for_label_no_replacement(label.as_bytes()).map(Self::of);
        let found = match bare.as_str() {
            "utf16" | "ucs2" | "unicode" | "csunicode" | "iso10646ucs2" | "csutf16" => {
                Some(Self::UTF_16)
            }
            "utf16le" | "ucs2le" => Some(Self::utf16(Endian::Little)),
            "utf16be" | "ucs2be" => Some(Self::utf16(Endian::Big)),
            "utf32" | "ucs4" | "iso10646ucs4" | "csutf32" => Some(Self::UTF_32),
            "utf32le" | "ucs4le" => Some(Self::utf32(Endian::Little)),
            "utf32be" | "ucs4be" => Some(Self::utf32(Endian::Big)),
            "cspc8codepage437" => Self::of_dos("437"),
            "ibm037" | "cp037" | "ibm37" | "csibm037" | "ebcdiccpus" | "ebcdiccpca" => {
                Some(single("IBM037", SingleByte::Ibm037))
            }
            bare => match LABELS.iter().find(|(.., aliases)| aliases.contains(&bare)) {
                Some(&(name, decoder, _)) => {
                    whatwg(decoder).map(|charset| Self { name, ..charset })
                }
                None => Self::of_dos(bare)
                    .or_else(|| whatwg(label))
                    .or_else(|| whatwg(bare))
                    .or_else(|| whatwg(&bare.replace("windows", "cp"))),
            },
        };
        found.ok_or_else(|| {
            let cause = format!("the charset {} is not supported; name another", quoted(label));
            let examples = "such as UTF-8, UTF-16, windows-1252 or Shift_JIS";
            Kind::UnknownCharset
                .because(format!("{cause} with charset=, {examples}"))
                .in_library(format_args!("{cause}, {examples}"))
        })
    }

    /// The code page that a label such as `cp850`, `ibm850` or `850` names.
    fn of_dos(label: &str) -> Option<Self> {
        let digits = ["cp", "ibm", "oem", "dos"].iter().find_map(|start| label.strip_prefix(start));
        let number: u16 = digits.unwrap_or(label).parse().ok()?;
        let &(_, name, upper_half) = dos::CODE_PAGES.iter().find(|page| page.0 == number)?;
        Some(Self { name, codec: Codec::Single(SingleByte::Dos(upper_half)) })
    }

    /// The same, but windows-1252 for ISO-8859-1, and so on.
    fn under_its_decoders_name(self) -> Self {
        match self.codec {
            Codec::Single(SingleByte::Whatwg { encoding, .. }) | Codec::Multi(encoding) => {
                Self::of(encoding)
            }
            _ => self,
        }
    }

    /// A sample as text, without a character that is cut off at its end.
    fn decode(self, bytes: &[u8]) -> String {
        let (eol, shift) = (Eol::default(), Shift::default());
        let text = Run { codec: self.codec, eol, bytes, shift, is_last: true }.decode();
        let is_cut_off = matches!(self.codec, Codec::Multi(_));
        text.strip_suffix('\u{FFFD}').filter(|_| is_cut_off).unwrap_or(&text).to_owned()
    }

    fn of(encoding: &'static Encoding) -> Self {
        let codec = match encoding.name() {
            "UTF-8" => Codec::Utf8,
            "UTF-16LE" => Codec::Utf16(Endian::Little),
            "UTF-16BE" => Codec::Utf16(Endian::Big),
            "ISO-2022-JP" => Codec::Iso2022Jp,
            _ if encoding.is_single_byte() => Codec::Single(SingleByte::whatwg(encoding)),
            _ => Codec::Multi(encoding),
        };
        Self { name: encoding.name(), codec }
    }

    /// Whether bytes below 0x80 are the ASCII characters, ESC aside.
    pub fn extends_ascii(self) -> bool {
        self.codec.extends_ascii()
    }

    /// The name for bytes that start with their BOM, which RFC 2781 keeps out of UTF-16LE and BE.
    pub fn name_with_bom(self) -> &'static str {
        match self.codec {
            Codec::Utf16(_) => Self::UTF_16.name,
            Codec::Utf32(_) => Self::UTF_32.name,
            _ => self.name,
        }
    }

    fn bom(self) -> &'static [u8] {
        match self.codec {
            Codec::Utf8 => b"\xEF\xBB\xBF",
            Codec::Utf16(Endian::Little) => b"\xFF\xFE",
            Codec::Utf16(Endian::Big) => b"\xFE\xFF",
            Codec::Utf32(Endian::Little) => b"\xFF\xFE\0\0",
            Codec::Utf32(Endian::Big) => b"\0\0\xFE\xFF",
            // GBK shares gb18030's decoder.
            Codec::Multi(encoding) if matches!(encoding.name(), "gb18030" | "GBK") => {
                b"\x84\x31\x95\x33"
            }
            _ => b"",
        }
    }
}

/// Where the choice of a charset came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Parameter,
    Bom,
    Header,
    Config,
    Detected,
    Default,
}

impl Basis {
    /// As `Text-Charset` gives it, after `source=`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Parameter => "parameter",
            Self::Bom => "bom",
            Self::Header => "header",
            Self::Config => "config",
            Self::Detected => "detected",
            Self::Default => "default",
        }
    }
}

/// A charset, and why it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub charset: Charset,
    pub basis: Basis,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; source={}", self.charset.name, self.basis.name())
    }
}

/// The charset that is settled before any counting. `None` leaves it to the first byte that is
/// not plain ASCII. An unknown `declared` charset matters only if nothing outranks it.
pub(super) fn choose(
    head: &Head,
    asked: Option<Charset>,
    declared: Option<&Result<Choice>>,
) -> Result<Option<Choice>> {
    let choice = match (asked, head.bom(), declared) {
        (Some(charset), ..) => Some(Choice { charset, basis: Basis::Parameter }),
        (_, Some(charset), _) => Some(Choice { charset, basis: Basis::Bom }),
        (.., Some(declared)) => Some(declared.clone()?),
        _ => head.wide.map(|charset| Choice { charset, basis: Basis::Detected }),
    };
    head.require_text(choice)?;
    Ok(choice.map(|choice| Choice { charset: head.with_byte_order(choice.charset), ..choice }))
}
