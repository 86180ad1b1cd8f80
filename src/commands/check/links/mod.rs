//! Finds the links to lines in a doc.
//!
//! [`scan`] looks only at the text near each link, so it can be run on the few lines that a commit has
//! changed. [`find`] is for a doc as it is now, and also tells which references to lines are left alone.

mod includes;
pub mod labels;
mod left_alone;
mod pattern;
mod range;
mod remotes;
mod resolver;
mod samples;
#[cfg(test)]
mod tests;
mod tools;
mod urls;

use std::{
    ops::Range,
    path::{Path, PathBuf},
    sync::LazyLock,
};

pub use left_alone::{LeftAlone, Reason};
use pattern::built_in;
pub use range::{LinkRange, Positions};
use regex::Regex;
pub use resolver::Resolver;
use samples::{RangeSet, Samples};
use tools::{Base, Site, Tool};
pub use tools::{normalised, relative};

/// No text further from a link than this many lines decides whether [`scan`] finds it.
pub const REACH: usize = 12;

static COMMENT: LazyLock<Regex> = LazyLock::new(|| {
    built_in(r"(<!--|/\*|^\s*(\.\.|//|%))\s*textslice:\s*(?<says>(ignore|checked)[^>*\n]*)")
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Markup {
    Markdown,
    RestructuredText,
    AsciiDoc,
    Html,
}

impl Markup {
    /// By a file's extension.
    pub fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "md" | "markdown" | "mdx" | "mdown" | "mkd" => Self::Markdown,
            "rst" | "rest" => Self::RestructuredText,
            "adoc" | "asciidoc" => Self::AsciiDoc,
            "html" | "htm" | "xhtml" => Self::Html,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// `[label](URL)`
    InlineUrl,
    /// A URL in any other markup, or in none.
    Url,
    MdBook,
    Sphinx,
    /// PyMdown's `--8<--`.
    Snippet,
    AsciiDocInclude,
}

impl Syntax {
    pub fn is_url(self) -> bool {
        matches!(self, Self::InlineUrl | Self::Url)
    }
}

/// A link as it stands in a doc. Ranges are offsets into that doc's text.
#[derive(Clone, Debug)]
pub struct ParsedLink {
    pub syntax: Syntax,
    /// What names the file, without any query or fragment.
    pub address: Range<usize>,
    /// Never empty.
    pub ranges: Vec<LinkRange>,
    /// The texts that readers see in its place.
    pub labels: Vec<Range<usize>>,
    /// Those of the labels that are the name of a Markdown reference. The first is where it is defined.
    pub names: Vec<Range<usize>>,
}

/// A link into this repository.
#[derive(Clone, Debug)]
pub struct Link {
    pub parsed: ParsedLink,
    pub file: LinkedFile,
}

/// The file that a link names. Paths start from the root of the work tree.
#[derive(Clone, Debug)]
pub struct LinkedFile {
    /// It starts with `..` if it lies outside the work tree.
    pub path: PathBuf,
    /// The part of the address that is a path, and the folder from which that starts.
    pub at: Range<usize>,
    pub base: Base,
    /// Set for a URL to a branch that the work tree does not stand for.
    pub other_branch: Option<String>,
}

impl ParsedLink {
    /// From the start of its address to the end of its last range.
    pub fn extent(&self) -> Range<usize> {
        self.address.start..self.ranges.last().map_or(self.address.end, |last| last.checks_at.end)
    }
}

impl Link {
    /// The offset by which it is known in its doc.
    pub fn at(&self) -> usize {
        self.parsed.address.start
    }

    /// The parts of the doc that make up its name in a report, where they are joined by colons.
    pub fn parts(&self) -> Vec<Range<usize>> {
        let ParsedLink { syntax, address, ranges, .. } = &self.parsed;
        let start = ranges.first().map_or(address.end, |first| first.at.start);
        match syntax {
            Syntax::Sphinx | Syntax::AsciiDocInclude => {
                vec![address.clone(), start..self.parsed.extent().end]
            }
            _ => std::iter::once(self.parsed.extent()).collect(),
        }
    }
}

/// The links into the repository that start within some whole lines of the doc at `doc`, in order.
pub fn scan(text: &str, within: Range<usize>, doc: &Path, resolver: &Resolver) -> Vec<Link> {
    let mut links = Vec::new();
    for parsed in parse(text, within, doc) {
        if let Ok(file) = resolver.resolve(text, &parsed, doc) {
            links.push(Link { parsed, file });
        }
    }
    links
}

fn parse(text: &str, within: Range<usize>, doc: &Path) -> Vec<ParsedLink> {
    let markup = Markup::of(doc).unwrap_or(Markup::Markdown);
    let mut all = urls::scan(text, within.clone(), markup);
    all.extend(includes::scan(text, within, markup));
    all.sort_by_key(|parsed| parsed.address.start);
    all
}

/// Every reference to lines in a doc.
#[derive(Default)]
pub struct References {
    /// Those that are to be checked, in order.
    pub links: Vec<Link>,
    /// The rest, in no particular order.
    pub left_alone: Vec<LeftAlone>,
}

/// The references of the doc at `doc`.
pub fn find(text: &str, doc: &Path, resolver: &Resolver) -> References {
    let (mut all, mentions) = (parse(text, 0..text.len(), doc), left_alone::mentions(text));
    let mut found = References::default();
    if all.is_empty() && mentions.is_empty() {
        return found;
    }
    let tool = match doc.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("mdx") => Some(Tool::Docusaurus),
        _ => Site::of(&resolver.files, doc).map(|site| site.tool),
    };
    let samples = Samples::of(text, Markup::of(doc).unwrap_or(Markup::Markdown), tool, &mut all);
    let is_doc_exempt = text.lines().any(|line| {
        exempts_the_doc(line) && !samples.is_in_a_code_block(range_of(text, line).end - 1)
    });
    let excuse = |at, syntax| {
        let exempts = |says: &str| says.starts_with("ignore") && !says.starts_with("ignore-file");
        if samples.hold(text, at, syntax) {
            return Some(Reason::Sample);
        }
        (is_doc_exempt || comment_for(text, at).is_some_and(exempts)).then_some(Reason::Ignored)
    };

    let labels = RangeSet::new(all.iter().flat_map(|link| link.labels.clone()).collect());
    let extents = RangeSet::new(all.iter().map(ParsedLink::extent).collect());
    for mention in mentions {
        let ends = [mention.sign.start, mention.sign.end - 1];
        if !ends.into_iter().any(|at| labels.contains(at) || extents.contains(at)) {
            let (at, syntax) =
                (mention.word(text), if mention.is_url { Syntax::Url } else { Syntax::Snippet });
            let reason = excuse(at.start, syntax).unwrap_or(Reason::Unsupported);
            found.left_alone.push(LeftAlone { at, reason });
        }
    }
    for parsed in all.into_iter().filter(|link| !labels.contains(link.address.start)) {
        let at = parsed.address.start;
        let file = match excuse(at, parsed.syntax) {
            Some(reason) => Err(reason),
            None if parsed.syntax == Syntax::InlineUrl && !samples.is_an_inline_link(at) => {
                Err(Reason::Unsupported)
            }
            None => resolver.resolve(text, &parsed, doc),
        };
        match file {
            Ok(file) => found.links.push(Link { parsed, file }),
            Err(reason) => found.left_alone.push(LeftAlone { at: parsed.extent(), reason }),
        }
    }
    found
}

/// What a `textslice:` comment says that is on the line of the offset `at`, or by itself just above.
pub fn comment_for(text: &str, at: usize) -> Option<&str> {
    let line = line_around(text, at);
    let is_passed_over =
        |line: &&str| line.is_empty() || line.starts_with("```") || *line == "----";
    let mut above = text[..line.start].lines().rev().take(REACH / 2).map(str::trim);
    comment_in(&text[line]).or_else(|| {
        comment_in(above.find(|line| !is_passed_over(line)).filter(|line| stands_alone(line))?)
    })
}

fn exempts_the_doc(line: &str) -> bool {
    stands_alone(line) && comment_in(line).is_some_and(|says| says.starts_with("ignore-file"))
}

/// Whether a line starts with a comment, in any of the markups.
fn stands_alone(line: &str) -> bool {
    ["<!--", "{/*", "/*", "..", "//", "%"].iter().any(|start| line.trim_start().starts_with(start))
}

fn comment_in(line: &str) -> Option<&str> {
    memchr::memmem::find(line.as_bytes(), b"textslice:")?;
    Some(COMMENT.captures(line)?.name("says")?.as_str())
}

/// The line that holds an offset, without its ending. Of a very long one, it is the part nearby.
fn line_around(text: &str, at: usize) -> Range<usize> {
    const FURTHEST: usize = 4096;
    let least = text.floor_char_boundary(at.saturating_sub(FURTHEST));
    let most = text.floor_char_boundary(at + FURTHEST);
    let start = text[least..at].rfind('\n').map_or(least, |found| least + found + 1);
    start..text[at..most].find('\n').map_or(most, |found| at + found)
}

/// Where `part`, which must be a slice of `text`, lies in it.
fn range_of(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}
