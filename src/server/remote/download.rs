//! A response's body as a blocking stream, which ends well only if the origin's did.

use std::{
    hint::black_box,
    io::{self, Read},
    pin::pin,
    sync::Once,
    time::Duration,
};

use bytes::{Buf, Bytes};
use tokio::{runtime::Handle, sync::mpsc, time::timeout};

use super::response::Body;
use crate::library::error::{Kind, Result};

/// How often a read that has nothing to give is interrupted, so that its caller can give up.
const HEARTBEAT: Duration = Duration::from_millis(100);

/// hyper allocates each of a body's buffers anew, at up to 400 KiB. glibc would give them back to the kernel
/// and fault them in again, which takes a sixth of a download's time. Once a larger block has been freed, it
/// keeps twice as much for reuse: see "dynamic mmap threshold" in mallopt(3).
static KEEP_FREED_BUFFERS: Once = Once::new();

/// Empty bytes are a heartbeat, and `None` is the end.
type Message = Result<Option<Bytes>>;

/// Its reads fail with `Interrupted` now and then while it waits. Dropping it ends the transfer.
pub struct Download {
    messages: mpsc::Receiver<Message>,
    /// `None` at the end.
    current: Option<Bytes>,
}

impl Download {
    /// Reads the body that `opening` gives. If nobody takes its next bytes for `keep_unread`, it
    /// closes the connection, and fails after those that it holds.
    pub fn start(
        runtime: &Handle,
        opening: impl Future<Output = Result<Body>> + Send + 'static,
        keep_unread: Duration,
    ) -> Self {
        KEEP_FREED_BUFFERS.call_once(|| drop(black_box(Vec::<u8>::with_capacity(2 << 20))));
        let (sender, messages) = mpsc::channel(2);
        runtime.spawn(async move {
            let mut body = match with_heartbeat(opening, &sender).await? {
                Ok(body) => body,
                Err(error) => return sender.send(Err(error)).await.ok(),
            };
            loop {
                let message = with_heartbeat(body.next(), &sender).await?;
                let is_last = !matches!(message, Ok(Some(_)));
                timeout(keep_unread, sender.send(message)).await.ok()?.ok()?;
                if is_last {
                    return Some(());
                }
            }
        });
        Self { messages, current: Some(Bytes::new()) }
    }
}

/// `None` if the reader has left.
async fn with_heartbeat<T>(
    future: impl Future<Output = T>,
    sender: &mpsc::Sender<Message>,
) -> Option<T> {
    let mut future = pin!(future);
    while !sender.is_closed() {
        match timeout(HEARTBEAT, &mut future).await {
            Ok(output) => return Some(output),
            Err(_) => _ = sender.try_send(Ok(Some(Bytes::new()))),
        }
    }
    None
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.as_ref().is_some_and(Bytes::is_empty) {
            let stopped = || Err(Kind::Busy.because("the download was stopped; try again"));
            self.current =
                self.messages.blocking_recv().unwrap_or_else(stopped).map_err(io::Error::other)?;
        }
        match &mut self.current {
            Some(bytes) if bytes.is_empty() => Err(io::ErrorKind::Interrupted.into()),
            Some(bytes) => bytes.reader().read(buffer),
            None => Ok(0),
        }
    }
}
