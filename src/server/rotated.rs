//! Follows passage links into a log's rotated files.
//!
//! A rotation leaves a passage at the same position in another file. So only that position is tried in each, and none is
//! searched: among many files, a search would now and then settle for another occurrence of the same error.

use std::sync::Arc;

use crate::{
    library::{
        error::{Error, Kind, Result, quoted},
        fragment::{Fragment, Part},
        passage::has_a_time,
        resolve::{self, OnEdited},
        source::{Io, Reader},
        text::{Reading, Text},
    },
    server::{
        driver::Start,
        paths::RelativePath,
        render::{Format, Output, Renderer, page::escape_path},
        select::{Batch, Item, ItemOutcome, Rotation, Selection, SliceRequest},
        series::{self, Member},
        tree::{Opener, RENAMES, Tree},
    },
};

/// The newest so many files of a series are tried.
const MOST_FILES: usize = 100;
/// A message names no more of them.
const MOST_NAMED: usize = 31;
/// In bytes. A link into a larger live log is spared the pass that a rotated file may cost.
const LARGEST_CHECKED_THOROUGHLY: u64 = 16 * 1024 * 1024;

/// A request that has passage links into a log.
pub struct LogLinks {
    /// As the request has it.
    path: RelativePath,
    log: RelativePath,
    request: SliceRequest,
}

/// A link that is not in the file which it names.
#[derive(Clone)]
struct Missing {
    /// Among the items of a batch.
    index: usize,
    fragment: Fragment,
}

/// Some of those, and the file that has them.
struct Found {
    path: RelativePath,
    text: Opener,
    links: Vec<Missing>,
}

enum Attempt<T> {
    Answered(T),
    Lacks(Vec<Missing>),
}

impl LogLinks {
    /// Whether a request has passage links, into whatever text.
    pub fn are_in(request: &SliceRequest) -> bool {
        !links(request).is_empty()
    }

    /// `None` if the request has no passage check, or `path` is no log's.
    pub fn of(tree: &Tree, path: &[u8], request: &SliceRequest) -> Option<Self> {
        links(request).first()?;
        let log = tree.log_of(path)?;
        let path = RelativePath::new(path, &tree.allow_hidden).ok()?;
        Some(Self { path, log, request: request.clone() })
    }

    /// Runs `answer` on the text that has the passage, or else on the one that was named, which `named` opens or fails
    /// to. It is given the request with its [`Rotation`], and a batch with the results of the items that are elsewhere.
    pub async fn follow<T: Send + 'static>(
        mut self,
        tree: &Tree,
        mut named: Opener,
        answer: impl Fn(&Reader<'_>, &SliceRequest) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let answer = Arc::new(answer);
        let (mut unsettled, mut any_text) = (links(&self.request), None);
        // The log may be rotated while some links are looked for, and others then go missing.
        loop {
            let (request, wanted, work) = (self.request.clone(), unsettled.clone(), answer.clone());
            let attempt = tree.read(&named, move |reader| {
                let size = reader.source.store.size().known();
                let is_thorough = size.is_some_and(|size| size <= LARGEST_CHECKED_THOROUGHLY);
                let (_, missing) = divide(reader, request.reading, &wanted, is_thorough)?;
                if missing.is_empty() {
                    return work(reader, &request).map(Attempt::Answered);
                }
                Ok(Attempt::Lacks(missing))
            });
            let missing = match attempt.await {
                Ok(Attempt::Answered(answer)) => return Ok(answer),
                Ok(Attempt::Lacks(missing)) => missing,
                Err(error) if !is_about_the_file(&error) => return Err(error),
                Err(_) if !unsettled.is_empty() => unsettled.clone(),
                Err(error) => {
                    let error = self.request.explain(error);
                    named = any_text.take().ok_or_else(|| error.clone())?;
                    self.fail_all_other_items(&error);
                    continue;
                }
            };
            unsettled.retain(|link| missing.iter().all(|other| other.index != link.index));
            let mut search =
                Search { tree, links: &self, named: &named, missing, tried: Vec::new() };
            let mut batch = match &self.request.selection {
                Selection::Batch(batch) => Some(Batch::clone(batch)),
                _ => None,
            };
            while let Some(found) = search.next().await? {
                let location = format!("/{}", escape_path(found.path.as_bytes()));
                let request = SliceRequest {
                    rotation: Some(Rotation::Found(location)),
                    ..self.request.clone()
                };
                let Some(batch) = &mut batch else {
                    return tree.read(&found.text, move |reader| answer(reader, &request)).await;
                };
                settle(tree, batch, &found, request).await?;
                any_text = Some(found.text);
            }
            self.request.rotation = search.names().map(Rotation::Tried);
            if let Some(batch) = batch {
                self.request.selection = Selection::Batch(Arc::new(batch));
            }
        }
    }

