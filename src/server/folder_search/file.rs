//! Searches one file of a folder.

use std::sync::Arc;

use super::{
    Context, Step,
    cursor::Cursor,
    file_to_search::{Access, FileToSearch},
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        notice::Notice,
        resolve::Slice,
        source::{Io, Reader},
        text::ReadAt,
    },
    server::{
        driver::Start,
        escape::location,
        render::{Content, Format, Renderer, page::hits},
        search::{Entries, Scope, Search},
        select::{MOST_SLICES, Resolved, resolve_search},
        series::{self, Member},
        tree::{MOST_TRIES, Opener},
    },
};

/// In bytes. A file's output is made this far ahead of its turn, and that of a batch of small files likewise.
const AHEAD: usize = if cfg!(test) { 512 } else { 256 * 1024 };
/// In bytes. A limited answer is held in memory, so it ends with the file that takes it past this, and has a next page.
pub const LARGEST_PAGE: usize = if cfg!(test) { 4096 } else { 8 * 1024 * 1024 };

/// What a file has for a search.
pub struct FileResult {
    pub file: FileToSearch,
    /// The number of matching lines, if they are counted or limited.
    pub count: u64,
    /// The next of its output.
    pub output: Vec<u8>,
    /// What is left after that.
    pub rest: Option<Content>,
    /// If a limited search found lines: the place after the last.
    pub cursor: Option<Cursor>,
    /// Whether it stopped there before the end of the file.
    pub has_more: bool,
    /// Why some or all of it could not be searched.
    pub failure: Option<Error>,
    /// Whether that broke off its output.
    pub is_cut: bool,
    /// Whether its output so far lacks a last line feed.
    pub is_in_a_line: bool,
}

impl FileResult {
    fn nothing(file: &FileToSearch) -> Self {
        let (file, output) = (file.clone(), Vec::new());
        Self {
            file,
            count: 0,
            output,
            rest: None,
            cursor: None,
            has_more: false,
            failure: None,
            is_cut: false,
            is_in_a_line: false,
        }
    }

    /// Lets go of the file, once all its output has been made.
    pub fn close(&mut self) {
        self.file.access = Access::Needless;
    }

    /// Adds the next of the rest to the output. If the file is a log that has been truncated, that comes from its copy.
    pub async fn advance(&mut self, context: &Context) -> Result<()> {
        let Some(rest) = self.rest.take() else { return Ok(()) };
        let content = rest.clone();
        match context.tree.driver.run(Start::Pooled, move |io| content.next(io)).await {
            Ok((bytes, next)) => self.add(bytes, next, &rest),
            Err(mut error) => {
                if let Some(copy) = move_to_copy(context, &mut self.file, &error).await? {
                    let reading = context.request.reading;
                    let resume = move |reader: &Reader<'_>| {
                        rest.continued_in(reader, &reader.text(reading)?)
                    };
                    match context.tree.read(&copy, resume).await {
                        Ok(rest) => self.rest = Some(rest),
                        Err(other) => error = other,
                    }
                }
                if self.rest.is_none() {
                    (self.failure, self.is_cut) = (Some(of_this_file(error)?), true);
                }
            }
        }
        Ok(())
    }

    /// `bytes` and `next` are what a step of `content` gave.
    fn add(&mut self, bytes: Vec<u8>, next: Option<Content>, content: &Content) {
        self.is_in_a_line = bytes.last().map_or(self.is_in_a_line, |&last| last != b'\n');
        self.output.extend(bytes);
        self.rest = next;
        if self.rest.is_none() {
            self.failure = failure_of(content.notice());
        }
    }
}

