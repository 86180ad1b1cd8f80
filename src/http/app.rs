//! What all requests share, and how their blocking work is run.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::http::{HeaderMap, HeaderValue, header::HOST};
use tokio::sync::Semaphore;
use tracing::Span;
use url::Url;

use super::{access::Access, observe::Metrics};
use crate::{
    config::{File, Flags, StartError},
    error::{Error, Kind, Result},
    source::{
        Job, Pace, Slots, Space,
        local::{Files, Root},
        remote::Remote,
    },
    text::narrow,
};

/// Each takes some 400 KiB. Further streams are sent as they are.
const COMPRESSED_STREAMS: usize = 32;
/// How long work is tried again when the threads for long work are all taken.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
const PAGE_SOURCES: &str = "; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'";

pub struct App {
    pub(super) files: Files,
    /// `None` if nothing may be fetched.
    pub(super) remote: Option<Arc<Remote>>,
    pub(super) access: Access,
    pub(super) metrics: Metrics,
    /// The `Content-Security-Policy` of pages, and of all else.
    pub(super) page_policy: HeaderValue,
    pub(super) plain_policy: HeaderValue,
    pub(super) compressors: Arc<Semaphore>,
    public_url: Option<Url>,
    space: Arc<Space>,
    slots: Arc<Slots>,
    index_memory: usize,
}

impl App {
    pub fn new(flags: &Flags, file: &File) -> Result<Arc<Self>, StartError> {
        let root = Root::open(&flags.root).map_err(|error| {
            StartError(format!(
                "cannot serve {}: {error}; name a folder that can be read",
                flags.root.display()
            ))
        })?;
        let space = flags.fetch.space(flags.max_downloads)?;
        let policy = |sources: &str| {
            let framing = match &flags.frame_ancestor[..] {
                [] => String::new(),
                ancestors => format!("; frame-ancestors {}", ancestors.join(" ")),
            };
            let policy = format!("default-src 'none'{sources}{framing}").parse();
            policy.map_err(|_| StartError("frame-ancestor must be plain ASCII".into()))
        };
        Ok(Arc::new(Self {
            files: Files::new(root, file.charset_rules()?, space.clone()),
            remote: flags.remote(file)?.map(|settings| Remote::new(settings, space.clone())),
            access: Access::new(flags)?,
            metrics: Metrics::default(),
            page_policy: policy(PAGE_SOURCES)?,
            plain_policy: policy("")?,
            compressors: Arc::new(Semaphore::new(COMPRESSED_STREAMS)),
            public_url: flags.public_url.clone(),
            space,
            slots: Arc::new(Slots::new(flags.max_passes)),
            index_memory: narrow(flags.index_memory),
        }))
    }

    /// The service's absolute URL, ending in a slash.
    pub(super) fn base_url(&self, headers: &HeaderMap) -> String {
        let own = || Url::parse(&format!("http://{}/", headers.get(HOST)?.to_str().ok()?)).ok();
        let origin = || own().map(|url| url.origin().ascii_serialization() + "/");
        self.public_url.as_ref().map(Url::to_string).or_else(origin).unwrap_or_else(|| "/".into())
    }

    /// Runs `work` on a thread that may wait. If the client leaves, it stops at its next read.
    pub(super) async fn patiently<T: Send + 'static>(
        &self,
        work: impl Fn(&Pace) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        struct CancelOnDrop(Arc<Job>);
        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }
        let (work, started) = (Arc::new(work), Instant::now());
        loop {
            let job = CancelOnDrop(Arc::new(Job::new(self.slots.clone()).await));
            let (work, pace, span) = (work.clone(), Pace::Limited(job.0.clone()), Span::current());
            let outcome = tokio::task::spawn_blocking(move || span.in_scope(|| work(&pace))).await;
            drop(job);
            match outcome.map_err(Error::internal)? {
                Err(error)
                    if error.kind == Kind::WouldBlock && started.elapsed() < LONGEST_WAIT =>
                {
                    tokio::time::sleep(LONGEST_WAIT / 100 + started.elapsed() / 2).await;
                }
                outcome => return outcome,
            }
        }
    }

    /// Runs `work` right here if all that it needs is at hand, and else [`App::patiently`].
    pub(super) async fn eagerly<T: Send + 'static>(
        &self,
        work: impl Fn(&Pace) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        match work(&Pace::instant()) {
            Err(error) if error.kind == Kind::WouldBlock => self.patiently(work).await,
            done => done,
        }
    }

    /// Trims the caches, and notes their sizes.
    pub(super) fn sweep(&self) {
        let remote = self.remote.as_ref().map_or(0, |remote| remote.sweep());
        self.metrics
            .note_caches((self.files.sweep(self.index_memory) + remote) as u64, self.space.used());
    }
}
