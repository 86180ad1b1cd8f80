//! The verdict on one link, from its file as it was and as it is.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use super::{
    Status, checks,
    links::{Link, Numbers, Positions},
    ranges,
    report::shown,
    track::Tracker,
    version::{Version, decode, usual_eol},
    workspace::Unreadable,
};
use crate::text::Eol;

#[derive(Clone)]
pub struct Verdict {
    pub status: Status,
    /// The file that has the lines now.
    pub path: PathBuf,
    /// One for each of the link's ranges, or none if they were not found.
    pub ranges: Vec<NewRange>,
    /// Why they were not, or what else there is to know.
    pub note: Option<String>,
    /// The lines as they were, and as they are. Only of those that are edited or gone.
    pub before: String,
    pub after: String,
}

#[derive(Clone, PartialEq, Eq)]
pub struct NewRange {
    pub positions: Positions,
    /// `None` if the link's own still hold.
    pub checks: Option<String>,
}

/// One version of a linked file.
pub struct File {
    bytes: Vec<u8>,
    pub version: Version,
}

impl File {
    /// Its lines end as RFC 5147 says if `follows_the_rfc`, and else as git and editors count them.
    pub fn new(bytes: Vec<u8>, follows_the_rfc: bool) -> Result<Self, Unreadable> {
        let text = decode(&bytes, if follows_the_rfc { Eol::Any } else { usual_eol(&bytes) });
        Ok(Self { version: Version::new(text.map_err(|_| Unreadable::Binary)?), bytes })
    }
}

/// For a link whose file at `path` cannot be read. `old` is that file as it was.
pub fn without_a_file(link: &Link, path: &Path, cause: Unreadable, old: Option<&File>) -> Verdict {
    let status = if matches!(cause, Unreadable::Missing | Unreadable::NotAFile | Unreadable::Binary)
    {
        Status::Gone
    } else {
        Status::Unverifiable
    };
    let lines = |numbers| Some(&old?.version.text[ranges::offsets(numbers, &old?.version).ok()?]);
    let before = link.written.numbers.iter().filter_map(lines).collect();
    Verdict { before, ..not_found(status, path, format!("{} {cause}", shown(path))) }
}

fn not_found(status: Status, path: &Path, note: String) -> Verdict {
    Verdict {
        status,
        path: path.into(),
        ranges: Vec::new(),
        note: Some(note),
        before: String::new(),
        after: String::new(),
    }
}

/// For a link in the text `doc`, if its file was `old` and is now `new`, at `path`. In place of `old` there
/// may be a note on why that is not known. `tracker` must be for these two.
pub fn of(
    doc: &str,
    link: &Link,
    path: &Path,
    old: Result<&File, &String>,
    new: &File,
    tracker: &Tracker<'_>,
) -> Verdict {
    let status = if path == link.place.path { Status::Ok } else { Status::Moved };
    let mut verdict = Verdict { note: None, ..not_found(status, path, String::new()) };
    for numbers in &link.written.numbers {
        let written = &doc[numbers.at.start..numbers.checks_at.end];
        let found = match find(numbers, written, old, new, tracker) {
            Ok(found) => found,
            Err(Lost::Unknown(note)) => return not_found(Status::Unverifiable, path, note),
            Err(Lost::Never(why)) => {
                return not_found(Status::Gone, path, format!("{} {why}", shown(path)));
            }
            Err(Lost::Deleted(before)) => {
                return Verdict {
                    before,
                    ..not_found(Status::Gone, path, "these lines were deleted or rewritten".into())
                };
            }
        };
        let is_in_place = ranges::offsets(numbers, &new.version).is_ok_and(|named| {
            named == found.offsets
                || numbers.positions.end.is_none() && named.start == found.offsets.start
        });
        let positions = if is_in_place {
            numbers.positions
        } else {
            ranges::positions(numbers, &new.version, found.offsets.clone())
        };
        let checks = found
            .needs_new_checks
            .then(|| checks::renewed(numbers, &numbers.print(positions), &new.bytes))
            .flatten();
        if found.status == Status::Edited {
            verdict.before += &found.before;
            verdict.after += &new.version.text[found.offsets];
        }
        if found.status == Status::Edited || positions != numbers.positions || checks.is_some() {
            verdict.status = verdict.status.max(found.status);
        }
        verdict.ranges.push(NewRange { positions, checks });
    }
    verdict
}

struct Found {
    /// `Moved` for intact, wherever that is, or `Edited`.
    status: Status,
    offsets: Range<usize>,
    before: String,
    needs_new_checks: bool,
}

enum Lost {
    /// With a note on why.
    Unknown(String),
    /// The file never had the range. It completes "the file …".
    Never(String),
    /// With the text that it had.
    Deleted(String),
}

/// One range, which is `written` with its checks. Those have the first word, since the server goes by them.
fn find(
    numbers: &Numbers,
    written: &str,
    old: Result<&File, &String>,
    new: &File,
    tracker: &Tracker<'_>,
) -> Result<Found, Lost> {
    let has_checks = checks::has_any(numbers);
    let by_checks = |file: &File| checks::resolve_in(written, &file.bytes, &file.version);
    let now = has_checks.then(|| by_checks(new)).flatten();
    let from_checks = |(status, offsets)| Found {
        status,
        offsets,
        before: String::new(),
        needs_new_checks: status == Status::Edited,
    };
    if let Some(now @ (Status::Moved, _)) = now {
        return Ok(from_checks(now));
    }
    let then = match old {
        Ok(old) if has_checks => {
            by_checks(old).filter(|then| then.0 == Status::Moved).map(|then| (old, then.1))
        }
        Ok(old) => Some((old, ranges::offsets(numbers, &old.version).map_err(Lost::Never)?)),
        Err(note) if now.is_none() => return Err(Lost::Unknown(note.clone())),
        Err(_) => None,
    };
    let Some((old, stretch)) = then else {
        return now.map(from_checks).ok_or(Lost::Never(
            "fails the link's check, and did when the link was written".into(),
        ));
    };
    let before = old.version.text[stretch.clone()].to_owned();
    let Some((mut status, offsets)) =
        ranges::follow(tracker, &old.version, &new.version, stretch).or(now)
    else {
        return Err(Lost::Deleted(before));
    };
    // A link to one exact version is not moved on to another without being asked.
    if checks::is_for_a_version(numbers) {
        status = Status::Edited;
    }
    Ok(Found { status, offsets, before, needs_new_checks: has_checks })
}
