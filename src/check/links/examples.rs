//! Tells links from what only looks like one: code samples, comments, and the labels of other links.

use std::{ops::Range, sync::LazyLock};

use pulldown_cmark::{CodeBlockKind, Event, LinkType, Options, Parser, Tag};
use regex::Regex;

use super::{
    Link, Markup, Syntax, exempts_the_doc, line_around, range_of, urls::is_in_an_attribute,
};

/// An `<a>` is a link in `<pre>` and `<code>` too, since a sample of one has to be escaped.
static HTML_SAMPLES: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?is)<!--.*?-->|<script[\s>].*?</script>|<textarea[\s>].*?</textarea>").ok()
});
static HTML_CODE: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"(?i)<pre[\s>](?s:.)*?</pre>|<code[\s>](?:.|\n.)*?</code>").ok());
static RST_LITERALS: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"``[^\n]+?``").ok());
static ASCIIDOC_LITERALS: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"`[^`\n]+`").ok());

/// The stretches of a doc in which a link is not one.
#[derive(Default)]
struct Samples {
    /// Includes do work in these, since that is where they are usually put.
    code_blocks: Vec<Range<usize>>,
    html_code: Vec<Range<usize>>,
    others: Vec<Range<usize>>,
}

/// Removes the links that stand in samples, comments or labels, or all if a comment exempts the doc. A link
/// that defines a Markdown reference also gets the labels of that reference's uses.
pub fn remove(links: &mut Vec<Link>, text: &str, markup: Markup) {
    let mut samples = match markup {
        Markup::Markdown => markdown(text, links),
        Markup::RestructuredText => restructured_text(text),
        Markup::AsciiDoc => asciidoc(text),
        Markup::Html => Samples {
            others: matches(&HTML_SAMPLES, text),
            html_code: matches(&HTML_CODE, text),
            ..Samples::default()
        },
    };
    samples.others.extend(links.iter().flat_map(|link| link.parsed.labels.clone()));
    let Samples { code_blocks, html_code, others } = samples;
    let [code_blocks, html_code, others] = [code_blocks, html_code, others].map(RangeSet::new);
    let is_exempt =
        |line: &str| exempts_the_doc(line) && !code_blocks.contains(range_of(text, line).end - 1);
    if text.lines().any(is_exempt) {
        links.clear();
    }
    links.retain(|link| {
        let is_an_element =
            is_in_an_attribute(&text[line_around(text, link.at()).start..link.at()]);
        let is_in_code =
            code_blocks.contains(link.at()) || html_code.contains(link.at()) && !is_an_element;
        !(is_in_code && link.parsed.syntax.is_url() || others.contains(link.at()))
    });
}

fn markdown(text: &str, links: &mut Vec<Link>) -> Samples {
    let mut samples = Samples::default();
    // Where `[label](URL)` is a link.
    let mut inline = Vec::new();
    let mut without_code = text.as_bytes().to_vec();
    let mut events = Parser::new_ext(text, Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES)
        .into_offset_iter();
    while let Some((event, range)) = events.next() {
        match event {
            Event::Start(Tag::CodeBlock(_)) if is_in_an_admonition(text, range.start) => {}
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) if is_myst_prose(&info) => {
                inline.push(range)
            }
            Event::Start(Tag::CodeBlock(kind)) => {
                // MyST's directives are fences themselves, so one in another fence is a sample.
                if matches!(kind, CodeBlockKind::Fenced(info) if !info.starts_with('{') && &*info != "eval_rst")
                {
                    links.retain(|link| {
                        link.parsed.syntax != Syntax::Sphinx || !range.contains(&link.at())
                    });
                }
                without_code[range.clone()].fill(b' ');
                samples.code_blocks.push(range);
            }
            Event::Code(_) => {
                without_code[range.clone()].fill(b' ');
                samples.others.push(range);
            }
            Event::Start(Tag::Link { link_type, id, .. } | Tag::Image { link_type, id, .. }) => {
                let Some(definition) = events.reference_definitions().get(&id) else {
                    inline.push(range);
                    continue;
                };
                let found = links.partition_point(|link| link.at() < definition.span.start);
                if let Some(link) =
                    links.get_mut(found).filter(|link| link.at() < definition.span.end)
                {
                    add_reference(link, text, range, link_type);
                }
            }
            _ => {}
        }
    }
    let without_code = String::from_utf8_lossy(&without_code);
    samples.others.extend(matches(&HTML_SAMPLES, &without_code));
    samples.html_code = matches(&HTML_CODE, &without_code);
    let inline = RangeSet::new(inline);
    links.retain(|link| {
        link.parsed.syntax != Syntax::InlineUrl
            || inline.contains(link.at())
            || is_in_an_admonition(text, link.at())
    });
    samples
}

