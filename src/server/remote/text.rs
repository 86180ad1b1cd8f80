//! A remote text as one request holds it, from its first attempt to its last.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use parking_lot::Mutex;
use reqwest::header::HeaderMap;
use tokio::runtime::Handle;
use url::Url;

use super::{Remote, Reuse, TEXT_FRAGMENT, cached::LeasedResponse};
use crate::library::{
    error::{Error, Result},
    fragment::Fragment,
    source::{Io, Source},
    text::Choice,
};

/// How often one request opens a text again, at most.
const MOST_REOPENINGS: usize = 6;

/// An opened URL. It keeps one version from being discarded, and opens the next if that goes stale.
pub struct RemoteText {
    remote: Arc<Remote>,
    pub url: Url,
    runtime: Handle,
    leased: Arc<Mutex<Result<LeasedResponse>>>,
    reopenings: AtomicUsize,
    /// It outranks what the origin says of the charset.
    pub declared: Option<Result<Choice>>,
    /// The fragment that a redirect gave.
    pub fragment: Option<Fragment>,
    /// The text's URL after redirects, if the origin resolved a fragment that it was sent. Only `get` sends one.
    pub sliced_at: Option<Url>,
}

impl RemoteText {
    pub(super) fn new(remote: Arc<Remote>, url: Url, leased: LeasedResponse) -> Self {
        let route = &leased.cached.route;
        // With a query, the text is what that selects.
        let is_sliced =
            leased.cached.headers.contains_key(TEXT_FRAGMENT) && route.end.query().is_none();
        Self {
            remote,
            url,
            runtime: Handle::current(),
            reopenings: AtomicUsize::new(0),
            declared: None,
            fragment: route.fragment.clone(),
            sliced_at: is_sliced.then(|| route.end.clone()),
            leased: Arc::new(Mutex::new(Ok(leased))),
        }
    }

    /// What the origin sent with the version that is open.
    pub fn headers(&self) -> HeaderMap {
        self.leased.lock().as_ref().map(|leased| leased.cached.headers.clone()).unwrap_or_default()
    }

    /// The same URL, opened anew.
    pub async fn reopened(&self, reuse: Reuse) -> Result<Self> {
        Ok(Self { declared: self.declared.clone(), ..self.remote.open(&self.url, reuse).await? })
    }

    /// The version that was opened, or the next if an attempt has found that one to be gone.
    pub fn source(&self, io: &Io) -> Result<Arc<Source>> {
        loop {
            if let Some(source) = self.source_unless_stale(io)? {
                return Ok(Arc::new(source));
            }
            if self.reopenings.fetch_add(1, Relaxed) >= MOST_REOPENINGS {
                return Err(Error::changed());
            }
            io.wait_without_a_thread(Box::pin(self.reopen()))?;
            self.runtime.block_on(self.reopen());
        }
    }

    fn source_unless_stale(&self, io: &Io) -> Result<Option<Source>> {
        let (mut source, gzip) = match &*self.leased.lock() {
            Ok(leased) if leased.store.is_stale() => return Ok(None),
            Ok(leased) => (leased.source(), leased.cached.gzip.clone()),
            Err(error) => return Err(error.clone()),
        };
        if let Some(gzip) = gzip {
            source.store = Arc::new(gzip.open(io)?);
        }
        source.declared = self.declared.clone().or(source.declared);
        Ok(Some(source))
    }

    fn reopen(&self) -> impl Future<Output = ()> + use<> {
        let (remote, url, slot) = (self.remote.clone(), self.url.clone(), self.leased.clone());
        async move {
            // The old copy is let go first, so that the new one can have its room.
            *slot.lock() = Err(Error::changed());
            let leased = remote.lease(&url, Reuse::Fresh).await;
            *slot.lock() = leased;
        }
    }
}
