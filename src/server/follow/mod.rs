//! Follows texts as `tail -F` does: lines as they are appended, through rotation.
//!
//! One [`Watcher`](watcher) task for each text polls it, a file ten times a second, and publishes a
//! snapshot when it has changed. That holds the newest bytes in memory, so all who have kept up read
//! nothing themselves. Each [`Follower`] has only its own place, and one that lags reads the file.
//!
//! A *generation* is a text for as long as it only grows. Rotation and truncation start the next.
//!
//! A text counts as having grown if the first and last 4 KiB of its whole lines are still in place, whatever its
//! name. After a rename, followers stay with the old file until the new one has something in it. Line numbers start
//! again with each generation. When the server stops, a response ends within half a second: cleanly, unless its
//! client was behind.

mod follower;
mod snapshot;
mod unfinished;
mod watcher;

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
};

pub use follower::{Follower, Start};
use parking_lot::Mutex;
pub use watcher::{FILE_INTERVAL, Followed};
use watcher::{TextId, Watcher};

use crate::{
    library::{error::Result, text::Reading},
    server::{driver::Driver, render::LineStyle, search::Find, select::SliceRequest},
};

/// The texts that are being followed.
pub struct Watchers {
    driver: Driver,
    /// Followers share a watcher if they read the same text in the same way.
    watchers: Mutex<HashMap<(TextId, Reading), Weak<Watcher>>>,
}

impl Watchers {
    /// `driver` runs all the reading, for watchers and followers.
    pub fn new(driver: Driver) -> Self {
        Self { driver, watchers: Mutex::default() }
    }

    /// Starts to follow a text as `request` asks, whose selection is a tail or one open range. `followed` is
    /// used only if nobody follows that text yet. It fails if the text cannot be read now.
    pub async fn follow(
        &self,
        followed: Followed,
        request: &SliceRequest,
        style: LineStyle,
    ) -> Result<(Follower, Start)> {
        let SliceRequest { reading, ref selection, ref find, .. } = *request;
        let search = find.as_ref().map(Find::compile).transpose()?;
        let key = (followed.id(), reading);
        let watcher = {
            let mut watchers = self.watchers.lock();
            watchers.retain(|_, watcher| watcher.strong_count() > 0);
            let known = watchers.get(&key).and_then(Weak::upgrade);
            let watcher =
                known.unwrap_or_else(|| Watcher::start(followed, reading, self.driver.clone()));
            watchers.insert(key, Arc::downgrade(&watcher));
            watcher
        };
        let times = find.as_ref().and_then(|find| find.times.clone());
        Follower::start(watcher, selection.clone(), search, times, style, self.driver.clone()).await
    }
}