/// A reference's name is a label too, so it is fixed wherever it stands.
fn add_reference(link: &mut Link, text: &str, reference: Range<usize>, kind: LinkType) {
    let inside = text[reference].trim_start_matches(['!', '[']).trim_end_matches(['[', ']']);
    let parts = inside.rsplit_once("][").filter(|_| kind == LinkType::Reference);
    let name = range_of(text, parts.map_or(inside, |(_, name)| name));
    link.parsed.labels.extend(parts.map(|(label, _)| range_of(text, label)));
    link.parsed.labels.push(name.clone());
    link.parsed.names.push(name);
}

/// Whether a fence with this info string holds prose, as MyST's `{note}` does.
fn is_myst_prose(info: &str) -> bool {
    const NAMES: [&str; 8] =
        ["note", "tip", "hint", "important", "warning", "caution", "seealso", "admonition"];
    let name = info.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    name.is_some_and(|(name, _)| NAMES.contains(&name))
}

/// MkDocs indents the prose of `!!! note` and of `=== "Tab"`, which plain Markdown takes for code.
fn is_in_an_admonition(text: &str, at: usize) -> bool {
    let is_a_fence =
        |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    let mut is_fenced = is_a_fence(&text[at..]);
    for line in text[..at].lines().rev().take(200) {
        if !line.is_empty() && !line.starts_with([' ', '\t']) {
            return !is_fenced
                && ["!!! ", "??? ", "???+ ", "=== "].iter().any(|start| line.starts_with(start));
        }
        is_fenced ^= is_a_fence(line);
    }
    false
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
    Samples { others, ..Samples::default() }
}

fn asciidoc(text: &str) -> Samples {
    let mut samples = Samples { others: matches(&ASCIIDOC_LITERALS, text), ..Samples::default() };
    // The line that closes the open block. A blank one closes a paragraph.
    let mut closer = None;
    let mut previous = "";
    for line in text.lines().map(str::trim_end) {
        let is_an_underline = line.starts_with('-')
            && previous.starts_with(char::is_alphanumeric)
            && previous.chars().count().abs_diff(line.len()) <= 1;
        let is_delimiter = line.len() >= 4
            && !is_an_underline
            && ['-', '.', '/'].iter().any(|&mark| line.chars().all(|char| char == mark));
        let is_indented =
            line.starts_with([' ', '\t']) && !line.trim_start().starts_with(['*', '-', '.']);
        match closer {
            Some(expected) if line == expected => closer = None,
            Some(_) => {}
            None if is_delimiter => closer = Some(line),
            None if line.starts_with("```") => closer = Some("```"),
            None if previous.starts_with("[source") || previous.is_empty() && is_indented => {
                closer = Some("")
            }
            None => {}
        }
        if closer.unwrap_or(line).starts_with("//") {
            samples.others.push(range_of(text, line));
        } else if closer.is_some() {
            samples.code_blocks.push(range_of(text, line));
        }
        previous = line;
    }
    samples
}

fn matches(pattern: &Option<Regex>, text: &str) -> Vec<Range<usize>> {
    pattern.iter().flat_map(|pattern| pattern.find_iter(text)).map(|found| found.range()).collect()
}

/// Ranges that may overlap, sorted by their starts. Each end is raised to the furthest so far, so that one
/// binary search finds whether any holds an offset.
struct RangeSet(Vec<Range<usize>>);

impl RangeSet {
    fn new(mut ranges: Vec<Range<usize>>) -> Self {
        ranges.sort_by_key(|range| range.start);
        let mut furthest = 0;
        for range in &mut ranges {
            furthest = range.end.max(furthest);
            range.end = furthest;
        }
        Self(ranges)
    }

    fn contains(&self, at: usize) -> bool {
        let after = self.0.partition_point(|range| range.start <= at);
        self.0[..after].last().is_some_and(|range| at < range.end)
    }
}
