//! The verdict on one link, from its file as it was and as it is.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use super::{
    Status, checks,
    file::File,
    links::{Link, LinkRange, Positions},
    ranges::{self, Location},
    track::Tracker,
    work_tree::Unreadable,
    workspace::display_path,
};

/// Where one link's lines are now, and whether they have changed.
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

/// What one of a link's ranges should now say.
#[derive(Clone, PartialEq, Eq)]
pub struct NewRange {
    pub positions: Positions,
    /// `None` if the link's own still hold.
    pub checks: Option<String>,
}

/// The verdict on a link whose file at `path` cannot be read. `old` is that file as it was.
pub fn without_a_file(link: &Link, path: &Path, cause: Unreadable, old: Option<&File>) -> Verdict {
    let status = if matches!(cause, Unreadable::Missing | Unreadable::NotAFile | Unreadable::Binary)
    {
        Status::Gone
    } else {
        Status::Unverifiable
    };
    let mut before = String::new();
    if let Some(old) = old {
        for range in &link.parsed.ranges {
            if let Ok(offsets) = ranges::offsets(range, &old.version) {
                before += &old.version.text[offsets];
            }
        }
    }
    Verdict { before, ..not_found(status, path, format!("{} {cause}", display_path(path))) }
}

/// The verdict on a link whose file is only guessed to be at `path`. `doubt` says why.
pub fn of_a_guess(path: &Path, doubt: &str) -> Verdict {
    let note = format!("{doubt}; if the link is right, mark it with textslice: ignore");
    not_found(Status::Unverifiable, path, note)
}

/// `verdict`, unless it has found the lines in a file that the link cannot be made to name.
pub fn within_reach(link: &Link, verdict: Verdict) -> Verdict {
    let Verdict { path, ranges, .. } = &verdict;
    if ranges.is_empty() || *path == link.file.path || link.file.base.can_reach(path) {
        return verdict;
    }
    let note = format!(
        "the lines are now in {}, to which the link has to be led by hand",
        display_path(path)
    );
    not_found(Status::Gone, path, note)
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

/// The verdict on a link in the text `doc`, if its file was `old` and is now `new`, at `path`. In place of `old` there
/// may be a note on why that is not known. `tracker` must be for these two.
pub fn of(
    doc: &str,
    link: &Link,
    path: &Path,
    old: Result<&File, &String>,
    new: &File,
    tracker: &Tracker<'_>,
) -> Verdict {
    let status = if path == link.file.path { Status::Ok } else { Status::Moved };
    let mut verdict = Verdict { note: None, ..not_found(status, path, String::new()) };
    for range in &link.parsed.ranges {
        let written = &doc[range.at.start..range.checks_at.end];
        let found = match find(range, written, old, new, tracker) {
            Ok(found) => found,
            Err(NotFound::Unknown(note)) => return not_found(Status::Unverifiable, path, note),
            Err(NotFound::Never(why)) => {
                return not_found(Status::Gone, path, format!("{} {why}", display_path(path)));
            }
            Err(NotFound::Deleted(before)) => {
                return Verdict {
                    before,
                    ..not_found(Status::Gone, path, "these lines were deleted or rewritten".into())
                };
            }
        };
        let is_in_place = ranges::offsets(range, &new.version).is_ok_and(|named| {
            named == found.offsets
                || range.positions.end.is_none() && named.start == found.offsets.start
        });
        let positions = if is_in_place {
            range.positions
        } else {
            ranges::positions(range, &new.version, found.offsets.clone())
        };
        let checks = if found.needs_new_checks {
            checks::renewed(range, &range.print(positions), &new.bytes)
        } else {
            None
        };
        if found.status == Status::Edited {
            verdict.before += &found.before;
            verdict.after += &new.version.text[found.offsets];
        }
        if found.status == Status::Edited || positions != range.positions || checks.is_some() {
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

/// Why a range was not found.
enum NotFound {
    /// The old version is not to be had. The note says why.
    Unknown(String),
    /// The file never had the range. It completes "the file …".
    Never(String),
    /// It holds the text that the range had.
    Deleted(String),
}

/// Finds one range in the `new` file. `written` is the range with its checks, as the doc has it. If those
/// find it intact, the history is not consulted, since the server goes by them too.
fn find(
    range: &LinkRange,
    written: &str,
    old: Result<&File, &String>,
    new: &File,
    tracker: &Tracker<'_>,
) -> Result<Found, NotFound> {
    let has_checks = checks::has_any(range);
    let by_checks = |file: &File| checks::resolve_in(written, &file.bytes, &file.version);
    let from_checks = |Location { status, offsets }| Found {
        status,
        offsets,
        before: String::new(),
        needs_new_checks: status == Status::Edited,
    };
    let in_new = if has_checks { by_checks(new) } else { None };
    let in_new = match in_new {
        Some(location) if location.is_intact() => return Ok(from_checks(location)),
        edited_or_none => edited_or_none,
    };
    let old = match old {
        Ok(old) => old,
        Err(note) => return in_new.map(from_checks).ok_or_else(|| NotFound::Unknown(note.clone())),
    };
    let old_offsets = if has_checks {
        let Some(in_old) = by_checks(old).filter(Location::is_intact) else {
            let why = "fails the link's check, and did when the link was written";
            return in_new.map(from_checks).ok_or(NotFound::Never(why.into()));
        };
        in_old.offsets
    } else {
        ranges::offsets(range, &old.version).map_err(NotFound::Never)?
    };
    let before = old.version.text[old_offsets.clone()].to_owned();
    let followed = ranges::follow(tracker, &old.version, &new.version, old_offsets);
    let Some(Location { mut status, offsets }) = followed.or(in_new) else {
        return Err(NotFound::Deleted(before));
    };
    // A link to one exact version is not moved on to another without being asked.
    if checks::is_for_a_version(range) {
        status = Status::Edited;
    }
    Ok(Found { status, offsets, before, needs_new_checks: has_checks })
}
