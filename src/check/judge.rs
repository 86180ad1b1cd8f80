//! Gives each link its verdict: chooses the files that may have its lines, and reads them as they were and are.

use std::{
    collections::{BTreeMap, BTreeSet},
    panic::resume_unwind,
    path::{Path, PathBuf},
    thread,
};

use parking_lot::Mutex;

use super::{
    Failure, Result, Status, Workspace, checks, elsewhere,
    git::Objects,
    history::{Origin, Time, renames::Renames},
    links::{Link, Numbers},
    report::shown,
    track::{Profile, Tracker, weight},
    verdict::{self, File, Verdict},
    version::Version,
};

/// Lines that turn up unchanged in another file have certainly moved there if they weigh this much.
const CERTAIN_ELSEWHERE: usize = 30;
/// Each has git processes of its own.
const MOST_WORKERS: usize = 4;

/// A link, in the text of its doc.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub doc: &'a str,
    pub link: &'a Link,
    /// From the newest back. There is at least one.
    pub origins: &'a [Origin],
}

/// One way in which a link may have come down: from an origin, to a file of the work tree.
struct Attempt<'a> {
    question: usize,
    origin: &'a Origin,
    path: PathBuf,
}

/// A verdict for each question.
pub fn verdicts(workspace: &mut Workspace, questions: &[Question<'_>]) -> Result<Vec<Verdict>> {
    let named =
        questions.iter().flat_map(|question| question.origins).map(|origin| origin.path.clone());
    let is_missing = |path: &PathBuf| {
        let name = path.as_os_str().as_encoded_bytes();
        let is_possible = name.len() < 4096 && !name.contains(&0) && !path.starts_with("..");
        is_possible && !workspace.has(path)
    };
    let missing: BTreeSet<_> = named.filter(is_missing).collect();
    let renames = Renames::of(workspace, missing)?;
    let mut attempts = Vec::new();
    for (index, question) in questions.iter().enumerate() {
        for origin in question.origins {
            let mut paths = renames.later_names(&origin.path);
            paths.retain(|path| workspace.has(path));
            if paths.is_empty() || workspace.has(&origin.path) {
                paths = vec![origin.path.clone()];
            }
            attempts.extend(paths.into_iter().map(|path| Attempt {
                question: index,
                origin,
                path,
            }));
        }
    }

    let mut chosen: Vec<Option<(&Origin, Verdict)>> = vec![None; questions.len()];
    for (attempt, verdict) in attempts.iter().zip(judge_all(workspace, questions, &attempts)?) {
        let known = &mut chosen[attempt.question];
        if known.as_ref().is_none_or(|(origin, known)| {
            replaces(&verdict, known, std::ptr::eq(*origin, attempt.origin))
        }) {
            *known = Some((attempt.origin, verdict));
        }
    }
    let mut chosen: Vec<_> = chosen.into_iter().flatten().collect();
    look_in_other_files(workspace, questions, &mut chosen)?;
    Ok(chosen.into_iter().map(|(_, verdict)| verdict).collect())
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

/// Gives lines that are gone from their file the one other file that has newly got them, if there is one.
fn look_in_other_files(
    workspace: &mut Workspace,
    questions: &[Question<'_>],
    chosen: &mut [(&Origin, Verdict)],
) -> Result<()> {
    let key = |verdict: &Verdict| {
        elsewhere::key_line(&verdict.before)
            .filter(|_| verdict.status == Status::Gone)
            .map(str::to_owned)
    };
    let files = elsewhere::files_with(
        workspace,
        chosen.iter().filter_map(|(_, verdict)| key(verdict)).collect(),
    )?;
    let mut attempts = Vec::new();
    for (index, (origin, verdict)) in chosen.iter().enumerate() {
        let (Some(line), Time::Commit(commit)) = (key(verdict), &origin.time) else { continue };
        let mut new_homes = Vec::new();
        for path in
            files[&line].iter().filter(|path| elsewhere::may_move(&verdict.path, path)).take(50)
        {
            let had_it = |bytes: Vec<u8>| memchr::memmem::find(&bytes, line.as_bytes()).is_some();
            if !workspace.objects.file(commit, path)?.is_some_and(had_it) {
                new_homes.push(path.clone());
            }
        }
        if let [path] = &new_homes[..] {
            attempts.push(Attempt { question: index, origin, path: path.clone() });
        }
    }
    for (attempt, mut verdict) in attempts.iter().zip(judge_all(workspace, questions, &attempts)?) {
        let known = &mut chosen[attempt.question].1;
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
    questions: &[Question<'_>],
    attempts: &[Attempt<'_>],
) -> Result<Vec<Verdict>> {
    let mut groups = BTreeMap::<_, BTreeMap<_, Vec<usize>>>::new();
    for (index, Attempt { question, origin, path }) in attempts.iter().enumerate() {
        // RFC 5147 has more line endings than git.
        let is_rfc = |numbers: &Numbers| numbers.is_zero_based() || checks::has_any(numbers);
        let follows_the_rfc = questions[*question].link.written.numbers.iter().any(is_rfc);
        groups
            .entry((path, follows_the_rfc))
            .or_default()
            .entry((&origin.time, &origin.path))
            .or_default()
            .push(index);
    }
    let workers =
        thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS).min(groups.len());
    let groups = Mutex::new(groups.into_iter());
    let work = || {
        let (mut objects, mut verdicts) = (Objects::new(&workspace.repository)?, Vec::new());
        let next = || groups.lock().next();
        while let Some(((path, follows_the_rfc), origins)) = next() {
            let new = workspace.read(path).and_then(|bytes| File::new(bytes, follows_the_rfc));
            let empty = Version::new(String::new());
            let profile = Profile::new(new.as_ref().map_or(&empty, |file| &file.version));
            for ((time, old_path), indexes) in origins {
                let old = old_file(workspace, &mut objects, time, old_path, follows_the_rfc)?;
                let tracker =
                    Tracker::new(old.as_ref().map_or(&empty, |file| &file.version), &profile);
                for index in indexes {
                    let Question { doc, link, .. } = questions[attempts[index].question];
                    let verdict = match &new {
                        Ok(new) => verdict::of(doc, link, path, old.as_ref(), new, &tracker),
                        Err(cause) => {
                            verdict::without_a_file(link, path, *cause, old.as_ref().ok())
                        }
                    };
                    verdicts.push((index, verdict));
                }
            }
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

/// A file as it was when a link was written, or else a note on why that is not known.
fn old_file(
    workspace: &Workspace,
    objects: &mut Objects,
    time: &Time,
    path: &Path,
    follows_the_rfc: bool,
) -> Result<Result<File, String>> {
    let bytes = match time {
        Time::Now => workspace.read(path).ok(),
        Time::Commit(commit) => {
            let real = workspace.real_path(path).ok().filter(|real| real != path);
            match (objects.file(commit, path)?, real) {
                (None, Some(real)) => objects.file(commit, &real)?,
                (bytes, _) => bytes,
            }
        }
        Time::Mended(copy) => std::fs::read(copy).ok(),
        Time::Unknown => None,
    };
    Ok(bytes.and_then(|bytes| File::new(bytes, follows_the_rfc).ok()).ok_or_else(|| match time {
        _ if workspace.is_partial() => "this clone lacks old files; clone again without --filter".into(),
        Time::Unknown => "the link is older than this shallow clone; run git fetch --unshallow, or set fetch-depth: 0".into(),
        _ => format!("git has no text of {} from when the link was written; commit it, and mark the link with <!-- textslice: checked DATE -->", shown(path)),
    }))
}
