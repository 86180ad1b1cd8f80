//! The page for a search of a folder: the lines that were found, under the names of their files.
//!
//! Each is a passage link, and so opens in its place even after a rotation. Up to 20 lines are shown around each.

use std::sync::Arc;

use askama::Template;

use super::{
    Frame, Options,
    filter::{FilterView, Line},
    marks::Marks,
    window::WindowBuilder,
    words,
};
use crate::{
    library::{
        error::{Error, Result},
        fragment::Check,
        passage,
        resolve::Slice,
        text::Text,
    },
    server::{
        escape::{escape_path, visible},
        search::{Direction, Needle, Query},
        select::Resolved,
    },
};

/// A page shows no more lines around each match.
pub const MOST_AROUND: u64 = 20;
/// In bytes of HTML. Further lines of a file go on the next page.
const LARGEST_FILE: usize = 1024 * 1024;
/// In bytes. Links into a larger text are made without a pass, so they follow a rotation but no edit.
const LARGEST_PINNED_TEXT: u64 = 1024 * 1024;
/// A link to a longer line has no check.
const LONGEST_PINNED_LINE: u64 = 64 * 1024;

/// What the search box of a folder holds.
#[derive(Default)]
pub struct SearchForm {
    pub query: Option<Query>,
    pub glob: String,
    pub around: Option<u64>,
    pub is_reversed: bool,
    /// The span of time, as it was given.
    pub during: String,
    pub has_entries: bool,
}

impl SearchForm {
    /// The parameter that has what is searched for, and its value.
    pub fn needle(&self) -> (&'static str, &str) {
        self.query.as_ref().map_or(&Needle::Any, |query| &query.needle).as_parameter()
    }

    /// As in the viewer, a new search does.
    pub fn ignores_case(&self) -> bool {
        self.query.as_ref().is_none_or(|query| query.ignores_case || query.needle == Needle::Any)
    }

    pub fn is_inverted(&self) -> bool {
        self.query.as_ref().is_some_and(|query| query.is_inverted)
    }
}

/// What a page shows of one file.
pub struct FileHits {
    pub name: Arc<str>,
    pub href: String,
    /// How many matching lines are shown.
    pub count: u64,
    /// As [`rows`] gave them.
    pub rows: String,
}

impl FileHits {
    fn lines(&self, are_entries: bool) -> String {
        words::hits(self.count, "", are_entries)
    }
}

#[derive(Template)]
#[template(path = "hits.html", whitespace = "minimize")]
pub struct Hits<'a> {
    pub options: &'a Options,
    pub form: SearchForm,
    pub files: Vec<FileHits>,
    /// The name of each file that could not be searched, and why.
    pub skipped: Vec<(Arc<str>, String)>,
    /// The relative URL of the next page.
    pub next: Option<String>,
    pub is_first_page: bool,
}

impl Hits<'_> {
    pub fn html(&self) -> Result<String> {
        self.render().map_err(Error::internal)
    }

    fn frame(&self) -> Frame<'_> {
        Frame { place: &self.options.place, theme: self.options.theme }
    }

    fn title(&self) -> String {
        let asked = format!("{} {}", self.form.needle().1, self.form.during);
        format!("{} in {}", visible(asked.trim()), self.options.place.title())
    }

    /// How much was found, as a sentence.
    fn tally(&self) -> String {
        let lines = self.files.iter().map(|file| file.count).sum();
        let all = format!(
            "{} in {}",
            words::hits(lines, "matching ", self.form.has_entries),
            words::counted(self.files.len() as u64, "file")
        );
        match (lines, self.is_first_page, &self.next) {
            (0, true, _) => "No line matches.".to_owned(),
            (0, false, _) => "No further line matches.".to_owned(),
            (_, true, None) => format!("{all}."),
            _ => format!("{all} on this page."),
        }
    }

    /// The link to all of a file's matching lines.
    fn filter_link(&self, file: &FileHits) -> String {
        file.href.clone() + &self.options.place.query(&[&self.options.search, "matches=only"])
    }
}

/// The HTML of the lines that a limited search has found in the file at `path`, from the page's folder. Each links to
/// its place with a passage check, since the file may be rotated before it is opened. If they do not all fit, the others
/// are taken out of `resolved`, and the result says so.
pub fn rows(
    text: &Text<'_>,
    resolved: &mut Resolved,
    path: &[u8],
    options: &Options,
) -> Result<(Vec<u8>, bool)> {
    let Resolved { slices: Some(slices), search: Some(search), .. } = resolved else {
        return Ok((Vec::new(), false));
    };
    let marks = Marks { search: Some(search.clone()), ..Marks::default() };
    let builder = WindowBuilder { text, marks, highlighter: None, indentation: None, tab_width: 8 };
    let view = FilterView { builder: &builder, search };
    let digits = slices.iter().map(|slice| (slice.span.end.line.0 + 1).ilog10() + 1).max();
    let Some(digits) = digits else { return Ok((Vec::new(), false)) };
    add_checks(text, slices)?;
    // A link must lead to its lines whenever it is opened, so it has no span of time.
    let is_kept = |pair: &&str| {
        !["around=", "invert=", "during=", "entries="].iter().any(|name| pair.starts_with(name))
    };
    let own_search = options.search.split('&').filter(is_kept);
    let marked = if search.pattern.query.is_inverted || search.pattern.query.needle == Needle::Any {
        String::new()
    } else {
        own_search.chain(["matches=mark"]).collect::<Vec<_>>().join("&")
    };

    let (mut html, mut previous, mut shown) =
        (format!(r#"<div class="rows digits-{digits}">"#), None, 0);
    for slice in slices.iter() {
        if html.len() > LARGEST_FILE && !slice.is_context {
            break;
        }
        let link = format!(
            "./{}{}",
            escape_path(path),
            options.place.query(&[&slice.part.to_string(), &marked])
        );
        let (first, last) = (slice.span.start.line.0, text.last_line(slice.span)?);
        for position in first..=last {
            if position > first && html.len() > 2 * LARGEST_FILE {
                html += r#"<p class="note">The rest of this entry is in its file.</p>"#;
                break;
            }
            let step = if search.direction == Direction::Forward { 1 } else { -1 };
            let is_apart = previous.replace(position).is_some_and(|line: u64| {
                position == first && line.checked_add_signed(step) != Some(position)
            });
            let line = Line {
                position,
                is_context: slice.is_context,
                follows_a_gap: is_apart && search.around.is_some(),
            };
            if let Some(mut row) = view.row(&line)? {
                row.link_to((!slice.is_context).then_some(&link));
                html += &row.html;
            }
        }
        shown += 1;
    }
    let is_cut = shown < slices.len();
    slices.truncate(shown);
    Ok(((html + "</div>").into(), is_cut))
}

fn add_checks(text: &Text<'_>, slices: &mut [Slice]) -> Result<()> {
    let is_wanted =
        |slice: &&mut Slice| !slice.is_context && slice.span.stored_len() <= LONGEST_PINNED_LINE;
    let lines = Vec::from_iter(slices.iter_mut().filter(is_wanted));
    let ranges = Vec::from_iter(lines.iter().map(|slice| (slice.span, slice.part.selector.unit)));
    let tokens = if text.end()?.byte.0 <= LARGEST_PINNED_TEXT {
        passage::pin(text, &ranges, ranges.len())?
    } else {
        ranges
            .iter()
            .map(|&(span, unit)| passage::pin_in_place(text, span, unit))
            .collect::<Result<_>>()?
    };
    for (slice, token) in lines.into_iter().zip(tokens) {
        slice.part.checks = vec![Check::Passage { token }];
    }
    Ok(())
}
