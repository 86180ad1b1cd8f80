//! The value of `during`: two ends, each in any way that a person, a log or a dashboard writes a time.

use std::sync::LazyLock;

use jiff::Timestamp;

use super::{
    DAY, LogTime, NANOS, TimeFormat,
    forms::{FORMS, Trust},
};
use crate::library::error::{Error, Kind, Result, quoted};

/// In bytes.
const LONGEST: usize = 200;
/// Forms that no log is read by. Kibana has the one with `@`.
const SHORT_PATTERNS: [&str; 8] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y-%m-%d %H",
    "%H:%M:%S",
    "%H:%M",
    "%b %d, %Y @ %H:%M:%S",
    "%b %d, %Y, %H:%M:%S",
    "%m%d %H:%M:%S",
];

/// Those, and the forms of logs, each also without its seconds.
static FORMATS: LazyLock<Vec<TimeFormat>> = LazyLock::new(|| {
    let of_logs = FORMS
        .iter()
        .filter(|form| form.trust != Trust::Never)
        .map(|form| form.format.pattern.as_str());
    let patterns = of_logs
        .chain(SHORT_PATTERNS)
        .flat_map(|pattern| [pattern.to_owned(), pattern.replace(":%S", "")]);
    patterns.filter_map(|pattern| TimeFormat::of_any_fields(&pattern)).collect()
});

/// One end of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment {
    pub time: LogTime,
    pub lacks: Lacks,
    /// In nanoseconds: the length of the day, minute or other unit that it names. A duration has none.
    pub unit: Option<i64>,
}

/// What is left for the log to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lacks {
    Nothing,
    Year,
    Date,
}

/// A span of time, as it was asked for.
#[derive(Clone, Debug)]
pub struct During {
    /// As it was given.
    pub text: String,
    pub(super) start: Option<Moment>,
    pub(super) end: Option<Moment>,
    /// Whether it is all of the unit that `start` names.
    pub(super) is_one_unit: bool,
}

impl During {
    /// Durations are counted back from `now`. A time may also be in the `given` form. It fails with `bad-parameter` if the
    /// text is unreadable, or if it is clear without any log that it ends before it starts.
    pub fn parse(text: &str, given: Option<&TimeFormat>, now: Timestamp) -> Result<Self> {
        let moment =
            |end: &str| (!end.trim().is_empty()).then(|| moment(end, given, now)).transpose();
        let (start, end) = text.split_once("..").unwrap_or((text, ""));
        let (start, end) = (moment(start)?, moment(end)?);
        let is_one_unit = !text.contains("..") && start.is_some_and(|start| start.unit.is_some());
        let during = Self { text: text.to_owned(), start, end, is_one_unit };
        let in_utc = |time: LogTime| time.in_nanos() - i128::from(time.offset.unwrap_or(0)) * NANOS;
        match (start, end) {
            (None, None) => Err(unreadable(text)),
            (Some(start), Some(end)) if [start.lacks, end.lacks] == [Lacks::Nothing; 2] => {
                let is_alike = start.time.offset.is_some() == end.time.offset.is_some();
                let margin = if is_alike { 0 } else { i128::from(DAY) * NANOS };
                if in_utc(end.time) + margin < in_utc(start.time) {
                    Err(during.backwards())
                } else {
                    Ok(during)
                }
            }
            _ => Ok(during),
        }
    }

    /// Whether later entries stay in it for ever.
    pub fn is_open(&self) -> bool {
        self.end.is_none() && !self.is_one_unit
    }

    pub(super) fn backwards(&self) -> Error {
        Kind::BadParameter.because(format!(
            "during {} ends before it starts; put the earlier time first",
            quoted(&self.text)
        ))
    }
}

fn moment(text: &str, given: Option<&TimeFormat>, now: Timestamp) -> Result<Moment> {
    // What comes along when a time is copied from a line.
    let bare = text.trim().trim_matches(['[', ']', '"', '\'', ',']).trim();
    if text.len() > LONGEST {
        return Err(unreadable(text));
    }
    let read = |format: &TimeFormat| {
        let parsed = format.parse_whole(bare).or_else(|| format.parse_whole(text.trim()))?;
        let lacks = match format.has_a_date() {
            false => Lacks::Date,
            true if format.has_a_year() => Lacks::Nothing,
            true => Lacks::Year,
        };
        Some(Moment { time: parsed.time, lacks, unit: Some(parsed.unit) })
    };
    // ISO 8601 means the same in every request, whatever the log's form.
    let is_iso = bare.as_bytes().get(4) == Some(&b'-');
    if let Some(moment) = given.filter(|_| !is_iso).and_then(read).or_else(|| ago(bare, now)) {
        return Ok(moment);
    }
    let mut readings = FORMATS.iter().filter_map(read);
    let first = readings.next().or_else(|| given.and_then(read)).ok_or_else(|| unreadable(text))?;
    if readings.any(|other| other != first) {
        let message = format!(
            "in during, {} may have its day or its month first; write it like 2026-03-01 12:05",
            quoted(bare)
        );
        return Err(Kind::BadParameter.because(message));
    }
    Ok(first)
}

/// `15m`, also as `15m ago`, `-15m` or Grafana's `now-15m`, and `now`.
fn ago(text: &str, now: Timestamp) -> Option<Moment> {
    let length =
        text.strip_prefix("now").unwrap_or(text).trim_start_matches('-').trim_end_matches(" ago");
    let duration = match length {
        "" if text == "now" => std::time::Duration::ZERO,
        _ if length.ends_with(char::is_alphabetic) => humantime::parse_duration(length).ok()?,
        _ => return None,
    };
    let then = now.as_nanosecond() - i128::try_from(duration.as_nanos()).ok()?;
    let (seconds, nanos) =
        (then.div_euclid(NANOS).try_into().ok()?, then.rem_euclid(NANOS).try_into().ok()?);
    Some(Moment {
        time: LogTime { seconds, nanos, offset: Some(0) },
        lacks: Lacks::Nothing,
        unit: None,
    })
}

fn unreadable(text: &str) -> Error {
    Kind::BadParameter.because(format!(
        "during cannot read {}; write a time such as 2026-03-01T12:05, 12:05 or 15m, or two with .. between them",
        quoted(text)
    ))
}
