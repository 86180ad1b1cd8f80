//! `http` and `https` resources as sources: the cache, and one shared fetch for each URL.

mod cached;
mod client;
pub mod content_type;
mod download;
mod fetch;
mod freshness;
mod policy;

use std::{collections::HashMap, num::NonZero, sync::Arc};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use lru::LruCache;
use parking_lot::Mutex;
use url::Url;

use super::{Source, SpoolPool, spool::Lease};
use crate::error::{Error, Result};
use cached::CachedResponse;
use client::Client;
pub use client::{Credentials, Proxy, Settings, VIA_VALUE};
pub use policy::{HostPattern, Policy, PrivateRule};

/// Each takes up a descriptor.
const MOST_STORED: NonZero<usize> = NonZero::new(256).unwrap();

type Flight = Shared<BoxFuture<'static, Result<Arc<Source>>>>;

struct Cache {
    cached: LruCache<Url, CachedResponse>,
    flights: HashMap<Url, Flight>,
}

pub struct Remote {
    client: Client,
    pool: Arc<SpoolPool>,
    cache: Mutex<Cache>,
}

impl Remote {
    pub fn new(settings: Settings, pool: Arc<SpoolPool>) -> Arc<Self> {
        let cache = Cache { cached: LruCache::new(MOST_STORED), flights: HashMap::new() };
        Arc::new(Self { client: Client::new(settings), pool, cache: Mutex::new(cache) })
    }

    /// Returns once the response's head has come. Reads of the source wait for its body.
    pub async fn open(self: &Arc<Self>, url: &Url) -> Result<Arc<Source>> {
        let flight = {
            let mut cache = self.cache.lock();
            let held =
                cache.cached.get(url).and_then(|cached| Some((cached, cached.spool.lease()?)));
            match held {
                Some((cached, lease)) if cached.is_usable() => return Ok(cached.source(lease)),
                held => {
                    let stale = held.map(|(cached, lease)| (cached.clone(), lease));
                    let flight = cache.flights.entry(url.clone());
                    flight.or_insert_with(|| self.clone().launch(url.clone(), stale)).clone()
                }
            }
        };
        flight.await
    }

    /// The fetch is a task of its own, so it survives the request that started it.
    fn launch(self: Arc<Self>, url: Url, stale: Option<(CachedResponse, Lease)>) -> Flight {
        let task = tokio::spawn(async move {
            let fetched = fetch::fetch(&self.client, &self.pool, url.clone(), stale).await;
            let mut cache = self.cache.lock();
            cache.flights.remove(&url);
            cache.cached.pop(&url);
            let (cached, lease) = fetched?;
            let source = cached.source(lease);
            cache.cached.put(url, cached);
            Ok(source)
        });
        task.map(|joined| joined.map_err(Error::internal)?).boxed().shared()
    }

    /// Drops the texts that can be of no more use, and gives the bytes of the others' indexes.
    pub fn sweep(&self) -> usize {
        let cached = &mut self.cache.lock().cached;
        let spent: Vec<_> =
            cached.iter().filter(|entry| entry.1.is_spent()).map(|entry| entry.0.clone()).collect();
        for url in &spent {
            cached.pop(url);
        }
        cached.iter().map(|(_, cached)| cached.spool.cache.memory()).sum()
    }
}
