//! Opens the files of a search, a batch at a time.
//!
//! A series must be taken as it stood at one moment, or a rotation would lose some of its lines and repeat others. So its
//! files are opened together, and the folder must then show that none was renamed meanwhile. From there on their names
//! no longer matter.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, sync::Arc};

use super::{
    Context, Request, copies,
    file_to_search::{Access, FileToSearch},
    unless_busy,
    walk::{self, Contents, Group, Logs},
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        source::{Io, IoMode, descriptors},
        text::{ReadAt, saturating_usize},
    },
    server::{
        driver::Start,
        local::{self, Files, Folder, HeldFile},
        paths::RelativePath,
        series::{self, Form, Member, Name},
        tree::{MOST_TRIES, Root},
    },
};

/// The most files that a batch holds open. The older ones of a longer series are opened in their turn.
const MOST_OPEN: usize = 32;
/// In a shortage of descriptors: a live log, the file that it is being copied to, and a compressed copy of that.
const FEWEST_OPEN: usize = 3;

/// Divides groups into runs that are in one folder, and can be open at once.
pub fn batches(groups: Vec<Group>) -> Vec<Vec<Group>> {
    let (mut batches, mut files, most) = (Vec::<Vec<Group>>::new(), 0, most_open());
    for group in groups {
        files += group.file_count();
        match batches.last_mut() {
            Some(batch) if files <= most && batch[0].path.folder() == group.path.folder() => {
                batch.push(group)
            }
            _ => {
                files = group.file_count();
                batches.push(vec![group]);
            }
        }
    }
    batches
}

fn most_open() -> usize {
    let share = if descriptors::are_scarce() { 0 } else { descriptors::limit() / 32 };
    saturating_usize(share).clamp(FEWEST_OPEN, MOST_OPEN)
}

/// Opens the files of a batch, and gives them to `work` in the order of the search. On disk, that is on the thread which
/// opened them.
pub async fn open<T: Send + 'static>(
    context: &Arc<Context>,
    batch: Vec<Group>,
    work: fn(&Context, Vec<FileToSearch>, &Io) -> Result<T>,
) -> Result<T> {
    let Root::Folder(files) = &context.tree.root else {
        return work(context, in_bucket(context, batch).await?, &Io::new(IoMode::NonBlocking));
    };
    let (shared, files) = (context.clone(), files.clone());
    let open = move |io: &Io| work(&shared, on_disk(&shared, &files, &batch, io)?, io);
    context.tree.driver.run(Start::Pooled, open).await
}

/// Objects cannot be held, and each costs a download. So a rotation in a bucket is only noticed.
async fn in_bucket(context: &Context, batch: Vec<Group>) -> Result<Vec<FileToSearch>> {
    let mut to_search = Vec::new();
    for group in batch {
        let files = match &group.contents {
            Contents::Unreadable(error) => vec![group.file(Access::Failed(error.clone()))],
            Contents::File => vec![group.file(Access::Later(None))],
            Contents::Series(..) => {
                let all = context.tree.series(&group.path, false).await?;
                let wanted = all.iter().filter(|member| context.matches_glob(&member.path));
                let mut files = Vec::from_iter(
                    wanted.map(|member| group.member(member.clone(), Access::Later(None))),
                );
                let last = if context.is_reversed() { files.first_mut() } else { files.last_mut() };
                if let Some(last) = last {
                    last.access = Access::Later(Some(all));
                }
                files
            }
        };
        to_search.extend(in_order(context, files));
    }
    Ok(to_search)
}

/// Turns the files of one group, oldest first, the way of the search, and drops those that are needless.
fn in_order(context: &Context, mut files: Vec<FileToSearch>) -> Vec<FileToSearch> {
    files.retain(|file| !matches!(file.access, Access::Needless));
    if context.is_reversed() {
        files.reverse();
    }
    if let Some(last) = files.last_mut() {
        last.is_last_of_its_group = true;
    }
    files
}

fn on_disk(
    context: &Context,
    files: &Arc<Files>,
    batch: &[Group],
    io: &Io,
) -> Result<Vec<FileToSearch>> {
    let path = batch[0].path.parent();
    for _ in 0..MOST_TRIES {
        let open_folder = || files.folder(&path, &context.tree.allow_hidden);
        let folder = match open_folder() {
            Err(error) if error.kind == Kind::NotFound => return Ok(Vec::new()),
            Err(error) if error.kind != Kind::Busy => {
                return Ok(batch
                    .iter()
                    .map(|group| group.file(Access::Failed(error.clone())))
                    .collect());
            }
            folder => folder?,
        };
        let mut opening =
            Opening { context, files, folder: &folder, io, logs: None, seen: Vec::new() };
        let mut to_search = Vec::new();
        for group in batch {
            to_search.extend(in_order(context, opening.group(group)?));
        }
        if opening.seen.is_empty()
            || folder.is_unchanged()?
            || opening.is_still_so(&open_folder()?)?
        {
            return Ok(to_search);
        }
    }
    Err(Error::changed())
}

