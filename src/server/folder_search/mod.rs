//! A search of every text below a folder, as `grep -r` and `rg -z` do it.
//!
//! | Step | Module |
//! |---|---|
//! | Which files are there, and in which order? | `walk` |
//! | Open the next few, each series as it stands at one moment. | `hold`, `copies`, `file_to_search` |
//! | On a later page, where did the last one end? | `cursor`, `resume` |
//! | Search one text, through the pipeline that it would have by itself. | `file` |
//! | Do that for several at once, and keep their order. | This one |
//! | Make text, JSON or a page of it. | `answer` |
//!
//! Files are opened 32 at a time, four batches ahead. One of up to 64 KiB is read whole and searched on that
//! thread, past the cache. Others are searched a few at once. The file that takes a page past its limit is searched
//! again, for just the lines that are left.
//!
//! | During the search | What happens |
//! |---|---|
//! | `app.log.1.gz` is being made from `app.log.1` | Only the plain file is taken, if the other has the same start. |
//! | `copytruncate` has copied the log, and not yet truncated it | Only the log is taken. |
//! | The log is truncated before or while it is read | The search goes on in the copy, and lines that were begun keep the log's name. With no copy, the log is skipped. |
//! | The live name is a link to the newest dated file | Only the dated file is taken. |
//! | A file older than a series' newest 32 is deleted or compressed before its turn | It is skipped, since only those 32 are held open. |
//! | A series in a bucket is rotated | Its last file is skipped. Objects cannot be held, so earlier lines may be missing or repeated. |
//! | The file in which a page ended is edited or gone before the next page | It is reported as skipped. A log that is still there starts over. |

mod answer;
mod copies;
mod cursor;
mod file;
mod file_to_search;
mod hold;
mod resume;
mod walk;

use std::sync::Arc;

pub use answer::{Answer, FolderCounts, FolderSlices, Part, Parts};
pub use cursor::Cursor;
use file::FileResult;
use file_to_search::FileToSearch;
use futures_util::{
    FutureExt, StreamExt, TryStreamExt,
    future::BoxFuture,
    stream::{self, BoxStream},
};
use tokio::task::JoinSet;
pub use walk::Glob;
use walk::Group;

use crate::{
    library::{
        error::{Error, Kind, Result},
        text::Reading,
    },
    server::{
        escape::visible,
        paths::RelativePath,
        render::Output,
        search::{Direction, Search},
        times,
        tree::Tree,
    },
};

/// So many batches of files are opened ahead of their turn.
const BATCHES_AT_ONCE: usize = 4;

/// What is asked of a folder.
pub struct Request {
    pub search: Search,
    /// What it asks of the entries of each text.
    pub times: Option<times::TimeQuery>,
    pub reading: Reading,
    pub glob: Option<Glob>,
    pub after: Option<Cursor>,
    pub output: Output,
    /// The parameters that the link to the next page repeats. It is empty or ends in `&`.
    pub query: String,
}

/// What the steps of one search share.
struct Context {
    tree: Arc<Tree>,
    folder: RelativePath,
    request: Request,
}

/// A file that is yet to be searched, or one that was so small that this was done on opening it.
enum Step {
    Open(Box<FileToSearch>),
    Done(Box<FileResult>),
}

/// Searches below `folder`, whose path is empty or ends in a slash. A limited search is done when this returns, and any
/// other goes on as its answer is taken. Dropping that stops it.
///
/// It fails with `too-large` if there are more than `most_files`. A file that cannot be searched is no error, but a
/// [`Part::Skipped`].
pub async fn run(
    tree: Arc<Tree>,
    folder: RelativePath,
    request: Request,
    most_files: usize,
) -> Result<Answer> {
    let context = Arc::new(Context { tree, folder, request });
    let mut groups = walk::groups(&context, most_files).await?;
    if context.is_reversed() {
        groups.reverse();
    }
    let mut resumed = Vec::new();
    if let Some(cursor) = &context.request.after {
        resumed = resume::after(cursor, &context, &mut groups).await?;
    }
    let last = groups.last().map(|group| group.path.clone());
    answer::of(context.clone(), search(context, resumed, groups), last).await
}

/// What each file has, in order. The next few are opened and searched meanwhile.
fn search(
    context: Arc<Context>,
    first: Vec<FileToSearch>,
    groups: Vec<Group>,
) -> BoxStream<'static, Result<FileResult>> {
    let (at_once, opener) = (context.tree.driver.passes_for_one(), context.clone());
    let batches = stream::iter(hold::batches(groups))
        .map(move |batch| {
            let context = opener.clone();
            spawn(async move { hold::open(&context, batch, file::search_small_files).await })
        })
        .buffered(BATCHES_AT_ONCE);
    let steps = stream::iter([Ok(first.into_iter().map(Box::new).map(Step::Open).collect())])
        .chain(batches)
        .map_ok(|steps: Vec<Step>| stream::iter(steps).map(Ok))
        .try_flatten();
    let begin = move |step: Result<Step>| match step {
        Ok(Step::Open(file)) => {
            spawn(file::begin(context.clone(), *file, context.request.search.limit))
        }
        Ok(Step::Done(found)) => std::future::ready(Ok(*found)).boxed(),
        Err(error) => std::future::ready(Err(error)).boxed(),
    };
    steps.map(begin).buffered(at_once).boxed()
}

/// Starts work at once, and stops it if the result is dropped.
fn spawn<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> BoxFuture<'static, Result<T>> {
    let mut task = JoinSet::new();
    task.spawn(work);
    Box::pin(async move {
        let joined = task.join_next().await.ok_or_else(|| Error::internal("a task is missing"))?;
        joined.map_err(Error::internal)?
    })
}

/// An error that concerns only one file does not end the search, and gives the `fallback`.
fn unless_busy<T>(outcome: Result<T>, fallback: impl FnOnce(Error) -> T) -> Result<T> {
    match outcome {
        Err(error) if error.kind != Kind::Busy => Ok(fallback(error)),
        outcome => outcome,
    }
}

impl Context {
    fn is_reversed(&self) -> bool {
        self.request.search.direction == Direction::Backward
    }

    /// A path below the folder that is searched.
    fn below<'a>(&self, path: &'a RelativePath) -> &'a [u8] {
        &path.as_bytes()[self.folder.as_bytes().len()..]
    }

    /// The same, as it stands before a line.
    fn label(&self, path: &RelativePath) -> Arc<str> {
        visible(&String::from_utf8_lossy(self.below(path))).into()
    }

    fn matches_glob(&self, path: &RelativePath) -> bool {
        self.request.glob.as_ref().is_none_or(|glob| glob.matches(self.below(path)))
    }
}
