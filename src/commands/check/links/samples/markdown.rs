//! The samples and comments of Markdown, in the dialects of the tools that build docs.

use std::{ops::Range, sync::LazyLock};

use pulldown_cmark::{CodeBlockKind, Event, LinkType, Options, Parser, Tag};
use regex::Regex;

use super::{HTML_CODE, HTML_COMMENTS, RangeSet, Samples, matches};
use crate::commands::check::links::{ParsedLink, pattern::built_in, range_of, tools::Tool};

static MDX_COMMENTS: LazyLock<Regex> = LazyLock::new(|| built_in(r"(?s)\{ */\*.*?\*/ *\}"));
static MYST_COMMENTS: LazyLock<Regex> = LazyLock::new(|| built_in(r"(?m)^ *%.*"));

/// What MkDocs starts a block of indented prose with.
const ADMONITIONS: [&str; 7] = ["!!! ", "??? ", "???+ ", "=== ", "===! ", "===+ ", "===!+ "];
/// The columns by which that prose is indented, and for which a tab stands.
const INDENT: usize = 4;

/// The samples of a doc as `tool` reads it. A link that defines a reference gets the labels of its uses.
pub fn samples(text: &str, tool: Option<Tool>, links: &mut [ParsedLink]) -> Samples {
    let (mut code_blocks, mut plain_fences, mut code_spans) = (Vec::new(), Vec::new(), Vec::new());
    let mut inline_links = Vec::new();
    let mut without_code = text.as_bytes().to_vec();
    let common = as_commonmark(text, tool == Some(Tool::Docusaurus));
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_DEFINITION_LIST;
    let mut events = Parser::new_ext(&common, options).into_offset_iter();
    while let Some((event, mut range)) = events.next() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) if holds_prose(&info) => {
                inline_links.push(range)
            }
            Event::Start(Tag::CodeBlock(kind)) => {
                without_code[range.clone()].fill(b' ');
                if let CodeBlockKind::Fenced(info) = kind {
                    // What follows the opening fence is read by tools, and not shown.
                    range.start += common[range.clone()].find('\n').unwrap_or(range.len());
                    if !info.starts_with('{') && &*info != "eval_rst" {
                        plain_fences.push(range.clone());
                    }
                }
                code_blocks.push(range);
            }
            Event::Code(_) => {
                without_code[range.clone()].fill(b' ');
                code_spans.push(range);
            }
            Event::Start(Tag::Link { link_type, id, .. } | Tag::Image { link_type, id, .. }) => {
                let Some(definition) = events.reference_definitions().get(&id) else {
                    inline_links.push(range);
                    continue;
                };
                let found =
                    links.partition_point(|link| link.address.start < definition.span.start);
                if let Some(link) =
                    links.get_mut(found).filter(|link| link.address.start < definition.span.end)
                {
                    add_reference(link, text, range, link_type);
                }
            }
            _ => {}
        }
    }
    let without_code = String::from_utf8_lossy(&without_code);
    let mut others = matches(&HTML_COMMENTS, &without_code);
    match tool {
        Some(Tool::Docusaurus) => others.extend(matches(&MDX_COMMENTS, &without_code)),
        Some(Tool::Sphinx) => others.extend(matches(&MYST_COMMENTS, &without_code)),
        _ => {}
    }
    // mdBook puts its includes in before it reads any Markdown.
    if tool == Some(Tool::MdBook) { &mut code_blocks } else { &mut others }.extend(code_spans);
    Samples {
        code_blocks: RangeSet::new(code_blocks),
        plain_fences: RangeSet::new(plain_fences),
        html_code: RangeSet::new(matches(&HTML_CODE, &without_code)),
        others: RangeSet::new(others),
        inline_links: RangeSet::new(inline_links),
    }
}

/// A reference's name is a label too, so it is fixed wherever it stands.
fn add_reference(link: &mut ParsedLink, text: &str, reference: Range<usize>, kind: LinkType) {
    let inside = text[reference].trim_start_matches(['!', '[']).trim_end_matches(['[', ']']);
    let parts = inside.rsplit_once("][").filter(|_| kind == LinkType::Reference);
    let name = range_of(text, parts.map_or(inside, |(_, name)| name));
    link.labels.extend(parts.map(|(label, _)| range_of(text, label)));
    link.labels.push(name.clone());
    link.names.push(name);
}

/// Whether a fence with this info string holds prose, as MyST's `{note}` does.
fn holds_prose(info: &str) -> bool {
    const NAMES: &str = "admonition attention caution danger deprecated dropdown error figure hint \
        important list-table note seealso tab-item tab-set tip versionadded versionchanged warning";
    let name = info.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    info == "mdx-code-block"
        || name.is_some_and(|(name, _)| NAMES.split(' ').any(|one| one == name))
}