/// One try at opening a batch on disk.
struct Opening<'a> {
    context: &'a Context,
    files: &'a Arc<Files>,
    folder: &'a Folder<'a>,
    io: &'a Io,
    /// Set once the folder has had to be read again.
    logs: Option<Logs>,
    /// Each series that has been opened: its log, and its files.
    seen: Vec<(&'a RelativePath, Vec<Member>)>,
}

impl<'a> Opening<'a> {
    fn group(&mut self, group: &'a Group) -> Result<Vec<FileToSearch>> {
        self.io.before_waiting()?;
        let access = match &group.contents {
            Contents::Series(paths, stamp) if *stamp == Some(self.folder.stamp) => {
                return self.series(group, paths.clone());
            }
            Contents::Series(..) => {
                if self.logs.is_none() {
                    self.logs = Some(walk::logs_in(self.context, self.folder, self.io)?);
                }
                let paths = self.logs.as_mut().and_then(|logs| logs.remove(group.path.file_name()));
                return self.series(group, paths.unwrap_or_default());
            }
            Contents::Unreadable(error) => Err(error.clone()),
            Contents::File => match self.files.hold_in(self.folder, &group.path) {
                Err(error) if error.kind == Kind::NotFound => return Ok(Vec::new()),
                file => file.and_then(|file| self.access(file, false, true)),
            },
        };
        Ok(vec![group.file(unless_busy(access, Access::Failed)?)])
    }

    fn series(&mut self, group: &'a Group, paths: Vec<RelativePath>) -> Result<Vec<FileToSearch>> {
        // A file that has no others needs no `stat` to be put in order.
        let mut alone = match &paths[..] {
            [path] => self.files.hold_in(self.folder, path).ok(),
            _ => None,
        };
        let mut members = Vec::new();
        for path in paths {
            let stamp = alone.as_ref().map(|file| file.stamp);
            if let Some(stamp) =
                stamp.or_else(|| self.folder.stamp_of(OsStr::from_bytes(path.file_name())))
            {
                let name = Name::of(path.file_name());
                members.push(local::member(path, name, stamp));
            }
        }
        series::sort(&mut members);
        let first_held =
            if members.len() > FEWEST_OPEN { members.len().saturating_sub(most_open()) } else { 0 };
        let (mut to_search, mut recent, is_alone) = (Vec::new(), Vec::new(), members.len() == 1);
        // The oldest comes first, so that a copy is never longer than the version of its original.
        for (index, member) in members.iter_mut().enumerate() {
            let mut access = Ok(Access::Later(None));
            if index >= first_held {
                let file =
                    alone.take().map_or_else(|| self.files.hold_in(self.folder, &member.path), Ok);
                if let Ok(file) = &file {
                    member.identity = Some(file.stamp.identity);
                    recent.extend(copies::is_recent(file.stamp).then_some(index));
                }
                access = file.and_then(|file| {
                    self.access(file, member.name.form != Form::Compressed, is_alone)
                });
            }
            to_search.push(group.member(member.clone(), unless_busy(access, Access::Failed)?));
        }
        for copy in copies::among(&members, &to_search, &recent, self.io)?.into_iter().rev() {
            to_search.remove(copy);
        }
        self.seen.push((&group.path, members));
        Ok(to_search)
    }

    /// Unless it `is_alone`, it may yet have to be compared with another.
    fn access(&self, file: HeldFile, may_be_truncated: bool, is_alone: bool) -> Result<Access> {
        if let Some(bytes) = file.bytes_if_small()? {
            let Request { search, reading, .. } = &self.context.request;
            // Of the charsets that are detected, only those with NULs do not store ASCII as ASCII.
            let is_ruled_out = is_alone
                && reading.charset.is_none()
                && !search.pattern.may_select_in(&bytes)
                && memchr::memchr(0, &bytes).is_none()
                && file.declared.is_none();
            return Ok(if is_ruled_out {
                Access::Needless
            } else {
                Access::InMemory(file.source_of(bytes))
            });
        }
        if !may_be_truncated {
            return Ok(Access::Open(Arc::new(move |io| file.source(io))));
        }
        let source = file.source(self.io)?;
        let start = source.read_unconfirmed(self.io, |reader| {
            reader.read_up_to(0, saturating_usize(copies::COMPARED))
        })?;
        // What is written to an empty log from now on is newer than the search.
        Ok(if start.is_empty() {
            Access::Needless
        } else {
            Access::Version { source, start: start.into() }
        })
    }

    /// Whether each series that was opened has the same files under the same names in the folder as it is `now`.
    fn is_still_so(&self, now: &Folder<'_>) -> Result<bool> {
        let logs = walk::logs_in(self.context, now, self.io)?;
        let is_in_place = |member: &Member| {
            now.stamp_of(OsStr::from_bytes(member.path.file_name())).map(|stamp| stamp.identity)
                == member.identity
        };
        Ok(self.seen.iter().all(|(log, members)| {
            logs.get(log.file_name()).map_or(0, Vec::len) == members.len()
                && members.iter().all(is_in_place)
        }))
    }
}
