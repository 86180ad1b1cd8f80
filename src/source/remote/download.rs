//! A response's body as a blocking stream, which ends well only if the origin's did.

use std::{
    io::{self, Read},
    time::{Duration, Instant},
};

use bytes::{Buf, Bytes};
use reqwest::Response;
use tokio::{sync::mpsc, time::timeout};

use super::client::{self, Settings};
use crate::error::{Kind, Result};

/// How often a read that has nothing to give is interrupted, so that its caller can give up.
const HEARTBEAT: Duration = Duration::from_millis(250);

pub struct Download {
    chunks: mpsc::Receiver<Result<Option<Bytes>>>,
    /// `None` at the end.
    current: Option<Bytes>,
}

impl Download {
    pub fn start(mut response: Response, settings: &Settings) -> Self {
        let (sender, chunks) = mpsc::channel(2);
        let Settings { timeout: patience, deadline, .. } = *settings;
        let (started, mut progress) = (Instant::now(), Instant::now());
        tokio::spawn(async move {
            loop {
                let chunk = match timeout(HEARTBEAT.min(patience), response.chunk()).await {
                    _ if started.elapsed() > deadline => Err(Kind::OriginTimeout.because(format!(
                        "the download took more than {}; try again, or raise remote-deadline",
                        humantime::format_duration(deadline)
                    ))),
                    Ok(chunk) => {
                        progress = Instant::now();
                        chunk.map_err(|error| client::failed("cut the download off", &error))
                    }
                    Err(_) if progress.elapsed() >= patience => Err(client::stalled(patience)),
                    Err(_) => Ok(Some(Bytes::new())),
                };
                let is_last = !matches!(chunk, Ok(Some(_)));
                if sender.send(chunk).await.is_err() || is_last {
                    break;
                }
            }
        });
        Self { chunks, current: Some(Bytes::new()) }
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.as_ref().is_some_and(Bytes::is_empty) {
            let stopped = || Err(Kind::Busy.because("the server is stopping; try again"));
            self.current =
                self.chunks.blocking_recv().unwrap_or_else(stopped).map_err(io::Error::other)?;
        }
        match &mut self.current {
            Some(chunk) if chunk.is_empty() => Err(io::ErrorKind::Interrupted.into()),
            Some(chunk) => chunk.reader().read(buffer),
            None => Ok(0),
        }
    }
}
