//! The one task that polls a followed text, and tells all its followers what it finds.

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use tokio::{
    sync::{mpsc, oneshot, watch},
    time::timeout,
};
use url::Url;

use super::snapshot::{Snapshot, Update};
use crate::{
    library::{
        error::{Error, Kind, Result},
        source::{Io, Source, change::Identity},
        text::Reading,
    },
    server::{
        driver::{Driver, Start},
        local::FollowedFile,
        remote::{RemoteText, Reuse},
    },
};

/// How often a file is looked at.
pub const FILE_INTERVAL: Duration = Duration::from_millis(100);
/// The cache decides how many of these polls reach the origin.
const REMOTE_INTERVAL: Duration = Duration::from_millis(500);

/// Where a followed text is.
pub enum Followed {
    File(FollowedFile),
    Remote(RemoteText),
}

/// What tells one followed text from another. A file's identity is part of it, since followers from before a
/// rotation may still be reading the old file, which a new one must not start with.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum TextId {
    File(PathBuf, Identity),
    Url(Url),
}

impl Followed {
    pub(super) fn id(&self) -> TextId {
        match self {
            Self::File(file) => TextId::File(file.path.clone(), file.identity),
            Self::Remote(text) => TextId::Url(text.url.clone()),
        }
    }
}

/// How far a generation has got.
#[derive(Clone)]
pub struct Generation {
    pub latest: Arc<Snapshot>,
    /// Set once it grows no more: the next one, or why there is none.
    pub next: Option<Result<watch::Receiver<Generation>>>,
}

/// A request for the current generation, as the channel for its answer.
type Subscriber = oneshot::Sender<Result<watch::Receiver<Generation>>>;

/// A handle to the task that polls one text. The task ends when this is dropped.
pub struct Watcher {
    requests: mpsc::UnboundedSender<Subscriber>,
}

impl Watcher {
    /// Spawns the task, which does not poll before the first call of [`Watcher::current`].
    pub fn start(followed: Followed, reading: Reading, driver: Driver) -> Arc<Self> {
        let (requests, receiver) = mpsc::unbounded_channel();
        let task = Task {
            followed: Arc::new(followed),
            reading,
            driver,
            current: None,
            last_look: SystemTime::now(),
        };
        tokio::spawn(task.run(receiver));
        Arc::new(Self { requests })
    }

    /// Polls the text now, and subscribes to its current generation. It fails if the text cannot be read.
    pub async fn current(&self) -> Result<watch::Receiver<Generation>> {
        let (answer, answered) = oneshot::channel();
        self.requests.send(answer).map_err(Error::internal)?;
        answered.await.map_err(Error::internal)?
    }
}

struct Task {
    followed: Arc<Followed>,
    reading: Reading,
    driver: Driver,
    current: Option<watch::Sender<Generation>>,
    /// When the latest look began that was published, or that showed nothing new.
    last_look: SystemTime,
}

impl Task {
    /// Polls at intervals and on request, until the [`Watcher`] is dropped.
    async fn run(mut self, mut receiver: mpsc::UnboundedReceiver<Subscriber>) {
        let interval = if matches!(*self.followed, Followed::File(_)) {
            FILE_INTERVAL
        } else {
            REMOTE_INTERVAL
        };
        let (mut requests, mut pause) = (Vec::new(), Duration::MAX);
        while timeout(pause, receiver.recv_many(&mut requests, usize::MAX)).await != Ok(0) {
            let started = Instant::now();
            let polled = self.poll().await;
            // A text may be missing, or its origin down, for a while.
            if let Err(error) = &polled
                && matches!(error.kind, Kind::NotText | Kind::TooLarge | Kind::UnknownCharset)
            {
                self.end_generation(Err(error.clone()));
            }
            let current = polled.and_then(|()| {
                self.current.as_ref().map(watch::Sender::subscribe).ok_or_else(Error::changed)
            });
            for answer in requests.drain(..) {
                let _ = answer.send(current.clone());
            }
            // A text that must be counted anew each time does not get all of the processor.
            pause = interval.max(started.elapsed().min(10 * interval));
        }
    }