/// Searches the files that are in memory, until they have given enough, since handing each to a thread would cost more.
/// Those that have nothing are left out.
pub fn search_small_files(
    context: &Context,
    files: Vec<FileToSearch>,
    io: &Io,
) -> Result<Vec<Step>> {
    let (mut steps, mut bytes, mut lines) = (Vec::new(), 0, 0);
    let limit = context.request.search.limit;
    for file in files {
        let has_enough = bytes >= AHEAD || limit.is_some_and(|limit| lines >= limit as u64);
        let (Access::InMemory(source), false) = (&file.access, has_enough) else {
            steps.push(Step::Open(file.into()));
            continue;
        };
        let mut found = match source.read(io, |reader| search(context, &file, reader, limit)) {
            Ok(found) => found,
            Err(error) => {
                FileResult { failure: Some(of_this_file(error)?), ..FileResult::nothing(&file) }
            }
        };
        while found.output.len() < AHEAD
            && let Some(rest) = found.rest.take()
        {
            let (bytes, next) = rest.next(io)?;
            found.add(bytes, next, &rest);
        }
        (bytes, lines) = (bytes + found.output.len(), lines + found.count);
        if found.count > 0 || !found.output.is_empty() || found.failure.is_some() {
            steps.push(Step::Done(found.into()));
        }
    }
    Ok(steps)
}

/// Searches a file for up to `limit` lines, as far as it is worth doing ahead of its turn.
pub async fn begin(
    context: Arc<Context>,
    mut file: FileToSearch,
    limit: Option<usize>,
) -> Result<FileResult> {
    let mut found = loop {
        let attempt = async {
            let text = open(&context, &mut file).await?;
            let (shared, file) = (context.clone(), file.clone());
            context.tree.read(&text, move |reader| search(&shared, &file, reader, limit)).await
        };
        match attempt.await {
            Ok(found) => break found,
            // It was deleted, and no lines of a log went with it.
            Err(error) if error.kind == Kind::NotFound && file.member.is_none() => {
                return Ok(FileResult::nothing(&file));
            }
            Err(error) if move_to_copy(&context, &mut file, &error).await?.is_some() => {
                // None of it has been shown under the log's name.
                file.path = file.member.as_ref().map_or(file.path, |copy| copy.path.clone());
            }
            Err(error) => {
                return Ok(FileResult {
                    failure: Some(of_this_file(error)?),
                    ..FileResult::nothing(&file)
                });
            }
        }
    };
    while found.rest.is_some() && found.output.len() < AHEAD {
        found.advance(&context).await?;
    }
    Ok(found)
}

/// Opens a file, unless it is open.
pub async fn open(context: &Context, file: &mut FileToSearch) -> Result<Opener> {
    let series = match &file.access {
        Access::Failed(error) => return Err(error.clone()),
        Access::Later(series) => series.clone(),
        open => return open.opener().ok_or_else(|| Error::internal("a file is not open")),
    };
    let text = match &file.member {
        Some(member) => context.tree.open(member).await?.1,
        None => context.tree.open_path(&file.path).await?,
    };
    if let Some(before) = series {
        let rotated = |members: Vec<Member>| members.into_iter().filter(|member| !member.is_live());
        if !rotated(before).eq(rotated(context.tree.series(&file.group, false).await?)) {
            return Err(
                Kind::TextChanged.because("this log was rotated during the search; search again")
            );
        }
    }
    file.access = Access::Open(text.clone());
    Ok(text)
}

