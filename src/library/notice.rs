//! Doubts about a text that is served all the same.

/// What the header `Text-Notice` can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Notice {
    /// Compressed data stops in mid-stream, or is followed by bytes that are not a stream.
    Unfinished,
    /// The text is compressed, and a checksum further on has not been reached.
    Unchecked,
    /// The bytes contradict the charset that the origin or the config declares.
    CharsetConflict,
    /// Some lines are not in the charset in which the text is read.
    MixedCharsets,
    /// The charset was detected from so few bytes that another would fit as well.
    CharsetGuessed,
    /// The text is a Git LFS pointer, and not the file that it stands for.
    LfsPointer,
    /// The query has a word that people guess, and that means nothing here.
    IgnoredParameter,
    /// The words of a quote stand again further on.
    Ambiguous,
    /// A search of a folder has left out a file that it could not read.
    Skipped,
}

impl Notice {
    /// Its name in the header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unfinished => "unfinished",
            Self::Unchecked => "unchecked",
            Self::CharsetConflict => "charset-conflict",
            Self::MixedCharsets => "mixed-charsets",
            Self::CharsetGuessed => "charset-guessed",
            Self::LfsPointer => "lfs-pointer",
            Self::IgnoredParameter => "ignored-parameter",
            Self::Ambiguous => "ambiguous",
            Self::Skipped => "skipped",
        }
    }

    /// The notice that [`Notice::name`] gives this name.
    pub fn named(name: &str) -> Option<Self> {
        use Notice::*;
        let all = [
            Unfinished,
            Unchecked,
            CharsetConflict,
            MixedCharsets,
            CharsetGuessed,
            LfsPointer,
            IgnoredParameter,
            Ambiguous,
            Skipped,
        ];
        all.into_iter().find(|notice| notice.name() == name)
    }

    /// A line for people. `None` for a notice that only a program would want.
    pub fn explanation(self) -> Option<&'static str> {
        match self {
            Self::Unfinished => Some(
                "the compressed data has no proper end, so text may be missing; the file is still \
                 being written, was cut off, or ends in stray bytes",
            ),
            Self::Unchecked | Self::Skipped => None,
            Self::CharsetConflict => Some(
                "the bytes contradict the charset that was declared for this text; if it looks \
                 garbled, choose another charset",
            ),
            Self::MixedCharsets => Some(
                "parts of this text are in another charset, or damaged; if they look garbled, \
                 choose another charset",
            ),
            Self::CharsetGuessed => Some(
                "the charset was guessed from very few characters; if they look wrong, choose \
                 another charset",
            ),
            Self::IgnoredParameter => Some("the query has a parameter that the server has ignored"),
            Self::Ambiguous => Some("the quoted words stand in more than one place"),
            Self::LfsPointer => {
                Some("this is a Git LFS pointer, and not the file that it stands for")
            }
        }
    }
}
