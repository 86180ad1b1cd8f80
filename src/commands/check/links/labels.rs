//! Finds where a link's labels repeat its numbers or its file, as `a.rs:10-20` and `lines 10–20` do.

use std::{ops::Range, sync::LazyLock};

use regex::{Match, Regex};

use super::{Link, LinkRange, Positions, pattern::built_in};
use crate::library::fragment::Unit;

static RANGE: LazyLock<Regex> = LazyLock::new(|| {
    built_in(r"([0-9]+)(?:(?: ?(?:-|–|—|--|&ndash;|\.\.|,|:) ?| to | and | through )L?([0-9]+))?")
});

/// A part of a label that must change with its link.
pub struct Repeat {
    pub at: Range<usize>,
    pub of: Repeated,
}

/// What a part of a label repeats.
pub enum Repeated {
    /// A number of the link's range with this index.
    Number { range_index: usize, role: NumberRole },
    /// The last so many names of the file's path, or all of them.
    Path { names: Option<usize> },
}

/// Which number of a range a label repeats.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NumberRole {
    /// The number of the first line, counted from one.
    FirstLine,
    /// The same, where it stands for a range of one line that may come to have more.
    OnlyLine,
    /// The start position, counted from zero as in RFC 5147.
    Start,
    /// The end position, which is also the number of the last line.
    End,
}

impl NumberRole {
    /// What is to stand there for a range that has moved. `is_after_an_l` is for a label such as `L10`.
    pub fn print(
        self,
        Positions { start, end, .. }: Positions,
        is_after_an_l: bool,
    ) -> Option<String> {
        Some(match (self, end) {
            (Self::OnlyLine, Some(end)) if end > start + 1 => {
                format!("{}-{}{end}", start + 1, if is_after_an_l { "L" } else { "" })
            }
            (Self::FirstLine | Self::OnlyLine, _) => (start + 1).to_string(),
            (Self::Start, _) => start.to_string(),
            (Self::End, end) => end?.to_string(),
        })
    }
}

/// The parts of a link's labels that repeat it, as offsets into the doc `text`.
pub fn repeats(text: &str, link: &Link) -> Vec<Repeat> {
    let name = link.file.path.file_name().unwrap_or_default().to_string_lossy();
    let mut repeats = Vec::new();
    for label in &link.parsed.labels {
        let mut found = numbers_in(&text[label.clone()], link, &name);
        found.extend(path_in(&text[label.clone()], link));
        for Repeat { at, of } in found {
            repeats.push(Repeat { at: label.start + at.start..label.start + at.end, of });
        }
    }
    repeats
}

fn numbers_in(label: &str, link: &Link, name: &str) -> Vec<Repeat> {
    let (mut repeats, mut from) = (Vec::new(), 0);
    let number = |digits: Match<'_>| digits.as_str().parse::<u64>().ok();
    while let Some(found) = RANGE.captures_at(label, from)
        && let Some(first) = found.get(1)
    {
        let (second, before) = (found.get(2), &label[..first.start()]);
        from = found.get_match().end();
        let follows_another = !repeats.is_empty()
            && matches!(before.split_whitespace().last(), Some(word) if word.ends_with(',') || word == "and");
        if !follows_another && !speaks_of_lines(before, &label[from..], name) {
            continue;
        }
        // After these, a second number may be a column or another range. After any other, it is the end.
        let may_stand_alone = second.is_none()
            || [":", ",", " and"].iter().any(|sign| label[first.end()..].starts_with(sign));
        for (range_index, range) in link.parsed.ranges.iter().enumerate() {
            let last = second.filter(|&last| number(last) == range.positions.end);
            let Some(mut role) = number(first).and_then(|first| role_of(first, range)) else {
                continue;
            };
            if last.is_none() && !may_stand_alone {
                continue;
            }
            let is_one_line = range.positions.end == range.positions.start.checked_add(1);
            if role == NumberRole::FirstLine
                && second.is_none()
                && is_one_line
                && link.parsed.syntax.is_url()
            {
                role = NumberRole::OnlyLine;
            }
            repeats.push(Repeat { at: first.range(), of: Repeated::Number { range_index, role } });
            match last {
                Some(last) => repeats.push(Repeat {
                    at: last.range(),
                    of: Repeated::Number { range_index, role: NumberRole::End },
                }),
                None if !label[first.end()..].starts_with(':') => from = first.end(),
                None => {}
            }
            break;
        }
    }
    repeats
}

/// How a label's number names the start of a range, if it does.
fn role_of(number: u64, range: &LinkRange) -> Option<NumberRole> {
    if number == range.positions.start && range.is_zero_based() {
        return Some(NumberRole::Start);
    }
    (range.unit == Unit::Line && number.checked_sub(1) == Some(range.positions.start))
        .then_some(NumberRole::FirstLine)
}

/// Whether the numbers between two parts of a label are those of lines, and not as in "step 4".
fn speaks_of_lines(before: &str, after: &str, name: &str) -> bool {
    let is_alone =
        !before.contains(char::is_alphanumeric) && !after.contains(char::is_alphanumeric);
    let goes_on = after.starts_with(|char: char| char.is_alphanumeric() && char != 'C');
    let lead = before.trim_end_matches([' ', '\u{A0}', '\n', ',', '(', '`', '*', '.']);
    let word =
        lead.rsplit(|char: char| !char.is_alphanumeric()).next().unwrap_or_default().to_lowercase();
    let subject = lead.trim_end_matches([':', '#', '@', '=']);
    let stem = name.split('.').next().filter(|stem| !stem.is_empty()).unwrap_or(name);
    let is_after_its_file =
        subject.ends_with(name) || before.ends_with(':') && subject.ends_with(stem);
    is_alone
        || !goes_on
            && (is_after_its_file
                || before.ends_with(':') && !subject.ends_with(char::is_alphanumeric)
                || ["line=", "char=", "line:", "lines:"]
                    .iter()
                    .any(|end| before.trim_end().ends_with(end))
                || matches!(word.as_str(), "l" | "ll" | "ln" | "line" | "lines"))
}

/// The longest end of the file's path that the label holds as a word of its own.
fn path_in(label: &str, link: &Link) -> Option<Repeat> {
    let path = link.file.path.to_str()?;
    let is_of_a_name = |char: char| char.is_alphanumeric() || "_-".contains(char);
    let starts = std::iter::once(0).chain(path.match_indices('/').map(|(at, _)| at + 1));
    for start in starts {
        let end_of_path = &path[start..];
        for (at, _) in label.match_indices(end_of_path) {
            let (before, after) = (&label[..at], &label[at + end_of_path.len()..]);
            if !before.ends_with(is_of_a_name)
                && !after.trim_start_matches('.').starts_with(is_of_a_name)
            {
                let names =
                    (start > 0 || !path.contains('/')).then(|| end_of_path.split('/').count());
                return Some(Repeat {
                    at: at..at + end_of_path.len(),
                    of: Repeated::Path { names },
                });
            }
        }
    }
    None
}
