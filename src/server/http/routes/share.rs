//! Share links: `format=share` makes one, and `/-/s/TOKEN` opens it.

use std::{sync::Arc, time::SystemTime};

use axum::{
    extract::State,
    http::{HeaderValue, header, request::Parts},
    response::Response,
};

use super::{resource::Resource, text_reply};
use crate::{
    library::{
        error::{Kind, Result},
        source::{Reader, Sharing},
    },
    server::{
        http::{
            App, access,
            headers::TEXT_EXPIRES,
            params::{self, Params},
            problem,
            reply::Reply,
        },
        options::Pairs,
        remote::Reuse,
        render::{PLAIN, Renderer},
        rotated::LogLinks,
        select::{SliceRequest, resolve},
        share::{self, ROUTE, Share, SharedText},
    },
};

/// The reply to `format=share`, for the text at `path` or at the `url` of `params`.
pub async fn make(
    app: Arc<App>,
    request: &Parts,
    path: &[u8],
    mut params: Params,
) -> Result<Reply> {
    if app.share_keys.is_empty() {
        return Err(Kind::BadParameter
            .because("this server makes no share links; start it with --share-key-file"));
    }
    let base = app.base_url(&request.headers);
    access::refuse_other_sites(&request.headers, &base)?;
    let pairs = Pairs::of_uri(&request.uri);
    let lifetime = params::share::lifetime(&pairs)?;
    let place = params.url.clone().map_or_else(|| SharedText::Path(path.to_vec()), SharedText::Url);
    let resource = resource_of(&app, request, &place).await;
    params.follow_redirect(resource.as_ref().ok().and_then(Resource::fragment_of_redirect));
    let slices = params::share::to_pin(params.slices)?;

    let links = LogLinks::of(&app.tree, path, &slices);
    let follows_rotation = app.tree.log_of(path).is_some();
    let (share, notice) = read(&app, resource, links, slices, move |reader, slices| {
        let text = reader.text(slices.reading)?;
        let resolved = resolve(&text, slices)?;
        let expires = lifetime.map(|lifetime| SystemTime::now() + lifetime);
        let mut share = Share::new(place.clone(), expires, slices.reading, &text, &resolved)?;
        share.follows_rotation = follows_rotation;
        Ok((share, resolved.notice))
    })
    .await?;
    let link = format!("{base}{ROUTE}{}\n", app.share_keys.seal(&share)?);
    let mut reply = Reply::whole(PLAIN, link);
    text_reply::add_notices(&mut reply, notice.as_slice());
    Ok(with_expiry_and_no_store(reply, &share))
}

/// The handler of `/-/s/TOKEN`.
pub async fn get(State(app): State<Arc<App>>, request: Parts) -> Response {
    let request = params::share::with_known_headers(request);
    with_privacy_headers(problem::respond(&app, &request, reply(&app, &request).await))
}

/// Keeps a response that is about a share link out of search engines and of `Referer`.
pub fn with_privacy_headers(mut response: Response) -> Response {
    let headers = response.headers_mut();
    // The tag of a large slice is a hash of whole blocks, which reach beyond it.
    headers.remove(header::ETAG);
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    headers.insert("x-robots-tag", HeaderValue::from_static("noindex, nofollow"));
    response
}

/// The share that a request's path holds, if that is still good. No text is touched.
pub fn open(app: &App, request: &Parts) -> Result<Share> {
    let token = share::token_in(request.uri.path()).unwrap_or_default();
    let share = app.share_keys.open(token)?;
    share.check_expiry(SystemTime::now())?;
    Ok(share)
}

/// The passage of a request's share link.
pub async fn reply(app: &Arc<App>, request: &Parts) -> Result<Reply> {
    let share = open(app, request)?;
    let output = params::share::output(request, &share, app.base_url(&request.headers))?;
    let (resource, slices) = (resource_of(app, request, &share.text).await, share.request());
    let links = match &share.text {
        SharedText::Path(path) if share.follows_rotation => LogLinks::of(&app.tree, path, &slices),
        _ => None,
    };
    let reply = read(app, resource, links, slices, move |reader, slices| {
        let mut renderer = Renderer::new(reader, slices, &output)?;
        renderer.resolved.forget_rotated_file();
        share.check(&renderer.text, &renderer.resolved)?;
        Ok(with_expiry_and_no_store(text_reply::slices(&renderer)?, &share))
    });
    reply.await.map_err(share::for_recipient)
}

async fn resource_of(app: &App, request: &Parts, text: &SharedText) -> Result<Resource> {
    match text {
        SharedText::Path(path) => Resource::of_path(app, path, Reuse::Fresh).await,
        SharedText::Url(url) => Resource::of_url(app, &request.headers, url, Reuse::Fresh).await,
    }
}

/// Runs `work` on one version of a text, or of the rotated file that its `links` lead to. A folder is never listed.
async fn read<T: Send + 'static>(
    app: &Arc<App>,
    resource: Result<Resource>,
    links: Option<LogLinks>,
    slices: SliceRequest,
    work: impl Fn(&Reader<'_>, &SliceRequest) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    let text = Resource::opener(app, resource);
    match links {
        Some(links) => links.follow(&app.tree, text, work).await,
        None => app.tree.read(&text, move |reader| work(reader, &slices)).await,
    }
}

/// Nobody may keep a copy, since that would outlive an edit, a revoked key or the expiry.
fn with_expiry_and_no_store(mut reply: Reply, share: &Share) -> Reply {
    reply.sharing = Sharing::Nobody;
    match share.expires {
        Some(time) => reply.set(TEXT_EXPIRES, humantime::format_rfc3339_seconds(time)),
        None => reply.set(TEXT_EXPIRES, "never"),
    }
    reply
}
