//! References to lines that are not checked. They are counted, so that none is passed over in silence.

use std::{ops::Range, sync::LazyLock};

use regex::Regex;

use super::{includes, line_around, pattern::built_in, range_of};

/// What a plain search for references to lines would look for, whichever tool reads them.
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| {
    let forms = [
        r"(?<url>[#?&](?:L[0-9]+(?:[-C]L?[0-9]+)*|(?:line|char)=,?[0-9]+|lines-[0-9]+)(?:[&;][!#-&*-;=?-Z^_a-z]*)?)",
        r"(?<path>\]\([-./0-9A-Z_a-z]+\.[A-Za-z]+:[0-9]+(?:-[0-9]+)?\))",
        r":(?:lines|end-line):[ 0-9,-]+|:start-line:[ 0-9-]+(?:\n *:end-line:[ 0-9-]+)?",
        r#"[\[,!] ?lines=["']?[0-9][0-9.,;-]*|(?-u:\b)lines=["']?[0-9]+(?:-|:|\.\.)[0-9]+"#,
        r"\{\* [!-~]+ ln\[[0-9:,]+\]|(?-u:\b)ln\[[0-9]+:[0-9:,]+\]",
        r"\{\{ *#[a-z_]+ +[!-|]+:[0-9]+",
    ];
    built_in(&forms.join("|"))
});

/// Why a reference to lines is not checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Unsupported,
    Template,
    /// Its repository has the name of one of the remotes, and another owner or host.
    Namesake,
    Elsewhere,
    OtherBranch,
    Pinned,
    Sample,
    Ignored,
}

impl Reason {
    /// As the JSON report has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unsupported => "unsupported",
            Self::Template => "template",
            Self::Namesake => "not-a-remote",
            Self::Elsewhere => "elsewhere",
            Self::OtherBranch => "other-branch",
            Self::Pinned => "pinned",
            Self::Sample => "sample",
            Self::Ignored => "ignored",
        }
    }

    /// It follows a number of references.
    pub fn description(self) -> &'static str {
        match self {
            Self::Unsupported => "in a form that check cannot follow",
            Self::Template => "made by a template",
            Self::Namesake => {
                "to a repository of the same name that is no remote; in a fork, run git remote add upstream URL"
            }
            Self::Elsewhere => "to another repository or site",
            Self::OtherBranch => "to another branch, where the file is different",
            Self::Pinned => "to a commit, a tag, or a branch that this clone lacks",
            Self::Sample => "in a code sample or a comment",
            Self::Ignored => "marked with textslice: ignore",
        }
    }
}

/// A reference to lines that is not checked.
#[derive(Clone, Debug)]
pub struct LeftAlone {
    /// Where it stands in its doc.
    pub at: Range<usize>,
    pub reason: Reason,
}

/// Text that looks like a reference to lines. It may be part of a link that is understood.
pub(super) struct Mention {
    /// What gave it away, such as `#L10` or `:lines: 10`.
    pub sign: Range<usize>,
    /// False for a directive.
    pub is_url: bool,
}

impl Mention {
    /// The sign, and the start of the word that it is part of.
    pub fn word(&self, text: &str) -> Range<usize> {
        let before = &text[line_around(text, self.sign.start).start..self.sign.start];
        let start = before.rsplit(|char: char| char.is_whitespace() || "(<\"'`".contains(char));
        self.sign.start - start.take(1).map(str::len).sum::<usize>()..self.sign.end
    }
}

/// All that looks like a reference to lines in a doc, in no particular order.
pub(super) fn mentions(text: &str) -> Vec<Mention> {
    let mut mentions = Vec::new();
    for found in REFERENCE.captures_iter(text) {
        let (sign, is_a_fragment) = (found.get_match().range(), found.name("url").is_some());
        // `#L1` alone leads to an element of the page, and `#L2-cache` to a heading.
        let is_an_anchor = is_a_fragment
            && (!text[..sign.start].ends_with(|char: char| char.is_alphanumeric() || char == '/')
                || text[sign.end..]
                    .strip_prefix('-')
                    .unwrap_or(&text[sign.end..])
                    .starts_with(|char: char| char.is_ascii_alphabetic()));
        let is_escaped = text[..sign.start].ends_with('\\');
        if !is_an_anchor && !is_escaped {
            mentions.push(Mention { sign, is_url: is_a_fragment || found.name("path").is_some() });
        }
    }
    for name in includes::snippet_names(text) {
        let last = name.rsplit_once(':').map_or("", |(_, last)| last);
        let is_of_numbers = |char: char| char.is_ascii_digit() || "-,".contains(char);
        if name.contains(':') && last.chars().all(is_of_numbers) {
            mentions.push(Mention { sign: range_of(text, name), is_url: false });
        }
    }
    mentions
}
