//! `http` and `https` resources as sources: the cache, and one shared fetch for each URL.

mod client;
pub mod content_type;
mod download;
mod fetch;
mod freshness;
mod policy;
mod stored;

use std::{collections::HashMap, num::NonZero, sync::Arc};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use lru::LruCache;
use parking_lot::Mutex;
use url::Url;

use super::{Source, Space, spool::Lease};
use crate::error::{Error, Kind, Result};
use client::Client;
pub use client::{Credentials, Proxy, Settings, VIA_VALUE};
pub use policy::{HostPattern, Policy, PrivateRule};
use stored::Stored;

/// Each takes up a descriptor.
const MOST_STORED: NonZero<usize> = NonZero::new(256).unwrap();

type Flight = Shared<BoxFuture<'static, Result<Arc<Source>>>>;

struct Cache {
    stored: LruCache<Url, Stored>,
    flights: HashMap<Url, Flight>,
}

pub struct Remote {
    client: Client,
    space: Arc<Space>,
    cache: Mutex<Cache>,
}

/// An `http` or `https` URL. The text may hold a secret, so no error repeats it.
pub fn parse_url(text: &str) -> Result<Url> {
    let bad = |problem: &dyn std::fmt::Display| {
        Kind::BadParameter
            .because(format!("url {problem}; give one such as https://example.org/a.txt"))
    };
    let url =
        Url::parse(text).map_err(|error| bad(&format_args!("is not a whole URL ({error})")))?;
    if matches!(url.scheme(), "http" | "https") {
        Ok(url)
    } else {
        Err(bad(&"must be http or https"))
    }
}

impl Remote {
    pub fn new(settings: Settings, space: Arc<Space>) -> Arc<Self> {
        let cache = Cache { stored: LruCache::new(MOST_STORED), flights: HashMap::new() };
        Arc::new(Self { client: Client::new(settings), space, cache: Mutex::new(cache) })
    }

    /// Returns once the response's head has come. Reads of the source wait for its body.
    pub async fn open(self: &Arc<Self>, url: &Url) -> Result<Arc<Source>> {
        let flight = {
            let mut cache = self.cache.lock();
            let held =
                cache.stored.get(url).and_then(|stored| Some((stored, stored.spool.lease()?)));
            match held {
                Some((stored, lease)) if stored.is_usable() => return Ok(stored.source(lease)),
                held => {
                    let stale = held.map(|(stored, lease)| (stored.clone(), lease));
                    let flight = cache.flights.entry(url.clone());
                    flight.or_insert_with(|| self.clone().launch(url.clone(), stale)).clone()
                }
            }
        };
        flight.await
    }

    /// The fetch is a task of its own, so it survives the request that started it.
    fn launch(self: Arc<Self>, url: Url, stale: Option<(Stored, Lease)>) -> Flight {
        let task = tokio::spawn(async move {
            let fetched = fetch::fetch(&self.client, &self.space, url.clone(), stale).await;
            let mut cache = self.cache.lock();
            cache.flights.remove(&url);
            cache.stored.pop(&url);
            let (stored, lease) = fetched?;
            let source = stored.source(lease);
            cache.stored.put(url, stored);
            Ok(source)
        });
        task.map(|joined| joined.map_err(Error::internal)?).boxed().shared()
    }

    /// Drops the texts that can be of no more use, and gives the bytes of the others' indexes.
    pub fn sweep(&self) -> usize {
        let stored = &mut self.cache.lock().stored;
        let spent: Vec<_> =
            stored.iter().filter(|entry| entry.1.is_spent()).map(|entry| entry.0.clone()).collect();
        spent.iter().for_each(|url| _ = stored.pop(url));
        stored.iter().map(|(_, stored)| stored.spool.memo.memory()).sum()
    }
}
