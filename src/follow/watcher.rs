//! The one task that looks at a followed text, and tells all its followers what it finds.

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{
    sync::{mpsc, oneshot, watch},
    time::timeout,
};
use url::Url;

use super::snapshot::Snapshot;
use crate::{
    driver::{Driver, Start},
    error::{Error, Kind, Result},
    source::{
        Io, Source,
        change::Identity,
        local::FollowedFile,
        remote::{RemoteText, Reuse},
    },
    text::Reading,
};

const FILE_INTERVAL: Duration = Duration::from_millis(100);
/// The cache decides how many of these looks reach the origin.
const REMOTE_INTERVAL: Duration = Duration::from_millis(500);

/// Where a followed text is.
pub enum Followed {
    File(FollowedFile),
    Remote(RemoteText),
}

/// What tells one followed text from another. A file counts too, since those who came before a
/// rotation may still be reading the old one, which a newcomer must not start with.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Name {
    File(PathBuf, Identity),
    Url(Url),
}

impl Followed {
    pub(super) fn name(&self) -> Name {
        match self {
            Self::File(file) => Name::File(file.path.clone(), file.identity),
            Self::Remote(text) => Name::Url(text.url.clone()),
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

type Asking = oneshot::Sender<Result<watch::Receiver<Generation>>>;

/// The task ends when this is dropped.
pub struct Watcher {
    asking: mpsc::UnboundedSender<Asking>,
}

impl Watcher {
    pub fn start(followed: Followed, reading: Reading, driver: Driver) -> Arc<Self> {
        let (asking, asked) = mpsc::unbounded_channel();
        let task = Task { followed: Arc::new(followed), reading, driver, present: None };
        tokio::spawn(task.run(asked));
        Arc::new(Self { asking })
    }

    /// The generation that is there after a new look at the text.
    pub async fn present(&self) -> Result<watch::Receiver<Generation>> {
        let (answer, answered) = oneshot::channel();
        self.asking.send(answer).map_err(Error::internal)?;
        answered.await.map_err(Error::internal)?
    }
}

struct Task {
    followed: Arc<Followed>,
    reading: Reading,
    driver: Driver,
    present: Option<watch::Sender<Generation>>,
}

impl Task {
    async fn run(mut self, mut asked: mpsc::UnboundedReceiver<Asking>) {
        let interval = if matches!(*self.followed, Followed::File(_)) {
            FILE_INTERVAL
        } else {
            REMOTE_INTERVAL
        };
        let (mut asking, mut pause) = (Vec::new(), Duration::MAX);
        while timeout(pause, asked.recv_many(&mut asking, usize::MAX)).await != Ok(0) {
            let started = Instant::now();
            let looked = self.look().await;
            // A text may be missing, or its origin down, for a while.
            if let Err(error) = &looked
                && matches!(error.kind, Kind::NotText | Kind::TooLarge | Kind::UnknownCharset)
            {
                self.end_generation(Err(error.clone()));
            }
            let present = looked.and_then(|()| {
                self.present.as_ref().map(watch::Sender::subscribe).ok_or_else(Error::changed)
            });
            for answer in asking.drain(..) {
                let _ = answer.send(present.clone());
            }
            // A text that must be counted anew each time does not get all of the processor.
            pause = interval.max(started.elapsed().min(10 * interval));
        }
    }

    async fn look(&mut self) -> Result<()> {
        match &*self.followed.clone() {
            Followed::Remote(text) => {
                let text = text.again(Reuse::Fresh).await?;
                self.take_in(move |io| text.source(io)).await
            }
            Followed::File(file) => self.look_at_file(file).await,
        }
    }

    async fn look_at_file(&mut self, file: &FollowedFile) -> Result<()> {
        // In this order: whatever was written to the old file before the new one is then read.
        let (named, own) = (file.clone(), file.clone());
        let successor = self.driver.run(Start::Pooled, move |_| named.successor()).await;
        let drained = self.take_in(move |io| own.source(io)).await;
        let may_yet_be_drained = drained.as_ref().is_err_and(|error| error.kind == Kind::Busy);
        let Some(successor) = successor?.filter(|_| !may_yet_be_drained) else { return drained };

        let opened = successor.clone();
        if let Some((snapshot, _)) = self.snapshot(move |io| opened.source(io), None).await? {
            self.followed = Arc::new(Followed::File(successor));
            self.start_generation(snapshot);
        }
        Ok(())
    }

    /// Publishes the version that `open` gives, unless it has been.
    async fn take_in(
        &mut self,
        open: impl Fn(&Io) -> Result<Arc<Source>> + Send + Sync + 'static,
    ) -> Result<()> {
        let earlier = self.present.as_ref().map(|present| present.borrow().latest.clone());
        match (self.snapshot(open, earlier).await?, &self.present) {
            (None, _) => {}
            (Some((snapshot, true)), Some(present)) => {
                present.send_modify(|generation| generation.latest = Arc::new(snapshot))
            }
            (Some((snapshot, _)), _) => self.start_generation(snapshot),
        }
        Ok(())
    }

    /// As [`Snapshot::take`]. `None` if the version is that of `earlier`.
    async fn snapshot(
        &self,
        open: impl Fn(&Io) -> Result<Arc<Source>> + Send + Sync + 'static,
        earlier: Option<Arc<Snapshot>>,
    ) -> Result<Option<(Snapshot, bool)>> {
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

    fn start_generation(&mut self, first: Snapshot) {
        let (sender, receiver) = watch::channel(Generation { latest: Arc::new(first), next: None });
        self.end_generation(Ok(receiver));
        self.present = Some(sender);
    }

    fn end_generation(&mut self, next: Result<watch::Receiver<Generation>>) {
        if let Some(present) = self.present.take() {
            present.send_modify(|generation| generation.next = Some(next));
        }
    }
}
