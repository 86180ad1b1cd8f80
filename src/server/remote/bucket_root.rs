//! A bucket as the root of a server.

use std::{
    ffi::{OsStr, OsString},
    sync::Arc,
};

use super::{Remote, RemoteText, Reuse, Settings, bucket::Bucket, response::stalled};
use crate::{
    library::{
        error::{Kind, Result},
        source::SpoolPool,
    },
    server::{
        charsets::Charsets,
        paths::{AllowHidden, Child, Children, RelativePath},
    },
};

/// So many entries of a folder are held at once, when all are wanted.
const PAGE: usize = 10_000;

/// Opens and lists the paths under a bucket, as [`Files`](crate::server::local::Files) does for a
/// folder.
pub struct BucketRoot {
    bucket: Arc<Bucket>,
    /// Its own, so that no `url=` shares its cache or its keys.
    remote: Arc<Remote>,
    charsets: Charsets,
}

impl BucketRoot {
    pub fn new(
        bucket: Bucket,
        settings: Settings,
        charsets: Charsets,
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
                text.declared = self.charsets.declared(path);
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

    /// Calls `visit` with every entry of a folder whose name starts with `start` and goes on, in no order.
    pub async fn each_child(
        &self,
        folder: &RelativePath,
        start: &[u8],
        allowed: &AllowHidden,
        mut visit: impl FnMut(Child) -> Result<()>,
    ) -> Result<()> {
        let start = start.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let (prefix, mut after) = (format!("{}{start}", name_of(folder)?), Some(OsString::new()));
        while let Some(cursor) = after {
            let cursor = cursor.to_string_lossy();
            let is_shown = |rest: &str| folder.may_list(format!("{start}{rest}").as_ref(), allowed);
            let page =
                self.with_timeout(self.bucket.list(&prefix, &cursor, PAGE, is_shown)).await?;
            for child in page.entries {
                visit(Child { name: format!("{start}{}", child.name.display()).into(), ..child })?;
            }
            after = page.next;
        }
        Ok(())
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
