//! Tells links from what only looks like one, in code samples and comments.

mod markdown;

use std::{ops::Range, sync::LazyLock};

use regex::Regex;

use super::{
    Markup, ParsedLink, Syntax, line_around, range_of, tools::Tool, urls::is_in_an_attribute,
};
use crate::commands::check::links::pattern::built_in;

static HTML_COMMENTS: LazyLock<Regex> = LazyLock::new(|| {
    built_in(r"(?is)<!--.*?-->|<script[\s>].*?</script>|<textarea[\s>].*?</textarea>")
});
static HTML_CODE: LazyLock<Regex> =
    LazyLock::new(|| built_in(r"(?i)<pre[\s>](?s:.)*?</pre>|<code[\s>](?:.|\n.)*?</code>"));
static RST_LITERALS: LazyLock<Regex> = LazyLock::new(|| built_in(r"``[^\n]+?``"));
static ASCIIDOC_LITERALS: LazyLock<Regex> = LazyLock::new(|| built_in(r"`[^`\n]+`"));

/// The stretches of a doc in which a link is not one.
#[derive(Default)]
pub struct Samples {
    /// Includes do work in these, since that is where they are usually put.
    code_blocks: RangeSet,
    /// Those of them in which MyST's directives, which are fences themselves, do not.
    plain_fences: RangeSet,
    /// An `<a>` is a link in `<pre>` and `<code>` too, since a sample of one has to be escaped.
    html_code: RangeSet,
    others: RangeSet,
    /// Where `[label](URL)` is a link.
    inline_links: RangeSet,
}

impl Samples {
    /// Those of a doc that `tool` builds. One of its `links` that defines a Markdown reference also gets the
    /// labels of that reference's uses.
    pub fn of(text: &str, markup: Markup, tool: Option<Tool>, links: &mut [ParsedLink]) -> Self {
        match markup {
            Markup::Markdown => markdown::samples(text, tool, links),
            Markup::RestructuredText => restructured_text(text),
            Markup::AsciiDoc => asciidoc(text),
            Markup::Html => Self {
                others: RangeSet::new(matches(&HTML_COMMENTS, text)),
                html_code: RangeSet::new(matches(&HTML_CODE, text)),
                ..Self::default()
            },
        }
    }

    /// Whether a link of this syntax, at the offset `at` of the doc `text`, is only shown or is commented out.
    pub fn hold(&self, text: &str, at: usize, syntax: Syntax) -> bool {
        let is_an_element = || is_in_an_attribute(&text[line_around(text, at).start..at]);
        let is_in_code = match syntax {
            Syntax::InlineUrl | Syntax::Url => {
                self.code_blocks.contains(at) || self.html_code.contains(at) && !is_an_element()
            }
            Syntax::Sphinx => self.plain_fences.contains(at),
            Syntax::MdBook | Syntax::Snippet | Syntax::AsciiDocInclude => false,
        };
        is_in_code || self.others.contains(at)
    }

    pub fn is_in_a_code_block(&self, at: usize) -> bool {
        self.code_blocks.contains(at)
    }

    /// Whether Markdown takes the `[label](URL)` at this offset for a link. In plain HTML it does not.
    pub fn is_an_inline_link(&self, at: usize) -> bool {
        self.inline_links.contains(at)
    }
}

/// What is indented under a `::`, a directive for code, or a comment.
fn restructured_text(text: &str) -> Samples {
    const FOR_CODE: [&str; 6] =
        ["code", "code-block", "sourcecode", "doctest", "testcode", "testoutput"];
    let mut others = matches(&RST_LITERALS, text);
    // The indentation of the line that opened the block, while one is open.
    let mut block = None;
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let (content, indent) = (line.trim(), line.len() - line.trim_start().len());
        if block.is_some_and(|opener| indent > opener) {
            others.push(range_of(text, line));
            continue;
        }
        let explicit =
            content.strip_prefix("..").filter(|rest| rest.is_empty() || rest.starts_with(' '));
        let (opens, is_sample) = match explicit.map(str::trim_start) {
            Some(rest) if rest.starts_with(['_', '[', '|']) => (false, false),
            Some(rest) => rest.split_once("::").map_or((true, true), |(name, rest)| {
                (FOR_CODE.contains(&name) || rest.ends_with("::"), false)
            }),
            None => (content.ends_with("::"), content.starts_with(">>> ")),
        };
        // The text of a list item goes on under its first word.
        let first_word = content.split(' ').next().unwrap_or(content);
        let is_a_marker = matches!(first_word, "-" | "*" | "+" | "#." | "..")
            || first_word.trim_end_matches(['.', ')']).parse::<u32>().is_ok();
        let is_text =
            explicit.is_none() || content.ends_with("::") && content.matches("::").count() > 1;
        let marker = if is_a_marker && is_text { first_word.len() + 1 } else { 0 };
        block = opens.then_some(indent + marker);
        if is_sample {
            others.push(range_of(text, line));
        }
    }
    Samples { others: RangeSet::new(others), ..Samples::default() }
}

fn asciidoc(text: &str) -> Samples {
    let (mut others, mut code_blocks) = (matches(&ASCIIDOC_LITERALS, text), Vec::new());
    // The line that closes the open block. A blank one closes a paragraph.
    let mut closer = None;
    let (mut previous, mut is_a_comment) = ("", false);
    for line in text.lines().map(str::trim_end) {
        let is_an_underline = line.starts_with('-')
            && previous.starts_with(char::is_alphanumeric)
            && previous.chars().count().abs_diff(line.len()) <= 1;
        let is_delimiter = line.len() >= 4
            && !is_an_underline
            && ['-', '.', '/'].iter().any(|&mark| line.chars().all(|char| char == mark));
        let is_indented =
            line.starts_with([' ', '\t']) && !line.trim_start().starts_with(['*', '-', '.']);
        if closer.is_none() {
            is_a_comment = line.starts_with("//") || previous == "[comment]";
        }
        match closer {
            Some(expected) if line == expected => closer = None,
            Some(_) => {}
            None if is_delimiter || is_a_comment && line == "--" => closer = Some(line),
            None if line.starts_with("```") => closer = Some("```"),
            None if previous == "[comment]" => closer = Some(""),
            None if previous.starts_with("[source") || previous.is_empty() && is_indented => {
                closer = Some("")
            }
            None => {}
        }
        if is_a_comment {
            others.push(range_of(text, line));
        } else if closer.is_some() {
            code_blocks.push(range_of(text, line));
        }
        previous = line;
    }
    Samples {
        others: RangeSet::new(others),
        code_blocks: RangeSet::new(code_blocks),
        ..Samples::default()
    }
}

fn matches(pattern: &Regex, text: &str) -> Vec<Range<usize>> {
    pattern.find_iter(text).map(|found| found.range()).collect()
}

/// Ranges that may overlap, sorted by their starts. Each end is raised to the furthest so far, so that one
/// binary search finds whether any holds an offset.
#[derive(Default)]
pub struct RangeSet(Vec<Range<usize>>);

impl RangeSet {
    pub fn new(mut ranges: Vec<Range<usize>>) -> Self {
        ranges.sort_by_key(|range| range.start);
        let mut furthest = 0;
        for range in &mut ranges {
            furthest = range.end.max(furthest);
            range.end = furthest;
        }
        Self(ranges)
    }

    pub fn contains(&self, at: usize) -> bool {
        let after = self.0.partition_point(|range| range.start <= at);
        self.0[..after].last().is_some_and(|range| at < range.end)
    }
}
