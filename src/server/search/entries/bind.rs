//! Applies what a request asks of times to one text: finds its layout, and which of its blocks have to be read.

use std::{ops::Range, sync::Arc, time::SystemTime};

use jiff::Timestamp;

use super::{
    ALL_LINES, Entries, index,
    starts::{Starts, head_of},
};
use crate::{
    library::{
        error::{Error, Result},
        text::{Point, Target, Text, TimeBlock, TimeIndex, saturating_usize},
    },
    server::times::{
        Detection, EXAMPLE_FORMAT, Layout, Period, RepeatedHour, TimeFormat, TimeQuery, detect,
        no_times,
    },
};

/// In bytes: how much of each end of a text its layout is found from. Half as much again is spread over places between them.
const AT_AN_END: u64 = 32 * 1024;
const PLACES_BETWEEN: u64 = 8;
/// In bytes: how much a page looks at.
const GLANCE: u64 = 8 * 1024;

/// What a text is searched as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Alone,
    /// One of a folder's, in all of which a time of day must mean the same.
    InAFolder,
}

impl Entries {
    /// `None` if the text has no times at all. It fails with `no-times` if they cannot be read for certain. The first span
    /// that is asked of a text costs a pass.
    pub fn of(text: &Text<'_>, request: &TimeQuery, scope: Scope) -> Result<Option<Self>> {
        let (given, are_whole) = (request.format.as_ref(), request.wants_entries);
        let Some(during) = &request.during else {
            let layout = match detect_in(text, given)? {
                Detection::Found(layout) => layout,
                // Both readings have the same entries, as far as is known.
                Detection::EitherOrder(both) => {
                    settle(text, &both)?.unwrap_or_else(|| both[0].clone())
                }
                Detection::Doubtful(error) => return Err(error),
                Detection::Nothing => return Ok(None),
            };
            return Ok(Some(Self {
                starts: Starts::new(layout),
                period: None,
                lines_to_read: vec![ALL_LINES],
                are_whole,
            }));
        };
        let Some(index) = time_index(text, given)? else { return Ok(None) };
        let layout = Layout::from_number(index.layout, given)
            .ok_or_else(|| Error::internal("an index has no layout"))?;
        let in_seconds = |time: SystemTime| {
            Timestamp::try_from(time).unwrap_or(Timestamp::UNIX_EPOCH).as_second()
        };
        let now = SystemTime::now();
        let mut period = Period::new(
            during,
            request.zone.as_ref(),
            (&index.blocks, layout.format.has_a_year()),
            in_seconds(text.reader().modified().unwrap_or(now)),
            (scope == Scope::InAFolder).then(|| in_seconds(now)),
        )?;
        let starts = Starts::new(layout);
        let mut repeats = std::mem::take(&mut period.repeated_hours);
        for repeat in &mut repeats {
            add_entries(repeat, text, &starts, &period, &index.blocks)?;
        }
        period.repeated_hours = repeats;
        let lines_to_read = lines_of(&index.blocks, |block| period.may_overlap(block));
        Ok(Some(Self { starts, period: Some(period), lines_to_read, are_whole }))
    }

    /// As [`Entries::of`], for a text that is asked by itself. One with no times is an error, unless it is empty.
    pub fn required(text: &Text<'_>, request: &TimeQuery) -> Result<Option<Arc<Self>>> {
        match Self::of(text, request, Scope::Alone)? {
            None if !text.is_end(text.start())? => {
                Err(no_times("no times were found in this text", EXAMPLE_FORMAT))
            }
            entries => Ok(entries.map(Arc::new)),
        }
    }
}

/// Whether a text's first lines show times, readable or not. It costs no pass.
pub fn seems_to_have_times(text: &Text<'_>, given: Option<&Arc<TimeFormat>>) -> Result<bool> {
    // A page must not wait for the end of a huge line.
    let (sample, _) = whole_lines(text, text.start(), GLANCE)?;
    Ok(!matches!(detect(&Vec::from_iter(sample.lines()), given), Detection::Nothing))
}

/// The index of this version, which is made or brought up to date if need be.
fn time_index(text: &Text<'_>, given: Option<&Arc<TimeFormat>>) -> Result<Option<Arc<TimeIndex>>> {
    let (format, end) = (given.map_or("", |format| &format.pattern), text.end()?);
    if let Some(index) = text.time_index(format).filter(|index| index.size == end.byte.0) {
        return Ok(Some(index));
    }
    text.cached(&("times", format), || {
        let earlier = text.time_index(format);
        let layout = match detect_in(text, given)? {
            Detection::Found(layout) => layout,
            Detection::EitherOrder(both) => match settle(text, &both)? {
                Some(layout) => layout,
                None => {
                    let [one, other] = both.map(|layout| layout.format.pattern.clone());
                    return Err(no_times(
                        "this text's dates may have the day or the month first",
                        &format!("{one} or {other}"),
                    ));
                }
            },
            Detection::Doubtful(error) => return Err(error),
            Detection::Nothing => return Ok(None),
        };
        let number = layout.as_number();
        let blocks = index::blocks(
            text,
            &layout,
            earlier.as_deref().filter(|index| index.layout == number),
        )?;
        let index = Arc::new(TimeIndex {
            format: format.to_owned(),
            layout: number,
            size: end.byte.0,
            last_line: end.line.0,
            blocks,
        });
        text.keep_time_index(index.clone());
        Ok(Some(index))
    })
}

