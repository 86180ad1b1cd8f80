//! One row of text as HTML.
//!
//! The script takes offsets from this markup, so it keeps one rule: the text inside `.text` has
//! exactly one code point for each character, with LF for any line ending, and `data-char` is the
//! position of the first. Labels and carets are drawn by the style sheet, and add no text.
//! A hole is a row of its own, with a label and no text at all.

use std::{fmt::Write, ops::Range};

use super::{
    glyphs::{Appearance, Glyph, label},
    marks::{Marks, covers},
    words,
};
use crate::server::{escape::visible, syntax::Class};

/// The style sheet has a class for each hanging indent, by which wrapped lines keep their indentation, up to
/// this many columns.
const DEEPEST_INDENT: usize = 24;

/// One line as HTML, or a part of a very long one.
pub struct Row {
    pub html: String,
    /// Elements and text nodes. Those of syntax colours are left out, so that they shorten no window.
    pub nodes: usize,
    /// How many characters it counts for in a budget. A hole counts for none.
    pub shown: u64,
    /// The character positions that it stands for.
    pub chars: Range<u64>,
    /// The line position of its line.
    pub line: u64,
}

/// Where a row stands in its line and its window.
#[derive(Clone, Copy)]
pub struct RowLayout {
    /// The character position of its first glyph.
    pub start: u64,
    pub line: u64,
    pub continues_a_line: bool,
    /// Whether a caret at its end belongs to it, since no row starts there.
    pub is_last: bool,
    /// How many characters of indentation are left out.
    pub dedented: usize,
    pub tab_width: usize,
}

impl Row {
    /// `glyphs` has one for each character of the row, with any indentation that is to be left out.
    pub fn new(glyphs: &[Glyph], layout: RowLayout, marks: &Marks) -> Self {
        let chars = layout.start..layout.start + glyphs.len() as u64;
        let start = layout.start + layout.dedented as u64;
        let glyphs = &glyphs[layout.dedented..];
        let mut row = Self {
            html: String::new(),
            nodes: 4,
            shown: chars.end - chars.start,
            chars: chars.clone(),
            line: layout.line,
        };
        let _ = write!(
            row.html,
            r##"<div class="{}" data-char="{start}"><a href="#L{number}" tabindex="-1" aria-hidden="true">{number}</a><span class="text">"##,
            row_classes(glyphs, &chars, layout, marks),
            number = layout.line + 1,
        );
        if marks.carets.iter().any(|caret| (chars.start..start).contains(caret)) {
            row.push_caret();
        }

        let cells: Vec<_> = (start..)
            .zip(glyphs)
            .map(|(position, &glyph)| Cell::new(position, glyph, marks))
            .collect();
        for stretch in cells.chunk_by(|a, b| a.is_marked == b.is_marked) {
            let is_marked = stretch[0].is_marked;
            row.html += if is_marked { "<mark>" } else { "" };
            let mut rest = stretch;
            for run in stretch.chunk_by(Cell::joins) {
                if run[0].glyph.appearance == (Appearance::Command { is_first: true }) {
                    row.push_sign(rest);
                }
                row.push_run(run);
                rest = &rest[run.len()..];
            }
            row.html += if is_marked { "</mark>" } else { "" };
            row.nodes += usize::from(is_marked);
        }
        if layout.is_last && marks.carets.contains(&chars.end) {
            row.push_caret();
        }
        row.html += "</span></div>";
        row
    }

    /// The one row of a long run of NULs.
    pub fn of_a_hole(chars: Range<u64>, line: u64, continues_a_line: bool) -> Self {
        let html = format!(
            r##"<div class="row hole{}" data-char="{}"><a href="#L{number}" tabindex="-1" aria-hidden="true">{number}</a><span class="text" data-label="NUL×{}"></span></div>"##,
            if continues_a_line { " continued" } else { "" },
            chars.start,
            words::grouped(chars.end - chars.start),
            number = line + 1,
        );
        Self { html, nodes: 4, shown: 0, chars, line }
    }

