//! One version of a linked file, with its lines as the link's reader counts them.

use super::{
    checks,
    links::{Link, LinkRange, Syntax},
    version::{Version, decode, usual_eol},
    work_tree::Unreadable,
};
use crate::library::{lfs, text::Eol};

/// What ends a line for Python's `str.splitlines`, and not for RFC 5147.
const PYTHONS_OWN: [char; 7] = ['\x0B', '\x0C', '\x1C', '\x1D', '\x1E', '\u{2028}', '\u{2029}'];

/// What ends a line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LineEndings {
    /// As for git, editors and most tools.
    Usual,
    Rfc5147,
    /// Sphinx also ends a line at a form feed, for example.
    Python,
}

impl LineEndings {
    /// Those by which a link's numbers count.
    pub fn of(link: &Link) -> Self {
        let is_rfc = |range: &LinkRange| range.is_zero_based() || checks::has_any(range);
        match link.parsed.syntax {
            Syntax::Sphinx => Self::Python,
            _ if link.parsed.ranges.iter().any(is_rfc) => Self::Rfc5147,
            _ => Self::Usual,
        }
    }
}

pub struct File {
    pub bytes: Vec<u8>,
    pub version: Version,
}

impl File {
    /// It fails if the bytes are not the text of a file.
    pub fn new(bytes: Vec<u8>, endings: LineEndings) -> Result<Self, Unreadable> {
        if lfs::is_a_pointer(&bytes) {
            return Err(Unreadable::InLfs);
        }
        let eol = if endings == LineEndings::Usual { usual_eol(&bytes) } else { Eol::Any };
        let mut text = decode(&bytes, eol).map_err(|_| Unreadable::Binary)?;
        if endings == LineEndings::Python {
            text = text.replace(PYTHONS_OWN, "\n");
        }
        Ok(Self { version: Version::new(text), bytes })
    }
}
