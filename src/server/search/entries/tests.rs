//! Spans and whole entries on logs that are shuffled and grow, against a model that knows each line's time.

use std::ops::Range;

use jiff::{Timestamp, tz::TimeZone};
use proptest::{collection::vec, option, prelude::*, sample::select};

use crate::{
    library::text::TextCache,
    server::render::tests::chunks_with,
    testing::{chunk_sizes, seeded},
};

/// Two minutes before the 1st of March 2026, in UTC.
const START: i64 = 1_772_323_080;
/// Each is how an entry's first line is printed, and how many hours its zone is ahead of UTC.
const FORMS: [(&str, i8); 6] = [
    ("%Y-%m-%d %H:%M:%S @", 0),
    ("%Y-%m-%dT%H:%M:%S.5%:z @", 2),
    ("\x1b[2m%Y/%m/%d %H:%M:%S\x1b[m @", 0),
    ("192.0.2.1 - - [%d/%b/%Y:%H:%M:%S %z] @", -5),
    (r#"{"msg":"@","in":{"ts":1772323080},"ts":%s}"#, 0),
    ("level=info msg=\"@ ts=1772323080\" ts=%Y-%m-%dT%H:%M:%SZ", 0),
];
const OTHER_LINES: [&str; 5] =
    ["\tat a", "b é", "", "  2026-03-01 00:00:00 a", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaab"];

/// A line with its ending, the time of its entry, and the position of that entry's first line.
struct Line {
    text: String,
    time: Option<i64>,
    entry: usize,
}

#[derive(Clone, Debug)]
struct Question {
    span: Option<(i64, i64)>,
    regex: Option<&'static str>,
    entries: bool,
    invert: bool,
    reverse: bool,
    limit: Option<usize>,
    around: Option<usize>,
    lines: Option<Range<usize>>,
}

fn question() -> impl Strategy<Value = Question> {
    let span = option::weighted(
        0.8,
        (0i64..240, 0i64..120).prop_map(|(start, length)| (start, start + length)),
    );
    let regex = option::of(select(&["a$", "b", "é", "^$", "x"][..]));
    let lines =
        option::of((0usize..30, 0usize..60).prop_map(|(start, length)| start..start + length));
    (span, regex, any::<[bool; 3]>(), option::of(1usize..6), option::of(0usize..3), lines).prop_map(
        |(span, regex, [entries, invert, reverse], limit, around, lines)| {
            let regex = regex.or(span.is_none().then_some("b"));
            let (entries, invert) = (entries || span.is_none(), invert && regex.is_some());
            Question { span, regex, entries, invert, reverse, limit, around, lines }
        },
    )
}

impl Question {
    fn query(&self) -> String {
        let Self { entries, invert, reverse, .. } = self;
        let limit = self.limit.map_or("all".into(), |limit| limit.to_string());
        let mut query =
            format!("entries={entries}&invert={invert}&reverse={reverse}&limit={limit}&tz=UTC");
        query.extend(
            self.span.map(|(start, end)| format!("&during={}..{}", START + start, START + end)),
        );
        query.extend(self.regex.map(|regex| format!("&regex={regex}")));
        query.extend(self.around.map(|around| format!("&around={around}")));
        query
    }

    /// The positions of the lines of each hit, in the order of the search, with no limit.
    fn hits(&self, log: &[Line]) -> Vec<Vec<usize>> {
        let regex = regex::Regex::new(self.regex.unwrap_or("")).unwrap();
        let all = Vec::from_iter(0..log.len());
        let mut hits = Vec::new();
        for unit in all.chunk_by(|&one, &next| self.entries && log[one].entry == log[next].entry) {
            let matches =
                unit.iter().any(|&at| regex.is_match(log[at].text.trim_end_matches(['\r', '\n'])));
            let is_in_the_span = self.span.is_none_or(|(start, end)| {
                log[unit[0]].time.is_some_and(|time| (start..end).contains(&time))
            });
            let within = Vec::from_iter(unit.iter().copied().filter(|&at| self.takes_in(at)));
            if matches != self.invert && is_in_the_span && !within.is_empty() {
                hits.push(within);
            }
        }
        if self.reverse {
            hits.reverse();
        }
        hits
    }

    fn takes_in(&self, line: usize) -> bool {
        self.lines.as_ref().is_none_or(|lines| lines.contains(&line))
    }

    /// What it prints with numbers, but for the separators.
    fn printed(&self, log: &[Line]) -> String {
        let mut units = self.hits(log);
        units.truncate(self.limit.unwrap_or(usize::MAX));
        let matching = units.concat();
        let is_near =
            |at: usize| matching.iter().any(|hit| hit.abs_diff(at) <= self.around.unwrap_or(0));
        units.extend(
            (0..log.len())
                .filter(|&at| self.takes_in(at) && is_near(at) && !matching.contains(&at))
                .map(|at| vec![at]),
        );
        units.sort();
        if self.reverse {
            units.reverse();
        }
        let numbered = |at: usize| {
            format!("{}{}{}", at + 1, if matching.contains(&at) { ':' } else { '-' }, log[at].text)
        };
        units.concat().into_iter().map(numbered).collect()
    }
}

/// Each of `entries` is its seconds from [`START`], its message and its further lines.
fn log_of(
    form: usize,
    banner: usize,
    entries: &[(i64, &str, Vec<&str>)],
    ending: &str,
) -> Vec<Line> {
    let (pattern, hours) = FORMS[form];
    let mut log = Vec::from_iter((0..banner).map(|_| Line {
        text: format!("banner{ending}"),
        time: None,
        entry: 0,
    }));
    for (time, message, others) in entries {
        let zone = TimeZone::fixed(jiff::tz::offset(hours));
        let zoned = Timestamp::from_second(START + time).unwrap().to_zoned_datetime(zone);
        let (first, entry) = (zoned.strftime(pattern).to_string().replace('@', message), log.len());
        for text in [&*first].iter().chain(others) {
            log.push(Line { text: format!("{text}{ending}"), time: Some(*time), entry });
        }
    }
    log
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_span_and_whole_entries_are_what_a_naive_filter_gives(
        form in 0..FORMS.len(), sizes in prop_oneof![chunk_sizes(), Just((16, 1024))], is_wide: bool, ending in select(&["\n", "\r\n"][..]), banner in 0usize..3,
        mut entries in vec((prop_oneof![0i64..240, 100i64..103], select(&["a", "b", "c"][..]), prop_oneof![3 => Just(Vec::new()), 1 => vec(select(&OTHER_LINES[..]), 0..9)]), 3..30),
        sorted in 0usize..30, looks in vec((any::<prop::sample::Index>(), 0usize..30, question()), 1..5),
    ) {
        let sorted = sorted.min(entries.len());
        entries[..sorted].sort_by_key(|entry| entry.0);
        // So many lines with a time make sure that it is recognised.
        entries.splice(..0, vec![(100, "c", Vec::new()); 2]);
        let log = log_of(form, if form > 3 { 0 } else { banner }, &entries, ending);
        let stored = |text: String| if is_wide { text.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };
        let charset = if is_wide { "UTF-16LE" } else { "UTF-8" };
        let first = TextCache::with_chunk_sizes(sizes.0, sizes.1);

        // The versions share their indexes, and are looked at in any order, as by several clients.
        for (length, cut, question) in looks {
            let (shown, rest) = log.split_at(5 + length.index(log.len() - 4));
            let whole = String::from_iter(shown.iter().map(|line| &*line.text));
            let fragment = question.lines.as_ref().map(|lines| format!("line={},{}", lines.start, lines.end));
            let ask = |text: &str, options: &str| {
                let query = format!("{}&charset={charset}&{options}", question.query());
                chunks_with(&stored(text.into()), &first.for_longer_version(), fragment.as_deref(), &query).concat()
            };
            if let Some(next) = rest.first().filter(|next| cut + 2 < next.text.len() && question.span.is_some()) {
                ask(&(whole.clone() + &next.text[..next.text.floor_char_boundary(cut)]), "count=1");
                // The same line once it is whole, but for its ending.
                let hits = question.hits(&log[..=shown.len()]).len();
                prop_assert_eq!(ask(&(whole.clone() + next.text.trim_end_matches(['\r', '\n'])), "count=1"), format!("{hits}\n"));
            }
            let expected = question.printed(shown);
            prop_assert_eq!(ask(&whole, "numbers=1").replace("\n--\n", "\n"), &*expected);
            prop_assert_eq!(ask(&whole, "count=1"), format!("{}\n", question.hits(shown).len()));

            let (json, mut numbered) = (serde_json::from_str::<serde_json::Value>(&ask(&whole, "format=json")).unwrap(), String::new());
            for slice in json["slices"].as_array().unwrap() {
                let (start, mark) = (slice["start"]["line"].as_u64().unwrap(), if slice["context"] == true { '-' } else { ':' });
                for (number, line) in (start + 1..).zip(slice["text"].as_str().unwrap().split_inclusive('\n')) {
                    numbered += &format!("{number}{mark}{line}");
                }
            }
            prop_assert_eq!(numbered, expected);
        }
    }
}
