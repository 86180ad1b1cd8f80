//! `/DIR/?find=…`: a search of a folder as a reply.

use std::time::Duration;

use axum::http::{header, request::Parts};
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::time::{Instant, timeout_at};

use super::text_reply::add_notices;
use crate::{
    library::{
        error::{Kind, Result},
        notice::Notice,
        source::Sharing,
    },
    server::{
        folder_search::{self, Part, Request},
        http::{
            App, params,
            reply::{Payload, Reply},
        },
        options::{
            Pairs, Role,
            declared::{AFTER, with_role},
        },
        paths::RelativePath,
        render::CHUNK,
        tree::Root,
    },
};

/// The headers wait this long for the search to end, so that they can say whether it left a file out.
const HEADERS_WAIT: Duration = Duration::from_millis(500);
/// After them, lines wait this long for others to fill their chunk.
const LINES_WAIT: Duration = Duration::from_millis(20);

/// The reply for the folder at `path`, which ends in a slash or is the root.
pub async fn reply(app: &App, request: &Parts, path: &[u8], mut search: Request) -> Result<Reply> {
    if app.max_folder_files == 0 {
        return Err(Kind::BadParameter
            .because("this server searches no folders; name a file, or raise max-folder-files"));
    }
    let pairs = Pairs::of_uri(&request.uri);
    let repeated = pairs.0.iter().filter(|pair| pair.name != AFTER.name);
    search.query = repeated.flat_map(|pair| [pair.raw, "&"]).collect();
    if let Some(page) = &mut search.output.page {
        page.place = params::place(request, &pairs, app.base_url(&request.headers));
        page.search = Vec::from_iter(with_role(&pairs, Role::KeptBySearch)).join("&");
    }
    let (folder, query) = (RelativePath::new(path, &app.tree.allow_hidden)?, search.query.clone());
    let answer = folder_search::run(app.tree.clone(), folder, search, app.max_folder_files).await?;

    let mut body = Body { parts: answer.parts, has_skipped: false, has_ended: false };
    let first = body.gather(Instant::now() + HEADERS_WAIT).await?;
    let has_said_so = body.has_skipped;
    let payload = if body.has_ended {
        Payload::Whole(first.into())
    } else {
        let rest = stream::try_unfold(body, move |body| body.next_chunk(has_said_so));
        let chunks = stream::iter([Ok(first)]).chain(rest);
        Payload::Live(chunks.try_filter(|chunk| std::future::ready(!chunk.is_empty())).boxed())
    };
    let mut reply = Reply::new(answer.media_type.into(), payload);
    if let Root::Bucket(_) = app.tree.root {
        // Any of the objects may be private.
        reply.sharing = Sharing::OnlyTheClient;
    }
    add_notices(&mut reply, has_said_so.then_some(Notice::Skipped).as_slice());
    if let Some(cursor) = answer.next {
        reply.set(header::LINK, format_args!("<?{query}after={cursor}>; rel=\"next\""));
    }
    Ok(reply)
}

/// What is left of an answer.
struct Body {
    parts: folder_search::Parts,
    has_skipped: bool,
    has_ended: bool,
}

impl Body {
    /// The output up to about a chunk, the end or the `deadline`.
    async fn gather(&mut self, deadline: Instant) -> Result<Vec<u8>> {
        let mut chunk = Vec::new();
        while chunk.len() < CHUNK && !self.has_ended {
            let Ok(part) = timeout_at(deadline, self.parts.try_next()).await else { break };
            self.add(part?, &mut chunk);
        }
        Ok(chunk)
    }

    fn add(&mut self, part: Option<Part>, chunk: &mut Vec<u8>) {
        match part {
            Some(Part::Output { bytes, .. }) => chunk.extend(bytes),
            Some(Part::Skipped(skipped)) => {
                tracing::info!(
                    path = skipped.path,
                    cause = skipped.detail,
                    "a search left a file out"
                );
                self.has_skipped = true;
            }
            None => self.has_ended = true,
        }
    }

    /// It ends in an error if a file was left out, unless the headers have said so.
    async fn next_chunk(mut self, has_said_so: bool) -> Result<Option<(Vec<u8>, Self)>> {
        if self.has_ended {
            let cut = Kind::Unreadable.because("some files could not be searched");
            return if self.has_skipped && !has_said_so { Err(cut) } else { Ok(None) };
        }
        let (part, mut chunk) = (self.parts.try_next().await?, Vec::new());
        self.add(part, &mut chunk);
        if chunk.len() < CHUNK {
            chunk.extend(self.gather(Instant::now() + LINES_WAIT).await?);
        }
        Ok(Some((chunk, self)))
    }
}
