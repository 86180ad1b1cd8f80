//! Texts at HTTP, FTP and S3 origins as sources: the cache, and one shared fetch for each URL.
//!
//! | Step | Module |
//! |---|---|
//! | Is the cached copy good enough? | `cached`, `freshness` |
//! | Where is the text? | `route`, `code_host` |
//! | Is it the same, longer or new? | `fetch`, `growth` |
//! | Its bytes | A spool, or `ranged` for a large text whose origin offers ranges |
//! | A bucket's gzip | `gzip_object`, over `ranged` |
//! | One request | `client` and `policy`, then `http`, `ftp` or `bucket` |
//!
//! | Store | For | When the text grows |
//! |---|---|---|
//! | A spool | Small texts, compressed ones other than a bucket's gzip, and origins without ranges | It has kept its decoders and the input's last bytes, so a longer version adds to the same file. |
//! | `RangedText` | All other large texts | A longer version shares its checksums and its chunks. |
//!
//! A different `ETag` or `Last-Modified` means a change, even if the date is earlier. An origin's `Retry-After` is
//! passed on to the client.

pub mod bucket;
mod bucket_root;
mod cached;
mod client;
mod code_host;
pub mod content_type;
mod download;
mod fetch;
mod freshness;
mod ftp;
mod growth;
mod gzip_object;
mod http;
mod policy;
mod proxy;
mod ranged;
mod response;
mod route;
mod settings;
mod stamp;
mod text;
mod tls;

use std::{collections::HashMap, panic::AssertUnwindSafe, sync::Arc, time::Instant};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use parking_lot::Mutex;
use reqwest::header::TRANSFER_ENCODING;
use tokio::runtime::Handle;
use url::Url;

use crate::{
    library::{
        error::{Error, Result},
        source::{
            Limit, SpoolPool,
            spool::{Input, InputKind},
        },
    },
    server::retention::{Entry, to_evict},
};
use bucket::Bucket;
pub use bucket_root::BucketRoot;
pub use cached::Reuse;
use cached::{CachedResponse, LeasedResponse};
use client::Client;
use download::Download;
pub use http::{LOOP_HEADERS, TEXT_FRAGMENT, has_loop_marker, loop_marker};
pub use policy::{HostPattern, Policy, PrivateRule};
pub use proxy::Proxy;
use ranged::RangeOrigin;
pub use response::Response;
pub use settings::{Credentials, Settings};
use stamp::RemoteStamp;
pub use text::RemoteText;

/// Each takes up a descriptor.
const MOST_STORED: usize = 256;

type SharedFetch = Shared<BoxFuture<'static, Result<LeasedResponse>>>;

#[derive(Default)]
struct Cache {
    cached: HashMap<Url, CachedResponse>,
    in_flight: HashMap<Url, SharedFetch>,
}

/// Fetches texts, and caches them by URL.
pub struct Remote {
    client: Arc<Client>,
    pool: Arc<SpoolPool>,
    /// How far into a text may be read.
    limit: Option<Limit>,
    cache: Mutex<Cache>,
}

impl Remote {
    /// For `http`, `https` and `ftp` URLs, and for `s3` ones if there is a bucket.
    pub fn new(settings: Settings, bucket: Option<Arc<Bucket>>, pool: Arc<SpoolPool>) -> Self {
        let (client, limit) = (Arc::new(Client::new(settings, bucket)), Some(pool.read_limit()));
        Self { client, pool, limit, cache: Mutex::default() }
    }

    /// Frees it from the setting `max-remote-size`.
    pub fn without_limit(self) -> Self {
        Self { limit: None, ..self }
    }

    /// The text at `url`, from the cache if `reuse` allows. It returns once the response's head has
    /// come, and reads of the text wait for its body. It fails if the policy denies the URL, or the
    /// origin fails or refuses.
    pub async fn open(self: &Arc<Self>, url: &Url, reuse: Reuse) -> Result<RemoteText> {
        Ok(RemoteText::new(self.clone(), url.clone(), self.lease(url, reuse).await?))
    }

