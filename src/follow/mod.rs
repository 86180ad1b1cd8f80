//! Follows texts as `tail -F` does: whole lines as they are appended, through rotation.
//!
//! One [`Watcher`](watcher) task for each text polls it, a file ten times a second, and publishes a
//! snapshot when it has changed. That holds the newest bytes in memory, so all who have kept up read
//! nothing themselves. Each [`Follower`] has only its own place, and one that lags reads the file.
//!
//! A *generation* is a text for as long as it only grows. Rotation and truncation start the next.

mod follower;
mod snapshot;
mod watcher;

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
};

pub use follower::{Follower, Start};
use parking_lot::Mutex;
pub use watcher::Followed;
use watcher::{TextId, Watcher};

use crate::{
    driver::Driver,
    error::Result,
    render::Scan,
    resolve::Selection,
    text::{Eol, Reading},
};

/// Followers share a watcher if they read the same text in the same way.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    text: TextId,
    /// `None` if it is detected.
    charset: Option<&'static str>,
    counts_only_lfs: bool,
}

/// The texts that are being followed.
pub struct Watchers {
    driver: Driver,
    watchers: Mutex<HashMap<Key, Weak<Watcher>>>,
}

impl Watchers {
    /// `driver` runs all the reading, for watchers and followers.
    pub fn new(driver: Driver) -> Self {
        Self { driver, watchers: Mutex::default() }
    }

    /// Starts to follow a text from `selection`, which is a tail or one open range. `followed` is used
    /// only if nobody follows that text yet. It fails if the text cannot be read now.
    pub async fn follow(
        &self,
        followed: Followed,
        reading: Reading,
        selection: &Selection,
        scan: Scan,
    ) -> Result<(Follower, Start)> {
        let key = Key {
            text: followed.id(),
            charset: reading.charset.map(|charset| charset.name),
            counts_only_lfs: reading.eol == Eol::Lf,
        };
        let watcher = {
            let mut watchers = self.watchers.lock();
            watchers.retain(|_, watcher| watcher.strong_count() > 0);
            let known = watchers.get(&key).and_then(Weak::upgrade);
            let watcher =
                known.unwrap_or_else(|| Watcher::start(followed, reading, self.driver.clone()));
            watchers.insert(key, Arc::downgrade(&watcher));
            watcher
        };
        Follower::start(watcher, selection.clone(), scan, self.driver.clone()).await
    }
}
