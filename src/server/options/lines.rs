//! The options that choose lines and say how they are printed, and which of them go together.

use super::{
    declared::*,
    pairs::{Pairs, bad},
    value::{Limit, MOST_LINES},
};
use crate::{
    library::{
        error::{Kind, Result},
        text::saturating_usize,
    },
    server::{
        render::{Format, LineStyle, Output, page::MatchView},
        search::{Direction, Find, Needle, Query},
        select::{MOST_SLICES, Selection, SliceRequest},
        times::{self, During},
    },
};

/// How many lines a search gives unless it is told.
const DEFAULT_LIMIT: usize = 100;
/// How many of the last lines following starts with, unless it is told.
const DEFAULT_TAIL: u64 = 10;

/// Each field is named after its parameter.
pub struct LineOptions {
    /// It is [`Needle::Any`] for a span of time alone.
    needle: Option<Needle>,
    /// `during`, `entries`, `tz` and `time-format`, if one of the first two is given.
    times: Option<times::TimeQuery>,
    icase: bool,
    invert: bool,
    reverse: bool,
    limit: Option<Limit>,
    around: Option<u64>,
    count: bool,
    pub numbers: Option<bool>,
    /// `ansi`. Without it, only a page's search strips.
    strips_ansi: Option<bool>,
    pub dedent: bool,
    pub follow: bool,
    restarts: bool,
    matches: Option<MatchView>,
}

impl LineOptions {
    /// Those that only shape a search are not looked at without one, since other programs use their names.
    pub fn read(pairs: &Pairs<'_>) -> Result<Self> {
        if pairs.has(FIND.name) && pairs.has(REGEX.name) {
            return Err(bad("find and regex cannot be combined; give only one".into()));
        }
        let needle = FIND.get(pairs)?.map(Needle::Literal).or(REGEX.get(pairs)?.map(Needle::Regex));
        let times = read_times(pairs, needle.as_ref())?;
        let has_a_span = times.as_ref().is_some_and(|times| times.during.is_some());
        // A form sends its empty search box along with a span.
        let needle = match needle {
            Some(needle) if !has_a_span || !needle.as_parameter().1.is_empty() => Some(needle),
            _ => has_a_span.then_some(Needle::Any),
        };
        let of_a_search = if needle.is_some() { pairs } else { &Pairs(Vec::new()) };
        Ok(Self {
            needle,
            times,
            invert: INVERT.is_on(pairs)?,
            around: AROUND.get(pairs)?,
            count: COUNT.is_on(pairs)?,
            numbers: NUMBERS.get(pairs)?,
            strips_ansi: STRIPS_ANSI.get(pairs)?,
            dedent: DEDENT.is_on(pairs)?,
            follow: FOLLOW.is_on(pairs)?,
            restarts: FOLLOW.is_on(pairs)? && RESTARTS.is_on(pairs)?,
            icase: ICASE.is_on(of_a_search)?,
            reverse: REVERSE.is_on(of_a_search)?,
            limit: LIMIT.get(of_a_search)?,
            matches: MATCHES.get(of_a_search)?,
        })
    }

    /// As [`LineOptions::read`]. A folder's page lists the lines that are found, and has no whole text in which to mark them.
    pub fn read_for_folder(pairs: &Pairs<'_>, format: Format) -> Result<Self> {
        let options = Self::read(pairs)?;
        let limit =
            options.limit.or(Some(Limit::Lines(DEFAULT_LIMIT as u64)).filter(|_| format.is_page()));
        Ok(Self { limit, matches: None, ..options })
    }

    /// Adds the search to `request`, and a `tail` if it is to follow a whole text, and gives the
    /// output. It fails with `bad-parameter` if the options contradict one another, the format or
    /// the request.
    pub fn apply(&self, request: &mut SliceRequest, format: Format) -> Result<Output> {
        self.check(format)?;
        if self.follow {
            self.check_following(request, format)?;
            let has_a_start = self.times.as_ref().is_some_and(|times| times.during.is_some());
            if matches!(request.selection, Selection::Whole) && !has_a_start {
                request.selection = Selection::Tail(DEFAULT_TAIL);
            }
        }
        let strips_ansi = self.strips_ansi.unwrap_or(format.is_page());
        let has_numbers = self.numbers == Some(true);
        let limit = self.line_limit(request, format);
        request.find = self.needle.clone().map(|needle| Find {
            pattern: Query {
                needle,
                ignores_case: self.icase,
                is_inverted: self.invert,
                strips_ansi,
            },
            direction: if self.reverse { Direction::Backward } else { Direction::Forward },
            limit,
            around: self.around,
            times: self.times.clone(),
        });

        // These options make a search print as grep does, which gives every line an ending. Without
        // them, its last line is sent just as it is stored.
        let is_like_grep =
            self.needle.is_some() && (self.invert || self.around.is_some() || strips_ansi);
        let ends_lines = has_numbers || is_like_grep;
        let style =
            LineStyle { has_numbers, strips_ansi, ends_lines, marks_restarts: self.restarts };
        let is_as_stored =
            style == LineStyle::default() && !self.dedent && !self.count && request.find.is_none();
        let format = if format == Format::Plain && !is_as_stored { Format::Text } else { format };
        Ok(Output { dedent: self.dedent, style, is_count: self.count, ..Output::of(format) })
    }

