//! Follows passage links into a log's rotated files.
//!
//! A rotation leaves a passage at the same position in another file. So only that position is tried in each, and none is
//! searched: among many files, a search would now and then settle for another occurrence of the same error.
//!
//! The passage and a kilobyte on each side must be unchanged there. If those hold few times, as deep in a stack
//! trace, the file must also have one of the token's landmarks. A link to a rotated name is followed too, even if
//! that name is gone.
//!
//! | Case | Answer |
//! |---|---|
//! | A rotated file has the passage, and the live one a lookalike | The rotated file |
//! | The live log still starts with the same lines, and has the passage elsewhere or edited | The live log, since the other file is only a copy |
//! | No file has it, or its last line was half written when it was pinned | 412, or 404 if the named file is gone. The message names the files that were tried. |
//! | The ranges of one link are in different files | The same. The items of a batch may be. |

mod walk;

use std::sync::Arc;

use walk::{Found, PassageLink, SeriesWalk, is_about_the_file, partition};

use crate::{
    library::{
        error::{Error, Result},
        fragment::{Fragment, Part},
        source::Reader,
    },
    server::{
        escape::location,
        paths::RelativePath,
        render::{Format, Output, Renderer},
        select::{Batch, Item, ItemOutcome, Rotation, Selection, SliceRequest},
        tree::{Opener, Tree},
    },
};

/// In bytes. A link into a larger live log is spared the pass that a rotated file may cost.
const LARGEST_CHECKED_THOROUGHLY: u64 = 16 * 1024 * 1024;

/// A request that has passage links into a log.
pub struct LogLinks {
    /// As the request has it.
    path: RelativePath,
    log: RelativePath,
    request: SliceRequest,
}

enum Attempt<T> {
    Answered(T),
    Lacks(Vec<PassageLink>),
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
                let (_, missing) = partition(reader, request.reading, &wanted, is_thorough)?;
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
            let mut walk =
                SeriesWalk::new(tree, &self.path, &self.log, &named, self.request.reading, missing);
            let mut batch = match &self.request.selection {
                Selection::Batch(batch) => Some(Batch::clone(batch)),
                _ => None,
            };
            while let Some(found) = walk.next().await? {
                let request = SliceRequest {
                    rotation: Some(Rotation::Found(location(&found.path))),
                    ..self.request.clone()
                };
                let Some(batch) = &mut batch else {
                    return tree.read(&found.text, move |reader| answer(reader, &request)).await;
                };
                settle(tree, batch, &found, request).await?;
                any_text = Some(found.text);
            }
            self.request.rotation = walk.names().map(Rotation::Tried);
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

/// The passage links of a request: its fragment, or those of a batch.
fn links(request: &SliceRequest) -> Vec<PassageLink> {
    let fragments = match &request.selection {
        Selection::Fragment(fragment) if fragment.parts.iter().any(Part::has_passage_check) => {
            vec![Some(fragment)]
        }
        Selection::Batch(batch) => batch.items.iter().map(Item::link).collect(),
        _ => Vec::new(),
    };
    let link = |(index, fragment): (usize, Option<&Fragment>)| {
        Some(PassageLink { index, fragment: fragment?.clone() })
    };
    fragments.into_iter().enumerate().filter_map(link).collect()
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
