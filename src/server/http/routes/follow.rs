//! `follow=1`: a response that stays open, and gains the lines that its text does.

use std::sync::Arc;

use axum::http::HeaderName;
use futures_util::{StreamExt, stream::try_unfold};

use super::text_reply::add_notices;
use crate::{
    library::{
        error::{Kind, Result},
        fragment::Fragment,
        source::Sharing,
    },
    server::{
        follow::Followed,
        http::{
            App,
            headers::{TEXT_CHARSET, TEXT_FRAGMENT},
            params::Params,
            reply::{Payload, Reply},
        },
        render::PLAIN,
    },
};

/// Tells nginx to pass each line on as it comes.
const ACCEL_BUFFERING: HeaderName = HeaderName::from_static("x-accel-buffering");

/// A reply whose body goes on until the client leaves, a `limit` is reached or the server stops. It
/// fails with `busy` beyond `max-followers`.
pub async fn reply(app: &Arc<App>, params: &Params, followed: Followed) -> Result<Reply> {
    let permit = app.followers.clone().try_acquire_owned().map_err(|_| {
        Kind::Busy
            .because("too many clients are following texts; try again, or raise max-followers")
    })?;
    let (follower, start) =
        app.watchers.follow(followed, &params.slices, params.output.style).await?;

    let state = (follower, app.stopping.subscribe(), permit);
    let lines = try_unfold(state, async |(mut follower, mut stopping, permit)| {
        let next = tokio::select! {
            biased;
            _ = stopping.wait_for(|is_stopping| *is_stopping) => None,
            next = follower.next() => Some(next?),
        };
        match next {
            Some(lines) => Ok(lines.map(|lines| (lines, (follower, stopping, permit)))),
            None if follower.has_caught_up() => Ok(None),
            None => Err(Kind::Busy.because("the server is stopping; follow the text again")),
        }
    });
    let mut reply = Reply::new(PLAIN.into(), Payload::Endless(lines.boxed()));
    reply.sharing = Sharing::Nobody;
    reply.set(TEXT_CHARSET, start.charset);
    reply.set(TEXT_FRAGMENT, Fragment::plain([start.selector]));
    reply.set(ACCEL_BUFFERING, "no");
    add_notices(&mut reply, &start.notices);
    Ok(reply)
}
