//! Finds the links to lines in a doc.
//!
//! [`scan`] looks only at the text near each link, so it can be run on the few lines that a commit has
//! changed. [`find`] is for a doc as it is now, and also leaves out examples and exempted links.

mod examples;
mod includes;
pub mod labels;
mod range;
mod resolver;
#[cfg(test)]
mod tests;
mod urls;

use std::{
    ops::Range,
    path::{Path, PathBuf},
    sync::LazyLock,
};

pub use range::{LinkRange, Positions};
use regex::Regex;
pub use resolver::{Resolver, relative};

/// No text further from a link than this many lines decides what [`scan`] makes of it.
pub const REACH: usize = 12;

static COMMENT: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(<!--|/\*|^\s*\.\.|^\s*//)\s*textslice:\s*(?<says>(ignore|checked)[^>*\n]*)").ok()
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
    pub base: PathBuf,
    /// Set for a URL to a branch that the work tree does not stand for.
    pub other_branch: Option<String>,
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
        let end = ranges.last().map_or(address.end, |last| last.checks_at.end);
        match syntax {
            Syntax::Sphinx | Syntax::AsciiDocInclude => vec![address.clone(), start..end],
            _ => std::iter::once(address.start..end).collect(),
        }
    }

    /// What a `textslice:` comment on its line, or by itself just above, says.
    pub fn comment<'a>(&self, text: &'a str) -> Option<&'a str> {
        let line = line_around(text, self.at());
        let is_passed_over =
            |line: &&str| line.is_empty() || line.starts_with("```") || *line == "----";
        let mut above = text[..line.start].lines().rev().take(REACH / 2).map(str::trim);
        comment_in(&text[line]).or_else(|| {
            comment_in(above.find(|line| !is_passed_over(line)).filter(|line| stands_alone(line))?)
        })
    }
}

/// The links that start within some whole lines of the doc at `doc`, in order.
pub fn scan(text: &str, within: Range<usize>, doc: &Path, resolver: &Resolver) -> Vec<Link> {
    let markup = Markup::of(doc).unwrap_or(Markup::Markdown);
    let mut all = urls::scan(text, within.clone(), markup);
    all.extend(includes::scan(text, within, markup));
    all.sort_by_key(|parsed| parsed.address.start);
    let mut links = Vec::new();
    for parsed in all {
        if let Some(file) = resolver.resolve(text, &parsed, doc) {
            links.push(Link { parsed, file });
        }
    }
    links
}

/// The links of the doc at `doc` that are to be checked, in order.
pub fn find(text: &str, doc: &Path, resolver: &Resolver) -> Vec<Link> {
    let mut links = scan(text, 0..text.len(), doc, resolver);
    if links.is_empty() {
        return links;
    }
    let exempts_it = |says: &str| says.starts_with("ignore") && !says.starts_with("ignore-file");
    links.retain(|link| !link.comment(text).is_some_and(exempts_it));
    examples::remove(&mut links, text, Markup::of(doc).unwrap_or(Markup::Markdown));
    links
}

fn exempts_the_doc(line: &str) -> bool {
    stands_alone(line) && comment_in(line).is_some_and(|says| says.starts_with("ignore-file"))
}

/// Whether a line starts with a comment, in any of the markups.
fn stands_alone(line: &str) -> bool {
    ["<!--", "{/*", "/*", "..", "//"].iter().any(|start| line.trim_start().starts_with(start))
}

fn comment_in(line: &str) -> Option<&str> {
    memchr::memmem::find(line.as_bytes(), b"textslice:")?;
    Some(COMMENT.as_ref()?.captures(line)?.name("says")?.as_str())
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
