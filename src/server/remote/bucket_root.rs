//! A bucket as the root of a server.

use std::{ffi::OsStr, sync::Arc};

use super::{Remote, RemoteText, Reuse, Settings, bucket::Bucket, response::stalled};
use crate::{
    library::{
        error::{Kind, Result},
        source::SpoolPool,
    },
    server::paths::{AllowHidden, CharsetRule, Children, RelativePath},
};

/// Opens and lists the paths under a bucket, as [`Files`](crate::server::local::Files) does for a
/// folder.
pub struct BucketRoot {
    bucket: Arc<Bucket>,
    /// Its own, so that no `url=` shares its cache or its keys.
    remote: Arc<Remote>,
    charsets: Vec<CharsetRule>,
}

impl BucketRoot {
    pub fn new(
        bucket: Bucket,
        settings: Settings,
        charsets: Vec<CharsetRule>,
        pool: Arc<SpoolPool>,
    ) -> Self {
        let bucket = Arc::new(bucket);
        let remote = Arc::new(Remote::new(settings, Some(bucket.clone()), pool).without_limit());
        Self { bucket, remote, charsets }
    }

    /// The object at `path`, or `None` for a folder. A name with no slash is a folder's only if no object has
    /// it, or an empty one. With a slash, whether any key starts with it is not yet known.
    pub async fn open(&self, path: &RelativePath, reuse: Reuse) -> Result<Option<RemoteText>> {
        let name = name_of(path)?;
        if name.is_empty() || name.ends_with('/') {
            return Ok(None);
        }
        match self.remote.open(&Bucket::url(name)?, reuse).await {
            Ok(mut text) => {
                text.declared = CharsetRule::choose(&self.charsets, path);
                Ok(Some(text))
            }
            // A policy that allows listing only by prefix makes S3 deny what is not there.
            Err(error) if matches!(error.kind, Kind::NotFound | Kind::Unreadable) => {
                match self.with_timeout(self.bucket.has_keys_under(&format!("{name}/"))).await {
                    Ok(true) => Ok(None),
                    _ if error.kind == Kind::NotFound => Err(path.not_found()),
                    _ => Err(error),
                }
            }
            Err(error) => Err(error),
        }
    }

    /// The first `limit` entries of a folder after `after`, which is what an earlier page gave as its
    /// `next`. A folder exists only while some key starts with it.
    pub async fn list(
        &self,
        path: &RelativePath,
        allowed: &AllowHidden,
        after: &OsStr,
        limit: usize,
    ) -> Result<Children> {
        let folder = name_of(path)?;
        let is_shown = |name: &str| path.may_list(name.as_ref(), allowed);
        let after = after.to_string_lossy();
        let children = self.with_timeout(self.bucket.list(folder, &after, limit, is_shown)).await?;
        let may_be_missing = children.entries.is_empty() && !path.is_root();
        if may_be_missing && !self.with_timeout(self.bucket.has_keys_under(folder)).await? {
            return Err(path.not_found());
        }
        Ok(children)
    }

    /// See [`Remote::sweep`].
    pub fn sweep(&self, budget: usize) -> usize {
        self.remote.sweep(budget)
    }

    async fn with_timeout<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let timeout = self.remote.client.settings.timeout;
        tokio::time::timeout(timeout, work).await.map_err(|_| stalled(timeout))?
    }
}

/// Keys are UTF-8, and S3 refuses one of more than 1,024 bytes.
fn name_of(path: &RelativePath) -> Result<&str> {
    let name = str::from_utf8(path.as_bytes()).ok();
    name.filter(|name| name.len() <= 1024 && !name.contains(|char: char| char.is_ascii_control()))
        .ok_or_else(|| path.not_found())
}