    async fn poll(&mut self) -> Result<()> {
        match &*self.followed.clone() {
            Followed::Remote(text) => {
                let text = text.reopened(Reuse::Fresh).await?;
                self.publish(move |io| text.source(io)).await
            }
            Followed::File(file) => self.poll_file(file).await,
        }
    }

    /// Publishes what the file has gained. If another has taken its name, that starts the next generation.
    async fn poll_file(&mut self, file: &FollowedFile) -> Result<()> {
        // In this order: whatever was written to the old file before the new one is then read.
        let (named, own) = (file.clone(), file.clone());
        let successor = self.driver.run(Start::Pooled, move |_| named.successor()).await;
        let drained = self.publish(move |io| own.source(io)).await;
        let may_yet_be_drained = drained.as_ref().is_err_and(|error| error.kind == Kind::Busy);
        let Some(successor) = successor?.filter(|_| !may_yet_be_drained) else { return drained };

        let opened = successor.clone();
        if let Some(Update { snapshot, .. }) =
            self.snapshot(move |io| opened.source(io), None).await?
        {
            self.followed = Arc::new(Followed::File(successor));
            self.start_generation(snapshot);
        }
        Ok(())
    }

    /// Publishes the version that `open` gives, unless it has been.
    async fn publish(
        &mut self,
        open: impl Fn(&Io) -> Result<Arc<Source>> + Send + Sync + 'static,
    ) -> Result<()> {
        let started = SystemTime::now();
        match self.snapshot(open, self.latest()).await? {
            Some(Update { snapshot, is_appended: true }) => self.extend_generation(snapshot),
            Some(Update { snapshot, .. }) => {
                if let Some(last) = self.last_lines_from_a_copy().await {
                    self.extend_generation(last);
                }
                self.start_generation(snapshot);
            }
            None => {}
        }
        self.last_look = started;
        Ok(())
    }

    /// What was written to a log between the last look and its truncation is in the copy that `copytruncate` has made.
    async fn last_lines_from_a_copy(&self) -> Option<Snapshot> {
        /// A file's times may lag behind the clock by so much.
        const TICK: Duration = Duration::from_secs(2);
        let (Followed::File(file), Some(latest)) = (&*self.followed, self.latest()) else {
            return None;
        };
        let (file, since) = (file.clone(), self.last_look - TICK);
        for copy in
            self.driver.run(Start::Pooled, move |io| file.recent_copies(since, io)).await.ok()?
        {
            let update = self.snapshot(move |io| copy.source(io), Some(latest.clone())).await;
            if let Ok(Some(Update { snapshot, is_appended: true })) = update {
                return Some(snapshot);
            }
        }
        None
    }

    fn latest(&self) -> Option<Arc<Snapshot>> {
        self.current.as_ref().map(|current| current.borrow().latest.clone())
    }

    /// As [`Snapshot::take`]. `None` if the version is that of `earlier`.
    async fn snapshot(
        &self,
        open: impl Fn(&Io) -> Result<Arc<Source>> + Send + Sync + 'static,
        earlier: Option<Arc<Snapshot>>,
    ) -> Result<Option<Update>> {
        let reading = self.reading;
        let work = move |io: &Io| {
            let (source, earlier) = (open(io)?, earlier.as_deref());
            if earlier.is_some_and(|earlier| earlier.source().is_same_version(&source)) {
                return Ok(None);
            }
            Snapshot::take(&source, reading, earlier, io).map(Some)
        };
        self.driver.run(Start::Pooled, work).await
    }

    fn extend_generation(&self, snapshot: Snapshot) {
        if let Some(current) = &self.current {
            current.send_modify(|generation| generation.latest = Arc::new(snapshot));
        }
    }

    fn start_generation(&mut self, first: Snapshot) {
        let (sender, receiver) = watch::channel(Generation { latest: Arc::new(first), next: None });
        self.end_generation(Ok(receiver));
        self.current = Some(sender);
    }

    fn end_generation(&mut self, next: Result<watch::Receiver<Generation>>) {
        if let Some(current) = self.current.take() {
            current.send_modify(|generation| generation.next = Some(next));
        }
    }
}