/// A copy of a doc in which CommonMark sees the prose that its own tool does. Every word keeps its offset.
///
/// MDX has no indented code, and reads Markdown within tags. MkDocs indents the prose of an admonition, and reads
/// Markdown within a tag that has the attribute `markdown`. So such indentation moves to the end of the line
/// before, and such a tag loses its `<`.
fn as_commonmark(text: &str, is_mdx: bool) -> String {
    let mut common = text.as_bytes().to_vec();
    // The column of each open admonition's marker.
    let mut admonitions = Vec::new();
    let mut fence: Option<Fence<'_>> = None;
    let mut element = OpenElement::default();
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let content = if is_mdx && fence.is_none() {
            without_list_markers(line)
        } else {
            line.trim_start_matches([' ', '\t'])
        };
        let margin = &line[..line.len() - content.len()];
        let column = if is_mdx { 0 } else { margin.chars().map(width).sum() };
        if fence.is_none() {
            admonitions.retain(|marker| column >= marker + INDENT);
        }
        let moved =
            if is_mdx { margin.len() } else { length_of(margin, INDENT * admonitions.len()) };
        let start = range_of(text, line).start;
        if moved > 0 {
            common[start.saturating_sub(1)..start + moved].fill(b' ');
            common[start + moved - 1] = b'\n';
        }
        if fence.is_some() {
            fence = fence.filter(|open| !open.is_closed_by(content, column));
        } else if let Some(opened) = Fence::opened_by(content, column) {
            fence = Some(opened);
        } else if !is_mdx && ADMONITIONS.iter().any(|start| content.starts_with(start)) {
            admonitions.push(column);
        } else if (element.holds(content) || is_mdx)
            && content.starts_with('<')
            && !content.starts_with("<!")
        {
            common[range_of(text, content).start] = b'_';
        }
    }
    String::from_utf8_lossy(&common).into_owned()
}

/// A line without its indentation, and without what starts items of lists.
fn without_list_markers(line: &str) -> &str {
    let mut rest = line.trim_start_matches([' ', '\t']);
    while let Some((word, after)) = rest.split_once(' ')
        && (matches!(word, "-" | "*" | "+")
            || word.strip_suffix(['.', ')']).is_some_and(|digits| digits.parse::<u32>().is_ok()))
    {
        rest = after.trim_start_matches([' ', '\t']);
    }
    rest
}

fn width(space: char) -> usize {
    if space == '\t' { INDENT } else { 1 }
}

/// The bytes of some indentation that make up its first `columns`, or all of them.
fn length_of(margin: &str, columns: usize) -> usize {
    let mut covered = 0;
    for (at, space) in margin.char_indices() {
        if covered >= columns {
            return at;
        }
        covered += width(space);
    }
    margin.len()
}

/// The line that has opened a fenced block.
struct Fence<'a> {
    marks: &'a str,
    column: usize,
}

impl<'a> Fence<'a> {
    /// `content` is a line without its indentation, which is `column` wide.
    fn opened_by(content: &'a str, column: usize) -> Option<Self> {
        let mark = content.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
        let info = content.trim_start_matches(mark);
        let marks = &content[..content.len() - info.len()];
        (marks.len() >= 3 && !(mark == '`' && info.contains('`'))).then_some(Self { marks, column })
    }

    fn is_closed_by(&self, content: &str, column: usize) -> bool {
        let has_only_marks = content.trim_end().chars().all(|char| self.marks.starts_with(char));
        content.starts_with(self.marks) && has_only_marks && column < self.column + INDENT
    }
}

/// The outermost element with the attribute `markdown` that is still open.
#[derive(Default)]
struct OpenElement<'a> {
    name: &'a str,
    /// How many elements of that name are open. It is zero outside the element.
    depth: usize,
}

impl<'a> OpenElement<'a> {
    /// Takes the next line, without its indentation, and says whether that is part of such an element.
    fn holds(&mut self, content: &'a str) -> bool {
        if self.depth == 0 {
            let tag = content.strip_prefix('<').and_then(|rest| rest.split('>').next());
            let mut words = tag.unwrap_or_default().split_whitespace();
            self.name = words.next().unwrap_or_default();
            let asks =
                |word: &str| word.split('=').next() == Some("markdown") && !word.contains('0');
            if !words.any(asks) {
                return false;
            }
        }
        let count = |start: &str| content.matches(&format!("{start}{}", self.name)).count();
        self.depth = (self.depth + count("<")).saturating_sub(count("</"));
        true
    }
}
