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
    state: Arc<Mutex<State>>,
}

struct State {
    /// When the next request began to arrive. For the first, it is when the client connected.
    head_started: Option<Instant>,
    is_answering: bool,
}

impl HeadTimer {
    /// `header_timeout` runs from the first byte of a head, and `keep_alive_timeout` between
    /// requests.
    pub fn new(header_timeout: Duration, keep_alive_timeout: Duration) -> Self {
        let state = State { head_started: Some(Instant::now()), is_answering: false };
        Self { header_timeout, keep_alive_timeout, state: Arc::new(Mutex::new(state)) }
    }

    /// Call it whenever the client has sent something.
    pub fn note_bytes(&self) {
        self.state.lock().head_started.get_or_insert_with(Instant::now);
    }

    /// Call it when a request's head is complete.
    pub fn note_request(&self) {
        *self.state.lock() = State { head_started: None, is_answering: true };
    }

    /// True from the end of a request's head until hyper waits for the next.
    pub fn is_answering(&self) -> bool {
        self.state.lock().is_answering
    }
}

/// hyper's own deadlines are ignored. It makes or resets a sleep when it starts to wait for a head, which is
/// also its only sign that it is done with the last response.
impl Timer for HeadTimer {
    fn sleep(&self, _: Duration) -> Pin<Box<dyn Sleep>> {
        self.state.lock().is_answering = false;
        let sleep = Box::pin(tokio::time::sleep(self.header_timeout));
        Box::pin(Wait { timer: self.clone(), since: Instant::now(), sleep })
    }

    fn sleep_until(&self, _: Instant) -> Pin<Box<dyn Sleep>> {
        self.sleep(Duration::ZERO)
    }

    fn reset(&self, sleep: &mut Pin<Box<dyn Sleep>>, _: Instant) {
        self.state.lock().is_answering = false;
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
        let deadline = match self.timer.state.lock().head_started {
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
