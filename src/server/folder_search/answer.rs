//! Makes what the files have into one body: text, JSON or a page.

use std::{collections::VecDeque, sync::Arc};

use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Context,
    file::{self, FileResult, LARGEST_PAGE},
};
use crate::{
    library::{
        error::{Error, Kind, Result},
        text::saturating_usize,
    },
    server::{
        escape::{escape_path, location},
        paths::RelativePath,
        render::{
            Format, HTML, JSON, PLAIN, SEPARATOR,
            json::{self, SliceJson},
            page::hits::{FileHits, Hits, SearchForm},
        },
    },
};

/// The answer to a search of a folder.
pub struct Answer {
    pub media_type: &'static str,
    pub parts: Parts,
    /// The value of `after` for the next page, if more lines may match.
    pub next: Option<String>,
}

/// In a limited answer, the files that were skipped come before any output. An error means that it is incomplete.
pub type Parts = BoxStream<'static, Result<Part>>;

pub enum Part {
    /// In text, each line of it starts with `label`.
    Output {
        label: Arc<str>,
        bytes: Vec<u8>,
    },
    Skipped(Skipped),
}

/// A file or a folder that could not be searched, or not to its end.
#[derive(Clone, Serialize, ToSchema)]
pub struct Skipped {
    /// Below the root, and percent-encoded.
    pub path: String,
    /// Below the folder that is searched, for people.
    #[serde(skip)]
    pub name: Arc<str>,
    code: &'static str,
    pub detail: String,
}

/// The lines that a search has found in a folder.
#[derive(Serialize, ToSchema)]
pub struct FolderSlices {
    slices: Vec<SliceJson>,
    /// The relative URL of the next page, or null on the last.
    next: Option<String>,
    skipped: Vec<Skipped>,
}

/// How many lines match in a folder.
#[derive(Default, Serialize, ToSchema)]
pub struct FolderCounts {
    count: u64,
    /// Those that have any.
    files: Vec<FileCount>,
    skipped: Vec<Skipped>,
}

#[derive(Serialize, ToSchema)]
struct FileCount {
    /// Below the root, and percent-encoded.
    path: String,
    count: u64,
}

type Results = BoxStream<'static, Result<FileResult>>;

/// `last` is the path of the last group that `results` goes through, if there is one after that of any cursor.
pub(super) async fn of(
    context: Arc<Context>,
    results: Results,
    last: Option<RelativePath>,
) -> Result<Answer> {
    let (format, limit) = (context.request.output.format, context.request.search.limit);
    let Some(limit) = limit else {
        if format == Format::Json {
            return counts(&context, results).await;
        }
        return Ok(Answer { media_type: PLAIN, parts: as_parts(context, results), next: None });
    };
    let Page { files, skipped, next } = Page::gather(&context, results, limit, last).await?;
    let link = next.as_ref().map(|cursor| format!("?{}after={cursor}", context.request.query));
    let (media_type, body) = match format {
        Format::Html => (HTML, whole(page(&context, files, &skipped, link)?)),
        Format::Json => (
            JSON,
            in_json(
                context,
                files,
                FolderSlices { slices: Vec::new(), next: link, skipped: skipped.clone() },
            )?,
        ),
        _ => (PLAIN, as_parts(context, stream::iter(files).map(Ok).boxed())),
    };
    Ok(Answer { media_type, parts: skipped_first(skipped, body), next })
}

/// The files that have the first lines of a limited search.
struct Page {
    /// Only the last may have a rest.
    files: Vec<FileResult>,
    skipped: Vec<Skipped>,
    next: Option<String>,
}

impl Page {
    async fn gather(
        context: &Arc<Context>,
        mut results: Results,
        limit: usize,
        last: Option<RelativePath>,
    ) -> Result<Self> {
        let mut page = Self { files: Vec::new(), skipped: Vec::new(), next: None };
        let (mut left, mut room) = (limit, LARGEST_PAGE);
        while let Some(mut found) = results.try_next().await? {
            // It was searched before its turn, when nobody knew how many lines would be left for it.
            if found.count > left as u64 {
                found = file::begin(context.clone(), found.file, Some(left)).await?;
            }
            while found.rest.is_some() && found.output.len() < room {
                found.advance(context).await?;
            }
            if let Some(error) = found.failure.take() {
                page.skipped.push(skipped(context, &found, &error));
                if context.request.output.format == Format::Json && found.is_cut {
                    continue;
                }
            }
            let Some(cursor) = found.cursor.take() else { continue };
            (left, room) =
                (left - saturating_usize(found.count), room.saturating_sub(found.output.len()));
            let is_full = left == 0 || room == 0 || found.has_more;
            let is_last = found.file.is_last_of_its_group
                && last.as_ref().is_none_or(|last| *last == found.file.group);
            page.next = (is_full && (found.has_more || !is_last)).then(|| cursor.to_string());
            if found.rest.is_none() {
                found.close();
            }
            page.files.push(found);
            if is_full {
                break;
            }
        }
        Ok(page)
    }
}

