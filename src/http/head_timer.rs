//! How long a client may take over a request's head, and how long it may wait before it starts another.
//!
//! hyper has one timeout for both. It asks a [`Timer`] for it, so this one tells them apart.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use hyper::rt::{Sleep, Timer};
use parking_lot::Mutex;

/// For one connection. Its clones share their state.
#[derive(Clone)]
pub struct HeadTimer {
    header_timeout: Duration,
    keep_alive_timeout: Duration,
    /// When the next request began to arrive. For the first, it is when the client connected.
    head_started: Arc<Mutex<Option<Instant>>>,
}

impl HeadTimer {
    /// `header_timeout` runs from the first byte of a head, and `keep_alive_timeout` between
    /// requests.
    pub fn new(header_timeout: Duration, keep_alive_timeout: Duration) -> Self {
        let head_started = Arc::new(Mutex::new(Some(Instant::now())));
        Self { header_timeout, keep_alive_timeout, head_started }
    }

    /// Call it whenever the client has sent something.
    pub fn note_bytes(&self) {
        self.head_started.lock().get_or_insert_with(Instant::now);
    }

    /// Call it when a request's head is complete.
    pub fn note_request(&self) {
        *self.head_started.lock() = None;
    }
}

/// hyper's own deadlines are ignored. It makes or resets a sleep when it starts to wait for a head.
impl Timer for HeadTimer {
    fn sleep(&self, _: Duration) -> Pin<Box<dyn Sleep>> {
        let sleep = Box::pin(tokio::time::sleep(self.header_timeout));
        Box::pin(Wait { timer: self.clone(), since: Instant::now(), sleep })
    }

    fn sleep_until(&self, _: Instant) -> Pin<Box<dyn Sleep>> {
        self.sleep(Duration::ZERO)
    }

    fn reset(&self, sleep: &mut Pin<Box<dyn Sleep>>, _: Instant) {
        if let Some(wait) = sleep.as_mut().downcast_mut_pin::<Wait>() {
            wait.get_mut().since = Instant::now();
        }
    }
}

/// The wait for one head.
struct Wait {
    timer: HeadTimer,
    since: Instant,
    sleep: Pin<Box<tokio::time::Sleep>>,
}

impl Sleep for Wait {}

impl Future for Wait {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let deadline = match *self.timer.head_started.lock() {
            // Time for which the last response was still being sent does not count.
            Some(started) => started.max(self.since) + self.timer.header_timeout,
            None => self.since + self.timer.keep_alive_timeout,
        };
        if self.sleep.deadline() != deadline.into() {
            self.sleep.as_mut().reset(deadline.into());
        }
        self.sleep.as_mut().poll(context)
    }
}
