//! What all requests share.

use std::{sync::Arc, time::Duration};

use axum::http::{HeaderMap, HeaderValue, header::HOST};
use tokio::sync::{Semaphore, watch};
use url::Url;

use super::{access::Access, observe::Metrics};
use crate::{
    library::{source::SpoolPool, text::saturating_usize},
    server::{
        charsets::Charsets,
        config::{File, Flags, StartError},
        driver::Driver,
        follow::Watchers,
        local::{self, Files},
        remote::{BucketRoot, Remote},
        share::Keys,
        times,
        tree::{Root, Tree},
    },
};

/// Each takes some 400 KiB. Further streams are sent as they are.
const COMPRESSED_STREAMS: usize = 32;
const BATCH_BYTES: usize = 32 * 1024 * 1024;
const PAGE_SOURCES: &str = "; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'";

/// The settings, caches and limits of one server.
pub struct App {
    pub(super) tree: Arc<Tree>,
    /// The setting `max-folder-files`.
    pub(super) max_folder_files: usize,
    /// `None` if nothing may be fetched.
    pub(super) remote: Option<Arc<Remote>>,
    pub(super) driver: Driver,
    pub(super) watchers: Watchers,
    /// A permit for each client that may follow a text.
    pub(super) followers: Arc<Semaphore>,
    /// Becomes true when the server is told to stop.
    pub(super) stopping: watch::Sender<bool>,
    pub(super) access: Access,
    pub(super) share_keys: Keys,
    pub(super) metrics: Metrics,
    /// The `Content-Security-Policy` of pages, and of all else.
    pub(super) page_policy: HeaderValue,
    pub(super) plain_policy: HeaderValue,
    /// A permit for each long body that may be compressed at once.
    pub(super) compressors: Arc<Semaphore>,
    /// How long the body of a batch may take to arrive.
    pub(super) body_timeout: Duration,
    /// A permit for each [`App::BATCH_PERMIT`] bytes that the batches under way may have together.
    pub(super) batch_memory: Semaphore,
    pub(super) public_url: Option<Url>,
    pub(super) spools: Arc<SpoolPool>,
    index_memory: usize,
}

impl App {
    /// In bytes. A smaller batch needs no permit.
    pub(super) const BATCH_PERMIT: usize = 16 * 1024;

    /// Opens the root and reads the secrets. It fails if a setting cannot be used.
    pub fn new(flags: &Flags, file: &File) -> Result<Arc<Self>, StartError> {
        let spools = flags.spool_pool()?;
        let driver = Driver::new(flags.max_passes);
        let policy = |sources: &str| {
            let framing = match &flags.frame_ancestor[..] {
                [] => String::new(),
                ancestors => format!("; frame-ancestors {}", ancestors.join(" ")),
            };
            let policy = format!("default-src 'none'{sources}{framing}").parse();
            policy.map_err(|_| StartError("frame-ancestor must be plain ASCII".into()))
        };
        Ok(Arc::new(Self {
            tree: Arc::new(Tree {
                root: root(flags, file, spools.clone())?,
                allow_hidden: flags.allow_hidden()?,
                logs: flags.append_only()?,
                times: times::Rules { zone: flags.tz.clone(), rules: file.time_rules()? },
                driver: driver.clone(),
            }),
            max_folder_files: flags.max_folder_files,
            remote: flags
                .remote(file)?
                .map(|settings| Arc::new(Remote::new(settings, None, spools.clone()))),
            access: Access::new(flags)?,
            share_keys: flags.share_keys()?,
            metrics: Metrics::default(),
            page_policy: policy(PAGE_SOURCES)?,
            plain_policy: policy("")?,
            compressors: Arc::new(Semaphore::new(COMPRESSED_STREAMS)),
            body_timeout: flags.header_timeout(),
            batch_memory: Semaphore::new(BATCH_BYTES / Self::BATCH_PERMIT),
            public_url: flags.public_url.clone(),
            spools,
            watchers: Watchers::new(driver.clone()),
            followers: Arc::new(Semaphore::new(flags.max_followers)),
            stopping: watch::Sender::new(false),
            driver,
            index_memory: saturating_usize(flags.index_memory),
        }))
    }

    /// The service's absolute URL, ending in a slash: `public-url`, or else one made from `Host`.
    /// With neither, it is `/`.
    pub(super) fn base_url(&self, headers: &HeaderMap) -> String {
        let own = || Url::parse(&format!("http://{}/", headers.get(HOST)?.to_str().ok()?)).ok();
        let origin = || own().map(|url| url.origin().ascii_serialization() + "/");
        self.public_url.as_ref().map(Url::to_string).or_else(origin).unwrap_or_else(|| "/".into())
    }

    /// Saves what has not been of the indexes of gzipped texts, once the server has stopped. It blocks.
    pub fn save_indexes(&self) {
        self.spools.gzip.save_all();
    }

    /// Trims the caches, and notes their sizes.
    pub(super) fn sweep(&self) {
        let remote = self.remote.as_ref().map_or(0, |remote| remote.sweep(self.index_memory));
        let own = match &self.tree.root {
            Root::Folder(files) => files.sweep(self.index_memory),
            Root::Bucket(bucket) => bucket.sweep(self.index_memory),
        };
        self.metrics.index_bytes.set((own + remote) as u64);
        self.metrics.spool_bytes.set(self.spools.used());
    }
}

fn root(flags: &Flags, file: &File, spools: Arc<SpoolPool>) -> Result<Root, StartError> {
    let logs = flags.append_only()?;
    let charsets = Charsets { rules: file.charset_rules()?, logs: logs.clone() };
    if let Some((bucket, settings)) = flags.bucket()? {
        return Ok(Root::Bucket(BucketRoot::new(bucket, settings, charsets, spools)));
    }
    let folder = if flags.root.is_dir() {
        local::Root::new(&flags.root)
    } else {
        local::Root::of_one_file(&flags.root, &logs)
    };
    let folder = folder.map_err(|error| {
        StartError(format!(
            "cannot serve {}: {error}; name a folder or a file that can be read",
            flags.root.display()
        ))
    })?;
    Ok(Root::Folder(Arc::new(Files::new(folder, charsets, logs, spools))))
}