fn skipped(context: &Context, found: &FileResult, error: &Error) -> Skipped {
    let path = &found.file.path;
    Skipped {
        path: location(path),
        name: context.label(path),
        code: error.code(),
        detail: error.to_string(),
    }
}

fn skipped_first(skipped: Vec<Skipped>, body: Parts) -> Parts {
    stream::iter(skipped).map(Part::Skipped).map(Ok).chain(body).boxed()
}

fn whole(body: String) -> Parts {
    stream::iter([Ok(Part::Output { label: Arc::default(), bytes: body.into() })]).boxed()
}

/// The output of each file in turn, with the rest of it made as it is taken.
fn as_parts(context: Arc<Context>, results: Results) -> Parts {
    let joiner =
        Joiner { context, results, present: None, ready: VecDeque::new(), has_printed: false };
    stream::try_unfold(joiner, Joiner::next).boxed()
}

struct Joiner {
    context: Arc<Context>,
    results: Results,
    /// A file that has a rest.
    present: Option<FileResult>,
    ready: VecDeque<Part>,
    has_printed: bool,
}

impl Joiner {
    async fn next(mut self) -> Result<Option<(Part, Self)>> {
        loop {
            if let Some(part) = self.ready.pop_front() {
                return Ok(Some((part, self)));
            }
            if let Some(mut found) = self.present.take() {
                found.advance(&self.context).await?;
                self.take(found, false);
            } else if let Some(found) = self.results.try_next().await? {
                self.take(found, true);
            } else {
                return Ok(None);
            }
        }
    }

    /// Makes parts of what a file has ready. A file that has a rest has some output at its start.
    fn take(&mut self, mut found: FileResult, is_start: bool) {
        let (request, label) = (&self.context.request, self.context.label(&found.file.path));
        let (mut bytes, is_text) =
            (std::mem::take(&mut found.output), request.output.format.is_text());
        if request.output.is_count && found.count > 0 {
            bytes = format!("{label}:{}\n", found.count).into();
        } else if is_text
            && is_start
            && self.has_printed
            && !bytes.is_empty()
            && request.search.around.is_some()
        {
            bytes.splice(..0, SEPARATOR.bytes());
        }
        if is_text && found.is_cut && found.is_in_a_line {
            bytes.push(b'\n');
        }
        if !bytes.is_empty() {
            self.has_printed = true;
            self.ready.push_back(Part::Output { label, bytes });
        }
        if found.rest.is_some() {
            self.present = Some(found);
        } else if let Some(error) = &found.failure {
            self.ready.push_back(Part::Skipped(skipped(&self.context, &found, error)));
        }
    }
}

/// `document` with the files' output as its slices. It breaks off if the last file fails while it is sent.
fn in_json(
    context: Arc<Context>,
    mut files: Vec<FileResult>,
    document: FolderSlices,
) -> Result<Parts> {
    if let Some(first) = files.first_mut() {
        // That is the comma before its first element.
        first.output.drain(..first.output.len().min(1));
    }
    let [opening, closing] = json::around_list(&document)?;
    let slices = as_parts(context, stream::iter(files).map(Ok).boxed()).map(|part| match part? {
        Part::Skipped(skipped) => Err(Kind::Unreadable.because(skipped.detail)),
        output => Ok(output),
    });
    Ok(whole(opening).chain(slices).chain(whole(closing)).boxed())
}

async fn counts(context: &Context, mut results: Results) -> Result<Answer> {
    let mut counts = FolderCounts::default();
    while let Some(found) = results.try_next().await? {
        if found.count > 0 {
            counts.count += found.count;
            counts.files.push(FileCount { path: location(&found.file.path), count: found.count });
        }
        counts.skipped.extend(found.failure.as_ref().map(|error| skipped(context, &found, error)));
    }
    let body = whole(json::document(&counts)?);
    Ok(Answer { media_type: JSON, parts: skipped_first(counts.skipped, body), next: None })
}

fn page(
    context: &Context,
    files: Vec<FileResult>,
    skipped: &[Skipped],
    next: Option<String>,
) -> Result<String> {
    let request = &context.request;
    let (query, options) = (&request.search.pattern.query, request.output.page.as_deref());
    let form = SearchForm {
        query: Some(query.clone()),
        glob: request.glob.as_ref().map(|glob| glob.pattern.clone()).unwrap_or_default(),
        around: request.search.around,
        is_reversed: context.is_reversed(),
        during: request
            .times
            .iter()
            .flat_map(|times| &times.during)
            .map(|during| during.text.as_str())
            .collect(),
        has_entries: request.times.as_ref().is_some_and(|times| times.wants_entries),
    };
    let file = |found: FileResult| FileHits {
        name: context.label(&found.file.path),
        href: format!("./{}", escape_path(context.below(&found.file.path))),
        count: found.count,
        rows: String::from_utf8_lossy(&found.output).into_owned(),
    };
    let skipped = skipped.iter().map(|file| (file.name.clone(), file.detail.clone())).collect();
    let options = options.ok_or_else(|| Error::internal("a page has no options"))?;
    let (files, is_first_page) = (files.into_iter().map(file).collect(), request.after.is_none());
    Hits { options, form, files, skipped, next, is_first_page }.html()
}
