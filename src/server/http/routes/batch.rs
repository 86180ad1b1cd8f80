//! `POST` to a text's address: reads a batch, and answers it by the main route.

use std::sync::Arc;

use axum::{
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{header, request::Parts},
    response::Response,
};
use http_body_util::BodyExt;
use tokio::sync::SemaphorePermit;

use super::text;
use crate::{
    library::{
        error::{Kind, Result},
        source::Sharing,
    },
    server::{
        http::{App, params, problem, reply::Reply},
        select::{Batch, LARGEST_BATCH, Selection},
    },
};

/// The handler. Its answer depends on the body, so no condition applies to it, and nobody may keep it.
pub async fn post(State(app): State<Arc<App>>, request: Request) -> Response {
    let (mut request, body) = request.into_parts();
    request.headers.remove(header::IF_MATCH);
    request.headers.remove(header::IF_NONE_MATCH);
    let request = Arc::new(request);
    let outcome = reply(&app, &request, body).await;
    let outcome = outcome.map(|reply| Reply { sharing: Sharing::Nobody, ..reply });
    let mut response = problem::respond(&app, &request, outcome);
    response.headers_mut().remove(header::ETAG);
    response
}

async fn reply(app: &Arc<App>, request: &Arc<Parts>, body: Body) -> Result<Reply> {
    let path = text::decoded_path(request)?;
    let mut params = params::parse(request, String::new)?;
    let Ok(read) = tokio::time::timeout(app.body_timeout, read(app, body)).await else {
        return Err(Kind::BodyTimeout.because(format!(
            "the batch did not arrive within {}; send it at once",
            humantime::format_duration(app.body_timeout)
        )));
    };
    let (body, _memory) = read?;
    params.slices.selection = Selection::Batch(Arc::new(Batch::parse(&body)?));
    drop(body);
    text::reply_to(app.clone(), request, &path, params).await
}

/// The body, and its share of the memory for batches. That is taken as bytes arrive, so that a client
/// cannot hold any by announcing them.
async fn read(app: &App, mut body: Body) -> Result<(Vec<u8>, Vec<SemaphorePermit<'_>>)> {
    if body.size_hint().lower() > LARGEST_BATCH as u64 {
        return Err(Batch::too_large());
    }
    let (mut bytes, mut permits) = (Vec::new(), Vec::new());
    while let Some(frame) = body.frame().await {
        let frame = frame
            .map_err(|_| Kind::BadParameter.because("the batch was cut off; send it again"))?;
        bytes.extend(frame.into_data().unwrap_or_default());
        if bytes.len() > LARGEST_BATCH {
            return Err(Batch::too_large());
        }
        while permits.len() < bytes.len() / App::BATCH_PERMIT {
            permits.push(app.batch_memory.try_acquire().map_err(|_| {
                Kind::Busy.because("too many large batches are under way; try again shortly")
            })?);
        }
    }
    Ok((bytes, permits))
}
