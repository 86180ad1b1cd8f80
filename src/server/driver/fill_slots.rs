//! The cap on how many texts are downloaded or inflated at once.

use std::{sync::Arc, time::Duration};

use tokio::{sync::Semaphore, time::timeout};

use crate::library::source::{
    BoxFuture,
    spool::{FillLimit, FillPermit},
};

/// How long a download or an inflation queues for its turn.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(2);

/// Serves those who queue in the order in which they came.
pub struct FillSlots(Arc<Semaphore>);

impl FillSlots {
    pub fn new(count: usize) -> Self {
        Self(Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS))))
    }
}

impl FillLimit for FillSlots {
    fn try_acquire(&self) -> Option<FillPermit> {
        Some(Box::new(self.0.clone().try_acquire_owned().ok()?))
    }

    fn acquire(&self) -> BoxFuture<Option<FillPermit>> {
        let permit = timeout(QUEUE_TIMEOUT, self.0.clone().acquire_owned());
        Box::pin(async { Some(Box::new(permit.await.ok()?.ok()?) as FillPermit) })
    }

    fn is_reached(&self) -> bool {
        self.0.available_permits() == 0
    }
}