    /// For a batch whose own file is gone, so that it can be answered with any other.
    fn fail_all_other_items(&mut self, error: &Error) {
        let Selection::Batch(batch) = &mut self.request.selection else { return };
        for item in &mut Arc::make_mut(batch).items {
            if let Item::Wanted(_) = item {
                *item = Item::Settled(ItemOutcome::Failed(error.clone()));
            }
        }
    }
}

/// Goes through a series for some links.
struct Search<'a> {
    tree: &'a Tree,
    links: &'a LogLinks,
    named: &'a Opener,
    missing: Vec<Missing>,
    /// Each with whether it could be read.
    tried: Vec<(Member, bool)>,
}

impl Search<'_> {
    /// The next file that has some of the links. Files are renamed and compressed meanwhile, so it reads the folder
    /// until that shows nothing new.
    async fn next(&mut self) -> Result<Option<Found>> {
        for round in 0..RENAMES {
            if self.missing.is_empty() {
                return Ok(None);
            }
            let mut members = match self.tree.series(&self.links.log, true).await {
                // A folder or a bucket may allow a file to be read, and no listing.
                Err(error) if is_about_the_file(&error) => return Ok(None),
                members => members?,
            };
            members.reverse();
            series::put_originals_first(&mut members);
            members.retain(|member| member.path != self.links.path);
            members.truncate(MOST_FILES);
            members.retain(|member| !self.tried.iter().any(|(old, _)| is_same_text(old, member)));
            // One reading can miss a file that is being renamed.
            if members.is_empty() && round > 0 {
                return Ok(None);
            }
            for member in members {
                match self.try_member(&member).await {
                    Err(error) if error.kind == Kind::NotFound => {}
                    Err(error) if !is_about_the_file(&error) => return Err(error),
                    outcome => {
                        self.tried.push((member, outcome.is_ok()));
                        if let Ok(Some(found)) = outcome {
                            return Ok(Some(found));
                        }
                    }
                }
            }
        }
        Err(Error::changed())
    }

    async fn try_member(&mut self, member: &Member) -> Result<Option<Found>> {
        let (path, text) = self.tree.open(member).await?;
        let (reading, wanted) = (self.links.request.reading, self.missing.clone());
        let look = move |reader: &Reader<'_>| {
            let (here, elsewhere) = divide(reader, reading, &wanted, true)?;
            let lines = if here.is_empty() {
                Vec::new()
            } else {
                first_dated_lines(&reader.text(reading)?)?
            };
            Ok((here, elsewhere, lines))
        };
        let (here, lines);
        (here, self.missing, lines) = self.tree.read(&text, look).await?;
        if here.is_empty() {
            return Ok(None);
        }
        let (named, all) = (self.named.clone(), here.clone());
        let gone =
            move |io: &Io| named(io)?.read(io, |reader| gone_from(reader, reading, &here, &lines));
        let links = match self.tree.driver.run(Start::Pooled, gone).await {
            Err(error) if is_about_the_file(&error) => all,
            links => links?,
        };
        Ok((!links.is_empty()).then_some(Found { path, text, links }))
    }

    /// The files that were tried, for a message. `None` if the log has no others.
    fn names(&self) -> Option<String> {
        self.tried.first()?;
        let name = |path: &RelativePath| quoted(&String::from_utf8_lossy(path.file_name()));
        let mut names = vec![name(&self.links.path)];
        for (member, was_read) in &self.tried {
            let remark = if *was_read { "" } else { " which cannot be read" };
            names.push(name(&member.path) + remark);
        }
        if names.len() > MOST_NAMED {
            let left_out = MOST_NAMED - 2..names.len() - 1;
            names.splice(left_out.clone(), [format!("{} more", left_out.len())]);
        }
        Some(names.join(", "))
    }
}