    /// How the viewer shows the search, unless it is to highlight a page of hits.
    pub fn match_view(&self, request: &SliceRequest, format: Format) -> Option<MatchView> {
        let is_bare = request.is_of_whole_text() && self.limit.is_none() && !self.reverse;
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
            Some(Limit::Lines(lines)) => Some(saturating_usize(lines)),
            // A page has a link to the next one.
            Some(Limit::All) if format.is_page() => Some(saturating_usize(MOST_LINES)),
            // These are not made as they are sent, so one line more is an error.
            Some(Limit::All)
                if matches!(format, Format::Json | Format::Selectors | Format::Raw) =>
            {
                Some(MOST_SLICES + 1)
            }
            Some(Limit::All) => None,
            None if self.follow || self.needle == Some(Needle::Any) && format.is_text() => None,
            None => Some(DEFAULT_LIMIT),
        }
    }

    fn check(&self, format: Format) -> Result<()> {
        refuse_any(&[
            (
                matches!(self.needle, None | Some(Needle::Any)) && self.invert,
                "invert goes with a search; add find or regex",
            ),
            (
                self.needle.is_none() && self.times.is_some(),
                "entries goes with a search; add find, regex or during",
            ),
            (
                self.needle.is_none() && self.around.is_some(),
                "around goes with a search; add find or regex, or widen the range",
            ),
            (
                self.dedent && matches!(format, Format::Raw | Format::Json | Format::Selectors),
                "dedent goes with the formats text and embed; choose one of those",
            ),
            (
                format == Format::Selectors && self.strips_ansi == Some(true),
                "selectors name the text as it is stored; leave ansi out",
            ),
            (
                format == Format::Raw
                    && (self.numbers == Some(true) || self.strips_ansi == Some(true)),
                "raw is the bytes as they are stored, so numbers and ansi need the format text; use that",
            ),
        ])
    }

    fn check_following(&self, request: &SliceRequest, format: Format) -> Result<()> {
        let parts = match &request.selection {
            Selection::Fragment(fragment) => &fragment.parts[..],
            _ => &[],
        };
        let is_closed = match parts {
            [part] => part.end().is_some(),
            parts => !parts.is_empty() || matches!(request.selection, Selection::Region(_)),
        };
        refuse_any(&[
            (
                !format.is_text(),
                "follow goes with the format text; add format=text, or press Follow in the viewer",
            ),
            (
                is_closed || request.quote.is_some(),
                "follow needs a start with no end; give tail, or one open range such as line=10,",
            ),
            (
                request.pin.is_some() || parts.iter().any(|part| !part.checks.is_empty()),
                "a text that is followed keeps changing, so it has no checks; leave them and pin out",
            ),
            (
                self.times
                    .as_ref()
                    .and_then(|times| times.during.as_ref())
                    .is_some_and(|during| !during.is_open()),
                "follow needs a span with no end; write one such as during=15m or during=12:00..",
            ),
            (
                self.invert && self.times.as_ref().is_some_and(|times| times.wants_entries),
                "an entry that is followed may yet gain a matching line; leave invert or entries out",
            ),
            (
                self.count || self.reverse,
                "follow never comes to an end; leave count and reverse out",
            ),
            (
                self.dedent,
                "dedent needs all the lines, and follow never comes to an end; leave one out",
            ),
        ])?;
        if let Selection::Unusable(error) = &request.selection {
            return Err(error.clone());
        }
        Ok(())
    }
}

/// `None` unless a span or whole entries are asked for. Other programs add a `tz` to links, so only then is that looked at.
fn read_times(pairs: &Pairs<'_>, needle: Option<&Needle>) -> Result<Option<times::TimeQuery>> {
    // A form sends its empty span along with a search.
    let span = DURING.get(pairs)?.filter(|span| !span.is_empty() || needle.is_none());
    let wants_entries = ENTRIES.is_on(pairs)?;
    if span.is_none() && !wants_entries {
        return Ok(None);
    }
    let format = TIME_FORMAT.get(pairs)?;
    let during = span
        .map(|span| During::parse(&span, format.as_deref(), jiff::Timestamp::now()))
        .transpose()?;
    Ok(Some(times::TimeQuery { during, wants_entries, format, zone: TZ.get(pairs)? }))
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
