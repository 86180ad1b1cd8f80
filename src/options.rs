//! The options that a query and `get` share, and which of them go together.

use crate::{
    error::{Kind, Result},
    fragment::Extent,
    render::{Format, LineStyle, Output, page::MatchView},
    resolve::{Find, Selection, SliceRequest},
    search::{Direction, Needle, Query},
};

/// The values of `ansi`, and whether each strips.
pub const ANSI_NAMES: &[(&str, bool)] = &[("strip", true), ("keep", false)];
/// How many lines a search gives unless it is told.
const DEFAULT_LIMIT: usize = 100;
/// How many of the last lines following starts with, unless it is told.
const DEFAULT_TAIL: u64 = 10;

/// The value of `limit`: how many matching lines are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Limit {
    Lines(usize),
    All,
}

/// The options that choose lines and say how they are printed. Each is named after its parameter.
#[derive(Clone, Default)]
pub struct LineOptions {
    pub needle: Option<Needle>,
    pub icase: bool,
    pub invert: bool,
    pub reverse: bool,
    pub limit: Option<Limit>,
    pub around: Option<u64>,
    pub count: bool,
    pub numbers: Option<bool>,
    /// `ansi`. Without it, only a page's search strips.
    pub strips_ansi: Option<bool>,
    pub dedent: bool,
    pub follow: bool,
    pub matches: Option<MatchView>,
}

impl Limit {
    /// What [`Limit::parse`] takes, for error messages.
    pub const EXPECTED: &str = "a whole number from 1 to 1000, or all";

    /// `None` if `text` is not as [`Limit::EXPECTED`] says.
    pub fn parse(text: &str) -> Option<Self> {
        if text == "all" {
            return Some(Self::All);
        }
        let lines = text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()));
        lines.filter(|lines| (1..=1000).contains(lines)).map(Self::Lines)
    }
}

impl LineOptions {
    /// Adds the search to `request`, and a `tail` if it is to follow a whole text, and gives the
    /// output. It fails with `bad-parameter` if the options contradict one another, the format or
    /// the request.
    pub fn apply(&self, request: &mut SliceRequest, format: Format) -> Result<Output> {
        self.check(format)?;
        if self.follow {
            self.check_following(request, format)?;
            if matches!(request.selection, Selection::Whole) {
                request.selection = Selection::Tail(DEFAULT_TAIL);
            }
        }
        let strips_ansi = self.strips_ansi.unwrap_or(format.is_page());
        let has_numbers = self.numbers == Some(true);
        let limit = self.line_limit(request, format);
        request.find = self.needle.clone().map(|needle| Find {
            query: Query {
                needle,
                ignores_case: self.icase,
                is_inverted: self.invert,
                strips_ansi,
            },
            direction: if self.reverse { Direction::Backward } else { Direction::Forward },
            limit,
            around: self.around,
        });

        // These options make a search print as grep does, which gives every line an ending. Without
        // them, its lines are sent just as they are stored.
        let is_like_grep =
            self.needle.is_some() && (self.invert || self.around.is_some() || strips_ansi);
        let style = LineStyle { has_numbers, strips_ansi, ends_lines: has_numbers || is_like_grep };
        let is_as_stored =
            style == LineStyle::default() && !self.dedent && !self.count && request.find.is_none();
        let format = if format == Format::Plain && !is_as_stored { Format::Text } else { format };
        Ok(Output { dedent: self.dedent, style, is_count: self.count, ..Output::new(format) })
    }

    /// How the viewer shows the search, unless it is to highlight a page of hits.
    pub fn match_view(&self, request: &SliceRequest, format: Format) -> Option<MatchView> {
        let is_bare =
            matches!(request.selection, Selection::Whole) && self.limit.is_none() && !self.reverse;
        let view = self.matches.or(is_bare.then_some(MatchView::Marked));
        view.filter(|_| format == Format::Html && self.needle.is_some())
    }

    /// The most lines that a search gives. `None` is no limit.
    fn line_limit(&self, request: &SliceRequest, format: Format) -> Option<usize> {
        let is_only_a_count = self.count && !format.is_page();
        if is_only_a_count || self.match_view(request, format).is_some() {
            return None;
        }
        match self.limit {
            Some(Limit::Lines(lines)) => Some(lines),
            Some(Limit::All) => None,
            None if self.follow => None,
            None => Some(DEFAULT_LIMIT),
        }
    }

    fn check(&self, format: Format) -> Result<()> {
        let is_text = format.is_text();
        let has_all = self.limit == Some(Limit::All) && self.needle.is_some() && !self.count;
        let changes_lines =
            self.numbers == Some(true) || self.strips_ansi == Some(true) || self.around.is_some();
        refuse_any(&[
            (self.needle.is_none() && self.invert, "invert goes with a search; add find or regex"),
            (
                self.needle.is_none() && self.around.is_some(),
                "around goes with a search; add find or regex, or widen the range",
            ),
            (
                self.dedent && matches!(format, Format::Raw | Format::Json),
                "dedent goes with the formats text and embed; choose one of those",
            ),
            (
                self.dedent && is_text && (changes_lines || has_all || self.invert || self.follow),
                "dedent cannot be combined with numbers, ansi, around, invert, limit=all or follow; leave it out",
            ),
            (
                format == Format::Raw && (changes_lines || self.count),
                "raw has no room for numbers, ansi, around or count; use the format text",
            ),
            (
                has_all && !is_text,
                "limit=all goes with the format text; use that, or go on from each page's next",
            ),
            (
                has_all && self.reverse,
                "limit=all cannot be combined with reverse; give a limit of up to 1000",
            ),
        ])
    }

    fn check_following(&self, request: &SliceRequest, format: Format) -> Result<()> {
        let parts = match &request.selection {
            Selection::Fragment(fragment) => &fragment.parts[..],
            _ => &[],
        };
        let is_closed = match parts {
            [part] => !matches!(part.selector.extent, Extent::From(_)),
            parts => !parts.is_empty() || matches!(request.selection, Selection::Region(_)),
        };
        refuse_any(&[
            (
                !format.is_text(),
                "follow goes with the format text; add format=text, or press Follow in the viewer",
            ),
            (
                is_closed,
                "follow needs a start with no end; give tail, or one open range such as line=10,",
            ),
            (
                request.pin.is_some() || parts.iter().any(|part| !part.checks.is_empty()),
                "a text that is followed keeps changing, so it has no checks; leave them and pin out",
            ),
            (
                self.count || self.reverse,
                "follow never comes to an end; leave count and reverse out",
            ),
        ])?;
        if let Selection::Unusable(error) = &request.selection {
            return Err(error.clone());
        }
        Ok(())
    }
}

/// Each rule is whether it is broken, and its message. The first broken one is the error.
fn refuse_any(rules: &[(bool, &'static str)]) -> Result<()> {
    for &(is_broken, message) in rules {
        if is_broken {
            return Err(Kind::BadParameter.because(message));
        }
    }
    Ok(())
}