    /// Adds a CSS class to the row's element, just after `row`.
    pub fn add_class(&mut self, class: &str) {
        self.html.insert_str(r#"<div class="row"#.len(), &format!(" {class}"));
    }

    /// Makes its number a link to `href`, or with none no link at all.
    pub fn link_to(&mut self, href: Option<&str>) {
        let own = format!(r##" href="#L{}" tabindex="-1" aria-hidden="true""##, self.line + 1);
        let href = href.map(|href| format!(r#" href="{}""#, escape_html(href)));
        self.html = self.html.replacen(&own, &href.unwrap_or_default(), 1);
    }

    fn push_caret(&mut self) {
        self.html += r#"<span class="caret" role="img" aria-label="linked position"></span>"#;
        self.nodes += 1;
    }

    /// Says that the sequence which `cells` start with hides some text, and offers that text.
    fn push_sign(&mut self, cells: &[Cell]) {
        let rest = cells[1..]
            .iter()
            .take_while(|cell| cell.glyph.appearance == Appearance::Command { is_first: false });
        let text: String = rest
            .skip(1)
            .map(|cell| cell.glyph.char)
            .take_while(|char| !char.is_control())
            .collect();
        let link =
            text.strip_prefix("8;").and_then(|rest| rest.split_once(';')).map(|(_, target)| target);
        let (sign, title) = match link {
            Some(target) => ("↗", format!("Link to {target}")),
            None => ("⋯", format!("Hidden code: {text}")),
        };
        let title = escape_html(&visible(&title));
        let _ = write!(
            self.html,
            r#"<span class="sign" role="img" data-sign="{sign}" title="{title}"></span>"#
        );
        self.nodes += 1;
    }

    fn push_run(&mut self, run: &[Cell]) {
        let Cell { glyph, is_marked, is_match, has_caret } = run[0];
        if has_caret {
            self.push_caret();
        }
        let mut classes = match glyph.appearance {
            Appearance::Text(style) => style.classes(),
            Appearance::Escape => "escape".into(),
            Appearance::Command { .. } => "escape command".into(),
            Appearance::Invisible => "invisible".into(),
            // §2.1.2: a highlight includes the line ending, so it is given a width.
            Appearance::LineEnding if is_marked => "ending".into(),
            Appearance::LineEnding => String::new(),
        };
        if is_match && matches!(glyph.appearance, Appearance::Text(_) | Appearance::Invisible) {
            classes += " match";
        }
        let is_wrapped = !classes.is_empty();
        if is_wrapped {
            let _ = write!(self.html, r#"<span class="{classes}""#);
            if glyph.char != '\n'
                && (glyph.appearance == Appearance::Invisible
                    || glyph.char.is_control() && glyph.char != '\t')
            {
                let times = if glyph.appearance == Appearance::Invisible && run.len() > 1 {
                    format!("×{}", run.len())
                } else {
                    String::new()
                };
                let _ = write!(self.html, r#" data-label="{}{times}""#, label(glyph.char));
            }
            self.html.push('>');
        }
        // A terminal's own colours come first.
        if glyph.appearance == Appearance::Text(Default::default()) {
            for token in run.chunk_by(|one, next| one.glyph.class == next.glyph.class) {
                self.push_token(token, token[0].glyph.class);
            }
        } else {
            self.push_token(run, Class::Plain);
        }
        self.html += if is_wrapped { "</span>" } else { "" };
        self.nodes += if is_wrapped { 2 } else { usize::from(glyph.char != '\n') };
    }

    fn push_token(&mut self, token: &[Cell], class: Class) {
        if let Some(name) = class.css_name() {
            self.html.extend([r#"<span class=""#, name, r#"">"#]);
        }
        for cell in token {
            match cell.glyph.char {
                '&' => self.html += "&amp;",
                '<' => self.html += "&lt;",
                '>' => self.html += "&gt;",
                // An HTML parser would fold the one and drop the other.
                '\r' => self.html += "&#13;",
                '\0' => self.html.push('␀'),
                char => self.html.push(char),
            }
        }
        if class != Class::Plain {
            self.html += "</span>";
        }
    }
}

/// For the value of an attribute.
fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;").replace('>', "&gt;")
}

/// `glyphs` are those that are shown of the characters at `chars`.
fn row_classes(glyphs: &[Glyph], chars: &Range<u64>, layout: RowLayout, marks: &Marks) -> String {
    let Range { start, end } = *chars;
    let is_whole = marks.ranges.iter().any(|range| range.start <= start && end <= range.end);
    let is_edited = marks
        .edited
        .iter()
        .any(|range| range.start < end && start < range.end.max(range.start + 1));
    let mut classes = String::from("row");
    for (applies, class) in [
        (is_whole && start < end, " whole"),
        (is_edited, " edited"),
        (layout.continues_a_line, " continued"),
        (start == end && start > 0, " after-end"),
    ] {
        if applies {
            classes += class;
        }
    }
    let hang = indentation(glyphs, layout.tab_width).min(DEEPEST_INDENT);
    if hang > 0 && !layout.continues_a_line {
        let _ = write!(classes, " hang{hang}");
    }
    classes
}

/// In columns.
fn indentation(glyphs: &[Glyph], tab_width: usize) -> usize {
    let mut columns = 0;
    for glyph in glyphs {
        columns += match glyph.char {
            ' ' => 1,
            '\t' => tab_width - columns % tab_width,
            _ => break,
        };
    }
    columns
}

/// A glyph, with what the marks say of it.
#[derive(Clone, Copy)]
struct Cell {
    glyph: Glyph,
    is_marked: bool,
    is_match: bool,
    has_caret: bool,
}

impl Cell {
    fn new(position: u64, glyph: Glyph, marks: &Marks) -> Self {
        let (is_marked, is_match) =
            (covers(&marks.ranges, position), covers(&marks.matches, position));
        Self { glyph, is_marked, is_match, has_caret: marks.carets.contains(&position) }
    }

    /// Whether `next` can go in the same element. Only an element's first character has a label.
    fn joins(&self, next: &Self) -> bool {
        let joins = match next.glyph.appearance {
            Appearance::Invisible => next.glyph.char == self.glyph.char,
            Appearance::Escape | Appearance::Command { .. } => !next.glyph.char.is_control(),
            Appearance::Text(_) | Appearance::LineEnding => true,
        };
        joins
            && (self.glyph.appearance, self.is_match) == (next.glyph.appearance, next.is_match)
            && !next.has_caret
    }
}