fn search(
    context: &Context,
    file: &FileToSearch,
    reader: &Reader<'_>,
    limit: Option<usize>,
) -> Result<FileResult> {
    let (request, mut found) = (&context.request, FileResult::nothing(file));
    let text = match reader.text(request.reading) {
        // Damaged compression has the same code as binary data, but cannot be read at all.
        Err(error) if error.kind == Kind::NotText => {
            return reader.read_up_to(0, 1).and(reader.notice()).map(|_| found);
        }
        text => text?,
    };
    let output = &request.output;
    let mut search = request.search.clone();
    if let Some(mut times) = request.times.clone() {
        context.tree.apply_time_rules(&mut times, file.path.as_bytes());
        search.entries = Entries::of(&text, &times, Scope::InAFolder)?.map(Arc::new);
        // A text with no times has nothing in any span. Without a span, its lines are its entries.
        if search.entries.is_none() && times.during.is_some() {
            return Ok(FileResult { failure: failure_of(reader.notice()), ..found });
        }
    }
    let mut resolved = resolve_search(&text, file.lines, Search { limit, ..search.clone() })?;
    if output.is_count && !output.format.is_page() {
        let lines = resolved.slices_or_whole(&text)?[0].span;
        found.count = search.count(&text, lines)?;
        return Ok(FileResult { failure: failure_of(reader.notice()), ..found });
    }
    while let Some(fewer) = limit_that_may_fit(&resolved).filter(|_| output.page.is_none()) {
        resolved =
            resolve_search(&text, file.lines, Search { limit: Some(fewer), ..search.clone() })?;
    }
    if let Some(page) = &output.page {
        (found.output, found.has_more) =
            hits::rows(&text, &mut resolved, context.below(&file.path), page)?;
    }
    if resolved.has_hits() {
        let mut hits = resolved.slices.iter().flatten().filter(|slice| !slice.is_context);
        found.count = hits.clone().count() as u64;
        found.cursor = hits
            .next_back()
            .map(|last| Cursor::after(context, file, &text, last.span))
            .transpose()?;
        found.has_more |= resolved.next.is_some();
        found.failure = failure_of(reader.notice());
        if found.count == 0 || output.page.is_some() {
            return Ok(found);
        }
    }
    resolved.path = (output.format == Format::Json).then(|| location(&file.path));
    let renderer =
        Renderer { reader, text, resolved, output, label: Some(context.label(&file.path)) };
    let content = renderer.render()?.content;
    content.pipeline.verify(&renderer.text)?;
    Ok(FileResult { rest: Some(content), ..found })
}

/// Half the number of matching lines, if there are several and they are too much for one page.
fn limit_that_may_fit(resolved: &Resolved) -> Option<usize> {
    let (mut bytes, mut lines, mut hits) = (0, 0, 0);
    for Slice { span, is_context, .. } in
        resolved.slices.iter().flatten().filter(|_| resolved.has_hits())
    {
        bytes += span.stored_len();
        lines += (span.end.line.0 - span.start.line.0).max(1);
        hits += usize::from(!is_context);
    }
    (hits > 1 && (bytes > LARGEST_PAGE as u64 || lines > MOST_SLICES as u64)).then_some(hits / 2)
}

/// If `error` says that the version of a log is gone, as after `copytruncate`, this looks for the file that starts as
/// that did. It becomes the `file`, and is given too.
async fn move_to_copy(
    context: &Context,
    file: &mut FileToSearch,
    error: &Error,
) -> Result<Option<Opener>> {
    let Access::Version { start, .. } = file.access.clone() else { return Ok(None) };
    let Some(own) = file.member.clone().filter(|_| error.is_a_change()) else { return Ok(None) };
    'listing: for _ in 0..MOST_TRIES {
        // The logs of other days may start alike too. Its copy is the first to have been written since.
        let mut members = context.tree.series(&file.group, false).await?;
        members.retain(|member| member.identity != own.identity && member.modified >= own.modified);
        series::put_originals_first(&mut members);
        for member in members {
            let copy = match context.tree.open(&member).await {
                Ok((_, copy)) => copy,
                Err(error) if error.kind == Kind::NotFound => continue 'listing,
                Err(_) => continue,
            };
            let start = start.clone();
            let starts_alike = move |reader: &Reader<'_>| {
                let bytes = reader.read_up_to(0, start.len())?;
                Ok(!bytes.is_empty() && start.starts_with(&bytes))
            };
            if context.tree.read(&copy, starts_alike).await == Ok(true) {
                (file.access, file.member) = (Access::Open(copy.clone()), Some(member));
                return Ok(Some(copy));
            }
        }
        break;
    }
    Ok(None)
}

/// The error, if the other files can be searched in spite of it. If not, it fails with that.
fn of_this_file(error: Error) -> Result<Error> {
    if error.kind == Kind::Busy && !error.is_a_change() { Err(error) } else { Ok(error) }
}

/// Why lines may be missing from a text that has been read to its end, given its notice.
fn failure_of(notice: Result<Option<Notice>>) -> Option<Error> {
    match notice {
        Ok(Some(notice @ Notice::Unfinished)) => {
            notice.explanation().map(|cause| Kind::NotText.because(cause))
        }
        notice => notice.err(),
    }
}