/// What a sample of the text shows. It is kept for this version.
fn detect_in(text: &Text<'_>, given: Option<&Arc<TimeFormat>>) -> Result<Detection> {
    let size = text.end()?.byte.0;
    let line_at = |offset: u64| text.locate(Target::Line(text.locate(Target::byte(offset))?.line));
    text.cached(&("layout", given.map(|format| &format.pattern)), || {
        let is_small = size <= 3 * AT_AN_END;
        let mut sample = sample_at(text, text.start(), if is_small { size } else { AT_AN_END })?;
        if !is_small {
            let gap = (size - 2 * AT_AN_END) / PLACES_BETWEEN;
            for number in 0..PLACES_BETWEEN {
                sample += &sample_at(
                    text,
                    line_at(AT_AN_END + gap * number + gap / 2)?,
                    AT_AN_END / PLACES_BETWEEN / 2,
                )?;
            }
            sample += &sample_at(text, line_at(size - AT_AN_END)?, AT_AN_END)?;
        }
        // The last line may be half written, so it counts only if the others show nothing.
        let lines = Vec::from_iter(sample.lines());
        Ok(match detect(&lines[..lines.len() - 1], given) {
            Detection::Nothing => detect(&lines, given),
            Detection::Doubtful(_) if given.is_some() => detect(&lines, given),
            detection => detection,
        })
    })
}

/// The lines that start within `bytes` of the start of one, each with an LF. A long one is cut short.
fn sample_at(text: &Text<'_>, start: Point, bytes: u64) -> Result<String> {
    let (whole, last) = whole_lines(text, start, bytes)?;
    Ok(whole + head_of(text, last)?.trim_end_matches('\n') + "\n")
}

/// Those that also end within them, and the position of the next.
fn whole_lines(text: &Text<'_>, start: Point, bytes: u64) -> Result<(String, u64)> {
    let last = text.locate(Target::byte(start.byte.0 + bytes))?.line;
    Ok((text.chars(start.char.0..text.locate(Target::Line(last))?.char.0)?, last.0))
}

/// The one of two orders of day and month that reads a date which the other cannot, if there is such a date.
fn settle(text: &Text<'_>, both: &[Layout; 2]) -> Result<Option<Layout>> {
    const LINES_AT_ONCE: u64 = 64 * 1024;
    let number = text.cached(&("order", both[0].as_number()), || {
        for first in (0..=text.end()?.line.0).step_by(saturating_usize(LINES_AT_ONCE)) {
            let mut counts = [0u64; 2];
            for (layout, count) in both.iter().zip(&mut counts) {
                Starts::new(layout.clone()).each_in(
                    text,
                    first..first + LINES_AT_ONCE,
                    &mut |_| *count += 1,
                )?;
            }
            if counts[0] != counts[1] {
                return Ok(Some(usize::from(counts[1] > counts[0])));
            }
        }
        Ok(None)
    })?;
    Ok(number.map(|number| both[number].clone()))
}

/// Shows a repeated hour the entries that may lie in it.
fn add_entries(
    repeat: &mut RepeatedHour,
    text: &Text<'_>,
    starts: &Starts,
    period: &Period,
    blocks: &[TimeBlock],
) -> Result<()> {
    let hour = repeat.seconds.clone();
    let reaches_it = |block: &TimeBlock| {
        let [least, greatest] = period.dated(block).written;
        least < hour.end && greatest >= hour.start
    };
    for lines in lines_of(blocks, reaches_it) {
        starts.each_in(text, lines, &mut |start| {
            if let Some(time) = start.time {
                repeat.add(start.line, period.with_year(start.line, time.seconds));
            }
        })?;
    }
    Ok(())
}

/// The lines of the blocks that are wanted, in runs.
fn lines_of(blocks: &[TimeBlock], is_wanted: impl Fn(&TimeBlock) -> bool) -> Vec<Range<u64>> {
    let mut runs = Vec::<Range<u64>>::new();
    for (index, block) in blocks.iter().enumerate().filter(|(_, block)| is_wanted(block)) {
        let end = blocks.get(index + 1).map_or(u64::MAX, |next| next.line);
        match runs.last_mut() {
            Some(run) if run.end == block.line => run.end = end,
            _ => runs.push(block.line..end),
        }
    }
    runs
}