    /// One request, which follows no redirect and goes past the cache.
    pub async fn ask(&self, url: &Url) -> Result<Response> {
        self.client.get(url, response::Request { wants_identity: true, ..Default::default() }).await
    }

    async fn lease(self: &Arc<Self>, url: &Url, reuse: Reuse) -> Result<LeasedResponse> {
        let fetch = {
            let mut cache = self.cache.lock();
            let leased = cache.cached.get_mut(url).and_then(|cached| {
                cached.used = Instant::now();
                cached.lease()
            });
            match leased {
                Some(leased) if leased.cached.is_usable(reuse) && !leased.store.is_stale() => {
                    return Ok(leased);
                }
                earlier => {
                    let fetch = cache.in_flight.entry(url.clone());
                    fetch.or_insert_with(|| self.clone().spawn_fetch(url.clone(), earlier)).clone()
                }
            }
        };
        fetch.await
    }

    /// The fetch is a task of its own, so it survives the request that started it. If it fails, the
    /// earlier copy stays, since its index may yet be of use.
    fn spawn_fetch(self: Arc<Self>, url: Url, earlier: Option<LeasedResponse>) -> SharedFetch {
        let task = tokio::spawn(async move {
            // Even after a panic the entry must go, or the URL could never be fetched again.
            let fetched = AssertUnwindSafe(fetch::fetch(&self, &url, earlier)).catch_unwind().await;
            let mut cache = self.cache.lock();
            cache.in_flight.remove(&url);
            let leased =
                fetched.map_err(|_| Error::internal("a panic while fetching a text"))??;
            if !cache.cached.contains_key(&url) {
                cache.trim(MOST_STORED - 1, usize::MAX);
            }
            cache.cached.insert(url, leased.cached.clone());
            Ok(leased)
        });
        task.map(|joined| joined.map_err(Error::internal)?).boxed().shared()
    }

    /// Drops the texts that can be of no more use, and then others until their indexes take at most
    /// `budget` bytes. It gives the bytes that they do take.
    pub fn sweep(&self, budget: usize) -> usize {
        let mut cache = self.cache.lock();
        cache.cached.retain(|_, cached| cached.sweep());
        cache.trim(MOST_STORED, budget)
    }

    /// Where the ranges of one version of a text come from.
    fn range_origin(&self, url: Url, stamp: RemoteStamp) -> RangeOrigin {
        let fits_the_spool = stamp.size <= self.spool_limit().bytes;
        RangeOrigin::new(self.client.clone(), url, stamp, fits_the_spool)
    }

    /// A response's body, for a spool.
    fn input(&self, response: Response) -> Input {
        let (size, is_encoded) = (response.length(), response.is_encoded());
        let may_be_cut = size.is_none()
            && !response.headers.contains_key(TRANSFER_ENCODING)
            && response.status == 200;
        let keep_unread = self.client.settings.deadline;
        let download =
            Download::start(&Handle::current(), async { Ok(response.body) }, keep_unread);
        let (bytes, limit) = (Box::new(download), self.spool_limit());
        Input { bytes, kind: InputKind::Origin, size, is_encoded, may_be_cut, limit }
    }

    fn spool_limit(&self) -> Limit {
        let pool = &self.pool;
        if self.limit.is_some() { pool.limit() } else { pool.disk_limit() }
    }
}

impl Cache {
    /// Keeps the texts that are worth most, and gives their memory.
    fn trim(&mut self, most: usize, budget: usize) -> usize {
        let mut entries = Vec::new();
        for (url, cached) in &self.cached {
            entries.push(Entry { key: url.clone(), memory: cached.memory(), used: cached.used });
        }
        for url in to_evict(entries, most, budget) {
            self.cached.remove(&url);
        }
        self.cached.values().map(CachedResponse::memory).sum()
    }
}
