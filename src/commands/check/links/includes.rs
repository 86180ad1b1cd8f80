//! Finds the directives that include lines of a file by their numbers.

use std::ops::Range;

use super::{LinkRange, Markup, ParsedLink, REACH, Syntax, line_around, range_of};

/// The middle of PyMdown's marker, which may have any number of dashes.
const SNIPPET_MARKER: &str = "-8<-";

/// The includes that start `within` some whole lines of a doc, in no particular order.
pub fn scan(text: &str, within: Range<usize>, markup: Markup) -> Vec<ParsedLink> {
    let marks = |mark: &'static str| {
        memchr::memmem::find_iter(&text.as_bytes()[within.clone()], mark)
            .map(|at| within.start + at)
    };
    let mut found = Vec::new();
    if markup == Markup::Markdown {
        found.extend(marks("{{").filter_map(|at| mdbook(text, at)));
        let snippets = snippet_names(text).into_iter().filter_map(|name| snippet(text, name));
        found.extend(snippets.filter(|one| within.contains(&one.address.start)));
    }
    if markup == Markup::AsciiDoc {
        found.extend(marks("include::").filter_map(|at| asciidoc(text, at)));
    } else {
        found.extend(marks("literalinclude").filter_map(|at| sphinx(text, at)));
    }
    found
}

/// `{{#include FILE:2:10}}`
fn mdbook(text: &str, at: usize) -> Option<ParsedLink> {
    let inside = text[at + 2..line_around(text, at).end].split_once("}}")?.0;
    let mut words = inside.split_whitespace();
    if text[..at].ends_with('\\') || !matches!(words.next()?, "#include" | "#rustdoc_include") {
        return None;
    }
    let (path, lines) = words.next()?.split_once(':')?;
    Some(include(Syntax::MdBook, text, path, vec![LinkRange::of_include(text, lines, ":", false)?]))
}

/// What PyMdown is to include: the `NAME` of `--8<-- "NAME"`, and each line between two that are only `--8<--`.
pub fn snippet_names(text: &str) -> Vec<&str> {
    let (mut names, mut block_start) = (Vec::new(), None);
    for at in memchr::memmem::find_iter(text.as_bytes(), SNIPPET_MARKER) {
        let line = line_around(text, at);
        if !text[line.start..at].trim_start().trim_start_matches('-').is_empty() {
            continue;
        }
        match text[at + SNIPPET_MARKER.len()..line.end].trim_start_matches('-').trim() {
            "" => match block_start.take() {
                Some(start) => names
                    .extend(text.get(start..line.start).unwrap_or_default().lines().map(str::trim)),
                None => block_start = Some(line.end),
            },
            quoted => names.push(quoted.trim_matches(['"', '\''])),
        }
    }
    names.retain(|name| !name.starts_with(';'));
    names
}

/// The name of a snippet, such as `FILE:2:10,14:15`.
fn snippet(text: &str, name: &str) -> Option<ParsedLink> {
    let (path, lines) = name.split_once(':')?;
    let ranges = lines.split(',').map(|lines| LinkRange::of_include(text, lines, ":", true));
    Some(include(Syntax::Snippet, text, path.trim(), ranges.collect::<Option<_>>()?))
}

/// `.. literalinclude:: FILE`, or MyST's `{literalinclude} FILE`, with `:lines: 1,3,5-10,20-` below it.
fn sphinx(text: &str, at: usize) -> Option<ParsedLink> {
    let line = line_around(text, at);
    let (opener, rest) =
        (text[line.start..at].trim(), text[at..line.end].strip_prefix("literalinclude")?);
    // It may start an item of a list, or a cell of a table.
    let path = match opener.trim_start_matches(['*', '-', '+', '#', ' ']) {
        ".." => rest.strip_prefix("::")?,
        _ if opener.ends_with("```{") || opener.ends_with(":::{") => rest.strip_prefix('}')?,
        _ => return None,
    };
    let (mut lines, mut labels) = (None, Vec::new());
    let options = text[line.end..].lines().skip(1).take(REACH);
    let mut options = options.map(str::trim).peekable();
    let path = if path.trim().is_empty() { options.next()? } else { path.trim() };
    // MyST also takes them as YAML, between two lines of dashes.
    let prefix = if options.next_if_eq(&"---").is_some() { "" } else { ":" };
    let ends_them = |line: &&str| {
        line.is_empty() || ["```", ":::", "---", ".. "].iter().any(|end| line.starts_with(end))
    };
    for line in options.take_while(|line| !ends_them(line)) {
        // A line without a name goes on with the value above it.
        let Some((name, value)) = line.strip_prefix(prefix).and_then(|line| line.split_once(':'))
        else {
            continue;
        };
        match name {
            "lines" => lines = Some(value.trim_matches([' ', '"', '\''])),
            "lineno-start" | "caption" => labels.push(range_of(text, value.trim())),
            // The numbers then count from a marker, and not from the top of the file.
            "pyobject" | "start-after" | "start-at" => return None,
            _ => {}
        }
    }
    let ranges =
        lines?.split(',').map(|lines| LinkRange::of_include(text, lines.trim(), "-", false));
    Some(ParsedLink {
        labels,
        ..include(Syntax::Sphinx, text, path, ranges.collect::<Option<_>>()?)
    })
}

/// `include::FILE[lines=2..10;14]`, or with `lines="2..10,14"`.
fn asciidoc(text: &str, at: usize) -> Option<ParsedLink> {
    let line = line_around(text, at);
    let directive =
        text[line].strip_prefix("include::").filter(|rest| range_of(text, rest).start > at)?;
    let (path, attributes) = directive.trim_end().strip_suffix(']')?.split_once('[')?;
    let value = attributes.split_once("lines=")?.1;
    let lines = match value.strip_prefix(['"', '\'']) {
        Some(quoted) => quoted.split(['"', '\'']).next()?,
        None => value.split(char::is_alphabetic).next()?.trim_end_matches([';', ',', ' ']),
    };
    let ranges =
        lines.split([';', ',']).map(|lines| LinkRange::of_include(text, lines.trim(), "..", false));
    Some(include(Syntax::AsciiDocInclude, text, path, ranges.collect::<Option<_>>()?))
}

fn include(syntax: Syntax, text: &str, path: &str, ranges: Vec<LinkRange>) -> ParsedLink {
    ParsedLink {
        syntax,
        address: range_of(text, path),
        ranges,
        labels: Vec::new(),
        names: Vec::new(),
    }
}
