//! A log's *series*: the file and its rotated copies in the same folder, and their order.
//!
//! They are ordered by their dates, or else with the highest number as the oldest. If the files' times rise
//! with their numbers, it is the other way round. Names of mixed forms, and dates that do not start with the year,
//! go by the files' times.

mod name;
#[cfg(test)]
mod tests;

use std::time::{Duration, SystemTime};

pub use name::{Form, Name, shared_start};

use crate::{
    library::source::change::Identity,
    server::{append_only::AppendOnly, paths::RelativePath},
};

/// Files that were written within so short a time may only have been copied, so their times say nothing of their order.
const COPYING: Duration = Duration::from_secs(1);

/// One file of a series, as it was when its folder was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub path: RelativePath,
    pub name: Name,
    /// In bytes as stored.
    pub size: u64,
    pub modified: SystemTime,
    /// An object in a bucket has none.
    pub identity: Option<Identity>,
}

impl Member {
    /// Whether it has the log's own name, so that it is still written to.
    pub fn is_live(&self) -> bool {
        self.path.file_name() == self.name.log
    }

    /// The numbers in its suffix.
    fn numbers(&self) -> Vec<u128> {
        let suffix = self.name.suffixes.first().map_or("", String::as_str);
        let runs = suffix.split(|char: char| !char.is_ascii_digit());
        runs.filter_map(|digits| digits.parse().ok()).collect()
    }

    /// How its suffix orders it among others of the same kind.
    fn kind(&self) -> Suffix {
        let [suffix] = &self.name.suffixes[..] else { return Suffix::Other };
        match suffix.find(|char: char| !char.is_ascii_digit()).unwrap_or(suffix.len()) {
            digits if digits == suffix.len() && digits <= 5 => Suffix::Number,
            digits @ 4.. => Suffix::Date { digits },
            _ => Suffix::Other,
        }
    }
}

#[derive(PartialEq)]
enum Suffix {
    Number,
    /// It starts with the year, in a run of so many digits.
    Date {
        digits: usize,
    },
    Other,
}

/// The path of the log whose series a file would be in, whether or not either exists. `None` if that is no log.
pub fn log_of(path: &RelativePath, logs: &AppendOnly) -> Option<RelativePath> {
    let name = Name::of(path.file_name()).log;
    let log = if name == path.file_name() { path.clone() } else { path.sibling(&name) };
    (!name.is_empty() && logs.matches(log.as_path())).then_some(log)
}

/// Puts a series in order, with the oldest file first and the live one last. Names decide where they can, since copying
/// a folder loses its times.
pub fn sort(members: &mut [Member]) {
    members.sort_by_cached_key(|file| {
        (file.is_live(), file.numbers(), file.name.form, file.path.as_bytes().to_vec())
    });
    let (rotated, live) = members.split_at_mut(members.partition_point(|file| !file.is_live()));
    let Some(kind) = rotated.first().map(Member::kind) else { return };
    if kind == Suffix::Other || rotated.iter().any(|file| file.kind() != kind) {
        rotated.sort_by_key(|file| file.modified);
    } else if kind == Suffix::Number && !numbers_rise_with_time(rotated, live.first()) {
        rotated.reverse();
    } else if kind == (Suffix::Date { digits: 4 }) {
        // The numbers after a date rise with time, but for one of log4j's policies.
        for day in rotated.chunk_by_mut(|one, next| {
            one.numbers().iter().take(3).eq(next.numbers().iter().take(3))
        }) {
            if day.windows(2).all(|pair| pair[1].modified + COPYING <= pair[0].modified) {
                day.reverse();
            }
        }
    }
}

/// Most programs give the oldest file the highest number, but log4j gives that to the newest. Files that were copied in
/// the order of their names look like log4j's, but for two things: that is quick, and the live file comes first.
fn numbers_rise_with_time(rotated: &[Member], live: Option<&Member>) -> bool {
    /// A file that was compressed after its rotation may be a little newer than the live one.
    const COMPRESSING: Duration = Duration::from_secs(60);
    let [first, .., last] = rotated else { return false };
    let by_number = rotated.chunk_by(|one, next| one.numbers() == next.numbers());
    by_number.map(|forms| forms[0].modified).is_sorted()
        && first.modified + COPYING <= last.modified
        && live.is_none_or(|live| {
            live.modified > first.modified && live.modified + COMPRESSING >= last.modified
        })
}

/// In a series that is in either order, puts each file before the compressed copy that is being made of it.
pub fn put_originals_first(members: &mut [Member]) {
    for forms in members.chunk_by_mut(|one, next| one.name.suffixes == next.name.suffixes) {
        forms.sort_by_key(|file| file.name.form);
    }
}

/// A glob for the series of a log of this name, in one folder. It may match some other files too.
pub fn glob(log: &[u8]) -> Option<String> {
    let escaped = |part: &str| globset::escape(part).replace(',', "[,]").replace('\\', r"\\");
    let name = str::from_utf8(log).ok()?;
    Some(match name.rsplit_once('.') {
        Some((stem, extension)) => {
            let (stem, extension) = (escaped(stem), escaped(extension));
            format!("/{{{stem}.{extension}*,{stem}[-._][0-9]*.{extension}*}}")
        }
        None => format!("/{}*", escaped(name)),
    })
}
