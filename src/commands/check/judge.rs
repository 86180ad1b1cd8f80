//! Gives each link its verdict: chooses the files that may have its lines, and reads them as they were and are.

use std::{
    collections::BTreeMap,
    panic::resume_unwind,
    path::{Path, PathBuf},
    thread,
};

use parking_lot::Mutex;

use super::{
    Failure, Result, Status, Workspace,
    file::{File, LineEndings},
    filters,
    git::Objects,
    history::{Origin, Revision, renames::Renames},
    links::Link,
    other_files,
    track::{Profile, Tracker, weight},
    verdict::{self, Verdict},
    version::Version,
    workspace::display_path,
};

/// Lines that turn up unchanged in another file have certainly moved there if they weigh this much.
const CERTAIN_ELSEWHERE: usize = 30;
/// The most threads that judge files. Each has git processes of its own.
const MOST_WORKERS: usize = 4;
/// The most other files in whose history a lost line is looked up.
const MOST_OTHER_FILES: usize = 50;

/// A link to be judged, with the text of its doc.
#[derive(Clone, Copy)]
pub struct LinkInDoc<'a> {
    pub doc: &'a str,
    pub link: &'a Link,
    /// From the newest back. There is at least one.
    pub origins: &'a [Origin],
}

/// One guess at a link's history: that it was written at `origin`, and its lines are now in the file `path`.
struct Attempt<'a> {
    /// The link's index.
    link_index: usize,
    origin: &'a Origin,
    path: PathBuf,
}

/// The best verdict on a link so far, and the origin that it assumes.
#[derive(Clone)]
struct Best<'a> {
    origin: &'a Origin,
    verdict: Verdict,
}

/// The attempts that lead to one file of the work tree, which is read once for all of them.
struct FileJob<'a> {
    path: &'a Path,
    endings: LineEndings,
    /// Whether git passes the file through a filter.
    is_filtered: bool,
    by_origin: AttemptsByOrigin<'a>,
}

/// Indexes of attempts.
type AttemptsByOrigin<'a> = BTreeMap<&'a Origin, Vec<usize>>;

/// A verdict for each link, in the same order. It fails only if git does.
pub fn verdicts(workspace: &mut Workspace, doc_links: &[LinkInDoc<'_>]) -> Result<Vec<Verdict>> {
    let attempts = first_attempts(workspace, doc_links)?;
    let mut chosen: Vec<Option<Best<'_>>> = vec![None; doc_links.len()];
    for (attempt, verdict) in attempts.iter().zip(judge_all(workspace, doc_links, &attempts)?) {
        let best = &mut chosen[attempt.link_index];
        let is_better = best.as_ref().is_none_or(|best| {
            replaces(&verdict, &best.verdict, std::ptr::eq(best.origin, attempt.origin))
        });
        if is_better {
            *best = Some(Best { origin: attempt.origin, verdict });
        }
    }
    let mut chosen: Vec<_> = chosen.into_iter().flatten().collect();
    look_in_other_files(workspace, doc_links, &mut chosen)?;
    let mut verdicts = Vec::new();
    for (doc_link, best) in doc_links.iter().zip(chosen) {
        verdicts.push(verdict::within_reach(doc_link.link, best.verdict));
    }
    Ok(verdicts)
}

/// For each origin of each link, an attempt at the file that it named, or at each that this was renamed to.
fn first_attempts<'a>(
    workspace: &mut Workspace,
    doc_links: &[LinkInDoc<'a>],
) -> Result<Vec<Attempt<'a>>> {
    let named =
        doc_links.iter().flat_map(|doc_link| doc_link.origins).map(|origin| origin.path.clone());
    let renames = Renames::of(workspace, named.collect())?;
    let mut attempts = Vec::new();
    for (index, doc_link) in doc_links.iter().enumerate() {
        for origin in doc_link.origins {
            let mut paths = renames.later_names(&origin.path);
            paths.retain(|path| workspace.has(path));
            if paths.is_empty() || workspace.has(&origin.path) {
                paths = vec![origin.path.clone()];
            }
            for path in paths {
                attempts.push(Attempt { link_index: index, origin, path });
            }
        }
    }
    Ok(attempts)
}

