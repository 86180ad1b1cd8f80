//! Where a request's text is: in the root folder, in the root bucket, or at a URL.

use std::{sync::Arc, time::Instant};

use axum::http::HeaderMap;
use url::Url;

use crate::{
    library::{
        error::{Kind, Result},
        fragment::Fragment,
        source::Io,
    },
    server::{
        driver::Start,
        follow::Followed,
        http::App,
        local::Opened,
        paths::RelativePath,
        remote::{self, RemoteText, Reuse},
        tree::{Opener, Root},
    },
};

/// What a request names. It outlives the driver's attempts, each of which opens the version that is
/// there then.
pub enum Resource {
    /// A file or a folder on disk, if anything has this path.
    Local { path: RelativePath, asked: Instant },
    /// Its origin has answered.
    Remote(Box<RemoteText>),
    /// No object in the bucket has this key, though others may start with it.
    Prefix(RelativePath),
}

impl Resource {
    /// `path` is below the root, and not percent-encoded. A bucket is asked now, but a disk only by
    /// [`Resource::open`].
    pub async fn of_path(app: &App, path: &[u8], reuse: Reuse) -> Result<Self> {
        let path = RelativePath::new(path, &app.tree.allow_hidden)?;
        if let Root::Bucket(bucket) = &app.tree.root {
            let object = Box::pin(bucket.open(&path, reuse)).await?;
            return Ok(object.map_or(Self::Prefix(path), |text| Self::Remote(Box::new(text))));
        }
        let asked = Instant::now();
        // The other requests that are ready get this far too, so that one `stat` serves them all.
        tokio::task::yield_now().await;
        Ok(Self::Local { path, asked })
    }

    /// Waits for the origin's answer. `headers` are those of the request. It fails with
    /// `remote-denied` if fetching is off, or another textslice is asking.
    pub async fn of_url(app: &App, headers: &HeaderMap, url: &Url, reuse: Reuse) -> Result<Self> {
        let Some(remote) = &app.remote else {
            return Err(Kind::RemoteDenied
                .because("this server fetches no URLs; start it without --no-remote"));
        };
        if remote::has_loop_marker(headers) {
            return Err(Kind::RemoteDenied.because(
                "one textslice does not fetch for another, since that could loop; use the text's own URL",
            ));
        }
        Ok(Self::Remote(Box::new(Box::pin(remote.open(url, reuse)).await?)))
    }

    /// That of the last redirect, if the text was reached by one that had a fragment.
    pub fn fragment_of_redirect(&self) -> Option<&Fragment> {
        if let Self::Remote(text) = self { text.fragment.as_ref() } else { None }
    }

    /// The version that is there now.
    pub fn open(&self, app: &App, io: &Io) -> Result<Opened> {
        match (self, &app.tree.root) {
            (Self::Remote(text), _) => text.source(io).map(Opened::File),
            (Self::Local { path, asked }, Root::Folder(files)) => files.open(path, *asked, io),
            (Self::Local { path, .. } | Self::Prefix(path), _) => Err(path.not_found()),
        }
    }

    /// For a text, or a failure to find one. A folder is `not-found` too.
    pub fn opener(app: &Arc<App>, resource: Result<Self>) -> Opener {
        let app = app.clone();
        Arc::new(move |io| match resource.as_ref().map_err(Clone::clone)?.open(&app, io)? {
            Opened::File(source) => Ok(source),
            Opened::Folder => Err(Kind::NotFound.because("this is a folder; name a file in it")),
        })
    }

    /// Opens it for `follow=1`.
    pub async fn into_followed(self, app: &Arc<App>) -> Result<Followed> {
        let (shared, path) = match self {
            Self::Remote(text) => return Ok(Followed::Remote(*text)),
            Self::Local { path, .. } | Self::Prefix(path) => (app.clone(), path),
        };
        let open = move |_: &Io| match &shared.tree.root {
            Root::Folder(files) => files.follow(&path),
            Root::Bucket(_) => Err(path.not_found()),
        };
        app.driver.run(Start::Pooled, open).await.map(Followed::File)
    }
}