/// The passage links of a request: its fragment, or those of a batch.
fn links(request: &SliceRequest) -> Vec<Missing> {
    let fragments = match &request.selection {
        Selection::Fragment(fragment) if fragment.parts.iter().any(Part::has_passage_check) => {
            vec![Some(fragment)]
        }
        Selection::Batch(batch) => batch.items.iter().map(Item::link).collect(),
        _ => Vec::new(),
    };
    let link = |(index, fragment): (usize, Option<&Fragment>)| {
        Some(Missing { index, fragment: fragment?.clone() })
    };
    fragments.into_iter().enumerate().filter_map(link).collect()
}

/// The links whose passages stand [untouched](resolve::is_untouched) in a text, and the others.
fn divide(
    reader: &Reader<'_>,
    reading: Reading,
    links: &[Missing],
    is_thorough: bool,
) -> Result<(Vec<Missing>, Vec<Missing>)> {
    let (text, mut here, mut elsewhere) = (reader.text(reading)?, Vec::new(), Vec::new());
    for link in links {
        let is_here = resolve::is_untouched(&text, &link.fragment, is_thorough)?;
        if is_here { &mut here } else { &mut elsewhere }.push(link.clone());
    }
    Ok((here, elsewhere))
}

/// The links that the named text no longer has. It may still have some if it starts with the `lines` of the file where
/// they were found: that is then only a copy, which was made before an edit.
fn gone_from(
    named: &Reader<'_>,
    reading: Reading,
    links: &[Missing],
    lines: &[String],
) -> Result<Vec<Missing>> {
    let text = named.text(reading)?;
    let own = first_dated_lines(&text)?;
    let starts_alike = 2 * lines.iter().filter(|line| own.contains(line)).count() > lines.len();
    let mut gone = Vec::new();
    for link in links {
        match starts_alike.then(|| resolve::locate(&text, &link.fragment, OnEdited::Show, false)) {
            Some(Ok(_)) => {}
            Some(Err(error)) if !error.is_unusable_fragment() => return Err(error),
            _ => gone.push(link.clone()),
        }
    }
    Ok(gone)
}

fn first_dated_lines(text: &Text<'_>) -> Result<Vec<String>> {
    let start = text.chars(0..16 * 1024)?;
    let dated = start.lines().filter(|line| has_a_time(line.as_bytes()));
    Ok(dated.take(32).map(str::to_owned).collect())
}

/// Answers those items of a batch that were found in one file.
async fn settle(
    tree: &Tree,
    batch: &mut Batch,
    found: &Found,
    request: SliceRequest,
) -> Result<()> {
    let items = found.links.iter().map(|link| batch.items[link.index].clone()).collect();
    let selection = Selection::Batch(Arc::new(Batch { items, room: batch.room }));
    let request = SliceRequest { selection, ..request };
    let answer = move |reader: &Reader<'_>| {
        let output = Output::of(Format::Json);
        let renderer = Renderer::new(reader, &request, &output)?;
        let bytes: u64 = renderer.resolved.spans().map(|span| span.stored_len()).sum();
        Ok((renderer.each_result()?, renderer.resolved.items.unwrap_or_default(), bytes))
    };
    let (results, outcomes, bytes) = tree.read(&found.text, answer).await?;
    batch.room -= bytes;
    for ((link, result), outcome) in found.links.iter().zip(results).zip(outcomes) {
        batch.items[link.index] = Item::Settled(match outcome {
            ItemOutcome::Found => ItemOutcome::Elsewhere(result.into()),
            failure => failure,
        });
    }
    Ok(())
}

/// Whether two listings show the same file, under any name.
fn is_same_text(one: &Member, other: &Member) -> bool {
    match one.identity {
        Some(_) => one.identity == other.identity,
        None => one == other || one.is_live() && other.is_live(),
    }
}

/// Whether an error says that one file is missing or of no use, so that another may still do.
fn is_about_the_file(error: &Error) -> bool {
    use Kind::{NotFound, NotText, TooLarge, UnknownCharset, Unreadable};
    matches!(error.kind, NotFound | NotText | TooLarge | UnknownCharset | Unreadable)
}
