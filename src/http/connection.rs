//! A client's socket: how long the client may stop reading, when it has left, and how it ends.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::{Instant, Sleep, sleep},
};

/// A client that has closed its sending side may have left, or may be waiting, as `nc` does.
/// It is taken to have left once nothing has been sent to it for this long.
const HALF_CLOSED: Duration = Duration::from_millis(500);

/// Closing it is a reset, unless [`Connection::end_cleanly`] has been called. So a response that is
/// cut off, even by the end of the process, never looks complete to an HTTP/1.0 client, which has no
/// other way to know.
pub struct Connection {
    stream: TcpStream,
    write_timeout: Duration,
    /// Runs while a write is blocked.
    stall: Option<Pin<Box<Sleep>>>,
    /// Whether it has sent something since it was last sent anything.
    awaits_answer: bool,
    /// Runs once a client that awaits its answer has closed its sending side.
    half_closed: Option<Pin<Box<Sleep>>>,
}

impl Connection {
    pub fn new(stream: TcpStream, write_timeout: Duration) -> Self {
        // Else a small chunk waits 40 ms for the acknowledgement of the one before.
        let _ = stream.set_nodelay(true);
        let _ = stream.set_zero_linger();
        Self { stream, write_timeout, stall: None, awaits_answer: false, half_closed: None }
    }

    /// Lets the kernel deliver what it still holds, and then close the connection as usual.
    pub fn end_cleanly(&self) {
        let _ = rustix::net::sockopt::set_socket_linger(&self.stream, None);
    }

    fn watch(
        &mut self,
        context: &mut Context<'_>,
        write: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if write.is_ready() {
            (self.stall, self.awaits_answer) = (None, false);
            if let Some(timer) = &mut self.half_closed {
                timer.as_mut().reset(Instant::now() + HALF_CLOSED);
            }
            return write;
        }
        let timeout = self.write_timeout;
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(timeout))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        if buffer.filled().len() > before {
            self.awaits_answer = true;
        } else if self.stall.is_some() {
            // It may only be reading slowly. The blocked write wakes this task, one way or the other.
            self.half_closed.get_or_insert_with(|| Box::pin(sleep(HALF_CLOSED)));
            return Poll::Pending;
        } else if self.awaits_answer || self.half_closed.is_some() {
            let timer = self.half_closed.get_or_insert_with(|| Box::pin(sleep(HALF_CLOSED)));
            ready!(timer.as_mut().poll(context));
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.watch(context, write)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(context, write)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