/// Whether a later attempt at a link is to be believed over an earlier one.
fn replaces(later: &Verdict, earlier: &Verdict, is_of_same_origin: bool) -> bool {
    if is_of_same_origin || earlier.ranges.is_empty() {
        return later.status < earlier.status && !later.ranges.is_empty();
    }
    // Whoever changed the link's path after a rename has not made its numbers any newer.
    later.path == earlier.path
        && later.ranges != earlier.ranges
        && later.status != Status::Unverifiable
}

/// Looks for lines that are gone from their file in the other files. If exactly one has gained them since
/// the link was written, the link is judged against that.
fn look_in_other_files(
    workspace: &mut Workspace,
    doc_links: &[LinkInDoc<'_>],
    chosen: &mut [Best<'_>],
) -> Result<()> {
    let key = |verdict: &Verdict| {
        other_files::key_line(&verdict.before)
            .filter(|_| verdict.status == Status::Gone)
            .map(str::to_owned)
    };
    let files = other_files::files_with(
        workspace,
        chosen.iter().filter_map(|best| key(&best.verdict)).collect(),
    )?;
    let mut attempts = Vec::new();
    for (index, Best { origin, verdict }) in chosen.iter().enumerate() {
        let (Some(line), Revision::Commit(commit)) = (key(verdict), &origin.revision) else {
            continue;
        };
        let mut new_homes = Vec::new();
        let others = files[&line].iter().filter(|path| other_files::may_move(&verdict.path, path));
        for path in others.take(MOST_OTHER_FILES) {
            let had_it = |bytes: Vec<u8>| memchr::memmem::find(&bytes, line.as_bytes()).is_some();
            if !workspace.objects.file(commit, path)?.is_some_and(had_it) {
                new_homes.push(path.clone());
            }
        }
        if let [path] = &new_homes[..] {
            attempts.push(Attempt { link_index: index, origin, path: path.clone() });
        }
    }
    for (attempt, mut verdict) in attempts.iter().zip(judge_all(workspace, doc_links, &attempts)?) {
        let known = &mut chosen[attempt.link_index].verdict;
        if verdict.status == Status::Moved && weight(&known.before) < CERTAIN_ELSEWHERE {
            verdict.status = Status::Edited;
        }
        if !verdict.ranges.is_empty() {
            *known = verdict;
        }
    }
    Ok(())
}

/// A verdict for each attempt. Each version of a file is read once, and threads share out the files.
fn judge_all(
    workspace: &Workspace,
    doc_links: &[LinkInDoc<'_>],
    attempts: &[Attempt<'_>],
) -> Result<Vec<Verdict>> {
    let jobs = group_by_file(workspace, doc_links, attempts)?;
    let workers =
        thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS).min(jobs.len());
    let jobs = Mutex::new(jobs.into_iter());
    let work = || {
        let mut objects = Objects::new(&workspace.repository)?;
        let mut verdicts = Vec::new();
        let next = || jobs.lock().next();
        while let Some(job) = next() {
            verdicts.extend(judge_file(workspace, &mut objects, doc_links, attempts, job)?);
        }
        Ok::<_, Failure>(verdicts)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        let mut verdicts = BTreeMap::new();
        for thread in threads {
            verdicts.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Ok(verdicts.into_values().collect())
    })
}

fn group_by_file<'a>(
    workspace: &Workspace,
    doc_links: &[LinkInDoc<'_>],
    attempts: &'a [Attempt<'a>],
) -> Result<Vec<FileJob<'a>>> {
    let mut groups = BTreeMap::<_, AttemptsByOrigin<'a>>::new();
    for (index, Attempt { link_index, origin, path }) in attempts.iter().enumerate() {
        let by_origin =
            groups.entry((path, LineEndings::of(doc_links[*link_index].link))).or_default();
        by_origin.entry(origin).or_default().push(index);
    }
    let filtered = filters::filtered(workspace, groups.keys().map(|(path, _)| path.as_path()))?;
    let mut jobs = Vec::new();
    for ((path, endings), by_origin) in groups {
        jobs.push(FileJob { path, endings, is_filtered: filtered.contains(path), by_origin });
    }
    Ok(jobs)
}

/// The verdict for each attempt of a job, with the attempt's index.
fn judge_file(
    workspace: &Workspace,
    objects: &mut Objects,
    doc_links: &[LinkInDoc<'_>],
    attempts: &[Attempt<'_>],
    job: FileJob<'_>,
) -> Result<Vec<(usize, Verdict)>> {
    let path = job.path;
    let new = workspace.read(path).and_then(|bytes| File::new(bytes, job.endings));
    let empty = Version::new(String::new());
    let profile = Profile::new(new.as_ref().map_or(&empty, |file| &file.version));
    let mut verdicts = Vec::new();
    for (origin, indexes) in &job.by_origin {
        let old = old_file(workspace, objects, origin, &job, new.as_ref().ok())?;
        let tracker = Tracker::new(old.as_ref().map_or(&empty, |file| &file.version), &profile);
        for &index in indexes {
            let LinkInDoc { doc, link, .. } = doc_links[attempts[index].link_index];
            // A guessed path is borne out if git had a file there, which has gone since.
            let is_borne_out =
                || old.is_ok() && origin.path == link.file.path && !workspace.has(&origin.path);
            let verdict = match (&link.file.base.doubt, &new) {
                (Some(doubt), _) if !is_borne_out() => verdict::of_a_guess(path, doubt),
                (_, Ok(new)) => verdict::of(doc, link, path, old.as_ref(), new, &tracker),
                (_, Err(cause)) => verdict::without_a_file(link, path, *cause, old.as_ref().ok()),
            };
            verdicts.push((index, verdict));
        }
    }
    Ok(verdicts)
}

/// A job's file, which is now `new`, as it was when a link was written, or else a note on why that is not known.
fn old_file(
    workspace: &Workspace,
    objects: &mut Objects,
    origin: &Origin,
    job: &FileJob<'_>,
    new: Option<&File>,
) -> Result<Result<File, String>> {
    let Origin { revision, path } = origin;
    let bytes = match revision {
        Revision::Now => workspace.read(path).ok(),
        Revision::Commit(commit) if job.is_filtered => {
            if !filters::is_unchanged(workspace, commit, path, job.path) {
                return Ok(Err(format!(
                    "{} has changed, and git keeps it only as a filter or LFS converts it; see that the link is right, and mark it with <!-- textslice: checked DATE -->",
                    display_path(job.path)
                )));
            }
            workspace.read(job.path).ok()
        }
        Revision::Commit(commit) => {
            let real = workspace.real_path(path).ok().filter(|real| real != path);
            let bytes = match (objects.file(commit, path)?, real) {
                (None, Some(real)) => objects.file(commit, &real)?,
                (bytes, _) => bytes,
            };
            bytes.map(|bytes| filters::with_ident(bytes, new.map_or(&[], |new| &new.bytes)))
        }
        Revision::Fixed(copy) => std::fs::read(copy).ok(),
        Revision::Unknown => None,
    };
    let file = bytes.and_then(|bytes| File::new(bytes, job.endings).ok());
    Ok(file.ok_or_else(|| why_no_old_file(workspace, origin)))
}

fn why_no_old_file(workspace: &Workspace, origin: &Origin) -> String {
    if workspace.is_partial() {
        "this clone lacks old files; clone again without --filter".into()
    } else if origin.revision == Revision::Unknown {
        "the link is older than this shallow clone; run git fetch --unshallow, or set fetch-depth: 0".into()
    } else {
        format!(
            "git has no text of {} from when the link was written; commit it, and mark the link with <!-- textslice: checked DATE -->",
            display_path(&origin.path)
        )
    }
}
