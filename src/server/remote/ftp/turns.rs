//! Sessions take turns at a server that has refused a second one from this address.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::sync::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock};
use url::{Origin, Url};

/// How long a server may go on counting a session that has been closed.
const STILL_COUNTED: Duration = Duration::from_secs(1);
/// How long it is remembered of an unused server that it wants one session at a time.
const REMEMBERED: Duration = Duration::from_secs(600);

/// The FTP servers that have been used of late.
#[derive(Default)]
pub struct Servers(Mutex<HashMap<Origin, Arc<Server>>>);

#[derive(Default)]
pub struct Server {
    /// Sessions share it, until they have to take turns.
    sessions: Arc<RwLock<()>>,
    takes_turns: AtomicBool,
    last_closed: Mutex<Option<Instant>>,
}

/// The right to one session, until this is dropped.
pub struct Turn {
    server: Arc<Server>,
    _shared: Option<OwnedRwLockReadGuard<()>>,
    sole: Option<OwnedRwLockWriteGuard<()>>,
    /// Whether the server has let a session in.
    pub is_used: bool,
}

impl Servers {
    pub fn of(&self, url: &Url) -> Arc<Server> {
        let mut servers = self.0.lock();
        servers.retain(|_, server| {
            let keep = if server.takes_turns() { REMEMBERED } else { STILL_COUNTED };
            Arc::strong_count(server) > 1 || server.has_closed_one_within(keep)
        });
        servers.entry(url.origin()).or_default().clone()
    }
}

impl Server {
    pub fn takes_turns(&self) -> bool {
        self.takes_turns.load(SeqCst)
    }

    /// Waits until a session may be opened.
    pub async fn turn(self: &Arc<Self>) -> Turn {
        let (server, sessions) = (self.clone(), self.sessions.clone());
        if self.takes_turns() {
            Turn { server, _shared: None, sole: Some(sessions.write_owned().await), is_used: false }
        } else {
            Turn { server, _shared: Some(sessions.read_owned().await), sole: None, is_used: false }
        }
    }

    fn has_closed_one_within(&self, time: Duration) -> bool {
        self.last_closed.lock().is_some_and(|closed| closed.elapsed() < time)
    }
}

impl Turn {
    /// Whether the server may be counting another session of ours.
    pub fn may_be_one_too_many(&self) -> bool {
        // The lock is held by the server and by each turn, also one that is awaited.
        let has_company = self.sole.is_none() && Arc::strong_count(&self.server.sessions) > 2;
        has_company || self.server.has_closed_one_within(STILL_COUNTED)
    }

    /// Gives this turn up for one in which no other session is open, as all will be from now on.
    pub async fn alone(self) -> Self {
        if self.sole.is_some() {
            return self;
        }
        let server = self.server.clone();
        server.takes_turns.store(true, SeqCst);
        drop(self);
        server.turn().await
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if self.is_used {
            *self.server.last_closed.lock() = Some(Instant::now());
        }
    }
}
